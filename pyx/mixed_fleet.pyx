"""Vehicles that drive or serve differently, each under a model of its own variant."""

cimport cython

from cmtw._kernel.rule cimport Rule, appended, last, without
from cmtw._kernel.timing cimport State, Timing


@cython.final
cdef class MixedFleet(Rule):
    """`models` has one for each kind of vehicle. A state remembers its kind."""

    cdef list models
    cdef void** model

    def __init__(self, instance, models):
        self.models = list(models)
        if len(self.models) != self.instance.kinds:
            raise ValueError("each kind of vehicle needs a model")
        Rule.__init__(self, instance, self.models[0])
        self.model = <void**>self.zeros(len(self.models), sizeof(void*))
        cdef Timing model
        for kind, model in enumerate(self.models):
            self.model[<int>kind] = <void*>model
            self.width, self.growth = max(self.width, model.width), max(self.growth, model.growth)
            self.two_way &= model.two_way
            self.strict &= model.strict
        self.remember(1)

    @property
    def bases(self):
        return [base for model in dict.fromkeys(self.models) for base in model.bases]

    cdef int start(self, int kind, double* out) noexcept nogil:
        return appended(out, (<Timing>self.model[kind]).start(kind, out), kind)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return appended(out, (<Timing>self.model[kind]).finish(kind, out), kind)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef int kind = kind_of(at_tail)
        cdef int size = (<Timing>self.model[kind]).forward(without(at_tail, 1), tail, head, out)
        return appended(out, size, kind)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        cdef int kind = kind_of(at_head)
        cdef int size = (<Timing>self.model[kind]).backward(without(at_head, 1), tail, head, out)
        return appended(out, size, kind)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return (<Timing>self.model[kind]).close(without(at_end, 1), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        return (<Timing>self.model[kind]).join(
            without(at_tail, 1), tail, head, without(at_head, 1), kind, busy
        )

    cdef double floor(self, State state, int kind) noexcept nogil:
        return (<Timing>self.model[kind]).floor(without(state, 1), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        return (<Timing>self.model[kind]).gap(without(first, 1), without(second, 1), kind, lead)

    cdef double earliest(self, State state) noexcept nogil:
        return (<Timing>self.model[kind_of(state)]).earliest(without(state, 1))


cdef inline int kind_of(State state) noexcept nogil:
    return <int>last(state, 1)[0]
