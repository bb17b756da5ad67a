# Ways to take customers off their routes. Each leaves every route fit to drive.

cimport cython

from cmtw._kernel.routes cimport Routes
from cmtw._kernel.support cimport Owner


cdef enum:
    MOST_STRINGS = 32


cdef struct Gap:                        # that a string has left
    int slot
    int position                        # of the node before it


@cython.final
cdef class Ruin(Owner):
    cdef Routes routes
    cdef public double mean_removed     # customers
    cdef public double longest_string   # customers
    cdef public double tail_reach       # a swap of tails may add this much travel
    cdef public double focus            # the chance of cutting around an absent customer
    cdef int* spots                     # the customers given to `confine`
    cdef int spot_count
    cdef Gap[MOST_STRINGS] gaps
    cdef int gap_count
    cdef int* spare                     # scratch for the nodes of two routes

    cdef int any_customer(self) noexcept nogil
    cdef int cut_string(self, int customer, double longest) except -1 nogil
    cdef int swap_tails(self, Gap one, Gap other) except -1 nogil
    cdef int mend(self, int slot) except -1 nogil
    cdef int lift(self, int slot, int* out) except -1 nogil
    cdef int seat(self, int kind, const int* customers, int count) except -1 nogil
    cdef int any_routed(self) noexcept nogil
