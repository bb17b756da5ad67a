"""Two slower ways to price a move under `SoftTiming`, to compare the cached intervals with."""

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, Window, Windows, leg
from cmtw._kernel.proposals cimport Evaluation, start_of_service
from cmtw._kernel.soft cimport SoftTiming


@cython.final
cdef class DepthFirst(Evaluation):
    """Exact: follows one choice of windows to the route's end before it tries the next.

    It stops at the first choice that never waits, or that comes too late.
    """

    cdef SoftTiming soft
    cdef Instance instance
    cdef const int* nodes
    cdef int last           # position to reach
    cdef int* window        # by position: the first that later choices can still meet
    cdef double least       # waiting
    cdef int late_at        # the position at which a choice came too late, or 0
    cdef double late_arrival

    def __init__(self, SoftTiming timing not None):
        self.timing = self.soft = timing
        self.instance = timing.instance
        self.window = <int*>self.zeros(self.instance.customers + 2, sizeof(int))

    cdef double timing_cost(self, int kind, const int* nodes, int size, double busy) noexcept nogil:
        cdef Windows windows = self.instance.windows[nodes[0]]
        cdef Window start = windows.at[0]
        cdef double waiting = 0, lateness = 0, arrival
        cdef int first = 0, late_at
        self.nodes = nodes
        while self.least_waiting(first, start, size - 1) == INFINITY:
            # The first choice is the earliest, so no other is in time for that stop either.
            late_at, arrival = self.late_at, self.late_arrival
            waiting += self.least_waiting(first, start, late_at - 1)
            windows = self.instance.windows[nodes[late_at]]
            start.open = start.close = windows.at[windows.count - 1].close
            lateness += arrival - start.close
            first = late_at
        return self.soft.cost_of(waiting + self.least, lateness, kind, busy)

    cdef double least_waiting(self, int first, Window start, int last) noexcept nogil:
        cdef int position
        for position in range(first, last + 1):
            self.window[position] = 0
        self.last, self.least, self.late_at = last, INFINITY, 0
        self.go_on(first, start.open, start.close, 0)
        return self.least

    cdef void go_on(
        self, int position, double earliest, double latest, double waiting
    ) noexcept nogil:
        """Extend an interval of starts at `position` into each window that it leads to."""
        if position == self.last:
            self.least = min(self.least, waiting)
            return
        cdef int tail = self.nodes[position], head = self.nodes[position + 1], at
        cdef double step = self.instance.service[tail] + leg(&self.instance.time, tail, head)
        cdef Windows windows = self.instance.windows[head]
        cdef Window window
        earliest += step
        latest += step
        position += 1
        for at in range(self.window[position], windows.count):
            window = windows.at[at]
            if earliest > window.close + self.instance.tolerance:
                continue
            self.window[position] = at
            if latest < window.open:
                self.go_on(position, window.open, window.open, waiting + (window.open - latest))
                return
            self.go_on(position, max(earliest, window.open), min(latest, window.close), waiting)
            if latest <= window.close or self.late_at or not self.least:
                return
        self.late_at, self.late_arrival = position, earliest


@cython.final
cdef class Approximate(Evaluation):
    """Serves every customer as early as possible, and so never finds too little waiting."""

    cdef SoftTiming soft
    cdef Instance instance

    def __init__(self, SoftTiming timing not None):
        self.timing = self.soft = timing
        self.instance = timing.instance

    cdef double timing_cost(self, int kind, const int* nodes, int size, double busy) noexcept nogil:
        cdef Window shift = self.instance.windows[nodes[0]].at[0]
        cdef double time = shift.open, waiting = 0, lateness = 0, start
        cdef int position, node
        for position in range(1, size):
            node = nodes[position]
            time += leg(&self.instance.time, nodes[position - 1], node)
            start = start_of_service(
                self.instance.windows[node], time, self.instance.tolerance, &lateness
            )
            if position == 1:  # The wait for the first stop is spent at home.
                time += shift.close - shift.open
            waiting += max(0.0, start - time)
            time = start + self.instance.service[node]
        return self.soft.cost_of(waiting, lateness, kind, busy)
