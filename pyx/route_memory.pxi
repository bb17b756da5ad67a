# The arrays of one route: part of routes.pyx.

cdef int make_route(Route** made, int dimensions) except -1 nogil:
    resize(made, sizeof(Route))
    memset(made[0], 0, sizeof(Route))
    resize(&made[0].load, dimensions * sizeof(double))
    return reserve(made[0], 2)


cdef void free_route(Route* route) noexcept nogil:
    free(route.node)
    free(route.leg)
    free(route.early)
    free(route.late)
    free(route.load)
    free(route.ahead.data)
    free(route.ahead.offset)
    free(route.behind.data)
    free(route.behind.offset)
    free(route)


cdef int grow(void* array, int old, int new, size_t item) except -1 nogil:
    # Zeroed, so that the padding holds valid nodes and harmless numbers.
    resize(array, new * item)
    memset((<char**>array)[0] + old * item, 0, (new - old) * item)
    return 0


cdef inline int reserve(Route* route, int size) except -1 nogil:
    if size + PADDING <= route.allocated:
        return 0
    cdef int allocated = 2 * size + PADDING
    grow(&route.node, route.allocated, allocated, sizeof(int))
    grow(&route.leg, route.allocated, allocated, sizeof(double))
    grow(&route.early, route.allocated, allocated, sizeof(double))
    grow(&route.late, route.allocated, allocated, sizeof(double))
    grow(&route.ahead.offset, route.allocated, allocated, sizeof(int))
    grow(&route.behind.offset, route.allocated, allocated, sizeof(int))
    route.allocated = allocated
    return 0


cdef inline int reserve_chain(Chain* chain, int size) except -1 nogil:
    if size > chain.allocated:
        resize(&chain.data, 2 * <size_t>size * sizeof(double))
        chain.allocated = 2 * size
    return 0


cdef inline double* next_link(Chain* chain, int growth) except NULL nogil:
    cdef int used = chain.offset[chain.known]
    cdef int last = used - chain.offset[chain.known - 1] if chain.known else 0
    reserve_chain(chain, used + last + growth)
    return chain.data + used


cdef inline void add_link(Chain* chain, int size) noexcept nogil:
    expect(chain.offset[chain.known] + size <= chain.allocated)
    chain.offset[chain.known + 1] = chain.offset[chain.known] + size
    chain.known += 1


cdef int copy_chain(const Chain* source, Chain* target) except -1 nogil:
    cdef int used = source.offset[source.known]
    if used:
        reserve_chain(target, used)
        memcpy(target.data, source.data, used * sizeof(double))
    memcpy(target.offset, source.offset, (source.known + 1) * sizeof(int))
    target.known = source.known
    return 0


cdef int copy_route(const Route* source, Route* target, int dimensions) except -1 nogil:
    reserve(target, source.size)
    target.kind, target.size, target.stamp = source.kind, source.size, source.stamp
    target.travel, target.distance, target.service = source.travel, source.distance, source.service
    target.overload, target.timing_cost = source.overload, source.timing_cost
    target.cost = source.cost
    memcpy(target.node, source.node, source.size * sizeof(int))
    memcpy(target.leg, source.leg, source.size * sizeof(double))
    memcpy(target.early, source.early, source.size * sizeof(double))
    memcpy(target.late, source.late, source.size * sizeof(double))
    memcpy(target.load, source.load, dimensions * sizeof(double))
    copy_chain(&source.ahead, &target.ahead)
    return copy_chain(&source.behind, &target.behind)


cdef inline bint same_route(const Route* one, const Route* other) noexcept nogil:
    return one.size == other.size and not memcmp(one.node, other.node, one.size * sizeof(int))


cdef void clear(Routes routes, Route* route, int kind) noexcept nogil:
    # An empty route drives nowhere, not even from its start to its end.
    cdef const VehicleType* vehicle = routes.instance.kind + kind
    route.kind, route.size = kind, 2
    route.node[0], route.node[1] = vehicle.start, vehicle.end
    route.leg[0] = route.timing_cost = 0
    route.early[0], route.late[1] = 0, NEVER
    if routes.timing.strict:
        route.early[0] = routes.instance.windows[vehicle.start].at.open
        route.late[1] = routes.instance.windows[vehicle.end].at.close
    route.ahead.known = route.behind.known = 0
    routes.measure(route)
    routes.settle(route)


cdef inline int rewrite(
    Routes routes, int slot, int first, int last, const int* nodes, int count
) except -1 nogil:
    cdef Route* route = routes.route[slot]
    expect(1 <= first <= last < route.size)
    cdef int rest = route.size - last, moved = first + count, at
    reserve(route, moved + rest)
    memmove(route.node + moved, route.node + last, rest * sizeof(int))
    memmove(route.leg + moved, route.leg + last, rest * sizeof(double))
    memmove(route.early + moved, route.early + last, rest * sizeof(double))
    memmove(route.late + moved, route.late + last, rest * sizeof(double))
    route.size = moved + rest
    route.ahead.known = min(route.ahead.known, first)
    route.behind.known = min(route.behind.known, rest)
    for at in range(count):
        route.node[first + at] = nodes[at]
        if nodes[at] < routes.instance.first_reload:
            routes.assign(nodes[at], slot)
    cdef const Metric* time = routes.instance.kind[route.kind].time
    for at in range(first - 1, moved):
        route.leg[at] = leg(time, route.node[at], route.node[at + 1])
    if route.size == 2:
        route.leg[0] = 0
    routes.bound_times(route, first, moved)
    return 0
