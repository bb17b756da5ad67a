"""The delay-budget timing model of Metz, Mutzel, Niemann, Schürmann, Stiller and Tillmann."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp, memmove

from cmtw._kernel.instance cimport Instance, Kind, Table, Window, Windows, leg
from cmtw._kernel.support cimport NEVER, Owner, expect
from cmtw._kernel.timing cimport State, Timing, state_of

import numpy as np

cdef Py_ssize_t WIDEST = 1 << 28


@cython.final
cdef class DelayBudget(Timing):
    """Prices each stop's worst start, as far as it lies beyond the appointment.

    `greatest_times` is a `Table`, or a factor of the expected times.
    `service_delays`, `weights` and `widths` have a number for each customer.
    """

    def __init__(
        self, Instance instance not None, greatest_times, int delays,
        service_delays, weights, widths,
    ):
        if delays < 0:
            raise ValueError("the number of delays must not be negative")
        if isinstance(greatest_times, Table):
            self.greatest_times = greatest_times
            if self.greatest_times.metric.size != instance.nodes:
                raise ValueError("the greatest times are not those of this instance")
        else:
            self.factor = greatest_times
        cdef int kind
        depots = np.zeros(instance.nodes - instance.customers)
        self.delays = delays
        self.stride = STARTS + delays + 1
        self.service_delay = self.doubles(np.append(service_delays, depots), instance.nodes)
        self.weight = self.doubles(np.append(weights, depots), instance.nodes)
        self.grace = self.doubles(np.append(widths, depots), instance.nodes)
        self.total_weight = np.sum(weights)
        self.longest = self.doubles(np.full(instance.nodes, NEVER), instance.nodes)
        self.deadline = <double*>self.zeros(instance.kinds, sizeof(double))
        for kind in range(instance.kinds):
            self.longest[instance.kind[kind].start] = instance.kind[kind].max_duration
            self.deadline[kind] = self.last_return(kind)
        self.survey_windows()

    cdef int survey_windows(self) except -1:
        """Set the tallies, and the room that states need.

        A choice can go on into one window that its worst arrival lies in. In any later window
        it forgets its starts, so that one choice survives there for each deadline; and there are
        no more deadlines than the first stop has windows.
        """
        cdef Instance instance = self.instance
        cdef Window shift
        cdef Windows windows
        cdef Py_ssize_t most = 1, total = 1, deadlines
        cdef int kind, node, at
        listed = []
        for node in range(instance.customers):
            windows = instance.windows[node]
            for at in range(windows.count):
                listed.append((node, windows.at[at].open, windows.at[at].close, self.weight[node]))
        owners, opens, closes, weights = np.array(listed).reshape(-1, 4).T
        self.opened = self.tally(opens, weights)
        self.closed = self.tally(closes, weights)
        shifts = set()
        for kind in range(instance.kinds):
            shift = instance.windows[instance.kind[kind].start].at[0]
            shifts.add((shift.open, shift.close, instance.kind[kind].max_duration < NEVER))
        for begins, ends, is_limited in shifts:
            meets = (opens <= ends + instance.tolerance) & (closes >= begins - instance.tolerance)
            counts = np.bincount(owners[meets].astype(int), minlength=1)
            deadlines = counts.max() if is_limited else 1
            most = max(most, deadlines * <Py_ssize_t>counts.max())
            total = max(total, deadlines * <Py_ssize_t>counts.sum())
        # One more choice is room for a newcomer that is then turned away.
        if (total + 1) * self.stride > WIDEST:
            raise OverflowError("too many windows within one shift")
        self.growth = (most + 1) * self.stride
        self.width = (total + 1) * self.stride
        return 0

    cdef double last_return(self, int kind) noexcept:
        """No route that keeps the windows and the shift is back later.

        Later deadlines are cut to this one, so that they compare as equal in `excess`.
        """
        cdef const Kind* vehicle = self.instance.kind + kind
        cdef Window shift = self.instance.windows[vehicle.start].at[0]
        cdef double tolerance = self.instance.tolerance, last = shift.open
        cdef Windows windows
        cdef Step home
        cdef int node, at
        if vehicle.max_duration >= NEVER:
            return shift.close
        for node in range(self.instance.customers):
            windows, home = self.instance.windows[node], step_between(self, node, vehicle.end)
            at = min(first_still_open(windows, shift.close), windows.count - 1)
            if at >= 0 and windows.at[at].open > shift.close + tolerance:
                at -= 1
            if at >= 0 and home.time < NEVER:
                last = max(last, windows.at[at].close + tolerance + home.time + home.both_delays)
        return min(last, shift.close)

    cdef Tally tally(self, object moments, object weights) except *:
        cdef Tally tally
        order = np.argsort(moments)
        tally.count = len(order)
        tally.moment = self.doubles(moments[order], tally.count)
        tally.before = self.doubles(np.append(0.0, np.cumsum(weights[order])), tally.count + 1)
        return tally

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef Window shift = self.instance.windows[self.instance.kind[kind].start].at[0]
        cdef int at
        out[COST] = 0
        out[DEADLINE] = self.deadline[kind]
        for at in range(STARTS, self.stride):
            out[at] = shift.open
        return self.stride

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef Step step = step_between(self, tail, head)
        cdef Windows windows = self.instance.windows[head]
        cdef double tolerance = self.instance.tolerance
        cdef double worst, opens, deadline, late
        cdef const double* choice = at_tail.data
        cdef double* made
        cdef int size = 0, last = self.delays, at
        while choice < at_tail.data + at_tail.size:
            worst = arrival(choice + STARTS, last, &step)
            for at in range(first_still_open(windows, worst - tolerance), windows.count):
                opens = windows.at[at].open
                deadline = choice[DEADLINE]
                if self.longest[tail] < NEVER:
                    # The vehicle leaves as late as changes no worst start.
                    deadline = min(
                        deadline, choice[STARTS] + max(opens - worst, 0.0) + self.longest[tail]
                    )
                if opens > choice[DEADLINE] + tolerance:
                    break
                if max(worst, opens) > deadline + tolerance:
                    continue
                if size + self.stride > self.width:
                    break  # Only a walk that keeps repeating customers can get here.
                expect(size + self.stride <= at_tail.size + self.growth)
                made = out + size
                arrive(choice + STARTS, last, &step, opens, made + STARTS)
                late = made[STARTS + last] - made[STARTS] - self.grace[head]
                made[COST] = choice[COST] + self.weight[head] * max(late, 0.0)
                made[DEADLINE] = deadline
                size = self.admit(out, size) if size else self.stride
                if opens >= worst and self.longest[tail] >= NEVER:
                    break  # It waits in every scenario, and a later window is only later.
            choice += self.stride
        return size

    cdef int admit(self, double* choices, int size) noexcept nogil:
        """Add the choice that follows the first `size` numbers, and drop whichever are beaten."""
        cdef const double* newcomer = choices + size
        cdef size_t length = self.stride * sizeof(double)
        cdef int at = 0, kept = 0
        while at < size:
            if self.excess(choices + at, newcomer) <= 0:
                return size
            at += self.stride
        at = 0
        while at <= size:
            if at == size or self.excess(newcomer, choices + at) > 0:
                memmove(choices + kept, choices + at, length)
                kept += self.stride
            at += self.stride
        return kept

    cdef inline double excess(self, const double* first, const double* second) noexcept nogil:
        """The most by which any completion can cost more from one choice than from another.

        The first must be no later after any number of delays, and have no earlier deadline:
        conditions (iii) and (iv) of the paper. Its worst start can then lie further behind its
        expected start, at each later stop, only by as much as it does here for some number of
        delays. Under condition (v) that is nothing; otherwise it is charged for every customer
        that may yet come.
        """
        cdef double ahead = second[STARTS] - first[STARTS], least = ahead, weight
        cdef int at
        if first[DEADLINE] < second[DEADLINE] or ahead < 0:
            return INFINITY
        for at in range(STARTS + 1, self.stride):
            least = min(least, second[at] - first[at])
        if least < 0:
            return INFINITY
        if ahead - least <= self.instance.tolerance:
            return first[COST] - second[COST]
        weight = weight_before(&self.opened, second[DEADLINE] + 2 * self.instance.tolerance)
        weight -= weight_before(&self.closed, second[self.stride - 1] - self.instance.tolerance)
        return first[COST] - second[COST] + (ahead - least) * min(weight, self.total_weight)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.floor(at_end, kind)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return least_of(state, COST, self.stride)

    cdef double earliest(self, State state) noexcept nogil:
        return least_of(state, STARTS, self.stride)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        if first.size == second.size == self.stride:
            return self.excess(first.data, second.data)
        cdef double most = -INFINITY, least
        cdef int mine, theirs
        for theirs in range(second.size // self.stride):
            least = INFINITY
            for mine in range(first.size // self.stride):
                least = min(
                    least,
                    self.excess(
                        first.data + mine * self.stride, second.data + theirs * self.stride
                    ),
                )
            most = max(most, least)
        return most

    def latest_starts(self, int kind, customers):
        """Under the cheapest choice of windows, the latest starts after 0 to Γ delays.

        There is a row for each customer and one for the return, on the instance's clock. None
        if the route cannot be protected.
        """
        customers = list(customers)
        states = [np.array(state) for state in self.walk(kind, customers, False)]
        cdef int at = len(states) - 1
        if not len(states[at]):
            return None
        nodes = [self.instance.kind[kind].start, *customers, self.instance.kind[kind].end]
        choices = states[at].reshape(-1, self.stride)
        choice = choices[choices[:, COST].argmin()]
        rows = np.empty((at, self.delays + 1))
        while at:
            rows[at - 1] = choice[STARTS:]
            choice = self.predecessor(choice, states[at - 1], nodes[at - 1], nodes[at])
            at -= 1
        return rows

    cdef object predecessor(self, object choice, object state, int tail, int head):
        """The choice of a state at `tail` that a choice at `head` came from."""
        cdef Owner memory = Owner()
        cdef double* out = <double*>memory.zeros(self.width, sizeof(double))
        cdef const double* wanted = memory.doubles(choice, self.stride)
        cdef int size, at
        for origin in state.reshape(-1, self.stride):
            size = self.forward(
                state_of(memory.doubles(origin, self.stride), self.stride), tail, head, out
            )
            for at in range(size // self.stride):
                if not memcmp(out + at * self.stride, wanted, self.stride * sizeof(double)):
                    return origin
        raise AssertionError("a choice came from nowhere")

    def worst_starts(self, int kind, customers, candidates):
        """For each candidate as the last stop after `customers`, its soonest worst start.

        Infinite where that route cannot be protected. Loads and skills are not looked at.
        """
        customers = list(customers)
        numbers = self.walk(kind, customers, False)[len(customers)]
        cdef Owner memory = Owner()
        cdef State there, state = state_of(memory.doubles(numbers, len(numbers)), len(numbers))
        cdef double* out = <double*>memory.zeros(2 * self.width, sizeof(double))
        cdef const Kind* vehicle = self.instance.kind + kind
        cdef int candidate, tail = customers.pop() if customers else vehicle.start
        worst = []
        for candidate in candidates:
            self.instance.require_customer(candidate)
            there = state_of(out, self.forward(state, tail, candidate, out))
            if self.forward(there, candidate, vehicle.end, out + self.width):
                worst.append(least_of(there, self.stride - 1, self.stride))
            else:
                worst.append(INFINITY)
        return np.array(worst)

    def gap_between(self, first, second):
        """`gap`, for two of the `states` at one node."""
        if len(first) % self.stride or len(second) % self.stride:
            raise ValueError("these are not states of this model")
        cdef Owner memory = Owner()
        return self.gap(
            state_of(memory.doubles(first, len(first)), len(first)),
            state_of(memory.doubles(second, len(second)), len(second)),
            0,
            0,
        )


cdef inline Step step_between(DelayBudget model, int tail, int head) noexcept nogil:
    cdef Step step
    cdef double time = leg(&model.instance.time, tail, head)
    cdef double greatest = model.factor * time
    if model.greatest_times is not None:
        greatest = leg(&model.greatest_times.metric, tail, head)
    cdef double delay = larger(greatest - time, 0)
    step.time = model.instance.service[tail] + time
    step.one_delay = larger(model.service_delay[tail], delay)
    step.both_delays = model.service_delay[tail] + delay
    return step


cdef inline double larger(double one, double other) noexcept nogil:
    return one if one > other else other


cdef inline double arrival(const double* starts, int delays, const Step* step) noexcept nogil:
    """The latest arrival after at most so many delays: recursion 2.2, without the window."""
    cdef double latest = starts[delays]
    if delays >= 1:
        latest = max(latest, starts[delays - 1] + step.one_delay)
    if delays >= 2:
        latest = max(latest, starts[delays - 2] + step.both_delays)
    return latest + step.time


cdef inline void arrive(
    const double* starts, int most, const Step* step, double opens, double* out
) noexcept nogil:
    """`arrival` for 0 to `most` delays, and no earlier than `opens`."""
    cdef Step own = step[0]
    cdef double now, one_fewer = -INFINITY, two_fewer = -INFINITY
    cdef int delays
    for delays in range(most + 1):
        now = starts[delays]
        out[delays] = max(
            max(now, one_fewer + own.one_delay, two_fewer + own.both_delays) + own.time, opens
        )
        two_fewer = one_fewer
        one_fewer = now


cdef inline int first_still_open(Windows windows, double moment) noexcept nogil:
    # Without branches, which a processor could not predict.
    cdef int low = 0, count = windows.count, half
    while count > 1:
        half = count >> 1
        low += half * (windows.at[low + half - 1].close < moment)
        count -= half
    return low + <int>(windows.at[low].close < moment) if count else 0


cdef inline double weight_before(const Tally* tally, double moment) noexcept nogil:
    cdef int low = 0, high = tally.count, middle
    if moment >= NEVER:
        return tally.before[high]
    while low < high:
        middle = (low + high) >> 1
        if tally.moment[middle] < moment:
            low = middle + 1
        else:
            high = middle
    return tally.before[low]


cdef inline double least_of(State state, int at, int stride) noexcept nogil:
    cdef double least = INFINITY
    while at < state.size:
        least = min(least, state.data[at])
        at += stride
    return least
