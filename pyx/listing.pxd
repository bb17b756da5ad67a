# Every route of one kind of vehicle that a plan with little travel and little risk can use.

from libc.stdint cimport int64_t, uint64_t

from cmtw._kernel.instance cimport Instance, VehicleType
from cmtw._kernel.support cimport Owner
from cmtw._kernel.timing cimport Timing


cdef enum:
    MOST_CUSTOMERS = 64     # a set of them is one word


cdef struct Arc:
    int node                # the other end
    double regret           # its reduced cost: the travel that it adds to any plan's lower bound


cdef struct Arcs:           # by node, in rising order of regret
    const Arc* at
    const int* first        # those of node i are at[first[i] : first[i + 1]]


cdef struct Region:         # a capacity cut
    uint64_t customers
    int entries             # that it needs
    double price            # the regret of each further one


cdef struct Prefix:         # a route so far
    int node
    int arc                 # the next to try
    int size                # of its state in the cheap model
    int risk_size           # and in the costly one
    uint64_t unvisited
    int64_t began           # the work done when it was reached
    double regret
    double travel
    double distance


cdef struct Listed:
    uint64_t customers
    double travel
    double risk


cdef class Listing(Owner):
    cdef Instance instance
    cdef Timing cheap               # tells which routes can be driven
    cdef Timing costly              # tells their risk, and is asked as little as possible
    cdef const VehicleType* vehicle
    cdef int kind
    cdef Arcs leaving
    cdef Arcs entering
    cdef Region* regions
    cdef int region_count
    cdef uint64_t members
    cdef double most_regret
    cdef double most_risk
    cdef Prefix* prefixes           # by depth, as are the next four
    cdef double* loads
    cdef int* entries
    cdef double* states
    cdef double* risk_states
    cdef int depth                  # negative once all routes are listed
    cdef int priced                 # the depth to which `risk_states` are up to date
    cdef int64_t work
    cdef Listed* listed
    cdef unsigned char* orders      # for each listed route, a row of its customers
    cdef readonly int count
    cdef int allocated

    cdef Arcs read_arcs(self, object ends, object others, object regrets) except *
    cdef bint extend(self, Arc arc) noexcept nogil
    cdef double regret_to_come(self, const Prefix* prefix, int* entries) noexcept nogil
    cdef double risk_at(self, int depth) noexcept nogil
    cdef int record(self, double risk) except -1 nogil
