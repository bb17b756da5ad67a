"""Brute force for routes with breaks: every whole moment, and one unit of driving at a time.

A state is `(breaks taken, their time on the road)`, with the latest departure that leads to it.
"""

import math
from collections import defaultdict


def may_start(rest, time, load, closes):
    in_window = any(a <= time <= b for a, b in rest.windows or [(0, math.inf)])
    fits = rest.max_load is None or all(load <= rest.max_load)
    return in_window and fits and time + rest.duration <= closes


def off_road(breaks, time, load, closes):
    """When these breaks are over at the soonest."""
    for rest in breaks:
        starts = (t for t in range(int(time), closes + 1) if may_start(rest, t, load, closes))
        time = next(starts, closes + 1) + rest.duration
    return time


def keep(states, key, departure):
    states[key] = max(states.get(key, -math.inf), departure)


def across(vehicle, ready, leg, load, may_wait):
    """From the states at each moment of being ready to drive, those at each moment of being there."""
    closes, breaks = int(vehicle.shift[1]), vehicle.breaks
    on_way, there = defaultdict(dict), defaultdict(dict)
    for time, states in ready.items():
        on_way[time] = {(*key, 0): left for key, left in states.items()}
    for time in range(int(min(ready, default=closes + 1)), closes + 1):
        states = on_way[time]
        for taken in range(len(breaks) + 1):  # in order, since a break may take no time
            for (own, paused, driven), left in list(states.items()):
                if own != taken:
                    continue
                if driven < leg:
                    keep(on_way[time + 1], (taken, paused, driven + 1), left)
                else:
                    keep(there[time], (taken, paused), left)
                    if may_wait:
                        keep(on_way[time + 1], (taken, paused, driven), left)
                if taken < len(breaks) and may_start(breaks[taken], time, load, closes):
                    length = int(breaks[taken].duration)
                    keep(on_way[time + length], (taken + 1, paused + length, driven), left)
    return there


def timings(vehicle, release, stops, legs, loads, no_wait):
    """Each possible `(duration, breaks' time on the road)`.

    `stops` are `(windows, stay, is a depot)`, and `loads` what is on board during each leg.
    """
    opens, closes = map(int, vehicle.shift)
    ready = defaultdict(dict)
    for taken in range(len(vehicle.breaks) + 1):
        first = max(off_road(vehicle.breaks[:taken], opens, loads[0], closes), release)
        for time in range(int(first), closes + 1):
            ready[time][taken, 0] = time
    for (windows, stay, is_depot), leg, load in zip(stops, legs, loads, strict=False):
        there = across(vehicle, ready, leg, load, is_depot or not no_wait)
        ready = {
            int(time + stay): states
            for time, states in there.items()
            if any(a <= time <= b for a, b in windows)
        }
    return [
        (time - left, paused)
        for time, states in across(vehicle, ready, legs[-1], loads[-1], not no_wait).items()
        for (taken, paused), left in states.items()
        if off_road(vehicle.breaks[taken:], time, loads[-1], closes) <= closes
    ]
