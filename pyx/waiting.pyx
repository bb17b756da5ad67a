"""The timing model of a search that lets vehicles wait on its way to routes that do not."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.rule cimport Rule
from cmtw._kernel.timing cimport State

from cmtw._kernel.intervals import LeastDuration


@cython.final
cdef class PricedWaiting(Rule):
    """The least waiting, at `wait_cost`. A route that waits at all pays for `surcharge` more, or
    else a wait of a split second would outlast any price."""

    cdef public double surcharge    # a time

    def __init__(self, instance):
        Rule.__init__(self, instance, LeastDuration(instance))

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.charged(self.inner.close(at_end, kind, busy), kind)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        return self.charged(self.inner.join(at_tail, tail, head, at_head, kind, busy), kind)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.charged(self.inner.floor(state, kind), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        return INFINITY  # the inner model's knows nothing of the surcharge

    cdef double charged(self, double cost, int kind) noexcept nogil:
        cdef double price = self.instance.kind[kind].wait_cost
        return cost + price * self.surcharge if cost > price * self.instance.tolerance else 0
