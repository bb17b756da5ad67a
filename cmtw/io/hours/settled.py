"""What a sheet's hours mean once all of them have been seen, and what is to be said of that."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise

from cmtw.io.files import at
from cmtw.io.hours.calendar import Calendar, DateReader
from cmtw.io.hours.clock import Clock
from cmtw.io.hours.overrides import ADDED
from cmtw.io.hours.written import (
    Entry,
    Holidays,
    Hours,
    Season,
    Weekdays,
    Window,
    selectors,
    written_dates,
)
from cmtw.io.hours.zones import Localiser, unix_time
from cmtw.io.notes import Notes, listed
from cmtw.io.sheets.cells import quoted
from cmtw.model import InputError
from cmtw.model.values import Span


class Settled:
    """Each cell's windows in one zone, with the first day and the meaning of numbers decided."""

    def __init__(
        self,
        entries: Iterable[Entry],
        real: bool,
        notes: Notes,
        unit: float | None,
        timezone: str | None,
    ) -> None:
        self._notes = notes
        self._remarks: dict[str, dict[str, None]] = {}
        self._places: dict[Hours, str] = {}
        for hours, place in entries:
            self._places.setdefault(hours, place)
        self._settle(real, unit, timezone)

    @contextmanager
    def _at(self, hours: Hours) -> Iterator[None]:
        with at(self._places[hours]), at(hours.text and quoted(hours.text)):
            yield

    def _settle(self, real: bool, unit: float | None, timezone: str | None) -> None:
        """Decide the zone, what numbers count, and the first day."""
        written = dict.fromkeys(window for hours in self._places for window in hours.windows)
        read = DateReader(date for window in written for date in written_dates(window))
        is_real = real or any(time.on_clock for window in written for time in window.times)
        counts_moments = is_real and unit is None or unit is not None and unit < 1
        localise = Localiser(written, read, timezone, counts_moments, self._notes)
        self._localise, self._read = localise, read
        self._local: dict[Hours, list[Window]] = {}
        dates: set[dt.date] = set()
        for hours in self._places:
            with self._at(hours):
                self._local[hours] = [localise(window) for window in hours.windows]
                for window in self._local[hours]:
                    found = [read(date) for date in written_dates(window)]
                    dates.update(() if window.closed else found)
        if not counts_moments and any(unix_time(t) for w in written for t in w.times):
            self._notes.warn("the windows look like Unix times; --time-unit s reads them so")
        localise.zones.tell(localise.has_local_times)
        self.has_unix_times = localise.has_unix_times
        self._calendar = Calendar(dates, read)
        everything = {window for windows in self._local.values() for window in windows}
        self.clock = Clock(everything, real, self._notes, unit)
        self._spans: dict[tuple[Window, bool], Span] = {}
        for hours, windows in self._local.items():
            with self._at(hours):
                windows[:] = [window for window in windows if self._can_be_placed(window, hours)]
                self._remark_on_rules(hours)
                for key in ((window, hours.osm) for window in windows):
                    if key not in self._spans:
                        self._spans[key] = self.clock.span(*key)

    def _can_be_placed(self, window: Window, hours: Hours) -> bool:
        """Holidays are never known, and months and weeks only beside dates."""
        found = selectors(window.days)
        if any(isinstance(selector, Holidays) for selector in found):
            self._remark("holidays are not known, so what is said of them is not applied", hours)
        undated = [s for s in found if not isinstance(s, Weekdays | Holidays)]
        if self._calendar.first or not undated:
            return True
        is_occasion = all(isinstance(s, Season) and s.first[0] == s.last[0] for s in undated)
        if not window.closed and not (is_occasion and len(hours.windows) > 1):
            raise InputError(
                "these hours depend on the date; give the dates to plan, like "
                "--weekdays 2026-03-02..2026-03-06"
            )
        self._remark(
            "!what is said of certain dates is not applied, as the plan has no dates; "
            "give them like --weekdays 2026-03-02..2026-03-06",
            hours,
        )
        return True

    def _remark_on_rules(self, hours: Hours) -> None:
        opened = [window for window in hours.windows if window.times and not window.closed]
        if any(one.days and not other.days for one, other in pairwise(opened)):
            self._remark("!hours with no day, after a semicolon, were read for every day", hours)
        days = re.findall(r"(?:^|;) *([A-Z][a-z](?:[-,][A-Z][a-z])*) +\d", hours.text)
        if len(set(days)) < len(days):
            self._remark(ADDED, hours)

    def _remark(self, remark: str, hours: Hours) -> None:
        """One that begins with an exclamation mark is a warning."""
        self._remarks.setdefault(remark, {})[self._places[hours]] = None

    def tell(self) -> None:
        """Make each remark once, with the places that it concerns."""
        for remark, places in self._remarks.items():
            say = self._notes.warn if remark.startswith("!") else self._notes.note
            say(f"{listed(list(places), 2)}: {remark.lstrip('!')}")
