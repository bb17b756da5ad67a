"""Route timing on its own: a thin, typed layer over the kernel."""
