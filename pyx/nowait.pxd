# Start intervals of routes that never wait, after Hoogeboom and Dullaert (2019).
#
# A state lists the times at which service can start at a node, such that every stop so far starts
# on arrival, inside a window. The intervals are sorted and disjoint. Rounding may leave one
# closing up to the tolerance before it opens: it then stands for a single moment.

from cmtw._kernel.instance cimport Instance, Window, Windows, leg
from cmtw._kernel.timing cimport State, Timing


cdef class NoWait(Timing):
    pass


cdef inline Windows intervals_of(State state) noexcept nogil:
    cdef Windows intervals
    intervals.at = <const Window*>state.data
    intervals.count = state.size // 2
    return intervals


cdef inline double step(Instance instance, int tail, int head) noexcept nogil:
    # From the start of service at one node to the arrival at the next.
    return instance.service[tail] + leg(&instance.time, tail, head)


cdef inline int overlaps(
    Windows starts, double delay, Windows windows, double tolerance, Window* out, int allocated
) noexcept nogil:
    # Writes the first `allocated` intervals in which the delayed starts meet the windows, and
    # returns their number. Both lists are sorted, so neither index ever goes back.
    cdef int at_start = 0, at_window = 0, count = 0
    cdef double opens, closes
    while at_start < starts.count and at_window < windows.count and count < allocated:
        opens = max(starts.at[at_start].open + delay, windows.at[at_window].open)
        closes = starts.at[at_start].close + delay
        if closes <= windows.at[at_window].close:
            at_start += 1
        else:
            closes = windows.at[at_window].close
            at_window += 1
        if opens <= closes + tolerance:
            out[count].open = opens
            out[count].close = closes
            count += 1
    return count


cdef inline bint meet(
    Windows ahead, double delay, Windows behind, double tolerance
) noexcept nogil:
    # The splice check: do forward intervals, delayed, meet backward ones on mirrored time?
    cdef int at_ahead = 0, at_behind = behind.count - 1
    while at_ahead < ahead.count and at_behind >= 0:
        if ahead.at[at_ahead].close + delay + tolerance < -behind.at[at_behind].close:
            at_ahead += 1
        elif ahead.at[at_ahead].open + delay > tolerance - behind.at[at_behind].open:
            at_behind -= 1
        else:
            return True
    return False
