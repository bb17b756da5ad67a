import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cmtw.model.distributions import FAMILIES, strays
from cmtw.model.scenarios import Scenarios

CHANCES = (np.arange(4000) + 0.5) / 4000


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("position", [0, 0.02, 0.2, 1 / 3, 0.5, 0.6, 0.9, 1])
def test_a_fit_has_the_mean_and_keeps_to_the_range(family, position):
    shares = position + strays(family, position, CHANCES)
    assert shares.mean() == approx(position, abs=1e-3)
    assert np.mean(abs(shares - 0.5) > 0.5 + 1e-9) <= (0.021 if family == "gamma" else 0)
    assert (shares.std() > 0) == (0 < position < 1)


def test_a_triangle_is_recovered_from_its_three_numbers():
    assert 5 / 12 + strays("triangular", 5 / 12, CHANCES) == approx(stats.triang(0.25).ppf(CHANCES))


@pytest.mark.parametrize("shape", [1, 2.5, 20])
def test_a_gamma_is_recovered_from_its_mean_and_its_outer_percentiles(shape):
    least, greatest = stats.gamma(shape).ppf([0.01, 0.99])
    found = shape + (greatest - least) * strays(
        "gamma", (shape - least) / (greatest - least), CHANCES
    )
    assert found == approx(stats.gamma(shape).ppf(CHANCES), rel=1e-3, abs=1e-3)


def test_the_mixture_leaves_a_gap_above_the_mode():
    shares = 0.5 + strays("mixture", 0.5, CHANCES)
    assert (shares[:2000].max(), shares[2000:].min()) == approx((0.5, 0.625), abs=0.01)


def test_scenarios_have_each_mean_exactly_and_independent_streams():
    days = Scenarios("gamma", 1000, 3, seed=4)
    one, other = days.strays(0, 5, 7.3, 20), days.strays(days.service_stream(0), 5, 7.3, 20)
    assert one.mean() == approx(0, abs=1e-12)
    assert sorted(one) == sorted(other)
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1
