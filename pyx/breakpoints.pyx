"""The timing model that lets a no-wait route miss windows, at a price."""

from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, Window, Windows
from cmtw._kernel.nowait cimport meet, overlaps, step
from cmtw._kernel.routes cimport Route, Routes
from cmtw._kernel.support cimport NEVER, expect
from cmtw._kernel.timing cimport State, Timing


cdef enum:
    PIECE_SIZE = 4          # numbers
    PIECES_PER_WINDOW = 6   # it adds three breakpoints, and each may be a piece of its own


cdef struct Pen:            # draws a function from left to right, copying from a delayed one
    Function source
    double delay
    int cursor              # the source's pieces before this one lie behind the pen
    Piece* out
    int count
    int allocated


cdef inline double value_at(const Piece* piece, double time) noexcept nogil:
    return piece.value + piece.slope * (time - piece.open)


cdef inline int first_reaching(Function function, double time) noexcept nogil:
    cdef int low = 0, high = function.count, middle
    while low < high:
        middle = (low + high) // 2
        if function.at[middle].close < time:
            low = middle + 1
        else:
            high = middle
    return low


cdef double least(Function function) noexcept nogil:
    cdef double best = INFINITY
    cdef const Piece* piece
    cdef int index
    for index in range(function.count):
        piece = function.at + index
        best = min(best, value_at(piece, piece.close) if piece.slope < 0 else piece.value)
    return best


cdef double least_sum(Function ahead, double delay, Function behind) noexcept nogil:
    # The join. The sum is linear between the breakpoints of either function, so is least at one.
    cdef int index, other, cursor = first_reaching(behind, ahead.at[0].open + delay)
    cdef double opens, closes, time, best = INFINITY
    cdef const Piece* before
    cdef const Piece* after
    for index in range(ahead.count):
        before = ahead.at + index
        if before.slope >= 0 and before.value >= best:
            continue
        opens, closes = before.open + delay, before.close + delay
        while cursor < behind.count and behind.at[cursor].close < opens:
            cursor += 1
        for other in range(cursor, behind.count):
            after = behind.at + other
            if after.open > closes:
                break
            if before.slope + after.slope < 0:
                time = min(closes, after.close)
            else:
                time = max(opens, after.open)
            best = min(best, before.value + before.slope * (time - opens) + value_at(after, time))
    return best


cdef inline void draw(
    Pen* pen, double opens, double closes, double value, double slope
) noexcept nogil:
    # Of the pieces at one moment, a point is kept only if it is the lowest.
    cdef Piece* last = pen.out + pen.count - 1
    if pen.count and last.close >= opens:
        if opens == closes and value_at(last, opens) <= value:
            return
        if last.open == last.close and value <= last.value:
            pen.count -= 1
    expect(pen.count < pen.allocated)
    if pen.count < pen.allocated:
        pen.out[pen.count] = Piece(opens, closes, value, slope)
        pen.count += 1


cdef inline void skip_to(Pen* pen, double time) noexcept nogil:
    while pen.cursor < pen.source.count and pen.source.at[pen.cursor].close + pen.delay < time:
        pen.cursor += 1


cdef void copy(Pen* pen, double opens, double closes, double slope, double zero) noexcept nogil:
    # Draws the source from `opens` to `closes`, plus the line of this slope that is 0 at `zero`.
    cdef const Piece* piece
    cdef double first, value
    cdef int index
    skip_to(pen, opens)
    for index in range(pen.cursor, pen.source.count):
        piece = pen.source.at + index
        first = max(piece.open + pen.delay, opens)
        if first > closes:
            break
        value = piece.value + piece.slope * (first - (piece.open + pen.delay))
        draw(
            pen, first, min(piece.close + pen.delay, closes),
            value + slope * (first - zero), piece.slope + slope,
        )


cdef double least_until(Pen* pen, double opens, double closes) noexcept nogil:
    # The least of the source from `opens` to `closes`, plus the wait until `closes`.
    cdef const Piece* piece
    cdef double first, time, best = INFINITY
    cdef int index
    skip_to(pen, opens)
    for index in range(pen.cursor, pen.source.count):
        piece = pen.source.at + index
        first = piece.open + pen.delay
        if first > closes:
            break
        time = min(piece.close + pen.delay, closes) if piece.slope < 1 else max(first, opens)
        best = min(best, piece.value + piece.slope * (time - first) + closes - time)
    return best


cdef inline void copy_late(Pen* pen, Windows windows) noexcept nogil:
    cdef double closes = windows.at[windows.count - 1].close
    if closes < NEVER / 2:
        copy(pen, closes, INFINITY, 1, closes)


cdef void serve_at_once(Pen* pen, Windows windows) noexcept nogil:
    # Adds the distance to the nearest window. It is the same in both directions.
    cdef double middle = -INFINITY
    cdef Window window
    cdef int index
    for index in range(windows.count):
        window = windows.at[index]
        copy(pen, middle, window.open, -1, window.open)
        copy(pen, window.open, window.close, 0, 0)
        if index + 1 < windows.count:
            middle = (window.close + windows.at[index + 1].open) / 2
            copy(pen, window.close, middle, 1, window.close)
    copy_late(pen, windows)


cdef inline double grace(Windows windows, int index, double tolerance) noexcept nogil:
    # Waiting jumps where a window closes, so a rounding error must not carry an arrival past that.
    if index + 1 == windows.count:
        return windows.at[index].close
    return min(windows.at[index].close + tolerance, windows.at[index + 1].open)


cdef void wait_forward(Pen* pen, Windows windows, double tolerance) noexcept nogil:
    # All who arrive between two windows start together: a single point, the cheapest of them.
    cdef double opens, waited, closed = -INFINITY
    cdef int index
    for index in range(windows.count):
        opens = windows.at[index].open
        waited = least_until(pen, closed, opens)
        if waited < INFINITY:
            draw(pen, opens, opens, waited, 0)
        closed = grace(windows, index, tolerance)
        copy(pen, opens, closed, 0, 0)
    copy_late(pen, windows)


cdef void wait_backward(Pen* pen, Windows windows, double tolerance) noexcept nogil:
    cdef double opens, closed = -INFINITY
    cdef double earliest = pen.source.at[0].open + pen.delay
    cdef int index
    for index in range(windows.count):
        opens, closed = windows.at[index].open, max(closed, earliest)
        if closed < opens:
            draw(pen, closed, opens, least_until(pen, opens, opens) + opens - closed, -1)
        closed = grace(windows, index, tolerance)
        copy(pen, opens, closed, 0, 0)
    copy_late(pen, windows)


# A state is the number of start intervals, the intervals, and then the pieces.

cdef inline Unpacked unpack(State state) noexcept nogil:
    cdef Unpacked side
    side.intervals.count = <int>state.data[0]
    side.intervals.at = <const Window*>(state.data + 1)
    side.penalty.at = <const Piece*>(side.intervals.at + side.intervals.count)
    side.penalty.count = (state.size - 1 - 2 * side.intervals.count) // PIECE_SIZE
    return side


cdef inline Pen pen_after(
    int intervals, double* out, int size, Function source, double delay
) noexcept nogil:
    cdef int used = 1 + 2 * intervals
    out[0] = intervals
    return Pen(source, delay, 0, <Piece*>(out + used), 0, (size - used) // PIECE_SIZE)


cdef inline int drawn_size(const Pen* pen, const double* out) noexcept nogil:
    return <int>(<const double*>(pen.out + pen.count) - out) if pen.count else 0


cdef inline int first_state(Window interval, Piece piece, double* out) noexcept nogil:
    out[0] = 1
    (<Window*>(out + 1))[0] = interval
    (<Piece*>(out + 3))[0] = piece
    return 3 + PIECE_SIZE


cdef class Breakpoints(Timing):
    """A route costs nothing if it can be driven without waiting, and else its weighted penalty.

    The penalty is the waiting and lateness if the vehicle `waits`, and otherwise the distance of
    each arrival to the nearest window. A return after the shift is late too.
    """

    def __init__(self, Instance instance not None, bint waits, bint best_departure):
        cdef int per_window = 2 + PIECES_PER_WINDOW * PIECE_SIZE
        self.growth = per_window * max(1, instance.most_windows)
        self.width = per_window * (instance.all_windows + 2) + self.growth
        self.two_way = True
        self.strict = False
        self.waits = waits
        self.best_departure = best_departure
        self.lateness_weight = 1
        self.overtime_weight = 1

    @property
    def least_lateness_price(self):
        """For scans to prune by: a vehicle that waits is least late if it leaves at once."""
        return self.lateness_weight if self.waits else 0.0

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef Window shift = self.instance.windows[self.instance.kind[kind].start].at[0]
        return first_state(shift, Piece(shift.open, shift.close, 0, 0), out)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        cdef int end = self.instance.kind[kind].end
        cdef Window shift = self.instance.windows[end].at[0]
        cdef Piece on_time = Piece(shift.open, shift.close, 0, 0)
        cdef int size = first_state(self.instance.mirrored[end].at[0], on_time, out)
        if shift.close >= NEVER / 2:
            return size
        (<Piece*>(out + size))[0] = Piece(shift.close, NEVER, 0, 1)
        return size + PIECE_SIZE

    cdef Function leaving(self, Function at_tail, int tail, int head, Piece* spare) noexcept nogil:
        # A fixed departure is known only with the first stop. It shrinks the shift to a point.
        if self.best_departure or tail < self.instance.customers:
            return at_tail
        cdef double departure = (
            self.instance.windows[head].at[0].open - step(self.instance, tail, head)
        )
        departure = min(max(departure, at_tail.at[0].open), at_tail.at[0].close)
        spare[0] = Piece(departure, departure, 0, 0)
        return Function(spare, 1)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef Unpacked side = unpack(at_tail)
        cdef Windows windows = self.instance.windows[head]
        cdef double delay = step(self.instance, tail, head), tolerance = self.instance.tolerance
        cdef Piece departure
        if delay >= NEVER:
            return 0
        cdef int size = min(self.width, at_tail.size + self.growth)
        cdef Pen pen = pen_after(
            overlaps(side.intervals, delay, windows, tolerance, <Window*>(out + 1), size // 2 - 1),
            out, size, self.leaving(side.penalty, tail, head, &departure), delay,
        )
        if self.waits:
            wait_forward(&pen, windows, tolerance)
        else:
            serve_at_once(&pen, windows)
        return drawn_size(&pen, out)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        # The intervals are on mirrored time. The pieces are not: waiting has no mirror image.
        cdef Unpacked side = unpack(at_head)
        cdef Windows mirrored = self.instance.mirrored[tail]
        cdef double delay = step(self.instance, tail, head), tolerance = self.instance.tolerance
        if delay >= NEVER:
            return 0
        cdef int size = min(self.width, at_head.size + self.growth)
        cdef Pen pen = pen_after(
            overlaps(side.intervals, delay, mirrored, tolerance, <Window*>(out + 1), size // 2 - 1),
            out, size, side.penalty, -delay,
        )
        if self.waits:
            wait_backward(&pen, self.instance.windows[tail], tolerance)
        else:
            serve_at_once(&pen, self.instance.windows[tail])
        return drawn_size(&pen, out)

    cdef double price(self, bint fits, double penalty, int kind, double busy) noexcept nogil:
        cdef double overtime = busy - self.instance.kind[kind].max_duration
        cdef double cost = 0
        if overtime > self.instance.tolerance:
            cost += self.overtime_weight * overtime
        if not fits:
            cost += self.lateness_weight * max(penalty, self.instance.tolerance)
        return cost

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef Unpacked side = unpack(at_end)
        return self.price(side.intervals.count > 0, least(side.penalty), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef Unpacked ahead = unpack(at_tail), behind = unpack(at_head)
        cdef double delay = step(self.instance, tail, head)
        cdef Piece departure
        if delay >= NEVER:
            return INFINITY
        if meet(ahead.intervals, delay, behind.intervals, self.instance.tolerance):
            return self.price(True, 0, kind, busy)
        cdef Function leaving = self.leaving(ahead.penalty, tail, head, &departure)
        return self.price(False, least_sum(leaving, delay, behind.penalty), kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef Unpacked side = unpack(state)
        if side.intervals.count:
            return 0
        return self.price(False, least(side.penalty), kind, 0)

    def violations(self, Routes routes not None):
        """The penalty and the overtime of routes that were priced at the present weights."""
        cdef const Route* route
        cdef double penalty = 0, overtime = 0, busy, for_overtime
        cdef int slot
        for slot in range(routes.slots):
            route = routes.route[slot]
            if route.timing_cost > 0:
                busy = route.travel + route.service
                for_overtime = self.price(True, 0, route.kind, busy)
                penalty += (route.timing_cost - for_overtime) / self.lateness_weight
                if for_overtime:
                    overtime += busy - self.instance.kind[route.kind].max_duration
        return penalty, overtime

    def functions(self, int kind, customers, bint backwards):
        """For each node from the start to the end, its function as (open, close, value, slope)."""
        cdef double origin = self.instance.origin
        functions = []
        for state in self.walk(kind, customers, backwards):
            numbers = state[1 + 2 * <int>state[0]:] if state else []
            functions.append([
                (
                    numbers[at] + origin,
                    numbers[at + 1] + origin if numbers[at + 1] < NEVER / 2 else INFINITY,
                    numbers[at + 2],
                    numbers[at + 3],
                )
                for at in range(0, len(numbers), PIECE_SIZE)
            ])
        return functions
