"""Finds room for a customer in the routes that are in use, if need be by ejecting others."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from cmtw._kernel.instance cimport Instance, VehicleType, add_demand, excess_load, leg
from cmtw._kernel.proposals cimport (
    Mark, MoveEvaluator, Proposal, begin, latest_start, start_of_service,
)
from cmtw._kernel.routes cimport ABSENT, Route, Routes
from cmtw._kernel.support cimport Owner, random_below

cdef int64_t NONE_YET = 1LL << 62


def place(MoveEvaluator evaluator not None, int customer):
    """Insert an absent customer where the evaluator finds it cheapest, on a vehicle in use.

    Returns whether there was a place.
    """
    cdef Routes routes = evaluator.routes
    cdef Proposal proposal, best
    cdef double cost, old, least = INFINITY
    cdef int slot, position
    require_absent(routes, customer)
    evaluator.read_prices()
    evaluator.refresh()
    proposal.middle = &customer
    for slot in range(routes.slots):
        old = evaluator.standing(slot)
        if routes.route[slot].size == 2 or old == INFINITY:
            continue
        for position in range(1, routes.route[slot].size):
            begin(&proposal, slot, position, position)
            proposal.count = 1
            cost = evaluator.cost(&proposal, old + least)
            if cost < INFINITY:
                best, least = proposal, cost - old
    if least < INFINITY:
        evaluator.adopt(&best, 1)
    return least < INFINITY


cdef int require_absent(Routes routes, int customer) except -1:
    routes.instance.require_customer(customer)
    if routes.slot_of[customer] != ABSENT:
        raise ValueError(f"customer {customer} is not absent")
    return 0


@cython.final
cdef class Ejector(Owner):
    """Inserts a customer in place of a few others, those that have been easiest to place.

    Of equally easy ejections it takes the cheapest. One search takes at most `effort` steps,
    which only long routes use up.
    """

    cdef Routes routes
    cdef Instance instance
    cdef MoveEvaluator evaluator
    cdef int64_t effort
    cdef int* difficulty    # by customer: 1, and 1 more for each time that it found no room
    # The route being searched, with the newcomer in it.
    cdef int slot
    cdef int newcomer       # its position
    cdef int size
    cdef const VehicleType* kind
    cdef int last           # the last position worth ejecting
    cdef int64_t easiest    # the least difficulty in it
    cdef int* node
    cdef double* latest     # by position: no later arrival is in time for all the rest
    cdef double* load       # by dimension; then the same less the ejected
    cdef int* ejected       # positions, rising
    cdef int depth          # how many may be ejected in this round
    cdef int64_t steps      # left
    cdef Proposal proposal
    # The best ejection so far.
    cdef Proposal best
    cdef int64_t least      # its summed difficulty
    cdef double change      # of the cost, which breaks ties

    def __init__(self, MoveEvaluator evaluator not None, int64_t effort):
        self.evaluator = evaluator
        self.routes = evaluator.routes
        self.instance = evaluator.instance
        cdef int allocated = self.instance.customers + 2
        self.effort = effort
        self.difficulty = <int*>self.zeros(allocated, sizeof(int))
        self.node = <int*>self.zeros(allocated, sizeof(int))
        self.latest = <double*>self.zeros(allocated, sizeof(double))
        self.load = <double*>self.zeros(2 * self.instance.dimensions, sizeof(double))
        self.ejected = <int*>self.zeros(allocated, sizeof(int))
        self.proposal.middle = <int*>self.zeros(allocated, sizeof(int))
        self.best.middle = <int*>self.zeros(allocated, sizeof(int))
        cdef int customer
        for customer in range(self.instance.customers):
            self.difficulty[customer] = 1

    def insert(self, int customer, int most=3):
        """Insert an absent customer, and return up to `most` ejected; None if nothing helps."""
        cdef const Route* route
        cdef int turn, first, position
        require_absent(self.routes, customer)
        self.evaluator.read_prices()
        self.evaluator.refresh()
        self.difficulty[customer] += 1
        self.least, self.steps = NONE_YET, self.effort
        with nogil:
            first = random_below(&self.routes.random, self.routes.slots)
            # A short ejection is quickly found, and bounds the search for the longer ones.
            self.depth = 1
            while self.depth <= min(most, self.least, self.instance.customers):
                for turn in range(self.routes.slots):
                    self.search_route((first + turn) % self.routes.slots, customer)
                self.depth += 1
        if self.least == NONE_YET:
            return None
        route = self.routes.route[self.best.slot]
        replaced = [route.node[position] for position in range(self.best.kept, self.best.rest)]
        self.evaluator.adopt(&self.best, 1)
        return [other for other in replaced if self.routes.slot_of[other] < 0]

    cdef int search_route(self, int slot, int customer) except -1 nogil:
        cdef const Route* route = self.routes.route[slot]
        cdef int turn, position, start
        self.kind = self.instance.kind + route.kind
        if route.size - 2 < self.depth or not self.kind.serves[customer]:
            return 0
        self.easiest = NONE_YET
        for position in range(1, route.size - 1):
            self.easiest = min(self.easiest, self.difficulty[route.node[position]])
        add_demand(self.instance, self.load, route.load, customer)
        self.slot, self.size = slot, route.size + 1
        start = random_below(&self.routes.random, route.size - 1)
        for turn in range(route.size - 1):
            if self.steps <= 0 or self.depth * self.easiest > self.least:
                break
            self.search_position(customer, 1 + (start + turn) % (route.size - 1))
        return 0

    cdef int search_position(self, int customer, int newcomer) except -1 nogil:
        cdef const Route* route = self.routes.route[self.slot]
        cdef const Mark* marks = self.evaluator.profile[self.slot].at
        cdef int64_t hardest = self.least - (self.depth - 1) * self.easiest
        cdef int position, first = newcomer, candidates = 0
        cdef double deadline
        self.newcomer = newcomer
        for position in range(1, route.size - 1):
            if self.difficulty[route.node[position]] <= hardest:
                candidates += 1
                first = min(first, position)
                self.last = position + (position >= newcomer)
        if candidates < self.depth:
            return 0
        for position in range(first - 1, route.size):
            self.node[position + (position >= newcomer)] = route.node[position]
            self.latest[position + 1] = marks[position].latest
        self.node[newcomer] = customer
        for position in range(newcomer, first, -1):
            deadline = (
                self.latest[position + 1]
                - leg(self.kind.time, self.node[position], self.node[position + 1])
                - self.kind.service[self.node[position]]
            )
            self.latest[position] = latest_start(
                self.instance.windows[self.node[position]], deadline, self.instance.tolerance
            )
        self.steps -= route.size
        return self.search(first, self.node[first - 1], marks[first - 1].leave, 0, 0)

    cdef int search(
        self, int first, int tail, double leave, int count, int64_t difficulty
    ) except -1 nogil:
        """Having ejected `count` customers and left `tail`, eject the next from `first` on."""
        cdef double arrival, lateness = 0
        cdef int64_t more
        cdef int position, head, owed = self.depth - count - 1
        for position in range(first, self.last + 1 - owed):
            self.steps -= 1
            head = self.node[position]
            more = difficulty + self.difficulty[head]
            if position != self.newcomer and more + owed * self.easiest <= self.least:
                self.ejected[count] = position
                if owed:
                    self.search(position + 1, tail, leave, count + 1, more)
                else:
                    arrival = leave + leg(self.kind.time, tail, self.node[position + 1])
                    if arrival <= self.latest[position + 1] and self.is_light_enough():
                        self.verify(more)
            arrival = leave + leg(self.kind.time, tail, head)
            leave = self.kind.service[head] + start_of_service(
                self.instance.windows[head], arrival, self.instance.tolerance, &lateness
            )
            if lateness or self.steps < 0:
                break
            tail = head
        return 0

    cdef inline bint is_light_enough(self) noexcept nogil:
        cdef int dimensions = self.instance.dimensions, dimension, index
        cdef double* left = self.load + dimensions
        for dimension in range(dimensions):
            left[dimension] = self.load[dimension]
            for index in range(self.depth):
                left[dimension] -= self.instance.demand[
                    self.node[self.ejected[index]] * dimensions + dimension
                ]
        return not excess_load(self.instance, self.kind, left)

    cdef int verify(self, int64_t difficulty) except -1 nogil:
        """Earliest times and loads allow this ejection; keep it if the timing model does too."""
        cdef int first = min(self.ejected[0], self.newcomer), position, index = 0
        cdef int last = max(self.ejected[self.depth - 1], self.newcomer)
        begin(&self.proposal, self.slot, first, last)
        for position in range(first, last + 1):
            if index < self.depth and position == self.ejected[index]:
                index += 1
            else:
                self.proposal.middle[self.proposal.count] = self.node[position]
                self.proposal.count += 1
        self.steps -= 4 * (last - first + 2)
        cdef double old = self.evaluator.standing(self.slot)
        cdef double limit = old + self.change if difficulty == self.least else INFINITY
        cdef double cost = self.evaluator.cost(&self.proposal, limit)
        if cost < INFINITY:
            self.best, self.proposal = self.proposal, self.best
            self.least, self.change = difficulty, cost - old
        return 0


def demands(Routes routes not None):
    """What the served customers ask for, and what one vehicle of each kind offers.

    Both are lists by dimension, with working time as the last.
    """
    cdef Instance instance = routes.instance
    cdef int dimensions = instance.dimensions, dimension, customer, kind
    asked = [0.0] * (dimensions + 1)
    for customer in range(instance.customers):
        if routes.slot_of[customer] >= 0:
            for dimension in range(dimensions):
                asked[dimension] += instance.demand[customer * dimensions + dimension]
            asked[dimensions] += instance.service[customer]
    offered = []
    for kind in range(instance.kinds):
        shift = instance.windows[instance.kind[kind].start].at[0]
        hours = min(shift.close - shift.open, instance.kind[kind].max_duration)
        capacity = [instance.kind[kind].capacity[dimension] for dimension in range(dimensions)]
        offered.append([*capacity, hours])
    return asked, offered
