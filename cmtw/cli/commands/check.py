from typing import Annotated, cast

import msgspec

import cmtw
from cmtw.cli import console
from cmtw.cli.app import Status, command
from cmtw.cli.options import option
from cmtw.cli.reading import PlanFile, ProblemFile, Reading
from cmtw.cli.writing import Writing
from cmtw.io.files import at, name_of
from cmtw.jobs.clock import amount
from cmtw.model import Days, Plan
from cmtw.model.choices import Objective
from cmtw.model.proofs import is_sealed, unproven
from cmtw.reporting.view import plans_of


@command
def check(
    file: ProblemFile,
    plan: PlanFile,
    *,
    objective: Annotated[
        str | None, option("NAME", "duration or travel, in place of the plan's.")
    ] = None,
    no_wait: Annotated[bool, option(None, "Waiting breaks a rule.", "--no-wait")] = False,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Recompute the times and cost of any plan, and list the rules that it breaks."""
    problem, stated = reading.problem_and_plan(file, plan)
    writing.prepare(problem, file, *reading.files, several_days=isinstance(stated, Days))
    judged_by = cast(Objective | None, objective)
    with at(name_of(plan)):
        checked = cmtw.check(problem, stated, objective=judged_by, no_wait=no_wait or None)
    if isinstance(checked, Plan) and not is_sealed(checked) and _is_read_otherwise(stated, reading):
        checked = unproven(checked)
    _note_changes(stated, checked)
    return writing.deliver(problem, checked, checked=True)


def _is_read_otherwise(plan: Plan | Days, reading: Reading) -> bool:
    recorded = plan.settings.get("reading", {})
    given = msgspec.json.decode(msgspec.json.encode(reading.given))
    return any(recorded.get(key) != value for key, value in given.items())


def _note_changes(stated: Plan | Days, checked: Plan | Days) -> None:
    for day, (before, after) in enumerate(zip(plans_of(stated), plans_of(checked), strict=True), 1):
        for number, (old, new) in enumerate(zip(before.routes, after.routes, strict=True), 1):
            if old.stops and old.departure not in (None, new.departure):
                where = f"day {day}, " if isinstance(stated, Days) else ""
                console.note(f"{where}route {number} was edited, and has been timed afresh")
    if stated.cost and (was := amount(stated.cost)) != amount(checked.cost):
        console.note(f"the plan states a cost of {was}, but costs {amount(checked.cost)}")
    had_proof = isinstance(stated, Plan) and stated.bound is not None
    if had_proof and isinstance(checked, Plan) and checked.bound is None and not checked.violations:
        console.note("the plan's proof does not cover this problem and these rules, and is dropped")
