"""Prices any operator's templates over the pairs of neighbours."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free
from libc.string cimport memcpy

from cmtw._kernel.instance cimport VehicleType
from cmtw._kernel.proposals cimport Evaluation
from cmtw._kernel.routes cimport Route
from cmtw._kernel.support cimport clock, random_below, resize
from cmtw._kernel.templates cimport Site, extra_driving, fits, is_renaming, locate, sketch

cdef double NOISE = 1e-11       # a smaller share of a cost is a rounding error
cdef int TRIES = 200            # for each random move


@cython.final
cdef class Move:
    """A priced move. It can be applied for as long as its routes stay as they are.

    `tours` are the new customers of `slots`, and `transfers` lists (customer, from, to) for those
    that change slot. A slot below the number of kinds stands for a new route of that kind.
    """

    def __init__(self):
        raise TypeError("moves are made by a Scanner")

    @property
    def change(self):
        return self.candidate.change

    @property
    def operator(self):
        return self.scanner.templates.operators[self.candidate.template.operator]

    def __repr__(self):
        return f"<Move {self.operator.name} of {self.customer}: {self.change:+g}>"


@cython.final
cdef class Scanner(Owner):
    """Local search on `routes`, which others may change between calls.

    A customer is paired with its nearest `neighbours`, with the ends of their routes (of all
    routes if `all_depot_arcs`), and with each kind of unused vehicle if `new_routes`. A move is
    priced only if it would pay with the share `relief` of its routes' timing cost saved.
    When `repairing`, a route costs its overload and lateness, and nothing else.
    """

    def __init__(
        self, Routes routes not None, operators, *, int neighbours=20, bint all_depot_arcs=False,
        bint new_routes=True, double relief=1, Evaluation evaluation=None, bint repairing=False,
    ):
        cdef int side, customers = routes.instance.customers
        self.routes = routes
        self.instance = routes.instance
        self.evaluator = MoveEvaluator(routes, evaluation, repairing)
        self.templates = MoveTemplates(operators)
        self.neighbours = neighbours
        self.all_depot_arcs = all_depot_arcs
        self.new_routes = new_routes
        self.relief = relief
        self.around = <Surroundings*>self.zeros(customers + 1, sizeof(Surroundings))
        stages = len(self.templates.operators) + 1
        self.tested_at = <int64_t*>self.zeros(stages * customers + 1, sizeof(int64_t))
        for side in range(2):
            self.proposal[side].middle = <int*>self.zeros(self.instance.longest, sizeof(int))
            self.former[side] = <int*>self.zeros(self.instance.longest, sizeof(int))

    def __dealloc__(self):
        free(self.seen)
        free(self.slot_changed_at)

    @property
    def neighbours(self):
        return self.granularity

    @neighbours.setter
    def neighbours(self, int count):
        self.granularity = max(0, min(count, self.instance.neighbour_count))

    def descend(self, double seconds=INFINITY, *, bint thorough=True, bint in_order=False):
        """Make improving moves until none is left or time is up, and return their number.

        It looks only at routes that changed since the last descent; unless `thorough`, only at
        customers that have a new leg. With `in_order`, an operator has its turn only when those
        before it find nothing.
        """
        cdef double deadline = clock() + seconds
        cdef int first = 1 if in_order else 0
        cdef int stop = len(self.templates.operators) + 1 if in_order else 1
        cdef int stage = first, made = 0, more
        self.prepare()
        with nogil:
            self.notice(thorough, False)
            while stage < stop and not is_past(deadline):
                more = self.sweep(stage, thorough, deadline)
                made += more
                stage = first if more else stage + 1
        return made

    def settle(self):
        """Take the routes for a local optimum as they are, as after undoing back to one."""
        self.prepare()
        self.notice(False, True)

    def forget(self):
        """Have the next descent look at everything, as after a change of prices or neighbours."""
        cdef int index
        self.now += 1
        for index in range(self.instance.customers):
            self.around[index].changed_at = self.now

    def best(
        self, allow=None, *, double below=INFINITY, slot=None, other=None, double seconds=INFINITY
    ):
        """The move with the least change in cost, even a rise; None if none is less than `below`.

        `allow(move)` may refuse a move, but not change the routes. It is asked only about a move
        that beats the best so far. With `slot`, only moves that change that route count. With
        `other` too, every pair of positions in the two routes is tried, neighbours or not. Without
        either, the scan ends after `seconds` with the best move so far.
        """
        cdef double deadline = clock() + seconds
        cdef int index, first = -1, second = -1
        if slot is not None:
            first = self.known_slot(slot)
            second = -1 if other is None else self.known_slot(other)
        self.prepare()
        self.found.template, self.found.change = NULL, below
        self.allow = allow
        try:
            with nogil:
                if second >= 0:
                    self.scan_routes(first, second)
                    if first != second:
                        self.scan_routes(second, first)
                elif first >= 0:
                    self.scan_into(first)
                else:
                    for index in range(self.routes.member_count):
                        if is_past(deadline):
                            break
                        self.scan_customer(&self.templates.whole, self.routes.members[index], -1)
        finally:
            self.allow = None
        return self.describe(&self.found) if self.found.template else None

    def moves(self):
        """Every move that can be driven, priced."""
        listed = []
        self.best(listed.append)
        return listed

    def price(self, moves):
        """The change in cost of each move, which another scanner of these routes may have found."""
        cdef Move move
        self.prepare()
        changes = []
        for move in moves:
            self.require_current(move)
            self.found.change = INFINITY
            self.consider(move.candidate.template, &move.candidate.pair)
            changes.append(self.found.change)
        return changes

    def apply(self, Move move):
        self.prepare()
        self.require_current(move)
        sketch(move.candidate.template, &move.candidate.pair, self.routes.route, self.proposal)
        self.evaluator.adopt(self.proposal, move.candidate.template.routes)

    def shake(self, int count=1, *, int tries=TRIES):
        """Make `count` random moves that can be driven, and return how many were found."""
        cdef const Menu* menu = &self.templates.whole
        cdef const MoveTemplate* template
        cdef Pair pair
        cdef Site site
        cdef int made = 0, customer, neighbour, between
        cdef int64_t left = <int64_t>count * tries
        self.prepare()
        with nogil:
            while made < count and left > 0 and self.routes.member_count and self.granularity:
                left -= 1
                customer = random_below(&self.routes.random, self.routes.member_count)
                customer = self.routes.members[customer]
                neighbour = self.instance.neighbours[
                    customer * self.instance.neighbour_count
                    + random_below(&self.routes.random, self.granularity)
                ]
                pair.slot[0] = self.routes.slot_of[customer]
                pair.slot[1] = self.routes.slot_of[neighbour]
                between = pair.slot[0] != pair.slot[1]
                if pair.slot[0] < 0 or pair.slot[1] < 0 or not menu.count[between]:
                    continue
                pair.position[0] = self.evaluator.position[customer]
                pair.position[1] = self.evaluator.position[neighbour]
                template = menu.template[between]
                template += random_below(&self.routes.random, menu.count[between])
                locate(&site, &pair, self.routes.route)
                if fits(template, &site):
                    self.found.template, self.found.change = NULL, INFINITY
                    self.consider(template, &pair)
                    if self.found.template:
                        made += self.perform(&self.found, INFINITY)
        return made

    cdef int require_current(self, Move move) except -1:
        cdef int side, slot
        if move is None or move.scanner is None or move.scanner.routes is not self.routes:
            raise ValueError("the move was not found for these routes")
        for side in range(2):
            slot = move.candidate.pair.slot[side]
            if not self.is_open(slot) or self.routes.route[slot].stamp != move.stamp[side]:
                raise ValueError("the routes have changed since the move was found")
        return 0

    cdef int known_slot(self, int slot) except -1:
        if not 0 <= slot < self.routes.slots:
            raise IndexError(f"there is no slot {slot}")
        return slot

    cdef int prepare(self) except -1:
        if self.allow is not None:
            raise RuntimeError("the scanner is in the middle of a scan")
        self.evaluator.read_prices()
        return self.evaluator.refresh()

    cdef int notice(self, bint thorough, bint silently) except -1 nogil:
        """Date what has changed since the routes were last seen."""
        cdef const Route* route
        cdef Surroundings* around
        cdef int slot, position
        if self.routes.slots > self.slots_seen:
            resize(&self.seen, self.routes.slots * sizeof(int64_t))
            resize(&self.slot_changed_at, self.routes.slots * sizeof(int64_t))
            for slot in range(self.slots_seen, self.routes.slots):
                self.seen[slot] = -1
                self.slot_changed_at[slot] = 0
            self.slots_seen = self.routes.slots
        self.now += 1
        for slot in range(self.routes.slots):
            route = self.routes.route[slot]
            if self.seen[slot] == route.stamp:
                continue
            self.seen[slot] = route.stamp
            if not silently:
                self.slot_changed_at[slot] = self.now
                if route.size == 2:
                    self.slot_changed_at[route.kind] = self.now
            for position in range(1, route.size - 1):
                around = self.around + route.node[position]
                if not silently and (
                    thorough
                    or around.previous != route.node[position - 1]
                    or around.next != route.node[position + 1]
                ):
                    around.changed_at = self.now
                around.previous, around.next = route.node[position - 1], route.node[position + 1]
        return 0

    cdef int sweep(self, int stage, bint thorough, double deadline) except -1 nogil:
        """Give each customer its best move. Stage 0 is every operator, and k is the k-th alone."""
        cdef const Menu* menu = self.templates.menu + stage - 1 if stage else &self.templates.whole
        cdef int64_t* tested_at = self.tested_at + <int64_t>stage * self.instance.customers
        cdef int64_t since
        cdef int index, customer, slot, made = 0
        for index in range(self.routes.member_count):
            customer = self.routes.members[index]
            since = tested_at[customer]
            if self.around[customer].changed_at > since:
                since = -1
            elif not thorough or since == self.now:
                continue
            slot = self.routes.slot_of[customer]
            if slot < 0:
                continue
            if is_past(deadline):
                break
            tested_at[customer] = self.now
            self.found.template = NULL
            self.found.change = -NOISE * self.evaluator.standing(slot)
            self.scan_customer(menu, customer, since)
            if self.found.template:
                slot = self.perform(&self.found, 0)
                self.notice(thorough, not slot)
                made += slot
        return made

    cdef int scan_customer(self, const Menu* menu, int customer, int64_t since) except -1 nogil:
        """Pair a customer with everything that changed after `since`, or at all if that is -1."""
        cdef const int* near = self.instance.neighbours + customer * self.instance.neighbour_count
        cdef Pair pair
        cdef int rank, slot, position
        pair.slot[0] = self.routes.slot_of[customer]
        if pair.slot[0] < 0:
            return 0
        pair.position[0] = self.evaluator.position[customer]
        for rank in range(self.granularity):
            slot = pair.slot[1] = self.routes.slot_of[near[rank]]
            if slot < 0 or not menu.count[slot != pair.slot[0]] or (
                self.around[near[rank]].changed_at <= since
            ):
                continue
            position = pair.position[1] = self.evaluator.position[near[rank]]
            self.scan_pair(menu, &pair)
            if not self.all_depot_arcs:
                if position == 1:
                    pair.position[1] = 0
                    self.scan_pair(menu, &pair)
                if position == self.routes.route[slot].size - 2:
                    pair.position[1] = position + 1
                    self.scan_pair(menu, &pair)
        for slot in range(self.routes.slots if self.all_depot_arcs else self.instance.kinds):
            if not menu.count[slot != pair.slot[0]] or not self.is_open(slot) or (
                since >= 0 and self.slot_changed_at[slot] <= since
            ):
                continue
            pair.slot[1], pair.position[1] = slot, 0
            self.scan_pair(menu, &pair)
            pair.position[1] = self.routes.route[slot].size - 1
            self.scan_pair(menu, &pair)
        return 0

    cdef int scan_into(self, int slot) except -1 nogil:
        cdef const int* near
        cdef Pair pair
        cdef int index, customer, rank
        pair.slot[1] = slot
        for index in range(self.routes.member_count):
            customer = self.routes.members[index]
            pair.slot[0] = self.routes.slot_of[customer]
            if pair.slot[0] == slot:
                self.scan_customer(&self.templates.whole, customer, -1)
            elif pair.slot[0] >= 0:
                pair.position[0] = self.evaluator.position[customer]
                near = self.instance.neighbours + customer * self.instance.neighbour_count
                for rank in range(self.granularity):
                    if self.routes.slot_of[near[rank]] == slot:
                        pair.position[1] = self.evaluator.position[near[rank]]
                        self.scan_pair(&self.templates.whole, &pair)
        return 0

    cdef int scan_routes(self, int slot, int other) except -1 nogil:
        cdef Pair pair
        cdef int ours, theirs
        pair.slot[0], pair.slot[1] = slot, other
        if self.is_open(other):
            for ours in range(1, self.routes.route[slot].size - 1):
                for theirs in range(self.routes.route[other].size):
                    pair.position[0], pair.position[1] = ours, theirs
                    self.scan_pair(&self.templates.whole, &pair)
        return 0

    cdef inline bint is_open(self, int slot) noexcept nogil:
        if slot < self.instance.kinds:
            return self.new_routes and self.routes.available[slot] > 0
        return slot < self.routes.slots and self.routes.route[slot].size > 2

    cdef int scan_pair(self, const Menu* menu, const Pair* pair) except -1 nogil:
        """Pass on the templates whose extra driving could be made up for."""
        cdef const Route* ours = self.routes.route[pair.slot[0]]
        cdef const Route* theirs = self.routes.route[pair.slot[1]]
        cdef const VehicleType* kind = self.instance.kind + ours.kind
        cdef const VehicleType* other = self.instance.kind + theirs.kind
        cdef int between = ours != theirs, index
        cdef const MoveTemplate* template
        cdef Site site
        cdef double hope = savings(ours, self.relief, self.evaluator.overload_price)
        cdef bint is_bounded = not self.evaluator.repairing and theirs.size > 2 and (
            kind.travel_cost == other.travel_cost and kind.distance_cost == other.distance_cost
        ) and kind.time == other.time
        if between:
            hope += savings(theirs, self.relief, self.evaluator.overload_price)
        locate(&site, pair, self.routes.route)
        for index in range(menu.count[between]):
            template = menu.template[between] + index
            if fits(template, &site) and (
                not is_bounded
                or (template.swaps_ends and kind != other)
                or extra_driving(template, &site, self.instance, kind) - hope < self.found.change
            ):
                self.consider(template, pair)
        return 0

    cdef int consider(self, const MoveTemplate* template, const Pair* pair) except -1 nogil:
        """Price a move, and keep it in `found` if it is the best so far."""
        cdef double ours = self.evaluator.standing(pair.slot[0]), theirs = 0
        cdef bint is_between = template.routes == 2
        if is_between:
            theirs = self.evaluator.standing(pair.slot[1])
        if ours + theirs == INFINITY:
            return 0
        if not sketch(template, pair, self.routes.route, self.proposal):
            return 0
        # The route with more to gain is the likelier to show that nothing is gained.
        cdef int side = self.evaluator.repairing and theirs > ours
        cdef Proposal* one = self.proposal + side
        cdef Proposal* two = self.proposal + 1 - side
        cdef double limit = ours + theirs + self.found.change
        cdef double first = self.evaluator.measure(one, limit), second = 0
        if first < limit and is_between:
            second = self.evaluator.measure(two, limit - first)
        if first + second < limit:
            first = self.evaluator.outline(one, limit - second)
        if first + second < limit and is_between:
            second = self.evaluator.outline(two, limit - first)
        if first + second < limit:
            first = self.evaluator.price(one, first, limit - second)
        if first + second < limit and is_between:
            second = self.evaluator.price(two, second, limit - first)
        if not first + second < limit:
            return 0
        cdef Candidate candidate
        candidate.template, candidate.pair = template, pair[0]
        candidate.change = first + second - ours - theirs
        if is_between and not template.reverses and (
            is_renaming(self.proposal, self.routes.route)
            and fabs(candidate.change) <= NOISE * (ours + theirs)
        ):
            return 0
        if self.allow is None or self.is_allowed(&candidate):
            self.found = candidate
        return 0

    cdef bint is_allowed(self, const Candidate* candidate) except -1 with gil:
        cdef int64_t version = self.routes.stamps
        answer = self.allow(self.describe(candidate))
        if self.routes.stamps != version or not self.evaluator.is_current():
            raise RuntimeError("the routes were changed in the middle of a scan")
        return bool(answer)

    cdef int perform(self, const Candidate* candidate, double ceiling) except -1 nogil:
        """Make a move, and return 1; or 0, having taken it back, if the change is not below
        `ceiling` after all. A join and a walk can round to different sides of a window's edge."""
        cdef int side, count = candidate.template.routes
        cdef int size[2]
        cdef const Route* route
        cdef double before = 0, after = 0
        sketch(candidate.template, &candidate.pair, self.routes.route, self.proposal)
        for side in range(count):
            route = self.routes.route[candidate.pair.slot[side]]
            before += self.evaluator.standing(candidate.pair.slot[side])
            size[side] = route.size - 2
            memcpy(self.former[side], route.node + 1, size[side] * sizeof(int))
        self.evaluator.adopt(self.proposal, count)
        for side in range(count):
            after += self.evaluator.standing(self.proposal[side].slot)
        if after - before < ceiling:
            return 1
        for side in range(count):
            route = self.routes.route[self.proposal[side].slot]
            self.routes.splice(
                self.proposal[side].slot, 1, route.size - 1, self.former[side], size[side]
            )
        return self.evaluator.refresh()

    cdef Move describe(self, const Candidate* candidate):
        cdef Move move = Move.__new__(Move)
        cdef const Pair* pair = &candidate.pair
        cdef int* nodes = self.evaluator.nodes
        cdef int side, size, position, source
        move.scanner, move.candidate, move.transfers = self, candidate[0], []
        move.customer = self.routes.route[pair.slot[0]].node[pair.position[0]]
        move.neighbour = self.routes.route[pair.slot[1]].node[pair.position[1]]
        for side in range(2):
            move.stamp[side] = self.routes.route[pair.slot[side]].stamp
        sketch(candidate.template, pair, self.routes.route, self.proposal)
        slots, tours = [], []
        for side in range(candidate.template.routes):
            size = self.evaluator.spell(self.proposal + side, nodes)
            slots.append(pair.slot[side])
            tours.append([nodes[position] for position in range(1, size - 1)])
            for position in range(1, size - 1):
                source = self.routes.slot_of[nodes[position]]
                if source != pair.slot[side]:
                    move.transfers.append((nodes[position], source, pair.slot[side]))
        move.slots, move.tours = tuple(slots), tuple(tours)
        return move


cdef inline bint is_past(double deadline) noexcept nogil:
    """Asked for every customer, as on long routes with many windows each takes milliseconds."""
    return deadline < INFINITY and clock() >= deadline


cdef inline double savings(const Route* route, double relief, double price) noexcept nogil:
    """What a route's cost is hoped to fall by, apart from its driving."""
    return relief * route.timing_cost + (price * route.overload if route.overload > 0 else 0)
