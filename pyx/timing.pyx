"""The base of all timing models. timing.pxd states the contract."""

from libc.math cimport INFINITY
from libc.stdlib cimport free

from cmtw._kernel.instance cimport VehicleType, leg
from cmtw._kernel.support cimport expect, resize

from cmtw.model import InputError


cdef class Timing(Owner):
    def __cinit__(self, Instance instance not None, *args, **kwargs):
        self.instance = instance
        self.width = self.growth = 1
        self.strict = self.visits_reloads = True
        self.relief = 1

    cdef int start(self, int kind, double* out) noexcept nogil:
        return 0

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return 0

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return 0

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return 0

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return INFINITY

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        return -1

    cdef double floor(self, State state, int kind) noexcept nogil:
        return 0

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        return INFINITY

    cdef double earliest(self, State state) noexcept nogil:
        return -INFINITY

    cdef double waiting(self, State at_end, int kind) noexcept nogil:
        return 0

    cdef double waiting_across(
        self, State at_tail, int tail, int head, State at_head, int kind
    ) noexcept nogil:
        return 0

    cdef double waiting_gap(self, State first, State second, int kind) noexcept nogil:
        return 0

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        return 0

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        return -1

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        return -1

    cdef int require_rules(self) except -1:
        if self.instance.unapplied and not self.has_rules:
            raise InputError(
                f"the timing model {type(self).__name__} does not support "
                f"{self.instance.unapplied}; return it from `Task.make_model`"
            )
        return 0

    @property
    def bases(self):
        """The models within all the rules around them; without rules, this one."""
        return [self]

    @property
    def has_overflowed(self):
        """Whether a state has lost a choice for want of space, so that no proof holds."""
        return False

    cdef list walk(self, int kind, object customers, bint backwards):
        nodes = route_nodes(self.instance, kind, customers)
        if backwards:
            nodes.reverse()
        cdef double* memory = NULL
        resize(&memory, 2 * self.width * sizeof(double))
        cdef double* out = memory
        cdef State state
        cdef int size = self.finish(kind, out) if backwards else self.start(kind, out)
        try:
            states = [[out[at] for at in range(size)]]
            for here, there in zip(nodes, nodes[1:]):
                state = state_of(out, size)
                out = memory + self.width if out == memory else memory
                if size and backwards:
                    size = self.backward(state, there, here, out)
                elif size:
                    size = self.forward(state, here, there, out)
                expect(size <= self.width)
                states.append([out[at] for at in range(size)])
        finally:
            free(memory)
        if backwards:
            states.reverse()
        return states

    def states(self, int kind, customers, bint backwards=False):
        """The state at each node of a route, its start and end included; empty where it fails."""
        return self.walk(kind, customers, backwards)

    def price(self, int kind, customers):
        """The timing cost of a route, or infinity. Loads and skills are not looked at."""
        customers = list(customers)
        nodes = route_nodes(self.instance, kind, customers)
        last = self.walk(kind, customers, False).pop()
        if not last:
            return INFINITY
        cdef double busy = 0
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef int tail, head
        for tail, head in zip(nodes, nodes[1:]):
            busy += vehicle.service[tail] + leg(vehicle.time, tail, head)
        cdef Owner memory = Owner()
        return self.close(state_of(memory.doubles(last, len(last)), len(last)), kind, busy)


cdef list route_nodes(Instance instance, int kind, object customers):
    instance.require_kind(kind)
    visits = list(customers)
    for customer in visits:
        instance.require_customer(customer)
    stops = [node for node in visits if node < instance.first_reload]
    if len(set(stops)) < len(stops):
        raise ValueError("a route visits a customer twice")
    cdef const VehicleType* vehicle = instance.kind + kind
    return [vehicle.start] + visits + [vehicle.end]
