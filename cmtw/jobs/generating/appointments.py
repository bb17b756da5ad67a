"""Problems for `appoint`, by the recipe in section 4.1 of Metz and others."""

from dataclasses import dataclass

import numpy as np

from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle, values

HOUR = 60
DAY = 24 * HOUR
WORKING_TIME = 11 * HOUR
MOST_DAYS = 366


@dataclass(frozen=True)
class _Region:
    """Sized like one of the paper's three delivery areas, whose depots lie outside them."""

    depot_km: float
    spread_km: float
    km_per_hour: float
    rush_hour: float


_REGIONS = {
    "rural": _Region(depot_km=18, spread_km=4.2, km_per_hour=48, rush_hour=1.2),
    "suburban": _Region(depot_km=13, spread_km=1.1, km_per_hour=38, rush_hour=1.7),
    "urban": _Region(depot_km=6.5, spread_km=0.5, km_per_hour=27, rush_hour=2.0),
}


def appointments(
    customers: int,
    rng: np.random.Generator,
    *,
    days: int = 5,
    windows: int | None = None,
    region: str = "rural",
    vehicles: int = 1,
) -> Problem:
    """Customers who are at home for one to three hours on some days, with delays for `appoint`.

    Each has a window on `windows` of the `days`, by default on all. There are `vehicles` a day.
    """
    days = values.whole(days, "days", least=1)
    values.number(days, "days", most=MOST_DAYS)
    windows = days if windows is None else values.whole(windows, "windows", least=1)
    if windows > days:
        raise InputError(f"windows is {windows}, but there is at most one on each of {days} days")
    vehicles = values.whole(vehicles, "vehicles", least=1)
    area = _REGIONS[values.choice(region, "region", _REGIONS)]
    homes = rng.normal(0, area.spread_km, (customers, 2)).round(2).tolist()
    return Problem(
        customers=[_customer(f"C{at + 1}", days, windows, rng) for at in range(customers)],
        vehicles=[
            Vehicle(
                f"day-{day + 1}",
                count=vehicles,
                shift=(day * DAY, (day + 1) * DAY),
                max_duration=WORKING_TIME,
            )
            for day in range(days)
        ],
        travel=Travel(speed=area.km_per_hour / HOUR, max=area.rush_hour),
        locations=[Location(area.depot_km, 0), *(Location(x, y) for x, y in homes)],
    )


def _customer(id: str, days: int, windows: int, rng: np.random.Generator) -> Customer:
    at_home = np.sort(rng.choice(days, windows, replace=False))
    opens = at_home * DAY + rng.integers(8, 16, windows, endpoint=True) * HOUR
    closes = opens + rng.integers(1, 3, windows, endpoint=True) * HOUR
    service, delay = rng.integers(1, (5, 10), endpoint=True).tolist()
    return Customer(
        id,
        windows=np.column_stack([opens, closes]).tolist(),
        service=service,
        service_max=service + delay,
    )


KINDS = {"appointments": appointments}
