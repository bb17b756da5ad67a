import pytest

import cmtw


@pytest.mark.parametrize("routes", ["short", "long"])
@pytest.mark.parametrize("kind", ["uniform", "clustered", "mixed"])
def test_every_customer_can_be_served_in_its_last_window(kind, routes):
    problem = cmtw.generate(kind, customers=60, seed=3, routes=routes, windows=4)
    assert {len(customer.open_times) for customer in problem.customers} == {1, 2, 3, 4}
    alone = [
        cmtw.Route("van", [c.id], c.open_times[-1][1] - float(problem.legs.time(0, c.location)))
        for c in problem.customers
    ]
    assert cmtw.check(problem, cmtw.Plan(alone)).violations == ()


def test_the_seed_decides_the_problem():
    first, again, other = (cmtw.generate("mixed", customers=9, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.customers != other.customers


@pytest.mark.parametrize("customers", [0, 1])
def test_tiny_problems(customers):
    assert len(cmtw.generate("mixed", customers=customers).customers) == customers


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("unifrom", {}, "did you mean 'uniform'"),
        ("uniform", {"customers": -1}, "customers must be at least 0"),
        ("uniform", {"customers": 10**9}, "customers must be at most"),
        ("uniform", {"route": "long"}, "no option 'route'.*did you mean 'routes'"),
        ("uniform", {"windows": 0}, "windows must be at least 1"),
    ],
)
def test_bad_requests_are_refused(kind, options, message):
    with pytest.raises(cmtw.InputError, match=message):
        cmtw.generate(kind, **options)
