"""The delay-budget timing model of Metz, Mutzel, Niemann, Schürmann, Stiller and Tillmann."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy, memmove

from cmtw._kernel.instance cimport Instance, VehicleType, Table, Window, Windows, leg
from cmtw._kernel.rule cimport without
from cmtw._kernel.support cimport NEVER, Owner, expect
from cmtw._kernel.timing cimport Pause, State, Timing, state_of

import numpy as np

include "delay_choices.pxi"

cdef enum:
    PAUSED = 3                          # doubles in a Paused

cdef Py_ssize_t WIDEST = 1 << 28
cdef Py_ssize_t FEWEST_CHOICES = 64     # that a state has room for, where choices have tails
cdef Py_ssize_t USUAL_KINKS = 32        # of a choice; some may have more if others have fewer


@cython.final
cdef class DelayBudget(Timing):
    """Prices each stop's worst start, as far as it lies beyond the appointment.

    `greatest_times` is a `Table`, or a factor of the expected times.
    `service_delays`, `weights` and `widths` have a number for each customer, and so has
    `promised`: its latest expected start.
    `overtime` has each kind's regular duration and rate. They steer the choice of departure and
    windows; the overtime itself is charged by the rule around this model. So are releases
    and breaks applied, none of which holds a vehicle back beyond `last_release`.
    """

    def __init__(
        self, Instance instance not None, greatest_times, int delays,
        service_delays, weights, widths, overtime=None, promised=None, double last_release=0,
        bint has_breaks=False,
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
        self.delays, self.has_breaks = delays, has_breaks
        self.stride = STARTS + delays + 1
        self.service_delay = self.doubles(np.append(service_delays, depots), instance.nodes)
        self.weight = self.doubles(np.append(weights, depots), instance.nodes)
        self.grace = self.doubles(np.append(widths, depots), instance.nodes)
        promised = [NEVER] * instance.customers if promised is None else promised
        self.promised = self.doubles(np.append(promised, depots + NEVER), instance.nodes)
        self.total_weight = np.sum(weights)
        regular, rates = np.transpose([(0, 0)] * instance.kinds if overtime is None else overtime)
        self.regular = self.doubles(regular, instance.kinds)
        self.rate = self.doubles(rates, instance.kinds)
        self.trailer = sizeof(Trailer) // sizeof(double) if rates.any() else 0
        self.deadline = <double*>self.zeros(instance.kinds, sizeof(double))
        for kind in range(instance.kinds):
            self.deadline[kind] = self.last_return(kind)
        self.last_opening = last_release
        self.survey_windows()

    cdef int survey_windows(self) except -1:
        """Set the tallies, and the room that states need.

        A choice without a tail can go on into one window that its worst arrival lies in. In any
        later window it forgets its starts, so that one choice survives there. Choices with tails
        have no such limit, and get room that is ample in practice.
        """
        cdef Instance instance = self.instance
        cdef Window shift
        cdef Windows windows
        cdef Py_ssize_t most = 1, total = 1, deadlines, allocated = self.stride
        cdef int kind, node, at
        listed = []
        for node in range(instance.customers):
            windows = instance.windows[node]
            for at in range(windows.count):
                listed.append((node, windows.at[at].open, windows.at[at].close, self.weight[node]))
        owners, opens, closes, weights = np.array(listed).reshape(-1, 4).T
        self.last_opening = opens.max(initial=self.last_opening)
        self.opened = self.tally(opens, weights)
        self.closed = self.tally(closes, weights)
        shifts = set()
        for kind in range(instance.kinds):
            shift = instance.windows[instance.kind[kind].start].at[0]
            is_limited = instance.kind[kind].max_duration < NEVER or self.rate[kind] > 0
            shifts.add((shift.open, shift.close, is_limited))
        for begins, ends, is_limited in shifts:
            meets = (opens <= ends + instance.tolerance) & (closes >= begins - instance.tolerance)
            counts = np.bincount(owners[meets].astype(int), minlength=1)
            deadlines = counts.max() if is_limited else 1
            most = max(most, deadlines * <Py_ssize_t>counts.max())
            total = max(total, deadlines * <Py_ssize_t>counts.sum())
        # One more choice is room for a newcomer that is then turned away.
        if (total + 1) * self.stride > WIDEST:
            raise OverflowError("too many windows within one shift")
        if any([is_limited for _, _, is_limited in shifts]):
            allocated += LATE_STARTS + self.delays + 1 + 2 * USUAL_KINKS
            most, total = max(most, FEWEST_CHOICES), max(total, 4 * FEWEST_CHOICES)
        self.growth = min((most + 1) * allocated, WIDEST) + self.trailer
        self.width = min((total + 1) * allocated, WIDEST) + self.trailer
        return 0

    cdef double last_return(self, int kind) noexcept:
        """No route that keeps the windows and the shift is back later.

        Later deadlines are cut to this one, so that they compare as equal in `excess`.
        """
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef Window shift = self.instance.windows[vehicle.start].at[0]
        cdef double tolerance = self.instance.tolerance, last = shift.open
        cdef Windows windows
        cdef Step home
        cdef int node, at
        if vehicle.max_duration >= NEVER or self.rate[kind] or self.has_breaks:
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
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef Window shift = self.instance.windows[vehicle.start].at[0]
        cdef double last = self.deadline[kind], reach = reach_of(self, kind)
        cdef double* tail = out + self.stride
        cdef int at
        if self.rate[kind]:
            last += reach
        out[COST] = 0
        out[DEADLINE] = min(last, shift.open + reach)
        for at in range(STARTS, self.stride):
            out[at] = shift.open
        # Leaving later only saves waiting, and there is none once the last window has opened.
        last = min(last, self.last_opening + reach)
        if reach >= NEVER or last <= out[DEADLINE]:
            return trailed(self, out, self.stride, Trailer(kind, 0))
        tail[MARK] = -(LATE_STARTS + self.delays + 1)
        tail[LAST_DEADLINE] = last
        for at in range(self.delays + 1):
            tail[LATE_STARTS + at] = shift.open + (last - out[DEADLINE])
        return trailed(self, out, self.stride - <int>tail[MARK], Trailer(kind, 0))

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef const Paused* paused = <const Paused*>at_tail.data
        if paused.mark > -INFINITY:
            return self.enter(at_tail, whole_hop(self, tail, head), out)
        at_tail = state_of(at_tail.data + PAUSED, at_tail.size - PAUSED)
        return self.enter(at_tail, leg_hop(self, tail, head, paused.earliest, paused.duration), out)

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        cdef Window in_time = Window(-NEVER, pause.latest)
        cdef int size = self.enter(state, service_hop(self, tail, &in_time), out + PAUSED)
        (<Paused*>out)[0] = Paused(-INFINITY, pause.earliest, pause.duration)
        return size + PAUSED if size else 0

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        cdef int size = first.size - self.trailer, read = 0, more
        memcpy(out, first.data, size * sizeof(double))
        second = without(second, self.trailer)
        while read < second.size:
            more = choice_at(second, read, self.stride).size
            memcpy(out + size, second.data + read, more * sizeof(double))
            size, read = self.admit(out, size, more), read + more
        return trailed(self, out, size, trailer_of(self, first))

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        # At a route's start the departures before the window now wait for it. That does no harm:
        # the one at its opening is on offer too, and is as good in every way.
        return self.enter(
            state, Hop(Step(0, 0, 0, 0), Windows(&window, 1), -NEVER, self.instance.customers), out
        )

    cdef inline int enter(self, State at_tail, Hop hop, double* out) noexcept nogil:
        cdef Step step = hop.step
        cdef Windows windows = hop.windows
        cdef Window window
        step.slack = slack_of(self, at_tail)
        cdef Trailer trailer = trailer_of(self, at_tail)
        cdef double tolerance = self.instance.tolerance, worst, latest
        cdef double ends = self.deadline[<int>trailer.kind] if self.trailer else INFINITY
        cdef Choice choice
        cdef int allocated = min(self.width, at_tail.size + self.growth) - self.trailer
        cdef int size = 0, read = 0, made, at
        at_tail = without(at_tail, self.trailer)
        while read < at_tail.size:
            choice = choice_at(at_tail, read, self.stride)
            read += choice.size
            worst = arrival(choice.starts, self.delays, &step)
            at = first_still_open(windows, larger(worst, hop.earliest) - tolerance)
            if choice.size > self.stride:
                worst = arrival(choice.late_starts, self.delays, &step)
            latest = min(choice.last + step.slack, ends + tolerance)
            while at < windows.count:
                window = Window(larger(windows.at[at].open, hop.earliest), windows.at[at].close)
                if window.open > latest:
                    break
                if size + choice.size + (choice.size > self.stride) * RAMP > allocated:
                    self.has_overflowed = True
                    break
                made = self.visit(&choice, &step, window, hop.head, out + size)
                size = self.admit(out, size, made) if size and made else size + made
                if window.open >= worst:
                    break  # It waits in every scenario, and a later window is only later.
                at += 1
        expect(size <= allocated)
        trailer.busy += step.time
        return trailed(self, out, size, trailer)

    cdef inline int visit(
        self, const Choice* choice, const Step* step, Window window, int head, double* out
    ) noexcept nogil:
        """Continue a choice into a window that it can reach. Returns the size, or 0 if too late."""
        cdef double tolerance = self.instance.tolerance, weight = self.weight[head]
        cdef double first = choice.deadline, last = choice.last, grace = self.grace[head]
        cdef double* starts = out + STARTS
        cdef double* tail = out + self.stride
        cdef double* late = tail + LATE_STARTS
        cdef int worst = self.delays, kinks, at
        arrive(choice.starts, worst, step, window.open, starts)
        if starts[0] > self.promised[head] + tolerance:
            return 0
        if choice.size == self.stride:
            out[COST] = choice.cost + weight * larger(starts[worst] - starts[0] - grace, 0)
            out[DEADLINE] = first
            return self.stride if starts[worst] <= first + step.slack else 0

        # The window's close rules out the latest departures, and a long wait the earliest.
        arrive(choice.late_starts, worst, step, window.open, late)
        cdef double beyond = larger(late[worst] - larger(window.close, starts[worst]), 0)
        beyond = larger(beyond, late[0] - larger(self.promised[head], starts[0]))
        last = larger(last - beyond, first)
        if late[worst] > choice.last + step.slack or starts[worst] > last + step.slack:
            return 0
        if starts[worst] > first + step.slack:
            first = min(starts[worst], last)
            for at in range(worst + 1):
                starts[at] = larger(starts[at], late[at] - (choice.last - first))
        if last < choice.last:
            for at in range(worst + 1):
                late[at] = larger(starts[at], late[at] - (choice.last - last))

        # As the departure is put off, the worst start moves first. The delay grows from then on,
        # until the expected start moves as well.
        cdef double delay = larger(starts[worst] - starts[0] - grace, 0)
        cdef double rise = larger(late[worst] - late[0] - grace, 0) - delay
        cdef double levels = last - (late[0] - starts[0]) if rise > tolerance else -INFINITY
        out[COST] = cost_at(choice, first) + weight * delay
        kinks = add_ramp(choice, first, last, levels - rise, levels, weight, late + worst + 1)
        if first >= last or (not kinks and late[worst] == starts[worst]):
            out[DEADLINE] = last
            return self.stride
        out[DEADLINE] = first
        tail[MARK] = -(LATE_STARTS + worst + 1 + 2 * kinks)
        tail[LAST_DEADLINE] = last
        return self.stride - <int>tail[MARK]

    cdef int admit(self, double* choices, int size, int more) noexcept nogil:
        """Add the choice of `more` numbers after the first `size`, and drop all that are beaten."""
        cdef State state = state_of(choices, size + more)
        cdef Choice other, newcomer = choice_at(state, size, self.stride)
        cdef int at = 0, kept = 0
        while at < size:
            other = choice_at(state, at, self.stride)
            if self.excess(&other, &newcomer) <= 0:
                return size
            at += other.size
        at = 0
        while at <= size:
            other = choice_at(state, at, self.stride)
            if at == size or self.excess(&newcomer, &other) > 0:
                if kept < at:
                    memmove(choices + kept, choices + at, other.size * sizeof(double))
                kept += other.size
            at += other.size
        return kept

    cdef inline double excess(self, const Choice* first, const Choice* second) noexcept nogil:
        """The most by which any completion can cost more from one choice than from another.

        For every deadline of the second, the first must offer one as late, and then be no later
        after any number of delays: conditions (iii) and (iv) of the paper. Its worst start can
        then lie further behind its expected start, at each later stop, only by as much as it does
        here for some number of delays. Under condition (v) that is nothing; otherwise it is
        charged for every customer that may yet come.

        The difference of two starts is monotone in the deadline, so the two ends decide.
        """
        if first.last < second.last or first.starts[0] > second.starts[0]:
            return INFINITY
        cdef double ahead = -INFINITY, least = INFINITY, lead, weight, shift, deadline
        cdef const double* theirs
        cdef int end, at
        for end in range(1 + (second.size > self.stride)):
            deadline = second.last if end else second.deadline
            theirs = second.late_starts if end else second.starts
            shift = first.last - deadline if deadline > first.deadline else INFINITY
            for at in range(self.delays + 1):
                lead = theirs[at] - larger(first.starts[at], first.late_starts[at] - shift)
                if lead < 0:
                    return INFINITY
                least = min(least, lead)
                if at == 0:
                    ahead = larger(ahead, lead)
        cdef double dearer = most_dearer(first, second), tolerance = self.instance.tolerance
        if ahead - least <= tolerance:
            return dearer
        weight = weight_before(&self.opened, NEVER if self.trailer else second.last + 2 * tolerance)
        weight -= weight_before(&self.closed, second.starts[self.delays] - tolerance)
        return dearer + (ahead - least) * min(weight, self.total_weight)

    cdef Ending ending(self, State at_end, int kind) noexcept nogil:
        """The choice and the departure with the least cost, overtime included."""
        cdef double rate = self.rate[kind], reach = reach_of(self, kind), least = INFINITY
        cdef double deadline, enough, cost, duration, total, slope
        cdef const double* kink
        cdef Choice choice
        cdef Ending best
        cdef int read = 0
        at_end = without(at_end, self.trailer)
        while read < at_end.size:
            choice = choice_at(at_end, read, self.stride)
            read += choice.size
            # Past this deadline the return moves with the departure, or no overtime is left.
            enough = min(
                choice.last - (choice.late_starts[0] - choice.starts[0]),
                choice.starts[0] + reach - self.regular[kind],
            )
            deadline, kink = choice.deadline, choice.kinks
            while True:
                cost, duration = cost_at(&choice, deadline), choice.starts[0] + reach - deadline
                total = cost + rate * larger(duration - self.regular[kind], 0) if rate else cost
                if total < least:
                    least, best = total, Ending(choice, deadline - reach, cost, duration)
                if not rate or deadline >= enough:
                    break
                deadline = min(pass_kinks(&kink, choice.end, deadline, &slope), enough)
        return best

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.ending(at_end, kind).cost if self.rate[kind] else self.floor(at_end, kind)

    cdef double waiting(self, State at_end, int kind) noexcept nogil:
        # Only known for a kind that pays overtime.
        return self.ending(at_end, kind).duration - trailer_of(self, at_end).busy

    cdef double waiting_gap(self, State first, State second, int kind) noexcept nogil:
        # A choice that `gap` sets against another leaves as late and is back as soon.
        return trailer_of(self, second).busy - trailer_of(self, first).busy

    cdef double floor(self, State state, int kind) noexcept nogil:
        return least_of(without(state, self.trailer), COST, self.stride)

    cdef double earliest(self, State state) noexcept nogil:
        return least_of(without(state, self.trailer), STARTS, self.stride)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double most = -INFINITY, least
        cdef Choice mine, theirs
        cdef int at, read = 0
        first, second = without(first, self.trailer), without(second, self.trailer)
        while read < second.size and most < INFINITY:
            theirs = choice_at(second, read, self.stride)
            read += theirs.size
            least, at = INFINITY, 0
            while at < first.size:
                mine = choice_at(first, at, self.stride)
                at += mine.size
                least = min(least, self.excess(&mine, &theirs))
            most = max(most, least)
        return most

    def latest_starts(self, int kind, customers, pauses=None):
        """Under the cheapest choice of windows, the latest starts after 0 to Γ delays.

        There is a row for each customer and one for the return, on the instance's clock. The
        vehicle leaves as early as `max_duration` allows, or later if that saves more in overtime
        than it costs. None if the route cannot be protected. `pauses` has, by leg, the fields of
        a `Pause`.
        """
        return latest_starts_of(self, kind, list(customers), pauses or {})

    def worst_starts(self, int kind, customers, candidates):
        """For each candidate as the last stop after `customers`, its soonest worst start.

        Infinite where that route cannot be protected. Loads and skills are not looked at.
        """
        customers = list(customers)
        numbers = self.walk(kind, customers, False)[len(customers)]
        cdef Owner memory = Owner()
        cdef State there, state = kept_state(memory, numbers)
        cdef double* out = <double*>memory.zeros(2 * self.width, sizeof(double))
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef int candidate, tail = customers.pop() if customers else vehicle.start
        worst = []
        for candidate in candidates:
            self.instance.require_customer(candidate)
            there = state_of(out, self.forward(state, tail, candidate, out))
            if self.forward(there, candidate, vehicle.end, out + self.width):
                worst.append(least_of(without(there, self.trailer), self.stride - 1, self.stride))
            else:
                worst.append(INFINITY)
        return np.array(worst)

    def gap_between(self, first, second):
        """`gap`, for two of the `states` at one node of a problem without overtime."""
        cdef Owner memory = Owner()
        cdef State one = kept_state(memory, first), other = kept_state(memory, second)
        if self.trailer or not is_state(one, self.stride) or not is_state(other, self.stride):
            raise ValueError("these are not states of this model")
        return self.gap(one, other, 0, 0)


cdef State kept_state(Owner memory, object numbers) except *:
    return state_of(memory.doubles(numbers, len(numbers)), len(numbers))


cdef inline double leg_delay(DelayBudget model, int tail, int head, double time) noexcept nogil:
    if model.greatest_times is None:
        return larger(model.factor * time - time, 0)
    return larger(leg(&model.greatest_times.metric, tail, head) - time, 0)


cdef inline Step step_between(DelayBudget model, int tail, int head) noexcept nogil:
    cdef Step step
    cdef double time = leg(&model.instance.time, tail, head)
    cdef double delay = leg_delay(model, tail, head, time)
    step.time = model.instance.service[tail] + time
    step.one_delay = larger(model.service_delay[tail], delay)
    step.both_delays = model.service_delay[tail] + delay
    step.slack = model.instance.tolerance
    return step


cdef inline Hop whole_hop(DelayBudget model, int tail, int head) noexcept nogil:
    return Hop(step_between(model, tail, head), model.instance.windows[head], -NEVER, head)


cdef inline Hop service_hop(DelayBudget model, int tail, Window* end) noexcept nogil:
    cdef double delay = model.service_delay[tail]
    cdef Step step = Step(model.instance.service[tail], delay, delay, 0)
    return Hop(step, Windows(end, 1), -NEVER, model.instance.customers)


cdef inline Hop leg_hop(
    DelayBudget model, int tail, int head, double earliest, double paused
) noexcept nogil:
    cdef double time = leg(&model.instance.time, tail, head)
    cdef double delay = leg_delay(model, tail, head, time)
    return Hop(Step(time + paused, delay, delay, 0), model.instance.windows[head], earliest, head)


cdef inline double slack_of(DelayBudget model, State state) noexcept nogil:
    cdef int kind = <int>trailer_of(model, state).kind
    if model.trailer and model.rate[kind] and model.instance.kind[kind].max_duration >= NEVER:
        return INFINITY
    return model.instance.tolerance


cdef inline double reach_of(DelayBudget model, int kind) noexcept nogil:
    # From a departure to its deadline.
    cdef double longest = model.instance.kind[kind].max_duration
    return 0 if model.rate[kind] and longest >= NEVER else longest


cdef inline Trailer trailer_of(DelayBudget model, State state) noexcept nogil:
    if not model.trailer:
        return Trailer(0, 0)
    return (<const Trailer*>(state.data + state.size - model.trailer))[0]


cdef inline int trailed(DelayBudget model, double* out, int size, Trailer trailer) noexcept nogil:
    if not size or not model.trailer:
        return size
    (<Trailer*>(out + size))[0] = trailer
    return size + model.trailer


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


include "delay_timetable.pxi"
