# Operators in the form that the scanner reads. Side 0 is the customer `u` and its route, and
# side 1 is its neighbour `v`.

cimport cython
from libc.math cimport INFINITY

from cmtw._kernel.instance cimport Instance, VehicleType, Metric, leg
from cmtw._kernel.proposals cimport Proposal, append, begin
from cmtw._kernel.routes cimport Route, driving_cost
from cmtw._kernel.support cimport Owner


cdef struct Pair:           # a customer and its neighbour, by side
    int slot[2]
    int position[2]


cdef struct Site:           # a pair's place in its routes, by side
    int before[2]           # nodes before it
    int after[2]            # nodes from it to the end, both included
    const int* node[2]      # at it
    const double* leg[2]


cdef struct Spot:
    int side
    int offset


cdef struct Span:
    Spot first
    Spot last
    bint is_reversed


cdef struct Shape:          # a new route
    Spot kept               # it is its side's old route through here,
    Span* span              # then these,
    int spans
    Spot rest               # then an old route from here to its end


cdef struct Joint:          # a move takes away as many legs as it makes
    Spot tail               # of a new leg
    Spot head
    Spot cut                # the tail of an old leg


cdef struct MoveTemplate:
    int before[2]           # the least that a site must have
    int after[2]
    int least_gap           # within a route: bounds on the position of `v` less that of `u`
    int most_gap
    int joints
    Joint* joint
    bint reverses
    bint swaps_ends
    int operator
    int routes
    Shape shape[2]


cdef struct Menu:           # templates for a pair within one route, and for a pair in two
    const MoveTemplate* template[2]
    int count[2]


@cython.final
cdef class MoveTemplates(Owner):
    cdef readonly tuple operators
    cdef Menu whole
    cdef Menu* menu         # by operator

    cdef int read(self, MoveTemplate* template, object routes) except -1


cdef inline void locate(Site* site, const Pair* pair, Route** route) noexcept nogil:
    cdef int side
    for side in range(2):
        site.before[side] = pair.position[side]
        site.after[side] = route[pair.slot[side]].size - pair.position[side]
        site.node[side] = route[pair.slot[side]].node + pair.position[side]
        site.leg[side] = route[pair.slot[side]].leg + pair.position[side]


cdef inline bint fits(const MoveTemplate* template, const Site* site) noexcept nogil:
    # One test of signs, where six branches would be mispredicted.
    cdef int gap = site.before[1] - site.before[0]
    return (
        (gap - template.least_gap) | (template.most_gap - gap)
        | (site.before[0] - template.before[0]) | (site.after[0] - template.after[0])
        | (site.before[1] - template.before[1]) | (site.after[1] - template.after[1])
    ) >= 0


cdef inline int node_at(const Site* site, Spot spot) noexcept nogil:
    return site.node[spot.side][spot.offset]


cdef inline double extra_driving(
    const MoveTemplate* template, const Site* site, Instance instance, const VehicleType* kind
) noexcept nogil:
    """What a move adds to the cost of driving at a kind's rates; -INFINITY if it saves a route."""
    cdef const Joint* joint
    cdef double travel = 0, distance = 0
    cdef int index, tail, head
    for index in range(template.joints):
        joint = template.joint + index
        tail, head = node_at(site, joint.tail), node_at(site, joint.head)
        if min(tail, head) >= instance.customers:
            return -INFINITY
        travel += leg(kind.time, tail, head) - site.leg[joint.cut.side][joint.cut.offset]
    if template.reverses:
        travel += reversal(kind.time, template, site)
    if kind.distance_cost:
        distance = rejoining(kind.distance, template, site)
        distance += reversal(kind.distance, template, site)
    return driving_cost(kind, travel, distance)


cdef inline double rejoining(
    const Metric* metric, const MoveTemplate* template, const Site* site
) noexcept nogil:
    """How much longer the new legs are than the old."""
    cdef const Joint* joint
    cdef const int* cut
    cdef double change = 0
    cdef int index
    for index in range(template.joints):
        joint = template.joint + index
        cut = site.node[joint.cut.side] + joint.cut.offset
        change += leg(metric, node_at(site, joint.tail), node_at(site, joint.head))
        change -= leg(metric, cut[0], cut[1])
    return change


cdef inline double reversal(
    const Metric* metric, const MoveTemplate* template, const Site* site
) noexcept nogil:
    """How much longer the reversed spans become."""
    cdef const Span* span
    cdef const int* at
    cdef double change = 0
    cdef int side, index
    if metric.rows == metric.columns:
        return 0
    for side in range(template.routes):
        for index in range(template.shape[side].spans):
            span = template.shape[side].span + index
            at = site.node[span.first.side] + span.first.offset
            while span.is_reversed and at < site.node[span.last.side] + span.last.offset:
                change += leg(metric, at[1], at[0]) - leg(metric, at[0], at[1])
                at += 1
    return change


cdef inline bint sketch(
    const MoveTemplate* template, const Pair* pair, Route** route, Proposal* proposals
) noexcept nogil:
    """Make the proposals of a move, and say whether it changes anything."""
    cdef const Shape* shape
    cdef const Span* span
    cdef const Route* source
    cdef const Route* own
    cdef Proposal* proposal
    cdef int side, index, first, last, position
    cdef bint changes = False
    for side in range(template.routes):
        shape = &template.shape[side]
        proposal = proposals + side
        own = route[pair.slot[side]]
        first = pair.position[shape.kept.side] + shape.kept.offset + 1
        begin(proposal, pair.slot[side], first, pair.position[shape.rest.side] + shape.rest.offset)
        for index in range(shape.spans):
            span = shape.span + index
            source = route[pair.slot[span.first.side]]
            first = pair.position[span.first.side] + span.first.offset
            last = pair.position[span.last.side] + span.last.offset
            if span.is_reversed:
                for position in range(last, first - 1, -1):
                    append(proposal, source, position, position + 1)
            else:
                append(proposal, source, first, last + 1)
        source = route[pair.slot[shape.rest.side]]
        if source.kind != own.kind or proposal.rest == source.size - 1:
            if source != own:
                append(proposal, source, proposal.rest, source.size - 1)
                proposal.rest = own.size - 1
        else:
            proposal.rest_slot = pair.slot[shape.rest.side]
        changes = changes or differs(proposal, own)
    return changes


cdef inline bint differs(const Proposal* proposal, const Route* own) noexcept nogil:
    cdef int index
    if proposal.rest_slot != proposal.slot or proposal.kept + proposal.count != proposal.rest:
        return True
    for index in range(proposal.count):
        if proposal.middle[index] != own.node[proposal.kept + index]:
            return True
    return False


cdef inline bint is_renaming(const Proposal* proposal, Route** route) noexcept nogil:
    """Two vehicles of one kind trade all their customers."""
    cdef int side
    for side in range(2):
        if proposal[side].kept > 1 or (
            proposal[side].rest_slot == proposal[side].slot
            and proposal[side].rest < route[proposal[side].slot].size - 1
        ):
            return False
    return route[proposal[0].slot].kind == route[proposal[1].slot].kind
