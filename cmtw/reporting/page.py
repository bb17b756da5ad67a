"""One HTML page, which needs no network but for tiles. Its script adds those, and the picking."""

from collections.abc import Iterable

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cmtw.jobs.clock import amount
from cmtw.reporting import timeline
from cmtw.reporting.cargo import fullness, load_words
from cmtw.reporting.page_map import Map
from cmtw.reporting.tiles import Tiles, warn_of_key
from cmtw.reporting.timeline import Axis, Bar
from cmtw.reporting.view import Trip, View, colour


def templates() -> Environment:
    return Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def page(view: View, tiles: Tiles | None = None) -> str:
    if tiles:
        warn_of_key(tiles)
    lanes = _Lanes(view)
    return (
        templates()
        .get_template("page.html")
        .render(
            view=view,
            clock=view.clock,
            lanes=lanes,
            map=Map(view, tiles),
            timeline=timeline,
            amount=amount,
            load_words=load_words,
            fullness=fullness,
            colour=colour,
        )
    )


class _Lanes:
    """Bars as elements that are placed by percentages. They hold none of the user's text."""

    def __init__(self, view: View) -> None:
        self._axis = axis = Axis(view)
        self.ticks = [(self._share(time - axis.begins), label) for time, label in axis.ticks()]
        self.step = self._share(axis.step)

    def of(self, bars: Iterable[Bar], trip: Trip) -> Markup:
        shown = filter(
            None, (self._axis.clipped(bar, trip) for bar in (*timeline.shading(trip), *bars))
        )
        return Markup(
            "".join(
                f'<i class="{kind}" style="left:{self._share(begins - self._axis.begins)};'
                f'width:{self._share(ends - begins)}"></i>'
                for kind, begins, ends in shown
            )
        )

    def _share(self, length: float) -> str:
        return f"{length / self._axis.length:.2%}"
