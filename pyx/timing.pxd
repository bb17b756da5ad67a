# The one question that every job asks: given this order of stops, when does the vehicle go,
# and what does that cost? Search and labeling are written against this class alone.
#
# A route costs its vehicle's fixed, travel and distance costs, plus the timing cost that a model
# answers here. A timing cost is never negative, and is INFINITY for a route that cannot be driven.

from cmtw._kernel.instance cimport Instance, Window, leg
from cmtw._kernel.support cimport Owner


cdef struct State:
    const double* data      # only the model knows what the numbers mean
    int size                # 0 when the stops so far cannot be driven


cdef struct Pause:          # breaks on one leg, wherever on it they fall
    double latest           # the service at its tail ends no later,
    double earliest         # and the one at its head starts no earlier
    double duration
    double first            # of the vehicle's breaks, and the one after the last of them
    double past


cdef class Timing(Owner):
    cdef readonly Instance instance
    cdef readonly int width     # no state holds more numbers
    cdef readonly int growth    # a first state holds no more, and an extension adds no more
    cdef readonly bint two_way  # it has backward states; otherwise callers walk the route
    cdef readonly bint strict   # it refuses whatever misses a window at the expected times
    cdef public double relief   # the share of a timing cost that an insertion is hoped to save;
    #                             1 prunes no better insertion, less prunes more
    cdef readonly bint visits_reloads  # tours hold their reloads; otherwise the model places them
    cdef public bint has_rules  # its problem's rules have been applied to it

    # These write a state to `out` and return its size. They are never given an empty state, and
    # keep nothing between calls: threads may share a model.
    cdef int start(self, int kind, double* out) noexcept nogil   # forward, at the start node
    cdef int finish(self, int kind, double* out) noexcept nogil  # backward, at the end node
    cdef int forward(self, State at_tail, int tail, int head, double* out) noexcept nogil
    cdef int backward(self, State at_head, int tail, int head, double* out) noexcept nogil

    # The timing cost of a whole route, whose driving and service add up to `busy`. `join` may
    # answer with a negative number that it cannot tell, and the caller then walks the route.
    cdef double close(self, State at_end, int kind, double busy) noexcept nogil
    cdef double join(
        self, State at_tail, int tail, int head, State at_head, int kind, double busy
    ) noexcept nogil

    # No route that continues this state has a lower timing cost. The floors of a forward and a
    # backward state of one route add up to no more than its timing cost.
    cdef double floor(self, State state, int kind) noexcept nogil

    # For two states at one node, in one direction: the most by which a completion's timing cost
    # can be higher from `first` than from `second`. INFINITY if only `second` may be completed.
    # `lead` is how much more driving and service `first` has had.
    cdef double gap(self, State first, State second, int kind, double lead) noexcept nogil

    # The earliest start of service in a state; for a backward state, on mirrored time. It never
    # falls along a route.
    cdef double earliest(self, State state) noexcept nogil

    # For rules on a route's duration: the waiting in the timing that `close` and `join` price, and
    # the most by which it can be longer from `first` than from `second`. All are 0 by default.
    cdef double waiting(self, State at_end, int kind) noexcept nogil
    cdef double waiting_across(
        self, State at_tail, int tail, int head, State at_head, int kind
    ) noexcept nogil
    cdef double waiting_gap(self, State first, State second, int kind) noexcept nogil

    # The state at the same depot if its one window were this; for a backward state, a mirrored one.
    # Releases need it. At a route's start it restricts the departure, and costs no waiting.
    cdef int within(self, State state, Window window, double* out) noexcept nogil

    # Breaks need `within` and this: a state from which a plain step or join over this leg gives
    # what one with the pause would. It is used for nothing else. The caller adds the pause to
    # `busy`. It writes no more than three times the state's size and 64 numbers. -1, the default,
    # if the model cannot take breaks.
    cdef int pause(
        self, State state, int tail, int head, Pause pause, bint backwards, double* out
    ) noexcept nogil

    # One state that offers the best of two, in no more than `growth` and twice their sizes. -1,
    # the default, if the model cannot: that is slower, but as exact.
    cdef int unite(self, State first, State second, double* out) noexcept nogil

    cdef int require_rules(self) except -1  # refuses a model that would miss one of its problem's
    cdef list walk(self, int kind, object customers, bint backwards)


cdef inline State state_of(const double* data, int size) noexcept nogil:
    cdef State state
    state.data = data
    state.size = size
    return state


cdef inline Window before_pause(
    Instance instance, int tail, int head, Pause pause, bint backwards
) noexcept nogil:
    # A pause as if it were taken before the step, where legs take a fixed time. Starts after
    # `close` miss it; those before `open`, which may be the later of the two, must wait.
    cdef double latest = pause.latest - instance.service[tail]
    cdef double step = instance.service[tail] + leg(&instance.time, tail, head) + pause.duration
    if backwards:
        return Window(-latest - step, -pause.earliest)
    return Window(pause.earliest - step, latest)
