"""Which vehicle drove a route of an answer, where several vehicles have one id."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.io.vroom.request import meta
from cmtw.model import InputError, Plan, Problem, Route, Vehicle

Describe = Callable[[Route], dict[str, Any]]
"""Writes a route as an answer would hold it."""


def namesakes(problem: Problem) -> dict[str, list[Vehicle]]:
    """The vehicles of each id that a request repeats."""
    groups: dict[str, list[Vehicle]] = {}
    for vehicle in problem.vehicles:
        given = meta(vehicle).get("id", vehicle.id)
        groups.setdefault(str(given), []).append(vehicle)
    return {name: group for name, group in groups.items() if len(group) > 1}


def told_apart(
    problem: Problem, routes: list[Route], stated: Sequence[Mapping[str, Any]], describe: Describe
) -> list[Route]:
    """Each route on the vehicle that fits what the answer says of it, and breaks fewest rules."""
    placed, known = list(routes), {customer.id for customer in problem.customers}
    for name, group in namesakes(problem).items():
        from scipy.optimize import linear_sum_assignment

        mine = [
            index
            for index, route in enumerate(routes)
            if route.vehicle == name and route.stops and known.issuperset(route.customers)
        ]
        if not mine:
            continue
        plain = [_plain(vehicle) for vehicle in group]
        models = [plain.index(vehicle) for vehicle in plain]
        misfits = np.zeros((len(mine), len(group)))
        for row, index in enumerate(mine):
            for model in set(models):
                route = replace(routes[index], vehicle=group[model].id)
                misfits[row, model] = _misfit(problem, group[model], route, stated[index], describe)
        # Among equals the order decides, as routes are listed in the order of their vehicles.
        disorder = (np.arange(len(mine))[:, None] - np.arange(len(group))) ** 2
        costs = misfits[:, models] + disorder / (1 + disorder.max() * len(mine))
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            placed[mine[row]] = replace(routes[mine[row]], vehicle=group[column].id)
    return placed


def _plain(vehicle: Vehicle) -> Vehicle:
    """Without what does not show in a route, so that equal vehicles are tried once."""
    return replace(vehicle, id="any", extra={"description": vehicle.extra.get("description")})


def _misfit(
    problem: Problem, vehicle: Vehicle, route: Route, stated: Mapping[str, Any], describe: Describe
) -> int:
    from cmtw.jobs.checking import check

    served = [problem.customers[problem.customer_index(name)] for name in set(route.customers)]
    alone = replace(problem, customers=served, vehicles=[vehicle])
    broken = len(check(alone, Plan([route])).violations)
    try:
        ours = describe(route)
    except InputError:  # A forbidden leg, which `check` has counted.
        return 3 * broken
    steps = list(stated["steps"])
    differences = "description" in stated and stated["description"] != ours.get("description")
    for end in (0, -1):
        theirs, expected = steps[end], ours["steps"][end]
        if theirs["type"] == expected["type"]:
            shared = {"location", "location_index"} & set(theirs) & set(expected)
            differences += any(theirs[key] != expected[key] for key in shared)
        if type(arrival := theirs.get("arrival")) in (int, float):
            differences += not vehicle.shift[0] - 1 <= arrival <= vehicle.shift[1]
    hints = sum(stated.get(key) != ours.get(key) for key in ("cost", "description"))
    # What names the vehicle counts most: a broken rule must not be explained away.
    return int(1000 * differences + 3 * min(broken, 100) + hints)
