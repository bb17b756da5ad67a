"""Setups at places that several stops share, which are made only on coming from elsewhere.

A stay then depends on the stop before it. So there are two inner models, on variants of the
instance without and with these setups, and a step from a stop is taken under the one that holds.
A forward state knows which that is. A backward state does not yet, and keeps both.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from cmtw._kernel.instance cimport Window
from cmtw._kernel.rule cimport Rule, last
from cmtw._kernel.timing cimport State, Timing, state_of


cdef struct Ledger:         # the end of a state; all doubles
    double setups           # made so far, which `busy` leaves out; backward, those after the node
    double spared           # the size of the inner state in which the node's setup is spared
    double made             # the size of the one after it, in which the setup is made


cdef enum:
    LEDGER = 3


@cython.final
cdef class Setups(Rule):
    cdef Timing longer
    cdef const double* setup    # by node
    cdef const int* place       # by node

    def __init__(self, instance, inner, Timing longer not None, setups, places):
        Rule.__init__(self, instance, inner)
        self.longer = longer
        self.setup = self.doubles(setups, self.instance.nodes)
        self.place = self.ints(places, self.instance.nodes)
        self.width = 2 * max(self.width, longer.width)
        self.growth = 2 * max(self.growth, longer.growth)
        self.remember(LEDGER)

    @property
    def bases(self):
        return self.inner.bases + self.longer.bases

    cdef inline double setup_at(self, int tail, int head) noexcept nogil:
        return self.setup[head] if self.place[tail] != self.place[head] else 0

    cdef int start(self, int kind, double* out) noexcept nogil:
        return entered(out, 0, self.longer.start(kind, out), 0, 0)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        cdef int size = self.longer.finish(kind, out)
        return entered(out, 0, size, 0, 2 * size)

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef double setup = self.setup_at(tail, head)
        cdef int size
        if ledger(at_tail).made:
            size = self.longer.forward(part(at_tail, True), tail, head, out)
        else:
            size = self.inner.forward(part(at_tail, False), tail, head, out)
        cdef int made = size if setup else 0
        return entered(out, ledger(at_tail).setups + setup, size - made, made, 0)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        cdef double setup = self.setup_at(tail, head)
        cdef State state = part(at_head, setup > 0)
        cdef int spared = self.inner.backward(state, tail, head, out) if state.size else 0, made = 0
        if state.size and self.setup[tail]:
            made = self.longer.backward(state, tail, head, out + spared)
        # Padded to twice the larger part, or the next extension could add more than `growth`.
        return entered(out, ledger(at_head).setups + setup, spared, made, 2 * max(spared, made))

    cdef int within(self, State state, Window window, double* out) noexcept nogil:
        cdef int size = self.inner.within(part(state, False), window, out)  # a depot has no setup
        return entered(out, ledger(state).setups, size, 0, 2 * size)

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.inner.close(part(at_end, False), kind, busy + ledger(at_end).setups)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef double setup = self.setup_at(tail, head)
        cdef State rest = part(at_head, setup > 0)
        if not rest.size:
            return INFINITY
        busy += ledger(at_tail).setups + setup + ledger(at_head).setups
        if ledger(at_tail).made:
            return self.longer.join(part(at_tail, True), tail, head, rest, kind, busy)
        return self.inner.join(part(at_tail, False), tail, head, rest, kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        cdef double least = INFINITY
        cdef int is_made
        for is_made in range(2):
            if part(state, is_made).size:
                least = min(least, self.inner.floor(part(state, is_made), kind))
        return least

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef double most = -INFINITY
        cdef State one, other
        cdef int is_made
        lead += ledger(first).setups - ledger(second).setups
        for is_made in range(2):
            one, other = part(first, is_made), part(second, is_made)
            if other.size:
                most = max(most, self.inner.gap(one, other, kind, lead) if one.size else INFINITY)
        return most

    cdef double earliest(self, State state) noexcept nogil:
        cdef double least = INFINITY
        cdef int is_made
        for is_made in range(2):
            if part(state, is_made).size:
                least = min(least, self.inner.earliest(part(state, is_made)))
        return least


cdef inline const Ledger* ledger(State state) noexcept nogil:
    return <const Ledger*>last(state, LEDGER)


cdef inline State part(State state, bint is_made) noexcept nogil:
    cdef int spared = <int>ledger(state).spared
    if is_made:
        return state_of(state.data + spared, <int>ledger(state).made)
    return state_of(state.data, spared)


cdef inline int entered(double* out, double setups, int spared, int made, int least) noexcept nogil:
    # Pads the inner states at `out` to `least` numbers, and appends their ledger.
    cdef int size = max(spared + made, least)
    if not size:
        return 0
    memset(out + spared + made, 0, (size - spared - made) * sizeof(double))
    cdef Ledger entry = Ledger(setups, spared, made)
    memcpy(out + size, &entry, sizeof(Ledger))
    return size + LEDGER
