"""The best places to reload, for tours that list customers alone.

A state has an option for each way to have reloaded so far. The legs that callers see are lower
bounds, by way of a depot or not, so whatever an option drives beyond them is part of the timing
cost.
"""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, VehicleType, leg
from cmtw._kernel.options cimport Options, Way, inside
from cmtw._kernel.support cimport FORBIDDEN, NEVER, Owner
from cmtw._kernel.timing cimport State, state_of


cdef struct Head:           # all doubles
    double kind
    double travel           # by the lower bounds, as is the distance
    double distance


cdef struct Option:         # all doubles
    double size             # with its inner state
    double travel           # beyond the head's, as is the distance
    double distance
    double reloading        # time
    double parent           # where it came from in the state before, as an offset
    double via              # the reload just before this node, or -1


cdef enum:
    HEAD = 3
    OPTION = 6
    FOR_OPTIONS = 30000     # numbers


@cython.final
cdef class Placing(Options):
    """`variants` has for each kind the instance with its true legs."""

    cdef list variants
    cdef void** variant

    def __init__(self, instance, inner, variants):
        Options.__init__(self, instance, inner)
        self.head, self.header = HEAD, OPTION
        self.variants = list(variants)
        self.variant = <void**>self.zeros(self.instance.kinds, sizeof(void*))
        for kind in range(self.instance.kinds):
            self.variant[<int>kind] = <void*><Instance?>self.variants[kind]
        self.two_way = self.visits_reloads = False
        self.growth = self.width = FOR_OPTIONS + 3 * (OPTION + self.width)

    def placed(self, int kind, customers):
        """The tour with its cheapest reloads among the customers; None if it cannot be driven."""
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef double busy = 0
        states = self.walk(kind, customers, False)
        nodes = [vehicle.start, *customers, vehicle.end]
        for tail, head in zip(nodes, nodes[1:]):
            busy += vehicle.service[<int>tail] + leg(vehicle.time, tail, head)
        cdef Owner memory = Owner()
        cdef int at = -1
        end = states[len(states) - 1]
        self.cheapest(state_of(memory.doubles(end, len(end)), len(end)), kind, busy, &at)
        if at < 0:
            return None
        tour = []
        for position in range(len(nodes) - 1, 0, -1):
            parent, via = states[position][at + 4], states[position][at + 5]
            tour += [nodes[position]] + [int(via)] * (via >= 0)
            at = int(parent)
        return tuple(tour[:0:-1])

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef int size = self.inner.start(kind, out + HEAD + OPTION)
        (<Head*>out)[0] = Head(kind, 0, 0)
        (<Option*>(out + HEAD))[0] = Option(OPTION + size, 0, 0, 0, -1, -1)
        return HEAD + OPTION + size if size else 0

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef Head own = (<const Head*>at_tail.data)[0]
        cdef int kind = <int>own.kind, size = HEAD, at, via
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef double travel = leg(vehicle.time, tail, head), distance = 0
        if self.instance.uses_distance:
            distance = leg(vehicle.distance, tail, head)
        (<Head*>out)[0] = Head(kind, own.travel + travel, own.distance + distance)
        for via in range(self.instance.first_reload - 1, self.instance.customers):
            at = HEAD
            while at < at_tail.size and (via < self.instance.first_reload or vehicle.serves[via]):
                size = self.add(
                    at_tail, at, tail, via if via >= self.instance.first_reload else -1, head,
                    travel, distance, out, size,
                )
                at += <int>option_at(at_tail, at).size
        return size if size > HEAD else 0

    cdef int add(
        self, State state, int at, int tail, int via, int head, double travel, double distance,
        double* out, int size,
    ) noexcept nogil:
        # Extends one option to the end of `out`, and drops it or those that it beats.
        cdef int kind = <int>state.data[0]
        cdef Option option = option_at(state, at)[0]
        cdef State inner = inside(self, state.data + at)
        cdef double* spare = out + self.width - self.inner.width
        if size + OPTION + 2 * self.inner.width > self.width:
            self.has_lost_options = True
            return size
        option.parent, option.via = at, via
        option.travel -= travel
        option.distance -= distance
        if via >= 0:
            self.drive(&option, kind, tail, via)
            option.reloading += (<Instance>self.variant[kind]).service[via]
            inner, tail = state_of(spare, self.inner.forward(inner, tail, via, spare)), via
        self.drive(&option, kind, tail, head)
        if not inner.size or max(option.travel, option.distance) >= FORBIDDEN / 2:
            return size
        option.size = OPTION + self.inner.forward(inner, tail, head, out + size + OPTION)
        if option.size == OPTION:
            return size
        (<Option*>(out + size))[0] = option
        return self.admit(out, size)

    cdef inline void drive(self, Option* option, int kind, int tail, int head) noexcept nogil:
        option.travel += leg(&(<Instance>self.variant[kind]).time, tail, head)
        if self.instance.uses_distance:
            option.distance += leg(&(<Instance>self.variant[kind]).distance, tail, head)

    cdef inline double detours(self, const Option* option, int kind) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        return vehicle.travel_cost * option.travel + vehicle.distance_cost * option.distance

    cdef double excess(self, Way one, Way other, double lead) noexcept nogil:
        cdef const Option* first = <const Option*>one.option
        cdef const Option* second = <const Option*>other.option
        cdef double travel = one.head[1] - other.head[1], distance = one.head[2] - other.head[2]
        cdef int kind = <int>one.head[0]
        cdef const VehicleType* vehicle = self.instance.kind + kind
        if (vehicle.max_travel < NEVER and travel + first.travel > second.travel) or (
            vehicle.max_distance < NEVER and distance + first.distance > second.distance
        ):
            return INFINITY
        lead += first.travel + first.reloading - second.travel - second.reloading
        cdef double more = self.detours(first, kind) - self.detours(second, kind)
        return more + self.inner.gap(
            inside(self, one.option), inside(self, other.option), kind, lead
        )

    cdef double cheapest(self, State state, int kind, double busy, int* chosen) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef const Head* head = <const Head*>state.data
        cdef const Option* option
        cdef double least = INFINITY, cost
        cdef int at = HEAD
        while at < state.size:
            option = option_at(state, at)
            if head.travel + option.travel <= vehicle.max_travel and (
                head.distance + option.distance <= vehicle.max_distance
            ):
                cost = busy + option.travel + option.reloading
                cost = self.inner.close(inside(self, state.data + at), kind, cost)
                cost += self.detours(option, kind)
                if cost < least:
                    least, chosen[0] = cost, at
            at += <int>option.size
        return max(least, 0.0)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef int chosen
        return self.cheapest(at_end, kind, busy, &chosen)

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef const Option* option
        cdef double least = INFINITY, own
        cdef int at = HEAD
        while at < state.size:
            option = option_at(state, at)
            own = self.inner.floor(inside(self, state.data + at), kind)
            least = min(least, self.detours(option, kind) + own)
            at += <int>option.size
        return least


cdef inline const Option* option_at(State state, int at) noexcept nogil:
    return <const Option*>(state.data + at)
