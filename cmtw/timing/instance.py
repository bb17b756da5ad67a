"""From a `Problem` to the kernel's flat arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cmtw._kernel.instance import Instance, Table
from cmtw.model import Customer, Problem, Vehicle
from cmtw.model.travel import EARTH_RADIUS_KM, NOWHERE, ROUNDINGS, Floats
from cmtw.model.values import Span
from cmtw.timing.leg_prices import distance_rate, has_leg_prices, leg_prices
from cmtw.timing.variants import Variant, variants_of

Ints = NDArray[np.int_]

STORED_NODES = 2200
"""Up to this many nodes, legs between coordinates are stored; beyond, computed on demand."""
NEIGHBOURS = 100
_CHECKED_FOR_SHORTCUTS = 150
_SLACK = 1 + 1e-9  # sums of loads or lengths may pass a limit by their rounding errors


def compile_problem(
    problem: Problem, objective: str = "duration", trim: bool = False, tolerance: float = 0.0
) -> Instance:
    """The kernel's view of a problem. `trim` drops the windows that no vehicle can use."""
    features, problem = problem.features, problem.with_reload_stops
    customers, vehicles = problem.customers, problem.vehicles
    places = node_locations(problem)
    variants, is_priced = variants_of(problem), has_leg_prices(problem)
    seen = [variant.problem for variant in variants]
    times = table_of(seen[0], "time")
    stops = len(customers) - len(problem.reload_stops)
    shortcuts = is_priced or any(map(_has_shortcuts, seen))
    windows: list[Sequence[Span]] = [customer.start_times for customer in customers]
    if trim and customers and len(seen) == 1:
        windows = _usable_windows(seen[0], places, shortcuts)
    windows += [[vehicle.shift] for vehicle in vehicles for _ in ("start", "end")]
    origin = min(vehicle.shift[0] for vehicle in vehicles)
    demand, capacity = loads_of(problem)
    pays_distance = any(v.distance_cost or v.max_distance is not None for v in vehicles)
    instance = Instance(
        time=times,
        distance=distances_of(problem, variants[0]) if pays_distance or is_priced else None,
        service=np.min([services_of(each) for each in seen], axis=0),
        window_counts=[len(spans) for spans in windows],
        windows=np.array([span for spans in windows for span in spans]) - origin,
        demand=demand,
        prize=[_or_endless(customer.prize) for customer in customers],
        neighbours=_neighbours(seen[0], places, times)[np.arange(len(customers)) % max(stops, 1)],
        counts=[min(_or_endless(vehicle.count), stops) for vehicle in vehicles],
        costs=[
            (
                v.fixed_cost,
                v.travel_cost,
                v.wait_cost * (objective == "duration"),
                distance_rate(problem, v),
            )
            for v in vehicles
        ],
        limits=[
            (
                _or_endless(vehicle.max_duration),
                _or_endless(vehicle.max_travel) * _SLACK,
                math.inf if is_priced else distance_limit(vehicle),
            )
            for vehicle in vehicles
        ],
        capacity=capacity,
        serves=_who_may_serve(problem),
        origin=origin,
        tolerance=tolerance or problem.tolerance,
        has_shortcuts=shortcuts,
    )
    instance.unapplied = ", ".join(key for key in features if key != "vehicles")
    if rates := [c.late_cost for c in customers if c.late_cost and c.windows]:
        dues = [(c.open_times if c.late_cost else c.start_times)[-1][1] for c in customers]
        dues += [vehicle.shift[1] for vehicle in vehicles for _ in ("start", "end")]
        instance.set_dues(np.array(dues) - origin, min(rates))
    if problem.shipments or problem.reload_stops:
        pairs = [
            (problem.customer_index(s.pickup), problem.customer_index(s.delivery))
            for s in problem.shipments
        ]
        delivered, collected = loads_by_node(problem)
        instance.set_requests(pairs, collected - delivered, len(problem.reload_stops))
    return instance


def distances_of(problem: Problem, variant: Variant) -> Table:
    """What the kernel takes for a variant's distances: those, or the prices of its legs."""
    if not has_leg_prices(problem) or not problem.customers:
        return table_of(variant.problem, "distance")
    vehicle = problem.vehicles[variant.kinds[0]]
    return Table.from_matrix(leg_prices(variant.problem, vehicle, node_locations(problem)))


def distance_limit(vehicle: Vehicle) -> float:
    return _or_endless(vehicle.max_distance) * _SLACK


def services_of(problem: Problem) -> list[float]:
    """By node."""
    return [customer.service for customer in problem.customers] + [0.0, 0.0] * len(problem.vehicles)


def node_locations(problem: Problem) -> Ints:
    """The location of each customer, then of each kind of vehicle's start and end."""
    places = [customer.location for customer in problem.customers]
    places += [end for vehicle in problem.vehicles for end in (vehicle.start, vehicle.end)]
    return np.array([NOWHERE if place is None else place for place in places])


def table_of(problem: Problem, quantity: str) -> Table:
    """The "time", "min", "max" or "distance" between every two nodes, of a variant's problem."""
    places = node_locations(problem)
    if not problem.customers:
        return Table.from_matrix(np.zeros((len(places), len(places))))
    table, traffic = _fixed_table(problem, quantity, places), problem.travel.traffic
    if traffic and quantity == "time":
        origin = min(vehicle.shift[0] for vehicle in problem.vehicles)
        first = origin % traffic.repeat if traffic.repeat else origin
        paces = traffic.factors or problem.legs.paces(places[:, None], places)
        table.set_traffic(np.subtract(traffic.starts, first), traffic.repeat or 0.0, paces)
    return table


def _fixed_table(problem: Problem, quantity: str, places: Ints) -> Table:
    legs, travel = problem.legs, problem.travel
    if not _comes_from_points(problem, quantity):
        return Table.from_matrix(getattr(legs, quantity)(places[:, None], places))
    speed = 1.0 if quantity == "distance" else legs.speed
    factor = getattr(travel, quantity) if quantity in ("min", "max") else None
    if factor is not None:
        speed = speed / factor if factor else math.inf
    points = np.column_stack([legs.points[places], places != NOWHERE])
    radius = EARTH_RADIUS_KM if legs.on_globe else 0
    table = Table.from_points(points, radius, ROUNDINGS.index(travel.round), speed)
    if len(places) <= STORED_NODES:
        table.store()
    return table


def _who_may_serve(problem: Problem) -> NDArray[np.bool_]:
    """By kind of vehicle and customer. Customers with the same needs are asked about once."""
    needs: dict[object, tuple[int, Customer]] = {}
    need_of = [
        needs.setdefault((c.skills, c.vehicles), (len(needs), c))[0] for c in problem.customers
    ]
    met = [[v.may_serve(customer) for _, customer in needs.values()] for v in problem.vehicles]
    return np.array(met, dtype=bool)[:, need_of]


def has_shortcuts(problem: Problem) -> bool:
    """Whether a detour may be quicker or shorter than a direct leg. When in doubt, it may."""
    return any(_has_shortcuts(variant.problem) for variant in variants_of(problem))


def _has_shortcuts(problem: Problem) -> bool:
    travel = problem.travel
    if not problem.customers or _comes_from_points(problem, "time"):
        return travel.round != "none"
    if travel.traffic and travel.traffic.times is not None:
        return True
    places = node_locations(problem)
    if len(places) > _CHECKED_FOR_SHORTCUTS:
        return True
    matrices = [
        legs(places[:, None], places) for legs in (problem.legs.time, problem.legs.distance)
    ]
    return any(
        (matrix[:, via, None] + matrix[via] < matrix * (1 - 1e-14)).any()
        for matrix in matrices
        for via in range(len(problem.customers))
    )


def _or_endless(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _comes_from_points(problem: Problem, quantity: str) -> bool:
    travel = problem.travel
    sources = [travel.distance]
    if quantity != "distance":
        sources += [travel.time, getattr(travel, quantity)]
    if quantity == "distance" and not problem.locations:
        return False
    return not any(isinstance(source, np.ndarray) for source in sources)


def loads_by_node(problem: Problem) -> tuple[Floats, Floats]:
    """What is delivered from the depot, and what is collected, by node and dimension."""
    ends = [(0.0,) * problem.dimensions] * (2 * len(problem.vehicles))
    delivered = np.array([*map(problem.demand_of, problem.customers), *ends])
    if problem.features.keys().isdisjoint(("pickup", "shipments")):
        return delivered, np.zeros_like(delivered)
    return delivered, np.array([*map(problem.collected_at, problem.customers), *ends])


def capacities(problem: Problem) -> Floats:
    """Of one trip, by kind and dimension."""
    return loosened(np.array([problem.capacity_of(vehicle) for vehicle in problem.vehicles]))


def loosened(limits: Floats) -> Floats:
    return np.minimum(limits * _SLACK, limits + 1e-3)


def loads_of(problem: Problem) -> tuple[Floats, Floats]:
    """Sums that no route may pass: of its demands, of its pickups, and of its stops."""
    vehicles, demand = problem.vehicles, loads_by_node(problem)[0]
    capacity = capacities(problem)
    for kind, vehicle in enumerate(vehicles):
        capacity[kind] *= min(_or_endless(vehicle.max_trips), max(len(problem.customers), 1))
    columns = [(demand, capacity)]
    if "pickup" in problem.features:
        pickups = np.zeros_like(demand)
        pickups[: len(problem.customers)] = list(map(problem.pickup_of, problem.customers))
        columns.append((pickups, capacity))
    if any(vehicle.max_stops is not None for vehicle in vehicles):
        is_stop = np.arange(len(demand)) < len(problem.customers) - len(problem.reload_stops)
        most = np.array([[_or_endless(vehicle.max_stops)] for vehicle in vehicles], dtype=float)
        columns.append((is_stop[:, None].astype(float), loosened(most)))
    return np.hstack([each for each, _ in columns]), np.hstack([most for _, most in columns])


def _usable_windows(problem: Problem, places: Ints, shortcuts: bool) -> list[Sequence[Span]]:
    count = len(problem.customers)
    stops, starts, ends = places[:count, None], places[count::2], places[count + 1 :: 2]
    opens, closes = np.array([vehicle.shift for vehicle in problem.vehicles]).T
    earliest, latest = np.full(count, opens.min()), np.full(count, closes.max())
    if not shortcuts:
        earliest = (opens + problem.legs.time(starts, stops)).min(axis=1)
        latest = (closes - np.minimum(problem.legs.time(stops, ends), 1e30)).max(axis=1)
    slack = 2 * problem.tolerance
    return [
        [
            (opening, closing)
            for opening, closing in customer.start_times
            if first - slack <= closing and opening + customer.service <= last + slack
        ]
        or customer.start_times
        for customer, first, last in zip(
            problem.customers, earliest.tolist(), latest.tolist(), strict=True
        )
    ]


def _neighbours(problem: Problem, places: Ints, times: Table) -> Ints:
    """For each customer the nearest others, nearest first."""
    count = len(problem.customers) - len(problem.reload_stops)
    kept = min(NEIGHBOURS, count - 1)
    if kept <= 0:
        return np.zeros((1, 0), dtype=int)
    if len(places) <= STORED_NODES or not _comes_from_points(problem, "time"):
        return times.nearest(count, kept)

    from scipy.spatial import KDTree

    points = problem.legs.points[places[:count]]
    nearest = KDTree(points).query(points, kept + 1)[1]
    # Among customers that share a spot, one need not be its own nearest.
    itself = nearest == np.arange(count)[:, None]
    itself[~itself.any(axis=1), -1] = True
    return nearest[~itself].reshape(count, kept)
