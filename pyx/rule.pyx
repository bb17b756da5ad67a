"""The base of all rules: a timing model that passes every call on. See rule.pxd."""

from cmtw._kernel.instance cimport Window
from cmtw._kernel.timing cimport Pause


cdef class Rule(Timing):
    """`instance` is the inner model's."""

    def __init__(self, instance, Timing inner not None):
        self.inner = inner
        self.width, self.growth = inner.width, inner.growth
        self.two_way, self.strict = inner.two_way, inner.strict
        self.relief, self.has_rules = inner.relief, inner.has_rules
        self.visits_reloads = inner.visits_reloads

    @property
    def bases(self):
        return self.inner.bases

    @property
    def has_overflowed(self):
        return any([model.has_overflowed for model in (self.inner, *self.bases)])

    cdef int remember(self, int numbers) except -1:
        self.width += numbers
        self.growth += numbers
        return 0

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.inner.start(kind, out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return self.inner.finish(kind, out)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return self.inner.forward(at_tail, tail, head, out)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return self.inner.backward(at_head, tail, head, out)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.inner.close(at_end, kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        return self.inner.join(at_tail, tail, head, at_head, kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.inner.floor(state, kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        return self.inner.gap(first, second, kind, lead)

    cdef double earliest(self, State state) noexcept nogil:
        return self.inner.earliest(state)

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        return self.inner.within(state, window, out)

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        return self.inner.pause(state, tail, head, pause, backwards, out)

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        return self.inner.unite(first, second, out)
