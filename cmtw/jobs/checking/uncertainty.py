"""Uncertain arrivals, and the risk of a promise. Times are relative to the expected arrival."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cmtw.jobs.checking.course import Course
from cmtw.model.scenarios import Scenarios
from cmtw.model.travel import NOWHERE, Floats, ratio


@dataclass(frozen=True)
class BoundedArrival:
    """A sum of independent times, each at most `downs` below its mean and `ups` above it."""

    downs: Floats
    ups: Floats
    tolerance: float

    def risk(self, opens: float, closes: float) -> float:
        mirrored = BoundedArrival(self.ups, self.downs, self.tolerance)
        return self.overrun(closes) + mirrored.overrun(-opens)

    def overrun(self, slack: float) -> float:
        """The least risk tolerance at which the certainty equivalent is within `slack`."""
        from scipy.optimize import brentq

        if slack >= self.ups.sum() - (self.tolerance if slack <= 0 else 0):
            return 0.0
        if slack <= 0:
            return math.inf
        highest = float(np.sum((self.ups + self.downs) ** 2)) / slack
        if self._equivalent(1e-15 * highest) <= slack:
            return 0.0
        return float(brentq(lambda at: self._equivalent(at) - slack, 1e-15 * highest, highest))

    def best_close(self, width: float) -> float:
        from scipy.optimize import minimize_scalar

        down, up = float(self.downs.sum()), float(self.ups.sum())
        if down + up <= width:
            return (width + up - down) / 2
        ends = max(width - down, 0.0), min(up, width)

        def risk(closes: float) -> float:
            return self.risk(closes - width, closes)

        inner = minimize_scalar(risk, bounds=ends, options={"xatol": 1e-9 * width})
        return min(float(inner.x), *ends, key=risk)

    def _equivalent(self, tolerance: float) -> float:
        spans = self.ups + self.downs
        high, low = self.downs / spans, self.ups / spans
        rises, falls = self.ups / tolerance, -self.downs / tolerance
        steep = np.logaddexp(np.log(high) + rises, np.log(low) + falls)
        gentle = np.log1p(high * np.expm1(np.minimum(rises, 1)) + low * np.expm1(falls.clip(-1)))
        return float(tolerance * np.where(spans < tolerance, gentle, steep).sum())


@dataclass(frozen=True)
class SampledArrival:
    """An arrival on each of some days."""

    strays: Floats

    def risk(self, opens: float, closes: float) -> float:
        return self.overrun(closes) + float((opens - self.strays).clip(0).mean())

    def overrun(self, slack: float) -> float:
        return float((self.strays - slack).clip(0).mean())

    def best_close(self, width: float) -> float:
        return float(np.median([self.strays, self.strays + width]))


Arrival = BoundedArrival | SampledArrival


def certain_arrivals(course: Course) -> list[Arrival]:
    """For where only the expected times matter."""
    return [SampledArrival(np.zeros(1))] * len(course.legs)


def bounded_arrivals(course: Course) -> list[Arrival]:
    """The arrival at each stop, and at the end."""
    arrivals: list[Arrival] = []
    downs, ups = [], []
    for service, leg in _steps(course):
        for least, expected, greatest in (service, leg):
            if least < expected < greatest:
                downs.append(expected - least)
                ups.append(greatest - expected)
        arrivals.append(BoundedArrival(np.array(downs), np.array(ups), course.tolerance))
    return arrivals


def sampled_arrivals(course: Course, days: Scenarios, observed: bool) -> list[Arrival]:
    """The arrival at each stop, and at the end."""
    problem, places = course.problem, course.places
    samples = problem.legs_of(course.vehicle).travel.samples
    indices = [
        None if course.is_reload(at) else problem.customer_index(customer.id)
        for at, customer in enumerate(course.customers)
    ]
    streams = [
        days.reload_stream(before or 0) if index is None else index
        for before, index in pairwise([None, *indices, days.return_stream])
    ]
    arrivals: list[Arrival] = []
    strays = np.zeros(days.count)
    for at, (service, leg) in enumerate(_steps(course)):
        if at and (served := indices[at - 1]) is not None:
            strays = strays + days.strays(days.service_stream(served), *service)
        if not observed:
            strays = strays + days.strays(streams[at], *leg)
        elif (
            NOWHERE not in places[at : at + 2]
            and at not in course.forbidden
            and at >= course.certain_legs
        ):
            usual = course.usual_legs[at]
            own = samples[:, places[at], places[at + 1]] * (leg[1] / usual if usual else 1.0)
            strays = strays + own - leg[1]
        arrivals.append(SampledArrival(strays))
    return arrivals


def _steps(course: Course) -> Iterator[tuple[tuple[float, float, float], ...]]:
    """For each leg: the least, expected and greatest time of the service before it, and its own."""
    services = [(0.0, 0.0, 0.0)] + [
        (
            c.service if c.service_min is None else c.service_min,
            c.service,
            c.service if c.service_max is None else c.service_max,
        )
        for c in course.customers
    ]
    slowed = ratio(course.legs, course.usual_legs)
    least, greatest = ((slowed * course.along(bound)).tolist() for bound in ("min", "max"))
    legs = zip(least, course.legs, greatest, strict=True)
    return zip(services, legs, strict=True)
