"""A problem under the rules of `appoint`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cmtw._kernel.delays import DelayBudget
from cmtw._kernel.insertion import Insertion
from cmtw._kernel.instance import Instance
from cmtw._kernel.routes import Routes
from cmtw.jobs.appointing import exposure
from cmtw.model import InputError, Problem, Route, Unassigned
from cmtw.model.appointing import Rules, service_delay
from cmtw.model.itinerary import Itinerary
from cmtw.search.task import Task
from cmtw.timing.instance import compile_problem, table_of
from cmtw.timing.leg_prices import distance_rate
from cmtw.timing.unservable import unservable_alone

_FEW = 24
"""Customers. With more, hoping that an insertion saves delay costs more speed than it gains."""


@dataclass(frozen=True)
class Appointments(Task):
    """Driving costs 1 − αd of its usual price, waiting nothing, and worst-case delay αd."""

    rules: Rules = Rules()

    def make_instance(self) -> Instance:
        instance, share = compile_problem(self.problem, "travel", True), 1 - self.rules.delay_weight
        for kind, v in enumerate(self.problem.vehicles):
            instance.set_costs(
                kind, travel=share * v.travel_cost, distance=share * distance_rate(self.problem, v)
            )
        return instance

    def make_model(self, problem: Problem, instance: Instance) -> DelayBudget:
        rules, greatest = self.rules, problem.travel.max
        try:
            timing = DelayBudget(
                instance,
                table_of(problem, "max") if isinstance(greatest, np.ndarray) else greatest or 1.0,
                min(rules.delays, 2 * len(problem.customers) + 1),  # no route has more steps
                service_delays=[service_delay(customer) for customer in problem.customers],
                weights=[rules.delay_weight * c.importance for c in problem.customers],
                widths=[rules.width_at(customer) for customer in problem.customers],
                overtime=[(v.regular_duration or 0, v.overtime_cost) for v in problem.vehicles],
            )
        except OverflowError:
            raise InputError(
                f"the customers have too many windows within one shift for {rules.protection()}; "
                "give each day a vehicle with its own shift, or lower delays"
            ) from None
        timing.relief = min(1.0, _FEW / max(len(problem.customers), 1)) ** 4
        return timing

    def find_unservable(self) -> dict[int, Unassigned]:
        others, routes = super().find_unservable(), Routes(self.timing)
        left = [at for at in range(len(self.problem.customers)) if at not in others]
        routes.load([], left)
        alone = Insertion(routes).cheapest
        suspects = [at for at in left if self.rules.delays and not alone(at)]
        hopeless = exposure.hopeless(self.problem, suspects, self.timing.bases[0].delays)
        return others | {at: exposure.explained(self.problem, at, self.rules) for at in hopeless}

    def unservable_alone(self, indices: Sequence[int]) -> dict[int, Unassigned]:
        found = unservable_alone(self.problem, indices)
        return {
            at: found.get(at) or exposure.explained(self.problem, at, self.rules) for at in indices
        }

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        rules, tolerance = self.rules, self.problem.tolerance
        task, own_kind, own_tour = self.without_rules(kind, tour)
        rows = task.timing.bases[0].latest_starts(own_kind, own_tour)
        assert rows is not None, "the tour cannot be protected"
        starts, worst = (rows[:-1, [0, -1]] + task.timing.instance.origin).T.tolist()
        itinerary = Itinerary.of_tour(self.problem, kind, tour)
        departure = worst[0] - itinerary.along("max" if rules.delays else "time")[0]
        if departure <= itinerary.vehicle.shift[0] + tolerance:
            departure = itinerary.vehicle.shift[0]
        route, stops, delay = itinerary.drive(departure, starts), [], 0.0
        for at, (customer, start) in enumerate(zip(itinerary.customers, starts, strict=True)):
            width, soonest = rules.width_at(customer), start - 2 * tolerance
            closes = next((end for _, end in customer.open_times if end >= soonest), start)
            promise = start, max(start, min(start + width, closes))
            stops.append(replace(route.stops[at], latest=worst[at], promise=promise))
            delay += customer.importance * max(0.0, worst[at] - start - width)
        cost = itinerary.priced(route, waiting=0, driving=1 - rules.delay_weight).cost or 0.0
        return replace(route, stops=stops, cost=cost + rules.delay_weight * delay)
