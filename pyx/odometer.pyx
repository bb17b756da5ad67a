"""A limit on distance, where the instance's table of distances holds the prices of legs instead."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Table, Window, leg
from cmtw._kernel.rule cimport Rule, appended, last, without
from cmtw._kernel.timing cimport State


@cython.final
cdef class Odometer(Rule):
    """A state remembers the distance so far, and the vehicle's limit."""

    cdef Table distances
    cdef const double* limit    # by kind; INFINITY if it has none

    def __init__(self, instance, inner, Table distances not None, limits):
        Rule.__init__(self, instance, inner)
        if distances.metric.size != self.instance.nodes:
            raise ValueError("the table must have a row for each node")
        self.distances = distances
        self.limit = self.doubles(limits, self.instance.kinds)
        self.remember(2)

    cdef inline double after(self, State state, int tail, int head) noexcept nogil:
        return last(state, 2)[0] + leg(&self.distances.metric, tail, head)

    cdef int start(self, int kind, double* out) noexcept nogil:
        return entered(out, self.inner.start(kind, out), 0, self.limit[kind])

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return entered(out, self.inner.finish(kind, out), 0, self.limit[kind])

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef double driven = self.after(at_tail, tail, head), limit = last(at_tail, 1)[0]
        if driven > limit:
            return 0
        return entered(out, self.inner.forward(without(at_tail, 2), tail, head, out), driven, limit)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        cdef double driven = self.after(at_head, tail, head), limit = last(at_head, 1)[0]
        if driven > limit:
            return 0
        cdef int size = self.inner.backward(without(at_head, 2), tail, head, out)
        return entered(out, size, driven, limit)

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        cdef double driven = last(state, 2)[0], limit = last(state, 1)[0]
        return entered(out, self.inner.within(without(state, 2), window, out), driven, limit)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.inner.close(without(at_end, 2), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        if self.after(at_tail, tail, head) + last(at_head, 2)[0] > self.limit[kind]:
            return INFINITY
        return self.inner.join(without(at_tail, 2), tail, head, without(at_head, 2), kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.inner.floor(without(state, 2), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        if self.limit[kind] < INFINITY and last(first, 2)[0] > last(second, 2)[0]:
            return INFINITY
        return self.inner.gap(without(first, 2), without(second, 2), kind, lead)

    cdef double earliest(self, State state) noexcept nogil:
        return self.inner.earliest(without(state, 2))


cdef inline int entered(double* out, int size, double driven, double limit) noexcept nogil:
    return appended(out, appended(out, size, driven), limit)
