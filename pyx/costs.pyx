"""The timing model for prices on time and for traffic. costs.pxd describes its states."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

from cmtw._kernel.instance cimport Instance, VehicleType, Window, Windows, leg, reached
from cmtw._kernel.periods cimport (
    Leg, Moment, Stretch, arrival, end_of, following, leg_under, moment_of, next_stretch,
    stretch_at, time_in,
)
from cmtw._kernel.pieces cimport (
    BARE, NOISE, TRACKED, Line, Outcome, Piece, add_outcome, add_prices, cheapest, cheapest_across,
    free_piece, lower_envelope, meet, most_above, piece_at, put, put_all, value, writer_at, written,
)
from cmtw._kernel.support cimport FORBIDDEN, NEVER, Owner
from cmtw._kernel.timing cimport before_pause, state_of

cdef enum:
    ON_STACK = 2048         # numbers; a join that needs more is walked
    CYCLES = 8              # of traffic, after all windows have opened, that backward states cover


@cython.final
cdef class TimeCosts(Timing):
    """The least cost of waiting, prices, delays and overtime, as a function of the start.

    Args:
        prices: by customer, rows of open, close, price at the opening and slope; the lowest counts.
        stands: by customer, whether vehicles may wait before it.
        terms: by kind, the regular duration, the price of a unit beyond it and, unless the model
            `tracks`, the slack that a unit of timing cost stands for.
        tracks: limits and overtime need layers of their own, which are approximate.
        room: the most pieces in a function.
        keeps_all: functions keep the moments that waiting from an earlier one beats.
        span: under traffic that repeats, nothing but that changes outside these two times.
        breaks: under traffic, by kind the duration, windows and `Rest.moments` of each.
    """

    def __init__(
        self, Instance instance, prices, stands, terms, *, bint tracks, int room,
        bint keeps_all=False, span=(0, 0), breaks=(),
    ):
        self.stride = TRACKED if tracks else BARE
        self.room, self.keeps_all = room, keeps_all
        self.stands = self.ints([*stands] + [False, all(stands)] * instance.kinds, instance.nodes)
        self.stands_anywhere = all(stands)
        self.periods = instance.time.periods
        self.repeat = self.periods.repeat if self.periods else 0
        self.since, self.settled = span
        read_prices(self, prices)
        read_rests(self, breaks)
        self.terms = <Terms*>self.zeros(instance.kinds, sizeof(Terms))
        cdef int layers = 1, kind
        cdef Terms* own
        for kind in range(instance.kinds):
            own = self.terms + kind
            own.regular, own.overtime_cost, own.slack_per_cost = terms[kind]
            set_layers(own, instance.kind + kind, tracks, self.periods != NULL)
            layers = max(layers, own.count)
        self.spare = HEADER + layers * (1 + room * self.stride)
        self.growth = self.width = self.spare + 2 * room * self.stride
        self.two_way = True
        for kind in range(instance.kinds if self.repeat else 0):
            self.two_way &= last_return(instance, kind) <= self.settled + (CYCLES - 1) * self.repeat

    @property
    def has_overflowed(self):
        return self.has_dropped or self.stride == TRACKED

    def functions(self, int kind, customers, bint backwards=False):
        """At each node, rows of open, close, level and slope, on its direction's time."""
        states = self.walk(kind, customers, backwards)
        return [
            np.reshape(state[HEADER + 1:], (-1, self.stride))[:int(sum(state[HEADER:][:1])), :BARE]
            for state in states
        ]

    def timetable(self, int kind, customers, states=None, pauses=None):
        """The departure and each start in the timing that `price` finds; None if there is none.

        With breaks, it is given its `states` at each node, and by leg the fields of a `Pause`.
        """
        cdef const VehicleType* vehicle = self.instance.kind + kind
        nodes = [vehicle.start, *customers, vehicle.end]
        states = states or self.walk(kind, customers, False)
        return timetable_of(self, kind, nodes, states, pauses or {})

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.begin(kind, False, out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return self.begin(kind, True, out)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return self.extend(at_tail, tail, head, out)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return self.extend(at_head, tail, head, out)

    cdef int begin(self, int kind, bint is_backward, double* out) noexcept nogil:
        cdef Window shift = self.instance.windows[self.instance.kind[kind].start].at[0]
        cdef double repeat = self.repeat * (CYCLES if is_backward else 1)
        cdef bint is_dominant = self.stands_anywhere and not self.keeps_all
        cdef int size = HEADER, layer
        cdef Writer writer
        cdef Piece piece
        if repeat:  # Leaving a whole cycle later than need be never helps.
            shift.close = min(shift.close, max(self.settled, shift.open) + repeat)
            shift.open = min(max(shift.open, self.since), shift.close)
        if is_backward:
            shift = Window(-shift.close, -shift.open)
        (<Header*>out)[0] = Header(
            kind, is_dominant and (is_backward or self.commutes(kind)), is_backward, 0, 0
        )
        for layer in range(self.terms[kind].count):
            writer = self.writer_for(out, size, self.terms[kind].layers + layer)
            piece = free_piece(shift.open, shift.close)
            put(&writer, &piece)
            size = self.ended(out, size, &writer)
        return size

    cdef int extend(self, State state, int tail, int head, double* out) noexcept nogil:
        cdef Header header = (<const Header*>state.data)[0]
        cdef int kind = <int>header.kind, size = HEADER, index
        cdef bint is_backward = header.is_backward != 0
        cdef double tolerance = self.instance.tolerance, delay
        cdef Piece always = free_piece(-NEVER, NEVER)
        cdef const Layer* layer
        cdef Function function
        cdef Writer writer, first, second
        cdef Step step
        (<Header*>out)[0] = Header(kind, header.is_dominant, is_backward, 0, 0)
        for index in range(self.terms[kind].count):
            layer = self.terms[kind].layers + index
            function = function_of(state, index, self.stride)
            step = self.step_of(kind, layer, tail, head, is_backward)
            if step.quickest >= FORBIDDEN:
                return 0
            writer, delay = self.writer_for(out, size, layer), 0
            if header.past:
                first = writer_at(out + self.spare, self.stride, self.room, step.wait)
                drive_with_breaks(self, &header, function, &step, &first)
                writer.is_full, function, delay = first.is_full, written(&first), step.after
            elif not step.periods and self.stride == BARE and (
                header.is_dominant or step.wait == INFINITY
            ):
                delay = step.before + step.quickest + step.after
            else:
                first = writer_at(out + self.spare, self.stride, self.room, step.wait)
                if is_backward and step.wait < INFINITY and not self.commutes(kind):
                    # The waiting is at the head, so backward it comes before the leg.
                    second = writer_at(
                        first.data + self.room * self.stride, self.stride, self.room, INFINITY
                    )
                    put_all(&first, function)
                    meet(
                        written(&first), 0, step.wait, self.last_wait(kind, function, True),
                        Function(<double*>&always, 1, BARE), 0, &second,
                    )
                    writer.is_full, function = second.is_full, written(&second)
                    first.count, first.wait, step.wait = 0, INFINITY, INFINITY
                drive(function, &step, &first)
                writer.is_full, function = writer.is_full or first.is_full, written(&first)
            meet(
                function, delay, step.wait, self.last_wait(kind, function, is_backward),
                self.prices[is_backward][tail if is_backward else head], tolerance, &writer,
            )
            size = self.ended(out, size, &writer)
            if not size:
                return 0
        return size

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        cdef Header header = (<const Header*>state.data)[0]
        cdef int kind = <int>header.kind, size = HEADER, index
        cdef Piece allowed = free_piece(window.open, window.close)
        cdef const Layer* layer
        cdef Writer writer, first
        cdef bint waits = header.is_dominant or window.open > -NEVER  # not for a mere deadline
        (<Header*>out)[0] = header
        for index in range(self.terms[kind].count):
            layer = self.terms[kind].layers + index
            first = writer_at(
                out + self.spare, self.stride, self.room,
                self.wait_in(kind, layer) if waits else INFINITY,
            )
            writer = self.writer_for(out, size, layer)
            put_all(&first, function_of(state, index, self.stride))
            meet(
                written(&first), 0, first.wait,
                self.last_wait(kind, written(&first), header.is_backward != 0),
                Function(<double*>&allowed, 1, BARE), self.instance.tolerance, &writer,
            )
            size = self.ended(out, size, &writer)
            if not size:
                return 0
        return size

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        cdef Window window = before_pause(self.instance, tail, head, pause, backwards)
        cdef int kind = <int>state.data[0], size = HEADER, index, most
        cdef Piece in_time = free_piece(-NEVER, window.close)
        cdef Piece rested = free_piece(window.open + pause.duration, NEVER)
        cdef double tolerance = self.instance.tolerance, wait
        cdef const Layer* layer
        cdef Function function
        cdef Writer writer, first
        if self.periods:
            return self.note_pause(state, tail if backwards else head, window.close, pause, out)
        (<Header*>out)[0] = (<const Header*>state.data)[0]
        for index in range(self.terms[kind].count):
            layer = self.terms[kind].layers + index
            function = function_of(state, index, self.stride)
            wait = self.wait_in(kind, layer) if self.stands[head] else INFINITY
            writer = self.writer_for(out, size, layer)
            most = min(self.room, 2 * function.count)
            first = writer_at(writer.data + most * self.stride, self.stride, function.count, wait)
            meet(function, 0, INFINITY, 0, Function(<double*>&in_time, 1, BARE), tolerance, &first)
            meet(
                written(&first), pause.duration, wait, NEVER, Function(<double*>&rested, 1, BARE),
                tolerance, &writer,
            )
            size = self.ended(out, size, &writer)
            if not size:
                return 0
        return size

    cdef int note_pause(
        self, State state, int next, double latest, Pause pause, double* out
    ) noexcept nogil:
        # Under traffic the step itself takes the breaks, unless they plainly do not fit.
        cdef Windows windows = self.instance.windows[next]
        cdef double tolerance = 2 * self.instance.tolerance
        cdef double missed = pause.earliest - windows.at[windows.count - 1].close
        if (<const Header*>state.data).is_backward:
            missed = windows.at[0].open + self.instance.service[next] - pause.latest
        if missed > tolerance or self.earliest(state) > latest + tolerance:
            return 0
        memcpy(out, state.data, state.size * sizeof(double))
        (<Header*>out).first, (<Header*>out).past = pause.first, pause.past
        return state.size

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        cdef int kind = <int>first.data[0], size = HEADER, index
        cdef Writer writer
        (<Header*>out)[0] = (<const Header*>first.data)[0]
        for index in range(self.terms[kind].count):
            writer = self.writer_for(out, size, self.terms[kind].layers + index)
            lower_envelope(
                function_of(first, index, self.stride), function_of(second, index, self.stride),
                &writer,
            )
            size = self.ended(out, size, &writer)
        return size

    cdef inline Step step_of(
        self, int kind, const Layer* layer, int tail, int head, bint is_backward
    ) noexcept nogil:
        cdef Step step
        step.tail, step.head, step.quickest = tail, head, leg(&self.instance.time, tail, head)
        step.periods = self.periods + is_backward if self.periods and step.quickest else NULL
        step.before = 0 if is_backward else self.instance.service[tail]
        step.after = self.instance.service[tail] if is_backward else 0
        step.wait = self.wait_in(kind, layer) if self.stands[head] else INFINITY
        step.on_delay = self.instance.kind[kind].travel_cost + layer.on_slack
        step.on_driven, step.lost, step.paused = layer.on_driven, 0, 0
        return step

    cdef inline double wait_in(self, int kind, const Layer* layer) noexcept nogil:
        return self.instance.kind[kind].wait_cost + layer.on_slack

    cdef inline bint commutes(self, int kind) noexcept nogil:
        # Whether waiting before a leg is the same as waiting after it.
        cdef const VehicleType* vehicle = self.instance.kind + kind
        return not self.periods or (
            vehicle.wait_cost == vehicle.travel_cost and vehicle.max_travel >= NEVER
        )

    cdef inline double last_wait(
        self, int kind, Function function, bint is_backward
    ) noexcept nogil:
        # Until when waiting may pay, on the direction's own time.
        cdef Window shift = self.instance.windows[self.instance.kind[kind].start].at[0]
        if is_backward:
            return -min(max(shift.open, self.since), shift.close)
        if self.repeat and function.count:
            shift.open = max(self.settled, piece_at(function, function.count - 1).close)
            return min(shift.close, shift.open + self.repeat)
        return shift.close

    cdef inline Writer writer_for(self, double* out, int size, const Layer* layer) noexcept nogil:
        # For the next layer of a state, whose header and first `size` numbers are at `out`.
        cdef const Header* header = <const Header*>out
        cdef double wait = self.wait_in(<int>header.kind, layer) if header.is_dominant else INFINITY
        return writer_at(out + size + 1, self.stride, self.room, wait)

    cdef inline int ended(self, double* out, int size, const Writer* writer) noexcept nogil:
        if writer.is_full:
            self.has_dropped = True
        out[size] = writer.count
        return size + 1 + writer.count * self.stride if writer.count else 0

    cdef inline double charged(
        self, int kind, double cost, double duration, double driven
    ) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef const Terms* terms = self.terms + kind
        if duration > vehicle.max_duration + self.instance.tolerance or driven > vehicle.max_travel:
            return INFINITY
        if terms.overtime_cost:
            cost += terms.overtime_cost * max(0.0, duration - terms.regular)
        return max(cost, 0.0)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.choose(at_end, kind, busy).cost

    cdef Choice choose(self, State at_end, int kind, double busy) noexcept nogil:
        # The cheapest return is at an end of a piece, or where a limit or overtime sets in.
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef const Terms* terms = self.terms + kind
        cdef Choice best = Choice(INFINITY, 0, 0)
        cdef const Piece* piece
        cdef Function function
        cdef Outcome outcome
        cdef double[5] times
        cdef double cost
        cdef int layer, at, option
        for layer in range(terms.count):
            function = function_of(at_end, layer, self.stride)
            for at in range(function.count):
                piece = piece_at(function, at)
                times[0], times[1] = piece.open, piece.close
                if self.stride == TRACKED:
                    times[2] = reaching(piece.slack, vehicle.max_duration - busy)
                    times[3] = reaching(piece.slack, terms.regular - busy)
                    times[4] = reaching(piece.driven, vehicle.max_travel / (1 + 1e-9))
                for option in range(5 if self.stride == TRACKED else 2):
                    if not piece.open <= times[option] <= min(piece.close, NEVER / 2):
                        continue
                    outcome = Outcome(0, 0, 0)
                    add_outcome(&outcome, piece, times[option], self.stride)
                    cost = true_cost(self, &outcome, kind, layer)
                    cost = self.charged(kind, cost, busy + outcome.slack, outcome.driven)
                    if cost < best.cost - NOISE:
                        best = Choice(cost, layer, times[option])
        return best

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        # A layer's best timing settles the matter only if it is the best of all, or none can fit.
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef const Terms* terms = self.terms + kind
        cdef const Header* header = <const Header*>at_tail.data
        cdef double[ON_STACK] scratch
        cdef double delay, cost, duration
        cdef Function function
        cdef Outcome outcome
        cdef Writer writer
        cdef Step step
        cdef int layer
        for layer in range(terms.count):
            function, delay = function_of(at_tail, layer, self.stride), 0
            step = self.step_of(kind, terms.layers + layer, tail, head, False)
            if step.quickest >= FORBIDDEN:
                return INFINITY
            if not (step.periods or header.past) and self.stride == BARE and (
                header.is_dominant or step.wait == INFINITY
            ):
                delay = step.before + step.quickest
            else:
                writer = writer_at(scratch, self.stride, ON_STACK // self.stride, step.wait)
                if header.past:
                    drive_with_breaks(self, header, function, &step, &writer)
                else:
                    drive(function, &step, &writer)
                if writer.is_full:
                    return -1
                function = written(&writer)
            outcome = cheapest_across(
                function, delay, step.wait, function_of(at_head, layer, self.stride),
                self.instance.tolerance,
            )
            if outcome.cost == INFINITY:
                return INFINITY
            cost = true_cost(self, &outcome, kind, layer)
            duration = busy + outcome.slack
            cost = self.charged(kind, cost, duration, outcome.driven)
            if self.stride == BARE:
                return cost
            if terms.layers[layer].aim == SHORTEST:
                if duration > vehicle.max_duration + self.instance.tolerance:
                    return INFINITY
            elif terms.layers[layer].aim == LEAST_DRIVEN:
                if outcome.driven > vehicle.max_travel:
                    return INFINITY
            elif cost < INFINITY and (terms.layers[layer].aim == OVERTIME) == (
                terms.overtime_cost > 0 and duration > terms.regular
            ):
                return cost
        return -1

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef Outcome outcome = cheapest(function_of(state, 0, self.stride))
        return max(0.0, true_cost(self, &outcome, kind, 0))

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef const Terms* terms = self.terms + kind
        cdef bint is_limited = self.instance.kind[kind].max_duration < NEVER
        cdef double most = -INFINITY, more, wait = INFINITY
        cdef const Layer* layer
        cdef Function own
        cdef int index
        if self.earliest(first) > self.earliest(second):
            return INFINITY
        for index in range(terms.count):
            layer = terms.layers + index
            if (<const Header*>first.data).is_dominant:
                wait = self.wait_in(kind, layer)
            own = function_of(first, index, self.stride)
            more = most_above(own, wait, function_of(second, index, self.stride))
            if more == INFINITY:
                return INFINITY
            if self.stride == BARE:
                lead += more * terms.slack_per_cost
                if is_limited and lead > 0:
                    return INFINITY
                return more + terms.overtime_cost * max(0.0, lead)
            if layer.aim == CHEAPEST or layer.aim == OVERTIME:
                most = max(most, more + (layer.aim == OVERTIME) * terms.overtime_cost * lead)
            elif more + (layer.on_slack * lead if layer.aim == SHORTEST else 0) > 0:
                return INFINITY
        return most

    cdef double earliest(self, State state) noexcept nogil:
        return state.data[HEADER + 1]


cdef inline double true_cost(
    TimeCosts model, Outcome* outcome, int kind, int index
) noexcept nogil:
    # Also fills in the slack where it is not tracked.
    cdef const Layer* layer = model.terms[kind].layers + index
    if model.stride == BARE:
        outcome.slack = outcome.cost * model.terms[kind].slack_per_cost
        return outcome.cost
    return outcome.cost - layer.on_slack * outcome.slack - layer.on_driven * outcome.driven


cdef inline double reaching(Line line, double height) noexcept nogil:
    return (height - line.level) / line.slope if line.slope else INFINITY


include "costs_driving.pxi"
include "costs_pausing.pxi"
include "costs_setup.pxi"
