# Breaks on a leg under traffic, where it matters when on the leg they fall. Part of costs.pyx.
#
# Some are taken at the leg's beginning, some on the way and the rest at its end. One on the way is
# best at one of a few fixed moments, and then only lengthens the leg by the share that it would
# have covered meanwhile. Each choice maps the function in its own way, and the lowest counts.

cdef struct Crossing:       # of one leg by one layer's function, on the direction's own time
    Step step               # without the services
    const Periods* mirrored
    const Rest* past        # the last break
    double wait_before      # the prices of waiting at the two ends
    double wait_after
    double until            # when waiting stops paying
    double tolerance
    Writer lowest           # of the choices so far
    Writer spare


cdef struct Halts:          # the breaks on the way
    double first            # begins
    double last             # ends
    double lost
    double paused


cdef int read_rests(TimeCosts model, object breaks) except -1:
    cdef int kinds = model.instance.kinds, kind, side, at
    cdef Rest* rest
    model.rests = <Rests*>model.zeros(2 * kinds, sizeof(Rests))
    for kind, own in enumerate(breaks):
        for side in range(2):
            rest = <Rest*>model.zeros(len(own) + 1, sizeof(Rest))
            model.rests[2 * kind + side] = Rests(rest, len(own))
            for at, (duration, windows, moments) in enumerate(own[::-1] if side else own):
                windows = np.minimum(windows, NEVER)
                ends = -np.flip(windows) if side else windows + duration
                pieces = np.hstack([ends, np.zeros_like(ends)])
                rest[at].duration, rest[at].count = duration, len(moments)
                rest[at].ends = Function(model.doubles(pieces, pieces.size), len(pieces), BARE)
                moments = -duration - np.flip(moments) if side else moments
                rest[at].moments = model.doubles(moments, len(moments))
    return 0


cdef void drive_with_breaks(
    TimeCosts model, const Header* header, Function function, Step* step, Writer* out
) noexcept nogil:
    # Like `drive`, for the breaks that `pause` has noted. It leaves in `step` what is yet to come:
    # the service `after`, and any `wait`.
    cdef int kind = <int>header.kind, count = <int>(header.past - header.first)
    cdef bint is_backward = header.is_backward != 0
    cdef Rests rests = model.rests[2 * kind + is_backward]
    cdef const Rest* first = rests.at + <int>(
        rests.count - header.past if is_backward else header.first
    )
    cdef size_t block = model.room * model.stride
    cdef double* memory = <double*>malloc((2 * count + 8) * block * sizeof(double))
    if not memory:
        out.is_full = True
        return
    cdef Crossing leg
    leg.step, leg.past, leg.tolerance = step[0], first + count, model.instance.tolerance
    leg.step.before = leg.step.after = 0
    leg.mirrored = model.periods + (1 - is_backward)
    leg.wait_before = step.wait if is_backward else INFINITY
    leg.wait_after = INFINITY if is_backward else step.wait
    leg.until = model.last_wait(kind, function, is_backward) + step.before
    if model.repeat and not is_backward:
        leg.until += model.repeat + step.quickest
    leg.lowest = writer_at(memory, model.stride, model.room, leg.wait_after)
    leg.spare = writer_at(memory + block, model.stride, model.room, leg.wait_after)
    cdef Writer ready = writer_at(memory + 2 * block, model.stride, model.room, leg.wait_before)
    within_span(function, step.before, -NEVER, NEVER, 0, &ready)
    before_driving(&leg, &ready, first)
    out.wait = step.wait = leg.wait_after
    put_all(out, written(&leg.lowest))
    out.is_full |= leg.lowest.is_full
    free(memory)


cdef inline Writer next_to(const Writer* writer, double wait) noexcept nogil:
    return writer_at(writer.data + writer.room * writer.stride, writer.stride, writer.room, wait)


cdef void within_span(
    Function function, double delay, double opens, double closes, double tolerance, Writer* out
) noexcept nogil:
    cdef Piece span = free_piece(opens, closes)
    meet(function, delay, INFINITY, 0, Function(<double*>&span, 1, BARE), tolerance, out)


cdef Writer rested(Crossing* leg, const Writer* ready, const Rest* rest) noexcept nogil:
    # After one more break at an end of the leg.
    cdef Writer out = next_to(ready, ready.wait)
    leg.lowest.is_full |= ready.is_full
    meet(
        written(ready), rest.duration, ready.wait, leg.until + rest.duration,
        rest.ends, leg.tolerance, &out,
    )
    return out


cdef void before_driving(Crossing* leg, const Writer* ready, const Rest* rest) noexcept nogil:
    cdef Writer leaving = next_to(ready, INFINITY)
    cdef Piece always = free_piece(-NEVER, NEVER)
    if not ready.count:
        return
    meet(written(ready), 0, ready.wait, leg.until, Function(<double*>&always, 1, BARE), 0, &leaving)
    leg.lowest.is_full |= leaving.is_full
    on_the_way(leg, &leaving, rest, Halts(NEVER, -NEVER, 0, 0))
    if rest < leg.past:
        leaving = rested(leg, ready, rest)
        before_driving(leg, &leaving, rest + 1)


cdef void on_the_way(
    Crossing* leg, const Writer* leaving, const Rest* rest, Halts halts
) noexcept nogil:
    cdef Step step = leg.step
    cdef Writer in_time = next_to(leaving, INFINITY)
    cdef Writer arrivals = next_to(&in_time, leg.wait_after)
    cdef Function function = written(leaving)
    cdef Leg road
    cdef double first = -NEVER, last = piece_at(function, function.count - 1).close, moment
    cdef int at
    step.lost, step.paused = halts.lost, halts.paused
    if halts.first < NEVER:
        road = leg_under(leg.mirrored, step.tail, step.head, step.quickest)
        road.scale *= 1 + halts.lost
        first = -arrival(road, -halts.last)
        within_span(function, 0, min(first, halts.first), halts.first, leg.tolerance, &in_time)
        function = written(&in_time)
    drive(function, &step, &arrivals)
    after_driving(leg, &arrivals, rest)
    if rest == leg.past or not step.periods:
        return
    first, last = max(halts.last, piece_at(written(leaving), 0).open), min(last, halts.first)
    road = leg_under(step.periods, step.tail, step.head, step.quickest)
    if last < NEVER / 2:
        last = arrival(Leg(road.periods, road.paces, road.scale * (1 + halts.lost)), last)
    for at in range(rest.count):
        moment = rest.moments[at]
        if first - leg.tolerance <= moment <= last + leg.tolerance:
            on_the_way(leg, leaving, rest + 1, Halts(
                min(halts.first, moment), moment + rest.duration,
                halts.lost + share_between(road, moment, moment + rest.duration),
                halts.paused + rest.duration,
            ))


cdef double share_between(Leg road, double time, double until) noexcept nogil:
    # Of a leg, that would be driven between two times.
    cdef Moment moment = moment_of(road.periods, time)
    cdef double share = 0, end = end_of(road.periods, moment)
    while end < until:
        share += (end - time) / time_in(road, moment.period)
        time, moment = end, following(road.periods, moment)
        end = end_of(road.periods, moment)
    return share + (until - time) / time_in(road, moment.period)


cdef void after_driving(Crossing* leg, const Writer* ready, const Rest* rest) noexcept nogil:
    cdef Writer later
    if not ready.count:
        return
    if rest < leg.past:
        later = rested(leg, ready, rest)
        after_driving(leg, &later, rest + 1)
        return
    later = writer_at(leg.spare.data, ready.stride, ready.room, leg.wait_after)
    later.is_full = leg.lowest.is_full or ready.is_full
    lower_envelope(written(&leg.lowest), written(ready), &later)
    leg.lowest, leg.spare = later, leg.lowest


cdef double start_before_breaks(
    TimeCosts model, int kind, const Layer* layer, Function ahead, int tail, int head, Pause pause,
    double time,
) except *:
    # The best start at the tail, whose function is `ahead`, for this one at the head.
    cdef Owner memory = Owner()
    cdef double* scratch = <double*>memory.zeros(model.room * model.stride, sizeof(double))
    cdef Writer behind = writer_at(scratch, model.stride, model.room, INFINITY)
    cdef Header header = Header(kind, 0, 1, pause.first, pause.past)
    cdef Step step = model.step_of(kind, layer, tail, head, True)
    cdef Piece point = free_piece(-time, -time)
    drive_with_breaks(model, &header, Function(<double*>&point, 1, model.stride), &step, &behind)
    cdef double best = ahead.data[0], least = INFINITY, opens, closes, cost
    cdef const Piece* own
    cdef const Piece* rest
    cdef int at, other
    for at in range(ahead.count):
        own = piece_at(ahead, at)
        for other in range(behind.count - 1, -1, -1):
            rest = piece_at(written(&behind), other)
            opens = max(own.open, -rest.close - step.after)
            closes = min(own.close, -rest.open - step.after)
            if opens <= closes + 4 * model.instance.tolerance:
                for time in (min(opens, own.close), max(closes, own.open)):
                    cost = value(own.cost, time) + value(rest.cost, -time - step.after)
                    if cost < least - NOISE:
                        best, least = time, cost
    return best
