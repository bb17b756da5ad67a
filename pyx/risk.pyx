"""Worst-case certainty equivalents, the violation index, and the best promise for an arrival.

Among all distributions with a given least, mean and greatest value, the one on the two extremes
has the highest certainty equivalent, whatever the tolerance. So only that one appears here.
"""

from libc.math cimport INFINITY, expm1, fabs, log, log1p

from cmtw._kernel.support cimport Owner

cdef double PRECISION = 1e-12
cdef int MOST_STEPS = 200


cdef inline Side coin(double hit, double miss, double stake) noexcept nogil:
    # A gain of 1 with chance `hit`, less its mean, tilted by `stake`: its cumulant function as
    # `reach`, the relative entropy of the tilt as `slope`. Each branch avoids a cancellation.
    cdef Side side
    cdef double spread = hit * miss, third, fourth, grown, shift
    if stake < 1e-3:
        third, fourth = (miss - hit) * stake, (1 - 6 * spread) * stake * stake
        spread *= stake * stake
        side.reach = spread * (1 / 2.0 + third / 6 + fourth / 24)
        side.slope = spread * (1 / 2.0 + third / 3 + fourth / 8)
        side.bend = spread * (1 + third + fourth / 2)
        return side
    if stake > 600:
        side.slope = -log(hit) if hit < miss else -log1p(-miss)
        side.reach, side.bend = miss * stake - side.slope, 0
        return side
    if hit < miss:
        grown = expm1(stake)
        side.reach = log1p(hit * grown) - hit * stake
        shift = spread * grown / (1 + hit * grown)
    else:
        grown = expm1(-stake)
        side.reach = log1p(miss * grown) + miss * stake
        shift = -spread * grown / (1 + miss * grown)
    side.slope = stake * shift - side.reach
    side.bend = stake * stake * (hit + shift) * max(miss - shift, 0.0)
    return side


cdef Side side_at(const Spread* spreads, int count, bint late, double tolerance) noexcept nogil:
    cdef Side side = Side(tolerance, 0, 0, 0), one
    cdef double span, far, near
    for at in range(count):
        far = spreads[at].up if late else spreads[at].down
        near = spreads[at].down if late else spreads[at].up
        span = far + near
        if tolerance <= span * 1e-200:
            one = coin(near / span, far / span, INFINITY)
            side.reach += far
        else:
            one = coin(near / span, far / span, span / tolerance)
            side.reach += tolerance * one.reach
        side.slope += one.slope
        side.bend += one.bend
    return side


cdef Side side_within(
    const Spread* spreads, int count, bint late, double slack, double guess
) noexcept nogil:
    # The least tolerance whose certainty equivalent stays within `slack` of the mean.
    cdef double most = 0, squares = 0
    for at in range(count):
        most += spreads[at].up if late else spreads[at].down
        squares += (spreads[at].up + spreads[at].down) ** 2
    if slack >= most:
        return side_at(spreads, count, late, 0)
    if slack <= 0:
        return Side(INFINITY, 0, 0, 0)
    cdef double low = 0, high = squares / (8 * slack)  # by Hoeffding's lemma
    cdef double tolerance = guess if low < guess < high else high
    cdef Side side
    for _ in range(MOST_STEPS):
        side = side_at(spreads, count, late, tolerance)
        if fabs(side.reach - slack) <= PRECISION * slack:
            break
        if side.reach > slack:
            low = tolerance
        else:
            high = tolerance
        # Newton's step on 1 / reach, which is nearly straight.
        tolerance += (side.reach - slack) / side.slope * side.reach / slack
        if fabs(tolerance - side.tolerance) <= 1e-7 * tolerance:
            side.tolerance = tolerance
            break
        if not low < tolerance < high:
            tolerance = (low + high) / 2
    return side


cdef Fit fit_at(
    const Spread* spreads, int count, Moments moments, double width, double after
) noexcept nogil:
    cdef double late = rough_tolerance(moments.variance, moments.up, after)
    cdef double early = rough_tolerance(moments.variance, moments.down, width - after)
    return Fit(
        after,
        side_within(spreads, count, True, after, late),
        side_within(spreads, count, False, width - after, early),
    )


cdef inline double slope_rate(Side side) noexcept nogil:
    # The derivative of a side's slope by its slack.
    return side.bend / (side.tolerance * side.slope) if side.tolerance > 0 else 0


cdef Fit fit_promise(const Spread* spreads, int count, Leeway leeway) noexcept nogil:
    # The index is convex in the promise's close, and least where both sides have one slope.
    cdef Moments moments = Moments(0, 0, 0)
    for at in range(count):
        accumulate(&moments, spreads[at])
    cdef double after = rough_close(moments, leeway)
    if leeway.lean >= 0 or moments.down + moments.up <= leeway.width:
        return fit_at(spreads, count, moments, leeway.width, after)
    cdef double low = confined(max(leeway.width - moments.down, 0.0), leeway)
    cdef double high = confined(min(moments.up, leeway.width), leeway)
    cdef bint may_be_low = low > 0, may_be_high = high < leeway.width
    cdef double excess, precision = 1e-8 * (high - low)
    cdef Fit fit
    after = min(max(after, low), high)
    for _ in range(MOST_STEPS):
        fit = fit_at(spreads, count, moments, leeway.width, after)
        excess = fit.late.slope - fit.early.slope
        if excess > 0:
            high, may_be_high = after, False
        else:
            low, may_be_low = after, False
        if excess == 0 or high - low <= precision:
            break
        after -= excess / (slope_rate(fit.late) + slope_rate(fit.early))
        if fabs(after - fit.after) <= precision:
            break
        if after <= low and may_be_low:
            after, may_be_low = low, False
        elif after >= high and may_be_high:
            after, may_be_high = high, False
        elif not low < after < high:
            after = (low + high) / 2
    return fit


cdef void select(double* numbers, int count, int rank) noexcept nogil:
    # Puts the number of this rank in its place, with none larger before it and none smaller after.
    cdef int first = 0, last = count - 1, left, right
    cdef double pivot
    while first < last:
        pivot, left, right = numbers[rank], first, last
        while left <= right:
            while numbers[left] < pivot:
                left += 1
            while pivot < numbers[right]:
                right -= 1
            if left <= right:
                numbers[left], numbers[right] = numbers[right], numbers[left]
                left, right = left + 1, right - 1
        if right < rank:
            first = left
        if rank < left:
            last = right


cdef double sampled_close(
    const double* arrivals, int count, Leeway leeway, double* scratch
) noexcept nogil:
    # As many days must be early as late: the close is the median of the arrivals taken together
    # with the arrivals plus the width. Only those where the two sets overlap need ranking.
    if leeway.lean >= 0:
        return confined(leeway.lean * leeway.width, leeway)
    cdef double first = INFINITY, last = -INFINITY, below = -INFINITY
    cdef int at, kept = 0, rank = count
    for at in range(count):
        first, last = min(first, arrivals[at]), max(last, arrivals[at])
    first += leeway.width
    if last <= first:
        return confined((first + last) / 2, leeway)
    for at in range(count):
        scratch[kept] = arrivals[at]
        kept += arrivals[at] >= first
        rank -= arrivals[at] < first
        scratch[kept] = arrivals[at] + leeway.width
        kept += arrivals[at] + leeway.width <= last
    select(scratch, kept, rank)
    for at in range(rank):
        below = max(below, scratch[at])
    return confined((below + scratch[rank]) / 2, leeway)


cdef double mean_outside(
    const double* arrivals, int count, double opens, double closes
) noexcept nogil:
    cdef double total = 0
    for at in range(count):
        total += max(max(opens - arrivals[at], arrivals[at] - closes), 0.0)
    return total / count


cdef class Arrival(Owner):
    """A sum of independent times, from a row (down, up) for each."""

    cdef Spread* spreads
    cdef int count

    def __cinit__(self, spreads):
        self.spreads = <Spread*>self.doubles(spreads, 2 * len(spreads))
        for at in range(<int>len(spreads)):
            self.spreads[self.count] = self.spreads[at]
            self.count += is_uncertain(self.spreads[at])

    def side_at(self, bint late, double tolerance):
        return side_at(self.spreads, self.count, late, tolerance)

    def side_within(self, bint late, double slack):
        return side_within(self.spreads, self.count, late, slack, 0)

    def fit(self, double width, double before, double after, double lean):
        return fit_promise(self.spreads, self.count, Leeway(width, before, after, lean))


def fit_samples(strays, double width, double before, double after, double lean):
    """The close of the promise for sampled deviations, and their mean time outside it."""
    cdef Owner memory = Owner()
    cdef int count = len(strays)
    if count == 0:
        raise ValueError("there are no samples")
    cdef const double* arrivals = memory.doubles(strays, count)
    cdef double* scratch = <double*>memory.zeros(2 * count, sizeof(double))
    cdef double closes = sampled_close(arrivals, count, Leeway(width, before, after, lean), scratch)
    return closes, mean_outside(arrivals, count, closes - width, closes)
