"""A plan under search. routes.pxd describes its parts."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memmove, memset

from cmtw._kernel.instance cimport (
    Metric, add_demand, excess_load, is_delivery, is_reload, leg, reached,
)
from cmtw._kernel.intervals cimport first_start
from cmtw._kernel.support cimport NEVER, resize

cdef enum:
    PADDING = 8  # vector instructions read this far past a route's last position


@cython.final
cdef class Routes(Owner):
    """Routes that can be changed, and then committed or undone. All customers begin absent."""

    def __cinit__(self, Timing timing not None, seed=0, double overload_weight=INFINITY):
        timing.require_rules()
        self.timing = timing
        self.instance = timing.instance
        self.random = seed % 2**64
        self.overload_weight = overload_weight
        cdef int customers = self.instance.customers, kind
        self.slot_of = <int*>self.zeros(customers, sizeof(int))
        self.absent = <int*>self.zeros(customers, sizeof(int))
        self.absent_at = <int*>self.zeros(customers, sizeof(int))
        self.members = <int*>self.zeros(customers, sizeof(int))
        self.trip_of = <int64_t*>self.zeros(customers, sizeof(int64_t))
        self.pruned = <int*>self.zeros(self.instance.longest, sizeof(int))
        self.available = <int*>self.zeros(self.instance.kinds, sizeof(int))
        self.scratch = <double*>self.zeros(2 * timing.width, sizeof(double))
        for kind in range(self.instance.kinds):
            self.add_slot(kind)
        self.load([])

    def __dealloc__(self):
        for slot in range(self.slots):
            free_route(self.route[slot])
            free_route(self.backup[slot])
        free(self.route)
        free(self.backup)
        free(self.is_touched)
        free(self.touched)
        free(self.journal)

    @property
    def cost(self):
        """Of all routes, penalties included, and of the prizes forgone."""
        return INFINITY if self.totals.broken else self.totals.cost

    @property
    def missing(self):
        """How many required customers are absent."""
        return self.totals.missing

    @property
    def vehicles(self):
        return self.totals.vehicles

    @property
    def travel(self):
        return self.totals.travel

    @property
    def timing_cost(self):
        return self.totals.timing_cost

    @property
    def overloaded(self):
        """How many routes pass a limit on load, travel or distance."""
        return self.totals.overloaded

    def load(self, tours, members=None, counts=None):
        """Replace everything by `tours`, pairs of a kind and its customers, and commit.

        Only `members` take part in the search, and only `counts` vehicles of each kind.
        """
        cdef int slot, customer, kind
        self.keep()
        for slot in range(self.slots):
            clear(self, self.route[slot], self.route[slot].kind)
        for kind in range(self.instance.kinds):
            self.available[kind] = self.instance.kind[kind].count
            if counts is not None:
                self.available[kind] = counts[kind]
        for customer in range(self.instance.customers):
            self.slot_of[customer] = OUTSIDE
        memset(&self.totals, 0, sizeof(Totals))
        self.absent_count = self.member_count = 0
        for customer in range(self.instance.first_reload) if members is None else members:
            self.instance.require_customer(customer)
            if self.slot_of[customer] == OUTSIDE and customer < self.instance.first_reload:
                self.members[self.member_count] = customer
                self.member_count += 1
                self.place(customer, ABSENT)
        for kind, customers in tours:
            self.add(kind, customers)
        self.reprice()

    def replace(self, tours):
        """Like `load`, but with the same members and vehicles."""
        cdef int slot
        for slot in range(self.slots):
            if self.route[slot].size > 2:
                self.splice(slot, 1, self.route[slot].size - 1, NULL, 0)
        for kind, customers in tours:
            self.add(kind, customers)
        self.reprice()

    def add(self, int kind, customers):
        """Put absent customers on a new route, whether or not it can be driven."""
        self.instance.require_kind(kind)
        customers = list(customers)
        if not customers:
            return
        stops = [node for node in customers if not is_reload(self.instance, node)]
        for customer in stops:
            self.instance.require_customer(customer)
            if self.slot_of[customer] != ABSENT:
                raise ValueError(f"customer {customer} is not absent")
        if len(set(stops)) < len(stops):
            raise ValueError("a route visits a customer twice")
        if len(customers) > 2 * self.instance.first_reload:
            raise ValueError("a route has more reloads than it could have customers")
        if self.available[kind] <= 0:
            raise ValueError(f"no vehicle of kind {kind} is left")
        cdef Owner memory = Owner()
        self.splice(
            self.vacancy(kind), 1, 1, memory.ints(customers, len(customers)), len(customers)
        )

    def remove(self, customers):
        """Take customers off their routes, each with the other end of its shipment.

        Without the triangle inequality, that may break a route.
        """
        cdef int customer, position, slot
        for customer in customers:
            self.instance.require_customer(customer)
            slot = self.slot_of[customer]
            if slot >= 0:
                position = position_of(self.route[slot], customer)
                self.splice(slot, position, position + 1, NULL, 0)
                self.prune(slot)

    def tours(self):
        """Each route in use, as its kind and its customers."""
        cdef const Route* route
        tours = []
        for slot in range(self.slots):
            route = self.route[slot]
            if route.size > 2:
                tours.append(
                    (route.kind, tuple([route.node[at] for at in range(1, route.size - 1)]))
                )
        return tours

    def costs(self):
        """The cost of each of `tours`."""
        return [self.route[at].cost for at in range(self.slots) if self.route[at].size > 2]

    def absent_customers(self):
        return [self.absent[at] for at in range(self.absent_count)]

    def spare(self, int kind):
        """How many vehicles of a kind are not in use."""
        self.instance.require_kind(kind)
        return self.available[kind]

    def commit(self):
        self.keep()

    def undo(self):
        """Return to the last commit."""
        self.revert()

    def reprice(self, overload_weight=None):
        """Commit, and price everything again after a change of costs or weights."""
        cdef Route* route
        cdef int at
        self.keep()
        if overload_weight is not None:
            self.overload_weight = overload_weight
        for at in range(self.slots):
            self.count(self.route[at], -1)
        self.totals.cost = self.totals.travel = self.totals.timing_cost = 0
        for at in range(self.absent_count):
            if self.instance.prize[self.absent[at]] < NEVER:
                self.totals.cost += self.instance.prize[self.absent[at]]
        for at in range(self.slots):
            route = self.route[at]
            route.ahead.known = route.behind.known = 0
            self.measure(route)
            self.retime(route, 0)
            self.settle(route)
        self.committed = self.totals

    cdef int add_slot(self, int kind) except -1 nogil:
        cdef int slot = self.slots
        resize(&self.route, (slot + 1) * sizeof(Route*))
        resize(&self.backup, (slot + 1) * sizeof(Route*))
        resize(&self.is_touched, slot + 1)
        resize(&self.touched, (slot + 1) * sizeof(int))
        self.route[slot] = self.backup[slot] = NULL
        self.is_touched[slot] = False
        make_route(self.route + slot, self.instance.dimensions)
        make_route(self.backup + slot, self.instance.dimensions)
        clear(self, self.route[slot], kind)
        self.slots += 1
        return slot

    cdef int vacancy(self, int kind) except -1 nogil:
        cdef int slot = self.instance.kinds
        while slot < self.slots and self.route[slot].size > 2:
            slot += 1
        if slot == self.slots:
            return self.add_slot(kind)
        self.touch(slot)
        clear(self, self.route[slot], kind)
        return slot

    cdef int splice(
        self, int slot, int first, int last, const int* nodes, int count
    ) except -1 nogil:
        # Replaces the positions from `first` up to, but without, `last`.
        self.touch(slot)
        cdef Route* route = self.route[slot]
        cdef int at
        self.count(route, -1)
        for at in range(first, last):
            if self.slot_of[route.node[at]] == slot:
                self.assign(route.node[at], ABSENT)
        rewrite(self, slot, first, last, nodes, count)
        self.measure(route)
        self.retime(route, first - 1)
        self.settle(route)
        return 0

    cdef int insert(self, int slot, int position, int customer, double timing_cost) except -1 nogil:
        # A splice of one customer whose price is known, so that no state is computed.
        self.touch(slot)
        cdef Route* route = self.route[slot]
        cdef double skipped = route.leg[position - 1]
        self.count(route, -1)
        rewrite(self, slot, position, position, &customer, 1)
        if self.instance.uses_distance or route.cost == INFINITY:
            self.measure(route)
        else:
            route.travel += route.leg[position - 1] + route.leg[position] - skipped
            route.service += self.instance.kind[route.kind].service[customer]
            add_demand(self.instance, route.load, route.load, customer)
        route.timing_cost = timing_cost
        self.settle(route)
        return 0

    cdef int prune(self, int slot) except -1 nogil:
        if not self.instance.pairs and self.instance.first_reload == self.instance.customers:
            return 0
        cdef const Route* route = self.route[slot]
        cdef int depots = self.instance.first_reload, count = 0, dropped = 0, at, node, partner
        self.stamps += 1
        cdef int64_t trip = self.stamps
        for at in range(1, route.size - 1):  # An end is whole once it is marked with minus a trip.
            node = route.node[at]
            partner = self.instance.partner[node]
            if node >= depots:
                trip = self.stamps = self.stamps + 1
            elif partner >= 0:
                self.trip_of[node] = trip
                if is_delivery(self.instance, node) and self.trip_of[partner] == trip:
                    self.trip_of[node] = self.trip_of[partner] = -trip
        for at in range(1, route.size - 1):
            node = route.node[at]
            if self.instance.partner[node] >= 0 and self.trip_of[node] > 0:
                dropped += 1
            elif node < depots or (count and self.pruned[count - 1] < depots):
                self.pruned[count] = node
                count += 1
        if count and self.pruned[count - 1] >= depots:
            count -= 1
        cdef int first = 0, last = route.size - 1
        while first < count and self.pruned[first] == route.node[first + 1]:
            first += 1
        while first < count and self.pruned[count - 1] == route.node[last - 1]:
            count, last = count - 1, last - 1
        if first + 1 < last:
            self.splice(slot, first + 1, last, self.pruned + first, count - first)
        return dropped

    cdef int keep(self) except -1 nogil:
        cdef int at, slot
        for at in range(self.touched_count):
            slot = self.touched[at]
            self.is_touched[slot] = False
            if same_route(self.route[slot], self.backup[slot]):  # which has all its states
                self.route[slot], self.backup[slot] = self.backup[slot], self.route[slot]
        self.touched_count = self.journal_size = 0
        self.committed = self.totals
        return 0

    cdef int revert(self) except -1 nogil:
        cdef int at, slot
        for at in range(self.touched_count):
            slot = self.touched[at]
            self.is_touched[slot] = False
            self.available[self.route[slot].kind] += self.route[slot].size > 2
            self.route[slot], self.backup[slot] = self.backup[slot], self.route[slot]
            self.available[self.route[slot].kind] -= self.route[slot].size > 2
        for at in range(self.journal_size - 1, -1, -1):
            self.place(self.journal[at].customer, self.journal[at].slot)
        self.touched_count = self.journal_size = 0
        self.totals = self.committed
        return 0

    cdef int touch(self, int slot) except -1 nogil:
        expect(self.instance.kinds <= slot < self.slots)
        if self.is_touched[slot]:
            return 0
        cdef Route* route = self.route[slot]
        # States computed from now on would be lost by an undo, and computed again and again.
        self.reach_ahead(route, route.size - 2)
        if self.timing.two_way:
            self.reach_behind(route, 1)
        copy_route(route, self.backup[slot], self.instance.dimensions)
        self.is_touched[slot] = True
        self.touched[self.touched_count] = slot
        self.touched_count += 1
        return 0

    cdef int assign(self, int customer, int slot) except -1 nogil:
        if self.journal_size == self.journal_allocated:
            resize(&self.journal, (2 * self.journal_allocated + 64) * sizeof(Reassignment))
            self.journal_allocated = 2 * self.journal_allocated + 64
        self.journal[self.journal_size].customer = customer
        self.journal[self.journal_size].slot = self.slot_of[customer]
        self.journal_size += 1
        self.place(customer, slot)
        return 0

    cdef void place(self, int customer, int slot) noexcept nogil:
        expect(0 <= customer < self.instance.customers)
        cdef int change = (slot == ABSENT) - (self.slot_of[customer] == ABSENT), other
        self.slot_of[customer] = slot
        if change > 0:
            self.absent[self.absent_count] = customer
            self.absent_at[customer] = self.absent_count
        elif change < 0:
            other = self.absent[self.absent_count - 1]
            self.absent[self.absent_at[customer]] = other
            self.absent_at[other] = self.absent_at[customer]
        self.absent_count += change
        if self.instance.prize[customer] < NEVER:
            self.totals.cost += change * self.instance.prize[customer]
        else:
            self.totals.missing += change

    cdef void count(self, const Route* route, int sign) noexcept nogil:
        if route.size == 2:
            return
        self.available[route.kind] -= sign
        self.totals.vehicles += sign
        self.totals.overloaded += sign * (route.overload > 0)
        if route.cost == INFINITY:
            self.totals.broken += sign
        else:
            self.totals.cost += sign * route.cost
            self.totals.travel += sign * route.travel
            self.totals.timing_cost += sign * route.timing_cost

    cdef void measure(self, Route* route) noexcept nogil:
        cdef int dimensions = self.instance.dimensions, at, dimension
        cdef const VehicleType* kind = self.instance.kind + route.kind
        cdef double travel = 0, service = 0, distance = 0, load
        for at in range(route.size - 1):
            travel += route.leg[at]
            service += kind.service[route.node[at]]
        for dimension in range(dimensions):
            load = 0
            for at in range(1, route.size - 1):
                load += self.instance.demand[route.node[at] * dimensions + dimension]
            route.load[dimension] = load
        if self.instance.uses_distance and route.size > 2:
            for at in range(route.size - 1):
                distance += leg(kind.distance, route.node[at], route.node[at + 1])
        route.travel, route.service, route.distance = travel, service, distance

    cdef int retime(self, Route* route, int position) except -1 nogil:
        # Prices the timing by a join just after `position`.
        cdef double busy = route.travel + route.service
        cdef const char* serves = self.instance.kind[route.kind].serves
        cdef int at
        route.timing_cost = 0 if route.size == 2 else INFINITY
        if route.size == 2 or route.travel >= NEVER:
            return 0
        for at in range(1, route.size - 1):
            if not serves[route.node[at]]:
                return 0
        if not self.timing.two_way:
            position = route.size - 1
        self.reach_ahead(route, position)
        cdef State state = ahead(route, position)
        if state.size and position == route.size - 1:
            route.timing_cost = self.timing.close(state, route.kind, busy)
        elif state.size:
            route.timing_cost = self.complete(
                state, route.node[position], route, position + 1, busy, INFINITY
            )
        return 0

    cdef void settle(self, Route* route) noexcept nogil:
        cdef const VehicleType* kind = self.instance.kind + route.kind
        self.stamps += 1
        route.stamp = self.stamps
        route.overload = self.overload_of(route.kind, route.load, route.travel, route.distance)
        route.cost = 0
        if route.size > 2:
            route.cost = kind.fixed_cost + route.timing_cost
            route.cost += driving_cost(kind, route.travel, route.distance)
        if route.overload > 0:
            route.cost += self.overload_weight * route.overload
        self.count(route, 1)

    cdef double overload_of(
        self, int kind, const double* load, double travel, double distance
    ) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef double excess = max(0.0, travel - vehicle.max_travel)
        excess += max(0.0, distance - vehicle.max_distance)
        return excess + excess_load(self.instance, vehicle, load)

    cdef void bound_times(self, Route* route, int first, int last) noexcept nogil:
        # Positions from `first` up to `last` are new. Beyond them, a wait soon absorbs the change.
        cdef double tolerance = self.instance.tolerance, time
        cdef const double* service = self.instance.kind[route.kind].service
        cdef const Metric* legs = self.instance.kind[route.kind].time
        cdef bint has_traffic = legs.periods != NULL
        cdef int at, node
        if not self.timing.strict:
            for at in range(first, last):
                route.early[at], route.late[at] = 0, NEVER
            return
        time = route.early[first - 1]
        for at in range(first, route.size - 1):
            node = route.node[at]
            if has_traffic:
                time = reached(legs, route.node[at - 1], node, route.leg[at - 1], time, False)
            else:
                time += route.leg[at - 1]
            time = first_start(self.instance.windows[node], time, tolerance)
            time += service[node]
            if at >= last and time == route.early[at]:
                break
            route.early[at] = time
        time = -route.late[last]
        for at in range(last - 1, 0, -1):
            node = route.node[at]
            if has_traffic:
                time = reached(legs, node, route.node[at + 1], route.leg[at], time, True)
                time += service[node]
            else:
                time += service[node] + route.leg[at]
            time = first_start(self.instance.mirrored[node], time, tolerance)
            if at < first and -time == route.late[at]:
                break
            route.late[at] = -time

    cdef int reach_ahead(self, Route* route, int position) except -1 nogil:
        cdef Chain* chain = &route.ahead
        cdef int at, size
        cdef double* out
        expect(0 <= position < route.size)
        for at in range(chain.known, position + 1):
            out = next_link(chain, self.timing.growth)
            size = self.timing.start(route.kind, out) if at == 0 else link(chain, at - 1).size
            if at and size:
                size = self.timing.forward(
                    link(chain, at - 1), route.node[at - 1], route.node[at], out
                )
            add_link(chain, size)
        return 0

    cdef int reach_behind(self, Route* route, int position) except -1 nogil:
        cdef Chain* chain = &route.behind
        cdef int end = route.size - 1, at, size
        cdef double* out
        expect(0 <= position < route.size)
        for at in range(chain.known, end - position + 1):
            out = next_link(chain, self.timing.growth)
            size = self.timing.finish(route.kind, out) if at == 0 else link(chain, at - 1).size
            if at and size:
                size = self.timing.backward(
                    link(chain, at - 1), route.node[end - at], route.node[end - at + 1], out
                )
            add_link(chain, size)
        return 0

    cdef double complete(
        self, State state, int tail, Route* route, int position, double busy, double limit
    ) except? -1 nogil:
        cdef int kind = route.kind, at
        cdef double cost, kept = 1 - self.timing.relief
        if self.timing.two_way:
            self.reach_behind(route, position)
            if not behind(route, position).size:
                return INFINITY
            cost = self.timing.join(
                state, tail, route.node[position], behind(route, position), kind, busy
            )
            if cost >= 0:
                return cost
        cdef bint follows = limit < INFINITY and route.timing_cost < INFINITY
        follows &= not self.timing.two_way
        cdef double gap, lead = busy - route.travel - route.service
        cdef double* out = self.scratch
        cdef State own
        for at in range(position, route.size):
            cost = self.timing.floor(state, kind) if limit < INFINITY else 0
            if follows and at > position:
                self.reach_ahead(route, at - 1)
                own = ahead(route, at - 1)
                if self.timing.earliest(state) == self.timing.earliest(own):
                    # If a wait has wiped out the change, the rest costs what it did.
                    gap = self.timing.gap(state, own, kind, lead)
                    if gap < INFINITY and gap + self.timing.gap(own, state, kind, -lead) <= 0:
                        return route.timing_cost + gap
            if follows and kept and at <= route.ahead.known:
                cost += kept * (route.timing_cost - self.timing.floor(ahead(route, at - 1), kind))
            if cost >= limit:
                return INFINITY
            out = self.scratch + self.timing.width if state.data == self.scratch else self.scratch
            state = state_of(out, self.timing.forward(state, tail, route.node[at], out))
            expect(state.size <= self.timing.width)
            if not state.size:
                return INFINITY
            tail = route.node[at]
        return self.timing.close(state, kind, busy)


include "route_memory.pxi"
