"""A problem under the rules of `appoint`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cmtw._kernel.delays import DelayBudget
from cmtw._kernel.delays_in_traffic import DelaysInTraffic
from cmtw._kernel.insertion import Insertion
from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.routes import Routes
from cmtw._kernel.timing import Timing
from cmtw.jobs.appointing import exposure
from cmtw.model import Customer, InputError, Problem, Route, Unassigned, Vehicle
from cmtw.model.appointing import Rules, departures_in_traffic, service_delay
from cmtw.model.customer import PlannedCustomer, ReloadStop
from cmtw.model.itinerary import Itinerary
from cmtw.search.task import Task
from cmtw.timing.breaks import Placement, place_breaks, runs_of
from cmtw.timing.instance import compile_problem, table_of
from cmtw.timing.leg_prices import distance_rate
from cmtw.timing.rules import with_overtime
from cmtw.timing.unservable import unservable_alone, with_partners
from cmtw.timing.variants import variants_of

_FEW = 24
"""Customers. With more, hoping that an insertion saves delay costs more speed than it gains."""
_FEW_CHOICES, _MANY_CHOICES = 48, 2048
"""That a state has room for under traffic: in a search, and for a route's last timing."""

_Arguments = tuple[
    Instance, Table | float, int, ArrayLike, ArrayLike, ArrayLike, ArrayLike, ArrayLike
]
_Times = tuple[Itinerary, float, list[float], list[float]]
"""With the departure, the expected starts and the worst."""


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

    def make_model(self, problem: Problem, instance: Instance) -> DelayBudget | DelaysInTraffic:
        if not problem.travel.traffic:
            return self._model(problem, instance, problem.vehicles)
        room = _FEW_CHOICES + 2 * instance.most_windows
        return self._in_traffic(problem, instance, problem, problem.vehicles, room)

    def _model(self, problem: Problem, instance: Instance, fleet: Sequence[Vehicle]) -> DelayBudget:
        rested = [run.earliest for v in fleet for run in runs_of(v, problem.tolerance)]
        last_release = max([0, *(customer.release for customer in problem.customers), *rested])
        try:
            timing = DelayBudget(
                *self._arguments(problem, instance),
                last_release=last_release - instance.origin,
                has_breaks=bool(rested),
            )
        except OverflowError:
            raise InputError(
                "the customers have too many windows within one shift for "
                f"{self.rules.protection()}; give each day a vehicle with its own shift, or lower "
                "delays"
            ) from None
        timing.relief = _relief(problem)
        return timing

    def _in_traffic(
        self, seen: Problem, instance: Instance, whole: Problem, fleet: Sequence[Vehicle], room: int
    ) -> DelaysInTraffic:
        """With the departures that are on offer to the `fleet` in the `whole` problem."""
        offered = [np.subtract(departures_in_traffic(whole, v), instance.origin) for v in fleet]
        timing = DelaysInTraffic(*self._arguments(seen, instance), departures=offered, room=room)
        timing.relief = _relief(seen)
        return timing

    def _arguments(self, problem: Problem, instance: Instance) -> _Arguments:
        rules, greatest, customers = self.rules, problem.travel.max, problem.customers
        steps = (3 if problem.reload_stops else 2) * len(customers) + 1  # of any route
        return (
            instance,
            table_of(problem, "max") if isinstance(greatest, np.ndarray) else greatest or 1.0,
            min(rules.delays, steps),
            [service_delay(customer) for customer in customers],
            [rules.delay_weight * customer.importance for customer in customers],
            [rules.width_at(customer) for customer in customers],
            [(v.regular_duration or 0, v.overtime_cost) for v in problem.vehicles],
            [_promised_by(customer) - instance.origin for customer in customers],
        )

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
        has_traffic = self.problem.legs_of(self.problem.vehicles[kind]).travel.traffic
        timed = self._times_in_traffic if has_traffic else self._times
        itinerary, departure, starts, worst = timed(kind, tour)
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

    def _times(self, kind: int, tour: Sequence[int]) -> _Times:
        itinerary = Itinerary.of_tour(self.problem, kind, tour)
        earliest, latest, paused = max(itinerary.vehicle.shift[0], itinerary.release), math.inf, 0.0
        (task, own_kind, own_tour), pauses = self.without_rules(kind, tour), {}
        if itinerary.vehicle.breaks:
            fleet, alone = [itinerary.vehicle], task.problem
            placed = _placed(itinerary, alone, self._model(alone, task.make_instance(), fleet))
            itinerary, earliest, task = placed.pinned, placed.on_duty[0], task._on_duty(placed)
            if first := placed.runs.get(0):
                latest, paused = first.latest, first.duration
            model = self._model(task.problem, task.make_instance(), [itinerary.vehicle])
            pauses = _on_the_road(placed, model.instance)
        else:
            model = task.timing.bases[0]
        rows = model.latest_starts(own_kind, own_tour, pauses)
        assert rows is not None, "the tour cannot be protected"
        starts, worst = (rows[:-1, [0, -1]] + model.instance.origin).T.tolist()
        leg = itinerary.along("max" if self.rules.delays else "time")[0]
        departure = min(worst[0] - leg - paused, latest)
        if departure <= earliest + self.problem.tolerance:
            departure = earliest
        return itinerary, departure, starts, worst

    def _times_in_traffic(self, kind: int, tour: Sequence[int]) -> _Times:
        itinerary, placed = Itinerary.of_tour(self.problem, kind, tour), None
        task, fleet = replace(self, problem=itinerary.alone()), [itinerary.vehicle]

        def model_of(task: Appointments) -> DelaysInTraffic:
            seen, instance = variants_of(task.problem)[0].problem, task.make_instance()
            return self._in_traffic(seen, instance, self.problem, fleet, _MANY_CHOICES)

        if itinerary.vehicle.breaks:
            placed = _placed(itinerary, task.problem, model_of(task))
            task = task._on_duty(placed)
        model = model_of(task)
        pauses, origin = placed and _on_the_road(placed, model.instance), model.instance.origin
        found = model.timetable(0, range(len(tour)), pauses or {})
        assert found is not None, "the tour cannot be protected"
        departure, (starts, worst) = found[0] + origin, (found[1][:-1, [0, -1]] + origin).T.tolist()
        return placed.promptly(departure, starts) if placed else itinerary, departure, starts, worst

    def _on_duty(self, placed: Placement) -> "Appointments":
        """This task of one route, with the shift that its breaks off the road leave."""
        vehicle = replace(self.problem.vehicles[0], shift=(placed.on_duty[0], max(placed.on_duty)))
        return replace(self, problem=self.problem.with_vehicles([vehicle]))


def _promised_by(customer: Customer) -> float:
    closes = customer.promised_by if isinstance(customer, PlannedCustomer) else None
    return math.inf if closes is None else closes


def _relief(problem: Problem) -> float:
    return min(1.0, _FEW / max(len(problem.customers), 1)) ** 4


def _placed(itinerary: Itinerary, alone: Problem, model: Timing) -> Placement:
    placed = place_breaks(itinerary, with_overtime(alone, model))
    assert placed is not None, "the tour cannot be protected"
    return placed


def _on_the_road(placed: Placement, instance: Instance) -> dict[int, tuple[float, ...]]:
    pauses = placed.pauses(instance.origin)
    return {leg: pause for leg, pause in pauses.items() if leg < len(placed.itinerary.legs)}
