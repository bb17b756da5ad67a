"""The timing model of vehicles that may not stand waiting."""

from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, Window, Windows, leg
from cmtw._kernel.support cimport NEVER, Owner
from cmtw._kernel.timing cimport Pause, State, Timing, before_pause, state_of


cdef struct Level:          # a node on the path of the depth-first search
    Windows windows
    int window              # the earlier ones close before anything that is still to be tried
    double offset           # from the departure to the arrival here
    Window departures       # those that suit the windows chosen before this node


cdef class NoWait(Timing):
    """A route costs nothing if some departure meets a window at every stop, on arrival."""

    def __init__(self, Instance instance not None):
        self.growth = 2 * max(1, instance.most_windows)
        self.width = 2 * instance.all_windows + self.growth
        self.two_way = True

    cdef int start(self, int kind, double* out) noexcept nogil:
        (<Window*>out)[0] = self.instance.windows[self.instance.kind[kind].start].at[0]
        return 2

    cdef int finish(self, int kind, double* out) noexcept nogil:
        (<Window*>out)[0] = self.instance.mirrored[self.instance.kind[kind].end].at[0]
        return 2

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return 2 * overlaps(
            intervals_of(at_tail), step(self.instance, tail, head), self.instance.windows[head],
            self.instance.tolerance, <Window*>out, self.width // 2,
        )

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return 2 * overlaps(
            intervals_of(at_head), step(self.instance, tail, head), self.instance.mirrored[tail],
            self.instance.tolerance, <Window*>out, self.width // 2,
        )

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        return 2 * overlaps(
            intervals_of(state), 0, Windows(&window, 1), self.instance.tolerance, <Window*>out,
            self.width // 2,
        )

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        cdef Window window = before_pause(self.instance, tail, head, pause, backwards)
        window = Window(window.open + pause.duration, window.close + pause.duration)
        return 2 * overlaps(
            intervals_of(state), pause.duration, Windows(&window, 1), self.instance.tolerance,
            <Window*>out, self.width // 2,
        )

    cdef int unite(self, State first, State second, double* out) noexcept nogil:
        cdef Window* last = <Window*>out - 1
        while first.size or second.size:
            if not first.size or (second.size and second.data[0] < first.data[0]):
                first, second = second, first
            if <double*>last >= out and first.data[0] <= last.close:
                last.close = max(last.close, first.data[1])
            else:
                last += 1
                last[0] = (<const Window*>first.data)[0]
            first = state_of(first.data + 2, first.size - 2)
        return <double*>(last + 1) - out

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        if busy > self.instance.kind[kind].max_duration + self.instance.tolerance:
            return INFINITY
        return 0

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef double delay = step(self.instance, tail, head)
        if not meet(intervals_of(at_tail), delay, intervals_of(at_head), self.instance.tolerance):
            return INFINITY
        return self.close(at_tail, kind, busy)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        # Without waiting, being early is no advantage: `first` needs every start of `second`.
        cdef Windows outer = intervals_of(first), inner = intervals_of(second)
        cdef int index, cover = 0
        if lead > 0 and self.instance.kind[kind].max_duration < NEVER:
            return INFINITY
        for index in range(inner.count):
            while cover < outer.count and outer.at[cover].close < inner.at[index].close:
                cover += 1
            if cover == outer.count or outer.at[cover].open > inner.at[index].open:
                return INFINITY
        return 0

    cdef double earliest(self, State state) noexcept nogil:
        return state.data[0]

    def first_departure(self, int kind, customers):
        """The earliest departure that never waits, or None.

        Depth first, so it stops at the first choice of windows that suits the whole route.
        """
        cdef Instance instance = self.instance
        cdef Owner memory = Owner()
        cdef int position, tail, head
        instance.require_kind(kind)
        for head in customers:
            instance.require_customer(head)
        nodes = [*customers, instance.kind[kind].end]
        cdef int count = len(nodes)
        cdef Level* path = <Level*>memory.zeros(count + 1, sizeof(Level))
        cdef double busy = 0
        tail = instance.kind[kind].start
        path[0].departures = instance.windows[tail].at[0]
        for position, head in enumerate(nodes):
            busy += step(instance, tail, head)
            path[position].offset = busy
            path[position].windows = instance.windows[head]
            tail = head
        if busy > instance.kind[kind].max_duration + instance.tolerance:
            return None
        if not descend(path, count, instance.tolerance):
            return None
        return path[count].departures.open + instance.origin


def splice_price(Timing timing not None, int kind, before, after):
    """The timing cost of two runs of customers in a row, by a join of their states."""
    cdef Instance instance = timing.instance
    cdef Owner memory = Owner()
    cdef double busy = 0
    ahead = timing.walk(kind, before, False)[len(before)]
    behind = timing.walk(kind, after, True)[1]
    if not ahead or not behind:
        return INFINITY
    nodes = [instance.kind[kind].start, *before, *after, instance.kind[kind].end]
    for tail, head in zip(nodes, nodes[1:]):
        busy += instance.kind[kind].service[<int>tail] + leg(instance.kind[kind].time, tail, head)
    return timing.join(
        state_of(memory.doubles(ahead, len(ahead)), len(ahead)),
        nodes[len(before)],
        nodes[len(before) + 1],
        state_of(memory.doubles(behind, len(behind)), len(behind)),
        kind,
        busy,
    )


cdef bint descend(Level* path, int count, double tolerance) noexcept nogil:
    cdef int depth = 0
    cdef Level* level
    cdef double opens, closes
    while depth < count:
        level = path + depth
        if level.window == level.windows.count:
            return False  # whatever is left to try arrives later still
        opens = level.windows.at[level.window].open - level.offset
        closes = level.windows.at[level.window].close - level.offset
        if level.departures.open > closes + tolerance:
            level.window += 1
        elif opens <= level.departures.close + tolerance:
            depth += 1
            path[depth].departures.open = max(opens, level.departures.open)
            path[depth].departures.close = min(closes, level.departures.close)
        else:
            # Too early here. Go back to the last node whose window cut later departures off.
            depth -= 1
            while depth >= 0 and path[depth].departures.close == path[depth + 1].departures.close:
                depth -= 1
            if depth < 0:
                return False
            path[depth].window += 1
    return True
