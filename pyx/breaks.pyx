"""Drivers' breaks: for any order of stops, the best moments for all of them together.

Breaks that follow each other on one leg, each in one of its windows, are a `Run`. Wherever on the
leg they fall, they act as one `Pause`. A state has an option for each break that may come next,
and more where the inner model cannot unite two, or where they differ in more than their times.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memmove

from cmtw._kernel.instance cimport VehicleType, Window, leg
from cmtw._kernel.options cimport Options, Way, after, inside, past
from cmtw._kernel.support cimport NEVER, Owner
from cmtw._kernel.timing cimport Pause, State, Timing, state_of

from cmtw.model import InputError


cdef struct Run:            # all doubles
    double first            # break
    double past             # the break after its last
    Pause pause


cdef struct Duty:           # of a kind of vehicle
    int breaks
    const Run* runs         # sorted by `first`
    const Run* past
    const Window* limits    # by next break: no leaving after `close`; mirrored, no arriving
    bint counts_duration


cdef struct Option:         # all doubles; under `max_load`, what may yet be delivered follows
    double size
    double next             # the first break that is not taken; backward, the first that is
    double paused           # on the road; 0 if the duration does not count
    double parent           # where it came from in the state before, as an offset
    double run              # taken since then, or -1
    double last_run         # taken off the road, or -1


cdef enum:
    RUN = 7
    OPTION = 6
    ON_STACK = 1024         # numbers for a paused state; a join of larger ones is walked
    FOR_OPTIONS = 4096      # numbers that an extension may add for more options


@cython.final
cdef class Breaks(Options):
    """`runs` has a row for each: the kind, then the fields of a `Run`, sorted.

    `loads` is for breaks with a `max_load`: the most for each run; and by node what is delivered,
    what is collected, and whether all is unloaded. A head then holds what has been collected.
    Only a model that does not `unite` can tell where the breaks are `placed`.
    """

    cdef Duty* duty             # by kind
    cdef const Run* runs
    cdef bint unites
    cdef int dimensions
    cdef const double* max_load  # [run * dimensions + dimension]
    cdef const double* demand   # [node * dimensions + dimension], as is the next
    cdef const double* change
    cdef const int* unloads     # by node

    def __init__(self, instance, Timing inner, runs, counts_duration, loads=None, unites=True):
        Options.__init__(self, instance, inner)
        self.runs = <const Run*>self.doubles(runs[:, 1:], RUN * len(runs))
        self.duty = <Duty*>self.zeros(self.instance.kinds, sizeof(Duty))
        cdef const Run* run = self.runs
        for kind in range(self.instance.kinds):
            count = (runs[:, 0] == kind).sum()
            self.set_duty(kind, run, run + <int>count, counts_duration[kind])
            run += <int>count
        if loads is not None:
            most, demand, change, unloads = loads
            self.dimensions, self.two_way = most.shape[1], False
            self.max_load = self.doubles(most, len(runs) * self.dimensions)
            self.demand = self.doubles(demand, self.instance.nodes * self.dimensions)
            self.change = self.doubles(change, self.instance.nodes * self.dimensions)
            self.unloads = self.ints(unloads, self.instance.nodes)
        self.unites = unites and not self.dimensions
        self.head, self.header = 1 + self.dimensions, OPTION + self.dimensions
        self.growth = FOR_OPTIONS + 8 * inner.growth
        self.width = 4 * (self.growth + inner.width)
        for base in inner.bases:  # Their states grow beyond what the windows alone allow.
            (<Timing>base).width = self.width
        cdef Owner memory = Owner()
        cdef double* out = <double*>memory.zeros(2 * self.width, sizeof(double))
        cdef State state = state_of(out, inner.start(0, out))
        cdef int start = self.instance.kind[0].start
        if inner.pause(state, start, start + 1, Pause(0, 0, 0, 0, 0), False, out + self.width) < 0:
            name = type(inner.bases[0]).__name__
            raise InputError(f"the timing model {name} does not support breaks")

    cdef int set_duty(self, int kind, const Run* run, const Run* end, bint counts) except -1:
        cdef int breaks = <int>(end - 1).first + 1 if run < end else 0, at
        cdef Window* limits = <Window*>self.zeros(breaks + 1, sizeof(Window))
        self.duty[kind] = Duty(breaks, run, end, limits, counts)
        for at in range(breaks + 1):
            limits[at] = Window(-NEVER if at else NEVER, -NEVER if at < breaks else NEVER)
        while run < end:
            if run.first == 0:
                limits[<int>run.past].open = max(limits[<int>run.past].open, -run.pause.earliest)
            if run.past == breaks:
                limits[<int>run.first].close = max(limits[<int>run.first].close, run.pause.latest)
            run += 1
        return 0

    def placed(self, int kind, customers):
        """For the cheapest timing: the runs, each with its leg, and the inner state at each node.

        Leg -1 is before the departure, and the one past the last after the return. None if the
        route cannot be driven.
        """
        if self.unites:
            raise ValueError("united options do not remember their breaks")
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef double busy = 0
        states = self.walk(kind, customers, False)
        nodes = [vehicle.start, *customers, vehicle.end]
        for tail, head in zip(nodes, nodes[1:]):
            busy += vehicle.service[<int>tail] + leg(vehicle.time, tail, head)
        cdef Owner memory = Owner()
        end = states[len(states) - 1]
        cdef int at = self.best(state_of(memory.doubles(end, len(end)), len(end)), kind, busy)
        if at < 0:
            return None
        taken, inner = [], []
        for position in range(len(nodes) - 1, -1, -1):
            state = states[position]
            size, _, _, parent, run, last_run = tuple(state[at:at + OPTION])
            inner.append(state[at + self.header:at + int(size)])
            taken += [(position - (not position), int(last_run))] * (last_run >= 0)
            taken += [(position - 1, int(run))] * (run >= 0)
            at = int(parent)
        return taken[::-1], inner[::-1]

    cdef int best(self, State state, int kind, double busy) noexcept nogil:
        # The offset of the cheapest option; of equals, the shortest, and then the first one back.
        cdef const double* option = state.data + self.head
        cdef double least = self.close(state, kind, busy), paused = INFINITY, back = INFINITY, own
        cdef int chosen = -1
        least += self.instance.kind[kind].wait_cost * self.instance.tolerance
        while option < past(state) and least < INFINITY:
            own = (<const Option*>option).paused
            if self.inner.close(inside(self, option), kind, busy + own) <= least and (
                own < paused or (own == paused and self.inner.earliest(inside(self, option)) < back)
            ):
                chosen, paused = option - state.data, own
                back = self.inner.earliest(inside(self, option))
            option = after(option)
        return chosen

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.begin(kind, False, out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return self.begin(kind, True, out)

    cdef int begin(self, int kind, bint backwards, double* out) noexcept nogil:
        # With no break taken, or with the first few taken off the road.
        cdef const Duty* duty = self.duty + kind
        cdef double* whole = out + self.growth - self.header - self.inner.growth
        cdef double* first = whole + self.header
        cdef int size, at
        size = self.inner.finish(kind, first) if backwards else self.inner.start(kind, first)
        out[0] = kind
        for at in range(self.dimensions):
            out[1 + at], whole[OPTION + at] = 0, INFINITY
        (<Option*>whole)[0] = Option(self.header + size, duty.breaks * backwards, 0, -1, -1, -1)
        if not size:
            return 0
        memcpy(out + self.head, whole, (self.header + size) * sizeof(double))
        size += self.head + self.header
        cdef const Run* run = duty.runs
        while run < duty.past:
            if (run.past if backwards else run.first) == (<Option*>whole).next:
                size = self.off_road(whole, run, backwards, True, out, size, whole - out)
            run += 1
        return size

    cdef int off_road(
        self, const double* option, const Run* run, bint backwards, bint is_first, double* out,
        int size, int allocated,
    ) noexcept nogil:
        # Adds an option at one end of the route, with a run beyond that end.
        cdef Window window = Window(-run.pause.latest if backwards else run.pause.earliest, NEVER)
        if not is_first:
            window = Window(-NEVER, -run.pause.earliest if backwards else run.pause.latest)
        cdef double* new = out + size
        if not self.copy(option, new, allocated - size) or not self.carries(out, new, run):
            return size
        (<Option*>new).next = run.first if backwards else run.past
        (<Option*>new).last_run = run - self.runs
        cdef int made = self.inner.within(inside(self, option), window, new + self.header)
        return self.add(out, size, made, allocated)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        return self.extend(at_tail, tail, head, False, out)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        return self.extend(at_head, tail, head, True, out)

    cdef inline int extend(
        self, State state, int tail, int head, bint backwards, double* out
    ) noexcept nogil:
        cdef const Duty* duty = self.duty + <int>state.data[0]
        cdef int allocated = min(self.width, state.size + self.growth), size = self.head, at, made
        cdef int node = tail if backwards else head
        cdef const double* option = state.data + self.head
        cdef const Run* run
        cdef double* new
        cdef double* spare
        cdef double next
        memcpy(out, state.data, self.head * sizeof(double))
        while option < past(state):
            next, run = (<const Option*>option).next, duty.runs - 1
            while run < duty.past:  # Before the first stands for none.
                new = out + size
                if run >= duty.runs and (run.past if backwards else run.first) != next:
                    pass
                elif self.copy(option, new, (allocated - size) // 2):
                    (<Option*>new).parent = option - state.data
                    (<Option*>new).run = (<Option*>new).last_run = -1
                    made, spare = <int>option[0] - self.header, <double*>option + self.header
                    if run >= duty.runs:
                        spare = new + (allocated - size) // 2
                        made = self.carries(out, new, run) and self.inner.pause(
                            inside(self, option), tail, head, run.pause, backwards, spare
                        )
                        (<Option*>new).next = run.first if backwards else run.past
                        (<Option*>new).paused += duty.counts_duration * run.pause.duration
                        (<Option*>new).run = run - self.runs
                    if made:
                        size = self.step(
                            state_of(spare, made), tail, head, backwards, out, size, allocated
                        )
                run += 1
            option = after(option)
        for at in range(self.dimensions):
            out[1 + at] += self.change[node * self.dimensions + at]
            out[1 + at] *= not self.unloads[node]
        if node >= self.instance.customers:
            size = self.end(duty, backwards, out, size, allocated)
        return size if size > self.head else 0

    cdef inline int step(
        self, State state, int tail, int head, bint backwards, double* out, int size, int allocated
    ) noexcept nogil:
        # Gives the option after `size` numbers its inner state, and adds it if it can go on.
        cdef double* new = out + size
        cdef int node = tail if backwards else head, made, at
        for at in range(self.dimensions):
            new[OPTION + at] -= self.demand[node * self.dimensions + at]
            if new[OPTION + at] < 0:
                return size
            if self.unloads[node]:
                new[OPTION + at] = INFINITY
        if backwards:
            made = self.inner.backward(state, tail, head, new + self.header)
        else:
            made = self.inner.forward(state, tail, head, new + self.header)
        cdef Window limit = self.duty[<int>out[0]].limits[<int>(<Option*>new).next]
        cdef double latest = limit.open if backwards else limit.close - self.instance.service[node]
        if made and latest < NEVER / 2:
            if self.inner.earliest(state_of(new + self.header, made)) > (
                latest + 2 * self.instance.tolerance
            ):
                return size
        return self.add(out, size, made, allocated)

    cdef int end(
        self, const Duty* duty, bint backwards, double* out, int size, int allocated
    ) noexcept nogil:
        # The breaks that are left are taken off the road.
        cdef int count = size - self.head
        if 2 * size > allocated:
            self.has_lost_options = True
            return 0
        cdef double* moved = out + allocated - count
        cdef const double* option = moved
        cdef const Run* run
        cdef double next, last = 0 if backwards else duty.breaks
        memcpy(moved, out + self.head, count * sizeof(double))
        size = self.head
        while option < out + allocated:
            next, run = (<const Option*>option).next, duty.runs
            if next == last and size + option[0] <= moved - out:
                memcpy(out + size, option, <int>option[0] * sizeof(double))
                size = self.add(out, size, <int>option[0] - self.header, moved - out)
            while run < duty.past:
                if run.first == min(next, last) and run.past == max(next, last):
                    size = self.off_road(option, run, backwards, False, out, size, moved - out)
                run += 1
            option = after(option)
        return size

    cdef inline bint copy(self, const double* option, double* new, int space) noexcept nogil:
        # Starts a new option from an old one, if there is space for two extensions of it.
        cdef int at
        if option[0] + 2 * self.inner.growth > space:
            self.has_lost_options = True
            return False
        (<Option*>new)[0] = (<const Option*>option)[0]
        for at in range(OPTION, self.header):
            new[at] = option[at]
        return True

    cdef inline bint carries(self, const double* head, double* new, const Run* run) noexcept nogil:
        # Whether the load on board may be low enough for a run, which then limits the deliveries.
        cdef const double* most = self.max_load + (run - self.runs) * self.dimensions
        cdef int at
        for at in range(self.dimensions):
            new[OPTION + at] = min(new[OPTION + at], most[at] - head[1 + at])
            if new[OPTION + at] < 0:
                return False
        return True

    cdef inline int add(self, double* out, int size, int made, int allocated) noexcept nogil:
        # Adds the option that follows the first `size` numbers, with an inner state of `made`.
        cdef Option* new = <Option*>(out + size)
        cdef double* old = out + self.head
        cdef double* united = out + size + self.header + made
        cdef int count, length
        if not made:
            return size
        new.size = self.header + made
        while old < out + size:
            if (<Option*>old).next == new.next and (
                (<Option*>old).paused == new.paused or not self.unites
            ):
                break
            old += <int>old[0]
        else:
            return size + self.header + made
        length = <int>old[0]
        if not self.unites or united + 2 * (length + made) + self.inner.growth > out + allocated:
            return self.admit(out, size)
        count = self.inner.unite(inside(self, old), inside(self, out + size), united)
        if count < 0:
            return self.admit(out, size)
        new.size = self.header + count
        memmove(old, old + length, (out + size + self.header - old - length) * sizeof(double))
        size += self.header - length
        memmove(out + size, united, count * sizeof(double))
        return size + count

    cdef double excess(self, Way first, Way second, double lead) noexcept nogil:
        cdef const Option* one = <const Option*>first.option
        cdef const Option* other = <const Option*>second.option
        cdef int at
        if one.next != other.next or (not self.unites and one.paused > other.paused):
            return INFINITY
        for at in range(self.dimensions):
            if first.head[1 + at] > second.head[1 + at] or (
                first.option[OPTION + at] < second.option[OPTION + at]
            ):
                return INFINITY
        return self.inner.gap(
            inside(self, first.option), inside(self, second.option), <int>first.head[0],
            lead + one.paused - other.paused,
        )

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        cdef int allocated = min(self.width, state.size + self.growth), size = self.head, made
        cdef const double* option = state.data + self.head
        memcpy(out, state.data, self.head * sizeof(double))
        while option < past(state) and self.copy(option, out + size, allocated - size):
            made = self.inner.within(inside(self, option), window, out + size + self.header)
            size, option = self.add(out, size, made, allocated), after(option)
        return size if size > self.head else 0

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef double least = INFINITY
        cdef const double* option = at_end.data + self.head
        while option < past(at_end):
            least = min(
                least, self.inner.close(inside(self, option), kind, busy + (<Option*>option).paused)
            )
            option = after(option)
        return least

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef const double* ahead = at_tail.data + self.head
        cdef const double* behind
        cdef double least = INFINITY
        while ahead < past(at_tail):
            behind = at_head.data + self.head
            while behind < past(at_head):
                least = min(least, self.meet(ahead, tail, head, behind, kind, busy))
                if least <= 0:
                    return least
                behind = after(behind)
            ahead = after(ahead)
        return least

    cdef inline double meet(
        self, const double* ahead, int tail, int head, const double* behind, int kind, double busy
    ) noexcept nogil:
        # Joins two options, with the breaks that neither has taken on the leg between them.
        cdef double first = (<const Option*>ahead).next, last = (<const Option*>behind).next
        cdef State state = inside(self, ahead), rest = inside(self, behind), paused
        busy += (<const Option*>ahead).paused + (<const Option*>behind).paused
        if first > last:
            return INFINITY
        if first == last:
            return self.inner.join(state, tail, head, rest, kind, busy)
        if 3 * state.size + 64 > ON_STACK:
            return -1
        cdef double[ON_STACK] scratch
        cdef double least = INFINITY
        cdef const Run* run = self.duty[kind].runs
        while run < self.duty[kind].past:
            if run.first == first and run.past == last:
                paused.data = scratch
                paused.size = self.inner.pause(state, tail, head, run.pause, False, scratch)
                if paused.size:
                    least = min(least, self.inner.join(
                        paused, tail, head, rest, kind, busy + run.pause.duration
                    ))
            run += 1
        return least

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef double least = INFINITY
        cdef const double* option = state.data + self.head
        while option < past(state):
            least, option = min(least, self.inner.floor(inside(self, option), kind)), after(option)
        return least
