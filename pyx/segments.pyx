"""Random 2-opt, 2-opt* and or-opt moves, which drop the customers that they make late.

Removing and inserting single customers cannot reverse a long segment, or hand it to another
vehicle. These moves can, and the dropped customers are inserted again like any others.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from cmtw._kernel.instance cimport Instance, VehicleType, add_demand, excess_load, leg, reached
from cmtw._kernel.intervals cimport first_start
from cmtw._kernel.routes cimport Route, Routes, position_of
from cmtw._kernel.ruin cimport Ruin
from cmtw._kernel.support cimport Owner, random_below, random_share
from cmtw._kernel.tails cimport (
    Cut, Tail, append, append_rest, attach, begin, cut_leg, link, two_opt_star,
)


cdef struct Settings:       # `SegmentSettings` explains them
    int tries, most_dropped, neighbours
    double patient_share, longest_wait, forward_share, two_opt_share, depot_share, backward_share


@cython.final
cdef class SegmentMoves(Owner):
    cdef Ruin ruin          # says where to work
    cdef Routes routes
    cdef Instance instance
    cdef Settings settings
    cdef Tail* tails        # the ruin's two
    cdef double* load
    cdef double longest     # the most that a move may add to the travel
    cdef int droppable      # customers that the move may still drop
    cdef double patience    # a customer is dropped rather than waited for any longer
    cdef public double leg_time         # of a typical leg
    cdef public double time_per_cost    # the travel that one unit of cost pays for

    def __cinit__(self, Ruin ruin not None, Settings settings):
        self.ruin, self.settings, self.tails = ruin, settings, ruin.tails
        self.routes = ruin.routes
        self.instance = ruin.routes.instance
        self.load = <double*>self.zeros(self.instance.dimensions, sizeof(double))
        self.leg_time = self.time_per_cost = 1

    def move(self, double allowance):
        """Make a move that costs about `allowance` or less. Returns whether one was found.

        The routes must have no changes since their last commit.
        """
        cdef uint64_t* random = &self.routes.random
        cdef Cut one, other
        cdef bint reverse
        cdef int droppable = random_below(random, self.settings.most_dropped + 1), count, at
        cdef double waiting
        self.patience = INFINITY
        if random_share(random) >= self.settings.patient_share:
            self.patience = self.settings.longest_wait * self.leg_time * random_share(random)
        for _ in range(self.settings.tries):
            reverse = random_share(random) >= self.settings.forward_share
            if not self.pick(&one, &other, reverse):
                continue
            waiting = one.route.timing_cost + (one.slot != other.slot) * other.route.timing_cost
            self.longest = self.time_per_cost * (allowance + self.routes.timing.relief * waiting)
            self.droppable = droppable
            if random_share(random) >= self.settings.two_opt_share:
                count = self.or_opt(one, other, reverse)
            elif one.slot != other.slot:
                count = two_opt_star(self.instance, self.tails, one, other, reverse, self.longest)
            else:
                count = self.two_opt(one, other)
            if count and self.fits(self.tails) and (count == 1 or self.fits(self.tails + 1)):
                attach(self.routes, self.tails, count)
                for at in range(count if self.routes.totals.broken else 0):
                    self.droppable -= self.routes.prune(self.tails[at].cut.slot) // 2
                if not self.routes.totals.broken and self.droppable >= 0:
                    return True
                self.routes.revert()
                break
        return False

    cdef bint pick(self, Cut* one, Cut* other, bint reverse) noexcept nogil:
        # Two cuts, such that a short leg leads from before `one` to after `other`; or, if
        # `reverse`, to before it.
        cdef uint64_t* random = &self.routes.random
        cdef int count = self.instance.neighbour_count
        if not count or not self.routes.member_count:
            return False
        cdef int customer = self.ruin.any_customer()
        cdef int rank = random_below(random, min(count, self.settings.neighbours))
        cdef int near = self.instance.neighbours[customer * count + rank]
        one.slot, other.slot = self.routes.slot_of[customer], self.routes.slot_of[near]
        if one.slot < 0 or other.slot < 0:
            return False
        one.route, other.route = self.routes.route[one.slot], self.routes.route[other.slot]
        one.at = position_of(one.route, customer)
        other.at = position_of(other.route, near) - (not reverse)
        cdef double draw = random_share(random), depot = self.settings.depot_share
        if draw < depot:  # a route's ends are nobody's neighbours
            one.at = 0
        elif draw < 2 * depot:
            other.at = 0 if reverse else other.route.size - 2
        elif draw < 3 * depot:
            one.at, other.at = 0, other.route.size - 2
        elif draw < 3 * depot + self.settings.backward_share and reverse:
            one.at -= 1
            other.at -= 1
        return one.slot != other.slot or one.at != other.at

    cdef int two_opt(self, Cut one, Cut other) noexcept nogil:
        # Each move returns how many tails it wrote.
        if one.at > other.at:
            one, other = other, one
        cdef double change = link(self.instance, one, one.at, one, other.at)
        change += link(self.instance, one, one.at + 1, one, other.at + 1)
        if other.at - one.at < 2 or change - cut_leg(one) - cut_leg(other) > self.longest:
            return 0
        append(begin(self.tails, one), one.route, one.at + 1, other.at, True)
        append_rest(self.tails, other)
        return 1

    cdef int or_opt(self, Cut gap, Cut edge, bint reverse) noexcept nogil:
        # The piece from `edge` onwards, or if `reverse` up to it, moves into `gap`. Its other end
        # is drawn from those that are cheap enough.
        cdef const Route* source = edge.route
        cdef int step = -1 if reverse else 1, near = edge.at + (not reverse)
        cdef int far, chosen = 0, seen = 0
        cdef int stop = 0 if reverse else source.size - 1
        cdef bint within = gap.slot == edge.slot
        if within and (gap.at < edge.at) == reverse:
            stop = gap.at + reverse
        cdef double fixed = link(self.instance, gap, gap.at, edge, near)
        fixed = fixed - cut_leg(gap) - cut_leg(edge)
        cdef double change
        if fixed > self.longest:
            return 0
        far = near + step
        while (stop - far) * step > 0:
            change = fixed + link(self.instance, edge, far, gap, gap.at + 1)
            change -= source.leg[far - reverse]
            change += link(self.instance, edge, near - step, edge, far + step)
            if change <= self.longest:
                seen += 1
                if not random_below(&self.routes.random, seen):
                    chosen = far
            far += step
        if not seen:
            return 0
        cdef int first = min(near, chosen), last = max(near, chosen)
        cdef Cut before = edge, after = edge
        before.at, after.at = first - 1, last
        cdef Tail* new = begin(self.tails, before if within and gap.at > last else gap)
        if within and gap.at > last:
            append(new, source, last + 1, gap.at, False)
        append(new, source, first, last, reverse)
        if within and gap.at < last:
            append(new, source, gap.at + 1, first - 1, False)
            append_rest(new, after)
        else:
            append_rest(new, gap)
        if not within:
            append_rest(begin(self.tails + 1, before), after)
        return 2 - within

    cdef bint fits(self, Tail* new) noexcept nogil:
        # Drives the new tail as early as can be, and drops the customers that do not fit.
        cdef const Route* route = new.cut.route
        cdef const VehicleType* kind = self.instance.kind + route.kind
        cdef double tolerance = self.instance.tolerance
        cdef double closes = route.late[route.size - 1] + tolerance
        cdef double now = route.early[new.cut.at], arrival, start, back
        cdef int tail = route.node[new.cut.at], kept = 0, at, head
        for at in range(new.count):
            head = new.node[at]
            arrival = leg(kind.time, tail, head)
            if kind.time.periods:
                arrival = reached(kind.time, tail, head, arrival, now, False)
            else:
                arrival += now
            start = first_start(self.instance.windows[head], arrival, tolerance)
            back = start + kind.service[head] + leg(kind.time, head, kind.end)
            if back > closes or (start - arrival > self.patience and tail != kind.start):
                self.droppable -= 1
                if self.droppable < 0:
                    return False
                continue
            now, tail = start + kind.service[head], head
            new.node[kept] = head
            kept += 1
        new.count = kept
        memset(self.load, 0, self.instance.dimensions * sizeof(double))
        for at in range(1, new.cut.at + 1):
            add_demand(self.instance, self.load, self.load, route.node[at])
        for at in range(kept):
            add_demand(self.instance, self.load, self.load, new.node[at])
        return not excess_load(self.instance, kind, self.load)
