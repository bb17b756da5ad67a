"""The cheapest place for one customer: a vector filter, then exact prices, best bound first."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from cmtw._kernel.instance cimport (
    Metric, VehicleType, add_demand, computed_leg, excess_load, is_delivery, is_reload, leg,
    reached,
)
from cmtw._kernel.intervals cimport first_start
from cmtw._kernel.routes cimport ABSENT, Route, ahead, driving_cost
from cmtw._kernel.support cimport FORBIDDEN, NEVER, expect, random_share
from cmtw._kernel.timing cimport State, state_of

cdef enum:
    SORTED_PICKS = 6     # after so many, the bounds are too weak for the order to matter
    SLOPES = 100         # by so much, traffic may stretch the tolerance


@cython.final
cdef class Insertion(Owner):
    def __cinit__(self, Routes routes not None, bint vectorised=True):
        self.routes = routes
        self.instance = routes.instance
        self.timing = routes.timing
        self.filter = fastest_filter() if vectorised else plain_filter
        cdef int nodes = self.instance.longest
        self.places = <Place*>self.zeros(2 * nodes, sizeof(Place))
        self.gaps = <int*>self.zeros(2 * (nodes + 8), sizeof(int))
        self.second_gaps = self.gaps + nodes + 8
        self.detours = <double*>self.zeros(2 * nodes, sizeof(double))
        self.least_detours = self.detours + nodes
        self.dues = <double*>self.zeros(nodes, sizeof(double))
        self.has_space = <char*>self.zeros(nodes, 1)
        self.spelt = <int*>self.zeros(nodes + 4, sizeof(int))
        self.row = <double*>self.zeros(2 * nodes, sizeof(double))
        self.load = <double*>self.zeros(self.instance.dimensions, sizeof(double))
        self.state = <double*>self.zeros(2 * self.timing.width, sizeof(double))
        self.seen = <long long*>self.zeros(2 * nodes, sizeof(long long))
        self.always[0], self.always[1] = -NEVER, NEVER
        self.probe.tolerance = self.second_probe.tolerance = self.instance.tolerance
        self.thorough = True

    def cheapest(self, int customer):
        """The change in the routes' cost, the kind, and the customers before an absent one's
        cheapest place; or None. Nothing is changed."""
        self.instance.require_customer(customer)
        if self.routes.slot_of[customer] != ABSENT:
            raise ValueError(f"customer {customer} is not absent")
        self.aim(customer, INFINITY)
        self.consider_all()
        self.consider_new()
        if not self.choose():
            return None
        cdef const Route* route = self.routes.route[self.chosen.slot]
        tour = [route.node[at] for at in range(1, route.size - 1)]
        return self.best, route.kind, tuple(tour), self.chosen.position - 1

    def chosen_tour(self):
        """The tour that the last `cheapest` found, with all that came in."""
        if self.chosen.slot < 0:
            raise ValueError("no place was found")
        cdef const Route* route = self.routes.route[self.chosen.slot]
        tour = [route.node[at] for at in range(route.size)]
        tour[self.chosen.position:self.chosen.until] = [
            self.spelt[at] for at in range(spell(self, &self.chosen))
        ]
        return tuple(tour[1:len(tour) - 1])

    cdef void aim(self, int customer, double limit) noexcept nogil:
        self.customer, self.partner = customer, self.instance.partner[customer]
        if is_delivery(self.instance, customer):
            self.customer, self.partner = self.partner, customer
        self.is_request = self.partner >= 0 or (
            self.timing.visits_reloads and self.instance.first_reload < self.instance.customers
        )
        self.best = limit
        if self.partner >= 0 and self.routes.slot_of[self.instance.partner[customer]] != ABSENT:
            self.best = -INFINITY
        self.chosen.slot = -1
        self.place_count = 0
        self.round += 1
        self.time = NULL

    cdef int consider_all(self) except -1 nogil:
        cdef int slot
        for slot in range(self.instance.kinds, self.routes.slots):
            if self.routes.route[slot].size > 2:
                self.consider(slot)

    cdef int consider_near(self, int neighbours, int most_touched) except -1 nogil:
        # The routes of the nearest customers, and the changed ones unless they are too many.
        cdef int count = self.instance.neighbour_count, at, slot
        cdef const int* near = self.instance.neighbours + self.customer * count
        for at in range(min(count, neighbours)):
            slot = self.routes.slot_of[near[at]]
            if slot >= 0 and self.seen[slot] != self.round:
                self.consider(slot)
        if self.routes.touched_count <= most_touched:
            for at in range(self.routes.touched_count):
                if self.routes.route[self.routes.touched[at]].size > 2:
                    self.consider(self.routes.touched[at])

    cdef int consider_new(self) except -1 nogil:
        cdef int kind
        for kind in range(self.instance.kinds):
            if self.routes.available[kind] > 0 and self.instance.kind[kind].fixed_cost < self.best:
                self.consider(kind)

    cdef int consider(self, int slot) except -1 nogil:
        # Most routes have no gap at all, so this is kept short.
        expect(0 <= slot < 2 * self.instance.nodes)
        if self.seen[slot] == self.round:
            return 0
        self.seen[slot] = self.round
        cdef const Route* route = self.routes.route[slot]
        cdef const VehicleType* kind = self.instance.kind + route.kind
        cdef bint rigid = self.routes.overload_weight == INFINITY
        add_demand(self.instance, self.load, route.load, self.customer)
        if rigid and excess_load(self.instance, kind, self.load):
            return 0
        if not kind.serves[self.customer] or route.cost == INFINITY:
            return 0
        cdef double longest = NEVER, opening = kind.fixed_cost if route.size == 2 else 0
        if rigid and not self.instance.uses_distance:
            if kind.travel_cost > 0:
                longest = self.best + self.timing.relief * route.timing_cost - opening
                longest = min(<double>NEVER, longest / kind.travel_cost)
            longest = min(longest, kind.max_travel - route.travel)
        if kind.time != self.time:
            self.time = kind.time
            set_up(self, &self.probe, self.customer, kind, self.row)
            if self.partner >= 0:
                set_up(self, &self.second_probe, self.partner, kind, self.row + self.instance.nodes)
        if self.is_request:
            return consider_request(self, slot, longest)
        cdef int count = gaps_for(self, &self.probe, self.customer, route, longest, self.gaps)
        return count and list_places(self, slot, count)

    cdef int choose(self) except -1 nogil:
        cdef Place place
        cdef Route* route
        cdef State state
        cdef int picks = 0
        cdef double timing_cost, limit
        while self.place_count:
            if picks < SORTED_PICKS:
                self.place_count = best_last(self.places, self.place_count, self.best)
                picks += 1
                if not self.place_count:
                    break
            self.place_count -= 1
            place = self.places[self.place_count]
            if place.bound >= self.best:
                continue
            if self.blink and random_share(&self.routes.random) < self.blink:
                continue

            route = self.routes.route[place.slot]
            self.routes.reach_ahead(route, place.position - 1)
            state = ahead(route, place.position - 1)
            if not state.size:
                continue
            limit = self.best - place.driving + route.timing_cost
            if self.is_request:
                timing_cost = price_request(self, &place, state, limit)
            else:
                state = state_of(self.state, self.timing.forward(
                    state, route.node[place.position - 1], self.customer, self.state
                ))
                if not state.size:
                    continue
                timing_cost = self.routes.complete(
                    state, self.customer, route, place.position, place.busy, limit
                )
            if timing_cost < limit:
                self.best = place.driving + timing_cost - route.timing_cost
                self.chosen, self.chosen_timing = place, timing_cost
        self.place_count = 0
        return self.chosen.slot >= 0

    cdef int accept(self) except -1 nogil:
        cdef int slot = self.chosen.slot, count = 1
        if self.is_request:
            count = spell(self, &self.chosen)
        if slot < self.instance.kinds:
            slot = self.routes.vacancy(slot)
        if count > 1:
            return self.routes.splice(
                slot, self.chosen.position, self.chosen.until, self.spelt, count
            )
        return self.routes.insert(slot, self.chosen.position, self.customer, self.chosen_timing)


cdef int consider_request(Insertion self, int slot, double longest) except -1 nogil:
    cdef const Route* route = self.routes.route[slot]
    cdef const VehicleType* kind = self.instance.kind + route.kind
    cdef int at
    if self.partner >= 0:
        add_demand(self.instance, self.load, self.load, self.partner)
        if self.routes.overload_weight == INFINITY and excess_load(self.instance, kind, self.load):
            return 0
        if kind.serves[self.partner]:
            consider_pair(self, slot, longest)
        return self.place_count and self.choose()
    for at in range(gaps_for(self, &self.probe, self.customer, route, longest, self.gaps)):
        offer_gaps(self, slot, self.gaps[at], self.gaps[at])
    if self.instance.has_shortcuts and self.thorough:  # a reload may be one
        for at in range(route.size - 1):
            offer_gaps(self, slot, at, at)
    return self.place_count and self.choose()


cdef int list_places(Insertion self, int slot, int count) noexcept nogil:
    # The first `count` of `gaps`, each with a bound on its cost.
    cdef const Route* route = self.routes.route[slot]
    cdef const VehicleType* kind = self.instance.kind + route.kind
    cdef double opening = kind.fixed_cost if route.size == 2 else 0
    cdef double hope = self.timing.relief * route.timing_cost
    cdef bint by_travel = (
        self.routes.overload_weight == INFINITY and not self.instance.uses_distance
    )
    cdef bint is_priced = self.instance.late_cost != 0
    if kind.time.periods and self.timing.strict:
        count = in_traffic(self, route, count)
    if is_priced and count:
        find_dues(self, route, self.gaps[0] + 1)
    cdef Place* place
    cdef double detour, further = 0, overload
    cdef int customer = self.customer, at, gap, tail, head
    for at in range(count):
        gap = self.gaps[at]
        tail, head = route.node[gap], route.node[gap + 1]
        detour = self.probe.inbound[tail] + self.probe.outbound[head] - route.leg[gap]
        expect(self.place_count < 2 * self.instance.nodes)
        place = self.places + self.place_count
        place.slot, place.position, place.until, place.reload = slot, gap + 1, gap + 1, -1
        place.busy = route.travel + route.service + detour + self.probe.service
        place.driving = opening + kind.travel_cost * detour
        if not by_travel:
            if self.instance.uses_distance:
                further = leg(kind.distance, tail, customer)
                further += leg(kind.distance, customer, head)
                if route.size > 2:
                    further -= leg(kind.distance, tail, head)
            place.driving = opening + driving_cost(kind, detour, further)
            overload = self.routes.overload_of(
                route.kind, self.load, route.travel + detour, route.distance + further
            )
            if overload != route.overload:
                place.driving += self.routes.overload_weight * (overload - route.overload)
        place.bound = place.driving - hope
        if is_priced:
            place.bound += max(0.0, hope - route.timing_cost + lateness_at(self, route, gap))
        self.place_count += place.bound < self.best
    return 0


cdef inline void set_up(
    Insertion self, Probe* probe, int customer, const VehicleType* kind, const double* row
) noexcept nogil:
    probe.service = kind.service[customer]
    probe.windows, probe.window_count = self.always, 1
    if self.timing.strict:
        probe.windows = <double*>self.instance.windows[customer].at
        probe.window_count = self.instance.windows[customer].count
    probe.inbound = probe.outbound = row
    if kind.time.rows:
        probe.inbound = kind.time.columns + customer * kind.time.size
        probe.outbound = kind.time.rows + customer * kind.time.size


cdef inline int gaps_for(
    Insertion self, const Probe* probe, int customer, const Route* route, double longest, int* gaps
) noexcept nogil:
    if not self.time.rows:
        compute_legs(self.time, customer, route, <double*>probe.inbound)
    return self.filter(
        probe, route.node, route.leg, route.early, route.late, route.size - 1, longest, gaps
    )


cdef void compute_legs(
    const Metric* time, int customer, const Route* route, double* by_node
) noexcept nogil:
    cdef int at
    for at in range(route.size):
        by_node[route.node[at]] = computed_leg(time, customer, route.node[at])


cdef int in_traffic(Insertion self, const Route* route, int count) noexcept nogil:
    # Keeps the gaps in which the customer fits at the true pace of its two legs.
    cdef int customer = self.customer, kept = 0, at, gap, tail, head
    cdef double time
    for at in range(count):
        gap = self.gaps[kept] = self.gaps[at]
        tail, head = route.node[gap], route.node[gap + 1]
        time = reached(self.time, tail, customer, self.probe.inbound[tail], route.early[gap], False)
        time = first_start(self.instance.windows[customer], time, self.probe.tolerance)
        time += self.probe.service
        time = reached(self.time, customer, head, self.probe.outbound[head], time, False)
        kept += time <= route.late[gap + 1] + SLOPES * self.probe.tolerance
    return kept


cdef inline void find_dues(Insertion self, const Route* route, int first) noexcept nogil:
    cdef const double* service = self.instance.kind[route.kind].service
    cdef double due = NEVER
    cdef int at, node
    for at in range(route.size - 2, first - 1, -1):
        node = route.node[at]
        due = self.dues[at] = min(self.instance.due[node], due - route.leg[at] - service[node])
    self.dues[route.size - 1] = NEVER


cdef inline double lateness_at(Insertion self, const Route* route, int gap) noexcept nogil:
    # The least that the route pays for lateness with the customer in this gap.
    cdef double time = route.early[gap] + self.probe.inbound[route.node[gap]]
    time = max(time, self.probe.windows[0])
    cdef double late = max(0.0, time - self.instance.due[self.customer])
    time += self.probe.service + self.probe.outbound[route.node[gap + 1]]
    return self.instance.late_cost * (late + max(0.0, time - self.dues[gap + 1]))


cdef inline int best_last(Place* places, int count, double best) noexcept nogil:
    # Drops the places that cannot beat `best`, and returns how many are left.
    cdef int at, first = 0, kept = 0
    cdef double lowest = best
    for at in range(count):
        places[kept] = places[at]
        if places[kept].bound < lowest:
            first, lowest = kept, places[kept].bound
        kept += places[kept].bound < best
    if kept:
        places[first], places[kept - 1] = places[kept - 1], places[first]
    return kept


include "requests.pxi"
