# Changes to whole trips, which no insertion of single customers would find. Part of ruin.pyx.


cdef struct Trips:          # some trips in a row: the positions between two visits to a depot
    int slot
    int after
    int before


cdef int merge_trips(Ruin self, int slot, int first, int last) except -1 nogil:
    # Drops the reloads between these positions that the route can do without.
    cdef const Route* route = self.routes.route[slot]
    cdef int at, node
    for at in range(min(last, route.size - 2), max(first, 1) - 1, -1):
        node = route.node[at]
        if is_reload(self.routes.instance, node):
            self.routes.splice(slot, at, at + 1, NULL, 0)
            if route.cost == INFINITY:
                self.routes.splice(slot, at, at, &node, 1)
    return 0


cdef int swap_trips(Ruin self, int slot) except -1 nogil:
    # Trips of this route change places with those of another, or only move there.
    cdef Trips one, other
    cdef int longest = self.routes.instance.longest, count, other_count
    cdef int* new = self.spare
    for _ in range(self.trip_tries):
        one, other = any_trips(self, slot), any_trips(self, self.any_routed())
        if one.slot == other.slot or self.routes.route[slot].size == 2:
            continue
        count = with_trips(self, one, other, new)
        other_count = with_trips(self, other, one, new + longest) if count >= 0 else -1
        if other_count >= 0 and (one.after != one.before or other.after != other.before):
            exchange(self, slot, new, &count)
            exchange(self, other.slot, new + longest, &other_count)
            if not self.routes.totals.broken:
                return 0
            exchange(self, slot, new, &count)
            exchange(self, other.slot, new + longest, &other_count)
    return 0


cdef Trips any_trips(Ruin self, int slot) noexcept nogil:
    # None, one, or all up to the route's end.
    cdef const Route* route = self.routes.route[slot]
    cdef int depots = self.routes.instance.first_reload
    cdef int after = random_below(&self.routes.random, route.size), before
    while route.node[after] < depots:
        after -= 1
    cdef int extent = random_below(&self.routes.random, 3)
    before = route.size - 1 if extent == 2 else min(after + extent, route.size - 1)
    while route.node[before] < depots:
        before += 1
    return Trips(slot, after, before)


cdef int with_trips(Ruin self, Trips own, Trips given, int* out) noexcept nogil:
    # Writes a route's stops with other trips in place of its own; -1 if they cannot be in time.
    cdef const Route* route = self.routes.route[own.slot]
    cdef const Route* giver = self.routes.route[given.slot]
    cdef const VehicleType* kind = self.routes.instance.kind + route.kind
    cdef int count = add_trips(self, route, 0, own.after, kind, out, 0), tail = kind.start, at
    count = add_trips(self, giver, given.after, given.before, kind, out, count)
    count = add_trips(self, route, own.before, route.size - 1, kind, out, count)
    cdef double time = route.early[0], tolerance = self.routes.instance.tolerance
    for at in range(count):
        time += leg(kind.time, tail, out[at])
        tail = out[at]
        time = first_start(self.routes.instance.windows[tail], time, tolerance) + kind.service[tail]
    return count if time < NEVER or not self.routes.timing.strict else -1


cdef int add_trips(
    Ruin self, const Route* route, int after, int before, const VehicleType* kind, int* out,
    int count,
) noexcept nogil:
    # A trip keeps the depot at which it is loaded, if it has one that this vehicle may use.
    cdef int at, node, depot
    if count < 0 or after == before:
        return count
    for at in range(after + (count == 0), before):
        node = route.node[at]
        if node >= self.routes.instance.customers or not kind.serves[node]:
            if node < self.routes.instance.first_reload:
                return -1
            node = -1
            for depot in range(self.routes.instance.first_reload, self.routes.instance.customers):
                node = depot if kind.serves[depot] else node
            if node < 0:
                return -1
        out[count] = node
        count += 1
    return count


cdef int exchange(Ruin self, int slot, int* nodes, int* count) except -1 nogil:
    # The route gets these stops, and they get the route's.
    cdef const Route* route = self.routes.route[slot]
    cdef int* old = self.spare + 2 * self.routes.instance.longest
    cdef int old_count = route.size - 2
    memcpy(old, route.node + 1, old_count * sizeof(int))
    self.routes.splice(slot, 1, old_count + 1, nodes, count[0])
    memcpy(nodes, old, old_count * sizeof(int))
    count[0] = old_count
    return 0
