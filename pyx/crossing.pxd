# One leg under traffic with its breaks, for jobs in which they are taken as soon as they may be:
# the vehicle stands from the start of the first to the end of the last.

from cmtw._kernel.periods cimport (
    Leg, Moment, Periods, arrival, end_of, following, leg_under, moment_of, time_in,
)
from cmtw._kernel.support cimport NEVER
from cmtw._kernel.timing cimport Pause


cdef struct Road:
    const Periods* periods  # NULL if it always takes `time`
    Leg leg
    double time


cdef struct Crossing:
    double driven
    double arrival
    double free             # the breaks are over too


cdef inline Pause no_pause() noexcept nogil:
    return Pause(NEVER, -NEVER, 0, 0, 0)


cdef inline Road road_of(
    const Periods* periods, int tail, int head, double quickest, double time
) noexcept nogil:
    # A leg that takes `time` where it would take `quickest`, and longer in step with that.
    cdef Road road
    road.periods, road.time = periods if quickest > 0 else NULL, time
    road.leg.periods, road.leg.paces, road.leg.scale = NULL, NULL, 0
    if road.periods:
        road.leg = leg_under(periods, tail, head, quickest)
        road.leg.scale *= time / quickest
    return road


cdef inline double road_end(const Road* road, double leaving) noexcept nogil:
    return arrival(road.leg, leaving) if road.periods else leaving + road.time


cdef inline double share_left(Leg leg, double leaving, double until) noexcept nogil:
    cdef Moment moment = moment_of(leg.periods, leaving)
    cdef double left = 1, end
    for _ in range(1 << 24):  # A clock may be too large to tell its periods apart.
        end = min(end_of(leg.periods, moment), until)
        left -= (end - leaving) / time_in(leg, moment.period)
        if end >= until:
            break
        leaving, moment = end, following(leg.periods, moment)
    return max(left, 0.0)


cdef inline Crossing crossing_of(Road road, double ready, const Pause* pause) noexcept nogil:
    cdef double stops = max(ready, min(pause.latest, pause.earliest - pause.duration))
    cdef double resumes = max(stops + pause.duration, pause.earliest)
    cdef double there = road_end(&road, ready)
    if there <= stops or resumes == stops:
        return Crossing(there - ready, there, max(there, resumes))
    if road.periods:
        road.leg.scale *= share_left(road.leg, ready, stops)
    road.time -= stops - ready
    there = road_end(&road, resumes)
    return Crossing(there - ready - (resumes - stops), there, there)
