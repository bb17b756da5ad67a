# A rule under which the same stops can be driven in several ways. Its state is a head, and then
# every option that no other beats. A head begins with the kind of vehicle. An option begins with
# its own size, and ends with its inner state.

from cmtw._kernel.rule cimport Rule
from cmtw._kernel.timing cimport State, state_of


cdef struct Way:            # one option of one state
    const double* head
    const double* option


cdef class Options(Rule):
    cdef int head               # numbers before the first option
    cdef int header             # numbers of an option before its inner state
    cdef bint has_lost_options  # for want of space

    # What `gap` is for two states. INFINITY if the two cannot be compared.
    cdef double excess(self, Way first, Way second, double lead) noexcept nogil
    # Adds the option that follows the first `size` numbers, drops all that are beaten, and
    # returns the new size.
    cdef int admit(self, double* out, int size) noexcept nogil


cdef inline State inside(Options rule, const double* option) noexcept nogil:
    return state_of(option + rule.header, <int>option[0] - rule.header)


cdef inline const double* after(const double* option) noexcept nogil:
    return option + <int>option[0]


cdef inline const double* past(State state) noexcept nogil:
    return state.data + state.size
