"""Labeling that keeps the cheapest paths for every set of customers, to list routes."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from cmtw._kernel.labeling cimport Label, Labels, memory_of, timing_of, uses_of
from cmtw._kernel.labeling_graph cimport Graph
from cmtw._kernel.support cimport random_bits
from cmtw._kernel.timing cimport state_of

import numpy as np


cdef struct Slot:
    uint64_t hash
    double spent        # the true cost of the arcs, which unlike their price holds under any duals
    double mark
    Label* label        # NULL while the slot is free


cdef class Enumeration(Labels):
    """Forward labels that give way only to a cheaper path over the very same customers.

    The two paths must also agree in the sum of their arcs' `marks`, which are whole numbers.
    """

    cdef const double* marks
    cdef Slot* slots    # a hash table with linear probing, at most half full
    cdef size_t allocated  # a power of two
    cdef Slot sought    # what `is_dominated` found out, for `file`

    def __init__(self, Graph graph not None, marks, **options):
        cdef int size = graph.network.size
        self.marks = self.doubles(np.ravel(marks), size * size)
        everyone = np.ones((size, size), dtype=bool)
        super().__init__(graph, graph.network.timing, everyone, backward=False, **options)
        self.rehash(1024)

    def __dealloc__(self):
        free(self.slots)

    cdef bint is_dominated(self, Label* label) except -1 nogil:
        self.describe(label)
        cdef size_t at = self.sought.hash & (self.allocated - 1)
        while self.slots[at].label:
            if self.slots[at].hash == self.sought.hash and self.beats(self.slots + at, label):
                return True
            at = (at + 1) & (self.allocated - 1)
        return False

    cdef int file(self, Label* label) except -1 nogil:
        if 2 * <size_t>self.count > self.allocated:
            self.rehash(2 * self.allocated)
        self.sought.label = label
        self.place(self.sought)
        return 0

    cdef void describe(self, Label* label) noexcept nogil:
        cdef Label* step = label
        cdef int arc, word
        self.sought.spent = self.sought.mark = 0
        while step.parent:
            arc = step.parent.node * self.network.size + step.node
            self.sought.spent += self.network.cost[arc]
            self.sought.mark += self.marks[arc]
            step = step.parent
        cdef uint64_t mixed = label.node
        for word in range(self.words):
            mixed = random_bits(&mixed) ^ memory_of(self, label)[word]
        self.sought.hash = random_bits(&mixed)

    cdef bint beats(self, const Slot* slot, Label* label) noexcept nogil:
        cdef Label* rival = slot.label
        cdef int at
        if rival.node != label.node or slot.mark != self.sought.mark:
            return False
        for at in range(self.words):
            if memory_of(self, rival)[at] != memory_of(self, label)[at]:
                return False
        for at in range(self.limits):
            if self.network.limits[at].by_arc and uses_of(rival)[at] > uses_of(label)[at]:
                return False
        cdef double gap = self.timing.gap(
            state_of(timing_of(self, rival), rival.size),
            state_of(timing_of(self, label), label.size),
            self.network.kind,
            rival.busy - label.busy,
        )
        return gap < INFINITY and slot.spent + gap <= self.sought.spent

    cdef void place(self, Slot slot) noexcept nogil:
        cdef size_t at = slot.hash & (self.allocated - 1)
        while self.slots[at].label:
            at = (at + 1) & (self.allocated - 1)
        self.slots[at] = slot

    cdef int rehash(self, size_t allocated) except -1 nogil:
        cdef Slot* old = self.slots
        cdef Slot* slots = NULL
        cdef size_t at, old_allocated = self.allocated
        self.grow_array(&slots, old_allocated * sizeof(Slot), allocated * sizeof(Slot))
        self.slots, self.allocated = slots, allocated
        for at in range(allocated):
            slots[at].label = NULL
        for at in range(old_allocated):
            if old[at].label:
                self.place(old[at])
        free(old)
        return 0
