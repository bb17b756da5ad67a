"""The timing models of `solve`: vehicles may wait, and leave whenever that costs least."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, VehicleType, leg
from cmtw._kernel.support cimport NEVER
from cmtw._kernel.timing cimport Pause, State, before_pause

cdef enum:
    FIELDS = 3  # numbers in an Interval


cdef inline double step_of(Instance instance, int tail, int head) noexcept nogil:
    return instance.service[tail] + leg(&instance.time, tail, head)


cdef inline int whole_shift(Windows shift, double* out) noexcept nogil:
    out[0] = shift.at.open
    out[1] = shift.at.close
    out[2] = 0
    return FIELDS


@cython.final
cdef class LeastDuration(Timing):
    """Prices the least waiting over all departures. A state is a list of start intervals."""

    def __init__(self, Instance instance):
        self.width = FIELDS * (1 + instance.all_windows + instance.most_windows)
        self.growth = FIELDS * instance.most_windows
        self.two_way = True

    cdef int start(self, int kind, double* out) noexcept nogil:
        return whole_shift(self.instance.windows[self.instance.kind[kind].start], out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return whole_shift(self.instance.mirrored[self.instance.kind[kind].end], out)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return FIELDS * extend_intervals(
            <Interval*>at_tail.data, at_tail.size // FIELDS, step_of(self.instance, tail, head),
            self.instance.windows[head], self.instance.tolerance, <Interval*>out,
        )

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return FIELDS * extend_intervals(
            <Interval*>at_head.data, at_head.size // FIELDS, step_of(self.instance, tail, head),
            self.instance.mirrored[tail], self.instance.tolerance, <Interval*>out,
        )

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        return FIELDS * extend_intervals(
            <Interval*>state.data, state.size // FIELDS, 0, Windows(&window, 1),
            self.instance.tolerance, <Interval*>out,
        )

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        cdef Window window = before_pause(self.instance, tail, head, pause, backwards)
        cdef const Interval* last = <const Interval*>state.data
        cdef double opens = window.open + pause.duration
        if state.data[0] > window.close + self.instance.tolerance:
            return 0
        if window.open <= window.close:
            window = Window(opens, window.close + pause.duration)
            return FIELDS * extend_intervals(
                last, state.size // FIELDS, pause.duration, Windows(&window, 1),
                self.instance.tolerance, <Interval*>out,
            )
        while <const double*>(last + 1) < state.data + state.size and (
            last[1].earliest <= window.close + self.instance.tolerance
        ):
            last += 1
        cdef double waiting = last.waiting + window.open - min(last.latest, window.close)
        (<Interval*>out)[0] = Interval(opens, opens, waiting)
        return FIELDS

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        return FIELDS * lower_envelope(first, second, self.instance.tolerance, <Interval*>out)

    cdef double cost_of(self, double waiting, int kind, double busy) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        if busy + waiting > vehicle.max_duration + self.instance.tolerance:
            return INFINITY
        return vehicle.wait_cost * waiting

    cdef double waiting(self, State at_end, int kind) noexcept nogil:
        return least_waiting(<Interval*>at_end.data, at_end.size // FIELDS)

    cdef double waiting_across(
        self, State at_tail, int tail, int head, State at_head, int kind
    ) noexcept nogil:
        return join_intervals(
            <Interval*>at_tail.data, at_tail.size // FIELDS, step_of(self.instance, tail, head),
            <Interval*>at_head.data, at_head.size // FIELDS, self.instance.tolerance,
        )

    cdef double waiting_gap(self, State first, State second, int kind) noexcept nogil:
        return extra_waiting(
            <Interval*>first.data, first.size // FIELDS,
            <Interval*>second.data, second.size // FIELDS,
        )

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.cost_of(self.waiting(at_end, kind), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        return self.cost_of(self.waiting_across(at_tail, tail, head, at_head, kind), kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.close(state, kind, 0)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        if first.data[0] > second.data[0]:
            return INFINITY
        cdef double more = self.waiting_gap(first, second, kind)
        cdef const VehicleType* vehicle = self.instance.kind + kind
        if vehicle.max_duration < NEVER and lead + more > 0:
            return INFINITY
        return vehicle.wait_cost * more

    cdef double earliest(self, State state) noexcept nogil:
        return state.data[0]


cdef int lower_envelope(State first, State second, double tolerance, Interval* out) noexcept nogil:
    # The intervals of two lists, less the parts that the other list reaches with no more waiting.
    cdef Interval one = (<const Interval*>first.data)[0], other = (<const Interval*>second.data)[0]
    cdef int made = 0
    cdef double reach
    while first.size or second.size:
        if not first.size or (second.size and (
            other.earliest < one.earliest
            or (other.earliest == one.earliest and other.waiting < one.waiting)
        )):
            first, second, one, other = second, first, other, one
        while second.size and other.waiting >= one.waiting - tolerance:
            reach = one.latest + max(0.0, other.waiting - one.waiting)  # by idling
            if other.latest > reach + tolerance:
                other.earliest = max(other.earliest, reach)
                break
            advance(&second, &other)
        out[made] = one
        if second.size and other.earliest <= one.latest and other.waiting < one.waiting - tolerance:
            out[made].latest = one.earliest = other.earliest
            if out[made].earliest >= other.earliest:
                continue
        else:
            advance(&first, &one)
        if made and out[made - 1].latest >= out[made].earliest and (
            out[made - 1].waiting == out[made].waiting
        ):
            out[made - 1].latest = out[made].latest
        else:
            made += 1
    return made


cdef inline void advance(State* rest, Interval* interval) noexcept nogil:
    rest.data += FIELDS
    rest.size -= FIELDS
    if rest.size:
        interval[0] = (<const Interval*>rest.data)[0]


cdef double extra_waiting(
    const Interval* first, int first_count, const Interval* second, int second_count
) noexcept nogil:
    # The most by which `first` has waited longer, at any start that `second` offers. Between its
    # intervals `first` idles, so its waiting peaks just before each of them begins.
    cdef const Interval* last = first + first_count - 1
    cdef double most = -INFINITY, until
    cdef int at
    for at in range(second_count):
        while first < last and first[1].earliest <= second[at].earliest:
            first += 1
        while True:
            until = second[at].latest
            if first < last:
                until = min(until, first[1].earliest)
            most = max(most, first.waiting + max(0.0, until - first.latest) - second[at].waiting)
            if first == last or first[1].earliest > second[at].latest:
                break
            first += 1
    return most


@cython.final
cdef class EarliestStart(Timing):
    """For problems where waiting is free and durations are unlimited. A state is one time."""

    def __init__(self, Instance instance):
        self.two_way = True

    cdef int start(self, int kind, double* out) noexcept nogil:
        out[0] = self.instance.windows[self.instance.kind[kind].start].at.open
        return 1

    cdef int finish(self, int kind, double* out) noexcept nogil:
        out[0] = self.instance.mirrored[self.instance.kind[kind].end].at.open
        return 1

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef double arrival = at_tail.data[0] + step_of(self.instance, tail, head)
        out[0] = first_start(self.instance.windows[head], arrival, self.instance.tolerance)
        return out[0] < INFINITY

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        cdef double arrival = at_head.data[0] + step_of(self.instance, tail, head)
        out[0] = first_start(self.instance.mirrored[tail], arrival, self.instance.tolerance)
        return out[0] < INFINITY

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        out[0] = first_start(Windows(&window, 1), state.data[0], self.instance.tolerance)
        return out[0] < INFINITY

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        cdef Window window = before_pause(self.instance, tail, head, pause, backwards)
        out[0] = max(state.data[0], window.open) + pause.duration
        return state.data[0] <= window.close + self.instance.tolerance

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        out[0] = min(first.data[0], second.data[0])
        return 1

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return 0

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef double arrival = at_tail.data[0] + step_of(self.instance, tail, head)
        return 0 if arrival <= self.instance.tolerance - at_head.data[0] else INFINITY

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        return 0 if first.data[0] <= second.data[0] else INFINITY

    cdef double earliest(self, State state) noexcept nogil:
        return state.data[0]
