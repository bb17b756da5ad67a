"""The timing model of a search that lets vehicles wait on its way to routes that do not."""

cimport cython

from cmtw._kernel.instance cimport Instance, Window
from cmtw._kernel.timing cimport State, Timing

from cmtw._kernel.intervals import LeastDuration


@cython.final
cdef class PricedWaiting(Timing):
    """The least waiting, at `wait_cost`. A route that waits at all pays for `surcharge` more, or
    else a wait of a split second would outlast any price."""

    def __init__(self, Instance instance not None):
        self.plain = LeastDuration(instance)
        self.width, self.growth = self.plain.width, self.plain.growth
        self.two_way = True

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.plain.start(kind, out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return self.plain.finish(kind, out)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return self.plain.forward(at_tail, tail, head, out)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return self.plain.backward(at_head, tail, head, out)

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        return self.plain.within(state, window, out)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.charged(self.plain.close(at_end, kind, busy), kind)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        return self.charged(self.plain.join(at_tail, tail, head, at_head, kind, busy), kind)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.charged(self.plain.floor(state, kind), kind)

    cdef double charged(self, double cost, int kind) noexcept nogil:
        cdef double price = self.instance.kind[kind].wait_cost
        return cost + price * self.surcharge if cost > price * self.instance.tolerance else 0
