# Waiting as a fault with a price. The states are those of `LeastDuration`.

cimport cython

from cmtw._kernel.timing cimport Timing


@cython.final
cdef class PricedWaiting(Timing):
    cdef Timing plain
    cdef public double surcharge    # a time

    cdef double charged(self, double cost, int kind) noexcept nogil
