"""A trip leaves no earlier than the release of any of its customers.

Forward, a release comes to light only after the trip has begun. So a state remembers the trip's
nodes and its state at the depot, and the trip is driven again when a later release turns up.
Backward, a state only remembers the latest release, until the depot is reached.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp, memcpy, memmove

from cmtw._kernel.instance cimport Window
from cmtw._kernel.rule cimport Rule, last
from cmtw._kernel.support cimport NEVER
from cmtw._kernel.timing cimport State, state_of


cdef struct Trip:           # the end of a state; all doubles
    double release          # forward: the trip leaves no earlier as it is
    double at_depot         # the size of the state at the depot, which follows the inner state
    double nodes            # from the depot on, which follow that; 0 if no later release exists


cdef enum:
    TRIP = 3
    ON_STACK = 512          # numbers for each of two states; a join of larger ones is walked


@cython.final
cdef class Releases(Rule):
    cdef const double* release  # by node
    cdef double latest

    def __init__(self, instance, inner, releases):
        Rule.__init__(self, instance, inner)
        self.release = self.doubles(releases, self.instance.nodes)
        self.latest = max(releases)
        # Driving again needs a second inner state, and may change the size of the first at will.
        self.growth = self.width = 2 * self.width + self.instance.customers + TRIP + 2

    cdef int depart(self, double* out, int size, int depot) noexcept nogil:
        if not size:
            return 0
        cdef double leaves = self.inner.earliest(state_of(out, size)) + self.instance.service[depot]
        if leaves >= self.latest:
            return ended(out, size, Trip(self.latest, 0, 0))
        memcpy(out + size, out, size * sizeof(double))
        out[2 * size] = depot
        return ended(out, 2 * size + 1, Trip(max(leaves, 0.0), size, 1))

    cdef int again(
        self, State state, double release, double* out, double* spare, int room
    ) noexcept nogil:
        # The inner state if the trip had left at `release`; -1 if it needs more `room`.
        cdef const Trip* trip = trip_of(state)
        cdef const double* node = last(state, TRIP + <int>trip.nodes)
        cdef int size = <int>trip.at_depot, count = <int>trip.nodes, at
        cdef Window window = Window(release - self.instance.service[<int>node[0]], NEVER)
        if count % 2 == 0:
            out, spare = spare, out
        if size + self.inner.growth > room:
            return -1
        size = self.inner.within(state_of(node - size, size), window, out)
        for at in range(1, count):
            if not size or size + self.inner.growth > room:
                return -1 if size else 0
            out, spare = spare, out
            size = self.inner.forward(state_of(spare, size), <int>node[at - 1], <int>node[at], out)
        return size

    cdef int start(self, int kind, double* out) noexcept nogil:
        return self.depart(out, self.inner.start(kind, out), self.instance.kind[kind].start)

    cdef int finish(self, int kind, double* out) noexcept nogil:
        return ended(out, self.inner.finish(kind, out), Trip(0, 0, 0))

    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil:
        cdef Trip trip = trip_of(at_tail)[0]
        cdef State state = inside(at_tail)
        cdef double* spare = out + self.inner.width
        if self.release[head] > trip.release:
            trip.release = self.release[head]
            state = state_of(spare, self.again(at_tail, trip.release, spare, out, 2**30))
        cdef int size = self.inner.forward(state, tail, head, out) if state.size else 0
        if self.instance.first_reload <= head < self.instance.customers:
            return self.depart(out, size, head)
        if not size or trip.release >= self.latest or head >= self.instance.customers:
            return ended(out, size, Trip(self.latest, 0, 0))
        if trip.nodes > self.instance.customers:  # only a path that repeats its stops
            return 0
        cdef int kept = <int>(trip.at_depot + trip.nodes)
        memcpy(out + size, last(at_tail, TRIP + kept), kept * sizeof(double))
        out[size + kept] = head
        trip.nodes += 1
        return ended(out, size + kept + 1, trip)

    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil:
        cdef double release = max(trip_of(at_head).release, self.release[tail])
        cdef int size = self.inner.backward(inside(at_head), tail, head, out)
        cdef double* spare = out + self.inner.width
        if size and release and tail >= self.instance.first_reload:
            release -= self.instance.service[tail]
            size = self.inner.within(state_of(out, size), Window(-NEVER, -release), spare)
            memmove(out, spare, size * sizeof(double))
            release = 0
        return ended(out, size, Trip(release, 0, 0))

    cdef double close(self, State at_end, int kind, double busy) noexcept nogil:
        return self.inner.close(inside(at_end), kind, busy)

    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil:
        cdef double[2 * ON_STACK] scratch
        cdef double release = trip_of(at_head).release
        cdef State state = inside(at_tail)
        if release > trip_of(at_tail).release:
            state.data = scratch
            state.size = self.again(at_tail, release, scratch, scratch + ON_STACK, ON_STACK)
            if state.size <= 0:
                return -1 if state.size else INFINITY
        return self.inner.join(state, tail, head, inside(at_head), kind, busy)

    cdef double floor(self, State state, int kind) noexcept nogil:
        return self.inner.floor(inside(state), kind)

    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil:
        cdef const Trip* one = trip_of(first)
        cdef const Trip* other = trip_of(second)
        cdef double gap = self.inner.gap(inside(first), inside(second), kind, lead)
        if not one.nodes:  # Nothing can delay it any more; or it is a backward state.
            return gap if other.nodes or one.release <= other.release else INFINITY
        cdef int count = <int>one.nodes
        cdef const double* node = last(first, TRIP + count)
        cdef const double* other_node = last(second, TRIP + <int>other.nodes)
        if gap == INFINITY or count != other.nodes or memcmp(node, other_node, count * 8):
            return INFINITY
        # The same trip, so all depends on how the two came to the depot.
        cdef State at_depot = state_of(node - <int>one.at_depot, <int>one.at_depot)
        cdef State others = state_of(other_node - <int>other.at_depot, <int>other.at_depot)
        return max(gap, self.inner.gap(at_depot, others, kind, lead))

    cdef double earliest(self, State state) noexcept nogil:
        return self.inner.earliest(inside(state))


cdef inline const Trip* trip_of(State state) noexcept nogil:
    return <const Trip*>last(state, TRIP)


cdef inline State inside(State state) noexcept nogil:
    cdef const Trip* trip = trip_of(state)
    return state_of(state.data, state.size - TRIP - <int>(trip.at_depot + trip.nodes))


cdef inline int ended(double* out, int size, Trip trip) noexcept nogil:
    if size:
        (<Trip*>(out + size))[0] = trip
    return size + TRIP * (size > 0)
