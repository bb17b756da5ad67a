"""The ruin step of SISR, the string removals of Christiaens and Vanden Berghe (2020)."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cmtw._kernel.instance cimport VehicleType, is_reload, leg
from cmtw._kernel.intervals cimport first_start
from cmtw._kernel.routes cimport Route, ahead, position_of
from cmtw._kernel.support cimport NEVER, random_below, random_share
from cmtw._kernel.tails cimport attach, link, two_opt_star


cdef class Ruin(Owner):
    def __cinit__(self, Routes routes not None, *_, **__):
        self.routes = routes
        self.tail_reach = -INFINITY
        self.spare = <int*>self.zeros(3 * routes.instance.longest, sizeof(int))
        self.tails[0].node, self.tails[1].node = self.spare, self.spare + routes.instance.longest
        self.spots = <int*>self.zeros(routes.instance.customers, sizeof(int))

    def confine(self, customers):
        """Centre strings and segment moves on these customers, `focus` aside; on any if none."""
        self.spot_count = 0
        for customer in dict.fromkeys(customers):
            self.routes.instance.require_customer(customer)
            self.spots[self.spot_count] = customer
            self.spot_count += 1

    def strings(self):
        """Remove a string of customers from each of a few routes that pass near one spot.

        Two of the routes then swap what follows their gaps, if that is within `tail_reach`.
        """
        cdef Routes routes = self.routes
        if not routes.totals.vehicles:
            return
        cdef double mean_size = (routes.member_count - routes.absent_count)
        mean_size /= routes.totals.vehicles
        cdef double longest = min(self.longest_string, mean_size)
        cdef double most = 4 * self.mean_removed / (1 + longest) - 1
        cdef int strings = 1 + <int>(random_share(&routes.random) * most)
        strings = min(max(strings, 1), routes.totals.vehicles, <int>MOST_STRINGS)
        cdef int customer = self.any_customer()
        if self.focus and routes.absent_count and random_share(&routes.random) < self.focus:
            customer = routes.absent[random_below(&routes.random, routes.absent_count)]
        cdef int count = routes.instance.neighbour_count, rank = 0, slot
        cdef const int* near = routes.instance.neighbours + customer * count
        self.gap_count = 0
        while True:
            slot = routes.slot_of[customer]
            if slot >= 0 and not routes.is_touched[slot]:
                self.cut_string(customer, longest)
                strings -= 1
            if not strings or rank == count:
                break
            customer = near[rank]
            rank += 1
        if self.gap_count > 1:
            rank = random_below(&routes.random, self.gap_count)
            count = rank + 1 + random_below(&routes.random, self.gap_count - 1)
            self.swap_tails(self.gaps[rank], self.gaps[count % self.gap_count])
        if has_reloads(routes) and routes.touched_count and routes.totals.vehicles > 1:
            if random_share(&routes.random) < self.trip_share:
                swap_trips(self, routes.touched[0])
        if self.reversal_share and routes.touched_count:
            if random_share(&routes.random) < self.reversal_share:
                slot = routes.touched[random_below(&routes.random, routes.touched_count)]
                self.reverse(slot)
                if routes.totals.broken:
                    self.reverse(slot)

    def route(self):
        """Remove a whole route, the shorter of two drawn at random."""
        if not self.routes.totals.vehicles:
            return
        cdef int slot = self.any_routed(), other = self.any_routed()
        if self.routes.route[other].size < self.routes.route[slot].size:
            slot = other
        self.lift(slot, self.spare)

    def split_route(self):
        """Give the end of a route to a spare vehicle of its kind."""
        cdef Routes routes = self.routes
        if not routes.totals.vehicles:
            return
        cdef int slot = self.any_routed()
        cdef const Route* route = routes.route[slot]
        if route.size < 4 or routes.available[route.kind] <= 0:
            return
        cdef int count = 1 + random_below(&routes.random, route.size - 3)
        memcpy(self.spare, route.node + route.size - 1 - count, count * sizeof(int))
        routes.splice(slot, route.size - 1 - count, route.size - 1, NULL, 0)
        self.seat(route.kind, self.spare, count)
        self.mend(slot)

    def switch_vehicle(self):
        """Give a route to another kind of vehicle, in exchange for its own if none is spare."""
        cdef Routes routes = self.routes
        if not routes.totals.vehicles:
            return
        cdef int slot = self.any_routed(), other = -1
        cdef int own = routes.route[slot].kind
        cdef int kind = random_below(&routes.random, routes.instance.kinds)
        if routes.available[kind] <= 0 or random_share(&routes.random) < self.trade_share:
            other = self.any_routed()
            kind = routes.route[other].kind
        if kind == own:
            return
        cdef int count = self.lift(slot, self.spare)
        if other >= 0:
            self.seat(own, self.spare + count, self.lift(other, self.spare + count))
        self.seat(kind, self.spare, count)

    def unfit(self):
        """Remove customers from the routes that cannot be driven, until they can."""
        cdef int slot
        for slot in range(self.routes.slots):
            self.mend(slot)

    cdef int any_customer(self) noexcept nogil:
        if self.spot_count:
            return self.spots[random_below(&self.routes.random, self.spot_count)]
        return self.routes.members[random_below(&self.routes.random, self.routes.member_count)]

    cdef int cut_string(self, int customer, double longest) except -1 nogil:
        cdef uint64_t* random = &self.routes.random
        cdef int slot = self.routes.slot_of[customer]
        cdef const Route* route = self.routes.route[slot]
        cdef int size = route.size - 2, kept = 0, kept_from = 0
        cdef int length = 1 + <int>(random_share(random) * min(<double>size, longest))
        if 1 < length < size and random_share(random) < self.split_share:
            kept, kept_from = 1, 1 + random_below(random, length - 1)
            while length + kept < size and random_share(random) < self.split_growth:
                kept += 1
        cdef int span = length + kept, position = position_of(route, customer)
        cdef int lowest = max(1, position - span + 1), highest = min(position, size - span + 1)
        cdef int first = lowest + random_below(random, highest - lowest + 1)
        cdef int count = 0, at, node
        for at in range(span):  # Reloads stay, or the trips around them would overflow.
            self.spare[count] = node = route.node[first + at]
            count += kept_from <= at < kept_from + kept or is_reload(self.routes.instance, node)
        self.routes.splice(slot, first, first + span, self.spare, count)
        if route.cost == INFINITY:
            self.mend(slot)
            first = 0
        if has_reloads(self.routes) and random_share(random) < self.merge_share:
            size = route.size
            merge_trips(self, slot, 1, size)
            first = first if size == route.size else 0
        if not first:  # The gap has moved.
            return 0
        self.gaps[self.gap_count] = Cut(route, slot, first - 1)
        self.gap_count += 1
        return 0

    cdef int swap_tails(self, Cut one, Cut other) except -1 nogil:
        if not (in_time(self.routes, one, other) and in_time(self.routes, other, one)):
            return 0
        if two_opt_star(self.routes.instance, self.tails, one, other, False, self.tail_reach):
            attach(self.routes, self.tails, 2)
            if self.routes.totals.broken:  # the same move takes it back
                two_opt_star(self.routes.instance, self.tails, one, other, False, INFINITY)
                attach(self.routes, self.tails, 2)
        return 0

    cdef int reverse(self, int slot) except -1 nogil:
        # With pickups, what fits on a route depends on its direction. A full one cannot turn.
        cdef const Route* route = self.routes.route[slot]
        cdef int count = route.size - 2, at
        for at in range(count):
            self.spare[at] = route.node[count - at]
        self.routes.splice(slot, 1, count + 1, self.spare, count)
        return 0

    cdef int mend(self, int slot) except -1 nogil:
        cdef Route* route = self.routes.route[slot]
        cdef int position
        while route.cost == INFINITY:
            self.routes.prune(slot)
            if route.cost < INFINITY:
                break
            position = culprit(self.routes, route)
            self.routes.splice(slot, position, position + 1, NULL, 0)
        return 0

    cdef int lift(self, int slot, int* out) except -1 nogil:
        cdef int count = self.routes.route[slot].size - 2
        memcpy(out, self.routes.route[slot].node + 1, count * sizeof(int))
        self.routes.splice(slot, 1, count + 1, NULL, 0)
        return count

    cdef int seat(self, int kind, const int* customers, int count) except -1 nogil:
        cdef int slot = self.routes.vacancy(kind)
        self.routes.splice(slot, 1, 1, customers, count)
        return self.mend(slot)

    cdef int any_routed(self) noexcept nogil:
        cdef int slot = random_below(&self.routes.random, self.routes.slots)
        while self.routes.route[slot].size == 2:
            slot = random_below(&self.routes.random, self.routes.slots)
        return slot


cdef inline bint has_reloads(Routes routes) noexcept nogil:
    return routes.timing.visits_reloads and routes.instance.first_reload < routes.instance.customers


cdef inline bint in_time(Routes routes, Cut one, Cut other) noexcept nogil:
    # Whether the vehicle at one cut could serve what follows the other.
    cdef double drive = link(routes.instance, one, one.at, other, other.at + 1)
    return one.route.early[one.at] + drive <= other.route.late[other.at + 1]


cdef int culprit(Routes routes, Route* route) except -1 nogil:
    # The first customer that the vehicle cannot serve or reach; any, if the sum is at fault.
    cdef int position
    for position in range(1, route.size - 1):
        routes.reach_ahead(route, position)
        if not routes.instance.kind[route.kind].serves[route.node[position]]:
            return position
        if not ahead(route, position).size:
            return position
    return 1 + random_below(&routes.random, route.size - 2)


include "trip_moves.pxi"
