import pytest

import cmtw


def test_the_recipe_is_followed():
    problem = cmtw.generate("appointments", customers=200, days=10, windows=4, vehicles=2)
    windows = [window for customer in problem.customers for window in customer.windows]
    assert {opens % 1440 / 60 for opens, _ in windows} == set(range(8, 17))
    assert {closes - opens for opens, closes in windows} == {60, 120, 180}
    assert all(len({opens // 1440 for opens, _ in c.windows}) == 4 for c in problem.customers)
    assert {c.service for c in problem.customers} == set(range(1, 6))
    assert {c.service_max - c.service for c in problem.customers} == set(range(1, 11))
    assert [(v.count, v.max_duration) for v in problem.vehicles] == [(2, 660)] * 10
    assert problem.travel.max > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"windows": 6}, "at most one on each of 5 days"), ({"region": "rurl"}, "'rural'")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.generate("appointments", **options)
