# The departures of a state of `PromiseTiming`, and their standing at depots.

cdef inline int size_up_to(const Trip* trip, const Departure* past) noexcept nogil:
    return 0 if past == departures_of(trip) else <const double*>past - <const double*>trip


cdef bint has_limits(Instance instance) noexcept:
    cdef int kind
    for kind in range(instance.kinds):
        if instance.kind[kind].max_duration < NEVER:
            return True
    return False


cdef inline double spare_time(Instance instance, const Trip* trip) noexcept nogil:
    # The most standing that `max_duration` allows.
    return instance.kind[<int>trip.kind].max_duration + instance.tolerance - trip.elapsed


cdef inline Departure put_off(Departure departure, double time) noexcept nogil:
    if time > departure.time:
        departure.time, departure.standing = time, departure.standing + (time - departure.time)
    return departure


cdef bint drive(
    PromiseTiming model, const Trip* trip, int tail, int head, const Pause* pause, Departure* own
) noexcept nogil:
    """Take a departure over a leg under traffic, if it can go without waiting."""
    cdef double quickest = leg(&model.instance.time, tail, head)
    cdef double ready = own.time + trip.elapsed + model.instance.service[tail]
    if quickest >= FORBIDDEN or ready > pause.latest + model.instance.tolerance:
        return False
    cdef Crossing crossing = crossing_of(
        road_of(model.instance.time.periods, tail, head, quickest, quickest), ready, pause
    )
    cdef double slowed = max(0.0, crossing.driven - quickest)
    cdef double waiting = max(0.0, crossing.free - (ready + crossing.driven + pause.duration))
    cdef bint stands = head < model.instance.customers and not model.widths[head]
    if waiting > model.instance.tolerance and not (stands and crossing.arrival < crossing.free):
        return False
    own[0] = put_off(own[0], own.time + slowed + pause.duration + waiting * stands)
    own.slowed += slowed
    own.cost += model.slowed_cost * slowed
    cdef Spread spread = model.spread(tail, head)
    if slowed and quickest and is_uncertain(spread):
        own.variance += ((crossing.driven / quickest) ** 2 - 1) * spread.down * spread.up
    return trip.driven + quickest + own.slowed <= model.instance.kind[<int>trip.kind].max_travel


cdef inline Departure* admitted(
    Departure* first, Departure* past, Departure new, double alike
) noexcept nogil:
    """Add to departures of one time, of which those that stand `alike` keep only the cheapest."""
    while first < past:
        if abs(first.standing - new.standing) <= alike:
            if new.cost < first.cost:
                first[0] = new
            return past
        first += 1
    past[0] = new
    return past + 1


cdef inline Departure* twin_of(
    Instance instance, State state, const Departure* other
) noexcept nogil:
    """The state's departure of the same time; under `max_duration`, that stands as long too."""
    cdef const Trip* trip = <const Trip*>state.data
    cdef double alike = instance.tolerance if spare_time(instance, trip) < NEVER / 2 else INFINITY
    cdef Departure* own = departures_of(trip)
    for _ in range(departure_count(state)):
        if abs(own.time - other.time) <= instance.tolerance / 4:
            if abs(own.standing - other.standing) <= alike:
                return own
        own += 1
    return NULL


cdef Pause pause_of(object fields) except *:
    return Pause(fields[0], fields[1], fields[2], 0, 0)


cdef const Departure* origin_of(
    PromiseTiming model, const Departure* later, State state, int tail, int head, Pause pause
) noexcept:
    """The cheapest and then earliest departure of a state that `later`, if given, came from.

    None ends its service here after `pause.latest`.
    """
    cdef const Trip* trip = <const Trip*>state.data
    cdef double tolerance = model.instance.tolerance, stand, more
    cdef double latest = pause.latest - model.instance.service[tail] - trip.elapsed + tolerance
    cdef bint may_stand = head < model.instance.customers and not model.widths[head], fits
    cdef const Departure* own
    cdef const Departure* best = NULL
    cdef Departure moved
    cdef int at
    for at in range(departure_count(state)):
        own = departures_of(trip) + at
        moved, fits = own[0], own.time <= latest
        if later:
            if model.across:
                fits &= drive(model, trip, tail, head, &pause, &moved)
            else:
                moved = put_off(moved, moved.time + pause.duration)
            stand = later.time - moved.time
            fits &= -tolerance <= stand and (may_stand or stand <= tolerance)
            fits &= abs(moved.standing + stand - later.standing) <= tolerance
            fits &= abs(moved.slowed - later.slowed) <= tolerance
        more = own.cost - best.cost if best else -INFINITY
        if fits and (more < -SAME_RISK or (more <= SAME_RISK and own.time < best.time)):
            best = own
    expect(best != NULL)
    return best


cdef list promises_along(PromiseTiming model, list nodes, const State* states, dict pauses):
    """The rows of `PromiseTiming.promises`, for a route with these states at its nodes."""
    cdef Owner memory = Owner()
    cdef const Departure* chosen = NULL
    cdef double slowed, quickest
    cdef int count = len(nodes), at, node, head = 0
    times, stretches = [0.0] * count, [1.0] * model.instance.nodes
    for at in range(count - 1, -1, -1):
        node, slowed = nodes[at], chosen.slowed if chosen else 0
        pause = pause_of(pauses[at]) if at in pauses else no_pause()
        chosen = origin_of(model, chosen, states[at], node, head, pause)
        quickest = leg(&model.instance.time, node, head)
        if slowed > chosen.slowed and quickest:
            stretches[head] = 1 + (slowed - chosen.slowed) / quickest
        times[at], head = chosen.time, node

    # The trips once more, with each leg's spread at the hour at which it is driven.
    cdef Trip* trip = <Trip*>memory.zeros(model.width, sizeof(double))
    cdef Trip* before = <Trip*>memory.zeros(model.width, sizeof(double))
    cdef Leeway leeway
    cdef Verdict verdict
    rows = [(times[0], 0.0, 0.0)] if count else []
    model.stretch(stretches)
    for at in range(1, count):
        node, verdict = nodes[at], Verdict(0, 0)
        model.advance(before if at > 1 else <Trip*>states[0].data, nodes[at - 1], node, trip)
        if node >= model.instance.customers or model.widths[node]:
            if model.find_leeway(trip, node, times[at], &leeway):
                if leeway.width:
                    verdict = model.promise(trip, leeway)
                else:
                    verdict = Verdict(model.overrun(trip, leeway.after), leeway.after)
        rows.append((times[at] + trip.elapsed, verdict.after, verdict.risk))
        trip, before = before, trip
    model.stretch([1] * model.instance.nodes)
    return rows
