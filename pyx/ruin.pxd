# Ways to take customers off their routes. Each leaves every route fit to drive.

cimport cython

from cmtw._kernel.routes cimport Routes
from cmtw._kernel.support cimport Owner


@cython.final
cdef class Ruin(Owner):
    cdef Routes routes
    cdef public double mean_removed     # customers
    cdef public double longest_string   # customers
    cdef int* spare                     # room for the nodes of two routes

    cdef int cut_string(self, int customer, double longest) except -1 nogil
    cdef int mend(self, int slot) except -1 nogil
    cdef int lift(self, int slot, int* out) except -1 nogil
    cdef int seat(self, int kind, const int* customers, int count) except -1 nogil
    cdef int any_routed(self) noexcept nogil
