# The timing model for prices on time and for traffic. pieces.pxd has its functions of time.
#
# Without limits a state is one function, and exact. A limit on duration or driving, or overtime,
# is a second dimension: a state then has a function for each `Layer`, whose pieces also track their
# slack and driving, and a route gets the cheapest timing among theirs that keeps the limits.

cimport cython

from cmtw._kernel.periods cimport Periods
from cmtw._kernel.pieces cimport Function, Writer
from cmtw._kernel.timing cimport Pause, State, Timing


cdef struct Header:         # all doubles; then come each layer's count and pieces
    double kind
    double is_dominant
    double is_backward
    double first            # under traffic, those of a `Pause` that the next step is to take
    double past


cdef enum:
    HEADER = 5
    MOST_LAYERS = 4


cdef enum Aim:
    CHEAPEST, SHORTEST, OVERTIME, LEAST_DRIVEN


cdef struct Layer:          # what its function adds to the true cost, a unit
    Aim aim
    double on_slack
    double on_driven


cdef struct Terms:          # of a kind of vehicle
    double regular          # duration
    double overtime_cost
    double slack_per_cost   # where slack is not tracked
    int count
    Layer[MOST_LAYERS] layers


cdef struct Step:           # one layer's, over one leg in one direction
    const Periods* periods  # NULL if the leg always takes `quickest`
    int tail
    int head
    double quickest
    double before           # service before the leg, on the direction's own time
    double after
    double wait             # the price of waiting at the head; INFINITY where that is not allowed
    double on_delay         # the price of driving longer than `quickest`
    double on_driven
    double lost             # the share of the leg that breaks on the way cost
    double paused           # and their time


cdef struct Rest:           # a break, on a direction's own time
    double duration
    Function ends           # when it may be over
    const double* moments   # at which it may best start on the way
    int count


cdef struct Rests:          # of a kind of vehicle, in a direction's own order
    const Rest* at
    int count


cdef struct Choice:         # of a timing, by its end
    double cost
    int layer
    double time


@cython.final
cdef class TimeCosts(Timing):
    cdef int stride
    cdef int room               # pieces in a function
    cdef int spare              # where two functions of scratch begin, behind a state being written
    cdef bint keeps_all         # no state is made dominant
    cdef bint has_dropped
    cdef const int* stands      # by node: vehicles may wait before it
    cdef bint stands_anywhere
    cdef Function* prices[2]    # forward, backward; by node
    cdef const Periods* periods  # forward, backward; NULL without traffic
    cdef double repeat          # of the periods, or 0
    cdef double since           # no vehicle need leave earlier
    cdef double settled         # no window opens later
    cdef Rests* rests           # [2 * kind + is_backward], under traffic
    cdef Terms* terms           # by kind

    cdef int begin(self, int kind, bint is_backward, double* out) noexcept nogil
    cdef int extend(self, State state, int tail, int head, double* out) noexcept nogil
    cdef int note_pause(
        self, State state, int next, double latest, Pause pause, double* out
    ) noexcept nogil
    cdef Step step_of(
        self, int kind, const Layer* layer, int tail, int head, bint is_backward
    ) noexcept nogil
    cdef double wait_in(self, int kind, const Layer* layer) noexcept nogil
    cdef bint commutes(self, int kind) noexcept nogil
    cdef double last_wait(self, int kind, Function function, bint is_backward) noexcept nogil
    cdef Writer writer_for(self, double* out, int size, const Layer* layer) noexcept nogil
    cdef int ended(self, double* out, int size, const Writer* writer) noexcept nogil
    cdef Choice choose(self, State at_end, int kind, double busy) noexcept nogil
    cdef double charged(
        self, int kind, double cost, double duration, double driven
    ) noexcept nogil


cdef inline Function function_of(State state, int layer, int stride) noexcept nogil:
    cdef const double* data = state.data + HEADER
    for _ in range(layer):
        data += 1 + <int>data[0] * stride
    return Function(data + 1, <int>data[0], stride)
