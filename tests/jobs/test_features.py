"""Every method honours a feature, or refuses it by name."""

import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

import cmtw
from cmtw import Customer, Problem, Shipment, Travel, Vehicle
from cmtw.model.customer import PlannedCustomer
from cmtw.model.features import FEATURES, METHODS

PLAIN = Problem(
    [Customer(id, [(0, 400)], 4, demand=1, service_min=2, service_max=7) for id in "ABC"],
    [
        Vehicle("van", capacity=3, shift=(0, 500)),
        Vehicle("car", capacity=3, shift=(0, 500), fixed_cost=50),
    ],
    Travel([[0, 9, 20, 30], [12, 0, 9, 25], [20, 14, 0, 9], [9, 25, 14, 0]], min=0.8, max=1.4),
    profiles={"slow": Travel([[0 if a == b else 11 for a in range(4)] for b in range(4)], max=2)},
)
USES = {
    "profile": {"profile": "slow"},
    "speed_factor": {"speed_factor": 0.5},
    "overtime_cost": {"regular_duration": 20, "overtime_cost": 1},
    "task_cost": {"task_cost": 2},
    "setup": {"setup": 6},
    "service_per_type": {"service_per_type": {"van": 9}},
    "setup_per_type": {"setup_per_type": {"van": 3}},
    "vehicles": {"vehicles": ["car"]},
    "rank": {"rank": 1},
    "pickup": {"pickup": 3},
    "release": {"release": 370},
    "breaks": {"breaks": [cmtw.Break("lunch", [(0, 5)], 365)]},
    "max_trips": {"max_trips": 2, "capacity": 2},
    "window_costs": {"window_costs": [5]},
    "late_cost": {"windows": [(0, 5)], "late_cost": 1},
    "max_late": {"windows": [(30, 31)], "max_late": 5},
}
"""Given to the first vehicle or customer, each changes the best plan or its times."""


def using(feature):
    if feature == "shipments":
        return replace(PLAIN, shipments=[Shipment("B", "A")])
    if feature == "tolls":
        tolls = [[7 * a + b for b in range(4)] for a in range(4)]
        return replace(PLAIN, travel=replace(PLAIN.travel, tolls=tolls))
    if feature == "traffic":
        rush = cmtw.Traffic([0, 10, 600], [1, 2, 1.5])
        return replace(PLAIN, travel=replace(PLAIN.travel, traffic=rush))
    if feature == "stability":
        first, *others = PLAIN.customers
        own = {each.name: getattr(first, each.name) for each in fields(first)}
        return replace(
            PLAIN, customers=[PlannedCustomer(**own, home="car", change_cost=999), *others]
        )
    owners = FEATURES[feature].owners
    first, *others = getattr(PLAIN, owners)
    return replace(PLAIN, **{owners: [replace(first, **USES[feature]), *others]})


def planned(problem, method):
    command, _, name = method.partition(" --method ")
    if method == "promise --method exact" and not problem.features:
        pytest.importorskip("pyscipopt")
    options = {"days": 2, "spread": 5} if command == "diversify" else {}
    return getattr(cmtw, command)(problem, method=name or "auto", iterations=300, **options)


def figures(plan):
    routes = [route for day in getattr(plan, "days", [plan]) for route in day.routes]
    times = [time for r in routes for time in (r.return_, *(stop.start for stop in r.stops))]
    return [plan.cost, *times]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_honoured_or_refused_by_name(feature, method):
    problem = using(feature)
    if method not in FEATURES[feature].methods:
        with pytest.raises(cmtw.InputError, match=f"^{method} does not support {feature} "):
            planned(problem, method)
        return
    plan = planned(problem, method)
    again = cmtw.check(problem, plan)
    assert not again.violations and figures(again) == pytest.approx(figures(plan))
    assert figures(plan) != pytest.approx(figures(planned(PLAIN, method)))


def test_the_table_in_the_docs_is_what_is_declared():
    text = (Path(__file__).parents[2] / "docs" / "rules.md").read_text(encoding="utf-8")
    section = text.split("## Which method honours which rule")[1].split("\n## ")[0]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| `")]
    named = [[re.findall("`(.+?)`", cell) for cell in row] for row in rows]
    table = {feature: set(methods) for features, methods in named for feature in features}
    assert table == {key: set(each.methods) for key, each in FEATURES.items()}
