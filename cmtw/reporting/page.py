"""One HTML page that needs no network. It is whole without its script, which adds the picking."""

from collections.abc import Iterable

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cmtw.jobs.clock import amount
from cmtw.reporting import chart, timeline
from cmtw.reporting.timeline import Axis, Bar
from cmtw.reporting.view import Trip, View, colour, depots

_MAP_SIZE = 1000


def page(view: View) -> str:
    templates = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    lanes = _Lanes(view)
    return templates.get_template("page.html").render(
        view=view,
        clock=view.clock,
        lanes=lanes,
        map=_Map(view),
        timeline=timeline,
        amount=amount,
        colour=colour,
    )


class _Lanes:
    """Bars as elements that are placed by percentages. They hold none of the user's text."""

    def __init__(self, view: View) -> None:
        self._axis = axis = Axis(view)
        self.ticks = [(self._share(time - axis.begins), label) for time, label in axis.ticks()]
        self.step = self._share(axis.step)

    def of(self, bars: Iterable[Bar], trip: Trip) -> Markup:
        shown = filter(None, (self._axis.clipped(bar, trip) for bar in bars))
        return Markup(
            "".join(
                f'<i class="{kind}" style="left:{self._share(begins - self._axis.begins)};'
                f'width:{self._share(ends - begins)}"></i>'
                for kind, begins, ends in shown
            )
        )

    def _share(self, length: float) -> str:
        return f"{length / self._axis.length:.2%}"


class _Map:
    """Locations in the map's own units, with north up."""

    def __init__(self, view: View) -> None:
        problem = view.problem
        self.depots = depots(problem) if problem.customers else []
        self.is_sketch = not problem.locations
        used = self.depots + [customer.location or 0 for customer in problem.customers]
        points = chart.positions(problem) * (1, -1) if used else np.zeros((1, 2))
        low, high = points[used or [0]].min(axis=0), points[used or [0]].max(axis=0)
        scale = 0.9 * _MAP_SIZE / ((high - low).max() or 1.0)
        self.km_per_unit = 1 / scale if used and problem.legs.on_globe else 0
        self._points = ((points - (low + high) / 2) * scale).round(2).tolist()
        width, height = np.maximum((high - low) * scale, 1) + 0.1 * _MAP_SIZE
        self.view_box = f"{-width / 2:.0f} {-height / 2:.0f} {width:.0f} {height:.0f}"

    def at(self, place: int) -> str:
        return "{:g} {:g}".format(*self._points[place])

    def path(self, places: Iterable[int]) -> str:
        return "M" + "L".join(map(self.at, places))
