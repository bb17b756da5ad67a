"""A price on each customer that is served by another vehicle than its own."""

cimport cython

from cmtw._kernel.rule cimport Rule, appended, last, without
from cmtw._kernel.timing cimport State


@cython.final
cdef class Stability(Rule):
    """A state remembers what has been charged so far, and its kind of vehicle."""

    cdef const int* home        # by node: a kind
    cdef const double* charge   # by node

    def __init__(self, instance, inner, homes, charges):
        Rule.__init__(self, instance, inner)
        self.home = self.ints(homes, self.instance.nodes)
        self.charge = self.doubles(charges, self.instance.nodes)
        self.remember(2)

    cdef inline int reached(self, State state, int node, double* out, int size) noexcept nogil:
        cdef int kind = <int>last(state, 1)[0]
        cdef double charged = last(state, 2)[0] + self.charge[node] * (self.home[node] != kind)
        return entered(out, size, charged, kind)

    cdef int start(self, int kind, double* out) noexcept nogil:
        return entered(out, self.inner.start(kind, out), 0, kind)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return entered(out, self.inner.finish(kind, out), 0, kind)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef int size = self.inner.forward(without(at_tail, 2), tail, head, out)
        return self.reached(at_tail, head, out, size)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        cdef int size = self.inner.backward(without(at_head, 2), tail, head, out)
        return self.reached(at_head, tail, out, size)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return last(at_end, 2)[0] + self.inner.close(without(at_end, 2), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        if last(at_head, 1)[0] != kind:
            return -1
        cdef double cost = self.inner.join(
            without(at_tail, 2), tail, head, without(at_head, 2), kind, busy
        )
        return cost if cost < 0 else cost + last(at_tail, 2)[0] + last(at_head, 2)[0]

    cdef double floor(self, State state, int kind) noexcept nogil:
        return last(state, 2)[0] + self.inner.floor(without(state, 2), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double more = last(first, 2)[0] - last(second, 2)[0]
        return more + self.inner.gap(without(first, 2), without(second, 2), kind, lead)

    cdef double earliest(self, State state) noexcept nogil:
        return self.inner.earliest(without(state, 2))


cdef inline int entered(double* out, int size, double charged, int kind) noexcept nogil:
    return appended(out, appended(out, size, charged), kind)
