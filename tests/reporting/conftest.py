import pytest

import cmtw
from cmtw import Customer, Vehicle


@pytest.fixture
def problem():
    """Two days, a customer that is left out, and names that look like markup and formulas."""
    return cmtw.Problem(
        [
            Customer("<b>=1+1</b>", [(540, 600), (1980, 2040)], 10, 2, extra={"phone": "=A1"}),
            Customer("=SUM(1;2)", [(600, 660)], 15, 1, extra={"_private": "hidden"}),
            Customer("Zoë $^$ </script>", [(2040, 2100)], 5, 1),
            Customer("late", [(0, 1)]),
        ],
        [
            Vehicle("Mon", capacity=9, shift=(480, 1020)),
            Vehicle("<i>Tue/", capacity=9, shift=(1920, 2460)),
        ],
        cmtw.Travel(time=[[0 if i == j else 20 for j in range(5)] for i in range(5)]),
        [{"lat": 52 + at % 3 / 10, "lon": 5 + at / 10} for at in range(5)],
        name="</title><u>week",
        extra={"_weekdays": True},
    )


@pytest.fixture
def plan(problem):
    ids = [customer.id for customer in problem.customers]
    routes = [cmtw.Route("Mon", ids[:2], departure=520), cmtw.Route("<i>Tue/", ids[2:3])]
    left_out = [cmtw.Unassigned("late", "windows", "it closes too early")]
    return cmtw.check(problem, cmtw.Plan(routes, left_out))
