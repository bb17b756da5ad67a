"""A problem as each group of vehicles that drive and serve alike sees it."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from cmtw.model import Customer, Problem, Vehicle
from cmtw.timing.leg_prices import PRICED, has_leg_prices

_NO_DISTANCE: dict[str, Any] = {"distance_cost": 0.0, "max_distance": None}

OF_VEHICLES = ("profile", "speed_factor", "setup", "service_per_type", "setup_per_type", "traffic")
"""The features that make the times that a vehicle is compiled with differ from the problem's."""
OF_TIMES = (*OF_VEHICLES, "release", "max_trips", "breaks")
"""All those without which a job's own model could not time a route."""


@dataclass(frozen=True)
class Variant:
    """In `problem`, travel and services are those of these `kinds` of vehicle.

    Under traffic, the time of a leg is its quickest.

    A setup that is always made is part of the service. One that is left may be spared, as its
    customer shares a place with another or with a vehicle's start.
    """

    problem: Problem
    kinds: list[int]

    @property
    def has_setups(self) -> bool:
        return "setup" in self.problem.features

    def with_all_setups(self) -> Problem:
        return replace(self.problem, customers=list(map(_set_up, self.problem.customers)))


def variants_of(problem: Problem) -> list[Variant]:
    """Those on the problem's own travel come first. Their customers end with the reload stops."""
    problem = problem.with_reload_stops
    if problem.features.keys().isdisjoint(OF_VEHICLES + PRICED):
        return [Variant(problem, list(range(len(problem.vehicles))))]
    types = {type for c in problem.customers for type in (*c.service_per_type, *c.setup_per_type)}
    groups: dict[tuple[Any, ...], list[int]] = {}
    for kind, vehicle in enumerate(problem.vehicles):
        type = vehicle.type or vehicle.id
        key = vehicle.profile or "", vehicle.speed_factor, type if type in types else ""
        rates = (vehicle.distance_cost, vehicle.task_cost) if has_leg_prices(problem) else ()
        groups.setdefault((*key, *rates), []).append(kind)
    return [
        Variant(_seen_by(problem, problem.vehicles[kinds[0]]), kinds)
        for _, kinds in sorted(groups.items())
    ]


def fleet_of(problem: Problem) -> list[tuple[Vehicle, Problem]]:
    """Each kind of vehicle that there is any of, with the problem as it sees it."""
    seen = {kind: variant.problem for variant in variants_of(problem) for kind in variant.kinds}
    return [(v, seen[kind]) for kind, v in enumerate(problem.vehicles) if v.count != 0]


def _seen_by(problem: Problem, vehicle: Vehicle) -> Problem:
    visits = Counter(customer.location for customer in problem.customers)
    visits.update({each.start for each in problem.vehicles})
    served = (customer.served_by(vehicle) for customer in problem.customers)
    # What only other vehicles pay for distance needs none of this one's.
    unpaid = {} if problem.legs_of(vehicle).has_distances else _NO_DISTANCE
    return replace(
        problem,
        customers=[c if visits[c.location] > 1 else _set_up(c) for c in served],
        vehicles=[replace(v, profile=None, speed_factor=1.0, **unpaid) for v in problem.vehicles],
        travel=problem.legs_of(vehicle).quickest.travel,
        profiles={},
    )


def _set_up(customer: Customer) -> Customer:
    return replace(customer.lasting(customer.setup), setup=0.0) if customer.setup else customer
