"""A VROOM request as a problem with the same feasible plans, ranked the same way.

A vehicle pays for time and for distance. Whatever else VROOM charges it for, a `costs` matrix or
the time of tasks, is blended into the distances of a profile of its own.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.io.notes import listed
from cmtw.io.options import Options
from cmtw.io.roads.travel import KEY, marked, recorded
from cmtw.io.vroom.matrices import Router, matrices_of, on_globe, places
from cmtw.io.vroom.request import META, Note, Request, checked, meta
from cmtw.model import Customer, InputError, Location, Problem, Travel, Vehicle
from cmtw.model.travel import NOWHERE, Floats

Matrices = dict[str, dict[str, Floats]]
"""For each profile its durations, and perhaps distances and costs."""
_ROUGH = "the search prices per_task_hour only roughly, as {}; a VROOM answer has the exact cost"


def read_request(
    data: Mapping[str, Any], name: str, options: Options, router: Router | None = None
) -> Problem:
    request, note = checked(data, options.note), options.note
    matrices = matrices_of(request, options, router)
    if repeats := [repr(v.id) for v in request.vehicles if not v.id.isdecimal()]:
        note(
            f"vehicles that repeat an id are called {listed(repeats)}; a VROOM answer has the "
            "request's ids"
        )
    jobs = [replace(job, location=_row(meta(job))) for job in request.customers]
    request = replace(request, customers=marked(jobs, matrices.flaws, note))
    problem = _with_priorities(_Translation(request, matrices.profiles, note).problem(name))
    if matrices.is_estimated:
        meta(problem)["speed"] = options.speed
    if matrices.sources:
        problem = replace(problem, extra={**problem.extra, KEY: recorded(matrices.sources)})
    return problem


class _Translation:
    """`rows` are the request's rows for the problem's locations. NOWHERE is an open start."""

    def __init__(self, request: Request, matrices: Matrices, note: Note) -> None:
        self.request, self.matrices, self.note = request, matrices, note
        vehicles, jobs = request.vehicles, request.customers
        self.travels: dict[str, Travel] = {}
        self.names: dict[tuple[Any, ...], str] = {}
        self.unblended: dict[str, dict[str, Any]] = {}
        self.has_one_speed = len({vehicle.speed_factor for vehicle in vehicles}) == 1
        task_rates = {meta(vehicle)["task_rate"] for vehicle in vehicles}
        is_limited = any(vehicle.max_distance is not None for vehicle in vehicles)
        self.prices_tasks = any(task_rates) and not (is_limited and len(task_rates) == 1)
        if any(task_rates) and not self.prices_tasks:
            note(_ROUGH.format("there is a max_distance"))
        self.rows = list(range(len(next(iter(matrices.values()))["durations"])))
        self.ends = [[_row(meta(v).get(key, {})) for key in ("start", "end")] for v in vehicles]
        places = self._split_rows() if self.prices_tasks else [_row(meta(job)) for job in jobs]
        self.customers = [
            job if job.location == place else replace(job, location=place)
            for job, place in zip(jobs, places, strict=True)
        ]

    def _split_rows(self) -> list[int]:
        """A task is priced on the leg to it, so each job needs a location of its own.

        Where a setup may be saved, the jobs and starts must go on sharing one.
        """
        jobs = self.request.customers
        shared = {_row(meta(job)) for job in jobs if job.setup or job.setup_per_type}
        found: dict[tuple[int, str], int] = {}

        def location(row: int, owner: str) -> int:
            is_shared = row in shared and owner != "end"
            return found.setdefault((row, "" if is_shared else owner), len(found))

        self.ends = [
            [location(start, "start"), end if end == NOWHERE else location(end, "end")]
            for start, end in self.ends
        ]
        places = [location(_row(meta(job)), job.id) for job in jobs]
        self.rows = [row for row, _ in found]
        limits.at_most(limits.MATRIX_SIZE, len(self.rows), "jobs with per_task_hour")
        return places

    def problem(self, name: str) -> Problem:
        vehicles = list(map(self._vehicle, self.request.vehicles, self.ends))
        travel = self.travels.pop(next(iter(self.travels)))
        known = {"indexed": self.request.is_indexed, "unblended": self.unblended}
        known["distances"] = all("distances" in own for own in self.matrices.values())
        extra = self.request.carried | {"_unit": "second", META: known}
        return Problem(
            self.customers, vehicles, travel, self._locations(), name, "travel", extra, self.travels
        )

    def _vehicle(self, vehicle: Vehicle, ends: list[int]) -> Vehicle:
        """The first way to travel becomes the problem's own, and the others its profiles."""
        matrices = self.matrices[str(vehicle.profile)]
        rates = {"costs": float("costs" in matrices), "distances": vehicle.distance_cost}
        meta(vehicle).update(profile=vehicle.profile, rates=dict(rates))
        rates["tasks"] = meta(vehicle)["task_rate"] * self.prices_tasks
        total = sum(rates.values())
        blend = {key: round(rate / total, 14) for key, rate in rates.items() if rate}
        if blend.keys() - {"distances"}:
            if vehicle.max_distance is not None:
                raise InputError(
                    f"vehicle {vehicle.id}: cmtw does not model max_distance together with a "
                    "costs matrix, or with a per_task_hour that differs among the vehicles"
                )
            if vehicle.profile not in self.unblended:
                kept = {key: m.tolist() for key, m in matrices.items() if key != "durations"}
                self.unblended[str(vehicle.profile)] = kept
        elif "distances" in matrices:
            blend = {"distances": 1.0}
        key = (vehicle.profile, *blend.items(), "tasks" in blend and vehicle.type)
        if key not in self.names:
            self.names[key] = self._name(self._travel(vehicle, blend), str(vehicle.profile))
        start, end = (None if place == NOWHERE else place for place in ends)
        return replace(
            vehicle,
            start=start,
            end=end,
            travel_cost=0.0 if rates["costs"] else vehicle.travel_cost,
            distance_cost=total,
            profile=None if self.names[key] == next(iter(self.travels)) else self.names[key],
            speed_factor=1.0 if self.has_one_speed else vehicle.speed_factor,
        )

    def _name(self, travel: Travel, profile: str) -> str:
        """Equal ways to travel get one name."""
        name = next((name for name, known in self.travels.items() if known == travel), None)
        if name is None:
            name = profile if profile not in self.travels else f"{profile} ({len(self.names) + 1})"
            self.travels[name] = travel
            cells = len(self.travels) * len(self.rows) ** 2
            limits.at_most(limits.MATRIX_SIZE**2, cells, "legs of all profiles and cost rates")
        return name

    def _travel(self, vehicle: Vehicle, blend: dict[str, float]) -> Travel:
        matrices = dict(self.matrices[str(vehicle.profile)])
        if self.prices_tasks:
            rows = np.ix_(self.rows, self.rows)  # NOWHERE picks the padding.
            matrices = {key: np.pad(matrix, (0, 1))[rows] for key, matrix in matrices.items()}
        if "tasks" in blend:
            matrices["tasks"] = self._tasks([job.served_by(vehicle) for job in self.customers])
        time = matrices["durations"]
        if self.has_one_speed:
            time = time * round(100 / vehicle.speed_factor) / 100
        distance = sum(matrices[key] * share for key, share in blend.items()) if blend else None
        return Travel(time, distance=distance)

    def _tasks(self, jobs: list[Customer]) -> Floats:
        """The time of the task that each leg leads to."""
        size, places = len(self.rows), np.array([job.location for job in jobs], dtype=int)
        if len({(job.location, job.setup, job.service) for job in jobs}) > len(set(places)):
            self.note(_ROUGH.format("jobs with a setup share a location"))
        count = np.maximum(np.bincount(places, minlength=size), 1)
        setups = np.bincount(places, [job.setup for job in jobs], size) / count
        services = np.bincount(places, [job.service for job in jobs], size) / count
        return (1 - np.eye(size)) * setups + services

    def _locations(self) -> list[Location] | None:
        """For the map, if every place in use has coordinates."""
        used = [place for _, place in places(self.request)]
        points = {_row(place): place["location"] for place in used if "location" in place}
        if any(_row(place) not in points for place in used):
            return None
        spare = next(iter(points.values()))
        try:
            return [on_globe(*points.get(row, spare)) for row in self.rows]
        except InputError:
            return [Location(*points.get(row, spare)) for row in self.rows]


def _row(place: Mapping[str, Any]) -> int:
    return int(place.get("location_index", NOWHERE))


def _with_priorities(problem: Problem) -> Problem:
    """VROOM ranks plans by the priority served, then by the jobs served, then by cost.

    Prizes do the same when a job is worth more than any plan costs, and a step in priority more
    than all jobs together.
    """
    priorities = [meta(job)["priority"] for job in problem.customers]
    if len(set(priorities)) < 2:
        return problem
    vehicles = problem.vehicles
    travels = [legs.travel for legs in {problem.legs_of(vehicle) for vehicle in vehicles}]
    dearest = max(v.travel_cost for v in vehicles) * _dearest_arrivals([t.time for t in travels])
    if distances := [travel.distance for travel in travels if travel.distance is not None]:
        dearest += max(v.distance_cost for v in vehicles) * _dearest_arrivals(distances)
    ends = [vehicle.end for vehicle in vehicles if vehicle.end is not None]
    visits = [customer.location for customer in problem.customers] + ends
    worth = math.ceil(dearest[visits].sum() + sum(v.fixed_cost for v in vehicles) + 1)
    step = math.gcd(*priorities)
    customers = [
        replace(customer, prize=worth * (1 + priority // step * len(priorities)))
        for customer, priority in zip(problem.customers, priorities, strict=True)
    ]
    return replace(problem, customers=customers)


def _dearest_arrivals(matrices: list[Floats]) -> Any:
    return np.max([m.max(axis=0, where=np.isfinite(m), initial=0) for m in matrices], axis=0)
