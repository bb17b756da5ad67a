"""One source's roads. It asks only for what the cache lacks, in pieces that the engine takes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from cmtw.io import osrm
from cmtw.io.roads import answers
from cmtw.io.roads.cache import Cache, Keys, Wholes
from cmtw.io.roads.engine import Engine, NoRoute, NoSegment, RoutingError, TooBig, waiting
from cmtw.io.roads.sources import Source
from cmtw.model.travel import Floats

ASIDE = 300.0
"""Metres. For a point that is put further off, the nearest road of any kind is looked up too."""

_UNKNOWN = -2
_USUAL_LIMIT = 100
_MOST_PATTERNS = 16
_Leg = tuple[int, int]


def keys_of(points: Any) -> Keys:
    """One number for each (lon, lat), to OSRM's millionth of a degree."""
    lon, lat = np.round(np.add(np.reshape(points, (-1, 2)), (180, 90)) * 1e6).astype(np.int64).T
    return lon << 32 | lat  # type: ignore[no-any-return]


def points_of(keys: Any) -> Floats:
    keys = np.asarray(keys, dtype=np.int64)
    return np.column_stack([(keys >> 32) - 180_000_000, (keys & 0xFFFFFFFF) - 90_000_000]) / 1e6


class Network:
    """Points are rows of (lon, lat). The first is sent along with every piece of a table.

    OSRM puts points on a cut-off road only if all of a question's points lie there, so without
    a common point two pieces might disagree about one.
    """

    def __init__(self, source: Source, cached: bool = True) -> None:
        self.source, self._cache = source, Cache(cached)
        self.name = (
            f"the OSRM server {source.base}" if source.is_server else f"the map {source.name}"
        )
        self._opened: Engine | None = None
        self._cache.roads = f"{source.base} {source.mode}"

    def __enter__(self) -> "Network":
        source = self.source
        if not source.is_server:
            from cmtw.io.roads.extract import digest_of

            try:
                self._digest = digest_of(source, self._cache)
            except BaseException:
                self._cache.close()
                raise
            self._cache.roads = f"{self._digest} {source.mode}"
        elif source.url and not self._cache.recall(f"named {source.base}"):
            self._cache.remember(f"named {source.base}", "yes")
        return self

    def __exit__(self, *error: object) -> None:
        self._cache.close()
        if self._opened is not None:
            self._opened.close()

    def table(self, points: Floats) -> tuple[Floats, Floats]:
        """Seconds and metres between all points; infinite where no road leads."""
        keys, at = np.unique(keys_of(points), return_inverse=True)
        known = np.full((2, len(keys), len(keys)), _UNKNOWN, dtype=np.int32)
        for rows, columns, cells in self._cache.blocks(keys):
            known[:, rows[:, None], columns] = cells
        known[:, np.arange(len(keys)), np.arange(len(keys))] = 0
        if (known[0] == _UNKNOWN).any():
            self._complete(known, keys, int(keys[at[0]]))
        both = known[:, at[:, None], at]
        seconds, metres = np.where(both < 0, math.inf, both / 10)
        return seconds, metres

    def snaps(self, points: Floats) -> tuple[Floats, Floats]:
        """Metres from each point to the road that is used, and to the nearest, connected or not.

        Infinite if the engine finds none. If that is the first point, the rest may be NaN.
        """
        keys = keys_of(points).tolist()
        known = self._cache.snaps(set(keys))
        new = [key for key in dict.fromkeys(keys) if key not in known]
        if new:
            engine, total = self._engine(), len(new)
            with waiting(f"finding the stops on {self.name}") as advance:
                while new and math.inf not in known.get(keys[0], ()):
                    try:
                        found = self._snapped(keys[0], new[: engine.side])
                    except TooBig as error:
                        self._shrink(len(new), error)
                        continue
                    self._cache.keep_snaps(found)
                    known |= found
                    new = [key for key in new if key not in found]
                    advance(1 - len(new) / total)
        used, nearest = np.array([known.get(key, (math.nan,) * 2) for key in keys]).T
        return used, nearest

    def lines(self, routes: Sequence[Floats]) -> list[list[Floats | None]]:
        """For each leg of each route, the points along its road. None if it has none."""
        paths = [keys_of(route).tolist() for route in routes]
        legs = {leg for path in paths for leg in pairwise(path)}
        known = {leg: line for leg in legs if (line := self._cache.line(*leg)) is not None}
        if len(known) < len(legs):
            self._engine()
            with waiting(f"tracing the routes on {self.name}") as advance:
                for run in (run for path in paths for run in _runs(path, known)):
                    found = self._traced(run)
                    self._cache.keep_lines(found)
                    known |= found
                    advance(len(known) / len(legs))
        return [
            [points_of(known[leg]) if len(known[leg]) else None for leg in pairwise(path)]
            for path in paths
        ]

    def _engine(self) -> Engine:
        source = self.source
        if self._opened is None and source.is_server:
            from cmtw.io.roads.server import Server

            if not (source.url or source.is_local or self._cache.recall(f"named {source.base}")):
                raise RoutingError(
                    f"{self.name} is named by a file alone, and so is not sent your places; "
                    f"allow it with --roads {source.name}"
                )
            self._opened = Server(source)
        elif self._opened is None:
            from cmtw.io.roads.extract import Extract

            with waiting(f"preparing {self.name}") as advance:
                self._opened = Extract(source, self._digest, advance)
        return self._opened

    def _shrink(self, asked: int, error: TooBig) -> None:
        engine = self._engine()
        asked = min(asked, engine.side)
        if asked <= 1:
            raise RoutingError(f"{error}, even to the smallest question") from None
        # The second leaves room for the common point, where a limit counts all coordinates.
        engine.side = _USUAL_LIMIT if asked > _USUAL_LIMIT else max(1, (asked - 1) // 2)

    def _ask_table(self, anchor: int, tails: list[int], heads: list[int]) -> Any:
        places = {key: at for at, key in enumerate(dict.fromkeys([*tails, *heads, anchor]))}
        points = _listed([*places, *places][: max(len(places), 2)])
        return self._engine().table(points, [places[k] for k in tails], [places[k] for k in heads])

    def _complete(self, known: Wholes, keys: Keys, anchor: int) -> None:
        engine, missing = self._engine(), known[0] == _UNKNOWN
        # A point's own leg is asked for along with all its others, so that new points form a block.
        np.fill_diagonal(missing, missing.sum(axis=1) == len(keys) - 1)
        left = _rectangles(missing, engine.side)
        done, total = 0, sum(len(rows) * len(columns) for rows, columns in left)
        with waiting(f"asking {self.name} for travel times") as advance:
            while left:
                rows, columns = left.pop()
                side = engine.side
                if len(rows) > side:
                    left += [(rows[side:], columns), (rows[:side], columns)]
                    continue
                if len(columns) > side:
                    left += [(rows, columns[side:]), (rows, columns[:side])]
                    continue
                try:
                    answer = self._ask_table(anchor, keys[rows].tolist(), keys[columns].tolist())
                    cells = answers.cells(engine, answer, len(rows), len(columns))
                except NoRoute:
                    cells = np.full((2, len(rows), len(columns)), answers.NO_ROAD, np.int32)
                except TooBig as error:
                    self._shrink(max(len(rows), len(columns)), error)
                    left.append((rows, columns))
                    continue
                cells[:, rows[:, None] == columns] = 0
                self._cache.keep_block(keys[rows], keys[columns], cells)
                known[:, rows[:, None], columns] = cells
                advance((done := done + cells[0].size) / total)

    def _snapped(self, anchor: int, keys: list[int]) -> dict[int, tuple[float, float]]:
        """An engine with a limited reach refuses the whole question, so that is halved."""
        engine = self._engine()
        try:
            answer = self._ask_table(anchor, keys[:1], keys)
        except NoSegment:
            if len(keys) == 1:
                return {keys[0]: (math.inf, math.inf)}
            first = self._snapped(anchor, keys[: len(keys) // 2])
            if math.inf in first.get(anchor, ()):
                return first
            return first | self._snapped(anchor, keys[len(keys) // 2 :])
        answers.cells(engine, answer, 1, len(keys))
        found = answers.waypoints(engine, answer, "destinations", len(keys))
        gaps = np.zeros(len(keys)) if found is None else _metres(points_of(keys), found)
        return {
            key: (gap, self._nearest(key, gap) if ASIDE < gap < 100 * ASIDE else gap)
            for key, gap in zip(keys, gaps.tolist(), strict=True)
        }

    def _nearest(self, key: int, used: float) -> float:
        engine = self._engine()
        with suppress(RoutingError):  # A server need not offer this service.
            found = answers.waypoints(engine, engine.nearest(*_listed([key])), "waypoints", 1)
            if found is not None:
                return min(used, float(_metres(points_of([key]), found)[0]))
        return used

    def _traced(self, path: list[int]) -> dict[_Leg, Keys]:
        """A path is halved until it is short enough, and until a leg with no road is found."""
        engine, legs = self._engine(), list(pairwise(path))
        try:
            lines = answers.legs(engine, engine.route(_listed(path)), len(legs))
        except (NoRoute, NoSegment, TooBig) as error:
            if len(legs) == 1 and isinstance(error, TooBig):
                raise
            lines = None if legs[1:] else [np.zeros((0, 2))]
        if lines is None:
            middle = len(path) // 2
            return self._traced(path[: middle + 1]) | self._traced(path[middle:])
        return {leg: keys_of(line) for leg, line in zip(legs, lines, strict=True)}


def _listed(keys: list[int]) -> list[tuple[float, float]]:
    return [(lon, lat) for lon, lat in points_of(keys).tolist()]


def _metres(a: Floats, b: Floats) -> Any:
    return osrm.metres(a[:, ::-1], b[:, ::-1])


def _rectangles(missing: Any, side: int) -> list[tuple[Any, Any]]:
    """Rows and columns that cover the missing cells: exactly, unless that takes too many."""
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(missing.any(axis=1)).tolist():
        groups.setdefault(np.packbits(missing[row]).tobytes(), []).append(row)
    bands = list(groups.values())
    if len(bands) > _MOST_PATTERNS:
        rows = [row for pattern in sorted(groups) for row in groups[pattern]]
        bands = [rows[at : at + side] for at in range(0, len(rows), side)]
    return [(np.array(rows), np.flatnonzero(missing[rows].any(axis=0))) for rows in bands]


def _runs(path: list[int], known: dict[_Leg, Keys]) -> Iterator[list[int]]:
    """The stretches of a path whose legs are not known."""
    run: list[int] = []
    for leg in pairwise(path):
        if run and (leg in known or len(run) == _USUAL_LIMIT):
            yield run
            run = []
        if leg not in known:
            run += leg[1:] if run else leg
    if run:
        yield run
