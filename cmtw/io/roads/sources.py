"""What `--roads` names: a server or an extract, for all vehicles or for one profile."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cmtw.model import InputError, values

MODES = ("car", "bicycle", "foot")
_MODE_WORDS = {
    "bicycle": "bike|cycl",
    "foot": "foot|walk|pedestrian",
    "car": "(?<![a-z])cars?(?![a-z])|driv|van|auto",
}
EXTRACT = re.compile(r"(?i)\.(?:pbf|osm|osm\.bz2|osm\.gz)$")
_SERVICE = re.compile(r"/(?:table|route|nearest)/v1(?:/([^/]*))?(?:/.*)?$")
_NAMED: dict[str, str] = {}
"""The servers that this process was given, each with its credentials."""


class Recorded(str):
    """A source that a file names, and not the user. It is not asked unless it is trusted."""


@dataclass(frozen=True)
class Source:
    """`name` is a path, or a URL without credentials. Only the name is ever shown or stored."""

    name: str
    profile: str = ""
    url: str = field(default="", repr=False, compare=False)
    """As the user gave it; empty for an extract, and for a server that only a file names."""

    @property
    def is_server(self) -> bool:
        return self.name.startswith(("http://", "https://"))

    @property
    def base(self) -> str:
        """What a server's services stand behind."""
        return _SERVICE.sub("", self.name).rstrip("/")

    @property
    def mode(self) -> str:
        """One of `MODES` for an extract. For a server, the profile's place in its URLs."""
        if not self.is_server:
            return mode_of(self.profile) or "car"
        written = _SERVICE.search(self.name)
        return written and written[1] or self.profile or "driving"

    @property
    def is_local(self) -> bool:
        host = urlsplit(self.name).hostname or ""
        try:
            return ip_address(host).is_loopback
        except ValueError:
            return host == "localhost"


Sources = dict[str, Source]
"""By profile. The one under "" is for every profile that has none of its own."""


def mode_of(profile: str) -> str | None:
    found = (mode for mode, words in _MODE_WORDS.items() if re.search(words, profile.lower()))
    return next(found, None)


def parsed(given: Any) -> Sources:
    """From a source, a list of texts like `PROFILE=SOURCE`, or a mapping."""
    if isinstance(given, Mapping):
        pairs = [(values.text(name, "--roads: a profile"), own) for name, own in given.items()]
    else:
        pairs = [_split(text) for text in (given if values.is_list(given) else [given])]
    sources: Sources = {}
    for profile, text in pairs:
        if profile in sources:
            whom = f"the profile {profile!r}" if profile else "all vehicles"
            raise InputError(f"--roads is given twice for {whom}; write PROFILE=SOURCE for each")
        sources[profile] = text if isinstance(text, Source) else source_of(text, profile)
    return sources


def without_credentials(texts: list[str]) -> list[str]:
    """The values of `--roads`, as a plan may record them."""
    pairs = map(_split, texts)
    return [f"{profile}=" * bool(profile) + _name(text) for profile, text in pairs]


def for_profile(sources: Sources, profile: str) -> Source | None:
    found = sources.get(profile) or sources.get("")
    return found and replace(found, profile=profile or found.profile)


def source_of(text: Any, profile: str = "") -> Source:
    source = Source(_name(text), profile)
    if not source.is_server:
        return source
    if not isinstance(text, Recorded):
        _NAMED[source.name] = text.strip()
    return replace(source, url=_NAMED.get(source.name, ""))


def _split(text: Any) -> tuple[str, Any]:
    named = re.match(r"([\w -]+)=(.*)", text, re.DOTALL) if isinstance(text, str) else None
    if named is None or os.path.isfile(text):  # noqa: PTH113 (Path fails on a very long name.)
        return "", text
    return named[1].strip(), type(text)(named[2])


def _name(text: Any) -> str:
    """No message here repeats the text, as a password may stand anywhere in a faulty URL."""
    if not isinstance(text, str | os.PathLike):
        raise InputError(f"--roads must be a URL or a file name, not a {type(text).__name__}")
    text = os.fsdecode(text)
    if not re.match(r"(?i)\s*https?://", text):
        if "://" not in text and EXTRACT.search(text):
            return str(Path(text).expanduser())
        raise InputError(
            "--roads must be an OSRM server's URL, which begins with http:// or https://, or a "
            "map extract, whose name ends in .osm.pbf or .osm"
        )
    try:
        parts = urlsplit(text.strip())
        is_whole = parts.hostname and parts.port != 0 and not re.search(r"[\s#]", text.strip())
    except ValueError:
        is_whole = False
    if not is_whole or "@" in parts.path or "@" in parts.query and not parts.path:
        raise InputError(
            "--roads: the URL must be like http://localhost:5000; in a password, write / ? # and "
            "a space as %2F %3F %23 and %20"
        )
    if EXTRACT.search(parts.path):
        raise InputError("--roads: extracts are not downloaded; fetch it, and give the file's name")
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
