"""Crossover and mutation. They ignore windows and loads, which a repair then restores."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence

import numpy as np

from cmtw._kernel.routes import Routes
from cmtw.search.settings import GeneticSettings
from cmtw.search.task import Tour

Stops = tuple[int, ...]


def srex(
    routes: Routes,
    rng: np.random.Generator,
    taker: Sequence[Tour],
    giver: Sequence[Tour],
    settings: GeneticSettings,
) -> list[Tour]:
    """The giver's routes around one spot replace those of the taker that are most like them.

    Customers that are then in neither are left out. This is the selective route exchange (SREX)
    of Nagata and Kobayashi (2010).
    """
    reloads = routes.instance.first_reload
    route_of = {c: at for at, (_, tour) in enumerate(giver) for c in tour if c < reloads}
    spot = list(route_of)[rng.integers(len(route_of))]
    near = dict.fromkeys(
        route_of[c] for c in (spot, *routes.instance.nearest(spot)) if c in route_of
    )
    count = 1 + int(rng.random() * min(len(giver), len(taker)) * settings.donated_share)
    given = [giver[at] for at in list(near)[:count]]
    moved = _customers(given, reloads)
    by_overlap = sorted(taker, key=lambda tour: len(moved.intersection(tour[1])) / len(tour[1]))
    kept = by_overlap[: -len(given)]
    if rng.random() < settings.intact_share:
        kept = _without(kept, moved)
    else:
        given = _without(given, _customers(kept, reloads))
    return _within_fleet(routes, given + kept)


def mutate(
    routes: Routes, rng: np.random.Generator, tours: Sequence[Tour], settings: GeneticSettings
) -> list[Tour]:
    """The same customers, with long segments reversed or swapped where two stops are close."""
    mutated = list(tours)
    places = {c: (at, i) for at, (_, tour) in enumerate(tours) for i, c in enumerate(tour)}
    served = [node for node in places if node < routes.instance.first_reload]
    for _ in range(settings.mutation_tries):
        customer = served[rng.integers(len(served))]
        near = [c for c in routes.instance.nearest(customer)[: settings.neighbours] if c in places]
        if not near:
            continue
        (one, i), (other, j) = places[customer], places[near[rng.integers(len(near))]]
        if one == other:
            changed = _rearrange(rng, tours[one][1], min(i, j) + 1, max(i, j) + 1, settings)
        else:
            changed = _cross(rng, tours[one][1], i + 1, tours[other][1], j, settings)
        for at, stops in zip((one, other), changed, strict=False):
            mutated[at] = tours[at][0], stops
        if changed:
            break
    return [tour for tour in mutated if tour[1]]


def _rearrange(
    rng: np.random.Generator, stops: Stops, begin: int, end: int, settings: GeneticSettings
) -> list[Stops]:
    if end - begin < max(2, settings.shortest_segment):
        return []
    piece, cut = stops[begin:end], rng.integers(1, end - begin)
    piece = piece[::-1] if rng.random() < settings.reversal_share else piece[cut:] + piece[:cut]
    return [stops[:begin] + piece + stops[end:]]


def _cross(
    rng: np.random.Generator, one: Stops, i: int, other: Stops, j: int, settings: GeneticSettings
) -> list[Stops]:
    draw = rng.random()
    if draw < settings.route_reversal_share:
        return [one[::-1]]
    if draw < settings.route_reversal_share + settings.tail_swap_share:
        crossed = [one[:i] + other[j:], other[:j] + one[i:]]
    else:
        crossed = [one[:i] + other[: j + 1][::-1], one[i:][::-1] + other[j + 1 :]]
    growth = min(abs(len(crossed[0]) - len(stops)) for stops in (one, other))
    return crossed if growth <= settings.most_growth else []


def _customers(tours: Iterable[Tour], first_reload: int) -> set[int]:
    return {node for _, tour in tours for node in tour if node < first_reload}


def _without(tours: Iterable[Tour], customers: Container[int]) -> list[Tour]:
    return [(kind, tuple(c for c in tour if c not in customers)) for kind, tour in tours]


def _within_fleet(routes: Routes, tours: Iterable[Tour]) -> list[Tour]:
    """The first tours of each kind for which there are vehicles."""
    free = Counter(kind for kind, _ in routes.tours())
    free.update({kind: routes.spare(kind) for kind in range(routes.instance.kinds)})
    manned = []
    for kind, tour in tours:
        if tour and free[kind]:
            free[kind] -= 1
            manned.append((kind, tour))
    return manned
