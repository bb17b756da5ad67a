"""The frontier of risk against travel, as a table or a plot."""

from io import BytesIO
from itertools import groupby
from os import PathLike
from pathlib import PurePath

from cmtw import io
from cmtw.io.json_text import render
from cmtw.jobs.promising import Frontier, FrontierPoint
from cmtw.model import values
from cmtw.reporting.cells import Cell, Sheet, to_csv, to_workbook
from cmtw.reporting.pictures import PICTURES, require_matplotlib
from cmtw.reporting.text import aligned

_FORMATS = ("json", "csv", "xlsx", "txt", *PICTURES)


def format_of(path: str | PathLike[str], given: str | None = None) -> str:
    """The format that is `given`, or else the one that the path's suffix names."""
    suffix = PurePath(path).suffix.lower()[1:]
    kind = values.choice(given or suffix, "the format of a frontier", _FORMATS)
    if kind in PICTURES:
        require_matplotlib()
    return kind


def encode(frontier: Frontier, kind: str) -> str | bytes:
    """The content of a file of this kind. JSON holds each point's plan too."""
    if kind in PICTURES:
        return _plot(frontier, kind)
    if kind == "txt":
        return _table(frontier)
    figures = [_figures(point) for point in frontier.points]
    if kind == "json":
        plans = [io.to_dict(point.plan) for point in frontier.points]
        points = [{**row, "plan": plan} for row, plan in zip(figures, plans, strict=True)]
        return render({"format": "cmtw-frontier", "version": 1, "points": points})
    rows: list[list[Cell]] = [list(figures[0]), *(list(row.values()) for row in figures)]
    return to_csv(rows) if kind == "csv" else to_workbook([Sheet("Frontier", rows)])


def _figures(point: FrontierPoint) -> dict[str, Cell]:
    return {
        "width": point.width,
        "detour": point.detour,
        "travel": point.plan.travel,
        "extra_travel": point.extra_travel,
        "risk": point.risk,
        "risk_cut": point.risk_cut,
        "routes": len(point.plan.routes),
        "status": point.plan.status,
    }


def _table(frontier: Frontier) -> str:
    rows = [["Width", "Detour", "Travel", "More travel", "Risk", "Less risk", "Routes", "Status"]]
    rows += [
        [
            *(f"{point.width:g}", f"{point.detour:g}"),
            *(f"{point.plan.travel:.2f}", f"{point.extra_travel:.1%}"),
            *(f"{point.risk:.2f}", f"{point.risk_cut:.1%}"),
            *(str(len(point.plan.routes)), point.plan.status),
        ]
        for point in frontier.points
    ]
    return "".join(f"{line}\n" for line in aligned(rows, left=(7,)))


def _plot(frontier: Frontier, kind: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for width, points in groupby(frontier.points, key=lambda point: point.width):
        extras, risks = zip(*sorted((at.extra_travel, at.risk) for at in points), strict=True)
        axes.plot(extras, risks, marker="o", clip_on=False, label=f"{width:g}")
    is_robust = frontier.points[0].plan.settings["model"] == "robust"
    axes.set_xlabel("Travel beyond the shortest plan's")
    axes.set_ylabel("Violation index" if is_robust else "Mean time outside promises")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(PercentFormatter(1.0))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(title="Width", frameon=False)
    content = BytesIO()
    figure.savefig(content, format=kind, dpi=150)
    return content.getvalue()
