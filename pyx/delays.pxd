# The delay-budget timing model: appointments that hold when up to Γ legs or services run long.
#
# A state is a list of choices, one for each way of picking windows so far that no other beats.
# A choice is `stride` numbers, laid out as below.

from cmtw._kernel.instance cimport Table
from cmtw._kernel.timing cimport State, Timing


cdef enum:
    COST = 0                # of the delays so far
    DEADLINE = 1            # for the worst return, from the shift and the longest duration
    STARTS = 2              # Γ + 1 numbers: the latest start after at most 0, 1, ... Γ delays


cdef struct Step:           # from the start of one service to the arrival at the next
    double time
    double one_delay        # the longer of the service's delay and the leg's
    double both_delays


cdef struct Tally:          # the weights of all customers' windows, in the order of one end
    int count
    const double* moment    # sorted
    const double* before    # [k]: the weight of the first k


cdef class DelayBudget(Timing):
    cdef readonly int delays            # Γ
    cdef int stride
    cdef Table greatest_times           # None if they are `factor` times the expected ones
    cdef double factor
    cdef const double* service_delay    # by node
    cdef const double* weight           # by node: the cost of a unit of delay
    cdef const double* grace            # by node: the appointment's width, which costs nothing
    cdef double* longest                # by node: at a start, its vehicle's longest duration
    cdef double* deadline               # by kind: the shift's end, or the last possible return
    cdef double total_weight
    cdef Tally opened
    cdef Tally closed

    cdef int survey_windows(self) except -1
    cdef double last_return(self, int kind) noexcept
    cdef Tally tally(self, object moments, object weights) except *
    cdef double excess(self, const double* first, const double* second) noexcept nogil
    cdef int admit(self, double* choices, int size) noexcept nogil
    cdef object predecessor(self, object choice, object state, int tail, int head)
