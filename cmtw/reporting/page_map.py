"""The page's map: locations and routes in its own units, with north up."""

import math

import numpy as np

from cmtw.io.roads.geometry import CREDIT
from cmtw.model.travel import Floats
from cmtw.reporting import chart
from cmtw.reporting.tiles import Tiles
from cmtw.reporting.view import Trip, View, depots
from cmtw.reporting.ways import estimated_speed

_SIZE = 1000
_LEAST_KM = 0.2


class Map:
    def __init__(self, view: View, tiles: Tiles | None) -> None:
        problem = view.problem
        self.tiles = tiles
        self.depots = depots(problem) if problem.customers else []
        self.is_sketch = not problem.locations
        ways = chart.roads(problem, view.trips)
        self.on_roads = any(ways)
        self.has_straight_lines = not (ways and all(ways))
        self.credit = CREDIT if tiles or "_roads" in problem.extra else ""
        self.estimates = _estimates(view)
        used = self.depots + [customer.location or 0 for customer in problem.customers]
        self._points = chart.positions(problem) if used else np.zeros((1, 2))
        self._lines = {
            id(trip): chart.lines(self._points, trip, way)
            for trip, way in zip(view.trips, ways, strict=True)
        }
        shown = np.vstack(
            [_framed(view, self._points, used), *(w for w, *_ in self._lines.values())]
        )
        low, high = shown.min(axis=0), shown.max(axis=0)
        on_globe = bool(used) and problem.legs.on_globe
        scale = 0.9 * _SIZE / (max((high - low).max(), _LEAST_KM * on_globe) or 1.0)
        self._middle, self._scale = (low + high) / 2, scale
        self.km_per_unit = 1 / scale if on_globe else 0
        width, height = np.maximum((high - low) * scale, 1) + 0.1 * _SIZE
        self.view_box = f"{-width / 2:.0f} {-height / 2:.0f} {width:.0f} {height:.0f}"
        self.world = self._world(chart.Mercator(problem)) if tiles else ""

    def at(self, place: int) -> str:
        return "{:g} {:g}".format(*self._placed(self._points[place]))

    def paths(self, trip: Trip) -> tuple[str, str, str]:
        """The whole trip, its legs from and to the depot, and the rest."""
        whole, ends, between = self._lines[id(trip)]
        return self._path(whole), "".join(map(self._path, ends)), self._path(between)

    def pairs(self, trip: Trip) -> str:
        """A bow from each pickup to its delivery, so that it is not taken for a leg."""
        bows = []
        for visit in (v for v in trip.visits if v.partner and v.partner > v.number):
            places = [visit.location, trip.visits[(visit.partner or 0) - 1].location]
            (x, y), (right, down) = ends = self._placed(self._points[places])
            middle = ends.mean(axis=0) + 0.2 * np.array([down - y, x - right])
            bows.append(f"M{x:g} {y:g}Q{middle[0]:.2f} {middle[1]:.2f} {right:g} {down:g}")
        return "".join(bows)

    def _placed(self, points: Floats) -> Floats:
        return ((points - self._middle) * (self._scale, -self._scale)).round(2) + 0.0  # No -0.

    def _path(self, line: Floats) -> str:
        points = self._placed(line)
        points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
        return "M" + "L".join(f"{x:g} {y:g}" for x, y in points.tolist())

    def _world(self, projection: chart.Mercator) -> str:
        """The left, the top and the side of the square that the tiles divide."""
        corner = projection.radius * np.array([-math.pi - projection.meridian, math.pi])
        left, top = (corner - self._middle) * (self._scale, -self._scale)
        return f"{left:.3f} {top:.3f} {math.tau * projection.radius * self._scale:.3f}"


def _framed(view: View, points: Floats, used: list[int]) -> Floats:
    """A stop that no road reaches may be on another continent, and would shrink all else."""
    left = (entry for plan in view.plans for entry in plan.unassigned)
    lost = {view.customer(e.customer).location or 0 for e in left if e.reason == "unreachable"}
    kept = points[[place for place in used if place not in lost] or [0]]
    others = points[list(lost)]
    is_near = np.abs(others - kept.mean(axis=0)).max(axis=1) <= 2 * np.ptp(kept, axis=0).max()
    return np.vstack([kept, others[is_near]])


def _estimates(view: View) -> str:
    speed = estimated_speed(view.problem) if view.problem.customers else None
    if speed is None:
        return ""
    if len(view.problem.legs_in_use) > 1:
        return "Travel times are estimated from straight lines"
    return f"Travel times are estimated from straight lines at {speed:.4g} km/h"
