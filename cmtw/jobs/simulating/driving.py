"""One route, driven in all runs at once."""

import math
from dataclasses import dataclass

import numpy as np

from cmtw.jobs.simulating.result import StopOutcome
from cmtw.jobs.simulating.sampler import Sampler
from cmtw.model import Customer, Problem, Route, Stop
from cmtw.model.travel import Floats
from cmtw.model.values import Span


class Tally:
    """Totals over the routes driven so far, with a number for each run."""

    def __init__(self, runs: int) -> None:
        self.duration = np.zeros(runs)
        self.service = np.zeros(runs)
        self.travel = np.zeros(runs)
        self.waiting = np.zeros(runs)
        self.delay = np.zeros(runs)
        self.late_stops = np.zeros(runs)
        self.earliness = np.zeros(runs)
        self.early_stops = np.zeros(runs)
        self.missed_windows = np.zeros(runs)
        self.missed_time = np.zeros(runs)
        self.overtime = np.zeros(runs)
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
        problem, tally = self.problem, self.tally
        vehicle = problem.vehicles[problem.vehicle_index(route.vehicle)]
        customers = [problem.customers[problem.customer_index(id)] for id in route.customers]
        departure = route.departure or 0.0
        clock, place = np.full_like(tally.duration, departure), vehicle.start
        for stop, customer in zip(route.stops, customers, strict=True):
            leg, service = (
                self.sampler.leg(place, customer.location),
                self.sampler.service(customer),
            )
            clock = self._start(clock + leg, stop, customer, route.vehicle, index) + service
            place = customer.location
            tally.travel += leg
            tally.service += service
        leg = self.sampler.leg(place, vehicle.end)
        clock += leg
        tally.travel += leg
        tally.duration += clock - departure
        longest = math.inf if vehicle.max_duration is None else vehicle.max_duration
        tally.overtime += self._beyond(clock - min(vehicle.shift[1], departure + longest))

    def _start(
        self, arrival: Floats, stop: Stop, customer: Customer, vehicle: str, index: int
    ) -> Floats:
        tally = self.tally
        window = _planned_window(customer, stop)
        opens, closes = stop.promise or window
        start = np.maximum(arrival, opens) if self.waits else arrival
        is_missed = self._is_closed(customer, start)
        # Any of the customer's windows is as good as the planned one, and no promise excuses
        # missing them all.
        delay = self._beyond(start - window[1]) * is_missed
        earliness = self._beyond(window[0] - start) * is_missed
        if stop.promise is not None:
            delay = np.maximum(delay, self._beyond(start - closes))
            earliness = np.maximum(earliness, self._beyond(opens - start))
        tally.waiting += start - arrival
        tally.delay += delay
        tally.late_stops += delay > 0
        tally.earliness += earliness
        tally.early_stops += earliness > 0
        tally.missed_windows += is_missed
        tally.missed_time += is_missed * np.maximum(window[0] - start, start - window[1]).clip(0)
        tally.stops.append(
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

    def _is_closed(self, customer: Customer, times: Floats) -> np.ndarray:
        opens, closes = np.array(customer.open_times).T
        last_opened = np.searchsorted(opens, times + self.problem.tolerance, side="right") - 1
        return (last_opened < 0) | (times > closes[last_opened] + self.problem.tolerance)

    def _beyond(self, excess: Floats) -> Floats:
        return np.where(excess > self.problem.tolerance, excess, 0.0)


def _planned_window(customer: Customer, stop: Stop) -> Span:
    """The window that holds the planned start, or in a broken plan the nearest one."""
    start = stop.start or 0.0
    return min(customer.open_times, key=lambda window: max(window[0] - start, start - window[1]))
