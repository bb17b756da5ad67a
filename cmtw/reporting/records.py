"""A plan as rows with real datetimes, for a pandas or polars frame."""

import datetime as dt
import logging
import math
from collections.abc import Iterator
from typing import Any

from cmtw.io.hours.moments import read_date
from cmtw.io.hours.zones import zone_of
from cmtw.jobs.clock import Clock
from cmtw.model import Days, InputError, Plan, Problem, values
from cmtw.model.history import Date
from cmtw.reporting.view import Part, Trip, View, carried_columns
from cmtw.reporting.visits import Visit
from cmtw.reporting.writing import timed

Record = dict[str, Any]

_ALWAYS = ("route", "vehicle", "kind", "stop", "customer", "arrival", "start", "end")
_OPTIONAL = (
    *("latest", "promise_from", "promise_to", "window_from", "window_to", "late", "risk", "lock"),
    *("lat", "lon", "x", "y", "note"),
)


def rows(
    problem: Problem, plan: Plan | Days, *, date: Date | None = None, timezone: str | None = None
) -> list[Record]:
    """A row for each departure, stop, break, reload, return and unassigned customer.

    All have the same keys, which end with the user's own columns. `date` is the first day of a
    problem that has no dates, or any day of its week if it has weekdays; by default today. The
    times are those of the wall clock, in the zone `timezone` if there is one.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    view = View(problem, timed(problem, plan), Clock.of(problem, True))
    named = timezone or problem.extra.get("_timezone")
    zone = zone_of(values.text(named, "timezone")) if named else None
    found: list[tuple[Record, Any]] = []
    for number, (part, midnight) in enumerate(zip(view.parts, _midnights(view, date), strict=True)):
        lister = _Lister(view, dt.datetime.combine(midnight, dt.time(), zone))
        day = {"day": number + 1} if isinstance(plan, Days) else {}
        found += [(day | record, extra) for record, extra in lister.of_part(part)]
    used = {key for record, _ in found for key, value in record.items() if value is not None}
    ours = [*(["day"] if "day" in used else []), *_ALWAYS, *(k for k in _OPTIONAL if k in used)]
    theirs = {key: f"{key} (given)" if key in ours else key for key in carried_columns(problem)}
    return [
        {key: record.get(key) for key in ours} | {to: extra.get(key) for key, to in theirs.items()}
        for record, extra in found
    ]


def _midnights(view: View, date: Date | None) -> Iterator[dt.date]:
    """For each plan, the day on which its clock shows 0."""
    clock = view.clock
    first = None if date is None else read_date(date)
    if first and clock.first_date and first != clock.first_date:
        raise InputError(f"date is {first}, but the problem has its own, from {clock.first_date}")
    if not (first or clock.first_date or view.parts and view.parts[0].date):
        logging.getLogger("cmtw").warning("the problem has no dates, so today's is used; give date")
    first = clock.first_date or first or dt.date.today()
    if clock.weekdays and not clock.first_date:
        first -= dt.timedelta(first.weekday())
    weeks, before = 0, -1
    for number, part in enumerate(view.parts):
        own = part.plan.settings.get("day")
        if part.date:
            yield read_date(part.date) - dt.timedelta(own or 0)
        elif own is None:
            yield first + dt.timedelta(number)
        else:  # The working days come round again.
            weeks, before = weeks + (own <= before), own
            yield first + dt.timedelta(weeks=weeks)


class _Lister:
    def __init__(self, view: View, midnight: dt.datetime) -> None:
        self._view, self._midnight = view, midnight

    def of_part(self, part: Part) -> Iterator[tuple[Record, Any]]:
        for trip in part.trips:
            for record, extra in sorted(self._of_trip(trip), key=lambda row: row[0]["start"]):
                yield {"route": trip.number, "vehicle": trip.vehicle.id} | record, extra
        for entry in part.plan.unassigned:
            customer = self._view.customer(entry.customer)
            record = {"kind": "unassigned", "customer": customer.id}
            note = {"note": entry.message or entry.reason}
            yield record | self._place(customer.location) | note, customer.extra

    def _of_trip(self, trip: Trip) -> Iterator[tuple[Record, Any]]:
        yield self._stay("departure", None, trip.departure, trip.departure, trip.vehicle.start), {}
        for each in (each for each in trip.activities if each.kind == "break"):
            rest = self._stay("break", None, each.start, each.end, each.location)
            yield rest | {"note": each.id}, {}
        for halt in (halt for halt in trip.halts if halt.kind != "break"):
            kind = "stop" if isinstance(halt, Visit) else halt.kind
            end = next(each.end for each in halt.activities[::-1] if each.kind == halt.kind)
            record = self._stay(kind, halt.arrival, halt.start, end, halt.location)
            if isinstance(halt, Visit):
                yield record | self._of_visit(halt), halt.customer.extra
            else:
                yield record, {}
        yield self._stay("return", trip.back, trip.back, trip.back, trip.vehicle.end), {}

    def _of_visit(self, visit: Visit) -> Record:
        stop, minute = visit.stop, self._view.clock.minute or 1
        spans = {"promise": stop.promise, "window": visit.window}
        return {
            "stop": visit.number,
            "customer": stop.customer,
            "latest": self._time(stop.latest),
            **{
                f"{name}_{end}": self._time(edge)
                for name, span in spans.items()
                for end, edge in zip(("from", "to"), span or (), strict=False)
            },
            "late": dt.timedelta(seconds=round(60 * visit.late / minute)) if visit.late else None,
            "risk": stop.risk,
            "lock": stop.lock,
            "note": "; ".join(visit.faults) or None,
        }

    def _stay(
        self, kind: str, arrival: float | None, start: float, end: float, location: int | None
    ) -> Record:
        times = {"arrival": self._time(arrival), "start": self._time(start), "end": self._time(end)}
        return {"kind": kind, **times, **self._place(location)}

    def _place(self, location: int | None) -> Record:
        locations = self._view.problem.locations
        return dict(vars(locations[location])) if locations and location is not None else {}

    def _time(self, time: float | None) -> dt.datetime | None:
        if time is None or not math.isfinite(time):
            return None
        seconds = round(60 * time / (self._view.clock.minute or 1))
        is_unix = self._midnight.date() == dt.date(1970, 1, 1)
        try:
            if is_unix:
                return dt.datetime.fromtimestamp(seconds, self._midnight.tzinfo or dt.timezone.utc)
            return self._midnight + dt.timedelta(seconds=seconds)
        except (OverflowError, ValueError):
            raise InputError(f"the time {time:g} lies beyond the calendar") from None
