# What labeling walks over: one kind of vehicle's arcs, and the prices that a master puts on them.
#
# Here the customers keep their numbers, and both ends of a route are the one node `depot`. A table
# of routes has a row for each: the depot, the stops, and the depot again up to the table's width.

cimport cython
from libc.stdint cimport uint64_t

from cmtw._kernel.instance cimport Instance
from cmtw._kernel.support cimport Owner
from cmtw._kernel.timing cimport Timing


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static int cmtw_lowest_bit(unsigned long long bits) {
        unsigned long at;
        _BitScanForward64(&at, bits);
        return (int)at;
    }
    #else
    #define cmtw_lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit "cmtw_lowest_bit"(uint64_t bits) noexcept nogil


cdef struct Limit:                  # on a load, on driving or on distance
    double most
    const double* by_node
    const double* by_arc            # NULL for a load


@cython.final
cdef class Network(Owner):
    cdef readonly Timing timing
    cdef readonly Instance instance
    cdef readonly int kind
    cdef readonly int depot         # also the number of customers
    cdef readonly int size          # arc (tail, head) is [tail * size + head]
    cdef readonly object times      # the arrays behind `time` and `cost`
    cdef readonly object costs
    cdef readonly object round_trips  # from the second node by way of the first; may be INFINITY
    cdef double* time
    cdef const double* service      # by the instance's node
    cdef double* cost               # of driving, and the fixed cost; INFINITY where there is no arc
    cdef int start                  # the instance's nodes for the depot
    cdef int end
    cdef Limit* limits              # only those that some route could pass
    cdef int limit_count
    cdef double* deadline[2]        # forward, backward; by arc: the last moment at its first node
    #                                 from which its second can be reached by any path

    cdef double timing_cost(self, const int* stops, int count, double* scratch) noexcept nogil


@cython.final
cdef class Rows(Owner):
    # Rows of a master that count visits to a set of customers. Each has one bit along a route: a
    # member sets it, and a node outside the row's memory clears it. A row of pairs counts the
    # members that find the bit set, and they clear it. Any other counts those that find it clear.
    cdef readonly int count
    cdef readonly int size          # nodes
    cdef int words
    cdef uint64_t* members          # [node * words + word]
    cdef uint64_t* memory           # the same
    cdef uint64_t* pairs

    cdef double charge(self, const int* stops, int count, const double* prices) noexcept nogil


@cython.final
cdef class Graph(Owner):
    # A route's reduced cost: its arcs' prices + weight * its timing cost + its cuts' penalties.
    cdef readonly Network network
    cdef double* price              # by arc; INFINITY bars it
    cdef double weight
    cdef Rows cuts                  # rows of pairs, the dearest first
    cdef double* penalty            # by cut; never negative


cdef void* address(object array) except? NULL
cdef uint64_t* packed(Owner owner, object flags) except NULL  # each row of a matrix, as words


cdef inline int words_for(Py_ssize_t bits) noexcept nogil:
    return <int>((bits + 63) // 64)


cdef inline bint has_bit(const uint64_t* words, int bit) noexcept nogil:
    return (words[bit >> 6] >> (bit & 63)) & 1


cdef inline void set_bit(uint64_t* words, int bit) noexcept nogil:
    words[bit >> 6] |= (<uint64_t>1) << (bit & 63)


cdef inline double spend(double left, uint64_t bits, const double* prices) noexcept nogil:
    # What is left after paying for each bit; once that is negative, any negative number.
    while bits and left >= 0:
        left -= prices[lowest_bit(bits)]
        bits &= bits - 1
    return left


cdef inline double total(uint64_t bits, const double* prices) noexcept nogil:
    cdef double paid = 0
    while bits:
        paid += prices[lowest_bit(bits)]
        bits &= bits - 1
    return paid
