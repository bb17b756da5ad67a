# The risk of breaking a promise. All times are relative to the expected arrival.

cdef struct Spread:         # of one uncertain time
    double down             # from its mean to its least value
    double up               # from its mean to its greatest value


cdef struct Moments:        # sums over the spreads of an arrival
    double down
    double up
    double variance         # the largest that the spreads allow


cdef struct Leeway:         # for a promise
    double width
    double before           # from the opening of the customer's window to the expected arrival
    double after            # from there to its close
    double lean             # the share of the width to put after the arrival; negative: the best


cdef struct Side:           # one side of an arrival, seen with one risk tolerance
    double tolerance        # α on the late side, η on the early one
    double reach            # of the worst-case certainty equivalent, beyond the mean
    double slope            # minus the derivative of `reach` by `tolerance`
    double bend             # minus the derivative of `slope` by the logarithm of `tolerance`


cdef struct Fit:            # a promise
    double after            # from the expected arrival to its close
    Side late
    Side early


# These take only spreads that are uncertain.
cdef Side side_at(const Spread* spreads, int count, bint late, double tolerance) noexcept nogil
cdef Side side_within(
    const Spread* spreads, int count, bint late, double slack, double guess
) noexcept nogil
cdef Fit fit_promise(const Spread* spreads, int count, Leeway leeway) noexcept nogil

# The promise with the least mean time outside it. `scratch` has room for 2 * `count` numbers.
cdef double sampled_close(
    const double* arrivals, int count, Leeway leeway, double* scratch
) noexcept nogil
cdef double mean_outside(
    const double* arrivals, int count, double opens, double closes
) noexcept nogil


cdef inline bint is_uncertain(Spread spread) noexcept nogil:
    # A time whose mean is at a bound is never anything else.
    return spread.down > 0 and spread.up > 0


cdef inline void accumulate(Moments* moments, Spread spread) noexcept nogil:
    if is_uncertain(spread):
        moments.down += spread.down
        moments.up += spread.up
        moments.variance += spread.down * spread.up


cdef inline double confined(double after, Leeway leeway) noexcept nogil:
    # The close of a promise, moved as little as puts the promise inside the customer's window.
    return min(max(after, leeway.width - leeway.before), leeway.after)


cdef inline double rough_tolerance(double variance, double most, double slack) noexcept nogil:
    # For like, even legs this is exact as `slack` nears 0 and as it nears `most`.
    if slack >= most:
        return 0
    cdef double share = slack * slack / (most * most)
    return variance * (1 - share) / (2 * slack * (1 - 0.307 * share))


cdef inline double rough_close(Moments moments, Leeway leeway) noexcept nogil:
    # Long routes are promised evenly. The surer an arrival is, the more its skew counts.
    cdef double span = moments.down + moments.up
    cdef double skew = (moments.up - moments.down) / 2
    if leeway.lean >= 0:
        return confined(leeway.lean * leeway.width, leeway)
    if span > leeway.width:
        skew *= (leeway.width / span) ** 3
    return confined(leeway.width / 2 + skew, leeway)
