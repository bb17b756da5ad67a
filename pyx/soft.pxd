# Least duration, with lateness and overtime at a price instead of forbidden.
#
# A state is the lateness so far, then start intervals. A vehicle is late only when it misses a
# stop's last window from every departure. It then goes on as if it had come when that window
# closed, having waited no more than it had to so far. A backward state knows only the ways to be
# in time, so a late join is left to a walk.

cimport cython

from cmtw._kernel.timing cimport State, Timing


@cython.final
cdef class SoftTiming(Timing):
    cdef public double lateness_weight  # after changing either, reprice the routes
    cdef public double overtime_weight

    cdef double cost_of(self, double waiting, double lateness, int kind, double busy) noexcept nogil
    cdef double overtime(self, double duration, int kind) noexcept nogil
    cdef double step(self, int tail, int head) noexcept nogil
