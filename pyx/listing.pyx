"""A depth-first walk over routes, cut short by the linear relaxation of the shortest plan."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdlib cimport free

from cmtw._kernel.instance cimport add_demand, excess_load, leg
from cmtw._kernel.support cimport expect, resize
from cmtw._kernel.timing cimport State, state_of


cdef enum:
    PRICING_WORK = 40       # a stop in the costly model, counted in steps


cdef inline uint64_t only(int node, int customers) noexcept nogil:
    return <uint64_t>1 << node if node < customers else 0


cdef class Listing(Owner):
    """`regions` are triples: a set of customers as bits, the entries that it needs, their price."""

    def __cinit__(
        self,
        Timing cheap not None,
        Timing costly not None,
        int kind,
        uint64_t members,
        tails,
        heads,
        regrets,
        regions,
        double most_regret,
        double most_risk,
    ):
        self.instance, self.cheap, self.costly = cheap.instance, cheap, costly
        if costly.instance is not self.instance or self.instance.customers > MOST_CUSTOMERS:
            raise ValueError("the models must share one small instance")
        self.instance.require_kind(kind)
        self.kind, self.vehicle, self.members = kind, self.instance.kind + kind, members
        self.most_regret, self.most_risk = most_regret, most_risk
        self.leaving = self.read_arcs(tails, heads, regrets)
        self.entering = self.read_arcs(heads, tails, regrets)
        self.region_count = len(regions)
        self.regions = <Region*>self.zeros(self.region_count, sizeof(Region))
        for at, (customers, entries, price) in enumerate(regions):
            self.regions[<int>at] = Region(customers, entries, price)
        cdef int depths = self.instance.customers + 2, start = self.vehicle.start
        self.prefixes = <Prefix*>self.zeros(depths, sizeof(Prefix))
        self.loads = <double*>self.zeros(depths * self.instance.dimensions, sizeof(double))
        self.entries = <int*>self.zeros(depths * self.region_count, sizeof(int))
        self.states = <double*>self.zeros(depths * cheap.width, sizeof(double))
        self.risk_states = <double*>self.zeros(depths * costly.width, sizeof(double))
        self.prefixes[0] = Prefix(start, self.leaving.first[start], 0, 0, members, 0, 0, 0, 0)
        self.prefixes[0].size = cheap.start(kind, self.states)
        self.prefixes[0].risk_size = costly.start(kind, self.risk_states)

    def __dealloc__(self):
        free(self.listed)
        free(self.orders)

    cdef Arcs read_arcs(self, object ends, object others, object regrets) except *:
        if not all(0 <= node < self.instance.nodes for node in ends):
            raise IndexError("an arc ends at no node")
        order = np.lexsort((regrets, ends))
        cdef Arc* arcs = <Arc*>self.zeros(len(order), sizeof(Arc))
        for at, arc in enumerate(order):
            arcs[<int>at] = Arc(others[arc], regrets[arc])
        first = np.searchsorted(ends[order], np.arange(self.instance.nodes + 1))
        return Arcs(arcs, self.ints(first, self.instance.nodes + 1))

    def advance(self, int64_t work):
        """Walk on for about so many steps. Returns whether every route is listed."""
        cdef Prefix* prefix
        cdef double risk
        work += self.work
        with nogil:
            while self.depth >= 0 and self.work < work:
                prefix = self.prefixes + self.depth
                self.priced = min(self.priced, self.depth)
                # Once much has come of a beginning, it pays to see if that is too risky itself.
                if prefix.arc == self.leaving.first[prefix.node + 1] or (
                    self.work > prefix.began + 2 * PRICING_WORK
                    and self.risk_at(self.depth) >= self.most_risk
                ):
                    self.depth -= 1
                    continue
                prefix.arc += 1
                if not self.extend(self.leaving.at[prefix.arc - 1]):
                    continue
                self.priced = min(self.priced, self.depth)
                if prefix[1].node < self.instance.customers:
                    self.depth += 1
                    continue
                risk = self.risk_at(self.depth + 1)
                if risk < self.most_risk:
                    self.record(risk)
        return self.depth < 0

    cdef bint extend(self, Arc arc) noexcept nogil:
        # Writes the prefix after the current one, and says whether it can be taken.
        cdef const Prefix* prefix = self.prefixes + self.depth
        cdef Prefix* after = self.prefixes + self.depth + 1
        cdef int head = arc.node, dimensions = self.instance.dimensions
        cdef uint64_t bit = only(head, self.instance.customers)
        if not (prefix.unvisited & bit and self.vehicle.serves[head] or head == self.vehicle.end):
            return False
        if prefix.regret + arc.regret > self.most_regret:
            return False
        expect(self.depth <= self.instance.customers)
        self.work += 1
        after[0] = prefix[0]
        after.node, after.arc, after.began = head, self.leaving.first[head], self.work
        after.unvisited &= ~bit
        after.regret += arc.regret
        after.travel += leg(&self.instance.time, prefix.node, head)
        if self.instance.uses_distance:
            after.distance += leg(&self.instance.distance, prefix.node, head)
        if after.travel > self.vehicle.max_travel or after.distance > self.vehicle.max_distance:
            return False
        cdef double* load = self.loads + (self.depth + 1) * dimensions
        add_demand(self.instance, load, load - dimensions, head)
        if excess_load(self.instance, self.vehicle, load):
            return False
        cdef int* entries = self.entries + (self.depth + 1) * self.region_count
        if after.regret + self.regret_to_come(after, entries) > self.most_regret:
            return False
        cdef double* state = self.states + self.depth * self.cheap.width
        after.size = self.cheap.forward(
            state_of(state, prefix.size), prefix.node, head, state + self.cheap.width
        )
        return after.size

    cdef double regret_to_come(self, const Prefix* prefix, int* entries) noexcept nogil:
        # Of the whole plan, beyond the arcs so far. It also counts the prefix's entries.
        cdef int customers = self.instance.customers, at, customer, extra
        cdef uint64_t here = only(prefix.node, customers)
        cdef uint64_t before = only((prefix - 1).node, customers)
        cdef const Region* region
        cdef double regions = 0, inward = 0, outward = 0
        for at in range(self.region_count):
            region = self.regions + at
            entries[at] = entries[at - self.region_count]
            entries[at] += region.customers & here != 0 and region.customers & before == 0
            extra = entries[at] - region.entries
            extra += region.customers & here == 0 and region.customers & prefix.unvisited != 0
            regions += region.price * max(extra, 0)
        for customer in range(customers):
            if prefix.unvisited >> customer & 1:
                inward += least_regret(self.entering, customer, prefix.unvisited | here, customers)
                outward += least_regret(self.leaving, customer, prefix.unvisited, customers)
        return regions + max(inward, outward)

    cdef double risk_at(self, int depth) noexcept nogil:
        cdef int width = self.costly.width
        cdef Prefix* prefix = self.prefixes + min(self.priced, depth)
        cdef double* data = self.risk_states + min(self.priced, depth) * width
        cdef State state = state_of(data, prefix.risk_size)
        while state.size and self.priced < depth:
            if self.costly.floor(state, self.kind) >= self.most_risk:
                return INFINITY
            prefix[1].risk_size = self.costly.forward(
                state, prefix.node, prefix[1].node, data + width
            )
            prefix, data = prefix + 1, data + width
            state = state_of(data, prefix.risk_size)
            self.priced += 1
            self.work += PRICING_WORK
        return self.costly.floor(state, self.kind) if state.size else INFINITY

    cdef int record(self, double risk) except -1 nogil:
        cdef Py_ssize_t row = self.instance.customers
        cdef const Prefix* last = self.prefixes + self.depth + 1
        cdef int at
        if self.count == self.allocated:
            resize(&self.listed, (2 * self.allocated + 64) * sizeof(Listed))
            resize(&self.orders, (2 * self.allocated + 64) * row)
            self.allocated = 2 * self.allocated + 64
        self.listed[self.count] = Listed(self.members & ~last.unvisited, last.travel, risk)
        for at in range(self.depth):
            self.orders[self.count * row + at] = self.prefixes[at + 1].node
        self.count += 1

    def routes(self):
        """A record for each listed route: its customers as bits, its travel and its risk."""
        fields = np.dtype([("customers", "u8"), ("travel", "f8"), ("risk", "f8")])
        if not self.count:
            return np.zeros(0, fields)
        return np.frombuffer((<char*>self.listed)[: self.count * sizeof(Listed)], fields)

    def tour(self, Py_ssize_t route):
        """A listed route's customers, in order."""
        if not 0 <= route < self.count:
            raise IndexError(f"there is no route {route}")
        cdef const unsigned char* row = self.orders + route * self.instance.customers
        return tuple([row[at] for at in range(bin(self.listed[route].customers).count("1"))])


cdef inline double least_regret(Arcs arcs, int node, uint64_t usable, int customers) noexcept nogil:
    # Among a customer's arcs whose other end is a vehicle's, or is one of the `usable` customers.
    cdef int at
    for at in range(arcs.first[node], arcs.first[node + 1]):
        if arcs.at[at].node >= customers or usable >> arcs.at[at].node & 1:
            return arcs.at[at].regret
    return INFINITY
