# A function over one leg, and the times of a whole route. Part of costs.pyx.


cdef void drive(Function function, const Step* step, Writer* out) noexcept nogil:
    # By the arrival, with what the leg costs beyond its quickest time.
    cdef Stretch stretch
    cdef Leg road
    cdef const Piece* piece
    cdef double opens, closes
    cdef int at
    stretch.level, stretch.slope, stretch.until = step.quickest, 1, INFINITY
    if step.periods:
        road = leg_under(step.periods, step.tail, step.head, step.quickest)
        road.scale *= 1 + step.lost
        stretch.until = -INFINITY
    for at in range(function.count):
        piece = piece_at(function, at)
        opens, closes = piece.open + step.before, piece.close + step.before
        if opens > stretch.until:
            stretch = stretch_at(road, opens)
        while closes > stretch.until and not out.is_full:
            if stretch.until > opens:
                put_driven(piece, opens, stretch.until, &stretch, step, out)
                opens = stretch.until
            next_stretch(road, &stretch)
        put_driven(piece, opens, closes, &stretch, step, out)


cdef inline void put_driven(
    const Piece* piece, double opens, double closes, const Stretch* stretch, const Step* step,
    Writer* out,
) noexcept nogil:
    # The part of a piece that leaves between two times.
    cdef double level = stretch.level + step.after
    cdef double pace = 1 / stretch.slope
    cdef Line start = Line(-level * pace - step.before, pace)   # by the moment after the leg
    cdef Line driven = Line(level * pace - step.after - step.paused, 1 - pace)
    cdef Line delay = Line(driven.level - step.quickest, driven.slope)
    cdef Piece part
    part.open, part.close = level + stretch.slope * opens, level + stretch.slope * closes
    part.cost = plus(composed(piece.cost, start), step.on_delay, delay)
    if out.stride == TRACKED:
        part.cost = plus(part.cost, step.on_driven, driven)
        part.slack = plus(composed(piece.slack, start), 1, delay)
        part.driven = plus(composed(piece.driven, start), 1, driven)
    put(out, &part)


cdef inline Line composed(Line outer, Line inner) noexcept nogil:
    return Line(value(outer, inner.level), outer.slope * inner.slope)


cdef inline Line plus(Line line, double weight, Line other) noexcept nogil:
    return Line(line.level + weight * other.level, line.slope + weight * other.slope)


cdef list timetable_of(TimeCosts model, int kind, list nodes, list states, dict pauses):
    # From the chosen return backwards: at each node the earliest of the best starts.
    cdef int last = len(nodes) - 1, at
    if not states[last]:
        return None
    cdef Owner memory = Owner()
    cdef double busy = 0, time
    for at in range(last):
        busy += model.instance.service[<int>nodes[at]]
        busy += leg(&model.instance.time, nodes[at], nodes[at + 1])
        busy += pauses[at][2] if at in pauses else 0
    cdef Choice choice = model.choose(stored(memory, states[last]), kind, busy)
    if choice.cost == INFINITY:
        return None
    cdef const Layer* layer = model.terms[kind].layers + choice.layer
    cdef double* scratch = <double*>memory.zeros(model.room * model.stride, sizeof(double))
    cdef double* spare = <double*>memory.zeros(model.room * model.stride, sizeof(double))
    cdef Writer arrivals, leaving
    cdef Function function
    cdef Piece in_time
    cdef Pause pause
    cdef Step step
    time, times = choice.time, []
    for at in range(last - 1, -1, -1):
        step = model.step_of(kind, layer, nodes[at], nodes[at + 1], False)
        arrivals = writer_at(scratch, model.stride, model.room, INFINITY)
        function = function_of(stored(memory, states[at]), choice.layer, model.stride)
        if at in pauses and model.periods:
            latest, earliest, duration, first, past = pauses[at]
            pause = Pause(latest, earliest, duration, first, past)
            time = start_before_breaks(
                model, kind, layer, function, step.tail, step.head, pause, time
            )
            times.append(time)
            continue
        if at in pauses:
            in_time = free_piece(-NEVER, pauses[at][0] - step.before)
            leaving = writer_at(spare, model.stride, model.room, INFINITY)
            meet(
                function, 0, INFINITY, 0, Function(<double*>&in_time, 1, BARE),
                model.instance.tolerance, &leaving,
            )
            function, time = written(&leaving), time - pauses[at][2]
        drive(function, &step, &arrivals)
        time = best_arrival(written(&arrivals), time, step.wait, 2 * model.instance.tolerance)
        time = -reached(&model.instance.time, step.tail, step.head, step.quickest, -time, True)
        time -= step.before
        times.append(time)
    return times[::-1]


cdef State stored(Owner memory, list numbers) except *:
    return state_of(memory.doubles(numbers, len(numbers)), len(numbers))


cdef double best_arrival(
    Function arrivals, double start, double wait, double tolerance
) noexcept nogil:
    cdef double best = start, least = INFINITY, time, cost
    cdef const Piece* piece
    cdef int at
    for at in range(arrivals.count):
        piece = piece_at(arrivals, at)
        if piece.open > start + tolerance:
            break
        time = max(piece.open, min(piece.close, start))
        if wait < INFINITY:
            if (piece.cost.slope - wait) * (time - piece.open) >= -NOISE:
                time = piece.open
            cost = value(piece.cost, time) + wait * (start - time)
        elif time >= start - tolerance:
            cost = value(piece.cost, time)
        else:
            continue
        if cost < least - NOISE:
            best, least = time, cost
    return best
