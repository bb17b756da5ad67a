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
    if time <= departure.time:
        return departure
    return Departure(time, departure.cost, departure.standing + (time - departure.time))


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
    return Pause(fields[0], fields[1], fields[2])


cdef const Departure* origin_of(
    const Departure* later, State state, bint may_stand, Pause pause, double tolerance
) noexcept:
    """The cheapest and then earliest departure of a state that `later`, if given, came from.

    None starts its service here after `pause.latest`.
    """
    cdef double latest = pause.latest - (<const Trip*>state.data).elapsed + tolerance
    cdef const Departure* own = departures_of(<const Trip*>state.data)
    cdef const Departure* past = own + departure_count(state)
    cdef const Departure* best = NULL
    cdef double stand, more
    while own < past:
        stand = later.time - own.time if later else 0
        if own.time <= latest and (not later or (
            pause.duration - tolerance <= stand
            and (may_stand or stand <= pause.duration + tolerance)
            and abs(own.standing + stand - later.standing) <= tolerance
        )):
            more = own.cost - best.cost if best else -INFINITY
            if more < -SAME_RISK or (more <= SAME_RISK and own.time < best.time):
                best = own
        own += 1
    expect(best != NULL)
    return best
