# Ways to take customers off their routes. Each leaves every route fit to drive.

from cmtw._kernel.routes cimport Routes
from cmtw._kernel.support cimport Owner
from cmtw._kernel.tails cimport Cut, Tail


cdef enum:
    MOST_STRINGS = 32


cdef class Ruin(Owner):
    cdef Routes routes
    # `RuinSettings` explains these.
    cdef public double mean_removed, longest_string, focus
    cdef public double split_share, split_growth, trade_share, merge_share, trip_share
    cdef public double reversal_share
    cdef public int trip_tries
    cdef public double tail_reach       # a swap of tails may add this much travel
    cdef int* spots                     # the customers given to `confine`
    cdef int spot_count
    cdef Cut[MOST_STRINGS] gaps         # that the strings have left
    cdef int gap_count
    cdef int* spare                     # scratch for the nodes of two routes
    cdef Tail[2] tails                  # in `spare`

    cdef int any_customer(self) noexcept nogil
    cdef int cut_string(self, int customer, double longest) except -1 nogil
    cdef int swap_tails(self, Cut one, Cut other) except -1 nogil
    cdef int reverse(self, int slot) except -1 nogil
    cdef int mend(self, int slot) except -1 nogil
    cdef int lift(self, int slot, int* out) except -1 nogil
    cdef int seat(self, int kind, const int* customers, int count) except -1 nogil
    cdef int any_routed(self) noexcept nogil
