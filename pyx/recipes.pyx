"""Reads operators, which have checked their own pieces, into C structs."""

cimport cython
from libc.limits cimport INT_MAX


cdef Spot spot_of(spot) except *:
    return Spot(side=spot.anchor, offset=spot.offset)


@cython.final
cdef class Recipes(Owner):
    def __init__(self, operators):
        cdef Recipe* recipe
        cdef int index, between
        self.operators = tuple(operators)
        self.menu = <Menu*>self.zeros(len(self.operators) + 1, sizeof(Menu))
        total = 0
        for operator in self.operators:
            total += len(operator.recipes)
        recipe = <Recipe*>self.zeros(total + 1, sizeof(Recipe))
        for between in range(2):
            self.whole.recipe[between] = recipe
            for index, operator in enumerate(self.operators):
                self.menu[index].recipe[between] = recipe
                for routes in operator.recipes:
                    if len(routes) == between + 1:
                        self.read(recipe, routes)
                        recipe.operator = index
                        recipe += 1
                        self.menu[index].count[between] += 1
                        self.whole.count[between] += 1

    cdef int read(self, Recipe* recipe, object routes) except -1:
        cdef Shape* shape
        cdef Joint* joint
        cdef Span* span
        cdef int side, index
        recipe.routes = len(routes)
        recipe.joints = sum(map(len, routes)) - recipe.routes
        recipe.joint = joint = <Joint*>self.zeros(recipe.joints, sizeof(Joint))
        recipe.least_gap, recipe.most_gap = -INT_MAX // 2, INT_MAX // 2
        for side in range(recipe.routes):
            pieces = routes[side]
            shape = &recipe.shape[side]
            shape.kept = spot_of(pieces[0].last)
            shape.spans = len(pieces) - 2
            shape.span = <Span*>self.zeros(shape.spans + 1, sizeof(Span))
            shape.rest = spot_of(pieces[shape.spans + 1].first)
            recipe.swaps_ends |= recipe.routes == 2 and shape.rest.side != side
            joint.tail = joint.cut = shape.kept
            for index in range(shape.spans):
                piece = pieces[index + 1]
                span = shape.span + index
                span.first = spot_of(piece.first)
                span.last = spot_of(piece.last)
                span.is_reversed = piece.is_reversed
                recipe.reverses |= span.is_reversed
                require_customers(recipe, span)
                joint.head = span.last if span.is_reversed else span.first
                joint += 1
                joint.tail = span.first if span.is_reversed else span.last
                joint.cut = span.last
            joint.head = shape.rest
            joint += 1
        for index in range(recipe.joints):
            require_leg(recipe, recipe.joint[index].cut)
        return 0


cdef void require_customers(Recipe* recipe, const Span* span) noexcept:
    if span.first.side < span.last.side:
        recipe.least_gap = max(recipe.least_gap, span.first.offset - span.last.offset)
    elif span.first.side > span.last.side:
        recipe.most_gap = min(recipe.most_gap, span.last.offset - span.first.offset)


cdef void require_leg(Recipe* recipe, Spot tail) noexcept:
    recipe.before[tail.side] = max(recipe.before[tail.side], -tail.offset)
    recipe.after[tail.side] = max(recipe.after[tail.side], tail.offset + 2)
