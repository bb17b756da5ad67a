"""VROOM's answers, read as plans."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from cmtw.io.files import at
from cmtw.io.vroom.answer import route_of
from cmtw.io.vroom.namesakes import told_apart
from cmtw.io.vroom.request import STEP_TYPES, TASK_TYPES, task_name
from cmtw.io.vroom.steps import Steps
from cmtw.model import InputError, Plan, Problem, Route, Stop, Unassigned, values


def is_answer(data: Any) -> bool:
    return isinstance(data, Mapping) and "code" in data


def read_answer(data: Mapping[str, Any], problem: Problem | None) -> Plan:
    """The order of the tasks alone. `check` computes the times, and places the breaks.

    Only with the `problem` can vehicles that share an id be told apart.
    """
    if data["code"] != 0:
        raise InputError(f"this VROOM answer holds no plan, but the error {data.get('error')!r}")
    known = {customer.id for customer in problem.customers} if problem else set()
    routes, stated = [], values.items(data.get("routes"), "routes")
    for index, route in enumerate(stated):
        with at(f"routes[{index}]"):
            stops = []
            for step in values.items(_entry(route, "steps"), "steps"):
                kind = values.choice(_entry(step, "type"), "type", STEP_TYPES)
                if kind in TASK_TYPES:
                    stops.append(Stop(_name(step, known)))
            routes.append(Route(str(_entry(route, "vehicle")), stops))
    if problem is not None:
        routes = told_apart(problem, routes, stated, partial(route_of, Steps(problem)))
    with at("unassigned"):
        left = [_name(job, known) for job in values.items(data.get("unassigned", ()), "it")]
    return Plan(routes, [Unassigned(name, "fleet") for name in left])


def _name(task: Any, known: set[str]) -> str:
    """A problem that was no request has names of its own for the ends of its shipments."""
    id = _entry(task, "job" if isinstance(task, Mapping) and "id" not in task else "id")
    name = task_name(task.get("type", "job"), id)
    return str(id) if isinstance(id, str) or name not in known and str(id) in known else name


def _entry(data: Any, key: str) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise InputError(f"expected an object with the key {key!r}, not {values.shown(data)}")
    return data[key]
