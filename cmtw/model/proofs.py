"""A proof holds for one problem under one set of rules, so a plan carries a digest of both."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from cmtw.model.plan import Plan
from cmtw.model.problem import Problem
from cmtw.model.values import changed_fields

_KEY = "proven_for"
_RULES = (
    *("command", "objective", "no_wait", "delays", "width", "delay_weight"),
    *("model", "policy", "distribution", "scenarios", "departure_step", "seed", "detour"),
)
_LABELS = ("name", "extra", "priority")
"""Fields of a problem that no cost or rule depends on."""


def sealed(problem: Problem, plan: Plan) -> Plan:
    """The plan with a record of what its bound, if it has one, was proven for."""
    if plan.bound is None:
        return plan
    return replace(plan, settings={**plan.settings, _KEY: _digest(problem, plan)})


def is_sealed(plan: Plan) -> bool:
    return _KEY in plan.settings


def unproven(plan: Plan) -> Plan:
    status = "feasible" if plan.status == "optimal" else plan.status
    settings = {key: value for key, value in plan.settings.items() if key != _KEY}
    return replace(plan, status=status, bound=None, settings=settings)


def _digest(problem: Problem, plan: Plan) -> str:
    """A bound covers the plans that serve as many required customers; in `promise`, the same."""
    served = {id for route in plan.routes for id in route.customers}
    left = [customer for customer in problem.customers if customer.id not in served]
    scope: object = sum(customer.prize is None for customer in left)
    if plan.settings.get("command") == "promise":
        scope = [customer.id for customer in left], plan.shortest_travel
    rules = [plan.settings.get(key) for key in _RULES]
    digest = hashlib.sha256()
    for part in _parts([problem, rules, scope, plan.bound]):
        digest.update(part)
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    """Bytes that are the same after a trip through JSON, and when the model gains a field."""
    if is_dataclass(value):
        value = {key: own for key, own in changed_fields(value).items() if key not in _LABELS}
    if isinstance(value, Mapping):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        yield (value + 0.0).astype("<f8").tobytes()
    elif isinstance(value, list | tuple):
        yield b"["
        for item in value:
            yield from _parts(item)
        yield b"]"
    else:
        is_whole = isinstance(value, float) and value.is_integer()
        yield f"{int(value) if is_whole else value!s}\0{isinstance(value, str):d}".encode(
            errors="surrogatepass"
        )
