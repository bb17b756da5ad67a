# A problem as flat arrays, on a clock that starts near zero.
#
# Nodes 0 .. customers - 1 are the customers. Each kind of vehicle then has a start node and an
# end node, whose one window is the shift. The last of the customers, from `first_reload` on, stand
# for reloads: they are never absent, and routes may visit them any number of times.
#
# An instance is a relaxation: a kind's times are lower bounds, windows are outer bounds, and sums
# of loads are necessary conditions. Filters may reject by them; the timing model has the last word.

from libc.math cimport asin, floor, sqrt

from cmtw._kernel.periods cimport Periods, arrival, leg_under
from cmtw._kernel.support cimport NEVER, Owner, expect


cdef struct Window:
    double open
    double close


cdef struct Windows:
    const Window* at        # sorted and disjoint
    int count


cdef struct Point:
    double x
    double y
    double z
    double present          # 0 at the open end of a route, else 1


cdef enum Rounding:
    UNROUNDED, TENTHS_DOWN, NEAREST


cdef struct Metric:
    Py_ssize_t size         # nodes
    const double* rows      # [tail * size + head], or NULL when legs are computed from points
    const double* columns   # [head * size + tail]; the same memory if the legs are symmetric
    const Point* points
    double radius           # of the globe; 0 in the plane
    Rounding rounding
    double speed            # divides the distance
    const Periods* periods  # forward and mirrored, under traffic: legs are then the quickest times


cdef struct VehicleType:    # an index of one is called a kind
    int count               # vehicles available
    int start               # node
    int end                 # node
    double fixed_cost
    double travel_cost
    double wait_cost
    double distance_cost
    double max_duration     # NEVER when there is no limit, as are the next two
    double max_travel
    double max_distance
    const double* capacity  # one for each dimension, with room for rounding errors
    const char* serves      # by customer: the vehicle may serve it
    const Metric* time      # as this kind drives and serves; see `Instance.variant`
    const Metric* distance
    const double* service


ctypedef VehicleType Kind   # its released name


cdef class Table(Owner):
    cdef Metric metric      # a number for every pair of nodes


cdef class Instance(Owner):
    cdef readonly int customers
    cdef readonly int nodes
    cdef readonly int kinds
    cdef readonly int dimensions        # of a load; a limit on stops is one more
    cdef readonly int most_windows      # at one node
    cdef readonly int all_windows       # at all customers together
    cdef readonly double origin         # the problem's time at this clock's 0
    cdef readonly double tolerance      # times this close are equal
    cdef readonly bint uses_distance    # some vehicle pays for distance, or is limited in it
    cdef readonly bint has_shortcuts    # a detour may be quicker than the direct leg
    cdef readonly int neighbour_count
    cdef readonly int first_reload
    cdef readonly int pairs             # shipments
    cdef readonly int longest           # no route has more nodes
    cdef const int* partner             # by customer: the other end of its shipment, or -1
    cdef const char* delivers           # by customer: it is the second end
    cdef int load_dimensions            # the first of `dimensions`: those of a trip's load
    cdef const double* net              # [node * load_dimensions + dimension]: its change of load
    cdef public str unapplied           # rules that a model of this instance alone would miss
    cdef VehicleType* kind
    cdef Metric time                    # code that knows the vehicle reads its kind's instead
    cdef Metric distance                # set only if `uses_distance`
    cdef const double* service          # by node
    cdef Windows* windows               # by node
    cdef Windows* mirrored              # by node: the windows with time running backwards
    cdef const double* demand           # [node * dimensions + dimension]
    cdef const double* due              # by node: a later start costs at least `late_cost` a unit
    cdef double late_cost               # 0 where no lateness has a price
    cdef const double* prize            # by customer; NEVER for a required one
    cdef const int* neighbours          # [customer * neighbour_count + rank], nearest first

    cdef int read_windows(self, object counts, object bounds) except -1
    cdef int require_customer(self, int customer) except -1
    cdef int require_kind(self, int kind) except -1


cdef inline bint is_reload(Instance instance, int node) noexcept nogil:
    return instance.first_reload <= node < instance.customers


cdef inline bint is_delivery(Instance instance, int customer) noexcept nogil:
    return instance.delivers[customer]


cdef inline double computed_leg(const Metric* metric, int tail, int head) noexcept nogil:
    cdef const Point* a = metric.points + tail
    cdef const Point* b = metric.points + head
    cdef double x = a.x - b.x, y = a.y - b.y, z = a.z - b.z
    cdef double length = sqrt(x * x + y * y + z * z)
    if metric.radius:
        length = 2 * metric.radius * asin(min(length / 2, 1.0))
    if metric.rounding == TENTHS_DOWN:
        length = floor(length * 10 + 1e-9) / 10
    elif metric.rounding == NEAREST:
        length = floor(length + 0.5)
    return a.present * b.present * length / metric.speed


cdef inline double leg(const Metric* metric, int tail, int head) noexcept nogil:
    expect(0 <= tail < metric.size and 0 <= head < metric.size)
    if metric.rows:
        return metric.rows[tail * metric.size + head]
    return computed_leg(metric, tail, head)


cdef inline double reached(
    const Metric* metric, int tail, int head, double quickest, double leaving, bint is_mirrored
) noexcept nogil:
    # The end of a leg under any traffic; on mirrored time, its beginning.
    if metric.periods and 0 < quickest < NEVER and leaving < NEVER:
        return arrival(leg_under(metric.periods + is_mirrored, tail, head, quickest), leaving)
    return leaving + quickest


cdef inline void add_demand(
    Instance instance, double* out, const double* load, int node
) noexcept nogil:
    cdef int at
    for at in range(instance.dimensions):
        out[at] = load[at] + instance.demand[node * instance.dimensions + at]


cdef inline double excess_load(
    Instance instance, const VehicleType* kind, const double* load
) noexcept nogil:
    # The one test of capacity: by how much a load passes it, over all dimensions.
    cdef double excess = 0
    cdef int at
    for at in range(instance.dimensions):
        if load[at] > kind.capacity[at]:
            excess += load[at] - kind.capacity[at]
    return excess
