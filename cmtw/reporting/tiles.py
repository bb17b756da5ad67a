"""The address of the pictures behind the page's map."""

import logging
import re
from typing import NamedTuple
from urllib.parse import urlsplit

from cmtw.model import InputError, Problem

_HOST = re.compile(r"[a-z0-9]([a-z0-9.-]*)(:[0-9]{1,5})?")


class Tiles(NamedTuple):
    """`url` has {z}, {x} and {y} or {-y}. `origin` is all that the page may load from."""

    url: str
    origin: str


def tiles_of(given: object, problem: Problem) -> Tiles:
    """No message repeats the URL, which may hold a key."""
    wrong = InputError("--tiles must be a URL like https://tiles.example.org/{z}/{x}/{y}.png")
    if not isinstance(given, str) or re.search(r"[\s\x00-\x1f]", given.strip()):
        raise wrong
    url = given.strip().replace("{s}", "a").replace("{r}", "")
    try:
        parts = urlsplit(url)
    except ValueError:
        raise wrong from None
    if "@" in parts.netloc:
        raise InputError("--tiles: a user and password would be written into the page; omit them")
    fields = {field.replace("-y", "y") for field in re.findall(r"\{(.*?)\}", url)}
    is_web = parts.scheme in ("http", "https") and _HOST.fullmatch(parts.netloc.lower())
    if not is_web or fields != {"z", "x", "y"}:
        raise wrong
    if not problem.locations or not problem.legs.on_globe:
        raise InputError("--tiles needs the lat and lon of every place")
    return Tiles(url, f"{parts.scheme}://{parts.netloc.lower()}")


def warn_of_key(tiles: Tiles) -> None:
    if re.search(r"(?i)[?&][^=&]*(key|token|secret|sig)[^=&]*=", tiles.url):
        logging.getLogger("cmtw").warning(
            "the page holds the key of --tiles, as the browser must send it; mind who gets the page"
        )
