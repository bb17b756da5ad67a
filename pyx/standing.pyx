"""Vehicles that may not wait at a customer, but may stand at a depot before they reload."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, VehicleType, Window, Windows
from cmtw._kernel.nowait cimport step
from cmtw._kernel.support cimport NEVER
from cmtw._kernel.timing cimport Pause, State, Timing, before_pause, state_of


cdef struct Piece:          # of the starts that are possible at a node; sorted and disjoint
    double open
    double close
    double standing         # the least so far, at `open`
    double slope            # 0 if a later start comes from leaving later; 1 if from standing longer


cdef enum:
    PIECE = 4


@cython.final
cdef class Standing(Timing):
    """Prices the least standing as waiting. `stands` says by customer where that is allowed."""

    cdef const int* stands

    def __init__(self, Instance instance, stands):
        self.stands = self.ints(stands, instance.customers)
        self.growth = self.width = 8 * PIECE * (2 + instance.all_windows)

    cdef int start(self, int kind, double* out) noexcept nogil:
        cdef Window shift = self.instance.windows[self.instance.kind[kind].start].at[0]
        (<Piece*>out)[0] = Piece(shift.open, shift.close, 0, 0)
        return PIECE

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef bint stands = head < self.instance.customers and self.stands[head]
        cdef double delay = step(self.instance, tail, head)
        return self.meet(at_tail, delay, self.instance.windows[head], stands, <Piece*>out)

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        return self.meet(state, 0, Windows(&window, 1), False, <Piece*>out)

    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil:
        cdef Window window = before_pause(self.instance, tail, head, pause, backwards)
        cdef Window until = Window(-NEVER, window.close)
        cdef double* spare = out + 2 * state.size
        cdef int size = self.meet(state, 0, Windows(&until, 1), False, <Piece*>spare)
        cdef bint stands = head < self.instance.customers and self.stands[head]
        window = Window(window.open + pause.duration, NEVER)
        return self.meet(
            state_of(spare, size), pause.duration, Windows(&window, 1), stands, <Piece*>out
        )

    cdef int meet(
        self, State state, double delay, Windows windows, bint stands, Piece* out
    ) noexcept nogil:
        cdef const Piece* pieces = <const Piece*>state.data
        cdef int count = state.size // PIECE, made = 0, at
        cdef Piece piece
        cdef double until
        for at in range(count):
            piece = pieces[at]
            piece.open += delay
            piece.close += delay
            until = pieces[at + 1].open + delay if at + 1 < count else NEVER
            if stands and piece.slope:
                piece.close = max(piece.close, until)
            made = self.clip(piece, windows, out, made)
            if stands and until > piece.close:
                made = self.clip(Piece(piece.close, until, piece.standing, 1), windows, out, made)
        return PIECE * made

    cdef inline int clip(self, Piece piece, Windows windows, Piece* out, int made) noexcept nogil:
        cdef double opens, closes
        cdef int at
        for at in range(windows.count):
            opens = max(piece.open, windows.at[at].open)
            closes = min(piece.close, windows.at[at].close)
            if opens <= closes + self.instance.tolerance and 2 * PIECE * made < self.growth:
                out[made] = Piece(opens, closes, standing_at(&piece, opens), piece.slope)
                made += 1
        return made

    cdef double waiting(self, State at_end, int kind) noexcept nogil:
        cdef double least = INFINITY
        cdef int at
        for at in range(at_end.size // PIECE):
            least = min(least, (<const Piece*>at_end.data)[at].standing)
        return least

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef double standing = self.waiting(at_end, kind)
        if busy + standing > vehicle.max_duration + self.instance.tolerance:
            return INFINITY
        return vehicle.wait_cost * standing

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.close(state, kind, 0)

    cdef double waiting_gap(self, State first, State second, int kind) noexcept nogil:
        # `first` needs every start of `second`. Where two of its pieces touch, the later is better.
        cdef const Piece* own = <const Piece*>first.data
        cdef const Piece* past = own + first.size // PIECE
        cdef const Piece* other
        cdef double most = -INFINITY, time, until
        cdef int at
        for at in range(second.size // PIECE):
            other = <const Piece*>second.data + at
            time = other.open
            while True:
                while own + 1 < past and own[1].open <= time:
                    own += 1
                if not own.open <= time <= max(own.open, own.close):
                    return INFINITY
                until = max(time, min(own.close, other.close))
                most = max(most, standing_at(own, time) - standing_at(other, time))
                if own.slope > other.slope:
                    most = max(most, standing_at(own, until) - standing_at(other, until))
                if until >= other.close:
                    break
                if own + 1 == past or own[1].open > until:
                    return INFINITY
                time = until
        return most

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef const VehicleType* vehicle = self.instance.kind + kind
        cdef double more = self.waiting_gap(first, second, kind)
        if more == INFINITY or (vehicle.max_duration < NEVER and lead + more > 0):
            return INFINITY
        return vehicle.wait_cost * more

    cdef double earliest(self, State state) noexcept nogil:
        return state.data[0]


cdef inline double standing_at(const Piece* piece, double time) noexcept nogil:
    return piece.standing + piece.slope * (time - piece.open)
