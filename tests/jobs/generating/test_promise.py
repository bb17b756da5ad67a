import numpy as np
import pytest
from pytest import approx

import cmtw

SOURCE = cmtw.generate("uniform", customers=40, routes="long")
PLAIN = SOURCE.legs.time(np.arange(31)[:, None], np.arange(31))
IS_LEG = PLAIN > 0


def legs(kind, **options):
    travel = cmtw.generate(kind, customers=30, source=SOURCE, **options).travel
    return travel.min[IS_LEG], travel.time[IS_LEG], travel.max[IS_LEG]


def test_the_day_is_nine_hours_and_services_shrink_with_it():
    problem = cmtw.generate("T1", customers=30, source=SOURCE)
    assert {(c.windows, c.service) for c in problem.customers} == {(((0, 540),), 10 * 540 / 1440)}
    assert [c.demand for c in problem.customers] == [c.demand for c in SOURCE.customers[:30]]
    assert problem.vehicles[0].shift == (0, 540)


@pytest.mark.parametrize(("kind", "position"), [("T1", 1 / 2), ("T2", 5 / 12), ("T3", 1 / 3)])
def test_triangular_sets_differ_only_in_their_means(kind, position):
    least, mean, greatest = legs(kind)
    assert (mean - least) / (greatest - least) == approx(position)
    assert abs(least / PLAIN[IS_LEG] - 1).max() == approx(0.2, abs=0.01)
    assert abs(greatest / PLAIN[IS_LEG] - 1.875).max() == approx(0.625, abs=0.01)
    assert (greatest == legs("T1")[2]).all()


@pytest.mark.parametrize("kind", ["G1", "G2", "G3"])
def test_gamma_sets_start_at_the_distance_and_have_the_published_range(kind):
    least, mean, greatest = legs(kind)
    assert least == approx(PLAIN[IS_LEG])
    assert 15.7 < np.mean(greatest - least) < 17.7
    assert (mean < (least + greatest) / 2).all()


def test_a_primed_set_calms_half_of_the_legs():
    least, mean, greatest = legs("G1", primed=True)
    assert (mean == legs("G1")[1]).all()
    assert np.mean(np.isclose(greatest - least, 2)) == approx(0.5, abs=0.06)


def test_a_source_must_have_enough_customers():
    with pytest.raises(cmtw.InputError, match="the source has only 40"):
        cmtw.generate("T1", customers=41, source=SOURCE)
