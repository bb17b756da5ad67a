# Timing models for vehicles that wait at no customer, whose cost is the risk of breaking promises.
#
# A state is a Trip, then the nodes behind it if the model needs them, then a Departure for each
# way of leaving, and of standing at depots, with which every arrival so far is in a window.
# Standing takes a fixed time, so it moves the expected arrivals and leaves their spread alone.
#
# Under traffic a Trip is that of the quickest legs, and a Departure counts what they take longer
# for it as standing. Its risk is the Trip's, on a scale that gives its arrival the right variance.

from cmtw._kernel.instance cimport Metric, Table
from cmtw._kernel.risk cimport Moments, Leeway, Spread
from cmtw._kernel.timing cimport State, Timing


cdef struct Trip:           # all doubles, as a state is
    double kind
    double elapsed          # from the departure to the expected arrival here, less any standing
    Moments moments
    double nodes            # how many follow, from the start node to this one; 0 if none are kept
    double key              # a hash of them; if none are kept, of the start node there, then -1
    double driven           # under traffic
    double is_across        # under traffic, its departures have the next leg behind them


cdef struct Departure:
    double time             # plus the standing so far
    double cost             # of the stops so far
    double standing         # at depots, and for breaks
    double slowed           # the part of that which is traffic
    double variance         # that traffic adds


cdef struct Verdict:
    double risk
    double after            # from the expected arrival to the promise's close


cdef struct Memo:
    double key
    double risk


cdef class PromiseTiming(Timing):
    cdef public double weight       # the timing cost of a unit of risk
    cdef public double penalty      # for a leg that the instance has but `greatest` forbids
    cdef public double slowed_cost  # of a unit of driving beyond the quickest
    cdef public bint is_pinned      # a departure that is too early is refused, not put off
    cdef Metric least
    cdef Metric greatest
    cdef tuple tables               # own the two metrics
    cdef const Spread* service      # by node
    cdef const double* widths       # by customer; 0 at a reload
    cdef double lean                # as in a Leeway
    cdef const double* delays       # the departures on offer, from the opening of a shift
    cdef int delay_count
    cdef const double* stands       # likewise, until when a vehicle may stand at a depot
    cdef int stand_count
    cdef bint needs_slack           # an uncertain arrival may not be expected on a window's edge
    cdef bint keeps_nodes
    cdef double* across             # under traffic, room for a state
    cdef double* stretches          # by node: how many times as long as usual the leg to it takes
    cdef Memo* memo                 # risks worked out before, or NULL

    cdef Spread spread(self, int tail, int head) noexcept nogil
    cdef int begin(self, int kind, const double* delays, int count, double* out) noexcept nogil
    cdef int reload(self, State at_tail, int head, double penalty, Trip* trip) noexcept nogil
    cdef int advance(self, const Trip* trip, int tail, int head, Trip* out) noexcept nogil
    cdef bint find_leeway(self, const Trip* trip, int node, double time, Leeway* out) noexcept nogil
    cdef double risk_of(self, const Trip* trip, int node, Leeway leeway) noexcept nogil
    cdef int stretch(self, object stretches) except -1

    # What models differ in: the risk at a customer, and that of ending a route late.
    cdef Verdict promise(self, const Trip* trip, Leeway leeway) noexcept nogil
    cdef double overrun(self, const Trip* trip, double slack) noexcept nogil


cdef inline const double* nodes_of(const Trip* trip) noexcept nogil:
    return <const double*>(trip + 1)


cdef inline Departure* departures_of(const Trip* trip) noexcept nogil:
    return <Departure*>(nodes_of(trip) + <int>trip.nodes)


cdef inline int departure_count(State state) noexcept nogil:
    return <Departure*>(state.data + state.size) - departures_of(<const Trip*>state.data)
