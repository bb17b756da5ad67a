"""Ranks never fall along a trip."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.rule cimport Rule
from cmtw._kernel.timing cimport State


@cython.final
cdef class Ranks(Rule):
    cdef const double* rank     # by customer

    def __init__(self, instance, inner, ranks):
        Rule.__init__(self, instance, inner)
        self.rank = self.doubles(ranks, self.instance.first_reload)

    cdef inline bint falls(self, int tail, int head) noexcept nogil:
        return max(tail, head) < self.instance.first_reload and self.rank[tail] > self.rank[head]

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return 0 if self.falls(tail, head) else self.inner.forward(at_tail, tail, head, out)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return 0 if self.falls(tail, head) else self.inner.backward(at_head, tail, head, out)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        if self.falls(tail, head):
            return INFINITY
        return self.inner.join(at_tail, tail, head, at_head, kind, busy)
