"""The compiled kernel, built from pyx/. Private: use `cmtw.timing` and `cmtw.search`."""
