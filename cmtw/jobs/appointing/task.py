"""A problem under the rules of `appoint`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cmtw._kernel.delays import DelayBudget
from cmtw._kernel.insertion import Insertion
from cmtw._kernel.instance import Instance
from cmtw._kernel.routes import Routes
from cmtw.jobs.appointing import exposure
from cmtw.model import InputError, Problem, Route, Unassigned, Vehicle
from cmtw.model.appointing import Rules, service_delay
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.search.task import Task
from cmtw.timing.breaks import Placement, place_breaks, runs_of
from cmtw.timing.instance import compile_problem, table_of
from cmtw.timing.leg_prices import distance_rate
from cmtw.timing.rules import with_overtime
from cmtw.timing.unservable import unservable_alone, with_partners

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
        return self._model(problem, instance, problem.vehicles)

    def _model(self, problem: Problem, instance: Instance, fleet: Sequence[Vehicle]) -> DelayBudget:
        rules, greatest, origin = self.rules, problem.travel.max, instance.origin
        steps = (3 if problem.reload_stops else 2) * len(problem.customers) + 1  # of any route
        rested = [run.earliest for v in fleet for run in runs_of(v, problem.tolerance)]
        try:
            timing = DelayBudget(
                instance,
                table_of(problem, "max") if isinstance(greatest, np.ndarray) else greatest or 1.0,
                min(rules.delays, steps),
                service_delays=[service_delay(customer) for customer in problem.customers],
                weights=[rules.delay_weight * c.importance for c in problem.customers],
                widths=[rules.width_at(customer) for customer in problem.customers],
                overtime=[(v.regular_duration or 0, v.overtime_cost) for v in problem.vehicles],
                last_release=max([0, *(c.release for c in problem.customers), *rested]) - origin,
                has_breaks=bool(rested),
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
        found = {at: exposure.explained(self.problem, [at], self.rules) for at in hopeless}
        return others | with_partners(self.problem, found)

    def unservable_alone(self, indices: Sequence[int]) -> dict[int, Unassigned]:
        problem, found = self.problem, unservable_alone(self.problem, indices)
        for at in (at for at in indices if at not in found):
            entry = exposure.explained(problem, problem.request_of(at), self.rules)
            found[at] = replace(entry, customer=problem.customers[at].id)
        return found

    def timetable(self, kind: int, tour: Sequence[int]) -> Route:
        rules, tolerance = self.rules, self.problem.tolerance
        tour = self.with_reloads(kind, tour)
        itinerary = Itinerary.of_tour(self.problem, kind, tour)
        earliest, latest, paused = max(itinerary.vehicle.shift[0], itinerary.release), math.inf, 0.0
        (task, own_kind, own_tour), pauses = self.without_rules(kind, tour), {}
        if itinerary.vehicle.breaks:
            placed = task._place_breaks(itinerary)
            itinerary, earliest = placed.pinned, placed.on_duty[0]
            vehicle = replace(task.problem.vehicles[0], shift=(earliest, max(placed.on_duty)))
            task = replace(task, problem=task.problem.with_vehicles([vehicle]))
            if first := placed.runs.get(0):
                latest, paused = first.latest, first.duration
            model = task._model_for(itinerary)
            pauses = placed.pauses(model.instance.origin)
            pauses.pop(len(itinerary.legs), None)
        else:
            model = task.timing.bases[0]
        rows = model.latest_starts(own_kind, own_tour, pauses)
        assert rows is not None, "the tour cannot be protected"
        starts, worst = (rows[:-1, [0, -1]] + model.instance.origin).T.tolist()
        leg = itinerary.along("max" if rules.delays else "time")[0]
        departure = min(worst[0] - leg - paused, latest)
        if departure <= earliest + tolerance:
            departure = earliest
        route, stops, delay = itinerary.drive(departure, starts), [], 0.0
        visits = zip(itinerary.customers, starts, worst, strict=True)
        served = (visit for visit in visits if not isinstance(visit[0], ReloadStop))
        for stop, (customer, start, latest) in zip(route.stops, served, strict=True):
            width, soonest = rules.width_at(customer), start - 2 * tolerance
            closes = next((end for _, end in customer.open_times if end >= soonest), start)
            promise = start, max(start, min(start + width, closes))
            stops.append(replace(stop, latest=latest, promise=promise))
            delay += customer.importance * max(0.0, latest - start - width)
        cost = itinerary.priced(route, waiting=0, driving=1 - rules.delay_weight).cost or 0.0
        return replace(route, stops=stops, cost=cost + rules.delay_weight * delay)

    def _model_for(self, itinerary: Itinerary) -> DelayBudget:
        """Of this task, whose problem is the itinerary's `alone`, for a vehicle with its breaks."""
        return self._model(self.problem, self.make_instance(), [itinerary.vehicle])

    def _place_breaks(self, itinerary: Itinerary) -> Placement:
        placed = place_breaks(itinerary, with_overtime(self.problem, self._model_for(itinerary)))
        assert placed is not None, "the tour cannot be protected"
        return placed
