"""Labeling for routes of least reduced cost, under any timing model."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from cmtw._kernel.labeling_graph cimport (
    Graph, Limit, address, has_bit, packed, set_bit, spend, total, words_for,
)
from cmtw._kernel.support cimport Owner, clock, expect, resize
from cmtw._kernel.timing cimport State, Timing, state_of

import numpy as np

include "labeling_store.pxi"
include "labeling_steps.pxi"


cdef class Labels(Owner):
    """Paths from the depot, or back from it, that no other dominates.

    A path may not return to a customer that it remembers, and on passing a node it forgets all
    those that are not flagged in the node's row of `memory`. Forward labels collect the `wanted`
    cheapest routes below `threshold`.
    """

    def __init__(
        self,
        Graph graph not None,
        Timing timing not None,
        memory,
        *,
        bint backward,
        Dominance dominance,
        double threshold,
        Py_ssize_t wanted,
        size_t most_bytes,
        Py_ssize_t most_labels,
    ):
        self.graph, self.network, self.timing = graph, graph.network, timing
        cdef int node, size = self.network.size
        if memory.shape != (size, size) or timing.instance.kind != self.network.instance.kind:
            raise ValueError("the memory or the timing is of another problem")
        if backward and not timing.two_way:
            raise ValueError("the timing has no backward states")
        self.is_backward, self.dominance = backward, dominance
        self.threshold, self.wanted = threshold, wanted
        self.most_bytes, self.most_labels = most_bytes, most_labels
        self.words, self.cut_words = words_for(size), graph.cuts.words
        self.limits = self.network.limit_count
        self.remembers = packed(self, memory)
        self.buckets = <Bucket*>self.zeros(size, sizeof(Bucket))
        for node in range(size):
            self.buckets[node].least = INFINITY
        self.is_used = <char*>self.zeros(size * size, 1)
        self.trial = <Label*>self.zeros(1, label_size(self, timing.width))
        self.barred = <uint64_t*>self.zeros(self.words, sizeof(uint64_t))
        self.states = <double*>self.zeros(2 * timing.width, sizeof(double))
        leave_depot(self)

    def __dealloc__(self):
        cdef char* block
        while self.block:
            block, self.block = self.block, (<char**>self.block)[0]
            free(block)
        free(self.pending.items)
        free(self.found.items)

    def follow(self, Labels guide not None):
        """From now on, keep only labels that the guide can complete below the threshold.

        The guide must hold every label of its own that could meet these.
        """
        require_opposites(self, guide)
        self.guide = guide
        cdef Py_ssize_t at, count = self.pending.count
        cdef Item item
        with nogil:
            self.pending.count = 0
            for at in range(count):
                item = self.pending.items[at]
                if is_worth_extending(self, item.label, item.node):
                    push(self, &self.pending, item)

    def unfollow(self):
        self.guide = None

    def grow(self, double seconds):
        """Settle labels until none is pending."""
        cdef double deadline = clock() + seconds
        cdef int steps = 0
        with nogil:
            while self.pending.count and self.outcome() == DONE:
                settle_next(self)
                steps += 1
                if steps % STEPS_PER_LOOK == 0 and clock() > deadline:
                    break
        return self.outcome() or (PAUSED if self.pending.count else DONE)

    def meet(self, Labels behind not None, double seconds):
        """Grow the smaller of the two sides, until between them they cover all of time."""
        require_opposites(self, behind)
        cdef double deadline = clock() + seconds
        cdef int steps = 0
        with nogil:
            while is_apart(self, behind) and self.outcome() == behind.outcome() == DONE:
                if self.count <= behind.count:
                    settle_next(self)
                else:
                    settle_next(behind)
                steps += 1
                if steps % STEPS_PER_LOOK == 0 and clock() > deadline:
                    break
        return self.outcome() or behind.outcome() or (PAUSED if is_apart(self, behind) else DONE)

    def splice(self, Labels behind not None, double seconds):
        """After `meet`, collect the routes that cross from one side to the other.

        `behind` must outlive the call of `routes`.
        """
        require_opposites(self, behind)
        if self.is_backward or behind.timing is not self.timing:
            raise ValueError("splice joins forward labels to backward ones of the same timing")
        cdef double value, deadline = clock() + seconds
        cdef Item* item
        cdef Label* rest
        with nogil:
            while self.spliced < self.pending.count:
                item = self.pending.items + self.spliced
                self.spliced += 1
                value = bar(self)
                rest = completion(self, item, behind, &value, False)
                if rest:
                    collect(self, value, item.label, rest)
                if self.spliced % STEPS_PER_LOOK == 0 and clock() > deadline:
                    break
        return PAUSED if self.spliced < self.pending.count else DONE

    def routes(self):
        """The reduced costs of the routes collected, and the routes as a table, in no order."""
        cdef Py_ssize_t at, width = 2
        cdef Item* items = self.found.items
        for at in range(self.found.count):
            width = max(width, 2 + items[at].label.stops + stops_of(items[at].rest))
        values = np.empty(self.found.count)
        table = np.full((self.found.count, width), self.network.depot, dtype=np.intc)
        cdef double* value = <double*>address(values)
        cdef int* rows = <int*>address(table)
        for at in range(self.found.count):
            value[at] = -items[at].order
            trace(items[at].label, items[at].rest, rows + at * width)
        return values, table

    def loop(self):
        """The customers of a path that was too long, or none."""
        path = np.zeros(1 + stops_of(self.looping), dtype=np.intc)
        if self.looping:
            trace(self.looping, NULL, <int*>address(path))
        return path[1:].tolist()

    def used_arcs(self):
        """The arcs on some route below the threshold, for forward labels grown under a guide."""
        used = np.empty((self.network.size, self.network.size), dtype=bool)
        memcpy(address(used), self.is_used, used.size)
        return used

    cdef bint is_dominated(self, Label* label) except -1 nogil:
        # Labels are settled in the order of time, so none in the bucket is later than this one.
        cdef Bucket* bucket = self.buckets + label.node
        cdef double key = label.key + TIE
        if bucket.least > key or self.dominance == BY_COST:
            return bucket.least <= key
        cdef Entry mine = entry_of(self, label)
        cdef uint64_t free_to_visit = ~fold(self.barred, self.words)
        if self.dominance == FORGETFUL:
            free_to_visit = 0
        cdef Entry* entry
        cdef Entry* last
        cdef int page
        for page in range((bucket.count - 1) // PAGE, -1, -1):
            entry = bucket.entries + page * PAGE
            last = bucket.entries + min(bucket.count, (page + 1) * PAGE)
            while entry < last and entry.key <= key:
                if (
                    (entry.memory & free_to_visit == 0) & (entry.load <= mine.load)
                    and spend(key - entry.key, entry.cuts & ~mine.cuts, self.graph.penalty) >= 0
                    and dominates(self, entry.label, label)
                ):
                    return True
                entry += 1
        return False

    cdef int file(self, Label* label) except -1 nogil:
        cdef Bucket* bucket = self.buckets + label.node
        if bucket.count == bucket.allocated:
            widen(self, bucket)
        cdef int at = bucket.count
        if at % PAGE == 0:
            bucket.since[at // PAGE] = label.moment
        while at % PAGE and bucket.entries[at - 1].key > label.key:
            bucket.entries[at] = bucket.entries[at - 1]
            at -= 1
        bucket.entries[at] = entry_of(self, label)
        bucket.count += 1
        bucket.least = min(bucket.least, label.key)
        return 0

    cdef int grow_array(self, void* pointer, size_t old_size, size_t size) except -1 nogil:
        self.bytes += size - old_size
        return resize(pointer, size)

    cdef Outcome outcome(self) noexcept nogil:
        if self.looping:
            return LOOPING
        return FULL if self.bytes > self.most_bytes or self.count > self.most_labels else DONE


cdef int require_opposites(Labels one, Labels other) except -1:
    if one.graph is not other.graph or one.is_backward == other.is_backward:
        raise ValueError("the labels must come from opposite ends of one graph")
    return 0


cdef inline bint is_apart(Labels one, Labels other) noexcept nogil:
    if not (one.pending.count and other.pending.count):
        return False
    return one.pending.items[0].order + other.pending.items[0].order <= time_slack(one)


cdef inline int stops_of(const Label* label) noexcept nogil:
    return label.stops if label else 0


cdef void trace(const Label* label, const Label* rest, int* row) noexcept nogil:
    # Writes a route's stops from row[1] on.
    cdef int at = label.stops
    while label.parent:
        row[label.stops] = label.node
        label = label.parent
    while rest and rest.parent:
        at += 1
        row[at] = rest.node
        rest = rest.parent
