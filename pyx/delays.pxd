# The delay-budget timing model: appointments that hold when up to Γ legs or services run long.
#
# A state is a list of choices, one for each way of picking windows so far that no other beats.
# A choice is `stride` numbers, and perhaps a tail.
#
# Under `max_duration`, leaving later buys a later deadline for the return. It never lowers the cost
# of delays, so a route leaves as early as it can; but how early that is shows only at its end. So
# a choice stands for a range of departures. Its first numbers are those of the earliest, and the
# tail tells of the latest and of the cost in between. Where nothing differs, there is no tail.
#
# Leaving later can also save overtime. So a vehicle that pays for it has ranges too, and the end of
# its route picks the departure at which delays and overtime together cost least. Without a
# `max_duration`, its "deadlines" are the departures themselves, and bind nothing. If any vehicle
# pays overtime, every state ends in a Trailer.
#
# Breaks keep their leg and their windows in every scenario. A leg with breaks is two hops: the
# service, which must end in time for them, and then the leg. Between the two a state begins with
# a `Paused`.

from cmtw._kernel.instance cimport Table, Window, Windows
from cmtw._kernel.timing cimport State, Timing


cdef enum:
    COST = 0                # of the delays so far
    DEADLINE = 1            # for the worst return, from the shift and the longest duration
    STARTS = 2              # Γ + 1 numbers: the latest start after at most 0, 1, ... Γ delays


cdef enum:                  # within a tail
    MARK = 0                # minus the tail's size; the COST of a next choice is never negative
    LAST_DEADLINE = 1
    LATE_STARTS = 2         # Γ + 1 numbers; the kinks follow


cdef struct Choice:         # a view of those numbers
    double cost
    double deadline
    double last             # deadline
    const double* starts
    const double* late_starts   # with a deadline x before the last, max(start, late start - x)
    const double* kinks     # pairs of a deadline and the slope of the cost from there on, sorted
    const double* end
    int size


cdef struct Step:           # from the start of one service to the arrival at the next
    double time
    double one_delay        # the longer of the service's delay and the leg's
    double both_delays
    double slack            # how far past its deadline a choice may run


cdef struct Hop:
    Step step
    Windows windows
    double earliest         # no start is sooner, whatever its window
    int head


cdef struct Paused:         # all doubles
    double mark             # -INFINITY
    double earliest
    double duration


cdef struct Trailer:        # all doubles
    double kind
    double busy             # driving and service so far


cdef struct Ending:         # of a whole route
    Choice choice
    double departure
    double cost             # of the delays
    double duration         # expected


cdef struct Tally:          # the weights of all customers' windows, in the order of one end
    int count
    const double* moment    # sorted
    const double* before    # [k]: the weight of the first k


cdef class DelayBudget(Timing):
    cdef readonly int delays            # Γ
    cdef readonly bint has_overflowed   # a choice was lost for want of room, so no proof holds
    cdef int stride
    cdef Table greatest_times           # None if they are `factor` times the expected ones
    cdef double factor
    cdef const double* service_delay    # by node
    cdef const double* weight           # by node: the cost of a unit of delay
    cdef const double* grace            # by node: the appointment's width, which costs nothing
    cdef const double* promised         # by node: the latest expected start
    cdef double* deadline               # by kind: the shift's end, or the last possible return
    cdef const double* regular          # by kind: the duration without overtime
    cdef const double* rate             # by kind: the cost of a unit of overtime
    cdef int trailer                    # its size, or 0
    cdef double last_opening            # of any window, release or break
    cdef bint has_breaks
    cdef double total_weight
    cdef Tally opened
    cdef Tally closed

    cdef int survey_windows(self) except -1
    cdef double last_return(self, int kind) noexcept
    cdef Tally tally(self, object moments, object weights) except *
    cdef int enter(self, State at_tail, Hop hop, double* out) noexcept nogil
    cdef int visit(
        self, const Choice* choice, const Step* step, Window window, int head, double* out
    ) noexcept nogil
    cdef double excess(self, const Choice* first, const Choice* second) noexcept nogil
    cdef int admit(self, double* choices, int size, int more) noexcept nogil
    cdef Ending ending(self, State at_end, int kind) noexcept nogil
