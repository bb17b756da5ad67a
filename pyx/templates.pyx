"""Reads operators, which have checked their own pieces, into C structs."""

cimport cython
from libc.limits cimport INT_MAX


cdef Spot spot_of(spot) except *:
    return Spot(side=spot.anchor, offset=spot.offset)


@cython.final
cdef class MoveTemplates(Owner):
    def __init__(self, operators):
        cdef MoveTemplate* template
        cdef int index, between
        self.operators = tuple(operators)
        self.menu = <Menu*>self.zeros(len(self.operators) + 1, sizeof(Menu))
        total = 0
        for operator in self.operators:
            total += len(operator.templates)
        template = <MoveTemplate*>self.zeros(total + 1, sizeof(MoveTemplate))
        for between in range(2):
            self.whole.template[between] = template
            for index, operator in enumerate(self.operators):
                self.menu[index].template[between] = template
                for routes in operator.templates:
                    if len(routes) == between + 1:
                        self.read(template, routes)
                        template.operator = index
                        template += 1
                        self.menu[index].count[between] += 1
                        self.whole.count[between] += 1

    cdef int read(self, MoveTemplate* template, object routes) except -1:
        cdef Shape* shape
        cdef Joint* joint
        cdef Span* span
        cdef int side, index
        template.routes = len(routes)
        template.joints = sum(map(len, routes)) - template.routes
        template.joint = joint = <Joint*>self.zeros(template.joints, sizeof(Joint))
        template.least_gap, template.most_gap = -INT_MAX // 2, INT_MAX // 2
        for side in range(template.routes):
            pieces = routes[side]
            shape = &template.shape[side]
            shape.kept = spot_of(pieces[0].last)
            shape.spans = len(pieces) - 2
            shape.span = <Span*>self.zeros(shape.spans + 1, sizeof(Span))
            shape.rest = spot_of(pieces[shape.spans + 1].first)
            template.swaps_ends |= template.routes == 2 and shape.rest.side != side
            joint.tail = joint.cut = shape.kept
            for index in range(shape.spans):
                piece = pieces[index + 1]
                span = shape.span + index
                span.first = spot_of(piece.first)
                span.last = spot_of(piece.last)
                span.is_reversed = piece.is_reversed
                template.reverses |= span.is_reversed
                require_customers(template, span)
                joint.head = span.last if span.is_reversed else span.first
                joint += 1
                joint.tail = span.first if span.is_reversed else span.last
                joint.cut = span.last
            joint.head = shape.rest
            joint += 1
        for index in range(template.joints):
            require_leg(template, template.joint[index].cut)
        return 0


cdef void require_customers(MoveTemplate* template, const Span* span) noexcept:
    if span.first.side < span.last.side:
        template.least_gap = max(template.least_gap, span.first.offset - span.last.offset)
    elif span.first.side > span.last.side:
        template.most_gap = min(template.most_gap, span.last.offset - span.first.offset)


cdef void require_leg(MoveTemplate* template, Spot tail) noexcept:
    template.before[tail.side] = max(template.before[tail.side], -tail.offset)
    template.after[tail.side] = max(template.after[tail.side], tail.offset + 2)
