# Putting absent customers back, one after another, each in its cheapest place.

from cmtw._kernel.insertion cimport Insertion
from cmtw._kernel.instance cimport Instance
from cmtw._kernel.routes cimport Routes
from cmtw._kernel.support cimport Owner


cdef struct Settings:                   # `RecreateSettings` explains them
    bint is_small                       # never give up early, and take more chances
    bint is_large                       # look at nearby routes first
    int long_absent, chain_tries, neighbours, most_touched
    double blink_share, wild_share, wild_blink_share, chain_share, penalised_chain_share
    double venture_share, wide_venture_share, single_venture_share
    double unchained_venture_share, new_route_share


cdef class Recreate(Owner):
    cdef public Settings settings
    cdef Routes routes
    cdef Instance instance
    cdef Insertion insertion
    cdef const double* keys             # [order * customers + customer]: lowest goes first
    cdef int orders
    cdef int* pool                      # the customers to insert in this iteration
    cdef int pool_size
    cdef long long* pooled              # by customer: the last iteration that pooled it
    cdef long long iteration
    cdef bint venturing                 # this iteration takes a step that does not pay by itself
    cdef double* penalty                # by customer: the price of leaving a required one out
    cdef public double penalty_growth   # its factor for each iteration that the customer is out
    cdef public int most_vehicles
    cdef int* chain                     # the customers of `try_chain`
    cdef double* states                 # scratch for two

    cdef void fill_pool(self) noexcept nogil
    cdef void add_to_pool(self, int customer) noexcept nogil
    cdef void sort_pool(self) noexcept nogil
    cdef int place(self, int customer, double limit) except -1 nogil
    cdef bint may_open(self, int kind) noexcept nogil
    cdef int refill(self, double limit, bint penalised) except -1 nogil
    cdef int venture(self, int customer) except -1 nogil
    cdef int bridge(self, int customer) except -1 nogil
    cdef int try_chain(self, int customer, int slot) except -1 nogil
