"""Offers of slots, with the time now as people write it."""

from collections.abc import Sequence
from typing import Any

from cmtw.io.actuals import day_so_far
from cmtw.io.notes import Notes
from cmtw.jobs.booking import Diary, Insertion
from cmtw.model import InputError, Plan, Problem, values
from cmtw.model.converted import Moment


class Booking:
    """One plan, prepared for many calls of `insertions`. Threads may share it.

    It answers for every customer of the problem that the plan lacks. Once a slot is sold, make a
    new one for the new plan.
    """

    def __init__(
        self, problem: Problem, plan: Plan, *, now: Moment | None = None, actual: Any = None
    ) -> None:
        self._diary = _diary(problem, plan, now, actual, None)

    def insertions(self, customer: str) -> list[Insertion]:
        """As `cmtw.insertions`."""
        return self._diary.offers(customer)


def insertions(
    problem: Problem, plan: Plan, customer: str, *, now: Moment | None = None, actual: Any = None
) -> list[Insertion]:
    """For each window in which a customer that the plan lacks still fits, the cheapest place.

    Windows come in the order of time. The other stops keep their order and their promises, but may
    move in time, and reloads may move. One end of a shipment comes in together with the other.
    `now` and `actual` are those of `replan`; a plan that it made is under way without them.
    """
    return _diary(problem, plan, now, actual, [customer]).offers(customer)


def _diary(
    problem: Problem, plan: Plan, now: Moment | None, actual: Any, wanted: Sequence[str] | None
) -> Diary:
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan)
    if (now := plan.settings.get("now") if now is None else now) is not None:
        return Diary(problem, plan, *day_so_far(problem, plan, now, actual, None, Notes()), wanted)
    if actual is not None:
        raise InputError("actual times need now, the time at which they are known")
    return Diary(problem, plan, None, {}, wanted)
