"""Prices routes that are pieced together from the present ones."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cmtw._kernel.instance cimport VehicleType, add_demand, excess_load, leg
from cmtw._kernel.routes cimport ahead, driving_cost
from cmtw._kernel.support cimport FORBIDDEN, expect, resize
from cmtw._kernel.timing cimport state_of


cdef class Evaluation(Owner):
    """A way to price a whole route that uses none of the cached states."""

    def __init__(self, Timing timing not None):
        self.timing = timing

    cdef double timing_cost(self, int kind, const int* nodes, int size, double busy) noexcept nogil:
        return INFINITY


@cython.final
cdef class MoveEvaluator(Owner):
    def __init__(self, Routes routes not None, Evaluation evaluation=None, bint repairing=False):
        if evaluation is not None and evaluation.timing is not routes.timing:
            raise ValueError("the evaluation was made for another timing model")
        self.routes = routes
        self.instance = routes.instance
        self.timing = routes.timing
        self.evaluation = evaluation
        self.repairing = repairing
        self.lateness_price = self.overload_price = 1
        self.position = <int*>self.zeros(self.instance.nodes, sizeof(int))
        self.load = <double*>self.zeros(self.instance.dimensions, sizeof(double))
        self.states = <double*>self.zeros(2 * self.timing.width, sizeof(double))
        self.nodes = <int*>self.zeros(self.instance.longest, sizeof(int))

    def __dealloc__(self):
        cdef int slot
        for slot in range(self.profiles):
            free(self.profile[slot].at)
            free(self.profile[slot].load)
        free(self.profile)

    def costs(self):
        """By slot, for the routes in use, in the order of `Routes.tours`."""
        cdef int slot
        self.read_prices()
        self.refresh()
        return {
            slot: self.standing(slot)
            for slot in range(self.routes.slots)
            if self.routes.route[slot].size > 2
        }

    cdef int read_prices(self) except -1:
        if not self.repairing:
            self.overload_price = self.routes.overload_weight
            if self.timing.strict:
                self.lateness_price = INFINITY
            else:
                self.lateness_price = getattr(self.timing, "least_lateness_price", 0.0)
        return 0

    cdef int refresh(self) except -1 nogil:
        cdef int slot, slots = self.routes.slots
        if slots > self.profiles:
            resize(&self.profile, slots * sizeof(Profile))
            memset(self.profile + self.profiles, 0, (slots - self.profiles) * sizeof(Profile))
            self.profiles = slots
        for slot in range(slots):
            if self.profile[slot].stamp != self.routes.route[slot].stamp or (
                not self.profile[slot].allocated
            ):
                self.survey(slot)
        return 0

    cdef bint is_current(self) noexcept nogil:
        cdef int slot
        for slot in range(self.routes.slots):
            if slot >= self.profiles or self.profile[slot].stamp != self.routes.route[slot].stamp:
                return False
        return True

    cdef int survey(self, int slot) except -1 nogil:
        cdef const Route* route = self.routes.route[slot]
        cdef Profile* profile = self.profile + slot
        cdef const VehicleType* kind = self.instance.kind + route.kind
        cdef const double* service = kind.service
        cdef const Windows* windows = self.instance.windows
        cdef double tolerance = self.instance.tolerance, deadline = INFINITY
        cdef int dimensions = self.instance.dimensions, position, node
        cdef double* load
        cdef Mark mark
        if route.size > profile.allocated:
            resize(&profile.at, 2 * route.size * sizeof(Mark))
            resize(&profile.load, 2 * route.size * dimensions * sizeof(double))
            profile.allocated = 2 * route.size
        memset(&mark, 0, sizeof(Mark))
        memset(profile.load, 0, dimensions * sizeof(double))
        mark.leave = windows[route.node[0]].at[0].open
        profile.at[0] = mark
        for position in range(1, route.size):
            node = route.node[position]
            self.position[node] = position
            mark.travel += route.leg[position - 1]
            if self.instance.uses_distance:
                mark.distance += leg(kind.distance, route.node[position - 1], node)
            mark.service += service[node]
            mark.leave = service[node] + start_of_service(
                windows[node], mark.leave + route.leg[position - 1], tolerance, &mark.lateness
            )
            profile.at[position] = mark
            load = profile.load + position * dimensions
            add_demand(self.instance, load, load - dimensions, node)
        for position in range(route.size - 1, 0, -1):
            node = route.node[position]
            deadline = latest_start(windows[node], deadline - service[node], tolerance)
            profile.at[position].latest = deadline
            deadline -= route.leg[position - 1]
        profile.stamp = route.stamp
        return 0

    cdef double standing(self, int slot) noexcept nogil:
        cdef const Route* route = self.routes.route[slot]
        if not self.repairing or route.size == 2:
            return route.cost
        if route.travel >= FORBIDDEN:
            return INFINITY
        return self.overload_price * route.overload + self.lateness_price * (
            self.profile[slot].at[route.size - 1].lateness
            + overtime(self.instance, route.kind, route.travel + route.service)
        )

    cdef double measure(self, Proposal* proposal, double limit) noexcept nogil:
        cdef const Route* front = self.routes.route[proposal.slot]
        cdef const Route* back = self.routes.route[proposal.rest_slot]
        expect(0 < proposal.kept < front.size and 0 < proposal.rest < back.size)
        if is_empty(proposal, back):
            proposal.untimed = 0
            return 0
        cdef const VehicleType* kind = self.instance.kind + front.kind
        cdef const Profile* early = self.profile + proposal.slot
        cdef const Profile* late = self.profile + proposal.rest_slot
        cdef const Mark* kept = early.at + proposal.kept - 1
        cdef const Mark* end = late.at + back.size - 1
        cdef int dimensions = self.instance.dimensions, dimension, index, head
        cdef int tail = front.node[proposal.kept - 1]
        cdef double bound, excess

        for dimension in range(dimensions):
            self.load[dimension] = (
                late.load[(back.size - 1) * dimensions + dimension]
                - late.load[(proposal.rest - 1) * dimensions + dimension]
                + early.load[(proposal.kept - 1) * dimensions + dimension]
            )
        for index in range(proposal.count):
            add_demand(self.instance, self.load, self.load, proposal.middle[index])
        excess = excess_load(self.instance, kind, self.load)
        if excess and excess * self.overload_price >= limit:
            return INFINITY

        cdef double travel = kept.travel + (end.travel - late.at[proposal.rest].travel)
        cdef double distance = kept.distance + (end.distance - late.at[proposal.rest].distance)
        cdef double service = kept.service + (end.service - late.at[proposal.rest - 1].service)
        for index in range(proposal.count):
            head = proposal.middle[index]
            if not kind.serves[head]:
                return INFINITY
            travel += leg(kind.time, tail, head)
            if self.instance.uses_distance:
                distance += leg(kind.distance, tail, head)
            service += kind.service[head]
            tail = head
        travel += leg(kind.time, tail, back.node[proposal.rest])
        if self.instance.uses_distance:
            distance += leg(kind.distance, tail, back.node[proposal.rest])
        if travel >= FORBIDDEN:
            return INFINITY

        proposal.busy = travel + service
        bound = 0 if self.repairing else kind.fixed_cost + driving_cost(kind, travel, distance)
        if excess or travel > kind.max_travel or distance > kind.max_distance:
            excess = self.routes.overload_of(front.kind, self.load, travel, distance)
            if excess > 0:
                bound += self.overload_price * excess
        proposal.untimed = bound
        return bound

    cdef double outline(self, const Proposal* proposal, double limit) noexcept nogil:
        cdef const Route* back = self.routes.route[proposal.rest_slot]
        cdef double bound = proposal.untimed, excess
        if is_empty(proposal, back):
            return 0
        if self.repairing or self.lateness_price == INFINITY:
            excess = overtime(self.instance, back.kind, proposal.busy)
            if excess > 0:
                bound += self.lateness_price * excess
        if bound >= limit:
            return INFINITY
        if self.lateness_price == INFINITY:
            return INFINITY if self.lateness(proposal, 0) else bound
        if self.repairing or (self.lateness_price and limit < INFINITY):
            excess = self.lateness(proposal, (limit - bound) / self.lateness_price)
            bound += self.lateness_price * excess
        return bound

    cdef double lateness(self, const Proposal* proposal, double allowed) noexcept nogil:
        """Driving as early as possible. INFINITY once it is more than `allowed`."""
        cdef const Route* back = self.routes.route[proposal.rest_slot]
        cdef const Mark* marks = self.profile[proposal.rest_slot].at
        cdef const Mark* kept = self.profile[proposal.slot].at + proposal.kept - 1
        cdef const Windows* windows = self.instance.windows
        cdef const VehicleType* kind = self.instance.kind + back.kind
        cdef const double* service = kind.service
        cdef double tolerance = self.instance.tolerance, time = kept.leave, total = kept.lateness
        cdef int tail = self.routes.route[proposal.slot].node[proposal.kept - 1], head, index
        for index in range(proposal.count):
            head = proposal.middle[index]
            time += leg(kind.time, tail, head)
            time = start_of_service(windows[head], time, tolerance, &total) + service[head]
            if total > allowed:
                return INFINITY
            tail = head
        time += leg(kind.time, tail, back.node[proposal.rest])
        for index in range(proposal.rest, back.size):
            if time <= marks[index].latest:
                break
            if not allowed:
                return INFINITY
            head = back.node[index]
            time = start_of_service(windows[head], time, tolerance, &total) + service[head]
            if time == marks[index].leave or index == back.size - 1:
                total += marks[back.size - 1].lateness - marks[index].lateness
                break
            if total > allowed:
                break
            time += back.leg[index]
        return INFINITY if total > allowed else total

    cdef double price(self, const Proposal* proposal, double bound, double limit) except? -1 nogil:
        if self.repairing or is_empty(proposal, self.routes.route[proposal.rest_slot]):
            return bound
        return proposal.untimed + self.timing_cost(proposal, limit - proposal.untimed)

    cdef double cost(self, Proposal* proposal, double limit) except? -1 nogil:
        cdef double cost = self.measure(proposal, limit)
        if cost < limit:
            cost = self.outline(proposal, limit)
        if cost < limit:
            cost = self.price(proposal, cost, limit)
        return cost if cost < limit else INFINITY

    cdef double timing_cost(self, const Proposal* proposal, double limit) except? -1 nogil:
        cdef Route* front = self.routes.route[proposal.slot]
        cdef Route* back = self.routes.route[proposal.rest_slot]
        cdef const VehicleType* kind = self.instance.kind + front.kind
        cdef int tail = front.node[proposal.kept - 1], rest = proposal.rest, index
        if self.evaluation is not None:
            index = self.spell(proposal, self.nodes)
            return self.evaluation.timing_cost(front.kind, self.nodes, index, proposal.busy)
        if proposal.kept > front.ahead.known:
            self.routes.reach_ahead(front, proposal.kept - 1)
        cdef State state = ahead(front, proposal.kept - 1)
        for index in range(proposal.count):
            if not state.size or (index & 3 == 3 and self.timing.floor(state, front.kind) >= limit):
                return INFINITY
            state = self.extend(state, tail, proposal.middle[index])
            tail = proposal.middle[index]
        # A soft model can join only once the rest of the route is in time.
        while 0 < self.lateness_price < INFINITY and state.size and rest < back.size - 1 and (
            self.timing.earliest(state) + kind.service[tail]
            + leg(kind.time, tail, back.node[rest])
            > self.profile[proposal.rest_slot].at[rest].latest
        ):
            state = self.extend(state, tail, back.node[rest])
            tail = back.node[rest]
            rest += 1
        if not state.size:
            return INFINITY
        return self.routes.complete(state, tail, back, rest, proposal.busy, limit)

    cdef inline State extend(self, State state, int tail, int head) noexcept nogil:
        cdef double* out = self.states + (self.timing.width if state.data == self.states else 0)
        return state_of(out, self.timing.forward(state, tail, head, out))

    cdef int spell(self, const Proposal* proposal, int* out) noexcept nogil:
        cdef const Route* back = self.routes.route[proposal.rest_slot]
        cdef int joint = proposal.kept + proposal.count
        memcpy(out, self.routes.route[proposal.slot].node, proposal.kept * sizeof(int))
        memcpy(out + proposal.kept, proposal.middle, proposal.count * sizeof(int))
        memcpy(out + joint, back.node + proposal.rest, (back.size - proposal.rest) * sizeof(int))
        return joint + back.size - proposal.rest

    cdef int adopt(self, Proposal* proposals, int count) except -1 nogil:
        cdef Proposal* proposal
        cdef const Route* back
        cdef int index
        for index in range(count):
            proposal = proposals + index
            if proposal.rest_slot != proposal.slot:
                back = self.routes.route[proposal.rest_slot]
                append(proposal, back, proposal.rest, back.size - 1)
                proposal.rest = self.routes.route[proposal.slot].size - 1
        # A vehicle that the move frees must not be taken for the one that it brings into use.
        for index in range(count):
            if proposals[index].slot < self.instance.kinds:
                proposals[index].slot = self.routes.vacancy(proposals[index].slot)
        for index in range(count):
            proposal = proposals + index
            proposal.rest_slot = proposal.slot
            self.routes.splice(
                proposal.slot, proposal.kept, proposal.rest, proposal.middle, proposal.count
            )
        return self.refresh()


cdef inline bint is_empty(const Proposal* proposal, const Route* back) noexcept nogil:
    return proposal.kept == 1 and not proposal.count and proposal.rest == back.size - 1


cdef inline double overtime(Instance instance, int kind, double busy) noexcept nogil:
    cdef double excess = busy - instance.kind[kind].max_duration
    return excess if excess > 2 * instance.tolerance else 0
