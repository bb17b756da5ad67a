"""From a `Problem` to the kernel's flat arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cmtw._kernel.instance import Instance, Table
from cmtw.model import Problem
from cmtw.model.travel import EARTH_RADIUS_KM, NOWHERE, ROUNDINGS, Floats
from cmtw.model.values import Span

Ints = NDArray[np.int_]

STORED_NODES = 2200
"""Up to this many nodes, legs between coordinates are stored; beyond, computed on demand."""
NEIGHBOURS = 100
_CHECKED_FOR_SHORTCUTS = 150
_SLACK = 1 + 1e-9  # sums of loads or lengths may pass a limit by their rounding errors


def compile_problem(problem: Problem, objective: str = "duration", trim: bool = False) -> Instance:
    """The kernel's view of a problem. `trim` drops the windows that no vehicle can use."""
    customers, vehicles = problem.customers, problem.vehicles
    places = node_locations(problem)
    times = table_of(problem, "time")
    shortcuts = has_shortcuts(problem)
    windows: list[Sequence[Span]] = [customer.open_times for customer in customers]
    if trim and customers:
        windows = _usable_windows(problem, places, shortcuts)
    windows += [[vehicle.shift] for vehicle in vehicles for _ in ("start", "end")]
    origin = min(vehicle.shift[0] for vehicle in vehicles)
    demand, capacity = _loads(problem)
    pays_distance = any(v.distance_cost or v.max_distance is not None for v in vehicles)
    return Instance(
        time=times,
        distance=table_of(problem, "distance") if pays_distance else None,
        service=[customer.service for customer in customers] + [0, 0] * len(vehicles),
        window_counts=[len(spans) for spans in windows],
        windows=np.array([span for spans in windows for span in spans]) - origin,
        demand=demand,
        prize=[_or_endless(customer.prize) for customer in customers],
        neighbours=_neighbours(problem, places, times),
        counts=[min(_or_endless(vehicle.count), len(customers)) for vehicle in vehicles],
        costs=[
            (v.fixed_cost, v.travel_cost, v.wait_cost * (objective == "duration"), v.distance_cost)
            for v in vehicles
        ],
        limits=[
            (
                _or_endless(vehicle.max_duration),
                _or_endless(vehicle.max_travel) * _SLACK,
                _or_endless(vehicle.max_distance) * _SLACK,
            )
            for vehicle in vehicles
        ],
        capacity=capacity,
        serves=skill_matches(problem),
        origin=origin,
        tolerance=problem.tolerance,
        has_shortcuts=shortcuts,
    )


def node_locations(problem: Problem) -> Ints:
    """The location of each customer, then of each kind of vehicle's start and end."""
    places = [customer.location for customer in problem.customers]
    places += [end for vehicle in problem.vehicles for end in (vehicle.start, vehicle.end)]
    return np.array([NOWHERE if place is None else place for place in places])


def table_of(problem: Problem, quantity: str) -> Table:
    """The "time", "min", "max" or "distance" between every two nodes."""
    places = node_locations(problem)
    if not problem.customers:
        return Table.from_matrix(np.zeros((len(places), len(places))))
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


def skill_matches(problem: Problem) -> NDArray[np.bool_]:
    """For each kind of vehicle and each customer, whether the vehicle has the skills."""
    needs: dict[Sequence[str], int] = {}
    need_of = [needs.setdefault(customer.skills, len(needs)) for customer in problem.customers]
    skills = [set(vehicle.skills) for vehicle in problem.vehicles]
    met = np.array([[has.issuperset(need) for need in needs] for has in skills], dtype=bool)
    return met[:, need_of]


def has_shortcuts(problem: Problem) -> bool:
    """Whether a detour may be quicker or shorter than a direct leg. When in doubt, it may."""
    travel = problem.travel
    if not problem.customers or _comes_from_points(problem, "time"):
        return travel.round != "none"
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


def _loads(problem: Problem) -> tuple[Floats, Floats]:
    """Demands by node and capacities by kind. A limit on stops is one more dimension."""
    vehicles = problem.vehicles
    demand = [problem.demand_of(customer) for customer in problem.customers]
    capacity = [problem.capacity_of(vehicle) for vehicle in vehicles]
    if any(vehicle.max_stops is not None for vehicle in vehicles):
        demand = [(*load, 1) for load in demand]
        capacity = [(*problem.capacity_of(v), _or_endless(v.max_stops)) for v in vehicles]
    demand += [(0,) * len(capacity[0])] * (2 * len(vehicles))
    limits = np.array(capacity, dtype=float)
    return np.array(demand, dtype=float), np.minimum(limits * _SLACK, limits + 1e-3)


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
            for opening, closing in customer.open_times
            if first - slack <= closing and opening + customer.service <= last + slack
        ]
        or customer.open_times
        for customer, first, last in zip(
            problem.customers, earliest.tolist(), latest.tolist(), strict=True
        )
    ]


def _neighbours(problem: Problem, places: Ints, times: Table) -> Ints:
    """For each customer the nearest others, nearest first."""
    count = len(problem.customers)
    kept = min(NEIGHBOURS, count - 1)
    if kept <= 0:
        return np.zeros((count, 0), dtype=int)
    if len(places) <= STORED_NODES or not _comes_from_points(problem, "time"):
        return times.nearest(count, kept)

    from scipy.spatial import KDTree

    points = problem.legs.points[places[:count]]
    nearest = KDTree(points).query(points, kept + 1)[1]
    # Among customers that share a spot, one need not be its own nearest.
    itself = nearest == np.arange(count)[:, None]
    itself[~itself.any(axis=1), -1] = True
    return nearest[~itself].reshape(count, kept)
