"""Small random problems with every feature of the model.

Times are whole numbers on a short clock, so ties and point windows are common, and an oracle can
try every departure.
"""

import random
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

import cmtw

HORIZON = 120
CASES = Path(__file__).parents[1] / "cases"
LEAST_COSTS = {
    "later-window": 35,
    "untidy-windows": 30,
    "late-departure": 39,
    "forbidden-legs": 26,
    "shortcut": 16,
    "tenths": 0.7,
    "duration-counts-waiting": 1040,
}
"""Of the cases in which `solve` can serve everyone."""


def case(name):
    return cmtw.read(CASES / f"{name}.json")


def random_windows(rng, most=4):
    opens = [rng.randrange(HORIZON) for _ in range(rng.randint(1, most))]
    return [(at, at + rng.choice([0, 0, 2, 5, 10, 20, 40])) for at in opens]


def random_matrix(rng, size, metric, forbidden=0.0):
    if metric:
        points = [(rng.randrange(9), rng.randrange(9)) for _ in range(size)]
        return [[abs(x - a) + abs(y - b) for a, b in points] for x, y in points]
    return [
        [
            0 if i == j else None if rng.random() < forbidden else rng.randrange(20)
            for j in range(size)
        ]
        for i in range(size)
    ]


def random_problem(seed, customers=5, *, plain=False, metric=None):
    """Each feature appears in some seeds. A `plain` problem has only windows and one depot."""
    rng = random.Random(seed)

    def sometimes(share=0.3):
        return not plain and rng.random() < share

    metric = rng.random() < 0.5 if metric is None else metric
    size = customers + 2
    depots = [0, size - 1] if sometimes() else [0]
    dimensions = 0 if plain else rng.choice([0, 1, 1, 2])
    skills, prizes, distances = sometimes(), sometimes(), sometimes()
    return cmtw.Problem(
        customers=[
            cmtw.Customer(
                f"c{index}",
                windows=None if rng.random() < 0.15 else random_windows(rng),
                service=rng.randrange(6),
                demand=[rng.randrange(6) for _ in range(dimensions)] or 0,
                skills=[rng.choice("ab")] if skills and sometimes() else [],
                prize=rng.randrange(60) if prizes and sometimes(0.6) else None,
            )
            for index in range(customers)
        ],
        vehicles=[
            cmtw.Vehicle(
                f"v{kind}",
                count=None if plain else rng.choice([1, 1, 2, None]),
                capacity=[rng.randint(4, 16) for _ in range(dimensions)] or None,
                shift=(rng.randrange(30), rng.randrange(90, HORIZON + 40)),
                start=None if sometimes(0.1) else rng.choice(depots),
                end=None if sometimes(0.15) else rng.choice(depots),
                max_duration=rng.randint(25, 90) if sometimes() else None,
                max_travel=rng.randint(20, 60) if sometimes(0.1) else None,
                max_distance=rng.randint(20, 60) if distances and sometimes() else None,
                max_stops=rng.randint(1, 4) if sometimes(0.1) else None,
                skills=rng.sample("ab", rng.randint(0, 2)),
                fixed_cost=rng.choice([0, 10, 50]),
                travel_cost=rng.choice([0, 2]) if sometimes() else 1,
                wait_cost=rng.choice([0, 0.5, 3]) if sometimes() else 1,
                distance_cost=rng.choice([0, 1.5]) if distances else 0,
            )
            for kind in range(1 if plain else rng.randint(1, 3))
        ],
        travel=cmtw.Travel(
            time=random_matrix(rng, size, metric, 0.15 if sometimes(0.5) else 0),
            distance=random_matrix(rng, size, metric) if distances else None,
        ),
    )


def with_rules(problem, seed):
    """The problem with some of the rules on vehicles, setups and order. Times stay whole."""
    rng = random.Random(seed)
    rules = {rule for rule in "pfostvr" if rng.random() < 0.5}
    size = len(problem.travel.time)
    ids = [vehicle.id for vehicle in problem.vehicles]

    def some(rule, value, otherwise=None):
        return value if rule in rules and rng.random() < 0.6 else otherwise

    def per_type():
        return some("t", {rng.choice([*ids, "crew"]): rng.randrange(12)}, {})

    customers = [
        replace(
            customer,
            location=some("s", rng.randrange(3), customer.location),
            setup=some("s", rng.randrange(12), 0),
            service_per_type=per_type(),
            setup_per_type=per_type() if "s" in rules else {},
            vehicles=some("v", rng.sample(ids, rng.randint(1, len(ids)))),
            rank=some("r", rng.randint(-1, 1), 0),
        )
        for customer in problem.customers
    ]
    vehicles = [
        replace(
            vehicle,
            profile=some("p", "other"),
            speed_factor=some("f", 0.5, 1),
            type=some("t", "crew"),
            regular_duration=rng.randrange(40),
            overtime_cost=some("o", rng.choice([0.5, 2, 10]), 0),
        )
        for vehicle in problem.vehicles
    ]
    metric = rng.random() < 0.5
    other = cmtw.Travel(
        time=random_matrix(rng, size, metric, 0.1),
        distance=None if problem.travel.distance is None else random_matrix(rng, size, metric),
    )
    time, own = other.time, problem.travel

    def strays(*shares):
        drawn = [[rng.choice(shares) for _ in range(size)] for _ in range(size)]
        return time + np.round(np.where(np.isfinite(time), time, 0) * drawn)

    other = replace(
        other,
        min=strays(0, -0.3, -0.6) if hasattr(own.min, "shape") else own.min,
        max=strays(0, 0.5, 1) if hasattr(own.max, "shape") else own.max,
        samples=None if own.samples is None else [strays(-0.5, 0, 0.9) for _ in own.samples],
    )
    return replace(problem, customers=customers, vehicles=vehicles, profiles={"other": other})


def with_trips(problem, seed):
    """The problem with some of pickups, shipments, reloads and releases."""
    rng = random.Random(f"trips {seed}")
    rules = {rule for rule in "psrl" if rng.random() < 0.55} or {"s", "r"}
    size, dimensions = len(problem.travel.time), problem.dimensions

    def load(most=5):
        return [rng.randrange(most) for _ in range(dimensions)]

    customers = [
        replace(
            customer,
            demand=load(7) if "r" in rules else customer.demand,
            windows=None if rng.random() < 0.3 else customer.windows,
            pickup=load() if "p" in rules and rng.random() < 0.6 else 0,
            release=rng.randrange(70) if "l" in rules and rng.random() < 0.4 else 0,
        )
        for customer in problem.customers
    ]
    order = rng.sample(range(len(customers)), len(customers))
    pairs = list(zip(order[::2], order[1::2], strict=False))[: rng.randint(1, 2) * ("s" in rules)]
    for pickup, delivery in pairs:
        customers[delivery] = replace(customers[delivery], prize=customers[pickup].prize)
    vehicles = [replace(v, capacity=[4 + each for each in load(8)]) for v in problem.vehicles]
    for at, vehicle in enumerate(vehicles if "r" in rules else ()):
        is_usual = vehicle.start is not None and rng.random() < 0.6
        vehicles[at] = replace(
            vehicle,
            count=1,
            max_trips=rng.choice([1, 2, 2, 3, None]),
            reload_at=None if is_usual else rng.sample([0, 1, size - 1], rng.randint(1, 2)),
            reload_time=rng.choice([0, 3]),
        )
    shipments = [cmtw.Shipment(customers[a].id, customers[b].id, load()) for a, b in pairs]
    return replace(problem, customers=customers, vehicles=vehicles, shipments=shipments)


def with_breaks(problem, seed):
    """The problem with up to three breaks for most vehicles, with up to three windows each."""
    rng = random.Random(f"breaks {seed}")

    def rest(at, opens, closes):
        starts = [rng.randrange(int(opens), int(closes)) for _ in range(rng.choice([1, 1, 2, 3]))]
        most = [rng.randrange(12) for _ in range(problem.dimensions)]
        return cmtw.Break(
            f"b{at}",
            [(start, start + rng.choice([0, 3, 10, 30])) for start in starts],
            rng.choice([0, 2, 5, 5, 12]),
            most if seed % 4 == 3 and rng.random() < 0.6 else None,
        )

    def resting(vehicle):
        count = rng.choice([1, 1, 2, 3] if vehicle is problem.vehicles[0] else [0, 1, 2])
        while True:
            breaks = [rest(at, *vehicle.shift) for at in range(count)]
            with suppress(cmtw.InputError):
                return replace(vehicle, breaks=breaks)

    return replace(problem, vehicles=list(map(resting, problem.vehicles)))
