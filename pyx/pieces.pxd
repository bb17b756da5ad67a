# Piecewise linear functions of time, after Ibaraki et al. (2005): the least cost of the stops so
# far, by the start of service at the last. A backward function is the same on mirrored time.
#
# Pieces are closed and sorted, and overlap in single moments at most, where the lowest counts.
# Between pieces a function is infinite. It is *dominant* for a price of waiting if it has only the
# moments that cost less than waiting from an earlier one; its gaps then stand for that waiting.
# Every operation reads functions, and hands pieces to a `Writer` in the order of time.

from libc.math cimport INFINITY

from cmtw._kernel.support cimport NEVER


cdef extern from *:
    """
    /* Only with all of this inlined do pieces stay in registers, and strides become constants. */
    #ifdef __GNUC__
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    #endif
    """
    const double NOISE "1e-11"      # costs this close are equal


cdef struct Line:
    double level            # at time 0
    double slope


cdef struct Piece:
    double open
    double close
    Line cost
    Line slack              # what the route lasts beyond its quickest legs and its services
    Line driven             # time on the road


cdef enum:                  # how many of a piece's numbers a function stores
    BARE = 4
    TRACKED = 8


cdef struct Function:
    const double* data
    int count
    int stride


cdef struct Writer:
    double* data
    int count
    int stride
    int room                # pieces
    bint is_full            # some were dropped for want of room
    double wait             # the function is made dominant for this price; INFINITY keeps all
    double level            # of the line along which the cheapest moment so far waits


cdef inline double value(Line line, double time) noexcept nogil:
    return line.level + line.slope * time


cdef inline const Piece* piece_at(Function function, int at) noexcept nogil:
    return <const Piece*>(function.data + at * function.stride)


cdef inline void copy_piece(Piece* target, const Piece* source, int stride) noexcept nogil:
    target.open, target.close, target.cost = source.open, source.close, source.cost
    if stride == TRACKED:
        target.slack, target.driven = source.slack, source.driven


cdef inline Piece free_piece(double opens, double closes) noexcept nogil:
    return Piece(opens, closes, Line(0, 0), Line(0, 0), Line(0, 0))


cdef inline Writer writer_at(double* data, int stride, int room, double wait) noexcept nogil:
    return Writer(data, 0, stride, room, False, wait, INFINITY)


cdef inline Function written(const Writer* out) noexcept nogil:
    return Function(out.data, out.count, out.stride)


cdef inline void put(Writer* out, Piece* piece) noexcept nogil:
    # May shorten `piece`.
    cdef double above, rise
    if out.wait < INFINITY:
        above, rise = piece.cost.level - out.level, piece.cost.slope - out.wait
        if rise >= 0:
            piece.close = piece.open
        if above + rise * piece.close >= -NOISE:
            return
        if above + rise * piece.open > NOISE:
            piece.open = min(-above / rise, piece.close)
        out.level = piece.cost.level + rise * piece.close
    cdef Piece* last
    while out.count:
        last = <Piece*>(out.data + (out.count - 1) * out.stride)
        if piece.open > last.close:
            break
        above = value(piece.cost, last.close) - value(last.cost, last.close)
        if piece.close <= last.close and above >= -NOISE:
            return
        if last.open == last.close and piece.close >= last.close and above <= NOISE:
            out.count -= 1
        elif out.stride == BARE and piece.cost.slope == last.cost.slope and abs(above) <= NOISE:
            last.close = piece.close
            return
        else:
            break
    if out.count == out.room:
        out.is_full = True
        return
    copy_piece(<Piece*>(out.data + out.count * out.stride), piece, out.stride)
    out.count += 1


cdef inline void put_all(Writer* out, Function function) noexcept nogil:
    cdef Piece piece
    cdef int at
    for at in range(function.count):
        copy_piece(&piece, piece_at(function, at), function.stride)
        put(out, &piece)


cdef inline void shift(Piece* piece, double delay, int stride) noexcept nogil:
    piece.open += delay
    piece.close += delay
    piece.cost.level -= piece.cost.slope * delay
    if stride == TRACKED:
        piece.slack.level -= piece.slack.slope * delay
        piece.driven.level -= piece.driven.slope * delay


cdef inline void let_wait(Piece* piece, double wait, double until, int stride) noexcept nogil:
    # Turns a piece into the waiting that follows it.
    cdef double since = piece.close
    piece.open, piece.close = since, until
    piece.cost = Line(piece.cost.level + (piece.cost.slope - wait) * since, wait)
    if stride == TRACKED:
        piece.slack = Line(piece.slack.level + (piece.slack.slope - 1) * since, 1)
        piece.driven = Line(value(piece.driven, since), 0)


cdef inline int add_prices(
    const Piece* piece, Function prices, int first, double tolerance, Writer* out
) noexcept nogil:
    # Writes the piece where `prices` has any, from its `first` on. Returns the next piece's first.
    cdef const Piece* price
    cdef Piece part
    cdef int at
    for at in range(first, prices.count):
        price = <const Piece*>(prices.data + at * BARE)
        if price.close + tolerance < piece.open:
            first += 1
            continue
        if price.open > piece.close + tolerance:
            break
        copy_piece(&part, piece, out.stride)
        part.open = max(piece.open, price.open)
        part.close = max(part.open, min(piece.close, price.close))
        part.cost.level += price.cost.level
        part.cost.slope += price.cost.slope
        put(out, &part)
        if piece.cost.slope >= out.wait and (
            piece.cost.level + (piece.cost.slope - out.wait) * part.close >= out.level - NOISE
        ):
            break  # Waiting from here beats the rest of the piece, even where that is free.
    return first


cdef inline void meet(
    Function function, double delay, double wait, double until, Function prices, double tolerance,
    Writer* out,
) noexcept nogil:
    # Shifts a function, lets it wait as far as `until`, and adds bare `prices`, which also restrict
    # it. The function must be dominant for `wait`; at INFINITY there is no waiting.
    cdef Writer own = out[0]
    if function.stride == BARE:
        function.stride = own.stride = BARE
        meet_pieces(function, delay, wait, until, prices, tolerance, &own)
    else:
        function.stride = own.stride = TRACKED
        meet_pieces(function, delay, wait, until, prices, tolerance, &own)
    out[0] = own


cdef inline void meet_pieces(
    Function function, double delay, double wait, double until, Function prices, double tolerance,
    Writer* out,
) noexcept nogil:
    cdef Piece piece
    cdef double following
    cdef int at, first = 0
    for at in range(function.count):
        copy_piece(&piece, piece_at(function, at), function.stride)
        shift(&piece, delay, function.stride)
        first = add_prices(&piece, prices, first, tolerance, out)
        following = piece_at(function, at + 1).open + delay if at + 1 < function.count else until
        if wait < INFINITY and following > piece.close:
            let_wait(&piece, wait, following, function.stride)
            first = add_prices(&piece, prices, first, tolerance, out)
        if first == prices.count:
            return


cdef inline void lower_envelope(Function one, Function other, Writer* out) noexcept nogil:
    cdef Function[2] rest
    cdef Piece[2] head      # what is left of the first piece of each
    cdef int side, steep
    cdef double end, crossing
    rest[0], rest[1] = one, other
    for side in range(2):
        take_first(rest + side, head + side)
    while min(head[0].open, head[1].open) < INFINITY:
        side = head[1].open < head[0].open
        end = min(head[side].close, head[1 - side].open)
        if head[side].open < head[1 - side].open:
            put_part(out, head + side, head[side].open, end)
            if end == head[side].close:
                take_first(rest + side, head + side)
            else:
                head[side].open = end
            continue
        end = min(head[0].close, head[1].close)
        steep = head[1].cost.slope > head[0].cost.slope
        crossing = head[1 - steep].cost.level - head[steep].cost.level
        if head[0].cost.slope == head[1].cost.slope:
            crossing = INFINITY if crossing >= 0 else -INFINITY
        else:
            crossing /= head[steep].cost.slope - head[1 - steep].cost.slope
        if crossing >= head[0].open:
            put_part(out, head + steep, head[0].open, min(crossing, end))
        if crossing < end:
            put_part(out, head + 1 - steep, max(crossing, head[0].open), end)
        for side in range(2):
            if end == head[side].close:
                take_first(rest + side, head + side)
            else:
                head[side].open = end


cdef inline void take_first(Function* function, Piece* first) noexcept nogil:
    first.open = first.close = INFINITY
    if function.count:
        copy_piece(first, piece_at(function[0], 0), function.stride)
        function.data += function.stride
        function.count -= 1


cdef inline void put_part(
    Writer* out, const Piece* piece, double opens, double closes
) noexcept nogil:
    cdef Piece part
    copy_piece(&part, piece, out.stride)
    part.open, part.close = opens, closes
    put(out, &part)


cdef inline double cheapest_moment(double opens, double closes, double slope) noexcept nogil:
    # No cost falls for ever: on an endless piece, such a slope is a rounding error.
    return closes if slope < 0 and closes < NEVER / 2 else opens


cdef struct Outcome:        # of one timing
    double cost
    double slack
    double driven


cdef inline void add_outcome(
    Outcome* outcome, const Piece* piece, double time, int stride
) noexcept nogil:
    outcome.cost += value(piece.cost, time)
    if stride == TRACKED:
        outcome.slack += value(piece.slack, time)
        outcome.driven += value(piece.driven, time)


cdef inline Outcome cheapest(Function function) noexcept nogil:
    cdef Outcome best = Outcome(INFINITY, 0, 0)
    cdef const Piece* piece
    cdef double time
    cdef int at
    for at in range(function.count):
        piece = piece_at(function, at)
        time = cheapest_moment(piece.open, piece.close, piece.cost.slope)
        if value(piece.cost, time) < best.cost:
            best = Outcome(0, 0, 0)
            add_outcome(&best, piece, time, function.stride)
    return best


cdef inline Outcome cheapest_across(
    Function ahead, double delay, double wait, Function behind, double tolerance
) noexcept nogil:
    # The least sum of a forward function, shifted and waiting as in `meet`, and a backward one.
    if ahead.stride == BARE:
        ahead.stride = behind.stride = BARE
        return cheapest_of_pieces(ahead, delay, wait, behind, tolerance)
    ahead.stride = behind.stride = TRACKED
    return cheapest_of_pieces(ahead, delay, wait, behind, tolerance)


cdef inline Outcome cheapest_of_pieces(
    Function ahead, double delay, double wait, Function behind, double tolerance
) noexcept nogil:
    cdef Outcome best = Outcome(INFINITY, 0, 0)
    cdef Piece piece
    cdef double following
    cdef int at, last = behind.count - 1
    for at in range(ahead.count):
        copy_piece(&piece, piece_at(ahead, at), ahead.stride)
        shift(&piece, delay, ahead.stride)
        last = improve_across(&best, &piece, behind, last, tolerance)
        following = piece_at(ahead, at + 1).open + delay if at + 1 < ahead.count else NEVER
        if wait < INFINITY and following > piece.close:
            let_wait(&piece, wait, following, ahead.stride)
            last = improve_across(&best, &piece, behind, last, tolerance)
        if last < 0:
            break
    return best


cdef inline int improve_across(
    Outcome* best, const Piece* piece, Function behind, int last, double tolerance
) noexcept nogil:
    cdef const Piece* rest
    cdef double opens, time
    cdef int at
    for at in range(last, -1, -1):
        rest = piece_at(behind, at)
        if tolerance - rest.open < piece.open:
            last -= 1
            continue
        if -rest.close > piece.close + tolerance:
            break
        opens = max(piece.open, -rest.close)
        if piece.cost.slope >= 0 and value(piece.cost, opens) >= best.cost:
            break
        time = max(opens, min(piece.close, -rest.open))
        time = cheapest_moment(opens, time, piece.cost.slope - rest.cost.slope)
        if value(piece.cost, time) + value(rest.cost, -time) < best.cost:
            best[0] = Outcome(0, 0, 0)
            add_outcome(best, piece, time, behind.stride)
            add_outcome(best, rest, -time, behind.stride)
    return last


cdef inline double most_above(Function first, double wait, Function second) noexcept nogil:
    # By how much `first`, waiting as in `meet`, can cost more at a moment of `second`.
    cdef Piece own
    cdef const Piece* other
    cdef double most = -INFINITY, time, until, following, above
    cdef int at, index = 0, before
    for at in range(second.count):
        other = piece_at(second, at)
        time = other.open
        while True:
            while index + 1 < first.count and piece_at(first, index + 1).open <= time:
                index += 1
            copy_piece(&own, piece_at(first, index), BARE)
            following = piece_at(first, index + 1).open if index + 1 < first.count else INFINITY
            if wait < INFINITY and time >= own.close:
                let_wait(&own, wait, following, BARE)
            if not own.open <= time <= own.close or time == own.close < other.close:
                return INFINITY
            until = min(own.close, other.close)
            above = value(own.cost, until if own.cost.slope > other.cost.slope else time)
            before = index - 1
            while other.open == other.close and before >= 0 and (
                piece_at(first, before).close >= time
            ):
                above, before = min(above, value(piece_at(first, before).cost, time)), before - 1
            above -= value(other.cost, until if own.cost.slope > other.cost.slope else time)
            most = max(most, above)
            if until >= other.close:
                break
            time = until
    return most
