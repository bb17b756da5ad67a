"""Checks of the arguments that several jobs take."""

from cmtw.model import Days, InputError, Plan, Problem, values


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a cmtw.Problem, not {values.shown(problem)}")


def require_plan(plan: object, place: str) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"{place} must be a cmtw.Plan, not {values.shown(plan)}")


def require_plan_or_days(plan: object) -> None:
    if not isinstance(plan, Plan | Days):
        raise InputError(f"plan must be a cmtw.Plan or cmtw.Days, not {values.shown(plan)}")


def flag(value: object, place: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{place} must be true or false, not {values.shown(value)}")
    return bool(value)
