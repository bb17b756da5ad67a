# Places for more than one node: both ends of a shipment, and a reload that comes in with them or
# with a single customer. Part of insertion.pyx.


cdef int consider_pair(Insertion self, int slot, double longest) except -1 nogil:
    # Each end must fit on its own, unless the other is a shortcut to it. Between the two, the
    # route is driven as early as possible, and must have space for the load.
    cdef const Route* route = self.routes.route[slot]
    cdef int gaps = route.size - 1, first, last, at
    if not self.timing.strict or (self.instance.has_shortcuts and self.thorough):
        for first in range(gaps):
            for last in range(first, gaps):
                offer_gaps(self, slot, first, last)
        return 0
    cdef int count = gaps_for(self, &self.probe, self.customer, route, longest, self.gaps)
    cdef int second_count = count and gaps_for(
        self, &self.second_probe, self.partner, route, longest, self.second_gaps
    )
    if self.instance.has_shortcuts and gaps == 1 and not second_count:
        offer_gaps(self, slot, 0, 0)
    if not second_count:
        return 0

    cdef const Probe* second = &self.second_probe
    cdef double least = INFINITY
    cdef int farthest = self.second_gaps[second_count - 1]
    at = second_count - 1
    for last in range(farthest, self.gaps[0] - 1, -1):
        self.detours[last] = INFINITY
        if at >= 0 and self.second_gaps[at] == last:
            self.detours[last] = detour_at(second, route, last)
            least, at = min(least, self.detours[last]), at - 1
        self.least_detours[last] = least
    find_space(self, route, farthest)

    cdef const double* service = self.instance.kind[route.kind].service
    cdef double between = leg(self.time, self.customer, self.partner), time, detour, step
    cdef int node
    for at in range(count):
        first = self.gaps[at]
        if first > farthest or not self.has_space[first]:
            continue
        time = route.early[first] + self.probe.inbound[route.node[first]]
        time = first_start(self.instance.windows[self.customer], time, self.instance.tolerance)
        time += self.probe.service
        detour = self.probe.inbound[route.node[first]] + between - route.leg[first]
        if detour + second.outbound[route.node[first + 1]] < longest:
            if delivers_in_time(self, route, first, time + between):
                offer_gaps(self, slot, first, first)
        detour = detour_at(&self.probe, route, first)
        step = self.probe.outbound[route.node[first + 1]]
        for last in range(first + 1, farthest + 1):
            node = route.node[last]
            if detour + self.least_detours[last] >= longest or not self.has_space[last]:
                break
            time = first_start(self.instance.windows[node], time + step, self.instance.tolerance)
            if time > route.late[last] + self.instance.tolerance or is_reload(self.instance, node):
                break
            time, step = time + service[node], route.leg[last]
            if detour + self.detours[last] < longest:
                if delivers_in_time(self, route, last, time + second.inbound[node]):
                    offer_gaps(self, slot, first, last)
    return 0


cdef inline double detour_at(const Probe* probe, const Route* route, int gap) noexcept nogil:
    return probe.inbound[route.node[gap]] + probe.outbound[route.node[gap + 1]] - route.leg[gap]


cdef inline bint delivers_in_time(
    Insertion self, const Route* route, int gap, double arrival
) noexcept nogil:
    cdef double tolerance = self.instance.tolerance
    cdef double time = first_start(self.instance.windows[self.partner], arrival, tolerance)
    time += self.second_probe.service + self.second_probe.outbound[route.node[gap + 1]]
    return time <= route.late[gap + 1] + 2 * tolerance


cdef void find_space(Insertion self, const Route* route, int farthest) noexcept nogil:
    # By gap, whether what is collected at the pickup fits on board. With reloads, it may.
    cdef int dimensions = self.instance.load_dimensions, dimension, gap
    cdef double space
    memset(self.has_space, True, farthest + 1)
    if self.instance.first_reload < self.instance.customers:
        return
    for dimension in range(dimensions):
        space = self.instance.kind[route.kind].capacity[dimension] - route.load[dimension]
        space -= self.instance.net[self.customer * dimensions + dimension]
        for gap in range(farthest + 1):
            space -= self.instance.net[route.node[gap] * dimensions + dimension]
            self.has_space[gap] &= space >= 0


cdef int offer_gaps(Insertion self, int slot, int first, int last) except -1 nogil:
    # Alone, and where the request stays together also at the start or the end of a new trip.
    cdef const Route* route = self.routes.route[slot]
    cdef int reload, depots = self.instance.first_reload
    offer(self, Place(slot, first + 1, 0, 0, 0, last + 1, -1, False))
    if first < last or not self.timing.visits_reloads:
        return 0
    for reload in range(depots, self.instance.customers):
        if self.instance.kind[route.kind].serves[reload]:
            if route.node[first] < depots:
                offer(self, Place(slot, first + 1, 0, 0, 0, last + 1, reload, True))
            if route.node[first + 1] < depots:
                offer(self, Place(slot, first + 1, 0, 0, 0, last + 1, reload, False))
    return 0


cdef inline int offer(Insertion self, Place place) except -1 nogil:
    cdef const Route* route = self.routes.route[place.slot]
    cdef const VehicleType* kind = self.instance.kind + route.kind
    cdef double travel = detour_of(self, kind.time, &place), distance = 0
    if self.instance.uses_distance:
        distance = detour_of(self, kind.distance, &place)
    place.driving = driving_cost(kind, travel, distance) + kind.fixed_cost * (route.size == 2)
    place.bound = place.driving - self.timing.relief * route.timing_cost
    if place.bound >= self.best or max(travel, distance) >= FORBIDDEN / 2 or (
        self.routes.overload_of(
            route.kind, self.load, route.travel + travel, route.distance + distance
        )
    ):
        return 0
    place.busy = route.travel + route.service + travel + kind.service[self.customer]
    place.busy += kind.service[self.partner] if self.partner >= 0 else 0
    place.busy += kind.service[place.reload] if place.reload >= 0 else 0
    self.places[self.place_count] = place
    self.place_count += 1
    if self.place_count == self.instance.longest:
        self.choose()
    return 0


cdef inline int newcomers(Insertion self, const Place* place, int* out) noexcept nogil:
    # The new nodes at a place's first position.
    cdef int count = place.reload >= 0 and place.reloads_first
    out[0] = place.reload
    out[count] = self.customer
    out[count + 1] = self.partner
    count += 1 + (self.partner >= 0 and place.until == place.position)
    out[count] = place.reload
    return count + (place.reload >= 0 and not place.reloads_first)


cdef inline double detour_of(
    Insertion self, const Metric* metric, const Place* place
) noexcept nogil:
    cdef const Route* route = self.routes.route[place.slot]
    cdef int[4] nodes
    cdef int count = newcomers(self, place, nodes), at
    cdef int tail = route.node[place.position - 1], head = route.node[place.position]
    cdef double total = leg(metric, tail, nodes[0]) + leg(metric, nodes[count - 1], head)
    for at in range(1, count):
        total += leg(metric, nodes[at - 1], nodes[at])
    if route.size > 2:
        total -= leg(metric, tail, head)
    if place.until > place.position:
        tail, head = route.node[place.until - 1], route.node[place.until]
        total += leg(metric, tail, self.partner) + leg(metric, self.partner, head)
        total -= leg(metric, tail, head)
    return total


cdef int spell(Insertion self, const Place* place) noexcept nogil:
    # Writes to `spelt` the nodes that replace those from the place's position until its end.
    cdef const Route* route = self.routes.route[place.slot]
    cdef int count = newcomers(self, place, self.spelt), kept = place.until - place.position
    memcpy(self.spelt + count, route.node + place.position, kept * sizeof(int))
    self.spelt[count + kept] = self.partner
    return count + kept + (kept > 0)


cdef double price_request(
    Insertion self, const Place* place, State state, double limit
) except? -1 nogil:
    cdef Route* route = self.routes.route[place.slot]
    cdef int tail = route.node[place.position - 1], at
    cdef double* out
    for at in range(spell(self, place)):
        out = self.state + (at & 1) * self.timing.width
        state = state_of(out, self.timing.forward(state, tail, self.spelt[at], out))
        if not state.size:
            return INFINITY
        tail = self.spelt[at]
    return self.routes.complete(state, tail, route, place.until, place.busy, limit)
