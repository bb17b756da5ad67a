"""Breaks as the kernel takes them, and the legs on which a route's breaks are best taken."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cmtw._kernel.breaks import Breaks
from cmtw._kernel.timing import Timing
from cmtw.model import Problem, Vehicle
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.model.travel import Floats
from cmtw.model.values import Span
from cmtw.timing.instance import loads_by_node, loosened

_ENDLESS = 1e25  # beyond every time, and short of the kernel's own infinity


class BreakRun(NamedTuple):
    """The breaks from `first` to before `past`, in a row, each in one of its windows.

    The first starts by `latest`, and the last ends no sooner than `earliest`.
    """

    first: int
    past: int
    latest: float
    earliest: float
    duration: float
    windows: tuple[Span, ...]


class Placement(NamedTuple):
    """`states` are those of the job's own model at each node, with the breaks taken so."""

    itinerary: Itinerary
    runs: dict[int, BreakRun]
    """By leg."""
    states: list[list[float]]
    origin: float
    """Of the states' clock."""

    def pauses(self, origin: float) -> dict[int, tuple[float, ...]]:
        """The runs after the departure as the kernel takes them, on a clock with this origin."""
        return {
            leg: (run.latest - origin, run.earliest - origin, run.duration, *run[:2])
            for leg, run in self.runs.items()
            if leg >= 0
        }

    @property
    def on_duty(self) -> Span:
        """The earliest departure and the latest return, given the breaks off the road."""
        itinerary, runs = self.itinerary, self.runs
        (begins, ends), after = itinerary.vehicle.shift, len(itinerary.legs)
        begins = max(begins, itinerary.release, runs[-1].earliest if -1 in runs else begins)
        return begins, min(ends, runs[after].latest if after in runs else ends)

    @property
    def pinned(self) -> Itinerary:
        """In which each break has only the window of its run."""
        pinned = copy.copy(self.itinerary)
        windows = (window for _, run in sorted(self.runs.items()) for window in run.windows)
        pairs = zip(pinned.vehicle.breaks, windows, strict=True)
        breaks = [replace(each, windows=[window]) for each, window in pairs]
        pinned.vehicle = replace(pinned.vehicle, breaks=breaks)
        return pinned

    def promptly(self, departure: float, starts: Sequence[float]) -> Itinerary:
        """In which each break on the road has only the moment from which it may be taken."""
        pinned = self.pinned
        breaks = list(pinned.vehicle.breaks)
        for leg, ready in enumerate([departure, *np.add(starts, pinned.stays).tolist()]):
            if run := self.runs.get(leg):
                now = max(ready, min(run.latest, run.earliest - run.duration))
                for at in range(run.first, run.past):
                    start = max(now, breaks[at].open_times[0][0])
                    now = start + breaks[at].duration
                    breaks[at] = replace(breaks[at], windows=[(start, start)])
        pinned.vehicle = replace(pinned.vehicle, breaks=breaks)
        return pinned

    @property
    def steps(self) -> list[float]:
        """From the start at each node to that at the next, without any waiting."""
        stays = enumerate([0.0, *self.itinerary.stays])
        pauses = {leg: run.duration for leg, run in self.runs.items()}
        return [stay + self.itinerary.legs[at] + pauses.get(at, 0) for at, stay in stays]


def runs_of(vehicle: Vehicle, slack: float) -> Iterator[BreakRun]:
    """For each stretch of a vehicle's breaks and each time at which it can be over, the windows
    that let it begin latest. One that is over later is kept too, as its wait may absorb a delay."""
    (begins, ends), breaks = vehicle.shift, vehicle.breaks
    for first in range(len(breaks)):
        runs = [BreakRun(first, first, _ENDLESS, begins, 0.0, ())]
        for each in breaks[first:]:
            longer = (
                BreakRun(
                    first,
                    run.past + 1,
                    min(run.latest, min(closes, ends - each.duration) - run.duration),
                    max(run.earliest, opens) + each.duration,
                    run.duration + each.duration,
                    (*run.windows, (opens, closes)),
                )
                for run in runs
                for opens, closes in each.open_times
                if max(run.earliest, opens) <= min(closes, ends - each.duration) + slack
            )
            runs = sorted({run.earliest: run for run in sorted(longer)}.values())
            yield from runs


def with_breaks(problem: Problem, timing: Timing) -> Timing:
    """A model of a problem whose customers end with its reload stops, and then with its breaks."""
    if "breaks" not in problem.features:
        return timing
    vehicles, loads = problem.vehicles, None
    runs = [list(runs_of(vehicle, problem.tolerance)) for vehicle in vehicles]
    if any(each.max_load is not None for vehicle in vehicles for each in vehicle.breaks):
        most = [_max_loads(problem, *pair) for pair in zip(vehicles, runs, strict=True)]
        unloads = [isinstance(customer, ReloadStop) for customer in problem.customers]
        loads = np.vstack(most), *loads_by_node(problem), unloads + [False] * 2 * len(vehicles)
    counts_duration = [v.max_duration is not None or v.overtime_cost > 0 for v in vehicles]
    return Breaks(timing.instance, timing, _table(runs, timing), counts_duration, loads)


def place_breaks(itinerary: Itinerary, timing: Timing) -> Placement | None:
    """The cheapest way to take the breaks, under a model of the itinerary's problem `alone`."""
    problem, vehicle, loads = itinerary.problem, itinerary.vehicle, None
    runs = list(runs_of(vehicle, problem.tolerance))
    if any(each.max_load is not None for each in vehicle.breaks):
        on_board = np.array(itinerary.loads())
        change = np.vstack([np.diff(on_board, axis=0), np.zeros((2, problem.dimensions))])
        most = _max_loads(problem, vehicle, runs) - on_board[0]
        loads = most, np.zeros_like(change), change, [False] * len(change)
    model = Breaks(timing.instance, timing, _table([runs], timing), [True], loads, unites=False)
    if (found := model.placed(0, range(len(itinerary.customers)))) is None:
        return None
    by_leg = {leg: runs[at] for leg, at in found[0]}
    legs = [leg for leg, run in by_leg.items() for _ in range(run.first, run.past)]
    return Placement(itinerary.with_breaks_on(legs), by_leg, found[1], timing.instance.origin)


def _table(runs_by_kind: Sequence[Sequence[BreakRun]], timing: Timing) -> Floats:
    rows = [(kind, *run[:5]) for kind, runs in enumerate(runs_by_kind) for run in runs]
    table = np.array(rows, dtype=float).reshape(-1, 6)
    table[:, 3:5] -= timing.instance.origin
    return np.hstack([table, table[:, 1:3]])


def _max_loads(problem: Problem, vehicle: Vehicle, runs: Sequence[BreakRun]) -> Floats:
    own = np.full((len(vehicle.breaks), problem.dimensions), math.inf)
    for at, each in enumerate(vehicle.breaks):
        own[at] = math.inf if each.max_load is None else each.max_load
    most = [own[run.first : run.past].min(axis=0) for run in runs]
    return loosened(np.reshape(most, (-1, problem.dimensions))) + 1e-9
