"""What engines have answered, in one SQLite file. Each answer is stored whole or not at all.

A point is one number here, as `network.keys_of` makes it. A cache that cannot be used costs
time, and never a plan.
"""

import logging
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

Keys = NDArray[np.int64]
Wholes = NDArray[np.int32]

DAYS = 30
"""How long an answer is kept, as a server's map changes."""
MOST_BYTES = 1 << 31

_SCHEMA = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS facts (key TEXT PRIMARY KEY, made REAL, value TEXT);
CREATE TABLE IF NOT EXISTS blocks (roads TEXT, made REAL, tails BLOB, heads BLOB, cells BLOB);
CREATE TABLE IF NOT EXISTS snaps (
    roads TEXT, point INTEGER, made REAL, used REAL, nearest REAL, PRIMARY KEY (roads, point));
CREATE TABLE IF NOT EXISTS lines (
    roads TEXT, tail INTEGER, head INTEGER, made REAL, line BLOB, PRIMARY KEY (roads, tail, head));
CREATE INDEX IF NOT EXISTS blocks_by_roads ON blocks (roads);
COMMIT;
"""
_TABLES = ("facts", "blocks", "snaps", "lines")


def folder() -> Path:
    given = os.environ.get("CMTW_CACHE")
    return Path(given).expanduser() if given else user_cache_path("cmtw", appauthor=False)


class Cache:
    """`roads` says whose answers are meant. One that is not `in_use` knows and keeps nothing."""

    def __init__(self, in_use: bool = True) -> None:
        self.roads = ""
        self._path = folder() / "roads-1.sqlite"
        self._connection: sqlite3.Connection | None = None
        self._oldest = time.time() - DAYS * 86400
        self._has_grown = False
        if in_use:
            try:
                # It holds the places of customers.
                self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._connection = sqlite3.connect(self._path, timeout=20)
                if not self._rows("SELECT 1 FROM sqlite_master") and self._connection:
                    self._connection.executescript(_SCHEMA)
            except (OSError, sqlite3.Error) as error:
                self._give_up(error)

    def recall(self, key: str) -> str | None:
        found = self._rows("SELECT value FROM facts WHERE key = ?", key)
        return found[0][0] if found else None

    def remember(self, key: str, value: str) -> None:
        self._insert("facts", [(key, time.time(), value)])

    def blocks(self, points: Keys) -> Iterator[tuple[Any, Any, Wholes]]:
        """The stored legs between sorted points: indices of tails, of heads, and both matrices."""
        listing = "SELECT rowid, tails, heads FROM blocks WHERE roads = ? AND made > ?"
        for row, *ends in self._rows(listing, self.roads, self._oldest):
            tails, heads = (np.frombuffer(end, "<i8", len(end) // 8) for end in ends)
            found = [np.searchsorted(points, end) % len(points) for end in (tails, heads)]
            rows, columns = points[found[0]] == tails, points[found[1]] == heads
            if not (rows.any() and columns.any()):
                continue
            same = (
                "SELECT cells FROM blocks WHERE rowid = ? AND roads = ? AND tails = ? AND heads = ?"
            )
            for (cells,) in self._rows(same, row, self.roads, *ends):
                if len(cells) == 8 * len(tails) * len(heads):
                    both = np.frombuffer(cells, "<i4").reshape(2, len(tails), len(heads))
                    yield found[0][rows], found[1][columns], both[:, rows][:, :, columns]

    def keep_block(self, tails: Keys, heads: Keys, cells: Wholes) -> None:
        ends = (end.astype("<i8").tobytes() for end in (tails, heads))
        self._insert("blocks", [(self.roads, time.time(), *ends, cells.astype("<i4").tobytes())])

    def snaps(self, points: Iterable[int]) -> dict[int, tuple[float, float]]:
        query = "SELECT used, nearest FROM snaps WHERE roads = ? AND point = ? AND made > ?"
        return {p: row for p in points for row in self._rows(query, self.roads, p, self._oldest)}

    def keep_snaps(self, snaps: dict[int, tuple[float, float]]) -> None:
        self._insert("snaps", [(self.roads, p, time.time(), *both) for p, both in snaps.items()])

    def line(self, tail: int, head: int) -> Keys | None:
        query = "SELECT line FROM lines WHERE roads = ? AND tail = ? AND head = ? AND made > ?"
        found = self._rows(query, self.roads, tail, head, self._oldest)
        return np.frombuffer(found[0][0], "<i8", len(found[0][0]) // 8) if found else None

    def keep_lines(self, lines: dict[tuple[int, int], Keys]) -> None:
        now = time.time()
        rows = [(self.roads, *leg, now, own.astype("<i8").tobytes()) for leg, own in lines.items()]
        self._insert("lines", rows)

    def close(self) -> None:
        if self._has_grown:
            self._tidy()
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _tidy(self) -> None:
        """Once a day the old answers go. If too much is left, so does its older half."""
        if float(self.recall("tidied") or 0) < time.time() - 86400:
            for table in _TABLES:
                self._rows(f"DELETE FROM {table} WHERE made <= ?", self._oldest)
            self.remember("tidied", str(time.time()))
        used = "(page_count - freelist_count) * page_size"
        sizes = "pragma_page_count, pragma_freelist_count, pragma_page_size"
        if any(size > MOST_BYTES for (size,) in self._rows(f"SELECT {used} FROM {sizes}")):
            for table in ("blocks", "lines"):
                middle = f"SELECT (min(rowid) + max(rowid)) / 2 FROM {table}"
                self._rows(f"DELETE FROM {table} WHERE rowid <= ({middle})")

    def _insert(self, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
        if rows and self._connection is not None:
            self._has_grown = True
            marks = ", ".join("?" * len(rows[0]))
            try:
                with self._connection as connection:
                    connection.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", rows)
            except sqlite3.Error as error:
                self._give_up(error)

    def _rows(self, query: str, *arguments: Any) -> list[Any]:
        if self._connection is not None:
            try:
                with self._connection as connection:
                    return connection.execute(query, arguments).fetchall()
            except sqlite3.Error as error:
                self._give_up(error)
        return []

    def _give_up(self, error: Exception) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection, advice = None, "CMTW_CACHE names another folder"
        if type(error) is sqlite3.DatabaseError:  # Damaged, and not just busy or read-only.
            with suppress(OSError):
                self._path.unlink()
                advice = "it starts afresh"
        cause = getattr(error, "strerror", None) or error
        logging.getLogger("cmtw").warning(
            "the cache %s cannot be used: %s; %s", self._path, str(cause).lower(), advice
        )
