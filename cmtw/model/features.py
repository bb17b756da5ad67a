"""The rules that a problem may use beyond the plain ones, and the methods that honour each.

A method that is not listed for a feature refuses it by name, so that none solves or proves the
wrong problem. A new feature is therefore refused everywhere until it is listed.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from cmtw.model.errors import InputError

if TYPE_CHECKING:
    from cmtw.model.problem import Problem

METHODS = (
    *("solve", "solve --method exact", "diversify", "appoint", "appoint --method exact"),
    "promise",
    *("solve --method avns", "solve --method tabu", "diversify --method tabu"),
    *("appoint --method greedy", "promise --method exact"),
)
_MAIN = METHODS[:6]


class Feature(NamedTuple):
    """`is_used` is asked of each of the problem's `owners`: its customers or its vehicles."""

    owners: str
    is_used: Callable[[Any], object]
    methods: tuple[str, ...] = _MAIN


FEATURES = {
    "profile": Feature("vehicles", lambda vehicle: vehicle.profile),
    "speed_factor": Feature("vehicles", lambda vehicle: vehicle.speed_factor != 1),
    "overtime_cost": Feature("vehicles", lambda vehicle: vehicle.overtime_cost),
    "task_cost": Feature("vehicles", lambda vehicle: vehicle.task_cost),
    "tolls": Feature("_tolled", lambda vehicle: True),
    "traffic": Feature("_in_traffic", lambda vehicle: True, (*_MAIN[:4], "promise")),
    "setup": Feature("customers", lambda customer: customer.setup),
    "service_per_type": Feature("customers", lambda customer: customer.service_per_type),
    "setup_per_type": Feature("customers", lambda customer: customer.setup_per_type),
    "vehicles": Feature("customers", lambda customer: customer.vehicles is not None),
    "rank": Feature("customers", lambda customer: customer.rank),
    "pickup": Feature("customers", lambda customer: customer.pickup),
    "shipments": Feature("shipments", lambda shipment: True),
    "release": Feature("customers", lambda customer: customer.release),
    "max_trips": Feature("vehicles", lambda vehicle: vehicle.max_trips != 1),
    "window_costs": Feature("customers", lambda c: any(c.window_costs or ()), _MAIN[:2]),
    "late_cost": Feature("customers", lambda c: c.late_cost is not None and c.windows, _MAIN[:2]),
    "max_late": Feature("customers", lambda c: c.max_late and c.windows, _MAIN[:2]),
    "stability": Feature(
        "customers", lambda c: getattr(c, "change_cost", 0), ("solve", "appoint", "promise")
    ),
    "breaks": Feature("vehicles", lambda vehicle: vehicle.breaks),
}
PRICES = ("window_costs", "late_cost", "max_late")
TIME_COSTS = (*PRICES, "traffic")
"""The features under which it may pay to wait longer than need be."""


def features_of(problem: "Problem") -> dict[str, str]:
    """Each feature in use, with the first customer or vehicle that uses it."""
    users = {
        name: next(filter(feature.is_used, getattr(problem, feature.owners)), None)
        for name, feature in FEATURES.items()
    }
    return {
        name: f"{type(user).__name__.lower()} {user.id!r}" for name, user in users.items() if user
    }


def require_support(problem: "Problem", command: str, method: str = "auto") -> None:
    name = command if method == "auto" else f"{command} --method {method}"
    unknown = [key for key in problem.features if name not in FEATURES[key].methods]
    default_can = all(command in FEATURES[key].methods for key in unknown)
    refuse(problem, name, unknown, "; the default method does" * default_can)


def refuse(problem: "Problem", who: str, features: Iterable[str], advice: str = "") -> None:
    """Refuse the problem if it uses any of these features."""
    if used := [f"{key} ({problem.features[key]})" for key in features if key in problem.features]:
        raise InputError(f"{who} does not support {', '.join(used)}{advice}")
