# Dominant start intervals, after Hoogeboom, Dullaert, Lai and Vigo (2020).
#
# Every departure leads to one start of service at a stop. Departures that wait equally long on
# the way form an interval of starts, and only those intervals are kept that no later departure
# reaches as early. A list is sorted and disjoint, and so are the departures behind it.
# A backward list is the same thing on mirrored time.

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Window, Windows
from cmtw._kernel.timing cimport Timing


cdef struct Interval:
    double earliest         # start of service
    double latest
    double waiting          # on the way here, the same for every start in the interval


@cython.final
cdef class LeastDuration(Timing):
    cdef double cost_of(self, double waiting, int kind, double busy) noexcept nogil


@cython.final
cdef class EarliestStart(Timing):
    pass


cdef inline double first_start(Windows windows, double arrival, double tolerance) noexcept nogil:
    # INFINITY after the last window.
    cdef int at
    for at in range(windows.count):
        if arrival <= windows.at[at].close + tolerance:
            return max(arrival, windows.at[at].open)
    return INFINITY


cdef inline int extend_intervals(
    const Interval* before, int count, double step, Windows windows, double tolerance,
    Interval* out,
) noexcept nogil:
    # The list at the next stop, `step` (service and travel) later. Returns its length, which is
    # at most count + windows.count - 1.
    cdef const Interval* last = before + count - 1
    cdef const Window* window = windows.at
    cdef const Window* past = windows.at + windows.count
    cdef int made = 0
    cdef double earliest, latest
    while before <= last:
        earliest = before.earliest + step
        latest = before.latest + step
        while window.close + tolerance < earliest:
            window += 1
            if window == past:
                return made
        while window.open <= latest:
            out[made].earliest = max(earliest, window.open)
            out[made].latest = min(latest, window.close)
            out[made].waiting = before.waiting
            made += 1
            if latest <= window.close:
                break
            window += 1
            if window == past:
                return made
        else:
            # The interval's last departure waits for this window, unless a later one gets there.
            if before == last or before[1].earliest + step > window.open:
                out[made].earliest = out[made].latest = window.open
                out[made].waiting = before.waiting + (window.open - latest)
                made += 1
        before += 1
    return made


cdef inline double join_intervals(
    const Interval* ahead, int ahead_count, double step, const Interval* behind, int behind_count,
    double tolerance,
) noexcept nogil:
    # The least waiting of a whole route, from the lists at two stops that are `step` apart.
    cdef const Interval* past = ahead + ahead_count
    cdef int back = behind_count - 1
    cdef double least = INFINITY, idle
    while ahead < past and back >= 0:
        if ahead.earliest + step > tolerance - behind[back].earliest:
            back -= 1
            continue
        idle = max(0.0, -behind[back].latest - (ahead.latest + step))
        least = min(least, ahead.waiting + behind[back].waiting + idle)
        # Whichever interval ends first has met its best partner.
        if ahead.latest + step <= -behind[back].earliest:
            ahead += 1
        else:
            back -= 1
    return least


cdef inline double least_waiting(const Interval* intervals, int count) noexcept nogil:
    cdef double least = INFINITY
    cdef int at
    for at in range(count):
        least = min(least, intervals[at].waiting)
    return least
