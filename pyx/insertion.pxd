# The cheapest place for one customer, under any timing model.

cimport cython

from cmtw._kernel.instance cimport Instance, Metric
from cmtw._kernel.routes cimport Routes
from cmtw._kernel.support cimport Owner
from cmtw._kernel.timing cimport Timing


cdef extern from "filter.h" nogil:
    ctypedef struct Probe "cmtw_probe":
        const double* inbound
        const double* outbound
        const double* windows
        int window_count
        double service
        double tolerance

    ctypedef int (*Filter "cmtw_filter")(
        const Probe* probe, const int* node, const double* leg, const double* early,
        const double* late, int gaps, double longest, int* found,
    ) noexcept nogil
    const Filter plain_filter "cmtw_filter_plain"
    Filter fastest_filter "cmtw_fastest_filter"()


cdef struct Place:
    int slot
    int position            # that the customer would take
    double bound            # no change of cost here is lower
    double driving          # the change of all costs but the timing
    double busy             # the route's driving and service with the customer
    int until               # the position before which the other end of a shipment would go
    int reload              # that would come in too, or -1
    bint reloads_first


@cython.final
cdef class Insertion(Owner):
    cdef readonly Routes routes
    cdef Instance instance
    cdef Timing timing
    cdef public double blink            # the chance of overlooking a place
    cdef Filter filter
    cdef Probe probe                    # the customer in hand, as the filter sees it
    cdef const Metric* time             # of the variant that the probe is set up for
    cdef int customer
    cdef int partner                    # the delivery if the customer is a pickup, or -1
    cdef bint is_request                # it may come with other nodes; see requests.pxi
    cdef bint thorough                  # a shipment is tried wherever a shortcut might let it fit
    cdef Probe second_probe             # for the partner
    cdef int* second_gaps
    cdef double* detours                # by gap, for the partner
    cdef double* least_detours          # from that gap on
    cdef char* has_space                # by gap, for the shipment
    cdef double* dues                   # by position: a later start makes some stop late
    cdef int* spelt
    cdef double best                    # the change of cost to beat
    cdef Place chosen                   # its slot is -1 until a place beats `best`
    cdef double chosen_timing           # the chosen route's timing cost with the customer
    cdef Place* places                  # that passed the filter and are not yet priced
    cdef int place_count
    cdef int* gaps                      # the filter's answer for one route
    cdef double* row                    # by node, where legs are computed: filled as needed
    cdef double* load
    cdef double* state
    cdef double[2] always               # the window of a model that is not strict
    cdef long long* seen                # by slot: the last `round` that looked at it
    cdef long long round

    # One search is `aim`, any number of `consider`, `choose`, and perhaps `accept`.
    cdef void aim(self, int customer, double limit) noexcept nogil
    cdef int consider(self, int slot) except -1 nogil
    cdef int consider_all(self) except -1 nogil
    cdef int consider_near(self, int neighbours, int most_touched) except -1 nogil
    cdef int consider_new(self) except -1 nogil
    cdef int choose(self) except -1 nogil               # whether there is a place
    cdef int accept(self) except -1 nogil
