# A plan under search: routes in numbered slots, with cached timing states and an undo log.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from cmtw._kernel.instance cimport Instance, VehicleType
from cmtw._kernel.support cimport Owner, expect
from cmtw._kernel.timing cimport State, Timing, state_of


cdef enum:
    ABSENT = -1             # in `slot_of`: on no route
    OUTSIDE = -2            # in `slot_of`: not part of this search


cdef struct Chain:          # timing states from one end of a route, computed when first needed
    double* data
    int* offset             # state k is data[offset[k] : offset[k + 1]]
    int known               # states that are up to date
    int allocated           # of `data`


cdef struct Route:
    int kind
    int size                # nodes, with the start and the end: 2 is an empty route
    int allocated           # of each array by position
    int* node               # by position
    double* leg             # by position: the time to the next node
    double* early           # by position: no leaving before this, under a strict model
    double* late            # by position: no starting after this, under a strict model
    double* load            # by dimension
    double travel
    double distance         # 0 unless the instance uses distance
    double service
    double overload         # by how much load, travel and distance pass their limits
    double timing_cost
    double cost             # everything; 0 when empty, INFINITY when it cannot be driven
    int64_t stamp           # differs between any two versions of any routes: a key for caches
    Chain ahead             # forward states, by position
    Chain behind            # backward states, by distance from the end


cdef struct Totals:
    double cost             # of the routes that can be driven, and the prizes forgone
    double travel
    double timing_cost
    int broken              # routes that cannot be driven
    int overloaded          # routes
    int missing             # required customers that are absent
    int vehicles


cdef struct Reassignment:
    int customer
    int slot                # where it was


@cython.final
cdef class Routes(Owner):
    cdef readonly Timing timing
    cdef readonly Instance instance
    cdef readonly int slots             # some may be empty; slot k < kinds always is, and is
    #                                     there to price a new route of kind k
    cdef readonly double overload_weight  # INFINITY forbids overload
    cdef uint64_t random                # the state of the generator
    cdef Route** route                  # by slot
    cdef int* slot_of                   # by customer
    cdef int* absent                    # the absent customers, in no order
    cdef readonly int absent_count
    cdef int* available                 # by kind: vehicles not in use
    cdef int* members                   # the customers that are not OUTSIDE
    cdef readonly int member_count
    cdef Totals totals
    cdef double* scratch                # scratch for two states
    cdef int64_t* trip_of               # by customer, for `prune`
    cdef int* pruned                    # scratch for a route's nodes
    # The rest serves `undo`.
    cdef int* absent_at                 # by customer: its index in `absent`
    cdef Route** backup                 # by slot
    cdef char* is_touched               # by slot
    cdef int* touched                   # slots changed since the last commit
    cdef int touched_count
    cdef Reassignment* journal
    cdef int journal_size
    cdef int journal_allocated
    cdef Totals committed
    cdef int64_t stamps

    # Changing routes. A customer that leaves becomes absent unless another route took it first,
    # so the routes of one move may be changed in any order. `nodes` must not point into the route.
    cdef int vacancy(self, int kind) except -1 nogil     # an empty slot, set up for this kind
    cdef int splice(
        self, int slot, int first, int last, const int* nodes, int count
    ) except -1 nogil
    cdef int insert(self, int slot, int position, int customer, double timing_cost) except -1 nogil
    # Drops what a change has made senseless: ends of shipments that are not on one trip and in
    # order, and trips without a stop. Returns how many customers that were.
    cdef int prune(self, int slot) except -1 nogil
    cdef int keep(self) except -1 nogil                  # commit
    cdef int revert(self) except -1 nogil                # undo

    # Bring a route's states up to date as far as a position, for `ahead` and `behind`.
    cdef int reach_ahead(self, Route* route, int position) except -1 nogil
    cdef int reach_behind(self, Route* route, int position) except -1 nogil

    # The timing cost of a forward state at node `tail`, followed by a route from `position` to
    # its end. Once that is sure to reach `limit`, the answer may be INFINITY.
    cdef double complete(
        self, State state, int tail, Route* route, int position, double busy, double limit
    ) except? -1 nogil

    cdef double overload_of(
        self, int kind, const double* load, double travel, double distance
    ) noexcept nogil

    cdef int add_slot(self, int kind) except -1 nogil
    cdef int touch(self, int slot) except -1 nogil
    cdef int assign(self, int customer, int slot) except -1 nogil
    cdef void place(self, int customer, int slot) noexcept nogil
    cdef void count(self, const Route* route, int sign) noexcept nogil
    cdef void measure(self, Route* route) noexcept nogil
    cdef int retime(self, Route* route, int position) except -1 nogil
    cdef void settle(self, Route* route) noexcept nogil
    cdef void bound_times(self, Route* route, int first, int last) noexcept nogil


cdef inline State link(const Chain* chain, int index) noexcept nogil:
    expect(0 <= index < chain.known)
    return state_of(chain.data + chain.offset[index], chain.offset[index + 1] - chain.offset[index])


cdef inline State ahead(const Route* route, int position) noexcept nogil:
    return link(&route.ahead, position)


cdef inline State behind(const Route* route, int position) noexcept nogil:
    return link(&route.behind, route.size - 1 - position)


cdef inline double driving_cost(
    const VehicleType* kind, double travel, double distance
) noexcept nogil:
    return kind.travel_cost * travel + kind.distance_cost * distance


cdef inline int position_of(const Route* route, int customer) noexcept nogil:
    cdef int position = 1
    while route.node[position] != customer:
        position += 1
        expect(position < route.size)
    return position
