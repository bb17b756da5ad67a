"""Random 2-opt, 2-opt* and or-opt moves, which drop the customers that they make late.

Removing and inserting single customers cannot reverse a long segment, or hand it to another
vehicle. These moves can, and the dropped customers are inserted again like any others.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from cmtw._kernel.instance cimport Instance, VehicleType, leg
from cmtw._kernel.intervals cimport first_start
from cmtw._kernel.routes cimport Route, Routes, position_of
from cmtw._kernel.ruin cimport Ruin
from cmtw._kernel.support cimport Owner, expect, random_below, random_share

cdef enum:
    TRIES = 30
    MOST_SHED = 3
    NEAR = 10               # neighbours that a new leg may lead to


cdef struct Cut:            # between a position and the next
    const Route* route
    int slot
    int at


cdef struct Tail:           # a route, new from a cut to its end
    Cut cut
    int* node
    int count


@cython.final
cdef class SegmentMoves(Owner):
    cdef Ruin ruin          # says where to work
    cdef Routes routes
    cdef Instance instance
    cdef Tail[2] tails
    cdef int tail_count
    cdef double longest     # the most that a move may add to the travel
    cdef int sheddable      # customers that the move may still shed
    cdef double patience    # a customer is shed rather than waited for any longer
    cdef public double leg_time         # of a typical leg
    cdef public double time_per_cost    # the travel that one unit of cost pays for

    def __cinit__(self, Ruin ruin not None):
        self.ruin = ruin
        self.routes = ruin.routes
        self.instance = ruin.routes.instance
        self.tails[0].node = <int*>self.zeros(self.instance.nodes, sizeof(int))
        self.tails[1].node = <int*>self.zeros(self.instance.nodes, sizeof(int))
        self.leg_time = self.time_per_cost = 1

    def move(self, double allowance):
        """Make a move that costs about `allowance` or less. Returns whether one was found.

        The routes must have no changes since their last commit.
        """
        cdef uint64_t* random = &self.routes.random
        cdef Cut one, other
        cdef bint reverse
        cdef int sheddable = random_below(random, MOST_SHED + 1)
        cdef double waiting
        self.patience = INFINITY
        if random_below(random, 2):
            self.patience = 3 * self.leg_time * random_share(random)
        for _ in range(TRIES):
            reverse = random_below(random, 2)
            if not self.pick(&one, &other, reverse):
                continue
            waiting = one.route.timing_cost + (one.slot != other.slot) * other.route.timing_cost
            self.longest = self.time_per_cost * (allowance + self.routes.timing.relief * waiting)
            self.sheddable, self.tail_count = sheddable, 0
            if random_below(random, 2):
                self.or_opt(one, other, reverse)
            elif one.slot != other.slot:
                self.two_opt_star(one, other, reverse)
            else:
                self.two_opt(one, other)
            if self.tail_count and self.fits(self.tails):
                if self.tail_count == 1 or self.fits(self.tails + 1):
                    return bool(self.apply())
        return False

    cdef bint pick(self, Cut* one, Cut* other, bint reverse) noexcept nogil:
        # Two cuts, such that a short leg leads from before `one` to after `other`; or, if
        # `reverse`, to before it.
        cdef uint64_t* random = &self.routes.random
        cdef int count = self.instance.neighbour_count
        if not count or not self.routes.member_count:
            return False
        cdef int customer = self.ruin.any_customer()
        cdef int rank = random_below(random, min(count, <int>NEAR))
        cdef int near = self.instance.neighbours[customer * count + rank]
        one.slot, other.slot = self.routes.slot_of[customer], self.routes.slot_of[near]
        if one.slot < 0 or other.slot < 0:
            return False
        one.route, other.route = self.routes.route[one.slot], self.routes.route[other.slot]
        one.at = position_of(one.route, customer)
        other.at = position_of(other.route, near) - (not reverse)
        cdef int odd = random_below(random, 16)  # a route's ends are nobody's neighbours
        if odd == 0:
            one.at = 0
        elif odd == 1:
            other.at = 0 if reverse else other.route.size - 2
        elif odd == 2:
            one.at, other.at = 0, other.route.size - 2
        elif odd < 9 and reverse:
            one.at -= 1
            other.at -= 1
        return one.slot != other.slot or one.at != other.at

    cdef inline double link(self, Cut one, int first, Cut other, int second) noexcept nogil:
        cdef const VehicleType* kind = self.instance.kind + one.route.kind
        return leg(kind.time, one.route.node[first], other.route.node[second])

    cdef Tail* begin(self, Cut cut) noexcept nogil:
        cdef Tail* new = self.tails + self.tail_count
        self.tail_count += 1
        new.cut, new.count = cut, 0
        return new

    cdef void two_opt(self, Cut one, Cut other) noexcept nogil:
        if one.at > other.at:
            one, other = other, one
        cdef double change = self.link(one, one.at, one, other.at)
        change += self.link(one, one.at + 1, one, other.at + 1)
        if other.at - one.at < 2 or change - cut_leg(one) - cut_leg(other) > self.longest:
            return
        cdef Tail* new = self.begin(one)
        append(new, one.route, one.at + 1, other.at, True)
        append_rest(new, other)

    cdef void two_opt_star(self, Cut one, Cut other, bint reverse) noexcept nogil:
        cdef double change = -cut_leg(one) - cut_leg(other)
        cdef Tail* new
        if reverse:
            change += self.link(one, one.at, other, other.at)
            change += self.link(one, one.at + 1, other, other.at + 1)
        else:
            change += self.link(one, one.at, other, other.at + 1)
            change += self.link(other, other.at, one, one.at + 1)
        if change > self.longest:
            return
        if not reverse:
            append_rest(self.begin(one), other)
            append_rest(self.begin(other), one)
            return
        append(self.begin(one), other.route, 1, other.at, True)
        new = self.begin(other)
        new.cut.at = 0
        append(new, one.route, one.at + 1, one.route.size - 2, True)
        append_rest(new, other)

    cdef void or_opt(self, Cut gap, Cut edge, bint reverse) noexcept nogil:
        # The piece from `edge` onwards, or if `reverse` up to it, moves into `gap`. Its other end
        # is drawn from those that are cheap enough.
        cdef const Route* source = edge.route
        cdef int step = -1 if reverse else 1, near = edge.at + (not reverse)
        cdef int far, chosen = 0, seen = 0
        cdef int stop = 0 if reverse else source.size - 1
        cdef bint within = gap.slot == edge.slot
        if within and (gap.at < edge.at) == reverse:
            stop = gap.at + reverse
        cdef double fixed = self.link(gap, gap.at, edge, near) - cut_leg(gap) - cut_leg(edge)
        cdef double change
        if fixed > self.longest:
            return
        far = near + step
        while (stop - far) * step > 0:
            change = fixed + self.link(edge, far, gap, gap.at + 1) - source.leg[far - reverse]
            change += self.link(edge, near - step, edge, far + step)
            if change <= self.longest:
                seen += 1
                if not random_below(&self.routes.random, seen):
                    chosen = far
            far += step
        if not seen:
            return
        cdef int first = min(near, chosen), last = max(near, chosen)
        cdef Cut before = edge, after = edge
        before.at, after.at = first - 1, last
        cdef Tail* new = self.begin(before if within and gap.at > last else gap)
        if within and gap.at > last:
            append(new, source, last + 1, gap.at, False)
        append(new, source, first, last, reverse)
        if within and gap.at < last:
            append(new, source, gap.at + 1, first - 1, False)
            append_rest(new, after)
        else:
            append_rest(new, gap)
        if not within:
            append_rest(self.begin(before), after)

    cdef bint fits(self, Tail* new) noexcept nogil:
        # Drives the new tail as early as can be, and sheds the customers that are out of step.
        cdef const Route* route = new.cut.route
        cdef const VehicleType* kind = self.instance.kind + route.kind
        cdef double tolerance = self.instance.tolerance
        cdef double closes = route.late[route.size - 1] + tolerance
        cdef double now = route.early[new.cut.at], arrival, start, back, load
        cdef int tail = route.node[new.cut.at], kept = 0, at, head, dimension
        cdef int dimensions = self.instance.dimensions
        for at in range(new.count):
            head = new.node[at]
            arrival = now + leg(kind.time, tail, head)
            start = first_start(self.instance.windows[head], arrival, tolerance)
            back = start + kind.service[head] + leg(kind.time, head, kind.end)
            if back > closes or (start - arrival > self.patience and tail != kind.start):
                self.sheddable -= 1
                if self.sheddable < 0:
                    return False
                continue
            now, tail = start + kind.service[head], head
            new.node[kept] = head
            kept += 1
        new.count = kept
        for dimension in range(dimensions):
            load = 0
            for at in range(1, new.cut.at + 1):
                load += self.instance.demand[route.node[at] * dimensions + dimension]
            for at in range(kept):
                load += self.instance.demand[new.node[at] * dimensions + dimension]
            if load > kind.capacity[dimension]:
                return False
        return True

    cdef int apply(self) except -1 nogil:
        cdef Tail* new
        cdef int at
        for at in range(self.tail_count):
            new = self.tails + at
            self.routes.splice(
                new.cut.slot, new.cut.at + 1, new.cut.route.size - 1, new.node, new.count
            )
        if self.routes.totals.broken:
            self.routes.revert()
            return False
        return True


cdef inline double cut_leg(Cut cut) noexcept nogil:
    return cut.route.leg[cut.at]


cdef inline void append(
    Tail* new, const Route* route, int first, int last, bint reverse
) noexcept nogil:
    cdef int at
    expect(first >= 1)
    expect(last < route.size - 1)
    for at in range(first, last + 1):
        new.node[new.count] = route.node[first + last - at if reverse else at]
        new.count += 1


cdef inline void append_rest(Tail* new, Cut cut) noexcept nogil:
    append(new, cut.route, cut.at + 1, cut.route.size - 2, False)
