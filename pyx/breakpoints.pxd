# Penalties for missing windows without waiting, as piecewise linear functions of time, after
# Hoogeboom and Dullaert (2019).
#
# A forward function gives the least penalty of the stops so far by the start of service at the
# last. A backward function gives the penalty of the stops to come by the arrival at the first.

from cmtw._kernel.instance cimport Windows
from cmtw._kernel.timing cimport State, Timing


cdef struct Piece:          # the line between two breakpoints, which may coincide
    double open
    double close
    double value            # at `open`
    double slope


cdef struct Function:       # undefined between pieces; where pieces touch, the lowest counts
    const Piece* at         # sorted, and overlapping in single moments at most
    int count


cdef struct Unpacked:       # a state
    Windows intervals       # the no-wait start intervals; none once a window must be missed
    Function penalty


cdef class Breakpoints(Timing):
    cdef readonly bint waits            # a vehicle that is early waits, and does not serve at once
    cdef readonly bint best_departure   # or else the first stop is served as early as possible
    cdef public double lateness_weight  # the cost of a unit of penalty, early or late
    cdef public double overtime_weight  # of a unit of driving and service beyond `max_duration`

    cdef Function leaving(self, Function at_tail, int tail, int head, Piece* spare) noexcept nogil
    cdef double price(self, bint fits, double penalty, int kind, double busy) noexcept nogil
