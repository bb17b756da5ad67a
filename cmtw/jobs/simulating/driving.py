"""One route, driven in all runs at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmtw.jobs.simulating.result import StopOutcome
from cmtw.jobs.simulating.sampler import Sampler
from cmtw.model import Customer, Problem, Route, Stop, Traffic, Vehicle
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Activity, Itinerary, nearest_window
from cmtw.model.travel import Floats, ratio
from cmtw.model.values import Span

_TOTALS = (
    "duration service travel waiting delay late_stops earliness early_stops missed_windows "
    "missed_time overtime overtime_cost price late_breaks"
)


class Tally:
    """Totals over the routes driven so far, by `Simulation`'s names, with a number for each run."""

    def __init__(self, runs: int) -> None:
        self.runs, self.totals = runs, {key: np.zeros(runs) for key in _TOTALS.split()}
        self.stops: list[StopOutcome] = []


@dataclass(frozen=True)
class Driver:
    """Leaves as planned and keeps the order. If `waits`, no service starts before its time."""

    problem: Problem
    sampler: Sampler
    tally: Tally
    waits: bool
    day: int | None

    def drive(self, route: Route, index: int) -> None:
        """Legs and services take random times, and other activities as long as planned."""
        itinerary, totals = Itinerary.of_route(self.problem, route), self.tally.totals
        vehicle, departure = itinerary.vehicle, route.departure or 0.0
        clock, begun, leg = np.full(self.tally.runs, departure, float), None, 0
        customers = [c for c in itinerary.customers if not isinstance(c, ReloadStop)]
        depots = (c for c in itinerary.customers if isinstance(c, ReloadStop))
        reloads = zip(route.reloads, depots, strict=True)
        breaks: list[Activity] = []
        for activity in itinerary.activities(route):
            time: Floats | float = activity.duration
            if activity.kind in ("drive", "wait", "break"):
                if activity.kind == "break" and activity.end > departure + self.problem.tolerance:
                    breaks.append(activity)
                continue
            if activity.kind == "reload" or activity.stop != begun:
                clock, leg, breaks = self._across(clock, itinerary, leg, breaks), leg + 1, []
            if activity.kind != "reload" and (at := activity.stop) is not None:
                customer = customers[at]
                if at != begun:
                    clock = self._start(clock, route.stops[at], customer, vehicle.id, index)
                begun = at
                time = self.sampler.service(customer) if activity.kind == "serve" else time
                totals["service"] += time
            elif activity.kind == "reload":
                reload, depot = next(reloads)
                keeps_plan = not self.waits or activity.start > (reload.arrival or 0.0)
                opens = activity.start if keeps_plan else depot.open_times[0][0]
                totals["waiting"] += (standing := np.maximum(opens - clock, 0.0))
                time = standing + time
            clock = clock + time
        clock = self._across(clock, itinerary, leg, breaks)
        totals["duration"] += clock - departure
        regular, longest = (
            math.inf if limit is None else departure + limit
            for limit in (vehicle.regular_duration, vehicle.max_duration)
        )
        totals["overtime"] += self._beyond(clock - min(vehicle.shift[1], regular, longest))
        totals["overtime_cost"] += vehicle.overtime_cost * self._beyond(clock - regular)

    def _across(
        self, clock: Floats, itinerary: Itinerary, leg: int, breaks: Sequence[Activity]
    ) -> Floats:
        """When the next place is reached and the breaks before it are over.

        Each is taken as soon as its planned window allows; on the way home, there if that is later.
        """
        totals, vehicle, ends = self.tally.totals, itinerary.vehicle, itinerary.locations[leg:]
        time = self.sampler.leg(self.problem.legs_of(vehicle), *ends[:2])
        if traffic := self.problem.legs_of(vehicle).travel.traffic:
            return self._in_traffic(clock, itinerary, leg, breaks, traffic, time)
        totals["travel"] += time
        arrival, free = clock + time, clock
        for taken in breaks:
            opens, closes = _window_of(vehicle, taken)
            start = np.maximum(free, opens)
            if leg < len(itinerary.customers):
                totals["waiting"] += np.maximum(start - arrival, 0.0)
                arrival = np.maximum(arrival, start) + taken.duration
            else:
                start = np.where(self._beyond(arrival - closes), start, np.maximum(start, arrival))
                arrival = arrival + taken.duration * (start < arrival)
            totals["late_breaks"] += self._beyond(start - closes) > 0
            free = start + taken.duration
        return arrival

    def _in_traffic(
        self,
        clock: Floats,
        itinerary: Itinerary,
        leg: int,
        breaks: Sequence[Activity],
        traffic: Traffic,
        drawn: Floats,
    ) -> Floats:
        """Likewise, but a break waits for its planned moment, which may have been set in a rush.

        A leg's pace in every period is its own times what was `drawn` over its usual time.
        """
        totals, usual, paces = self.tally.totals, itinerary.legs[leg], itinerary.paces[leg]
        left = ratio(drawn, usual)  # of the leg; where it has no pace, the time that is left
        if not paces[0]:
            left, paces = drawn, np.ones(len(paces))
        is_last, back = leg == len(itinerary.customers), np.full(len(clock), math.inf)
        for taken in breaks:
            start = np.maximum(clock, taken.start)
            time = traffic.driving(paces * left[:, None], clock)
            driven, is_there = np.minimum(time, start - clock), clock + time <= start + 1e-9
            back = np.where(is_there, np.minimum(back, clock + time), back)
            left = left.copy()
            for period, begins, ends in traffic.periods(float(clock.min()), float(start.max())):
                left -= (np.minimum(start, ends) - np.maximum(clock, begins)).clip(0) / paces[
                    period
                ]
            left = np.where(is_there, 0.0, left.clip(0))
            totals["travel"] += driven
            totals["waiting"] += 0.0 if is_last else start - clock - driven
            totals["late_breaks"] += (
                self._beyond(start - _window_of(itinerary.vehicle, taken)[1]) > 0
            )
            clock = start + taken.duration
        totals["travel"] += (time := traffic.driving(paces * left[:, None], clock))
        return np.minimum(clock + time, back) if is_last else clock + time

    def _start(
        self, arrival: Floats, stop: Stop, customer: Customer, vehicle: str, index: int
    ) -> Floats:
        totals = self.tally.totals
        window = nearest_window(customer, stop.start or 0.0)
        opens, closes = stop.promise or window
        planned, slack = stop.start or 0.0, 1e-6 + self.problem.tolerance
        # A plan may wait longer than it must, for a rush to end.
        lingers = self.problem.uses("traffic") and planned > max(stop.arrival or 0, opens) + slack
        start = np.maximum(arrival, planned if lingers else opens) if self.waits else arrival
        is_missed = self._is_closed(customer, start)
        # Any of the customer's windows is as good as the planned one, and no promise excuses
        # missing them all.
        delay = self._beyond(start - window[1]) * is_missed
        earliness = self._beyond(window[0] - start) * is_missed
        if stop.promise is not None:
            delay = np.maximum(delay, self._beyond(start - closes))
            earliness = np.maximum(earliness, self._beyond(opens - start))
        if customer.window_costs or customer.late_cost:
            totals["price"] += self._price(customer, start, stop.start or 0.0)
        totals["waiting"] += start - arrival
        totals["delay"] += delay
        totals["late_stops"] += delay > 0
        totals["earliness"] += earliness
        totals["early_stops"] += earliness > 0
        totals["missed_windows"] += is_missed
        totals["missed_time"] += is_missed * np.maximum(window[0] - start, start - window[1]).clip(
            0
        )
        self.tally.stops.append(
            StopOutcome(
                customer=customer.id,
                vehicle=vehicle,
                route=index,
                day=self.day,
                on_time=float(np.mean(delay + earliness == 0)),
                missed=float(is_missed.mean()),
                start=float(start.mean()),
                delay=float(delay.mean()),
                max_delay=float(delay.max()),
            )
        )
        return start

    def _price(self, customer: Customer, starts: Floats, planned: float) -> Floats:
        """The lowest that a window allows; for any other start, that of the planned window."""

        def price(closes: float, cost: float) -> Floats:
            return cost + (customer.late_cost or 0.0) * self._beyond(starts - closes)

        lowest = np.full(len(starts), math.inf)
        for (opens, closes), cost in customer.priced_windows:
            outside = np.maximum(opens - starts, starts - closes - customer.allowed_lateness)
            lowest = np.minimum(
                lowest, np.where(self._beyond(outside), lowest, price(closes, cost))
            )
        own = customer.price_at(planned, 1e-6)
        return np.where(lowest < math.inf, lowest, price(own.window[1], own.for_window))

    def _is_closed(self, customer: Customer, times: Floats) -> np.ndarray:
        opens, closes = np.array(customer.open_times).T
        last_opened = np.searchsorted(opens, times + self.problem.tolerance, side="right") - 1
        return (last_opened < 0) | (times > closes[last_opened] + self.problem.tolerance)

    def _beyond(self, excess: Floats) -> Floats:
        return np.where(excess > self.problem.tolerance, excess, 0.0)


def _window_of(vehicle: Vehicle, taken: Activity) -> Span:
    windows = next(each.open_times for each in vehicle.breaks if each.id == taken.id)
    return min(windows, key=lambda window: max(window[0] - taken.start, taken.start - window[1]))
