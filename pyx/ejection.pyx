"""Finds room for a customer in the routes that are in use, if need be by ejecting others."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cmtw._kernel.drafts cimport Draft, Pricer, begin, latest_start, start_of_service
from cmtw._kernel.instance cimport Instance, leg
from cmtw._kernel.routes cimport Route, Routes
from cmtw._kernel.support cimport Owner, random_below


def place(Pricer pricer not None, int customer, *, bint at_random=False):
    """Insert an absent customer where the pricer finds it cheapest, or anywhere that it fits.

    No vehicle is brought into use. Returns whether there was a place.
    """
    cdef Routes routes = pricer.routes
    cdef Draft draft, best
    cdef double cost, old, least = INFINITY
    cdef int slot, position, places = 0
    require_absent(routes, customer)
    pricer.read_prices()
    pricer.refresh()
    draft.middle = &customer
    for slot in range(routes.slots):
        old = pricer.standing(slot)
        if routes.route[slot].size == 2 or old == INFINITY:
            continue
        for position in range(1, routes.route[slot].size):
            begin(&draft, slot, position, position)
            draft.count = 1
            cost = pricer.cost(&draft, old + least)
            if cost < INFINITY:
                places += 1
                if not at_random:
                    best, least = draft, cost - old
                elif not random_below(&routes.random, places):
                    best = draft
    if places:
        pricer.adopt(&best, 1)
    return places > 0


cdef int require_absent(Routes routes, int customer) except -1:
    routes.instance.require_customer(customer)
    if routes.slot_of[customer] != -1:
        raise ValueError(f"customer {customer} is not absent")
    return 0


@cython.final
cdef class Ejector(Owner):
    """Inserts a customer in place of up to `most` others, those that have been easiest to place.

    One search takes at most `effort` steps, which only long routes use up.
    """

    cdef Routes routes
    cdef Instance instance
    cdef Pricer pricer
    cdef int most
    cdef int64_t effort
    cdef int* difficulty    # by customer: 1, and 1 more for each time that it found no room
    # The route being searched, with the newcomer in it.
    cdef int slot
    cdef int newcomer       # its position
    cdef int size
    cdef int* node
    cdef double* latest     # by position: no later arrival is in time for all the rest
    cdef double* excess     # by dimension: the load that must go
    cdef int* ejected       # positions, rising
    cdef int depth          # how many may be ejected in this round
    cdef int64_t steps      # left
    cdef Draft draft
    # The best ejection so far.
    cdef Draft best
    cdef int64_t least      # its summed difficulty

    def __init__(self, Pricer pricer not None, int most=3, int64_t effort=200_000):
        self.pricer = pricer
        self.routes = pricer.routes
        self.instance = pricer.instance
        cdef int room = self.instance.customers + 2
        self.most = max(0, min(most, room))
        self.effort = effort
        self.difficulty = <int*>self.zeros(room, sizeof(int))
        self.node = <int*>self.zeros(room, sizeof(int))
        self.latest = <double*>self.zeros(room, sizeof(double))
        self.excess = <double*>self.zeros(self.instance.dimensions, sizeof(double))
        self.ejected = <int*>self.zeros(room, sizeof(int))
        self.draft.middle = <int*>self.zeros(room, sizeof(int))
        self.best.middle = <int*>self.zeros(room, sizeof(int))
        self.reset()

    def reset(self):
        """Forget which customers were hard to place."""
        cdef int customer
        for customer in range(self.instance.customers):
            self.difficulty[customer] = 1

    def insert(self, int customer):
        """Insert an absent customer, and return those ejected; None if nothing makes room."""
        cdef const Route* route
        cdef int turn, first, position
        require_absent(self.routes, customer)
        self.pricer.read_prices()
        self.pricer.refresh()
        self.difficulty[customer] += 1
        self.least, self.steps = NONE_YET, self.effort
        with nogil:
            first = random_below(&self.routes.random, self.routes.slots)
            # A short ejection is quickly found, and bounds the search for the longer ones.
            self.depth = 1
            while self.depth <= self.most and self.depth < self.least:
                for turn in range(self.routes.slots):
                    self.search_route((first + turn) % self.routes.slots, customer)
                self.depth += 1
        if self.least == NONE_YET:
            return None
        route = self.routes.route[self.best.slot]
        replaced = [route.node[position] for position in range(self.best.kept, self.best.rest)]
        self.pricer.adopt(&self.best, 1)
        return [other for other in replaced if self.routes.slot_of[other] < 0]

    cdef int search_route(self, int slot, int customer) except -1 nogil:
        cdef const Route* route = self.routes.route[slot]
        cdef int dimensions = self.instance.dimensions, dimension, turn, position, first
        cdef double deadline
        if route.size == 2 or not self.instance.kind[route.kind].serves[customer]:
            return 0
        for dimension in range(dimensions):
            self.excess[dimension] = (
                route.load[dimension]
                + self.instance.demand[customer * dimensions + dimension]
                - self.instance.kind[route.kind].capacity[dimension]
            )
        self.slot, self.size = slot, route.size + 1
        first = random_below(&self.routes.random, route.size - 1)
        for turn in range(route.size - 1):
            if self.steps <= 0 or self.depth >= self.least:
                break
            self.newcomer = position = 1 + (first + turn) % (route.size - 1)
            memcpy(self.node, route.node, position * sizeof(int))
            self.node[position] = customer
            memcpy(
                self.node + position + 1,
                route.node + position,
                (route.size - position) * sizeof(int),
            )
            for position in range(self.newcomer, route.size):
                self.latest[position + 1] = self.pricer.profile[slot].at[position].latest
            for position in range(self.newcomer, 0, -1):
                deadline = (
                    self.latest[position + 1]
                    - leg(&self.instance.time, self.node[position], self.node[position + 1])
                    - self.instance.service[self.node[position]]
                )
                self.latest[position] = latest_start(
                    self.instance.windows[self.node[position]], deadline, self.instance.tolerance
                )
            self.search(1, self.node[0], self.pricer.profile[slot].at[0].leave, 0, 0)
        return 0

    cdef int search(
        self, int first, int tail, double leave, int count, int64_t difficulty
    ) except -1 nogil:
        """Having ejected `count` customers and left `tail`, eject the next from `first` on."""
        cdef double arrival, lateness = 0
        cdef int64_t more
        cdef int position, head, owed = self.depth - count - 1
        for position in range(first, self.size - 1):
            self.steps -= 1
            if self.steps < 0 or difficulty + 1 + owed >= self.least:
                break
            head = self.node[position]
            more = difficulty + self.difficulty[head]
            if position != self.newcomer and more + owed < self.least:
                self.ejected[count] = position
                if owed:
                    self.search(position + 1, tail, leave, count + 1, more)
                else:
                    arrival = leave + leg(&self.instance.time, tail, self.node[position + 1])
                    if arrival <= self.latest[position + 1] and self.is_light_enough():
                        self.verify(more)
            arrival = leave + leg(&self.instance.time, tail, head)
            leave = self.instance.service[head] + start_of_service(
                self.instance.windows[head], arrival, self.instance.tolerance, &lateness
            )
            if lateness:
                break
            tail = head
        return 0

    cdef inline bint is_light_enough(self) noexcept nogil:
        cdef int dimensions = self.instance.dimensions, dimension, index
        cdef double excess
        for dimension in range(dimensions):
            excess = self.excess[dimension]
            for index in range(self.depth):
                excess -= self.instance.demand[
                    self.node[self.ejected[index]] * dimensions + dimension
                ]
            if excess > 0:
                return False
        return True

    cdef int verify(self, int64_t difficulty) except -1 nogil:
        """Earliest times and loads allow this ejection; keep it if the timing model does too."""
        cdef int first = min(self.ejected[0], self.newcomer), position, index = 0
        cdef int last = max(self.ejected[self.depth - 1], self.newcomer)
        begin(&self.draft, self.slot, first, last)
        for position in range(first, last + 1):
            if index < self.depth and position == self.ejected[index]:
                index += 1
            else:
                self.draft.middle[self.draft.count] = self.node[position]
                self.draft.count += 1
        self.steps -= 4 * (self.size - first)
        if self.pricer.cost(&self.draft, INFINITY) < INFINITY:
            self.best, self.draft = self.draft, self.best
            self.least = difficulty
        return 0


cdef int64_t NONE_YET = 1LL << 62


def demands(Routes routes not None):
    """What the served customers ask for, and what one vehicle of each kind offers.

    Both are lists by dimension, with time as the last: a customer takes at least its service and
    its shortest leg in.
    """
    cdef Instance instance = routes.instance
    cdef int dimensions = instance.dimensions, dimension, customer, other, kind
    cdef double shortest
    asked = [0.0] * (dimensions + 1)
    for customer in range(instance.customers):
        if routes.slot_of[customer] >= 0:
            for dimension in range(dimensions):
                asked[dimension] += instance.demand[customer * dimensions + dimension]
            shortest = INFINITY
            for other in range(instance.nodes):
                if other != customer:
                    shortest = min(shortest, leg(&instance.time, other, customer))
            asked[dimensions] += instance.service[customer] + shortest
    offered = []
    for kind in range(instance.kinds):
        shift = instance.windows[instance.kind[kind].start].at[0]
        hours = min(shift.close - shift.open, instance.kind[kind].max_duration)
        capacity = [instance.kind[kind].capacity[dimension] for dimension in range(dimensions)]
        offered.append([*capacity, hours])
    return asked, offered
