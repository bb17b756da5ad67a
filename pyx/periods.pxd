# Legs whose pace depends on the period, after Ichoua, Gendreau and Potvin (2003): a leg that
# crosses into another period covers the rest of its way at that period's pace. The arrival is then
# a continuous, rising and piecewise linear function of the leaving. Its inverse is the same
# function on mirrored time.

from libc.math cimport INFINITY, floor


cdef struct Periods:
    int count
    const double* ends      # by period; the last is INFINITY unless they repeat
    double repeat           # or 0
    const double* factors   # by period, of the quickest leg; or NULL
    const double* times     # [(tail * size + head) * count + period] if there are no factors
    Py_ssize_t size
    int first               # where period 0 is in `factors` or `times`
    int step                # and the next one: 1, or -1 on mirrored time


cdef struct Leg:
    const Periods* periods
    const double* paces     # [period * step] * scale is the whole leg's time in that period
    double scale


cdef struct Moment:
    int period
    double cycle            # time that the repeats so far add to `ends`


cdef struct Stretch:        # of leavings whose arrival is `level + slope * leaving`
    Moment leaves
    Moment arrives
    double until
    double level
    double slope


cdef inline Leg leg_under(
    const Periods* periods, int tail, int head, double quickest
) noexcept nogil:
    if periods.factors:
        return Leg(periods, periods.factors + periods.first, quickest)
    cdef Py_ssize_t at = (tail * periods.size + head) * periods.count + periods.first
    return Leg(periods, periods.times + at, 1)


cdef inline double time_in(Leg leg, int period) noexcept nogil:
    return leg.scale * leg.paces[period * leg.periods.step]


cdef inline double end_of(const Periods* periods, Moment moment) noexcept nogil:
    return moment.cycle + periods.ends[moment.period]


cdef inline Moment following(const Periods* periods, Moment moment) noexcept nogil:
    if moment.period + 1 < periods.count:
        return Moment(moment.period + 1, moment.cycle)
    return Moment(0, moment.cycle + periods.repeat)


cdef inline Moment moment_of(const Periods* periods, double time) noexcept nogil:
    cdef Moment moment = Moment(0, 0)
    cdef double last = periods.ends[periods.count - 1]
    if periods.repeat:
        moment.cycle = periods.repeat * (1 + floor((time - last) / periods.repeat))
    while moment.period + 1 < periods.count and end_of(periods, moment) <= time:
        moment.period += 1
    return moment


cdef inline double drive_from(Leg leg, double time, Moment* moment) noexcept nogil:
    # The arrival. `moment` is that of the leaving, and becomes that of the arrival.
    cdef double left = 1, whole = time_in(leg, moment.period), end = end_of(leg.periods, moment[0])
    cdef double at_cycle = INFINITY, cycles
    while time + left * whole > end:
        left -= (end - time) / whole
        time, moment[0] = end, following(leg.periods, moment[0])
        if moment.period == 0:  # A leg of many cycles covers the same share in each.
            if at_cycle < INFINITY:
                if at_cycle <= left:  # The clock is too large to tell its periods apart.
                    break
                cycles = floor(left / (at_cycle - left))
                left -= cycles * (at_cycle - left)
                time += cycles * leg.periods.repeat
                moment.cycle += cycles * leg.periods.repeat
            at_cycle = left
        whole, end = time_in(leg, moment.period), end_of(leg.periods, moment[0])
    return time + left * whole


cdef inline double arrival(Leg leg, double leaving) noexcept nogil:
    cdef Moment moment = moment_of(leg.periods, leaving)
    return drive_from(leg, leaving, &moment)


cdef inline Stretch stretch_at(Leg leg, double leaving) noexcept nogil:
    cdef Stretch stretch
    stretch.leaves = stretch.arrives = moment_of(leg.periods, leaving)
    aim_stretch(leg, &stretch, leaving, drive_from(leg, leaving, &stretch.arrives))
    return stretch


cdef inline void next_stretch(Leg leg, Stretch* stretch) noexcept nogil:
    cdef double leaving = stretch.until
    if leaving == end_of(leg.periods, stretch.leaves) and not is_level(stretch):
        stretch.leaves = following(leg.periods, stretch.leaves)
    else:
        stretch.arrives = following(leg.periods, stretch.arrives)
    aim_stretch(leg, stretch, leaving, stretch.level + stretch.slope * leaving)


cdef inline bint is_level(const Stretch* stretch) noexcept nogil:
    # The leg lies within one period.
    return (
        stretch.leaves.period == stretch.arrives.period
        and stretch.leaves.cycle == stretch.arrives.cycle
    )


cdef inline void aim_stretch(
    Leg leg, Stretch* stretch, double leaving, double arrives
) noexcept nogil:
    cdef double whole = time_in(leg, stretch.leaves.period)
    cdef double end = end_of(leg.periods, stretch.arrives)
    if is_level(stretch):
        stretch.slope, stretch.level, stretch.until = 1, whole, end - whole
        return
    stretch.slope = time_in(leg, stretch.arrives.period) / whole
    stretch.level = arrives - stretch.slope * leaving
    stretch.until = min(
        end_of(leg.periods, stretch.leaves), leaving + (end - arrives) / stretch.slope
    )
