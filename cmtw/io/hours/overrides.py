"""What the rules of one cell do to each other: closures, and days that are named twice."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping

from cmtw.io.hours.written import DAY, Days, Window
from cmtw.model.values import Span

_REPLACED = (
    "a day is named twice, and its later hours replace the earlier, as in OpenStreetMap; "
    "a comma in place of the semicolon adds them"
)
ADDED = (
    "a day is named twice, and its later hours were added to the earlier; "
    "OpenStreetMap would replace them"
)
_NEEDLESS = (
    "!a day is named again with hours that it has already, which changes nothing; "
    "after a semicolon they would replace the earlier"
)


class Overrides:
    """Takes a cell's windows in their order, each with its span on every day that it opens.

    Later hours replace those that a wider rule gave the same day if the two overlap, since adding
    them would say nothing. Under `osm` they always do, and rules go by calendar days.
    """

    def __init__(self, osm: bool) -> None:
        self._osm = osm
        self._open: dict[int, dict[Days, list[Span]]] = {}
        self._closed: dict[int, list[tuple[Span, int]]] = {}
        """By day: each closure, and on how many days it takes the whole day."""
        self._sizes: dict[Days, int] = {}
        self._remarks: set[str] = set()

    def open(self, window: Window, placed: Mapping[int, Span]) -> None:
        self._sizes[window.days] = len(placed)
        for day, span in placed.items():
            rules = self._open.setdefault(day, {})
            usual = [s for days, spans in rules.items() if days != window.days for s in spans]
            if window.may_replace and window.days:
                span = span if self._osm else _completed(window, span, usual)
                self._replace(window, day, span)
            elif window.days and window.times and not self._osm and _lies_within(span, usual):
                self._remarks.add(_NEEDLESS)
            if self._osm and day in self._closed:  # The later rule wins.
                closed = self._closed[day]
                closed[:] = [(left, n) for s, n in closed for left in without([s], [span])]
            rules.setdefault(window.days, []).append(span)

    def _replace(self, window: Window, day: int, span: Span) -> None:
        rules, size = self._open[day], self._sizes[window.days]
        for days in [days for days in rules if days != window.days]:
            overlaps = any(opens < span[1] and span[0] < closes for opens, closes in rules[days])
            is_narrower = size < self._sizes[days] or not days or _is_special(window.days, days)
            if self._osm or overlaps and is_narrower:
                del rules[days]
                self._remarks.add(_REPLACED)
            elif days:
                self._remarks.add(ADDED)
        if self._osm:
            for days, spans in self._open.get(day - 1, {}).items():
                if days != window.days:
                    spans[:] = without(spans, [(day * DAY, (day + 2) * DAY)])
        kept = [(s, days) for s, days in self._closed.get(day, ()) if not self._osm and days < size]
        if len(kept) < len(self._closed.get(day, ())):
            self._closed[day] = kept
            self._remarks.add(_REPLACED)

    def close(self, window: Window, placed: Mapping[int, Span]) -> None:
        whole_days = 0 if window.times else len(placed)
        for day, span in placed.items():
            self._closed.setdefault(day, []).append((span, whole_days))

    def remark(self) -> str:
        return next((r for r in (_NEEDLESS, _REPLACED, ADDED) if r in self._remarks), "")

    def result(self) -> tuple[list[Span], list[Span]]:
        """The windows, and the closures to take out of them."""
        windows: list[Span] = []
        closures: list[Span] = []
        days_off = {day for day, closed in self._closed.items() if any(n for _, n in closed)}
        for day, rules in self._open.items():
            for span in (span for spans in rules.values() for span in spans):
                # A night belongs to the day on which it begins.
                if self._osm or day not in days_off or span[1] - span[0] > DAY:
                    windows.append(span)
        nights = {day + 1 for day in self._open if any(_is_night(s, day) for s in self._of(day))}
        for day, closed in self._closed.items():
            is_said_anyway = not self._osm and day in nights and day not in self._open
            closures += [span for span, whole in closed if not (whole and is_said_anyway)]
        return windows, closures

    def _of(self, day: int) -> Iterable[Span]:
        return (span for spans in self._open[day].values() for span in spans)


def _completed(window: Window, span: Span, usual: list[Span]) -> Span:
    """In `Mon-Fri 9-17; Wed until 12:00`, Wednesday opens at 9 as well."""
    met = [(opens, closes) for opens, closes in usual if opens < span[1] and span[0] < closes]
    if not met or len(window.times) != 1 or window.endless:
        return span
    return (span[0], max(end for _, end in met)) if window.opens else (min(met)[0], span[1])


def _lies_within(span: Span, others: list[Span]) -> bool:
    return any(other != span and other[0] <= span[0] and span[1] <= other[1] for other in others)


def _is_night(span: Span, day: int) -> bool:
    return span[1] > (day + 1) * DAY and span[1] - span[0] < DAY


def _is_special(days: Days, usual: Days) -> bool:
    """Dates are an exception to weekdays, even in a plan of one day."""
    return type(days[0][0]) is not type(usual[0][0])


def without(spans: Iterable[Span], closures: Iterable[Span]) -> list[Span]:
    """The spans less the closures. Service may begin as a closure begins, and as it ends."""
    gaps: list[Span] = []
    for begins, ends in sorted(closures):
        if gaps and begins <= gaps[-1][1]:
            gaps[-1] = gaps[-1][0], max(gaps[-1][1], ends)
        elif begins < ends:
            gaps.append((begins, ends))
    gap_ends = [ends for _, ends in gaps]
    left = []
    for opens, closes in spans:
        at, is_whole = bisect_right(gap_ends, opens), True
        while at < len(gaps) and (gaps[at][0] < closes or gaps[at][0] == opens):
            if opens < gaps[at][0]:
                left.append((opens, gaps[at][0]))
            opens, at, is_whole = gaps[at][1], at + 1, False
        if is_whole or opens < closes:
            left.append((opens, closes))
    return left
