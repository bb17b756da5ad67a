"""A VROOM request as a problem with the same feasible plans, ranked the same way."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.io.files import at
from cmtw.io.matrices import routed
from cmtw.io.notes import listed
from cmtw.io.options import Options
from cmtw.io.vroom.request import Driver, Job, Note, Place, Request, checked, on_globe
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle
from cmtw.model.travel import Floats, Legs

META = "_vroom"

_HOUR = 3600


def read_request(data: Mapping[str, Any], name: str, options: Options) -> Problem:
    request = checked(data, options.note)
    if request.matrices:
        matrices = _given_matrices(request, options.note)
    else:
        request, matrices = _estimated_matrices(request, options)
    # VROOM keeps two decimals of the inverse.
    slowness = math.floor(100 / request.drivers[0].speed_factor + 0.5)
    matrices["durations"] = matrices["durations"] * slowness / 100
    shared = _sharing_a_place(request)
    problem = (
        _Translation(request, matrices, {job.id for job in shared if _is_roomy(job)}).problem()
        or _Translation(request, matrices, set()).problem()
        or _Translation(request, matrices, set(), constant_task_cost=True).problem()
    )
    if problem is None:
        raise InputError(
            "costs: cmtw does not model this mix of a costs matrix, per_km, per_task_hour and "
            "max_distance; beside per_hour, the vehicles' rates must be in one proportion"
        )
    if shared:
        options.note(
            "jobs that share a location have setup times; these are planned with some slack, "
            "and reported exactly"
        )
    names = _names(request.drivers)
    if repeats := [repr(name) for name in names if not name.isdecimal()]:
        options.note(
            f"vehicles that repeat an id are called {listed(repeats)}; a VROOM answer has the "
            "request's ids"
        )
    return _with_priorities(replace(problem, name=name), request)


def _names(drivers: list[Driver]) -> list[str]:
    """VROOM lets vehicles share an id, but a problem needs a name for each: "7", "7 (2)"."""
    seen: Counter[int] = Counter()
    names = []
    for driver in drivers:
        seen[driver.id] += 1
        names.append(f"{driver.id} ({seen[driver.id]})" if seen[driver.id] > 1 else str(driver.id))
    return names


def _places(request: Request) -> list[tuple[str, Place]]:
    places = [(f"job {job.id}: location", job.place) for job in request.jobs]
    for driver in request.drivers:
        ends = (("start", driver.start), ("end", driver.end))
        places += [(f"vehicle {driver.id}: {key}", place) for key, place in ends if place]
    return places


def _given_matrices(request: Request, note: Note) -> dict[str, Floats]:
    prefix = f"matrices.{request.drivers[0].profile}"
    matrices = {
        key: routed(rows, f"{prefix}.{key}", note) for key, rows in request.matrices.items()
    }
    size = len(matrices["durations"])
    for key, matrix in matrices.items():
        if len(matrix) != size:
            raise InputError(f"{prefix}.{key} has size {len(matrix)}, but durations has {size}")
    forbidden = np.any([np.isinf(matrix) for matrix in matrices.values()], axis=0)
    matrices = {key: np.where(forbidden, 0.0, matrix) for key, matrix in matrices.items()}
    matrices["durations"][forbidden] = math.inf
    for where, place in _places(request):
        if place.index is None:
            raise InputError(f"{where}_index is missing, and needed with matrices")
        if place.index >= size:
            raise InputError(f"{where}_index is {place.index}, but the matrix has size {size}")
    for driver in request.drivers:
        with at(f"vehicle {driver.id}"):
            needs_distances = driver.costs["per_km"] or "max_distance" in driver.limits
            if needs_distances and "distances" not in matrices:
                raise InputError(f"per_km and max_distance need {prefix}.distances")
            if "costs" in matrices and (
                driver.costs["per_hour"] != _HOUR or driver.costs["per_km"]
            ):
                raise InputError(f"per_hour and per_km cannot be combined with {prefix}.costs")
    return matrices


def _estimated_matrices(request: Request, options: Options) -> tuple[Request, dict[str, Floats]]:
    if options.speed is None:
        raise InputError(
            "matrices is missing, and cmtw asks no routing engine; add matrices, or give --speed "
            "to estimate travel from the coordinates"
        )
    rows: dict[tuple[float, float], int] = {}
    points: list[Location] = []
    for where, place in _places(request):
        if place.point is None:
            raise InputError(f"{where} is missing, and needed without matrices")
        if rows.setdefault(place.point, len(rows)) == len(points):
            with at(where):
                points.append(on_globe(place.point))
    limits.at_most(limits.MATRIX_SIZE, len(rows), "locations")

    def indexed(place: Any) -> Any:
        return place and Place(rows[place.point], place.point)

    jobs = [replace(job, place=indexed(job.place)) for job in request.jobs]
    drivers = [replace(d, start=indexed(d.start), end=indexed(d.end)) for d in request.drivers]
    legs, everywhere = Legs(Travel(speed=options.speed), tuple(points)), np.arange(len(rows))
    km = legs.distance(everywhere[:, None], everywhere)
    options.note(
        f"travel times are estimates, from great-circle distances at {options.speed:g} km/h"
    )
    matrices = {"durations": np.round(km / legs.speed * 60), "distances": np.round(km * 1000)}
    return replace(request, jobs=jobs, drivers=drivers), matrices


def _sharing_a_place(request: Request) -> list[Job]:
    """The jobs whose setup may be skipped, because the vehicle may be there already."""
    visits = Counter(job.place.index for job in request.jobs)
    visits.update(driver.start.index for driver in request.drivers if driver.start)
    return [job for job in request.jobs if job.setup and visits[job.place.index] > 1]


def _is_roomy(job: Job) -> bool:
    return all(closes - opens >= 2 * job.setup for opens, closes in job.windows or ())


class _Translation:
    """Builds the problem, if its costs fit into one time matrix and one distance matrix.

    A setup is part of the service, or for the jobs in `on_legs` part of each leg that comes from
    another place. Their windows then shrink to where both cases are valid.
    """

    def __init__(
        self,
        request: Request,
        matrices: dict[str, Floats],
        on_legs: set[int],
        constant_task_cost: bool = False,
    ) -> None:
        self.request, self.on_legs = request, on_legs
        self.constant_task_cost = constant_task_cost
        self.matrices = dict(matrices)
        jobs, drivers = request.jobs, request.drivers
        pays_for_tasks = not constant_task_cost and any(d.costs["per_task_hour"] for d in drivers)
        self.own_rows = bool(on_legs) or pays_for_tasks
        self.rows = list(range(len(matrices["durations"])))
        self.time = matrices["durations"]
        if self.own_rows:
            # A row for each end of a route, then for each job. Row -1 is an open start.
            ends = {_index(end) for driver in drivers for end in (driver.start, driver.end)}
            self.rows = sorted(ends) + [_index(job.place) for job in jobs]
            self._spread(len(ends))

    def _spread(self, first_job: int) -> None:
        limits.at_most(limits.MATRIX_SIZE, len(self.rows), "jobs with setup or per_task_hour")
        rows = np.array(self.rows)
        real = (rows >= 0)[:, None] & (rows >= 0)
        for key, matrix in self.matrices.items():
            self.matrices[key] = np.where(real, matrix[np.ix_(rows, rows)], 0.0)
        times = [(j.setup, j.service, j.id in self.on_legs) for j in self.request.jobs]
        setup, service, on_leg = np.array([(0, 0, 0)] * first_job + times, dtype=float).T
        setups = (rows[:, None] != rows) * setup
        self.matrices["tasks"] = setups + service
        self.time = self.matrices["durations"] + setups * on_leg

    def _rates(self, driver: Driver) -> dict[str, float]:
        """What the vehicle pays for each matrix."""
        costs = driver.costs
        rates = {"costs": 1.0} if "costs" in self.matrices else {}
        rates["durations"] = 0.0 if rates else costs["per_hour"] / _HOUR
        rates["distances"] = costs["per_km"] / 1000
        rates["tasks"] = 0.0 if self.constant_task_cost else costs["per_task_hour"] / _HOUR
        return rates

    def _blend(self) -> dict[str, float] | None:
        """The mix of matrices that every vehicle pays a multiple of, beside the time itself."""
        drivers = self.request.drivers
        limited = {key for driver in drivers for key in driver.limits}
        if self.on_legs and "max_travel" in limited:
            return None
        if self.constant_task_cost and len({d.costs["per_task_hour"] for d in drivers}) > 1:
            return None
        blends = [{"distances": 1.0}] if "max_distance" in limited else []
        for driver in drivers:
            rates = self._beside_time(driver)
            if total := sum(rates.values()):
                blends.append({key: rate / total for key, rate in rates.items()})
        if not blends:
            return {"distances": 1.0} if "distances" in self.matrices else {}
        first = blends[0]
        alike = all(
            math.isclose(blend.get(key, 0), first.get(key, 0))
            for blend in blends
            for key in self.matrices
        )
        return first if alike else None

    def _beside_time(self, driver: Driver) -> dict[str, float]:
        rates = self._rates(driver).items()
        return {key: r for key, r in rates if r and (key != "durations" or self.on_legs)}

    def problem(self) -> Problem | None:
        blend = self._blend()
        if blend is None:
            return None
        distance = sum(self.matrices[key] * share for key, share in blend.items())
        meta: dict[str, Any] = {"indexed": bool(self.request.matrices)}
        meta["prices_tasks"] = not self.constant_task_cost
        if "distances" in self.matrices:
            is_ours = blend == {"distances": 1.0}
            meta["distances"] = True if is_ours else self.matrices["distances"].tolist()
        jobs, drivers = self.request.jobs, self.request.drivers
        first_job = len(self.rows) - len(jobs)
        return Problem(
            [self._customer(job, first_job + index) for index, job in enumerate(jobs)],
            list(map(self._vehicle, drivers, _names(drivers))),
            Travel(time=self.time, distance=distance if blend else None),
            self._locations(),
            objective="travel",
            extra=self.request.carried | {"_unit": "second", META: meta},
        )

    def _customer(self, job: Job, own_row: int) -> Customer:
        meta = _where(job.place) | {"setup": job.setup, "priority": job.priority}
        windows, service = job.windows, job.setup + job.service
        if job.id in self.on_legs:
            meta["setup_on_leg"] = True
            service = job.service
            windows = windows and [(opens + job.setup, closes) for opens, closes in windows]
        if any(job.pickup):
            meta["pickup"] = True
        return Customer(
            str(job.id),
            windows,
            service,
            demand=(job.pickup if any(job.pickup) else job.delivery) or 0.0,
            location=own_row if self.own_rows else job.place.index,
            skills=job.skills,
            extra=job.carried | {META: meta},
        )

    def _vehicle(self, driver: Driver, name: str) -> Vehicle:
        meta: dict[str, Any] = {
            key: _where(place)
            for key, place in (("start", driver.start), ("end", driver.end))
            if place
        }
        if name != str(driver.id):
            meta["id"] = driver.id
        if driver.steps:
            meta["steps"] = [str(id) for id in driver.steps]
        meta["time_rate"] = self._rates(driver)["durations"]
        meta["task_rate"] = driver.costs["per_task_hour"] / _HOUR
        has_start = driver.start or self.own_rows
        return Vehicle(
            name,
            capacity=driver.capacity or None,
            shift=driver.shift,
            start=self.rows.index(_index(driver.start)) if has_start else None,
            end=self.rows.index(_index(driver.end)) if driver.end else None,
            skills=driver.skills,
            fixed_cost=driver.costs["fixed"],
            travel_cost=0.0 if self.on_legs else self._rates(driver)["durations"],
            wait_cost=driver.costs["per_hour"] / _HOUR,
            distance_cost=sum(self._beside_time(driver).values()),
            extra=driver.carried | {META: meta},
            **driver.limits,
        )

    def _locations(self) -> list[Location] | None:
        """For the map, if every place in use has coordinates."""
        places = [place for _, place in _places(self.request)]
        points = {place.index: place.point for place in places if place.point}
        if any(place.index not in points for place in places):
            return None
        spare = next(iter(points.values()))
        try:
            return [on_globe(points.get(row, spare)) for row in self.rows]
        except InputError:
            return [Location(*points.get(row, spare)) for row in self.rows]


def _index(place: Place | None) -> int:
    return -1 if place is None or place.index is None else place.index


def _where(place: Place) -> dict[str, Any]:
    point = {"location": list(place.point)} if place.point else {}
    return point | {"location_index": place.index}


def _with_priorities(problem: Problem, request: Request) -> Problem:
    """VROOM ranks plans by the priority served, then by the jobs served, then by cost.

    Prizes do the same when a job is worth more than any plan costs, and a step in priority more
    than all jobs together.
    """
    priorities = [job.priority for job in request.jobs]
    if len(set(priorities)) < 2:
        return problem
    vehicles, travel = problem.vehicles, problem.travel
    dearest = max(v.travel_cost for v in vehicles) * _dearest_arrivals(travel.time)
    if travel.distance is not None:
        dearest += max(v.distance_cost for v in vehicles) * _dearest_arrivals(travel.distance)
    visits = [c.location for c in problem.customers] + [
        v.end for v in vehicles if v.end is not None
    ]
    worth = math.ceil(dearest[visits].sum() + sum(v.fixed_cost for v in vehicles) + 1)
    step = math.gcd(*priorities)
    customers = [
        replace(customer, prize=worth * (1 + priority // step * len(priorities)))
        for customer, priority in zip(problem.customers, priorities, strict=True)
    ]
    return replace(problem, customers=customers)


def _dearest_arrivals(matrix: Floats) -> Any:
    return np.where(np.isfinite(matrix), matrix, 0.0).max(axis=0)
