"""A problem under the rules of `appoint`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cmtw._kernel.delays import DelayBudget
from cmtw.jobs.appointing import exposure
from cmtw.model import InputError, Route, Stop, Unassigned
from cmtw.model.appointing import Rules, service_delay
from cmtw.search.task import Task
from cmtw.timing.instance import compile_problem, node_locations, table_of
from cmtw.timing.unservable import unservable_alone

_FEW = 24
"""Customers. With more, hoping that an insertion saves delay costs more speed than it gains."""


@dataclass(frozen=True)
class Appointments(Task):
    """Driving costs 1 − αd of its usual price, waiting nothing, and worst-case delay αd."""

    rules: Rules = Rules()

    def make_timing(self) -> DelayBudget:
        problem, rules, greatest = self.problem, self.rules, self.problem.travel.max
        instance = compile_problem(problem, "travel", trim=True)
        for kind, vehicle in enumerate(problem.vehicles):
            instance.set_costs(
                kind,
                travel=(1 - rules.delay_weight) * vehicle.travel_cost,
                distance=(1 - rules.delay_weight) * vehicle.distance_cost,
            )
        try:
            timing = DelayBudget(
                instance,
                table_of(problem, "max") if isinstance(greatest, np.ndarray) else greatest or 1.0,
                min(rules.delays, 2 * len(problem.customers) + 1),  # no route has more steps
                service_delays=[service_delay(customer) for customer in problem.customers],
                weights=[rules.delay_weight * c.importance for c in problem.customers],
                widths=[rules.width_at(customer) for customer in problem.customers],
            )
        except OverflowError:
            raise InputError(
                f"the customers have too many windows within one shift for {rules.protection()}; "
                "give each day a vehicle with its own shift, or lower delays"
            ) from None
        timing.relief = min(1.0, _FEW / max(len(problem.customers), 1)) ** 4
        return timing

    @cached_property
    def timing(self) -> DelayBudget:
        return self.make_timing()

    def find_unservable(self) -> dict[int, Unassigned]:
        others = super().find_unservable()
        suspects = [index for index in self._exposed if index not in others]
        hopeless = exposure.hopeless(self.problem, suspects, self.timing.delays)
        return others | {at: exposure.explained(self.problem, at, self.rules) for at in hopeless}

    def unservable_alone(self, indices: Sequence[int]) -> dict[int, Unassigned]:
        found = unservable_alone(self.problem, indices)
        return {
            at: found.get(at) or exposure.explained(self.problem, at, self.rules) for at in indices
        }

    @cached_property
    def _exposed(self) -> list[int]:
        """The customers that no vehicle can protect on a trip to them alone."""
        problem = self.problem
        left = list(range(len(problem.customers))) if self.rules.delays else []
        for kind, vehicle in enumerate(problem.vehicles):
            left = [
                index
                for index, worst in zip(left, self.timing.worst_starts(kind, (), left), strict=True)
                if worst == math.inf
                or not exposure.can_carry(problem, vehicle, problem.customers[index])
            ]
        return left

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        problem, rules, vehicle = self.problem, self.rules, self.problem.vehicles[kind]
        rows = self.timing.latest_starts(kind, tour)
        assert rows is not None, "the tour cannot be protected"
        starts, worst = (rows[:, [0, -1]] + self.timing.instance.origin).T.tolist()
        first = len(problem.customers) + 2 * kind
        path = self._places[[first, *tour, first + 1]]
        legs = problem.legs.time(path[:-1], path[1:]).tolist()
        longest_first_leg = float(problem.legs.max(*path[:2])) if rules.delays else legs[0]
        departure = worst[0] - longest_first_leg
        if departure <= vehicle.shift[0] + problem.tolerance:
            departure = vehicle.shift[0]

        stops, free, waiting, delay = [], departure, 0.0, 0.0
        for index, leg, start, latest in zip(tour, legs, starts, worst, strict=False):
            customer = problem.customers[index]
            arrival, width = min(free + leg, start), rules.width_at(customer)
            soonest = start - 2 * problem.tolerance
            closes = next((end for _, end in customer.open_times if end >= soonest), start)
            promise = start, max(start, min(start + width, closes))
            stops.append(Stop(customer.id, arrival, start, latest, promise))
            waiting += start - arrival
            delay += customer.importance * max(0.0, latest - start - width)
            free = start + customer.service
        travel = math.fsum(legs)
        driving = vehicle.travel_cost * travel
        if vehicle.distance_cost:
            distance = float(problem.legs.distance(path[:-1], path[1:]).sum())
            driving += vehicle.distance_cost * distance
        cost = vehicle.fixed_cost + (1 - rules.delay_weight) * driving + rules.delay_weight * delay
        return Route(vehicle.id, stops, departure, free + legs[-1], cost, travel, waiting)

    @cached_property
    def _places(self) -> np.ndarray:
        return node_locations(self.problem)
