# Constants, memory and random numbers for every kernel module.

from libc.stdint cimport uint64_t


cdef extern from "support.h" nogil:
    const double NEVER "CMTW_NEVER"          # the close of an endless window; "no limit"
    const double FORBIDDEN "CMTW_FORBIDDEN"  # the time of a leg that may not be driven
    const bint IS_CHECKED "CMTW_IS_CHECKED"
    void expect "cmtw_expect"(bint holds)    # a bounds check, compiled in by CMTW_CHECKED=1
    double clock "cmtw_clock"()              # seconds from an arbitrary moment


cdef int resize(void* pointer, size_t size) except -1 nogil  # realloc, given a pointer's address


cdef class Owner:
    cdef list owned                          # keeps alive the memory that pointers refer to

    cdef void* zeros(self, size_t count, size_t item) except NULL
    cdef double* doubles(self, object values, Py_ssize_t count) except NULL  # a private copy
    cdef int* ints(self, object values, Py_ssize_t count) except NULL        # a private copy
    cdef void* copied(self, object values, object dtype, Py_ssize_t count) except NULL


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    # SplitMix64, after Steele, Lea and Flood.
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int random_below(uint64_t* state, int bound) noexcept nogil:
    return <int>(((random_bits(state) >> 32) * <uint64_t>bound) >> 32)


cdef inline double random_share(uint64_t* state) noexcept nogil:
    return <double><long long>(random_bits(state) >> 11) * (1.0 / 9007199254740992.0)
