"""The page's map and timelines, drawn with matplotlib."""

from __future__ import annotations

import io
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from cmtw.io.roads.geometry import CREDIT
from cmtw.model import Days, Plan, Problem, values
from cmtw.reporting import chart, timeline
from cmtw.reporting.pictures import require_matplotlib
from cmtw.reporting.text import printable
from cmtw.reporting.timeline import Axis, Bar
from cmtw.reporting.view import Part, Trip, View, colour, depots
from cmtw.reporting.writing import view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STOP_LANES = 60
_MOST_LABELS = 80
_LANE_INCHES = 0.2
# The colour, or None for the route's own, and the share of a lane's height. From back to front.
_STYLES = {
    "slow": ("#fbeedd", 1.0),
    "dear": ("#e3e9c4", 0.8),
    "window": ("#d5eedd", 0.8),
    "late": ("#f6b27c", 0.8),
    "blocked": ("#f2a9ab", 0.8),
    "promise": ("#f7cf5c", 0.8),
    "driving": (None, 0.08),
    "waiting": ("#b6bec9", 0.35),
    "setup": ("#7b8798", 0.5),
    "service": (None, 0.5),
    "reload": ("#17202e", 0.5),
    "break": ("#b08968", 0.5),
    "delay": ("#17202e", 0.06),
}

_Lane = tuple[str, Trip, Iterable[Bar]]


def plot(
    problem: Problem, plan: Plan | Days, *, route: int | None = None, clock: bool | None = None
) -> Figure:
    """A matplotlib figure with a map and a timeline, and one such row for each of several days.

    `route`, an index into the plan's routes, highlights that route and shows only its stops.
    Otherwise a small plan has a lane for each stop, and a large one a lane for each route.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    require_matplotlib()
    view = view_of(problem, plan, clock, presume=True)
    if route is None:
        return _figure(view)
    most = max((len(day.routes) for day in view.plans), default=0) - 1
    values.number(values.whole(route, "route"), "route", most=most)
    return _figure(view, picked=route + 1)


def _picture(kind: str, view: View) -> bytes:
    buffer = io.BytesIO()
    _figure(view).savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()


png, svg, pdf = (partial(_picture, kind) for kind in ("png", "svg", "pdf"))


def _figure(view: View, picked: int | None = None) -> Figure:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    lanes = [_lanes(part, picked) for part in view.parts]
    heights = [min(max(5, 1 + _LANE_INCHES * len(rows)), 14) for rows in lanes] or [5]
    figure = Figure(figsize=(14, sum(heights) + 0.8), layout="constrained")
    totals = ", ".join(f"{name.lower()} {value}" for name, value in view.totals())
    figure.suptitle(printable(f"{view.title}: {view.status}; {totals}"), parse_math=False)
    grid = figure.add_gridspec(len(heights), 2, width_ratios=(2, 3), height_ratios=heights)
    axis = Axis(view)
    for row, part in enumerate(view.parts):
        _draw_map(figure.add_subplot(grid[row, 0]), view, part, picked)
        _draw_lanes(figure.add_subplot(grid[row, 1]), axis, lanes[row])
    keys = [
        Line2D([], [], color=_STYLES[kind][0] or "#52627a", lw=12 * _STYLES[kind][1], label=words)
        for kind, words in timeline.legend(view).items()
    ]
    figure.legend(handles=keys, loc="outside lower right", ncols=len(keys), frameon=False)
    return figure


def _lanes(part: Part, picked: int | None) -> list[_Lane]:
    trips = [trip for trip in part.trips if picked in (None, trip.number)]
    lanes: list[_Lane] = []
    by_stop = picked or sum(len(trip.visits) for trip in trips) <= _MOST_STOP_LANES
    for trip in trips:
        lanes.append((trip.name, trip, timeline.outline(trip)))
        lanes += [(v.customer.id, trip, timeline.lane(v)) for v in trip.visits if by_stop]
    return lanes


def _draw_map(axes: Axes, view: View, part: Part, picked: int | None) -> None:
    problem = view.problem
    axes.set(aspect="equal", adjustable="datalim", xticks=[], yticks=[], title=part.title)
    if not problem.customers:
        return
    points = chart.positions(problem)
    size = 4.0 if len(problem.customers) <= 400 else 1.5
    ways = chart.roads(problem, part.trips)
    for trip, way in zip(part.trips, ways, strict=True):
        alpha = 1.0 if picked in (None, trip.number) else 0.2
        style: dict[str, Any] = {"color": colour(trip.number), "alpha": alpha}
        whole, _, between = chart.lines(points, trip, way)
        axes.plot(*whole.T, linestyle=":", linewidth=size / 6, **style)
        stops = points[[visit.customer.location or 0 for visit in trip.visits]]
        axes.plot(*between.T, linewidth=size / 3, **style)
        axes.plot(*stops.T, marker="o", markersize=size, linewidth=0, **style)
    if any(ways):
        axes.set_xlabel(CREDIT)
    if left_out := [view.customer(entry.customer).location or 0 for entry in part.plan.unassigned]:
        axes.scatter(*points[left_out].T, facecolors="none", edgecolors="#c62828", zorder=3)
    axes.scatter(*points[depots(problem)].T, marker="s", color="#17202e", zorder=3)
    if not problem.locations:
        axes.set_xlabel("A sketch from the travel times")


def _draw_lanes(axes: Axes, axis: Axis, lanes: list[_Lane]) -> None:
    from matplotlib.collections import PolyCollection

    shapes: dict[str, list[Any]] = {kind: [] for kind in _STYLES}
    for row, (_, trip, bars) in enumerate(lanes):
        shown = (axis.clipped(bar, trip) for bar in (*timeline.shading(trip), *bars))
        for kind, begins, ends in filter(None, shown):
            fill, height = _STYLES[kind]
            top, bottom = row - height / 2, row + height / 2
            corners = [(begins, top), (ends, top), (ends, bottom), (begins, bottom)]
            shapes[kind].append((corners, fill or colour(trip.number)))
    for drawn in filter(None, shapes.values()):
        polygons, fills = zip(*drawn, strict=True)
        # The outline keeps a bar of no length in sight.
        axes.add_collection(PolyCollection(polygons, color=fills, linewidth=0.6, zorder=2))
    rows = range(0, len(lanes), len(lanes) // _MOST_LABELS + 1)
    axes.set_yticks(rows, [printable(lanes[row][0]) for row in rows], parse_math=False, size=8)
    for row, label in zip(rows, axes.get_yticklabels(), strict=True):
        if row == 0 or lanes[row][1] is not lanes[row - 1][1]:
            label.set(weight="bold", color=colour(lanes[row][1].number))
    axes.set_xticks(*zip(*axis.ticks(), strict=True), size=8)
    axes.set(xlim=(axis.begins, axis.ends), ylim=(max(len(lanes), 1) - 0.4, -0.6))
    axes.grid(axis="x", color="#e3e7ee", zorder=0)
