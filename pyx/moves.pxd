# One scanner for every operator and every timing model.

cimport cython
from libc.stdint cimport int64_t

from cmtw._kernel.instance cimport Instance
from cmtw._kernel.proposals cimport Proposal, MoveEvaluator
from cmtw._kernel.routes cimport Routes
from cmtw._kernel.support cimport Owner
from cmtw._kernel.templates cimport Menu, Pair, MoveTemplate, MoveTemplates


cdef struct Candidate:
    const MoveTemplate* template  # NULL when there is none
    Pair pair
    double change           # of the cost; a scan looks only for less


cdef struct Surroundings:   # of a customer, when last seen
    int previous
    int next
    int64_t changed_at      # on the scanner's own clock, which counts changes


@cython.final
cdef class Move:
    cdef Scanner scanner
    cdef Candidate candidate
    cdef int64_t stamp[2]
    cdef readonly int customer
    cdef readonly int neighbour
    cdef readonly tuple slots
    cdef readonly tuple tours
    cdef readonly list transfers


@cython.final
cdef class Scanner(Owner):
    cdef readonly Routes routes
    cdef readonly MoveEvaluator evaluator
    cdef Instance instance
    cdef MoveTemplates templates
    cdef int granularity
    cdef public bint all_depot_arcs
    cdef public bint new_routes
    cdef public double relief
    cdef Proposal proposal[2]
    cdef Candidate found
    cdef object allow               # None, or a callable that may refuse a move
    # The rest serves `descend`.
    cdef int64_t now
    cdef Surroundings* around       # by customer
    cdef int64_t* tested_at         # [stage * customers + customer]
    cdef int64_t* seen              # by slot: the stamp of the route when last seen
    cdef int64_t* slot_changed_at   # by slot
    cdef int slots_seen
    cdef int* former[2]             # the nodes that a move replaced

    cdef int require_current(self, Move move) except -1
    cdef int known_slot(self, int slot) except -1
    cdef int prepare(self) except -1
    cdef int notice(self, bint thorough, bint silently) except -1 nogil
    cdef int sweep(self, int stage, bint thorough, double deadline) except -1 nogil
    cdef int scan_customer(self, const Menu* menu, int customer, int64_t since) except -1 nogil
    cdef int scan_into(self, int slot) except -1 nogil
    cdef int scan_routes(self, int slot, int other) except -1 nogil
    cdef int scan_pair(self, const Menu* menu, const Pair* pair) except -1 nogil
    cdef int consider(self, const MoveTemplate* template, const Pair* pair) except -1 nogil
    cdef bint is_allowed(self, const Candidate* candidate) except -1 with gil
    cdef int perform(self, const Candidate* candidate, double ceiling) except -1 nogil
    cdef bint is_open(self, int slot) noexcept nogil
    cdef Move describe(self, const Candidate* candidate)
