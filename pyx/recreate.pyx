"""The recreate step of SISR (Christiaens and Vanden Berghe, 2020): greedy insertion with blinks."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from cmtw._kernel.instance cimport is_delivery
from cmtw._kernel.routes cimport ABSENT, Route, ahead
from cmtw._kernel.support cimport NEVER, random_below, random_share
from cmtw._kernel.timing cimport State, state_of


cdef class Recreate(Owner):
    def __cinit__(self, Routes routes not None, orders, *_, **__):
        self.routes = routes
        self.instance = routes.instance
        self.insertion = Insertion(routes)
        cdef int customers = self.instance.customers
        self.orders = len(orders)
        if not self.orders:
            raise ValueError("at least one order is needed")
        self.keys = self.doubles(orders, self.orders * customers)
        self.pool = <int*>self.zeros(customers, sizeof(int))
        self.pooled = <long long*>self.zeros(customers, sizeof(long long))
        self.penalty = <double*>self.zeros(customers, sizeof(double))
        self.penalty_growth = 1
        self.most_vehicles = customers
        self.chain = <int*>self.zeros(customers, sizeof(int))
        self.states = <double*>self.zeros(2 * routes.timing.width, sizeof(double))

    def insert(self, customers, bint eager=False):
        """Insert these customers in this order, leaving out those that do not fit or, unless
        `eager`, do not pay."""
        cdef int customer
        self.insertion.blink = 0
        for customer in customers:
            self.instance.require_customer(customer)
            if self.routes.slot_of[customer] == ABSENT:
                with nogil:
                    self.place(customer, INFINITY if eager else prize_of(self.instance, customer))

    def within(self, double allowance):
        """Insert what was removed. Returns whether fewer customers are missing than at the last
        commit, or as many at a cost less than `allowance` higher."""
        self.fill_pool()
        return bool(self.refill(self.routes.committed.cost + allowance, False))

    def within_penalties(self, double allowance):
        """Like `within`, but a required customer may stay out at a growing unassigned penalty.

        Penalties work as Lagrange multipliers: they end up highest for those hardest to serve.
        """
        cdef double limit = self.routes.committed.cost + allowance
        cdef int at, customer
        self.fill_pool()
        self.iteration += 1
        for at in range(self.routes.journal_size):
            self.pooled[self.routes.journal[at].customer] = self.iteration
        for at in range(self.pool_size):
            customer = self.pool[at]
            if self.pooled[customer] != self.iteration and self.instance.prize[customer] >= NEVER:
                self.penalty[customer] *= self.penalty_growth
                limit += self.penalty[customer]
        return bool(self.refill(limit, True))

    def scale_penalties(self, double factor, double least, double most):
        cdef int customer
        for customer in range(self.instance.customers):
            self.penalty[customer] = min(
                max(least * ends(self.instance, customer), self.penalty[customer] * factor), most
            )

    cdef int refill(self, double limit, bint penalised) except -1 nogil:
        # Gives up as soon as the limit is out of reach if no insertion saves travel.
        cdef uint64_t* random = &self.routes.random
        cdef bint small = self.settings.is_small
        cdef int allowed = self.routes.committed.missing, at, customer
        cdef int spare = allowed - self.routes.totals.missing
        cdef double prize, most, headroom = INFINITY, prizes = 0
        for at in range(self.pool_size):
            prize = prize_of(self.instance, self.pool[at])
            prizes += prize if prize < NEVER else 0
            spare += ends(self.instance, self.pool[at]) * (prize >= NEVER)
        cdef bint venturing = self.venturing
        cdef double share = self.settings.chain_share
        if penalised:
            share = self.settings.penalised_chain_share
        cdef bint bridging = small or (allowed and random_share(random) < share)

        for at in range(self.pool_size):
            customer = self.pool[at]
            prize = prize_of(self.instance, customer)
            prizes -= prize if prize < NEVER else 0
            if self.routes.slot_of[customer] != ABSENT:
                continue
            if venturing and (at == 0 or prize < NEVER):
                share = self.settings.single_venture_share
                venturing = prize >= NEVER and random_share(random) >= share
                if self.venture(customer):
                    continue
            if prize < NEVER:
                self.place(customer, prize)
                continue
            if not small and (penalised or not allowed):
                headroom = limit - self.routes.totals.cost + prizes
                headroom += self.routes.timing.relief * touched_timing(self.routes)
            most = min(headroom, self.penalty[customer]) if penalised else headroom
            if self.place(customer, most):
                continue
            if bridging and self.bridge(customer):
                continue
            if penalised:
                if headroom <= self.penalty[customer]:
                    return False
                limit -= self.penalty[customer]
            else:
                spare -= ends(self.instance, customer)
                if spare < 0 and not small:
                    return False
        if self.routes.totals.broken:
            return False
        if not penalised and self.routes.totals.missing != allowed:
            return self.routes.totals.missing < allowed
        return self.routes.totals.cost < limit

    cdef bint may_open(self, int kind) noexcept nogil:
        return self.routes.available[kind] > 0 and self.routes.totals.vehicles < self.most_vehicles

    cdef void fill_pool(self) noexcept nogil:
        cdef uint64_t* random = &self.routes.random
        cdef int count = self.instance.neighbour_count, at, enough
        cdef const int* near
        self.iteration += 1
        self.pool_size = 0
        for at in range(self.routes.journal_size):
            self.add_to_pool(self.routes.journal[at].customer)
        self.venturing = random_share(random) < self.settings.venture_share
        enough = self.pool_size + self.settings.long_absent
        if self.venturing and random_share(random) < self.settings.wide_venture_share:
            enough += count  # a new route may need many prizes to pay for it
        if self.routes.absent_count <= enough:
            for at in range(self.routes.absent_count):
                self.add_to_pool(self.routes.absent[at])
        else:
            self.add_to_pool(self.routes.absent[random_below(random, self.routes.absent_count)])
            near = self.instance.neighbours
            near += self.pool[random_below(random, self.pool_size)] * count
            for at in range(count):
                if self.pool_size < enough:
                    self.add_to_pool(near[at])
            self.add_to_pool(self.routes.absent[random_below(random, self.routes.absent_count)])
        self.sort_pool()
        self.insertion.blink = self.settings.blink_share
        if self.settings.is_small and random_share(random) < self.settings.wild_share:
            self.insertion.blink = self.settings.wild_blink_share

    cdef void add_to_pool(self, int customer) noexcept nogil:
        if is_delivery(self.instance, customer):  # Its pickup stands for both.
            customer = self.instance.partner[customer]
        if self.routes.slot_of[customer] != ABSENT or self.pooled[customer] == self.iteration:
            return
        self.pooled[customer] = self.iteration
        cdef int at = random_below(&self.routes.random, self.pool_size + 1)
        self.pool[self.pool_size] = self.pool[at]
        self.pool[at] = customer
        self.pool_size += 1

    cdef void sort_pool(self) noexcept nogil:
        cdef const double* key = self.keys
        key += random_below(&self.routes.random, self.orders) * self.instance.customers
        cdef int at, to, customer
        for at in range(1, self.pool_size):
            customer, to = self.pool[at], at
            while to and key[self.pool[to - 1]] > key[customer]:
                self.pool[to] = self.pool[to - 1]
                to -= 1
            self.pool[to] = customer

    cdef int place(self, int customer, double limit) except -1 nogil:
        self.insertion.thorough = self.settings.is_small
        self.insertion.aim(customer, limit)
        if self.settings.is_large:
            self.insertion.consider_near(self.settings.neighbours, self.settings.most_touched)
        if not self.settings.is_large or (not self.insertion.choose() and limit >= NEVER):
            self.insertion.consider_all()
        if self.routes.totals.vehicles < self.most_vehicles:
            self.insertion.consider_new()
        if not self.insertion.choose():
            return False
        self.insertion.accept()
        return True

    cdef int venture(self, int customer) except -1 nogil:
        # A step that does not pay by itself, but may once others follow: serving a customer for
        # more than its prize, or opening a route of any kind.
        cdef uint64_t* random = &self.routes.random
        if self.settings.is_small and random_share(random) >= self.settings.unchained_venture_share:
            if self.bridge(customer):
                return True
        if self.instance.prize[customer] < NEVER:
            if random_share(random) >= self.settings.new_route_share:
                return self.place(customer, INFINITY)
        cdef int kind = random_below(random, self.instance.kinds)
        self.insertion.aim(customer, INFINITY)
        if self.may_open(kind):
            self.insertion.consider(kind)
        if not self.insertion.choose():
            return False
        self.insertion.accept()
        return True

    cdef int bridge(self, int customer) except -1 nogil:
        # Where a detour can be quicker than the direct leg, or a vehicle may not wait, a customer
        # may fit only together with others.
        cdef int slot
        if not self.instance.has_shortcuts and not self.settings.is_small:
            return False
        for _ in range(self.settings.chain_tries):
            slot = random_below(&self.routes.random, self.routes.slots)
            if self.routes.route[slot].size == 2:
                slot = random_below(&self.routes.random, self.instance.kinds)
                if not self.may_open(slot):
                    continue
            if self.try_chain(customer, slot):
                return True
        return False

    cdef int try_chain(self, int customer, int slot) except -1 nogil:
        # A random walk through absent customers, from a random gap, until it has passed
        # `customer` and can rejoin the route.
        cdef uint64_t* random = &self.routes.random
        cdef Route* route = self.routes.route[slot]
        cdef const char* serves = self.instance.kind[route.kind].serves
        if not serves[customer]:
            return False
        cdef int position = 1 + random_below(random, route.size - 1)
        cdef int tail = route.node[position - 1], length = 0, count = self.routes.absent_count
        cdef int at, head = 0, size, offset
        cdef bint passed = False
        cdef double* out
        self.routes.reach_ahead(route, position - 1)
        cdef State state = ahead(route, position - 1)
        self.iteration += 1
        while state.size:
            out = self.states + length % 2 * self.routes.timing.width
            size, offset = 0, random_below(random, count)
            for at in range(-random_below(random, 2), count):
                head = customer if at < 0 else self.routes.absent[(at + offset) % count]
                if serves[head] and self.pooled[head] != self.iteration:
                    size = self.routes.timing.forward(state, tail, head, out)
                    if size:
                        break
            if not size:
                return False
            state, tail = state_of(out, size), head
            self.pooled[head] = self.iteration
            self.chain[length] = head
            length += 1
            passed |= head == customer
            if passed and self.routes.complete(state, tail, route, position, 0, NEVER) < INFINITY:
                break
        if not passed:
            return False

        if slot < self.instance.kinds:
            slot = self.routes.vacancy(slot)
        self.routes.splice(slot, position, position, self.chain, length)
        if self.routes.route[slot].cost < INFINITY:
            return True
        self.routes.splice(slot, position, position + length, NULL, 0)
        return False


cdef inline int ends(Instance instance, int customer) noexcept nogil:
    return 1 + (instance.partner[customer] >= 0)


cdef inline double prize_of(Instance instance, int customer) noexcept nogil:
    cdef int partner = instance.partner[customer]
    return min(instance.prize[customer] + (instance.prize[partner] if partner >= 0 else 0), NEVER)


cdef inline double touched_timing(Routes routes) noexcept nogil:
    cdef double total = 0
    cdef int at
    for at in range(routes.touched_count):
        total += routes.route[routes.touched[at]].timing_cost
    return total
