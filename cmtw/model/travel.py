"""Places, and the time and distance between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from cmtw.model import values
from cmtw.model.choices import Rounding
from cmtw.model.errors import InputError
from cmtw.model.matrices import Floats as Floats, checked_matrix
from cmtw.model.traffic import Traffic

EARTH_RADIUS_KM = 6371.0088
DEFAULT_KM_PER_HOUR = 40.0
ROUNDINGS = get_args(Rounding)
NOWHERE = -1
"""The location of a route's open end. Every leg from or to it is 0."""


@dataclass(frozen=True)
class Location:
    """A point in the plane (`x`, `y`) or on the globe (`lat`, `lon`, in degrees)."""

    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None

    def __post_init__(self) -> None:
        given = [key for key in ("x", "y", "lat", "lon") if getattr(self, key) is not None]
        if given not in (["x", "y"], ["lat", "lon"]):
            found = " and ".join(given) or "none of them"
            raise InputError(f"a location needs x and y, or lat and lon, but has {found}")
        for key in given:
            most = {"lat": 90.0, "lon": 180.0}.get(key, math.inf)
            checked = values.number(getattr(self, key), key, least=-most, most=most)
            values.settle(self, **{key: checked})


@dataclass(frozen=True, eq=False)
class Travel:
    """How long each leg takes.

    Matrices are square, with a row for each origin; None or infinity forbids a leg. `min` and
    `max` bound each time, as matrices or as factors of it. Without `time`, a leg takes its
    distance ÷ `speed`: km/h and minutes on the globe, otherwise distance per unit of time.
    `round` applies to distances that are computed from locations. `samples` is a list of
    matrices of observed times, for the stochastic model of `promise`. `tolls` is a matrix of
    what each leg costs on top. Under `traffic`, a leg's time depends on when it is driven.
    """

    time: Any = None
    min: Any = None
    max: Any = None
    distance: Any = None
    speed: float | None = None
    round: Rounding = "none"
    samples: Any = None
    tolls: Any = None
    traffic: Traffic | None = None

    def __post_init__(self) -> None:
        if self.traffic is not None:
            values.instance(self.traffic, "travel.traffic", Traffic)
            if self.time is None and self.traffic.times is not None:
                values.settle(self, time=self.traffic.times.min(axis=0))
        for key in ("time", "distance", "tolls"):
            if getattr(self, key) is not None:
                values.settle(self, **{key: checked_matrix(getattr(self, key), f"travel.{key}")})
        if self.tolls is not None and np.isinf(self.tolls).any():
            raise InputError("travel.tolls must all be numbers; forbid a leg in travel.time")
        for key, least, most in (("min", 0.0, 1.0), ("max", 1.0, math.inf)):
            bound = getattr(self, key)
            if values.is_list(bound):
                values.settle(self, **{key: checked_matrix(bound, f"travel.{key}")})
            elif bound is not None:
                place = f"travel.{key}, as a factor,"
                values.settle(self, **{key: values.number(bound, place, least=least, most=most)})
        if self.samples is not None:
            values.settle(self, samples=_samples(self.samples))
        if self.speed is not None:
            values.settle(self, speed=values.positive(self.speed, "travel.speed"))
        values.choice(self.round, "travel.round", ROUNDINGS)

    @property
    def has_matrices(self) -> bool:
        return any(isinstance(getattr(self, field.name), np.ndarray) for field in fields(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Travel) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
        )

    def __hash__(self) -> int:
        return hash((np.shape(self.time), self.speed, self.round))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the matrices are read-only again.
        return Travel, tuple(getattr(self, field.name) for field in fields(self))


def _samples(value: Any) -> Floats:
    given = enumerate(values.items(value, "travel.samples"))
    matrices = [checked_matrix(matrix, f"travel.samples[{at}]") for at, matrix in given]
    if len({len(matrix) for matrix in matrices}) != 1:
        raise InputError("travel.samples must be one or more matrices of the same size")
    stack = np.array(matrices)
    stack.flags.writeable = False
    return stack


class Legs:
    """Times and distances between locations, computed only for the pairs that are asked for.

    Each method takes indices of origins and of destinations, which broadcast as in NumPy.
    """

    def __init__(self, travel: Travel, locations: tuple[Location, ...]) -> None:
        self.travel = travel
        self.locations = locations
        self.on_globe = bool(self.locations) and self.locations[0].lat is not None
        self.has_distances = bool(self.locations) or travel.distance is not None
        self.size = self._common_size()
        self._check_bounds()

    @property
    def speed(self) -> float:
        """Distance per unit of time."""
        if self.on_globe:
            return (self.travel.speed or DEFAULT_KM_PER_HOUR) / 60
        return self.travel.speed or 1.0

    def faster(self, factor: float) -> "Legs":
        """The same legs with all their times divided by a factor."""
        travel = self.travel
        changes: dict[str, Any] = {
            key: matrix / factor
            for key in ("time", "min", "max", "samples")
            if isinstance(matrix := getattr(travel, key), np.ndarray)
        }
        if travel.traffic and travel.traffic.times is not None:
            changes["traffic"] = replace(travel.traffic, times=travel.traffic.times / factor)
        if travel.time is None:
            changes["speed"] = factor * self.speed * (60 if self.on_globe else 1)
            if changes.keys() & {"min", "max"}:  # Bounds that equal a time must go on doing so.
                everywhere = np.arange(self.size)
                changes["time"] = self.time(everywhere[:, None], everywhere) / factor
        return Legs(replace(travel, **changes), self.locations)

    @cached_property
    def quickest(self) -> "Legs":
        """The same legs under the same traffic, but with each one's least for its `time`."""
        travel, traffic = self.travel, self.travel.traffic
        if traffic is None or min(traffic.factors or [0]) == 1:
            return self
        if traffic.factors:
            least = min(traffic.factors)
            slower = replace(traffic, factors=[factor / least for factor in traffic.factors])
            return Legs(replace(self.faster(1 / least).travel, traffic=slower), self.locations)
        times = np.where(np.isinf(travel.time), math.inf, traffic.times.min(axis=0))
        if np.array_equal(times, travel.time):
            return self
        scaled: dict[str, Any] = {
            key: np.where(travel.time > 0, times * ratio(matrix, travel.time), times + matrix)
            for key in ("min", "max", "samples")
            if isinstance(matrix := getattr(travel, key), np.ndarray)
        }
        return Legs(replace(travel, time=times, **scaled), self.locations)

    def paces(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """What the whole leg would take in each period, along one more axis."""
        times, traffic = self.time(origins, destinations)[..., None], self.travel.traffic
        if traffic is None or traffic.factors:
            return times * (traffic.factors if traffic else 1.0)  # type: ignore[operator]
        tails, heads = np.asarray(origins, dtype=int), np.asarray(destinations, dtype=int)
        is_fixed = ((tails == NOWHERE) | (heads == NOWHERE))[..., None] | np.isinf(times)
        return np.where(is_fixed, times, traffic.times.transpose(1, 2, 0)[tails, heads])

    def time_at(
        self, origins: ArrayLike, destinations: ArrayLike, time: float, arriving: bool = False
    ) -> Floats:
        """The expected time for a vehicle that leaves then, or that arrives then."""
        if self.travel.traffic is None or abs(time) >= values.LARGEST:
            return self.quickest.time(origins, destinations)
        return self.travel.traffic.driving(self.paces(origins, destinations), time, arriving)

    @cached_property
    def slowdowns(self) -> Sequence[float]:
        """For each period of traffic, how many times as long as usual the legs take in all."""
        traffic = self.travel.traffic
        if traffic is None or traffic.factors:
            return traffic.factors or () if traffic else ()
        is_leg = np.isfinite(self.travel.time) & np.isfinite(traffic.times[0])
        totals = [matrix[is_leg].sum() for matrix in traffic.times]
        return ratio(totals, self.travel.time[is_leg].sum()).tolist()  # type: ignore[no-any-return]

    @cached_property
    def points(self) -> Floats:
        """A row (x, y, z) for each location; on the globe, a unit vector."""
        if not self.on_globe:
            return np.array([(at.x, at.y, 0.0) for at in self.locations]).reshape(-1, 3)
        lat, lon = np.radians(np.array([(at.lat, at.lon) for at in self.locations], float)).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Kilometres on the globe; 0 where the problem knows no distances."""
        if self.travel.distance is not None:
            return _lookup(self.travel.distance, origins, destinations)
        tails, heads = np.asarray(origins, dtype=int), np.asarray(destinations, dtype=int)
        if not self.locations:
            return np.zeros(np.broadcast(tails, heads).shape)
        axes = self.points.T[: 3 if self.on_globe else 2]
        length = np.sqrt(sum((axis[tails] - axis[heads]) ** 2 for axis in axes))
        if self.on_globe:
            length = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(length / 2, 1))
        if self.travel.round == "trunc1":
            length = np.floor(length * 10 + 1e-9) / 10
        elif self.travel.round == "nearest":
            length = np.floor(length + 0.5)
        return np.where((tails == NOWHERE) | (heads == NOWHERE), 0.0, length)

    def time(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """The expected time; infinite on a forbidden leg."""
        if self.travel.time is None:
            return self.distance(origins, destinations) / self.speed
        times = _lookup(self.travel.time, origins, destinations)
        if self.travel.traffic and self.travel.traffic.times is not None:
            first = _lookup(self.travel.traffic.times[0], origins, destinations)
            times = np.where(np.isinf(first), math.inf, times)
        if self.travel.distance is None:
            return times
        return np.where(np.isinf(self.distance(origins, destinations)), math.inf, times)

    def tolls(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        if self.travel.tolls is None:
            return np.zeros(np.broadcast(origins, destinations).shape)
        return _lookup(self.travel.tolls, origins, destinations)

    @cached_property
    def without_tolls(self) -> Travel:
        return self.travel if self.travel.tolls is None else replace(self.travel, tolls=None)

    def min(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        return self._bound(self.travel.min, origins, destinations)

    def max(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        return self._bound(self.travel.max, origins, destinations)

    def _bound(self, bound: Any, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        times = self.time(origins, destinations)
        allowed = np.isfinite(times)
        if isinstance(bound, np.ndarray):
            return np.where(allowed, _lookup(bound, origins, destinations), math.inf)
        factor = 1.0 if bound is None else bound
        return np.where(allowed, np.where(allowed, times, 0.0) * factor, math.inf)

    def _common_size(self) -> int:
        travel = self.travel
        if travel.time is None and not self.has_distances:
            raise InputError("the problem needs travel.time, or locations to compute it from")
        for at, location in enumerate(self.locations):
            if (location.lat is not None) != self.on_globe:
                raise InputError(f"locations[{at}]: x and y cannot be mixed with lat and lon")
        sizes = {"locations": len(self.locations)} if self.locations else {}
        if travel.traffic and travel.traffic.times is not None:
            sizes[f"travel.traffic: {travel.traffic.name(0)}"] = travel.traffic.times.shape[-1]
        for key in ("time", "distance", "min", "max", "samples", "tolls"):
            if isinstance(getattr(travel, key), np.ndarray):
                sizes[f"travel.{key}"] = getattr(travel, key).shape[-1]
        (first, size), *others = sizes.items()
        for other, other_size in others:
            if other_size != size:
                raise InputError(f"{other} has size {other_size}, but {first} has size {size}")
        return size

    def _check_bounds(self) -> None:
        everywhere = np.arange(self.size)
        for key, word, beyond in (("min", "above", np.greater), ("max", "below", np.less)):
            bound = getattr(self.travel, key)
            if not isinstance(bound, np.ndarray):
                continue
            times = self.time(everywhere[:, None], everywhere)
            wrong = np.argwhere(beyond(bound, times) & np.isfinite(times))
            if len(wrong):
                tail, head = wrong[0]
                raise InputError(
                    f"travel.{key}[{tail}][{head}]: the leg from {tail} to {head} has {key} "
                    f"{bound[tail, head]:.15g}, {word} its expected time {times[tail, head]:.15g}"
                )


def ratio(times: ArrayLike, usual: ArrayLike) -> Floats:
    """Of legs' times to their usual ones; 1 where those are 0 or the legs are forbidden."""
    is_leg = np.isfinite(usual) & np.greater(usual, 0)
    return np.where(is_leg, times, 1.0) / np.where(is_leg, usual, 1.0)


def _lookup(matrix: Floats, origins: ArrayLike, destinations: ArrayLike) -> Floats:
    tails, heads = np.asarray(origins, dtype=int), np.asarray(destinations, dtype=int)
    return np.where((tails == NOWHERE) | (heads == NOWHERE), 0.0, matrix[tails, heads])
