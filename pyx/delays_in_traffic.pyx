"""The delay budget where legs depend on the hour.

Leaving later never arrives sooner, so the recursion of delays.pyx holds with arrival functions for
sums. Its ranges of departures and its dominance do not: an earlier start may run into the rush.
So a state is a `Header`, and then a `Choice` for each departure on offer and each way of picking
windows. Choices meet again where they wait for the same window.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from cmtw._kernel.crossing cimport Road, crossing_of, no_pause, road_end, road_of
from cmtw._kernel.instance cimport Instance, Table, VehicleType, Window, Windows, leg
from cmtw._kernel.support cimport FORBIDDEN, NEVER, Owner
from cmtw._kernel.timing cimport Pause, State, Timing, state_of


cdef struct Header:         # all doubles
    double kind
    double is_start
    Pause pause             # that the next step is to take


cdef struct Choice:         # all doubles; then the latest start after at most 0, 1, ... Γ delays
    double cost             # of delays, and of driving beyond the quickest
    double departure
    double driven
    double parent           # its index in the state before


cdef struct Offer:          # to a kind of vehicle
    const double* departures
    int count
    double regular
    double overtime_cost


cdef enum:
    HEADER = 7
    CHOICE = 4


cdef double NOISE = 1e-11   # costs this close are equal


@cython.final
cdef class DelaysInTraffic(Timing):
    """Takes the arguments of `DelayBudget`, but charges the overtime itself.

    `departures` are on offer to each kind, in rising order. A state has `room` for so many choices.
    """

    cdef readonly int delays
    cdef int stride
    cdef int full               # the size of a state without room for another choice
    cdef Table greatest_times   # None if they are `factor` times the expected ones
    cdef double factor
    cdef const double* service_delay
    cdef const double* weight
    cdef const double* grace
    cdef const double* promised
    cdef Offer* offers

    def __init__(
        self, Instance instance not None, greatest_times, int delays,
        service_delays, weights, widths, overtime, promised, departures, int room,
    ):
        if isinstance(greatest_times, Table):
            self.greatest_times = greatest_times
        else:
            self.factor = greatest_times
        depots = np.zeros(instance.nodes - instance.customers)
        self.service_delay = self.doubles(np.append(service_delays, depots), instance.nodes)
        self.weight = self.doubles(np.append(weights, depots), instance.nodes)
        self.grace = self.doubles(np.append(widths, depots), instance.nodes)
        self.promised = self.doubles(np.append(promised, depots + NEVER), instance.nodes)
        self.offers = <Offer*>self.zeros(instance.kinds, sizeof(Offer))
        cdef int kind, count
        for kind in range(instance.kinds):
            count, (regular, rate) = len(departures[kind]), overtime[kind]
            self.offers[kind] = Offer(self.doubles(departures[kind], count), count, regular, rate)
        self.delays, self.stride = delays, CHOICE + delays + 1
        self.full = HEADER + room * self.stride
        self.growth = self.width = self.full + 2 * self.stride  # a newcomer, and the arrivals

    def timetable(self, int kind, customers, pauses):
        """The best departure, and the rows of `DelayBudget.latest_starts`; or None."""
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef Owner memory = Owner()
        cdef double* out = <double*>memory.zeros(self.width, sizeof(double))
        cdef int size = self.start(kind, out), at
        cdef Pause pause = no_pause()
        nodes = [vehicle.start, *customers, vehicle.end]
        cdef State* states = <State*>memory.zeros(len(nodes), sizeof(State))
        for at in range(len(nodes)):
            if not size:
                return None
            if at in pauses:
                pause.latest, pause.earliest, pause.duration = pauses[at][:3]
                (<Header*>out).pause = pause
            states[at] = state_of(memory.doubles(<double[:size]>out, size), size)
            if at + 1 < len(nodes):
                size = self.forward(states[at], nodes[at], nodes[at + 1], out)
        cdef const Choice* choice = self.cheapest(states[len(nodes) - 1])
        departure, rows = choice.departure, []
        for at in range(len(nodes) - 2, -1, -1):
            rows.append([starts_of(choice)[delays] for delays in range(self.delays + 1)])
            choice = self.choice_at(states[at], <int>choice.parent)
        return departure, np.array(rows[::-1])

    cdef inline int count_of(self, State state) noexcept nogil:
        return (state.size - HEADER) // self.stride

    cdef inline const Choice* choice_at(self, State state, int index) noexcept nogil:
        return <const Choice*>(state.data + HEADER + index * self.stride)

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef Window shift = self.instance.windows[self.instance.kind[kind].start].at[0]
        cdef Choice* choice
        cdef int size = HEADER, at, delays
        (<Header*>out)[0] = Header(kind, 1, no_pause())
        for at in range(self.offers[kind].count):
            choice = <Choice*>(out + size)
            choice[0] = Choice(0, max(shift.open, self.offers[kind].departures[at]), 0, 0)
            for delays in range(self.delays + 1):
                starts_of(choice)[delays] = choice.departure
            if choice.departure <= shift.close + self.instance.tolerance:
                size = self.admit(out, size)
        return size if size > HEADER else 0

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef const Header* header = <const Header*>at_tail.data
        cdef const VehicleType* vehicle = self.instance.kind + <int>header.kind
        cdef double quickest = leg(&self.instance.time, tail, head), greatest = quickest
        if self.delays and self.greatest_times is None:
            greatest *= self.factor
        elif self.delays:
            greatest = max(quickest, leg(&self.greatest_times.metric, tail, head))
        if greatest >= FORBIDDEN:
            return 0
        cdef Road usual = road_of(self.instance.time.periods, tail, head, quickest, quickest)
        cdef Road slow = road_of(self.instance.time.periods, tail, head, quickest, greatest)
        cdef Road back = road_of(self.instance.time.periods + 1, tail, head, quickest, greatest)
        cdef bint puts_off = header.is_start and header.pause.earliest <= -NEVER
        cdef double* arrivals = out + self.full + self.stride
        cdef double tolerance = self.instance.tolerance, driven, opens, worst
        cdef double ends = self.instance.windows[vehicle.end].at[0].close + tolerance
        cdef Windows windows = self.instance.windows[head]
        cdef const Choice* old
        cdef Choice new
        cdef int size = HEADER, index, at
        (<Header*>out)[0] = Header(header.kind, 0, no_pause())
        for index in range(self.count_of(at_tail)):
            old = self.choice_at(at_tail, index)
            driven = self.arrive(old, tail, &usual, &slow, &header.pause, arrivals)
            for at in range(windows.count if driven < INFINITY else 0):
                opens = windows.at[at].open
                worst = max(arrivals[self.delays], opens)
                if worst > ends:
                    break
                if worst > windows.at[at].close + tolerance:
                    continue
                if puts_off and opens > arrivals[self.delays]:
                    new = Choice(0, max(old.departure, -road_end(&back, -opens)), 0, index)
                    new.driven = road_end(&usual, new.departure) - new.departure
                    new.cost = vehicle.travel_cost * max(0.0, new.driven - quickest)
                    size = self.visit(new, head, arrivals, opens, out, size)
                new = Choice(old.cost, old.departure, old.driven + driven, index)
                new.cost += vehicle.travel_cost * max(0.0, driven - quickest)
                size = self.visit(new, head, arrivals, opens, out, size)
        return size if size > HEADER else 0

    cdef inline int visit(
        self, Choice choice, int head, const double* arrivals, double opens, double* out, int size
    ) noexcept nogil:
        # Adds a choice that has arrived to a state, in the window that opens then.
        cdef const VehicleType* vehicle = self.instance.kind + <int>(<Header*>out).kind
        cdef double worst = max(arrivals[self.delays], opens)
        cdef Choice* new = <Choice*>(out + size)
        cdef int delays
        if worst > choice.departure + vehicle.max_duration + self.instance.tolerance:
            return size
        if max(arrivals[0], opens) > self.promised[head] + self.instance.tolerance:
            return size
        new[0] = choice
        for delays in range(self.delays + 1):
            starts_of(new)[delays] = max(arrivals[delays], opens)
        new.cost += self.weight[head] * max(0.0, worst - starts_of(new)[0] - self.grace[head])
        return self.admit(out, size) if choice.driven <= vehicle.max_travel else size

    cdef inline double arrive(
        self, const Choice* choice, int tail, const Road* usual, const Road* slow,
        const Pause* pause, double* arrivals,
    ) noexcept nogil:
        # Returns the expected driving, or INFINITY if the breaks may be missed.
        cdef const double* starts = starts_of(choice)
        cdef double service = self.instance.service[tail], ready = starts[0] + service, later
        crossing = crossing_of(usual[0], ready, pause)
        cdef double driven = crossing.driven, on_time = crossing.free, held_up = 0
        cdef bint has_moved = True
        cdef int delays
        arrivals[0] = on_time
        for delays in range(1, self.delays + 1):
            if has_moved:
                held_up = crossing_of(slow[0], ready, pause).free
            later = max(starts[delays], starts[delays - 1] + self.service_delay[tail]) + service
            has_moved, ready = later > ready, later
            if has_moved:
                on_time = crossing_of(usual[0], ready, pause).free
            arrivals[delays] = max(on_time, held_up)
        return driven if ready <= pause.latest + self.instance.tolerance else INFINITY

    cdef int admit(self, double* out, int size) noexcept nogil:
        # The choice just behind a state joins it, unless another is as good or there is no room.
        cdef int kind = <int>(<Header*>out).kind, at = HEADER
        cdef const Choice* new = <const Choice*>(out + size)
        while at < size:
            if self.excess(<const Choice*>(out + at), new, kind) <= NOISE:
                return size
            if self.excess(new, <const Choice*>(out + at), kind) <= 0:
                memcpy(out + at, new, self.stride * sizeof(double))
                return size
            at += self.stride
        return min(size + self.stride, self.full)

    cdef inline double excess(
        self, const Choice* first, const Choice* second, int kind
    ) noexcept nogil:
        # The most by which a completion can cost more from the first.
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef int delays
        for delays in range(self.delays + 1):
            if starts_of(first)[delays] != starts_of(second)[delays]:
                return INFINITY
        if first.departure < second.departure and vehicle.max_duration < NEVER:
            return INFINITY
        if first.driven > second.driven and vehicle.max_travel < NEVER:
            return INFINITY
        cdef double longer = max(0.0, second.departure - first.departure)
        return first.cost - second.cost + self.offers[kind].overtime_cost * longer

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        cdef int size = HEADER, index, delays
        cdef Choice* new
        memcpy(out, state.data, HEADER * sizeof(double))
        for index in range(self.count_of(state)):
            new = <Choice*>(out + size)
            memcpy(new, self.choice_at(state, index), self.stride * sizeof(double))
            for delays in range(self.delays + 1):
                starts_of(new)[delays] = max(starts_of(new)[delays], window.open)
            if (<Header*>out).is_start:
                new.departure = starts_of(new)[0]
            if starts_of(new)[self.delays] <= window.close + self.instance.tolerance:
                size = self.admit(out, size)
        return size if size > HEADER else 0

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        memcpy(out, state.data, state.size * sizeof(double))
        (<Header*>out).pause = pause
        return state.size

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        cdef int size = first.size, index
        memcpy(out, first.data, size * sizeof(double))
        for index in range(self.count_of(second)):
            memcpy(out + size, self.choice_at(second, index), self.stride * sizeof(double))
            size = self.admit(out, size)
        return size

    cdef inline double charged(self, const Choice* choice, int kind) noexcept nogil:
        cdef const Offer* offer = self.offers + kind
        cdef double overtime = starts_of(choice)[0] - choice.departure - offer.regular
        return choice.cost + offer.overtime_cost * max(0.0, overtime)

    cdef const Choice* cheapest(self, State at_end) noexcept nogil:
        cdef int kind = <int>(<const Header*>at_end.data).kind, index
        cdef const Choice* best = self.choice_at(at_end, 0)
        for index in range(1, self.count_of(at_end)):
            if self.charged(self.choice_at(at_end, index), kind) < self.charged(best, kind) - NOISE:
                best = self.choice_at(at_end, index)
        return best

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.charged(self.cheapest(at_end), kind)

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef double least = INFINITY
        for index in range(self.count_of(state)):
            least = min(least, self.choice_at(state, index).cost)
        return least

    cdef double earliest(self, State state) noexcept nogil:
        cdef double least = INFINITY
        for index in range(self.count_of(state)):
            least = min(least, starts_of(self.choice_at(state, index))[0])
        return least

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double most = -INFINITY, least
        cdef const Choice* other
        for index in range(self.count_of(second)):
            least, other = INFINITY, self.choice_at(second, index)
            for own in range(self.count_of(first)):
                least = min(least, self.excess(self.choice_at(first, own), other, kind))
            most = max(most, least)
        return most


cdef inline double* starts_of(const Choice* choice) noexcept nogil:
    return <double*>(choice + 1)
