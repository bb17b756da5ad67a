"""A rule of one's own: a driver makes no more than so many heavy stops in a row."""

from libc.math cimport INFINITY

from cmtw._kernel.rule cimport Rule, appended, last, without
from cmtw._kernel.timing cimport State


cdef class HeavyStops(Rule):
    """A state remembers one number: how many heavy stops in a row end here."""

    cdef const int* is_heavy    # by customer
    cdef int most

    def __init__(self, instance, inner, is_heavy, most):
        Rule.__init__(self, instance, inner)
        self.is_heavy = self.ints(is_heavy, self.instance.customers)
        self.most = most
        self.two_way = False    # Routes are then walked forwards, and never joined.
        self.remember(1)

    cdef int start(self, int kind, double* out) noexcept nogil:
        return appended(out, self.inner.start(kind, out), 0)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef double in_a_row = 0
        if head < self.instance.customers and self.is_heavy[head]:
            in_a_row = last(at_tail, 1)[0] + 1
        if in_a_row > self.most:
            return 0
        return appended(out, self.inner.forward(without(at_tail, 1), tail, head, out), in_a_row)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.inner.close(without(at_end, 1), kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.inner.floor(without(state, 1), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        if last(first, 1)[0] > last(second, 1)[0]:
            return INFINITY
        return self.inner.gap(without(first, 1), without(second, 1), kind, lead)

    cdef double earliest(self, State state) noexcept nogil:
        return self.inner.earliest(without(state, 1))
