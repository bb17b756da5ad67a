"""Times with an offset, Unix times and Excel's day counts, as dates and times of one zone."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Collection, Iterable
from functools import cache

from cmtw.io.hours.calendar import DateReader
from cmtw.io.hours.clock import SECOND, of_day
from cmtw.io.hours.written import DAY, Time, Window, days_of
from cmtw.io.notes import Notes
from cmtw.io.sheets.cells import DAY_ZERO, DAY_ZERO_1904
from cmtw.model import InputError, values
from cmtw.model.errors import suggestion

_UTC = "+00:00"


def zone_of(name: str) -> dt.tzinfo:
    """From a name such as Europe/Berlin, or an offset such as +01:00 or UTC+1."""
    text = name.strip().casefold()
    offset = re.fullmatch(r"(?:z|utc|gmt)?(?:([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?", text)
    if offset and text:
        minutes = int(offset[2] or 0) * 60 + int(offset[3] or 0)
        return dt.timezone(dt.timedelta(minutes=-minutes if offset[1] == "-" else minutes))
    if text not in _names():
        hint = suggestion(name, _names().values()) or "; write it like Europe/Berlin or +01:00"
        raise InputError(f"there is no time zone {values.shown(name)}{hint}")
    return zoneinfo.ZoneInfo(_names()[text])


def is_zone(name: str) -> bool:
    return name.casefold() in _names()


@cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones()}


def unix_time(time: Time) -> dt.datetime | None:
    """The moment that ten digits of seconds, or thirteen of milliseconds, stand for."""
    whole = time.digits.partition(".")[0]
    if time.on_clock or len(whole) not in (10, 13) or whole[0] not in "1234":
        return None
    seconds = float(time.digits) / (1000 if len(whole) == 13 else 1)
    return dt.datetime.fromtimestamp(seconds, dt.timezone.utc)


class Zones:
    """Converts to the zone that is `named`, or else to that of the first time that has one."""

    def __init__(self, named: str | None, written: Iterable[str], notes: Notes) -> None:
        self._notes, self._is_named = notes, named is not None
        self._written = list(dict.fromkeys(filter(None, written)))
        first = self._written[0] if self._written else _UTC
        self.zone = zone_of(named or first.rstrip("]").rpartition("[")[2])
        self._is_used = False

    def local(self, moment: dt.datetime) -> dt.datetime:
        """What the wall clock shows."""
        self._is_used = True
        return moment.astimezone(self.zone).replace(tzinfo=None)

    def at(self, date: dt.date, time: Time) -> dt.datetime:
        moment = dt.datetime.combine(date, dt.time())
        moment += dt.timedelta(time.days_later, minutes=of_day(time))
        return self.local(moment.replace(tzinfo=_source(time.zone))) if time.zone else moment

    def tell(self, beside_local_times: bool) -> None:
        if not self._is_used:
            return
        said = f"times with a zone are shown in {self.zone}"
        is_one_zone = len({zone.rpartition("[")[2] for zone in self._written}) <= 1
        if self._is_named:
            self._notes.note(said)
        elif is_one_zone and not (beside_local_times and self.zone == dt.timezone.utc):
            self._notes.note(f"{said}; --timezone NAME sets another")
        else:
            said += ", and times without one are taken to be in it" if beside_local_times else ""
            self._notes.warn(f"{said}; if the vehicles drive in another, give --timezone NAME")


def _source(zone: str) -> dt.tzinfo:
    offset, _, name = zone.rstrip("]").partition("[")
    return zone_of(offset or name)


class Localiser:
    """Rewrites windows as plain dates and times of day."""

    def __init__(
        self,
        windows: Collection[Window],
        read: DateReader,
        timezone: str | None,
        counts_moments: bool,
        notes: Notes,
    ) -> None:
        """With `counts_moments`, large plain numbers may be Unix times or Excel's day counts."""
        times = [time for window in windows for time in window.times]
        self.zones = Zones(timezone, (time.zone for time in times), notes)
        self._read, self._notes, self._counts_moments = read, notes, counts_moments
        self._dates = [window.date for window in windows if window.date]
        self._has_day_counts = counts_moments and _are_day_counts(windows)
        self.has_local_times = any(time.on_clock and not time.zone for time in times)
        self.has_unix_times = False

    def __call__(self, window: Window) -> Window:
        if any(time.zone for time in window.times):
            return self._dated(window, window.date) if window.date else self._undated(window)
        if not self._counts_moments or window.unit not in (None, SECOND):
            return window
        ends = [time and self._counted(time) for time in (window.opens, window.closes)]
        if not any(ends):
            return window
        if any(
            t and not end and float(t.digits.partition(":")[0]) for t, end in _ends(window, ends)
        ):
            raise InputError("one end counts from another moment than the other")
        if self._has_day_counts and ends[1] and all(e.time() == dt.time() for e in ends if e):
            ends[1] += dt.timedelta(1)  # Whole days, the last one included.
        return _between(window._replace(endless=not all(ends)), *ends)

    def _counted(self, time: Time) -> dt.datetime | None:
        if moment := unix_time(time):
            self.has_unix_times = True
            self._notes.note("the large numbers in windows were read as Unix times")
            return self.zones.local(moment)
        if self._has_day_counts and not time.on_clock:
            self._notes.note("the numbers in windows were read as Excel's dates, unformatted")
            day_zero = DAY_ZERO_1904 if time.from_1904 else DAY_ZERO
            return day_zero + dt.timedelta(seconds=round(float(time.digits) * DAY * 60))
        return None

    def _dated(self, window: Window, written: str) -> Window:
        date = self._read(written)
        if isinstance(window.last_day, int):
            raise InputError("a range of days cannot mix a weekday and a date")
        last = self._read(window.last_day) if window.last_day else date
        opens = window.opens and self.zones.at(date, window.opens)
        closes = window.closes and self.zones.at(last, window.closes)
        if opens and closes and closes < opens and not window.last_day:
            closes = self.zones.at(date + dt.timedelta(1), window.times[-1])
        if window.last_day and not opens:
            opens = dt.datetime.combine(date, dt.time())
        return _between(window, opens, closes)

    def _undated(self, window: Window) -> Window:
        """The offset between two zones is known only if it is the same on every day planned."""
        dates = sorted(map(self._read, self._dates))
        dates = dates[:1] + dates[-1:] or [dt.date(2025, 1, 15), dt.date(2025, 7, 15)]
        ends: list[Time | None] = []
        for time in window.opens, window.closes:
            moved = {(self.zones.at(date, time), date) for date in dates} if time else ()
            times = {(at.time(), (at.date() - date).days) for at, date in moved}
            if len(times) > 1:
                raise InputError(
                    f"a time with a zone needs its date, to be shown in {self.zones.zone}"
                )
            local, days = times.pop() if times else (None, 0)
            if days and (window.days and not ends or len(window.times) == 1):
                raise InputError(f"in {self.zones.zone} it falls on another day; give its date")
            ends.append(None if local is None else Time(local.isoformat(), on_clock=True))
        opens, closes = ends
        if opens and closes and window.last_day is None and closes.digits < opens.digits:
            closes = closes._replace(days_later=1)
        return window._replace(opens=opens, closes=closes)


def _ends(
    window: Window, ends: list[dt.datetime | None]
) -> Iterable[tuple[Time | None, dt.datetime | None]]:
    return zip((window.opens, window.closes), ends, strict=True)


def _between(window: Window, opens: dt.datetime | None, closes: dt.datetime | None) -> Window:
    first = opens or closes
    assert first
    times = [Time(at.time().isoformat(), on_clock=True) if at else None for at in (opens, closes)]
    return window._replace(
        days=days_of(first.date().isoformat()),
        opens=times[0],
        closes=times[1],
        last_day=closes.date().isoformat() if opens and closes else None,
        unit=None,
        counted=False,
    )


def _are_day_counts(windows: Collection[Window]) -> bool:
    """As seconds of the day, these numbers would all fall within a few odd minutes."""
    plain = [w for w in windows if w.unit is None and not any(t.on_clock for t in w.times)]
    numbers = [float(time.digits) for window in plain for time in window.times]
    if not numbers or not 40_000 <= min(numbers) <= max(numbers) < min(70_000, min(numbers) + 400):
        return False
    return any(number % 30 for number in numbers)
