"""OSRM's HTTP API."""

import math
import os
import re
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import httpx
import msgspec

from cmtw.io.roads.engine import Engine, Point, RoutingError, TooBig
from cmtw.io.roads.sources import Source
from cmtw.model import InputError

PAUSES = (0.25, 0.5, 1.0)
"""Seconds before each further try."""
_TIMEOUT = 30.0
_LONGEST_PAUSE = 30.0
_LARGEST_ANSWER = 1 << 26
_PASSING = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431, 494)


class _Passing(Exception):
    """A fault that another try may not meet. It uses up `tries`, after `pause` seconds."""

    def __init__(self, cause: str, pause: float = 0.0, tries: int = 1) -> None:
        self.cause, self.pause, self.tries = cause, pause, tries


class Server(Engine):
    side = 140  # The URL then stays under the 8,000 characters that proxies commonly take.

    def __init__(self, source: Source) -> None:
        self.source, self.name = source, f"the OSRM server {source.base}"
        parts = urlsplit(source.url)
        user, password = unquote(parts.username or ""), unquote(parts.password or "")
        self._query = parts.query
        keys = [pair.split("=", 1)[-1] for pair in parts.query.split("&")]
        self._secrets = {*keys, *map(unquote, keys), password or user} - {""}
        self._timeout = _timeout()
        try:
            self._client = httpx.Client(
                auth=(user, password) if user or password else None,
                headers={"User-Agent": "cmtw"},
                timeout=httpx.Timeout(self._timeout, connect=min(self._timeout, 10)),
                trust_env=not source.is_local,  # A proxy would carry it off the machine.
                verify=source.name.startswith("https"),  # Loading certificates takes a while.
            )
        except (ImportError, OSError, ValueError, httpx.InvalidURL) as error:
            raise RoutingError(
                f"{self.name} cannot be asked: check the settings for proxies and certificates "
                f"({type(error).__name__})"
            ) from None

    def table(self, points: Sequence[Point], sources: list[int], destinations: list[int]) -> Any:
        rows, columns = (";".join(map(str, indices)) for indices in (sources, destinations))
        options = f"annotations=duration,distance&sources={rows}&destinations={columns}"
        return self._ask("table", points, options)

    def route(self, points: Sequence[Point]) -> Any:
        options = "overview=full&geometries=geojson&annotations=distance&continue_straight=false"
        return self._ask("route", points, options)

    def nearest(self, point: Point) -> Any:
        return self._ask("nearest", [point], "number=1")

    def close(self) -> None:
        self._client.close()

    def _ask(self, service: str, points: Sequence[Point], options: str) -> Any:
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points)
        query = "&".join(filter(None, [options, "generate_hints=false", self._query]))
        url = f"{self.source.base}/{service}/v1/{quote(self.source.mode, '')}/{places}?{query}"
        tries = 0
        while True:
            try:
                return self._answer(*self._get(url))
            except _Passing as fault:
                tries += fault.tries
                if tries > len(PAUSES):
                    raise RoutingError(f"{self.name} {self._scrubbed(fault.cause)}") from None
                time.sleep(max(PAUSES[tries - 1], fault.pause))

    def _get(self, url: str) -> tuple[httpx.Response, bytes]:
        deadline, chunks, size = time.monotonic() + self._timeout, [], 0
        too_slow = _Passing(
            f"gave no answer in {self._timeout:g} s; CMTW_ROADS_TIMEOUT allows longer", tries=2
        )
        try:
            with self._client.stream("GET", url) as response:
                for chunk in response.iter_bytes():
                    chunks.append(chunk)
                    if (size := size + len(chunk)) > _LARGEST_ANSWER:
                        raise self.nonsense("its answer does not end")
                    if time.monotonic() > deadline:
                        raise too_slow
        except httpx.ConnectTimeout:
            raise _Passing("cannot be reached: the connection timed out", tries=2) from None
        except httpx.TimeoutException:
            raise too_slow from None
        except (httpx.ConnectError, httpx.ProxyError) as error:
            raise _Passing(f"cannot be reached: {_cause(error)}") from None
        except httpx.HTTPError as error:
            raise _Passing(f"broke off its answer: {_cause(error)}") from None
        except (httpx.InvalidURL, UnicodeError):
            raise RoutingError(f"{self.name} has a URL that is not valid") from None
        return response, b"".join(chunks)

    def _answer(self, response: httpx.Response, content: bytes) -> Any:
        status = response.status_code
        said = f"answered HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
        if status in _PASSING:
            pause = response.headers.get("Retry-After", "")
            seconds = int(pause) if re.fullmatch(r"[0-9]{1,9}", pause) else 0
            raise _Passing(said, min(seconds, _LONGEST_PAUSE))
        if status in _TOO_LONG or status == 400 and re.search(rb"(?i)too (long|large)", content):
            raise TooBig(f"{self.name} {said}")
        if status in (401, 403):
            advice = "give --roads a URL with the right user:password@ or ?key="
            raise RoutingError(f"{self.name} {said}; {advice}")
        if response.is_redirect:
            raise RoutingError(f"{self.name} {said}; give the address that it has moved to")
        try:
            data = msgspec.json.decode(content)
        except (msgspec.DecodeError, ValueError, RecursionError):
            data = None
        if not isinstance(data, dict) or not isinstance(data.get("code"), str):
            start = self._scrubbed(content[:2000].decode(errors="replace"))[:60]
            raise self.nonsense(f"it {said} with {start!r}")
        if data["code"] != "Ok":
            raise self.refusal(*(self._scrubbed(str(data.get(k, ""))) for k in ("code", "message")))
        return data

    def _scrubbed(self, text: str) -> str:
        """A server may quote the request that it refuses, whole or in part."""
        text = re.sub(r"(?i)(close to position \d+|basic|bearer)\b.*", r"\1", text, flags=re.DOTALL)
        for secret in sorted(self._secrets, key=len, reverse=True):
            edge = "" if len(secret) > 3 else r"\b"
            text = re.sub(edge + re.escape(secret) + edge, "...", text)
        return text


def _cause(error: Exception) -> str:
    cause = re.sub(r"^\[\w+ -?\d+\] ", "", str(error)).rstrip(".") or type(error).__name__
    return cause[:1].lower() + cause[1:200]


def _timeout() -> float:
    given = os.environ.get("CMTW_ROADS_TIMEOUT") or _TIMEOUT
    try:
        seconds = float(given)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < 1e6:
        raise InputError(f"CMTW_ROADS_TIMEOUT must be a number of seconds, not {given!r}")
    return seconds
