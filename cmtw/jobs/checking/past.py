"""A day that is under way: what has begun is taken as the plan states it, and is no violation."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from cmtw.jobs.checking import driving
from cmtw.jobs.checking.course import Course
from cmtw.jobs.checking.resting import Rests, stated_starts
from cmtw.model import Customer, Plan, Problem, Route, Stop, Vehicle, Violation, values
from cmtw.model.appointing import Rules
from cmtw.model.travel import NOWHERE

_Judged = tuple[Route, Iterable[Violation]]


class Past:
    """Of a plan whose settings name a time `now`."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        settings = plan.settings
        self.now = values.number(settings["now"], "settings: now", least=-1) + 2 * problem.tolerance
        ends = values.mapping(settings.get("ends", {}), "settings: ends", "ids to times")
        self.ends = {id: values.number(end, f"settings: ends: {id}") for id, end in ends.items()}
        without = values.names(settings.get("without", ()), "settings: without")
        self.off = {
            at for at, name in enumerate(plan.vehicle_names) if {name, f"{name} #1"} & {*without}
        }
        command, objective = settings.get("command", "solve"), settings.get("objective")
        self.driving = 1 - Rules.of(settings).delay_weight if command == "appoint" else 1.0
        self.pays_waiting = command == "solve" and (objective or problem.objective) == "duration"

    def timed(self, timing: Callable[[Course], _Judged], course: Course) -> _Judged:
        """The job's own `timing` from the last stop that has begun, and the stated one before."""
        course.keeps_promises, route = True, course.route
        if route.departure is None or route.departure > self.now:
            return timing(course)
        last = self._last_begun(course)
        rest = self._rest(course, last)
        timed, violations = timing(rest)
        taken = {each.id: each for each in (*route.breaks, *timed.breaks)}
        breaks = [taken[each.id] for each in course.vehicle.breaks if each.id in taken]
        timed = replace(timed, breaks=breaks)
        if last < 0:
            course.legs = rest.legs
            return timed, violations

        waiting, prices = self._drive_past(course, last)
        course.legs[last + 1 :] = rest.legs[1:]
        cost = (timed.cost or 0.0) + self.driving * (course.driving_cost - rest.driving_cost)
        cost += prices + self.pays_waiting * course.vehicle.wait_cost * waiting
        whole = replace(
            timed,
            stops=[*route.stops[: last + 1], *timed.stops[1:]],
            departure=route.departure,
            cost=cost,
            travel=course.travel,
            waiting=waiting + (timed.waiting or 0.0),
        )
        return whole, violations

    def open_ones(
        self, course: Course, timed: Route, violations: Sequence[Violation]
    ) -> list[Violation]:
        """Those that are still to happen."""
        if course.index in self.off or (timed.return_ or 0.0) <= self.now:
            return []
        begun = {stop.customer for stop in course.route.stops[: self._last_begun(course) + 1]}
        return [each for each in violations if each.customer not in begun]

    def _last_begun(self, course: Course) -> int:
        starts = (stop.start for stop in course.route.stops)
        later = (at for at, start in enumerate(starts) if start is None or start > self.now)
        return next(later, len(course.customers)) - 1

    def _end(self, course: Course, at: int) -> float:
        customer, start = course.customers[at], course.route.stops[at].start or 0.0
        return max(start, self.ends.get(customer.id, start + customer.service))

    def _rest(self, course: Course, last: int) -> Course:
        """A course that leaves for that stop as it begins, from nowhere."""
        rest, route, first = copy.copy(course), course.route, max(last, 0)
        for cached in "roads", "least_legs", "distance", "_cost_beyond_time":
            vars(rest).pop(cached, None)
        rest.customers, rest.places = course.customers[first:], course.places[first:]
        rest.usual_legs, stops = course.usual_legs[first:], list(route.stops[first:])
        rest.forbidden = [at - first for at in course.forbidden if at >= first]
        leaves = free = route.departure or 0.0
        if last >= 0:
            leaves, free = stops[0].start or 0.0, self._end(course, last)
            rest.customers[0] = self._under_way(course.customers[last], leaves, free)
            rest.places[0], rest.usual_legs[0] = NOWHERE, 0.0
            stops[0] = Stop(stops[0].customer, leaves, leaves)
        rest.legs, rest.earliest = list(rest.usual_legs), leaves
        rest.first_leg = first
        rest.certain_legs = (last >= 0) + (free <= self.now)
        rest.vehicle = self._driver(course, leaves, free)
        closes = course.vehicle.shift[1]
        rest.windows = [
            [span for span in customer.start_times if span[0] <= closes] or customer.start_times
            for customer in rest.customers
        ]
        own = {each.id for each in rest.vehicle.breaks}
        breaks = [each for each in route.breaks if each.id in own]
        rest.route = Route(route.vehicle, stops, leaves, route.return_, breaks=breaks)
        if driving.is_stale(rest):  # It was edited, and still cannot leave at another time.
            stops[1:] = (Stop(stop.customer, promise=stop.promise) for stop in stops[1:])
            stops[0] = replace(stops[0], arrival=None, start=None)
            rest.route = Route(route.vehicle, stops, leaves)
        return rest

    def _under_way(self, customer: Customer, start: float, end: float) -> Customer:
        """Its time is uncertain only until it ends."""
        own = customer.lasting(0, end - start)
        if end <= self.now or customer.id in self.ends:
            own = replace(own, service_min=None, service_max=None)
        return replace(own, windows=[(start, start)], window_costs=None, late_cost=None)

    def _driver(self, course: Course, leaves: float, free: float) -> Vehicle:
        """With what is left of its limits and its breaks."""
        vehicle, starts = course.vehicle, stated_starts(course)
        spent = leaves - (course.route.departure or 0.0)
        breaks = []
        for each in vehicle.breaks:
            start = starts.get(each.id, math.inf)
            if free <= start + course.tolerance and start <= self.now:
                breaks.append(replace(each, windows=[(start, start)], max_load=None))
            elif start > self.now and course.index not in self.off:
                breaks.append(each)
        driver = copy.copy(vehicle)  # The past may have left it no way to keep them.
        limits = {key: getattr(vehicle, key) for key in ("max_duration", "regular_duration")}
        values.settle(
            driver,
            shift=(min(leaves, vehicle.shift[0]), vehicle.shift[1]),
            breaks=tuple(breaks),
            **{key: limit - spent for key, limit in limits.items() if limit is not None},
        )
        return driver

    def _drive_past(self, course: Course, last: int) -> tuple[float, float]:
        """Sets the legs up to that stop. Returns the waiting and the prices."""
        rests, free = Rests(course, stated_starts(course)), course.route.departure or 0.0
        rests.before(free)
        waiting = prices = 0.0
        for at, stop in enumerate(course.route.stops[: last + 1]):
            start, customer = stop.start or 0.0, course.customers[at]
            paused = rests.across(at, free, start)[1]
            course.legs[at] = max(0.0, min(course.legs[at], start - free - paused))
            waiting += max(0.0, start - free - paused - course.legs[at])
            prices += customer.price_at(start, 2 * course.tolerance).total
            free = self._end(course, at)
        return waiting, prices
