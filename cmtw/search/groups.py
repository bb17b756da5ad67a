"""Annealing of a large plan, if need be in groups of nearby routes, drawn anew for each round.

Groups can go to different workers, and even one worker gains: a group stays in its cache.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

from cmtw.search.annealing import Annealer
from cmtw.search.budget import Budget
from cmtw.search.context import WorkerContext
from cmtw.search.pool import WorkerPool
from cmtw.search.scale import CostScale
from cmtw.search.task import Tour


@dataclass
class Group:
    tours: list[Tour]
    absent: list[int] = field(default_factory=list)
    spare: Counter[int] = field(default_factory=Counter)
    """Unused vehicles that the group may take, by kind."""


def anneal_large_plan(search: Annealer, budget: Budget, pool: WorkerPool) -> None:
    settings, size, leg = search.settings.large_plan, search.routes.member_count, search.scale.cost
    cold = settings.cold * leg
    search.anneal(budget.part(settings.warm_up_share), cold, cold)
    # The start temperature shrinks with the budget, so that cooling can finish.
    effort = min(1, search.iterations_in(budget) * pool.size / size / settings.ample_effort)
    hot = max(cold, settings.hot * leg * effort**settings.effort_exponent)
    # A referee judges whole plans, so it cannot be asked about a group.
    if search.is_refereed or (pool.size == 1 and size <= settings.group_size):
        search.anneal(budget, hot, cold)
        return
    rounds, fewest_groups = settings.rounds, size / settings.group_size
    if budget.seconds < math.inf:
        seconds = budget.seconds_left / math.ceil(fewest_groups / pool.size)
        rounds = min(2 * rounds, math.ceil(seconds / settings.shortest_round))
    for done in range(rounds):
        if budget.spent():
            return
        workers = min(pool.ready(budget), max(1, search.routes.vehicles // 2))
        groups = _divide(search, workers * math.ceil(fewest_groups / workers))
        shares = [groups[worker::workers] for worker in range(workers)]
        temperatures = [hot * (cold / hot) ** (step / rounds) for step in (done, done + 1)]
        seeds = search.rng.integers(2**62, size=workers).tolist()
        jobs = [(*job, search.scale, *temperatures) for job in zip(shares, seeds, strict=True)]
        results = pool.map(_improve, jobs, budget.part(1 / (rounds - done)))
        tours = []
        for share, result in zip(shares, results, strict=True):
            tours += [tour for group in share for tour in group.tours] if result is None else result
        search.restart(tours)
        search.tell(budget)


def _improve(
    context: WorkerContext,
    budget: Budget,
    groups: list[Group],
    seed: int,
    scale: CostScale,
    hot: float,
    cold: float,
) -> list[Tour]:
    search = Annealer(context.task, seed, (), scale, context.settings)
    tours = []
    for at, group in enumerate(groups):
        members = [customer for _, tour in group.tours for customer in tour] + group.absent
        fleet = group.spare + Counter(kind for kind, _ in group.tours)
        counts = [fleet[kind] for kind in range(search.routes.instance.kinds)]
        search.routes.load(group.tours, members, counts)
        search.recreate.adopt(context.settings, len(members))
        if members:
            search.anneal(budget.part(1 / (len(groups) - at), quiet=True), hot, cold)
        tours += search.routes.tours()
    return tours


def _divide(search: Annealer, count: int) -> list[Group]:
    routes, instance = search.routes, search.routes.instance
    groups = [Group(tours) for tours in _bisect(search, routes.tours(), count)]
    group_of = {c: group for group in groups for _, tour in group.tours for c in tour}
    partners = search.task.problem.partners
    for customer in routes.absent_customers():
        near = (group_of[other] for other in instance.nearest(customer) if other in group_of)
        group = next(near, groups[search.rng.integers(count)])
        pair = {customer, partners.get(customer, customer)}
        group.absent += pair if customer == min(pair) else ()
    for kind in range(instance.kinds):
        each, rest = divmod(routes.spare(kind), count)
        for turn, at in enumerate(search.rng.permutation(count).tolist()):
            groups[at].spare[kind] = each + (turn < rest)
    return groups


def _bisect(search: Annealer, tours: list[Tour], count: int) -> list[list[Tour]]:
    """Cuts across the line between two random stops, which needs no coordinates."""
    if count == 1 or len(tours) < 2:
        return [tours] + [[] for _ in range(count - 1)]
    leg, middles = search.routes.instance.leg, [tour[len(tour) // 2] for _, tour in tours]
    one, other = search.rng.choice(middles, 2, replace=False).tolist()
    ordered = sorted(
        zip(middles, tours, strict=True),
        key=lambda pair: leg(one, pair[0]) ** 2 - leg(other, pair[0]) ** 2,
    )
    tours, half = [tour for _, tour in ordered], count // 2
    cut = max(1, len(tours) * half // count)
    return _bisect(search, tours[:cut], half) + _bisect(search, tours[cut:], count - half)
