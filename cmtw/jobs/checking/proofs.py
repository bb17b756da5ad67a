"""How much of a plan's proof still holds."""

import math
from dataclasses import replace

from cmtw.model import Plan, Problem
from cmtw.model.proofs import is_sealed, sealed, unproven


def with_valid_proof(problem: Problem, stated: Plan, checked: Plan) -> Plan:
    """The checked plan, with as much of the stated plan's proof as holds for it."""
    bound, value = stated.bound, _value(checked)
    if bound is None or checked.violations or (value < bound and not _is_close(value, bound)):
        return unproven(checked)
    if is_sealed(stated):
        holds = stated.settings == sealed(problem, stated).settings
    else:
        holds = _is_plausible(problem, stated, checked)
    if not holds:
        return unproven(checked)
    is_optimal = (stated.status, checked.status) == ("optimal", "feasible")
    status = "optimal" if is_optimal and _is_close(value, bound) else checked.status
    return replace(checked, status=status, bound=bound)


def _is_plausible(problem: Problem, stated: Plan, checked: Plan) -> bool:
    """For a proof without a digest. Those of `appoint` overlooked late departures."""
    is_limited = any(vehicle.max_duration is not None for vehicle in problem.vehicles)
    return (
        not (is_limited and stated.settings.get("command") == "appoint")
        and (stated.status == "partial") == (checked.status == "partial")
        and _is_close(stated.cost, checked.cost)
        and _is_close(_value(stated), _value(checked))
    )


def _value(plan: Plan) -> float:
    """What the plan's job minimises."""
    if plan.settings.get("command") != "promise":
        return plan.cost
    return math.inf if plan.risk is None else plan.risk


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7, abs_tol=1e-6)
