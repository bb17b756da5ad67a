"""Rounds of a cash carrier, shaped like the case study of Hoogeboom and Dullaert (2019)."""

import numpy as np

from cmtw.jobs.generating import layouts
from cmtw.model import Customer, Problem, Travel, Vehicle, values

_BANK_SHARE = 0.3
_BANK_HOURS, _WORKING_HOURS = (9 * 60, 17 * 60), (7 * 60, 19 * 60)


def cash(customers: int, rng: np.random.Generator, *, days: int = 1) -> Problem:
    """Banks and cash machines for `diversify`; with `days`, each is due on only some of them."""
    count = int(values.number(values.whole(days, "days", least=1), "days", most=1000))
    points = layouts.mixed(customers, rng)
    stops = []
    for number in range(1, customers + 1):
        is_bank = rng.random() < _BANK_SHARE
        due = rng.choice(count, rng.integers(1, count + 1), replace=False) + 1
        stops.append(
            Customer(
                f"{'bank' if is_bank else 'machine'}-{number}",
                windows=[_BANK_HOURS if is_bank else _WORKING_HOURS],
                service=15 if is_bank else 10,
                extra={"visit_days": sorted(due.tolist())} if count > 1 else {},
            )
        )
    truck = Vehicle("truck", None, shift=_WORKING_HOURS, max_duration=8 * 60, fixed_cost=400)
    return Problem(stops, [truck], Travel(speed=1.5), layouts.locations(points), objective="travel")


KINDS = {"cash": cash}
