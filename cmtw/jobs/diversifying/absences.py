"""Why customers are left out of a day, once all the days are planned."""

from dataclasses import replace

from cmtw.jobs.diversifying.calendar import Calendar, tours_in, with_whole_requests
from cmtw.jobs.reasons import explain
from cmtw.model import Unassigned
from cmtw.timing.instance import has_shortcuts
from cmtw.timing.unservable import unservable


def with_reasons(planned: Calendar) -> Calendar:
    """A search sees only part of a day, with narrowed windows. This judges by the whole."""
    calendar = planned.copy()
    for day in planned.days:
        if planned.unassigned[day]:
            calendar.unassigned[day] = _reasons(planned.copy(), day)
    return calendar


def _reasons(calendar: Calendar, day: int) -> list[Unassigned]:
    left = [entry.customer for entry in calendar.unassigned[day]]
    routes = calendar.reopen(day)
    task = calendar.task(day)
    problem = calendar.workdays[day].problem
    whole = with_whole_requests(problem, calendar.open[day], task.problem.vehicles)
    tours = tours_in(task, routes)
    is_cut = any(
        customer.open_times != whole.customers[whole.customer_index(customer.id)].open_times
        for customer in task.problem.customers
    ) or len(task.problem.customers) < len(whole.customers)
    anyway = {entry.customer: entry for entry in unservable(whole, has_shortcuts(whole)).values()}

    calendar.enter(day, task, tours)  # It names those who have no time at all.
    entries = {entry.customer: entry for entry in calendar.unassigned[day]}
    for entry in explain(task, tours):
        if is_cut and entry.reason not in ("fleet", "optional"):
            entry = replace(
                entry, message=f"within the times that the spread leaves, {entry.message}"
            )
        entries[entry.customer] = anyway.get(entry.customer, entry)
    return [entries[id] for id in left]
