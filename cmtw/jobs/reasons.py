"""Why customers are on no route. Any reason but `fleet` and `optional` has been proven."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from cmtw._kernel.insertion import Insertion
from cmtw.model import Unassigned
from cmtw.search.budget import Budget
from cmtw.search.run import Run
from cmtw.search.serving import fullest
from cmtw.search.task import Task, Tour, may_drive

MISSED = "there is room, but the search missed it"
_MOST_SEARCHED = 30  # customers
_STEPS, _STEPS_FOR_FEW = 3000, 20_000  # routes tried; a few customers leave time to spare
_FEW = 12  # customers
_ITERATIONS = 1500
_MOST_BREAKS = 21  # that are tried one by one
_NOISE = 1e-9


def explain(task: Task, tours: Sequence[Tour]) -> list[Unassigned]:
    """An entry for each customer that is on none of the tours, in the problem's order."""
    served = {index for _, tour in tours for index in tour}
    absent = [index for index in task.members if index not in served]
    entries = task.unservable | (_explain_members(task, tours, absent) if absent else {})
    return [entries[index] for index in sorted(entries) if index not in served]


def _explain_members(task: Task, tours: Sequence[Tour], absent: list[int]) -> dict[int, Unassigned]:
    routes, entries, dependent = task.routes(tours), {}, []
    planned, alone = Insertion(routes), Insertion(task.routes())
    relief, task.timing.relief = task.timing.relief, 1
    for index in absent:
        id, prize = task.problem.customers[index].id, _prize(task, index)
        if place := planned.cheapest(index):
            loss = -math.inf if prize is None else place[0] - prize
        elif prize is not None and (others := _rearranged(task, tours, index)):
            loss = task.routes(others).cost - routes.cost
        elif alone.cheapest(index):
            entries[index] = Unassigned(id, "fleet", "no room was found on any vehicle")
            continue
        else:
            dependent.append(index)
            continue
        if loss >= -_NOISE * max(routes.cost, 1):
            entries[index] = Unassigned(id, "optional", f"not worth its prize of {prize:g}")
        else:
            entries[index] = Unassigned(id, "fleet", MISSED)
    task.timing.relief = relief
    return entries | (_explain_dependent(task.placing, dependent) if dependent else {})


def _prize(task: Task, index: int) -> float | None:
    """A shipment's is that of both its ends."""
    customers, ends = task.problem.customers, {index, task.problem.partners.get(index, index)}
    return None if customers[index].prize is None else sum(customers[at].prize or 0 for at in ends)


def _rearranged(task: Task, tours: Sequence[Tour], index: int) -> Sequence[Tour]:
    """Tours for the same customers and one more, if the problem is small and some are found."""
    if len(task.problem.customers) > _FEW:
        return ()
    wanted = {index, task.problem.partners.get(index), *(at for _, tour in tours for at in tour)}
    customers = [
        replace(customer, prize=None if at in wanted else 0)
        for at, customer in enumerate(task.problem.customers)
    ]
    firm = replace(task, problem=replace(task.problem, customers=customers))
    found = fullest(firm, Run(Budget(iterations=_ITERATIONS), 0, tours))
    return () if found.missing else found.tours


def _explain_dependent(task: Task, indices: list[int]) -> dict[int, Unassigned]:
    """For customers whom no vehicle can serve on a trip to them alone."""
    customers, entries = task.problem.customers, {}
    company, is_certain = _company(task, indices)
    causes = task.unservable_alone(indices) | _kept_out_by_breaks(task, indices)
    for index, alone in causes.items():
        if index in company:
            others = ", ".join(repr(customers[at].id) for at in company[index] if at != index)
            message = (
                f"it can be served only along with other stops, such as {others}, "
                "and no room was found beside them"
            )
            entries[index] = Unassigned(alone.customer, "fleet", message)
        elif is_certain:
            message = f"{alone.message} (on a trip to it alone; no other route serves it either)"
            entries[index] = Unassigned(alone.customer, alone.reason, message)
        else:
            message = f"{alone.message} (on a trip to it alone; no other route was found)"
            entries[index] = Unassigned(alone.customer, "fleet", message)
    return entries


def _kept_out_by_breaks(task: Task, indices: Sequence[int]) -> dict[int, Unassigned]:
    """Those that a trip to them alone could serve if the vehicle took one break less, or none."""
    problem, found = task.problem, {}
    ids = list(dict.fromkeys(each.id for vehicle in problem.vehicles for each in vehicle.breaks))
    ends = sorted({*indices, *(problem.partners.get(at, at) for at in indices)})
    for waived in [[id] for id in ids[:_MOST_BREAKS]] + [ids] * (len(ids) > 1):
        vehicles = [
            replace(vehicle, breaks=[each for each in vehicle.breaks if each.id not in waived])
            for vehicle in problem.vehicles
        ]
        few = problem.with_customers([problem.customers[at] for at in ends])
        freer = replace(task, problem=few.with_vehicles(vehicles))
        alone = Insertion(freer.routes())
        what = "the breaks keep" if waived[1:] else f"the break {waived[0]!r} keeps"
        for own in freer.members:
            if (at := ends[own]) in indices and at not in found and alone.cheapest(own):
                found[at] = Unassigned(problem.customers[at].id, "break", f"only {what} it out")
    return found


def _company(task: Task, wanted: Collection[int]) -> tuple[dict[int, tuple[int, ...]], bool]:
    """A shortest route for each wanted customer that has one, and whether the rest have none."""
    found: dict[int, tuple[int, ...]] = {}
    if len(task.members) > _MOST_SEARCHED:
        return found, False
    timing, routes = task.timing, task.routes()
    heads: list[Tour] = [(kind, ()) for kind in range(timing.instance.kinds) if routes.spare(kind)]
    steps = _STEPS_FOR_FEW if len(task.members) <= _FEW else _STEPS
    for kind, head in heads:  # The list grows meanwhile.
        for tour in ((*head, index) for index in task.members if index not in head):
            if (steps := steps - 1) < 0:
                return found, False
            *_, at_last_stop, at_end = timing.states(kind, tour)
            if at_last_stop:
                heads.append((kind, tour))
            news = [index for index in tour if index in wanted and index not in found]
            if at_end and news and may_drive(routes, kind, tour):
                found |= dict.fromkeys(news, tour)
                if len(found) == len(wanted):
                    return found, True
    return found, True
