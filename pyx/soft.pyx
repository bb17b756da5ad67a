"""The timing model for a search through infeasible plans. soft.pxd says what a state is."""

cimport cython

from cmtw._kernel.instance cimport Instance, Windows, leg
from cmtw._kernel.intervals cimport Interval, extend_intervals, join_intervals, least_waiting
from cmtw._kernel.routes cimport Route, Routes, ahead
from cmtw._kernel.support cimport NEVER

cdef enum:
    FIELDS = 3  # numbers in an Interval


cdef inline const Interval* intervals(State state) noexcept nogil:
    return <const Interval*>(state.data + 1)


cdef inline int count(State state) noexcept nogil:
    return state.size // FIELDS


cdef inline int single(
    double lateness, double earliest, double latest, double waiting, double* out
) noexcept nogil:
    out[0] = lateness
    (<Interval*>(out + 1))[0] = Interval(earliest, latest, waiting)
    return 1 + FIELDS


@cython.final
cdef class SoftTiming(Timing):
    """Prices the least waiting, and each unit of lateness and of overtime at its weight."""

    def __init__(self, Instance instance, double lateness_weight=100, double overtime_weight=100):
        self.width = 1 + FIELDS * (1 + instance.all_windows + instance.most_windows)
        self.growth = 1 + FIELDS * instance.most_windows
        self.two_way = True
        self.strict = False
        self.lateness_weight = lateness_weight
        self.overtime_weight = overtime_weight

    @property
    def least_lateness_price(self):
        """Tells a `MoveEvaluator` that driving as early as possible bounds the timing cost."""
        return self.lateness_weight

    def violations(self, Routes routes not None):
        """The lateness and the overtime of all routes that can be driven."""
        cdef Route* route
        cdef State state
        cdef double lateness = 0, overtime = 0, waiting
        cdef int slot
        if routes.timing is not self:
            raise ValueError("the routes are priced by another timing model")
        for slot in range(routes.slots):
            route = routes.route[slot]
            if route.size > 2:
                routes.reach_ahead(route, route.size - 1)
                state = ahead(route, route.size - 1)
                if state.size:
                    lateness += state.data[0]
                    waiting = least_waiting(intervals(state), count(state))
                    overtime += self.overtime(route.travel + route.service + waiting, route.kind)
        return lateness, overtime

    cdef inline double step(self, int tail, int head) noexcept nogil:
        return self.instance.service[tail] + leg(&self.instance.time, tail, head)

    cdef inline double overtime(self, double duration, int kind) noexcept nogil:
        cdef double limit = self.instance.kind[kind].max_duration
        return duration - limit if duration > limit + self.instance.tolerance else 0

    cdef double cost_of(
        self, double waiting, double lateness, int kind, double busy
    ) noexcept nogil:
        return (
            self.instance.kind[kind].wait_cost * waiting
            + self.lateness_weight * lateness
            + self.overtime_weight * self.overtime(busy + waiting, kind)
        )

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef Windows shift = self.instance.windows[self.instance.kind[kind].start]
        return single(0, shift.at.open, shift.at.close, 0, out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        cdef Windows shift = self.instance.mirrored[self.instance.kind[kind].end]
        return single(0, shift.at.open, shift.at.close, 0, out)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef Windows windows = self.instance.windows[head]
        cdef double step = self.step(tail, head), close
        if step >= NEVER:
            return 0
        cdef int made = extend_intervals(
            intervals(at_tail), count(at_tail), step, windows, self.instance.tolerance,
            <Interval*>(out + 1),
        )
        if made:
            out[0] = at_tail.data[0]
            return 1 + FIELDS * made
        close = windows.at[windows.count - 1].close
        return single(
            at_tail.data[0] + (intervals(at_tail).earliest + step - close), close, close,
            least_waiting(intervals(at_tail), count(at_tail)), out,
        )

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        out[0] = 0
        if not count(at_head):
            return 1
        return 1 + FIELDS * extend_intervals(
            intervals(at_head), count(at_head), self.step(tail, head), self.instance.mirrored[tail],
            self.instance.tolerance, <Interval*>(out + 1),
        )

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef double waiting = least_waiting(intervals(at_end), count(at_end))
        return self.cost_of(waiting, at_end.data[0], kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef double waiting = join_intervals(
            intervals(at_tail), count(at_tail), self.step(tail, head),
            intervals(at_head), count(at_head), self.instance.tolerance,
        )
        return self.cost_of(waiting, at_tail.data[0], kind, busy) if waiting < NEVER else -1

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.close(state, kind, 0)

    cdef double earliest(self, State state) noexcept nogil:
        return intervals(state).earliest if count(state) else NEVER
