"""Passes sequences of customers round two or three routes."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance
from cmtw._kernel.proposals cimport Proposal, MoveEvaluator, append, begin
from cmtw._kernel.routes cimport Route, Routes
from cmtw._kernel.support cimport Owner, random_below


cdef enum:
    MOST_ROUTES = 3
    MOST_STARTS = 48        # tried in one route: adjacent ones, at random in a longer route


cdef struct Member:         # of the ring: it gives a sequence to the next, and takes one
    int slot
    int length              # of the sequence that it gives
    int first               # the first start that is tried
    int starts
    # By its own start and that of the sequence it takes: its new cost, or a lower bound on it.
    double cost[MOST_STARTS][MOST_STARTS]
    char is_exact[MOST_STARTS][MOST_STARTS]


@cython.final
cdef class Shaker(Owner):
    cdef Routes routes
    cdef MoveEvaluator evaluator
    cdef Member ring[MOST_ROUTES]
    cdef Proposal proposal[MOST_ROUTES]
    cdef int size           # of the ring

    def __init__(self, MoveEvaluator evaluator not None):
        cdef int index, longest = evaluator.instance.longest
        self.evaluator = evaluator
        self.routes = evaluator.routes
        for index in range(MOST_ROUTES):
            self.proposal[index].middle = <int*>self.zeros(longest, sizeof(int))

    def closeness(self, int slot, int neighbours):
        """By slot: how many of its customers are among the nearest of those in `slot`."""
        cdef Instance instance = self.routes.instance
        cdef const Route* route = self.route_in(slot)
        cdef const int* near
        cdef int position, rank, other
        arcs = [0] * self.routes.slots
        for position in range(1, route.size - 1):
            near = instance.neighbours + route.node[position] * instance.neighbour_count
            for rank in range(min(neighbours, instance.neighbour_count)):
                other = self.routes.slot_of[near[rank]]
                if other >= 0 and other != slot:
                    arcs[other] += 1
        return arcs

    def rotate(self, slots, lengths, int at_random):
        """Move a sequence from each route into the place of the next route's.

        The first `at_random` sequences are drawn, and the others chosen for the least cost. A
        sequence is cut to the length of its route. Returns whether a move could be driven.
        """
        cdef Member* member
        cdef int index, customers
        cdef int best[MOST_ROUTES]
        cdef double cost
        if not 2 <= len(slots) == len(set(slots)) == len(lengths) <= MOST_ROUTES:
            raise ValueError("a ring is two or three different routes, with a length for each")
        self.evaluator.read_prices()
        self.evaluator.refresh()
        self.size = len(slots)
        for index in range(self.size):
            member = self.ring + index
            member.slot = slots[index]
            customers = self.route_in(member.slot).size - 2
            member.length = max(0, min(lengths[index], customers))
            customers -= member.length - 1
            member.starts = 1 if index < at_random else min(customers, MOST_STARTS)
            member.first = 1 + random_below(&self.routes.random, customers - member.starts + 1)
        with nogil:
            self.bound_costs()
            cost = self.choose(best)
        if cost == INFINITY:
            return False
        for index in range(self.size):
            self.sketch(index, best[index], best[self.giver(index)])
        self.evaluator.adopt(self.proposal, self.size)
        return True

    cdef const Route* route_in(self, int slot) except NULL:
        if not 0 <= slot < self.routes.slots or self.routes.route[slot].size == 2:
            raise ValueError(f"slot {slot} holds no customers")
        return self.routes.route[slot]

    cdef inline int giver(self, int index) noexcept nogil:
        return (index or self.size) - 1

    cdef Proposal* sketch(self, int index, int own, int taken) noexcept nogil:
        cdef const Member* member = self.ring + index
        cdef const Member* giver = self.ring + self.giver(index)
        own += member.first
        taken += giver.first
        begin(self.proposal + index, member.slot, own, own + member.length)
        append(self.proposal + index, self.routes.route[giver.slot], taken, taken + giver.length)
        return self.proposal + index

    cdef void bound_costs(self) noexcept nogil:
        cdef int index, own, taken
        for index in range(self.size):
            for own in range(self.ring[index].starts):
                for taken in range(self.ring[self.giver(index)].starts):
                    self.ring[index].is_exact[own][taken] = False
                    self.ring[index].cost[own][taken] = self.evaluator.measure(
                        self.sketch(index, own, taken), INFINITY
                    )

    cdef double choose(self, int* best) except? -1 nogil:
        cdef double least = INFINITY, cost
        cdef int start[MOST_ROUTES]
        cdef int first, second, third
        for first in range(self.ring[0].starts):
            for second in range(self.ring[1].starts):
                for third in range(self.ring[2].starts if self.size == 3 else 1):
                    start[0], start[1], start[2] = first, second, third
                    cost = self.total(start, least)
                    if cost < least:
                        least = cost
                        best[0], best[1], best[2] = first, second, third
        return least

    cdef inline double total(self, const int* start, double limit) except? -1 nogil:
        """The cost of the new routes, made exact only for as long as it is below `limit`."""
        cdef double total = 0, headroom, cost
        cdef Member* member
        cdef int index, own, taken
        for index in range(self.size):
            total += self.ring[index].cost[start[index]][start[self.giver(index)]]
        for index in range(self.size):
            if total >= limit:
                break
            member, own, taken = self.ring + index, start[index], start[self.giver(index)]
            if not member.is_exact[own][taken]:
                total -= member.cost[own][taken]
                headroom = limit - total
                cost = self.evaluator.cost(self.sketch(index, own, taken), headroom)
                member.is_exact[own][taken] = cost < headroom
                member.cost[own][taken] = min(cost, headroom)
                total += cost
        return total
