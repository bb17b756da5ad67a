# What a model is made from. Part of costs.pyx.

cdef double TIE_BREAK = 1e-6    # a weight that only chooses among equals; its inverse overrules all


cdef void set_layers(
    Terms* terms, const VehicleType* vehicle, bint tracks, bint has_traffic
) noexcept:
    cdef double unit = max(vehicle.wait_cost, vehicle.travel_cost) or 1
    cdef double slight = TIE_BREAK * (min(unit, terms.overtime_cost) or unit)
    terms.count = 0
    add_layer(terms, CHEAPEST, slight * tracks, 0)
    if tracks and terms.overtime_cost:
        add_layer(terms, OVERTIME, terms.overtime_cost - slight, 0)
    if tracks and vehicle.max_duration < NEVER:
        add_layer(terms, SHORTEST, unit / TIE_BREAK, 0)
    if tracks and has_traffic and vehicle.max_travel < NEVER:
        add_layer(terms, LEAST_DRIVEN, slight, unit / TIE_BREAK)


cdef void add_layer(Terms* terms, Aim aim, double on_slack, double on_driven) noexcept:
    terms.layers[terms.count] = Layer(aim, on_slack, on_driven)
    terms.count += 1


cdef int read_prices(TimeCosts model, object prices) except -1:
    # Each node's function is the lower envelope of its rows, within the instance's windows.
    cdef Instance instance = model.instance
    cdef int room = 8 * (max(map(len, prices), default=0) + instance.most_windows + 1), node, at
    cdef double* scratch = <double*>model.zeros(2 * room * BARE, sizeof(double))
    cdef Writer lowest, other
    cdef Piece piece
    cdef Window window
    cdef int first
    numbers, counts = [], []
    for node in range(instance.nodes):
        lowest = writer_at(scratch, BARE, room, INFINITY)
        other = writer_at(scratch + room * BARE, BARE, room, INFINITY)
        rows = prices[node] if node < instance.customers else ()
        for opens, closes, price, slope in rows or [(0, NEVER, 0, 0)]:
            piece = free_piece(opens, min(closes, NEVER))
            piece.cost = Line(price - slope * opens, slope)
            if not rows:
                piece.open = -NEVER
            other.count = 0
            lower_envelope(written(&lowest), Function(<double*>&piece, 1, BARE), &other)
            lowest, other = other, lowest
        other.count = first = 0
        for at in range(instance.windows[node].count):
            window = instance.windows[node].at[at]
            piece = free_piece(window.open, window.close)
            first = add_prices(&piece, written(&lowest), first, 0, &other)
            model.settled = max(model.settled, window.open)
        for row in rows:
            model.settled = max(model.settled, row[0])
        counts.append(other.count)
        numbers += [other.data[at] for at in range(other.count * BARE)]

    forward = np.reshape(numbers, (-1, BARE))
    cdef const double* ahead = model.doubles(forward, forward.size)
    cdef const double* behind = model.doubles(
        forward[::-1, [1, 0, 2, 3]] * (-1, -1, 1, -1), forward.size
    )
    behind += <Py_ssize_t>forward.size
    for at in range(2):
        model.prices[at] = <Function*>model.zeros(instance.nodes, sizeof(Function))
    for node in range(instance.nodes):
        at = counts[node]
        behind -= at * BARE
        model.prices[0][node] = Function(ahead, at, BARE)
        model.prices[1][node] = Function(behind, at, BARE)
        ahead += at * BARE
    return 0


cdef double last_return(Instance instance, int kind) noexcept:
    cdef int end = instance.kind[kind].end, node
    cdef double last = 0, leaving, home
    for node in range(instance.first_reload):
        leaving = instance.windows[node].at[instance.windows[node].count - 1].close
        leaving, home = leaving + instance.service[node], leg(&instance.time, node, end)
        if home < NEVER:
            last = max(last, reached(&instance.time, node, end, home, leaving, False))
    return min(last, instance.windows[end].at.close)
