# The arithmetic of one choice of windows: its starts, and its cost as a function of its deadline.

cdef enum:
    RAMP = 4    # numbers: the two kinks that one stop can add


cdef inline Choice choice_at(State state, int at, int stride) noexcept nogil:
    cdef const double* numbers = state.data + at
    cdef const double* tail = numbers + stride
    cdef Choice choice
    choice.cost = numbers[COST]
    choice.deadline = choice.last = numbers[DEADLINE]
    choice.starts = choice.late_starts = numbers + STARTS
    choice.kinks = choice.end = tail
    choice.size = stride
    if at + stride < state.size and tail[MARK] < 0:
        choice.last = tail[LAST_DEADLINE]
        choice.late_starts = tail + LATE_STARTS
        choice.kinks = choice.late_starts + stride - STARTS
        choice.size -= <int>tail[MARK]
        choice.end = numbers + choice.size
    return choice


cdef bint is_state(State state, int stride) noexcept nogil:
    """Whether numbers from outside can be read as choices without leaving them."""
    cdef double kinks
    cdef int at = 0
    while at + stride <= state.size:
        at += stride
        if at < state.size and state.data[at] < 0:
            kinks = -state.data[at] - (LATE_STARTS + stride - STARTS)
            if not 0 <= kinks <= state.size or kinks % 2:
                return False
            at -= <int>state.data[at]
    return at == state.size


cdef inline double least_of(State state, int field, int stride) noexcept nogil:
    cdef double least = INFINITY
    cdef int at = 0
    while at < state.size:
        least = min(least, state.data[at + field])
        at += choice_at(state, at, stride).size
    return least


cdef inline double cost_at(const Choice* choice, double deadline) noexcept nogil:
    cdef const double* kink = choice.kinks
    cdef double cost = choice.cost, until
    while kink < choice.end and kink[0] < deadline:
        until = min(kink[2], deadline) if kink + 2 < choice.end else deadline
        cost += kink[1] * (until - kink[0])
        kink += 2
    return cost


cdef inline double most_dearer(const Choice* first, const Choice* second) noexcept nogil:
    """The most by which the first costs more, at any deadline of the second."""
    cdef const double* mine = first.kinks
    cdef const double* theirs = second.kinks
    cdef double now = second.deadline, then, my_slope = 0, their_slope = 0
    cdef double dearer = cost_at(first, now) - second.cost, most = dearer
    while now < second.last:
        then = min(
            pass_kinks(&mine, first.end, now, &my_slope),
            pass_kinks(&theirs, second.end, now, &their_slope),
            second.last,
        )
        dearer += (my_slope - their_slope) * (then - now)
        most, now = larger(most, dearer), then
    return most


cdef inline int add_ramp(
    const Choice* choice, double now, double last, double rises, double levels, double weight,
    double* out,
) noexcept nogil:
    """Write a choice's kinks from `now` to `last`, with `weight` more slope from `rises` to
    `levels`. Returns how many there are."""
    cdef const double* kink = choice.kinks
    cdef double own = 0, before = 0, slope, then
    cdef int count = 0
    while now < last:
        then = pass_kinks(&kink, choice.end, now, &own)
        slope = own
        if now < rises:
            then = min(then, rises)
        elif now < levels:
            then, slope = min(then, levels), own + weight
        if slope != before:
            out[2 * count], out[2 * count + 1] = now, slope
            count += 1
        now, before = then, slope
    return count


cdef inline double pass_kinks(
    const double** kink, const double* end, double now, double* slope
) noexcept nogil:
    """Move past the kinks up to `now`, and keep the slope up to date. Returns the next one."""
    while kink[0] < end and kink[0][0] <= now:
        slope[0] = kink[0][1]
        kink[0] += 2
    return kink[0][0] if kink[0] < end else INFINITY


cdef inline double larger(double one, double other) noexcept nogil:
    return one if one > other else other


cdef inline double arrival(const double* starts, int delays, const Step* step) noexcept nogil:
    """The latest arrival after at most so many delays: recursion 2.2, without the window."""
    cdef double latest = starts[delays]
    if delays >= 1:
        latest = max(latest, starts[delays - 1] + step.one_delay)
    if delays >= 2:
        latest = max(latest, starts[delays - 2] + step.both_delays)
    return latest + step.time


cdef inline void arrive(
    const double* starts, int most, const Step* step, double opens, double* out
) noexcept nogil:
    """`arrival` for 0 to `most` delays, and no earlier than `opens`."""
    cdef Step own = step[0]
    cdef double now, one_fewer = -INFINITY, two_fewer = -INFINITY
    cdef int delays
    for delays in range(most + 1):
        now = starts[delays]
        out[delays] = max(
            max(now, one_fewer + own.one_delay, two_fewer + own.both_delays) + own.time, opens
        )
        two_fewer = one_fewer
        one_fewer = now
