"""The best places to reload, for tours that list customers alone.

A state is a `Head` and then every way to have reloaded so far that no other beats: an `Option`
followed by its inner state. The legs that callers see are lower bounds, by way of a depot or
not, so whatever an option drives beyond them is part of the timing cost.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memmove

from cmtw._kernel.instance cimport Instance, VehicleType, leg
from cmtw._kernel.rule cimport Rule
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
cdef class Placing(Rule):
    """`variants` has for each kind the instance with its true legs."""

    cdef bint has_lost_options
    cdef list variants
    cdef void** variant

    def __init__(self, instance, inner, variants):
        Rule.__init__(self, instance, inner)
        self.variants = list(variants)
        self.variant = <void**>self.zeros(self.instance.kinds, sizeof(void*))
        for kind in range(self.instance.kinds):
            self.variant[<int>kind] = <void*><Instance?>self.variants[kind]
        self.two_way = self.visits_reloads = False
        self.growth = self.width = FOR_OPTIONS + 3 * (OPTION + self.width)

    @property
    def has_overflowed(self):
        return self.has_lost_options or self.inner.has_overflowed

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
        cdef State inner = inside(option_at(state, at))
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
        cdef Option* new = <Option*>(out + size)
        new[0] = option
        at = HEAD
        while at < size:
            if self.excess(<Option*>(out + at), new, kind, 0, 0, 0) <= 0:
                return size
            at += <int>(<Option*>(out + at)).size
        cdef int kept = HEAD, length
        at = HEAD
        while at <= size:
            length = <int>(<Option*>(out + at)).size
            if at == size or self.excess(new, <Option*>(out + at), kind, 0, 0, 0) > 0:
                memmove(out + kept, out + at, length * sizeof(double))
                kept += length
            at += length
        return kept

    cdef inline void drive(self, Option* option, int kind, int tail, int head) noexcept nogil:
        option.travel += leg(&(<Instance>self.variant[kind]).time, tail, head)
        if self.instance.uses_distance:
            option.distance += leg(&(<Instance>self.variant[kind]).distance, tail, head)

    cdef inline double detours(self, const Option* option, int kind) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        return vehicle.travel_cost * option.travel + vehicle.distance_cost * option.distance

    cdef double excess(
        self, const Option* first, const Option* second, int kind, double lead, double travel,
        double distance,
    ) noexcept nogil:
        # The `gap` of two options, whose heads differ by `travel` and `distance`.
        cdef const VehicleType* vehicle = self.instance.kind + kind
        if (vehicle.max_travel < NEVER and travel + first.travel > second.travel) or (
            vehicle.max_distance < NEVER and distance + first.distance > second.distance
        ):
            return INFINITY
        lead += first.travel + first.reloading - second.travel - second.reloading
        cdef double more = self.detours(first, kind) - self.detours(second, kind)
        return more + self.inner.gap(inside(first), inside(second), kind, lead)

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
                cost = self.detours(option, kind) + self.inner.close(inside(option), kind, cost)
                if cost < least:
                    least, chosen[0] = cost, at
            at += <int>option.size
        return max(least, 0.0)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef int chosen
        return self.cheapest(at_end, kind, busy, &chosen)

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef const Option* option
        cdef double least = INFINITY
        cdef int at = HEAD
        while at < state.size:
            option = option_at(state, at)
            least = min(least, self.detours(option, kind) + self.inner.floor(inside(option), kind))
            at += <int>option.size
        return least

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double travel = first.data[1] - second.data[1]
        cdef double distance = first.data[2] - second.data[2], most = -INFINITY, least
        cdef int at = HEAD, own
        while at < second.size and most < INFINITY:
            least, own = INFINITY, HEAD
            while own < first.size:
                least = min(least, self.excess(
                    option_at(first, own), option_at(second, at), kind, lead, travel, distance
                ))
                own += <int>option_at(first, own).size
            most = max(most, least)
            at += <int>option_at(second, at).size
        return most

    cdef double earliest(self, State state) noexcept nogil:
        cdef double least = INFINITY
        cdef int at = HEAD
        while at < state.size:
            least = min(least, self.inner.earliest(inside(option_at(state, at))))
            at += <int>option_at(state, at).size
        return least


cdef inline const Option* option_at(State state, int at) noexcept nogil:
    return <const Option*>(state.data + at)


cdef inline State inside(const Option* option) noexcept nogil:
    return state_of(<const double*>(option + 1), <int>option.size - OPTION)
