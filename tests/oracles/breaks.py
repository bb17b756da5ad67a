"""Brute force for routes with breaks: every whole moment, and one unit of driving at a time.

States are keyed by `(breaks taken, their time on the road)`. Each is a table whose columns are the
moments. With prices it has the least so far for each departure; without, one row that has the
latest departure, negated.
"""

import math

import numpy as np


def may_start(rest, times, load):
    in_window = np.any([(a <= times) & (times <= b) for a, b in rest.windows or [(0, math.inf)]], 0)
    fits = rest.max_load is None or all(load <= rest.max_load)
    return in_window & fits & (times + rest.duration <= times[-1])


def off_road(breaks, time, load, times):
    """When these breaks are over at the soonest."""
    for rest in breaks:
        starts = times[may_start(rest, times, load) & (times >= time)]
        time = starts.min(initial=times[-1] + 1) + rest.duration
    return time


def later(table, time):
    moved, time = np.full_like(table, math.inf), int(time)
    moved[:, time:] = table[:, : max(0, table.shape[1] - time)]
    return moved


def across(breaks, states, leg, load, may_wait, times):
    """From the states by the moment of being ready to drive, those by that of being there."""
    allowed = [may_start(rest, times, load) for rest in breaks]
    for driven in range(int(leg) + 1):
        states = {key: later(table, driven > 0) for key, table in states.items()}
        for taken in range(len(breaks) + 1):
            for paused in [paused for own, paused in states if own == taken]:
                if may_wait:
                    states[taken, paused] = np.minimum.accumulate(states[taken, paused], axis=1)
                if taken < len(breaks):
                    length = breaks[taken].duration
                    table = later(np.where(allowed[taken], states[taken, paused], math.inf), length)
                    key = taken + 1, paused + length
                    states[key] = np.minimum(states.get(key, math.inf), table)
    return states


def timings(vehicle, release, stops, legs, loads, no_wait, prices=None):
    """Each possible `(duration, breaks' time on the road, price)`.

    `stops` are `(windows, stay, is a depot)`, and `loads` what is on board during each leg.
    `prices` has each stop's for every moment, in place of its windows.
    """
    breaks, (opens, closes) = vehicle.breaks, vehicle.shift
    times, states = np.arange(int(closes) + 1), {}
    for taken in range(len(breaks) + 1):
        is_free = times >= max(off_road(breaks[:taken], opens, loads[0], times), release)
        first = np.where(np.eye(len(times)), 0, math.inf) if prices else -times[None]
        states[taken, 0] = np.where(is_free, first, math.inf)
    for at, (windows, stay, is_depot) in enumerate(stops):
        states = across(breaks, states, legs[at], loads[at], is_depot or not no_wait, times)
        is_open = np.any([(a <= times) & (times <= b) for a, b in windows], axis=0)
        price = prices[at] if prices and not is_depot else np.where(is_open, 0, math.inf)
        states = {key: later(table + price, stay) for key, table in states.items()}
        states = {key: table for key, table in states.items() if table.min() < math.inf}
    found = {}
    for (taken, paused), table in across(
        breaks, states, legs[-1], loads[-1], not no_wait, times
    ).items():
        for time in np.flatnonzero(table.min(axis=0) < math.inf):
            if off_road(breaks[taken:], time, loads[-1], times) > closes:
                break
            for row in np.flatnonzero(table[:, time] < math.inf):
                left, price = (row, table[row, time]) if prices else (-table[row, time], 0)
                found[time - left, paused] = min(price, found.get((time - left, paused), math.inf))
    return [(*key, price) for key, price in found.items()]
