# The price of a route that does not exist yet, from what is known about those that do.
#
# Load, driving and earliest times cost a few additions a moved customer, and give lower bounds.
# Only a proposal that survives is put to the timing model.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from cmtw._kernel.instance cimport Instance, Windows
from cmtw._kernel.routes cimport Route, Routes
from cmtw._kernel.support cimport Owner
from cmtw._kernel.timing cimport State, Timing


cdef struct Mark:           # a position of a route that is driven as early as possible
    double travel           # from the start, as are the next three
    double distance
    double service
    double lateness         # a late vehicle goes on as if it had come when the last window closed
    double leave
    double latest           # no later arrival is in time for the rest of the route


cdef struct Profile:
    int64_t stamp           # of the route described
    int allocated
    Mark* at                # by position
    double* load            # [position * dimensions + dimension], from the start


cdef struct Proposal:
    int slot                # the route whose vehicle drives it
    int kept                # so many nodes of that route come first,
    int* middle             # then these customers,
    int count
    int rest_slot           # then this route, which has the same kind of vehicle,
    int rest                # from this position to its end
    double busy             # driving and service; `measure` sets this and the next
    double untimed          # the cost without the timing cost


cdef class Evaluation(Owner):
    cdef readonly Timing timing

    # The timing cost of a route's nodes, from its start to its end, worked out afresh.
    cdef double timing_cost(self, int kind, const int* nodes, int size, double busy) noexcept nogil


@cython.final
cdef class MoveEvaluator(Owner):
    cdef readonly Routes routes
    cdef Instance instance
    cdef Timing timing
    cdef Evaluation evaluation      # None prices from the routes' cached states
    cdef readonly bint repairing    # a route costs its violations and nothing else
    cdef public double lateness_price   # no unit costs less; INFINITY forbids, 0 does not look
    cdef public double overload_price
    cdef Profile* profile           # by slot
    cdef int profiles
    cdef int* position              # by customer on a route
    cdef double* load               # of the proposal last measured
    cdef double* states             # scratch for two
    cdef int* nodes                 # scratch for one route

    cdef int refresh(self) except -1 nogil      # call after any change to the routes
    cdef bint is_current(self) noexcept nogil
    cdef int survey(self, int slot) except -1 nogil
    cdef int read_prices(self) except -1
    cdef double standing(self, int slot) noexcept nogil     # what a route costs now

    # To be called in this order: two ever higher lower bounds on a proposal's cost, then the cost.
    # From `limit` up, each may answer INFINITY.
    cdef double measure(self, Proposal* proposal, double limit) noexcept nogil
    cdef double outline(self, const Proposal* proposal, double limit) noexcept nogil
    cdef double price(self, const Proposal* proposal, double bound, double limit) except? -1 nogil
    cdef double cost(self, Proposal* proposal, double limit) except? -1 nogil  # all three
    cdef double lateness(self, const Proposal* proposal, double allowed) noexcept nogil
    cdef double timing_cost(self, const Proposal* proposal, double limit) except? -1 nogil
    cdef State extend(self, State state, int tail, int head) noexcept nogil

    cdef int spell(self, const Proposal* proposal, int* out) noexcept nogil   # counts its nodes
    cdef int adopt(self, Proposal* proposals, int count) except -1 nogil      # changes them too


cdef inline double start_of_service(
    Windows windows, double arrival, double tolerance, double* lateness
) noexcept nogil:
    # A late arrival adds to `lateness`, and starts as the last window closes.
    cdef int at
    for at in range(windows.count):
        if arrival <= windows.at[at].close + tolerance:
            return min(max(arrival, windows.at[at].open), windows.at[at].close)
    lateness[0] += arrival - windows.at[windows.count - 1].close
    return windows.at[windows.count - 1].close


cdef inline double latest_start(Windows windows, double deadline, double tolerance) noexcept nogil:
    cdef int at
    for at in range(windows.count - 1, -1, -1):
        if windows.at[at].open <= deadline + tolerance:
            return min(deadline, windows.at[at].close) + tolerance
    return -INFINITY


cdef inline void begin(Proposal* proposal, int slot, int kept, int rest) noexcept nogil:
    proposal.slot = proposal.rest_slot = slot
    proposal.kept = kept
    proposal.count = 0
    proposal.rest = rest


cdef inline void append(Proposal* proposal, const Route* route, int first, int stop) noexcept nogil:
    cdef int position
    for position in range(first, stop):
        proposal.middle[proposal.count] = route.node[position]
        proposal.count += 1
