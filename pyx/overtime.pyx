"""A price on a route's duration beyond the regular one."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.rule cimport Rule
from cmtw._kernel.timing cimport State


@cython.final
cdef class Overtime(Rule):
    """Exact if the inner model's cheapest timing is also its shortest."""

    cdef const double* regular  # by kind
    cdef const double* rate     # by kind

    def __init__(self, instance, inner, regular_durations, rates):
        Rule.__init__(self, instance, inner)
        self.regular = self.doubles(regular_durations, self.instance.kinds)
        self.rate = self.doubles(rates, self.instance.kinds)

    cdef inline double price_of(self, int kind, double duration) noexcept nogil:
        return self.rate[kind] * max(0.0, duration - self.regular[kind])

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef double cost = self.inner.close(at_end, kind, busy)
        if cost < INFINITY and self.rate[kind]:
            cost += self.price_of(kind, busy + self.inner.waiting(at_end, kind))
        return cost

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef double cost = self.inner.join(at_tail, tail, head, at_head, kind, busy)
        if 0 <= cost < INFINITY and self.rate[kind]:
            busy += self.inner.waiting_across(at_tail, tail, head, at_head, kind)
            cost += self.price_of(kind, busy)
        return cost

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double gap = self.inner.gap(first, second, kind, lead)
        if gap < INFINITY and self.rate[kind]:
            gap += self.rate[kind] * max(0.0, lead + self.inner.waiting_gap(first, second, kind))
        return gap
