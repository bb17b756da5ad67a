"""What is on board: deliveries, pickups and shipments, on trips between reloads.

A state remembers the shipments that are open, two numbers for each dimension of load, and a
`Manifest`. Forward, the two are the peak load so far and what has been collected. Backward, they
are the peak, less whatever was collected before, and what is yet to be delivered from the depot.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp

from cmtw._kernel.instance cimport is_delivery, is_reload
from cmtw._kernel.rule cimport Rule, last
from cmtw._kernel.timing cimport State, state_of


cdef struct Manifest:       # the end of a state; all doubles
    double kind
    double reloads
    double open             # shipments; their pickups are listed in rising order


cdef enum:
    MANIFEST = 3


@cython.final
cdef class Loads(Rule):
    cdef int dimensions
    cdef int fixed              # numbers that every state remembers
    cdef const double* demand   # [node * dimensions + dimension]
    cdef const double* change   # the same: collected, less a shipment that is delivered
    cdef const double* capacity  # [kind * dimensions + dimension]
    cdef const double* reloads  # by kind: the most

    def __init__(self, instance, inner, demand, change, capacity, most_reloads):
        Rule.__init__(self, instance, inner)
        self.dimensions = capacity.shape[1]
        self.fixed = 2 * self.dimensions + MANIFEST
        self.demand = self.doubles(demand, self.instance.nodes * self.dimensions)
        self.change = self.doubles(change, self.instance.nodes * self.dimensions)
        self.capacity = self.doubles(capacity, self.instance.kinds * self.dimensions)
        self.reloads = self.doubles(most_reloads, self.instance.kinds)
        self.remember(self.fixed + 1)
        self.width += self.instance.pairs

    cdef inline State inside(self, State state) noexcept nogil:
        return state_of(state.data, state.size - self.fixed - <int>manifest(state).open)

    cdef inline const double* open_of(self, State state) noexcept nogil:
        return last(state, self.fixed + <int>manifest(state).open)

    cdef int empty(self, double* out, int size, int kind, double reloads) noexcept nogil:
        cdef int at
        if not size:
            return 0
        for at in range(2 * self.dimensions):
            out[size + at] = 0
        (<Manifest*>(out + size + 2 * self.dimensions))[0] = Manifest(kind, reloads, 0)
        return size + self.fixed

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.empty(out, self.inner.start(kind, out), kind, 0)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return self.empty(out, self.inner.finish(kind, out), kind, 0)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return self.extend(at_tail, tail, head, out, False)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return self.extend(at_head, tail, head, out, True)

    cdef inline int extend(
        self, State state, int tail, int head, double* out, bint backwards
    ) noexcept nogil:
        cdef Manifest own = manifest(state)[0]
        cdef int node = tail if backwards else head, kind = <int>own.kind, at, size
        cdef bint is_depot = node >= self.instance.first_reload
        own.reloads += is_reload(self.instance, node)
        if is_depot and (own.open or own.reloads > self.reloads[kind] or self.is_idle(tail, head)):
            return 0
        if backwards:
            size = self.inner.backward(self.inside(state), tail, head, out)
        else:
            size = self.inner.forward(self.inside(state), tail, head, out)
        if is_depot or not size:
            return self.empty(out, size, kind, own.reloads)

        cdef int count = self.list_open(state, node, backwards, out + size)
        if count < 0:
            return 0
        cdef const double* before = last(state, self.fixed)
        cdef double* loads = out + size + count
        cdef double demand, change
        for at in range(self.dimensions):
            demand = self.demand[node * self.dimensions + at]
            change = self.change[node * self.dimensions + at]
            if backwards:
                loads[2 * at + 1] = before[2 * at + 1] + demand
                loads[2 * at] = max(loads[2 * at + 1], before[2 * at] + change)
            else:
                loads[2 * at + 1] = before[2 * at + 1] + change
                loads[2 * at] = max(loads[2 * at + 1], before[2 * at] + demand)
            if loads[2 * at] > self.capacity[kind * self.dimensions + at]:
                return 0
        own.open = count
        (<Manifest*>(loads + 2 * self.dimensions))[0] = own
        return size + count + self.fixed

    cdef inline bint is_idle(self, int tail, int head) noexcept nogil:
        # Whether this leg would be a trip without a stop.
        return self.instance.first_reload <= min(tail, head) < self.instance.customers

    cdef inline int list_open(
        self, State state, int node, bint backwards, double* out
    ) noexcept nogil:
        # How many shipments are open beyond the node; -1 if it comes out of turn.
        cdef const double* before = self.open_of(state)
        cdef int count = <int>manifest(state).open, at = 0, other
        cdef int partner = self.instance.partner[node]
        cdef bint delivers = is_delivery(self.instance, node)
        cdef double pickup = -1 if partner < 0 else partner if delivers else node
        while at < count and (partner < 0 or before[at] < pickup):
            out[at] = before[at]
            at += 1
        if partner < 0:
            return count
        cdef bint is_open = at < count and before[at] == pickup
        if is_open != (delivers != backwards):
            return -1
        out[at] = pickup
        for other in range(at + is_open, count):
            out[other + (-1 if is_open else 1)] = before[other]
        return count + (-1 if is_open else 1)

    cdef inline bint has_same_open(self, State one, State other) noexcept nogil:
        cdef int count = <int>manifest(one).open
        return count == manifest(other).open and (
            not count or not memcmp(self.open_of(one), self.open_of(other), count * sizeof(double))
        )

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.inner.close(self.inside(at_end), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef const double* ahead = last(at_tail, self.fixed)
        cdef const double* behind = last(at_head, self.fixed)
        cdef int at
        for at in range(self.dimensions):
            if max(
                ahead[2 * at] + behind[2 * at + 1], ahead[2 * at + 1] + behind[2 * at]
            ) > self.capacity[kind * self.dimensions + at]:
                return INFINITY
        if (
            manifest(at_tail).reloads + manifest(at_head).reloads > self.reloads[kind]
            or self.is_idle(tail, head) or not self.has_same_open(at_tail, at_head)
        ):
            return INFINITY
        return self.inner.join(self.inside(at_tail), tail, head, self.inside(at_head), kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.inner.floor(self.inside(state), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef int at
        if manifest(first).reloads > manifest(second).reloads and self.reloads[kind] < INFINITY:
            return INFINITY
        for at in range(2 * self.dimensions):
            if last(first, self.fixed)[at] > last(second, self.fixed)[at] and (
                self.capacity[kind * self.dimensions + at // 2] < INFINITY
            ):
                return INFINITY
        if not self.has_same_open(first, second):
            return INFINITY
        return self.inner.gap(self.inside(first), self.inside(second), kind, lead)

    cdef double earliest(self, State state) noexcept nogil:
        return self.inner.earliest(self.inside(state))


cdef inline const Manifest* manifest(State state) noexcept nogil:
    return <const Manifest*>last(state, MANIFEST)
