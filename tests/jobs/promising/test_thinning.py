import numpy as np
import pytest

import cmtw
from cmtw.jobs.promising.thinning import SELECTIONS, thinned
from tests.oracles.promising import checked

PROBLEM = cmtw.generate("T1", customers=15, seed=2)


def kept(selection, tours=()):
    is_kept = np.isfinite(thinned(PROBLEM, tours, 4, selection).travel.time)
    return is_kept & ~np.eye(16, dtype=bool)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_every_customer_keeps_its_share_of_legs_and_the_depot_all(selection):
    is_kept, least = kept(selection), 2 if selection <= 7 else 3
    assert min(is_kept.sum(axis=0).min(), is_kept.sum(axis=1).min()) >= least
    assert is_kept[0, 1:].all() and is_kept[1:, 0].all()
    assert is_kept[1:, 1:].sum() <= (4 if selection <= 7 else 6) * 15


def test_the_selections_differ():
    assert len({kept(selection).tobytes() for selection in SELECTIONS}) == 11


def test_the_eleventh_keeps_the_legs_that_are_short_and_steady_for_their_destination():
    travel, is_kept = PROBLEM.travel, kept(11)
    span = travel.max - travel.min
    measure = travel.time / travel.time.sum(axis=0) + span / span.sum(axis=0) + 9 * np.eye(16)
    for tail in range(1, 16):
        for head in range(1, 16):
            ranks = (measure[tail] < measure[tail, head]), (measure[:, head] < measure[tail, head])
            assert is_kept[tail, head] == (min(map(sum, ranks)) < 3)


def test_the_shortest_plan_stays():
    assert kept(11, [(0, tuple(range(15)))]).diagonal(1).all()


def test_the_search_finds_the_optimum_on_thinned_legs():
    pytest.importorskip("pyscipopt")
    proven = cmtw.promise(PROBLEM, arcs=4, method="exact", iterations=10**6)
    assert (proven.status, proven.bound) == ("feasible", None)
    assert proven.settings["proven_on_kept_arcs"] and proven.settings["arc_selection"] == 11
    found = checked(PROBLEM, cmtw.promise(PROBLEM, arcs=4, iterations=15_000))
    assert found.risk == pytest.approx(checked(PROBLEM, proven).risk)
