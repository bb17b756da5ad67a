# A rule is a timing model around another. This one passes every call on, so a rule overrides only
# what it changes. docs/rules.md shows how to write one.
#
# A rule that must remember something appends its own numbers to the inner state. It then overrides
# each method that is given a state, to take them off again with `without`; `within`, `pause` and
# `unite` only if it lies inside the rules that call them.

from cmtw._kernel.timing cimport State, Timing, state_of


cdef class Rule(Timing):
    cdef readonly Timing inner

    cdef int remember(self, int numbers) except -1      # makes room for them in every state


cdef inline State without(State state, int numbers) noexcept nogil:
    return state_of(state.data, state.size - numbers)


cdef inline const double* last(State state, int numbers) noexcept nogil:
    return state.data + state.size - numbers


cdef inline int appended(double* out, int size, double number) noexcept nogil:
    # An empty state stays empty.
    if size:
        out[size] = number
    return size + (size > 0)
