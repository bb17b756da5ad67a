"""A problem as flat arrays. `cmtw.timing.compile_problem` makes one."""

import numpy as np

from cmtw._kernel.support cimport FORBIDDEN, NEVER


cdef class Table(Owner):
    """A time or distance for every pair of nodes: stored, or computed from points."""

    @staticmethod
    def from_matrix(matrix):
        cdef Table table = Table()
        cdef Py_ssize_t size = len(matrix)
        finite = np.minimum(matrix, FORBIDDEN)
        table.metric.size = size
        table.metric.rows = table.metric.columns = table.doubles(finite, size * size)
        if not np.array_equal(finite, finite.T):
            table.metric.columns = table.doubles(finite.T, size * size)
        return table

    @staticmethod
    def from_points(points, double radius, int rounding, double speed):
        cdef Table table = Table()
        table.metric.size = len(points)
        table.metric.points = <Point*>table.doubles(points, 4 * len(points))
        table.metric.radius = radius
        table.metric.rounding = <Rounding>rounding
        table.metric.speed = speed
        return table

    def store(self):
        """Compute every leg between the points now."""
        cdef Py_ssize_t size = self.metric.size, tail, head
        cdef double* rows = <double*>self.zeros(size * size, sizeof(double))
        with nogil:
            for tail in range(size):
                for head in range(size):
                    rows[tail * size + head] = computed_leg(&self.metric, tail, head)
        self.metric.rows = self.metric.columns = rows

    def set_traffic(self, starts, double repeat, paces):
        """Periods on the instance's clock. `paces` has for each a factor of these legs, none below
        1, or else a time by tail, head and period, none below these legs."""
        cdef Periods* periods = <Periods*>self.zeros(2, sizeof(Periods))
        cdef int count = len(starts)
        periods.count, periods.repeat = count, repeat
        periods.size, periods.step = self.metric.size, 1
        if np.ndim(paces) == 1:
            periods.factors = self.doubles(paces, count)
        else:
            periods.times = self.doubles(paces, periods.size * periods.size * count)
        periods[1] = periods[0]
        periods[1].first, periods[1].step = count - 1, -1
        edges = np.append(starts, starts[0] + repeat)
        if not repeat:
            edges[0], edges[count] = -np.inf, np.inf
        periods[0].ends = self.doubles(edges[1:], count)
        periods[1].ends = self.doubles(-edges[:count][::-1], count)
        self.metric.periods = periods

    def nearest(self, int nodes, int count):
        """For each of the first `nodes`, `count` others of them, nearest first either way."""
        if not (self.metric.rows and 0 < count < nodes <= self.metric.size):
            raise ValueError("needs stored legs, and more nodes than neighbours")
        cdef Owner memory = Owner()
        cdef int* nearest = <int*>memory.zeros(nodes * count, sizeof(int))
        cdef double* lengths = <double*>memory.zeros(count, sizeof(double))
        cdef int node
        with nogil:
            for node in range(nodes):
                rank_others(&self.metric, node, nodes, count, nearest + node * count, lengths)
        return np.frombuffer(memory.owned[0], np.intc, nodes * count).reshape(nodes, count)

    def leg(self, int tail, int head):
        if not (0 <= tail < self.metric.size and 0 <= head < self.metric.size):
            raise IndexError(f"no leg from node {tail} to node {head}")
        return leg(&self.metric, tail, head)


cdef void rank_others(
    const Metric* metric, int node, int nodes, int count, int* nearest, double* lengths
) noexcept nogil:
    cdef int other, at, known = 0
    cdef double length
    for other in range(nodes):
        length = min(
            metric.rows[node * metric.size + other], metric.columns[node * metric.size + other]
        )
        if other == node or (known == count and length >= lengths[count - 1]):
            continue
        known += known < count
        at = known - 1
        while at and lengths[at - 1] > length:
            nearest[at], lengths[at] = nearest[at - 1], lengths[at - 1]
            at -= 1
        nearest[at], lengths[at] = other, length


cdef class Instance(Owner):
    def __init__(
        self, *, Table time not None, Table distance, service, window_counts, windows, demand,
        prize, neighbours, counts, costs, limits, capacity, serves, double origin,
        double tolerance, bint has_shortcuts,
    ):
        self.customers = len(prize)
        self.kinds = len(counts)
        self.nodes = self.customers + 2 * self.kinds
        self.dimensions = capacity.shape[1]
        self.neighbour_count = neighbours.shape[1]
        self.origin = origin
        self.tolerance = tolerance
        self.has_shortcuts = has_shortcuts
        self.uses_distance = distance is not None
        self.owned += [time, distance]
        self.time = time.metric
        if self.uses_distance:
            self.distance = distance.metric
        self.service = self.doubles(service, self.nodes)
        self.demand = self.doubles(demand, self.nodes * self.dimensions)
        self.prize = self.doubles(np.minimum(prize, NEVER), self.customers)
        self.neighbours = self.ints(neighbours, self.customers * self.neighbour_count)
        self.read_windows(window_counts, windows)

        self.kind = <VehicleType*>self.zeros(self.kinds, sizeof(VehicleType))
        cdef VehicleType* kind
        for index in range(self.kinds):
            kind = self.kind + <int>index
            kind.count = counts[index]
            kind.start = self.customers + 2 * index
            kind.end = kind.start + 1
            kind.max_duration, kind.max_travel, kind.max_distance = np.minimum(limits[index], NEVER)
            kind.capacity = self.doubles(np.minimum(capacity[index], NEVER), self.dimensions)
            kind.serves = <char*>self.copied(serves[index], np.bool_, self.customers)
            self.set_costs(index, *costs[index])
        self.bind(range(self.kinds))
        self.set_requests([], np.zeros((self.nodes, 0)), 0)

    def set_requests(self, pairs, net, int reloads):
        """Say which customers are the pickups and deliveries of shipments, and how many of the last
        are reloads. Call it before making any variant."""
        partner, delivers = np.full(self.customers, -1), np.zeros(self.customers, dtype=bool)
        for pickup, delivery in pairs:
            partner[pickup], partner[delivery], delivers[delivery] = delivery, pickup, True
        self.partner = self.ints(partner, self.customers)
        self.delivers = <char*>self.copied(delivers, np.bool_, self.customers)
        self.pairs, self.first_reload = len(pairs), self.customers - reloads
        self.longest = self.nodes + (self.customers + 2 if reloads else 0)
        self.load_dimensions, self.net = net.shape[1], self.doubles(net, net.size)

    def set_dues(self, dues, double late_cost):
        """By node, the time after which a start costs at least `late_cost` a unit."""
        self.due, self.late_cost = self.doubles(np.minimum(dues, NEVER), self.nodes), late_cost

    def variant(self, service, Table time=None, Table distance=None):
        """The same instance with other legs and services, for a model of some vehicles alone."""
        cdef Instance other = Instance.__new__(Instance)
        other.owned += [self, time, distance]
        other.customers, other.nodes, other.kinds = self.customers, self.nodes, self.kinds
        other.dimensions, other.neighbour_count = self.dimensions, self.neighbour_count
        other.most_windows, other.all_windows = self.most_windows, self.all_windows
        other.origin, other.tolerance = self.origin, self.tolerance
        other.uses_distance, other.has_shortcuts = self.uses_distance, self.has_shortcuts
        other.kind, other.windows, other.mirrored = self.kind, self.windows, self.mirrored
        other.demand, other.prize, other.neighbours = self.demand, self.prize, self.neighbours
        other.service = other.doubles(service, self.nodes)
        other.time = self.time if time is None else time.metric
        other.distance = self.distance if distance is None else distance.metric
        other.unapplied, other.first_reload = self.unapplied, self.first_reload
        other.pairs, other.partner, other.delivers = self.pairs, self.partner, self.delivers
        other.longest, other.load_dimensions = self.longest, self.load_dimensions
        other.net, other.due, other.late_cost = self.net, self.due, self.late_cost
        return other

    def of_kind(self, int kind):
        """The variant in which a kind drives and serves."""
        self.require_kind(kind)
        for variant in self.owned:
            if isinstance(variant, Instance) and &(<Instance>variant).time == self.kind[kind].time:
                return variant
        return self

    def bind(self, kinds, Instance variant=None):
        """Let these kinds drive and serve as in a variant."""
        cdef Instance source = self if variant is None else variant
        cdef VehicleType* kind
        if source is not self:
            self.owned.append(variant)
        for index in kinds:
            self.require_kind(index)
            kind = self.kind + <int>index
            kind.time, kind.distance, kind.service = &source.time, &source.distance, source.service

    cdef int read_windows(self, object counts, object bounds) except -1:
        cdef int total = sum(counts), first = 0, node, count
        finite = np.minimum(bounds, NEVER)
        cdef const Window* forwards = <Window*>self.doubles(finite, 2 * total)
        cdef const Window* backwards = <Window*>self.doubles(-np.flip(finite), 2 * total)
        self.windows = <Windows*>self.zeros(self.nodes, sizeof(Windows))
        self.mirrored = <Windows*>self.zeros(self.nodes, sizeof(Windows))
        for node in range(self.nodes):
            count = counts[node]
            self.windows[node].count = self.mirrored[node].count = count
            self.windows[node].at = forwards + first
            first += count
            self.mirrored[node].at = backwards + total - first
        self.most_windows = max(counts)
        self.all_windows = total - 2 * self.kinds
        return 0

    cdef int require_customer(self, int customer) except -1:
        if not 0 <= customer < self.customers:
            raise IndexError(f"there is no customer {customer}, only {self.customers}")
        return 0

    cdef int require_kind(self, int kind) except -1:
        if not 0 <= kind < self.kinds:
            raise IndexError(f"there is no kind of vehicle {kind}, only {self.kinds}")
        return 0

    def costs(self, int kind):
        """A kind's fixed cost, and its costs per unit of travel, waiting and distance."""
        self.require_kind(kind)
        cdef const VehicleType* at = self.kind + kind
        return at.fixed_cost, at.travel_cost, at.wait_cost, at.distance_cost

    def set_costs(self, int kind, fixed=None, travel=None, wait=None, distance=None):
        """Change the costs that are given. Existing routes must then be repriced."""
        self.require_kind(kind)
        cdef VehicleType* at = self.kind + kind
        if fixed is not None:
            at.fixed_cost = fixed
        if travel is not None:
            at.travel_cost = travel
        if wait is not None:
            at.wait_cost = wait
        if distance is not None:
            at.distance_cost = distance

    def count(self, int kind):
        """How many vehicles of a kind there are; never more than customers."""
        self.require_kind(kind)
        return self.kind[kind].count

    def leg(self, int tail, int head):
        """The time from one node to another."""
        if not (0 <= tail < self.nodes and 0 <= head < self.nodes):
            raise IndexError(f"no leg from node {tail} to node {head}")
        return leg(&self.time, tail, head)

    def nearest(self, int customer):
        """Other customers, nearest first."""
        self.require_customer(customer)
        cdef const int* row = self.neighbours + customer * self.neighbour_count
        return [row[rank] for rank in range(self.neighbour_count)]
