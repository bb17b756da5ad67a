# New ends for routes, put together from segments of the old ones.

from cmtw._kernel.instance cimport Instance, leg
from cmtw._kernel.routes cimport Route, Routes
from cmtw._kernel.support cimport expect


cdef struct Cut:            # between a position and the next
    const Route* route
    int slot
    int at


cdef struct Tail:           # the customers that are to follow a cut
    Cut cut
    int* node
    int count


cdef inline double cut_leg(Cut cut) noexcept nogil:
    return cut.route.leg[cut.at]


cdef inline double link(
    Instance instance, Cut one, int first, Cut other, int second
) noexcept nogil:
    # The time of a leg between positions in two routes, for the vehicle of the first.
    return leg(instance.kind[one.route.kind].time, one.route.node[first], other.route.node[second])


cdef inline Tail* begin(Tail* tail, Cut cut) noexcept nogil:
    tail.cut, tail.count = cut, 0
    return tail


cdef inline void append(
    Tail* tail, const Route* route, int first, int last, bint reverse
) noexcept nogil:
    cdef int at
    expect(first >= 1 and last < route.size - 1)
    for at in range(first, last + 1):
        tail.node[tail.count] = route.node[first + last - at if reverse else at]
        tail.count += 1


cdef inline void append_rest(Tail* tail, Cut cut) noexcept nogil:
    append(tail, cut.route, cut.at + 1, cut.route.size - 2, False)


cdef inline int two_opt_star(
    Instance instance, Tail* tails, Cut one, Cut other, bint reverse, double longest
) noexcept nogil:
    # Two routes swap what follows their cuts; or, if `reverse`, one gets both beginnings and the
    # other both ends. Returns how many tails it wrote: none if it adds more travel than `longest`.
    cdef double change = -cut_leg(one) - cut_leg(other)
    if reverse:
        change += link(instance, one, one.at, other, other.at)
        change += link(instance, one, one.at + 1, other, other.at + 1)
    else:
        change += link(instance, one, one.at, other, other.at + 1)
        change += link(instance, other, other.at, one, one.at + 1)
    if change > longest:
        return 0
    if reverse:
        append(begin(tails, one), other.route, 1, other.at, True)
        begin(tails + 1, Cut(other.route, other.slot, 0))
        append(tails + 1, one.route, one.at + 1, one.route.size - 2, True)
        append_rest(tails + 1, other)
    else:
        append_rest(begin(tails, one), other)
        append_rest(begin(tails + 1, other), one)
    return 2


cdef inline int attach(Routes routes, const Tail* tails, int count) except -1 nogil:
    cdef Cut cut
    cdef int at
    for at in range(count):
        cut = tails[at].cut
        routes.splice(cut.slot, cut.at + 1, cut.route.size - 1, tails[at].node, tails[at].count)
    return 0
