"""The arcs of one kind of vehicle, their prices, and what given routes cost and count."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cmtw._kernel.instance cimport Metric, VehicleType, Window, excess_load, leg
from cmtw._kernel.support cimport FORBIDDEN, NEVER, Owner, expect
from cmtw._kernel.timing cimport State, Timing, state_of

import numpy as np

cdef enum:
    SHORTEST_PATHS_UP_TO = 300  # nodes; the work is cubic


cdef void* address(object array) except? NULL:
    return <void*><size_t>array.__array_interface__["data"][0]


cdef uint64_t* packed(Owner owner, object flags) except NULL:
    rows, bits = flags.shape
    cdef int words = words_for(bits)
    padded = np.zeros((rows + 1, 64 * max(words, 1)), dtype=bool)
    padded[:rows, :bits] = flags
    values = np.packbits(padded, axis=1, bitorder="little").view("<u8")
    return <uint64_t*>owner.copied(values.ravel(), np.uint64, values.size)


cdef object as_table(object routes, int depot):
    table = np.ascontiguousarray(routes, dtype=np.intc)
    if table.ndim != 2 or table.shape[1] < 2:
        raise ValueError("a table of routes has a row for each, from depot to depot")
    if table.size and (table.view(np.uintc).max() > depot or table[:, -1].min() != depot):
        raise ValueError("a table of routes holds customers, and ends at the depot")
    return table


cdef inline int stop_count(const int* stops, int depot) noexcept nogil:
    cdef int count = 0
    while stops[count] != depot:
        count += 1
    return count


cdef object leg_matrix(Network network, const Metric* metric):
    matrix = np.empty((network.size, network.size))
    cdef double* out = <double*>address(matrix)
    cdef int tail, head, depot = network.depot
    for tail in range(network.size):
        for head in range(network.size):
            out[tail * network.size + head] = leg(
                metric,
                network.start if tail == depot else tail,
                network.end if head == depot else head,
            )
    return matrix


@cython.final
cdef class Network(Owner):
    """Where one kind of vehicle can drive, and at what cost."""

    def __init__(self, Timing timing not None, int kind):
        timing.require_rules()
        self.timing = timing
        self.instance = timing.instance
        self.instance.require_kind(kind)
        cdef const VehicleType* vehicle = self.instance.kind + kind
        self.kind, self.start, self.end = kind, vehicle.start, vehicle.end
        self.service = vehicle.service
        self.depot = self.instance.customers
        self.size = self.depot + 1

        self.times = leg_matrix(self, vehicle.time)
        self.costs = vehicle.travel_cost * self.times
        self.limits = <Limit*>self.zeros(self.instance.dimensions + 2, sizeof(Limit))
        for demands, capacity in zip(self.demands.T, self.capacity):
            if demands.sum() > capacity:
                self._limit(capacity, np.append(demands, 0), None)
        self._limit_legs(vehicle.max_travel, self.times)
        if self.instance.uses_distance:
            distances = leg_matrix(self, vehicle.distance)
            self.costs += vehicle.distance_cost * distances
            self.costs[distances >= FORBIDDEN] = INFINITY
            self._limit_legs(vehicle.max_distance, distances)
        self.costs[self.depot] += vehicle.fixed_cost
        self.costs[self.times >= FORBIDDEN] = INFINITY
        np.fill_diagonal(self.costs, INFINITY)
        cdef const double* demand
        for customer in range(self.depot):
            demand = self.instance.demand + <int>customer * self.instance.dimensions
            if excess_load(self.instance, vehicle, demand) or not vehicle.serves[<int>customer]:
                self.costs[customer] = self.costs[:, customer] = INFINITY
        self.time = <double*>address(self.times)
        self.cost = <double*>address(self.costs)
        self._find_deadlines()

    @property
    def capacity(self):
        cdef const double* capacity = self.instance.kind[self.kind].capacity
        return np.array([capacity[at] for at in range(self.instance.dimensions)])

    @property
    def demands(self):
        demands = np.empty((self.depot, self.instance.dimensions))
        memcpy(address(demands), self.instance.demand, demands.nbytes)
        return demands

    @property
    def prizes(self):
        """By customer; infinite for a required one."""
        prizes = np.array([self.instance.prize[at] for at in range(self.depot)])
        return np.where(prizes < NEVER, prizes, INFINITY)

    def route_costs(self, routes):
        """The cost of each route of a table; infinite if it cannot be driven."""
        table = as_table(routes, self.depot)
        costs = np.empty(len(table))
        scratch = np.empty(2 * self.timing.width)
        cdef double* states = <double*>address(scratch)
        cdef double* out = <double*>address(costs)
        cdef const int* first = <int*>address(table)
        cdef const int* route
        cdef Py_ssize_t at, rows = table.shape[0], width = table.shape[1]
        cdef int count, stop
        with nogil:
            for at in range(rows):
                route = first + at * width
                count = stop_count(route + 1, self.depot)
                out[at] = self.timing_cost(route + 1, count, states)
                for stop in range(count + 1):
                    out[at] += self.cost[route[stop] * self.size + route[stop + 1]]
        return costs

    cdef double timing_cost(self, const int* stops, int count, double* scratch) noexcept nogil:
        # `stops` has the depot before and after it, and `scratch` has room for two states.
        cdef int at, limit, tail, head
        cdef double used, busy = 0
        for limit in range(self.limit_count):
            used = 0
            for at in range(count + 1):
                used += self.limits[limit].by_node[stops[at]]
                if self.limits[limit].by_arc:
                    used += self.limits[limit].by_arc[stops[at - 1] * self.size + stops[at]]
            if used > self.limits[limit].most:
                return INFINITY
        cdef double* out = scratch + self.timing.width
        cdef State state = state_of(out, self.timing.start(self.kind, out))
        for at in range(count + 1):
            if not state.size:
                break
            tail = stops[at - 1] if at else self.start
            head = stops[at] if at < count else self.end
            busy += self.time[stops[at - 1] * self.size + stops[at]] + self.service[head]
            out = scratch + (at & 1) * self.timing.width
            state = state_of(out, self.timing.forward(state, tail, head, out))
        return self.timing.close(state, self.kind, busy) if state.size else INFINITY

    def _limit(self, double most, by_node, by_arc):
        cdef Limit* limit = self.limits + self.limit_count
        limit.most = most
        limit.by_node = self.doubles(by_node, self.size)
        if by_arc is not None:
            limit.by_arc = self.doubles(by_arc.ravel(), by_arc.size)
        self.limit_count += 1

    def _limit_legs(self, double most, legs):
        if most < NEVER:
            self._limit(most, np.zeros(self.size), legs)

    def _hours(self):
        """By node: its first and its last possible start within the shift, and its service."""
        cdef Window shift = self.instance.windows[self.start].at[0]
        cdef double slack = self.size * self.instance.tolerance
        cdef const Window* window
        cdef int node, at
        hours = np.tile([shift.open, shift.close, 0.0], (self.size, 1))
        for node in range(self.depot):
            first, last = NEVER, -NEVER
            for at in range(self.instance.windows[node].count):
                window = self.instance.windows[node].at + at
                if window.open <= shift.close + slack and window.close >= shift.open - slack:
                    first, last = min(first, window.open), window.close
            first, last = max(first, shift.open), min(last, shift.close)
            hours[node] = first, last, self.service[node]
        return hours.T

    def _find_deadlines(self):
        opens, closes, service = self._hours()
        slack = self.size * self.instance.tolerance if self.timing.strict else INFINITY
        self.costs[(opens + service)[:, None] + self.times > closes + slack] = INFINITY
        apart = service[:, None] + np.where(self.costs < INFINITY, self.times, FORBIDDEN)
        if self.size <= SHORTEST_PATHS_UP_TO:
            for node in range(self.depot):
                np.minimum(apart, apart[:, node, None] + apart[node], out=apart)
        elif self.instance.has_shortcuts:
            apart[:] = service[:, None]
        self.deadline[0] = self.doubles((closes - apart + slack).ravel(), apart.size)
        self.deadline[1] = self.doubles((slack - opens - apart.T).ravel(), apart.size)
        self.round_trips = apart + apart.T
        self.round_trips[self.round_trips > closes - opens + slack] = INFINITY
        in_time = opens[:, None] + apart <= closes + slack
        self.round_trips[~(in_time & in_time.T)] = INFINITY


@cython.final
cdef class Rows(Owner):
    """Rows that count visits, from each one's members and memory as flags by node."""

    def __init__(self, members, memory, pairs):
        self.count, self.size = members.shape
        if memory.shape != members.shape or len(pairs) != self.count:
            raise ValueError("each row needs its members, its memory and its way of counting")
        self.words = words_for(self.count)
        self.members = packed(self, members.T)
        self.memory = packed(self, memory.T)
        self.pairs = packed(self, np.reshape(pairs, (1, self.count)))

    def counts(self, routes):
        """Each route's coefficient in each row."""
        table = as_table(routes, self.size - 1)
        counts = np.zeros((len(table), self.count), dtype=np.intc)
        cdef int* out = <int*>address(counts)
        cdef const int* first = <int*>address(table)
        cdef const int* stop
        cdef Py_ssize_t at, rows = table.shape[0], width = table.shape[1]
        cdef uint64_t bits, counted
        cdef int word
        for at in range(rows):
            for word in range(self.words):
                bits = 0
                stop = first + at * width + 1
                while stop[0] != self.size - 1:
                    counted = visit(self, &bits, stop[0], word)
                    while counted:
                        out[at * self.count + 64 * word + lowest_bit(counted)] += 1
                        counted &= counted - 1
                    stop += 1
        return counts

    def charges(self, routes, by_row, by_node):
        """What each route pays, at a price for each count and one for each stop."""
        table = as_table(routes, self.size - 1)
        charges = np.empty(len(table))
        cdef Owner owner = Owner()
        cdef const double* row_price = owner.doubles(by_row, self.count)
        cdef const double* stop_price = owner.doubles(by_node, self.size - 1)
        cdef double* out = <double*>address(charges)
        cdef const int* first = <int*>address(table)
        cdef const int* stops
        cdef Py_ssize_t at, rows = table.shape[0], width = table.shape[1]
        cdef int count, stop
        with nogil:
            for at in range(rows):
                stops = first + at * width + 1
                count = stop_count(stops, self.size - 1)
                out[at] = self.charge(stops, count, row_price)
                for stop in range(count):
                    out[at] += stop_price[stops[stop]]
        return charges

    cdef double charge(self, const int* stops, int count, const double* prices) noexcept nogil:
        cdef double paid = 0
        cdef uint64_t bits
        cdef int word, at
        for word in range(self.words):
            bits = 0
            for at in range(count):
                paid += total(visit(self, &bits, stops[at], word), prices + 64 * word)
        return paid


cdef inline uint64_t visit(Rows rows, uint64_t* bits, int node, int word) noexcept nogil:
    # Moves one word of rows on to a node, and returns the rows that count it.
    expect(0 <= node < rows.size)
    cdef uint64_t members = rows.members[node * rows.words + word]
    cdef uint64_t before = bits[0] & rows.memory[node * rows.words + word]
    bits[0] = (before | members) ^ (before & members & rows.pairs[word])
    return members & ~(before ^ rows.pairs[word])


@cython.final
cdef class Graph(Owner):
    """A network under one set of dual prices."""

    def __init__(self, Network network not None, prices, weight, Rows cuts not None, penalties):
        if cuts.size != network.size:
            raise ValueError("the cuts are of another problem")
        self.network = network
        self.price = self.doubles(np.ravel(prices), network.size * network.size)
        self.weight = weight
        self.cuts = cuts
        self.penalty = self.doubles(penalties, cuts.count)

    def improve(self, customers, double below, int steps):
        """Local search from a route, by dropping, adding, replacing and swapping stops.

        Returns the routes on its way whose reduced cost is below `below`.
        """
        cdef Network network = self.network
        stops = list(customers)
        if len(set(stops)) < len(stops):
            raise ValueError("the route repeats a customer")
        for customer in stops:
            network.instance.require_customer(customer)
        cdef Owner owner = Owner()
        cdef Descent descent
        cdef int at, length = network.size + 3
        descent.route = <int*>owner.zeros(3 * length, sizeof(int))
        descent.trial = descent.route + length
        descent.best = descent.trial + length
        descent.is_on_route = <char*>owner.zeros(network.size, 1)
        descent.scratch = <double*>owner.zeros(2 * network.timing.width, sizeof(double))
        for at, node in enumerate([network.depot, *stops, network.depot]):
            descent.best[at] = node
        descent.best_count = len(stops)
        descent.value = INFINITY
        found = []
        for _ in range(steps):
            before = descent.value
            with nogil:
                try_neighbours(self, &descent)
            if descent.value == before:
                break
            if descent.value < below:
                found.append([descent.best[at + 1] for at in range(descent.best_count)])
        return found


cdef struct Descent:            # each route has the depot at both ends
    int* route
    int* trial
    int* best
    int best_count
    double value                # of the best
    char* is_on_route
    double* scratch


cdef void try_neighbours(Graph graph, Descent* descent) noexcept nogil:
    cdef int at, other, count = descent.best_count, size = graph.network.size
    cdef int* route = descent.route
    cdef const double* price = graph.price
    cdef double arcs = 0, rest
    memcpy(route, descent.best, (count + 2) * sizeof(int))
    for at in range(size):
        descent.is_on_route[at] = False
    for at in range(count + 1):
        descent.is_on_route[route[at]] = True
        arcs += price[route[at] * size + route[at + 1]]

    for at in range(1, count + 2):
        # A barred arc of the route makes `rest` NaN or infinite, and nothing is tried here.
        rest = arcs - price[route[at - 1] * size + route[at]]
        try_strangers(graph, descent, count, at, at, rest)
        if at > count:
            break
        rest -= price[route[at] * size + route[at + 1]]
        try_strangers(graph, descent, count, at, at + 1, rest)
        memcpy(descent.trial, route, at * sizeof(int))
        memcpy(descent.trial + at, route + at + 1, (count + 1 - at) * sizeof(int))
        try_route(graph, descent, count - 1)
        for other in range(1, at):
            memcpy(descent.trial, route, (count + 2) * sizeof(int))
            descent.trial[at], descent.trial[other] = route[other], route[at]
            try_route(graph, descent, count)


cdef void try_strangers(
    Graph graph, Descent* descent, int count, int first, int last, double rest
) noexcept nogil:
    # Puts each customer that the route lacks in place of route[first:last].
    cdef int stranger, size = graph.network.size
    cdef const double* into = graph.price + descent.route[first - 1] * size
    cdef const double* onward = graph.price + descent.route[last]
    memcpy(descent.trial, descent.route, first * sizeof(int))
    memcpy(descent.trial + first + 1, descent.route + last, (count + 2 - last) * sizeof(int))
    for stranger in range(size):
        if descent.is_on_route[stranger]:
            continue
        if rest + into[stranger] + onward[stranger * size] < descent.value:
            descent.trial[first] = stranger
            try_route(graph, descent, count + 1 - (last - first))


cdef void try_route(Graph graph, Descent* descent, int count) noexcept nogil:
    cdef const int* trial = descent.trial
    cdef double timing_cost, value = 0, needed = descent.value - 1e-9
    cdef int at
    for at in range(count + 1):
        value += graph.price[trial[at] * graph.network.size + trial[at + 1]]
    if value >= needed:
        return
    value += graph.cuts.charge(trial + 1, count, graph.penalty)
    if value >= needed:
        return
    timing_cost = graph.network.timing_cost(trial + 1, count, descent.scratch)
    if timing_cost < INFINITY and value + graph.weight * timing_cost < needed:
        descent.value = value + graph.weight * timing_cost
        descent.best_count = count
        memcpy(descent.best, trial, (count + 2) * sizeof(int))
