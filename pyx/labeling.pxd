# Paths of least reduced cost, grown from one end of the route in the order of time.

from libc.stdint cimport uint64_t

from cmtw._kernel.labeling_graph cimport Graph, Network
from cmtw._kernel.support cimport Owner
from cmtw._kernel.timing cimport Timing


cpdef enum Dominance:
    BY_COST         # heuristic: by reduced cost and time alone
    FORGETFUL       # heuristic: whichever customers the paths have visited
    EXACT


cpdef enum Outcome:
    DONE
    PAUSED          # the seconds are over; call again
    FULL            # of bytes or of labels
    LOOPING         # a path has more stops than there are customers


cdef struct Label:
    # Followed by its use of each limit, the customers that it remembers, the bits of the cuts, and
    # its timing state.
    Label* parent
    double cost     # the prices of its arcs, and its cuts' penalties
    double key      # that, and the floor of its timing cost
    double busy
    double moment   # the earliest start of service; backward, minus the latest
    int node
    int stops
    int size        # of the timing state


cdef struct Entry:  # what a scan needs to know of a label, to pass over it without a cache miss
    double key
    double moment
    double load     # its use of the first limit
    uint64_t memory  # its words, folded into one
    uint64_t cuts   # the first word
    Label* label


cdef struct Bucket:
    # The labels at one node, in pages: later pages have later moments, and each is sorted by key.
    Entry* entries
    double* since   # by page: its first moment
    int count
    int allocated
    double least    # key


cdef struct Item:   # an extension to be made, or a route found
    double order
    double tie
    Label* label
    Label* rest     # of a route: its backward part, or NULL
    int node        # of an extension


cdef struct Heap:
    Item* items
    Py_ssize_t count
    Py_ssize_t allocated


cdef class Labels(Owner):
    cdef Graph graph
    cdef Network network
    cdef Timing timing
    cdef bint is_backward
    cdef Dominance dominance
    cdef int words                  # of a set of customers
    cdef int cut_words
    cdef int limits
    cdef uint64_t* remembers        # by node: whom a path still remembers on passing it
    cdef Bucket* buckets            # by node
    cdef Heap pending               # extensions, the earliest first
    cdef Heap found                 # routes, the dearest first
    cdef Py_ssize_t wanted          # routes
    cdef Py_ssize_t spliced         # pending extensions that `splice` has been through
    cdef readonly double threshold  # only routes below this reduced cost matter
    cdef readonly Py_ssize_t count  # labels kept
    cdef Labels guide               # labels from the other end, which must complete each new one
    cdef char* is_used              # by arc: the guide has let a label take it
    cdef Label* looping
    cdef Label* trial               # scratch
    cdef uint64_t* barred           # scratch: where the label in hand cannot go
    cdef double* states             # scratch: two states
    cdef char* block                # labels are cut from blocks, each of which starts with a
    cdef size_t block_left          # pointer to the one before
    cdef readonly size_t bytes      # in use
    cdef size_t most_bytes
    cdef Py_ssize_t most_labels

    cdef bint is_dominated(self, Label* label) except -1 nogil
    cdef int file(self, Label* label) except -1 nogil
    cdef int grow_array(self, void* pointer, size_t old_size, size_t size) except -1 nogil
    cdef Outcome outcome(self) noexcept nogil


cdef inline double* uses_of(Label* label) noexcept nogil:
    return <double*>(label + 1)


cdef inline uint64_t* memory_of(Labels labels, Label* label) noexcept nogil:
    return <uint64_t*>(label + 1) + labels.limits


cdef inline uint64_t* cuts_of(Labels labels, Label* label) noexcept nogil:
    return <uint64_t*>(label + 1) + labels.limits + labels.words


cdef inline double* timing_of(Labels labels, Label* label) noexcept nogil:
    return <double*>(label + 1) + labels.limits + labels.words + labels.cut_words
