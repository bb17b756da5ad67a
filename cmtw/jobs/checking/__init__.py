"""Judges any plan by the rules it was made under, sharing no code with the kernel.

Each command has a module of its name here, with a function `check(problem, plan)`. It passes its
own way of timing a route to `audit.audit`, which applies the rules that all jobs have in common.
"""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import overload

from cmtw.jobs import locks
from cmtw.jobs.checking.proofs import with_valid_proof
from cmtw.jobs.workdays import warnings_of
from cmtw.model import Days, InputError, Plan, Problem, values
from cmtw.model.choices import Objective
from cmtw.model.features import FEATURES, refuse
from cmtw.model.proofs import unproven

__all__ = ["check"]

_COMMANDS = ("solve", "diversify", "appoint", "promise")
_OF_LOCK = "its last window closes at", "it is locked to"


@overload
def check(
    problem: Problem, plan: Plan, *, objective: Objective | None = ..., no_wait: bool | None = ...
) -> Plan: ...
@overload
def check(
    problem: Problem, plan: Days, *, objective: Objective | None = ..., no_wait: bool | None = ...
) -> Days: ...
def check(
    problem: Problem,
    plan: Plan | Days,
    *,
    objective: Objective | None = None,
    no_wait: bool | None = None,
) -> Plan | Days:
    """The plan with its times and cost recomputed, and with every broken rule in `violations`.

    A route keeps its departure, unless it has none or its stops were edited after it was timed:
    then it leaves when it takes least long. One with neither times nor reloads gets its best
    reloads. `objective` and `no_wait` replace the plan's settings.
    The status "optimal" and the `bound` are kept only for the problem and rules that were proven.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    given = {"objective": objective, "no_wait": no_wait}
    overrides = {key: value for key, value in given.items() if value is not None}
    own = {"objective": problem.objective, "no_wait": False, **plan.settings}
    if any(own[key] != value for key, value in overrides.items()):
        plan = replace(plan, settings={**plan.settings, **overrides})
        if isinstance(plan, Plan):  # A proof holds only under the rules it was made for.
            plan = unproven(plan)
    command = plan.settings.get("command", "diversify" if isinstance(plan, Days) else "solve")
    values.choice(command, "the plan's settings: command", _COMMANDS)
    if isinstance(plan, Days) and command != "diversify":
        raise InputError(f"the plan has several days, but its settings name the command {command}")
    unknown = [key for key, feature in FEATURES.items() if command not in feature.methods]
    refuse(problem, f"the check of {command}", unknown)
    judge = import_module(f"{__name__}.{command}").check
    checked: Plan | Days = (
        _under_locks(judge, problem, plan) if isinstance(plan, Plan) else judge(problem, plan)
    )
    checked = replace(checked, warnings=warnings_of(problem.warnings, plan.settings))
    if isinstance(plan, Plan) and isinstance(checked, Plan):
        return with_valid_proof(problem, plan, checked)
    return checked


def _under_locks(judge: Callable[[Problem, Plan], Plan], problem: Problem, plan: Plan) -> Plan:
    """A vehicle waits for a stop that is locked to its time, and must not be late for it."""
    if not (locked := locks.locks_of(plan)):
        return judge(problem, plan)
    locks.refuse_contradictions(problem, plan, {})
    checked = judge(locks.with_locked_times(problem, plan), plan)
    violations = [
        replace(each, kind="lock", message=each.message.replace(*_OF_LOCK))
        if each.kind == "late" and each.customer in locked and locked[each.customer].keeps_time
        else each
        for each in checked.violations
    ]
    return locks.with_locks(replace(checked, violations=violations), locked)
