"""JSON text to plain data and back, and checks of the shape of such data."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cmtw.io import limits
from cmtw.model import InputError, values
from cmtw.model.errors import suggestion

_CONTAINERS = {list, dict}


def parse(text: str) -> Any:
    # The standard parser, as it names the line, sees repeated keys, and takes `Infinity`.
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_fault(error)}") from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits") from None
    _check_nesting(data)
    if re.search(r"\\u[dD][89a-fA-F]", text):
        _check_characters(data)
    return data


def _fault(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated") or not re.search(r"[\]}]", rest):
        if error.msg != "Extra data":
            return "the JSON ends too early; is the file cut off?"
    elif rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    elif rest[0] in "]}" and before.endswith(","):
        return f"JSON allows no comma before {rest[0]!r}"
    return f"not valid JSON ({error.msg.lower()}) at {values.shown(rest[:20])}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            name = dict(pairs).get("id")
            place = "one object" if name is None else f"the object with id {values.shown(name)}"
            raise InputError(f"the key {values.shown(key)} appears twice in {place}")
        result[key] = value
    return result


def _too_deep() -> InputError:
    return InputError(f"the JSON is nested deeper than the limit of {limits.NESTING} levels")


def _check_nesting(data: Any) -> None:
    level = [data] if type(data) in _CONTAINERS else []
    for _ in range(limits.NESTING):
        contents = (item.values() if type(item) is dict else item for item in level)
        level = [
            child
            for children in contents
            if not _CONTAINERS.isdisjoint(map(type, children))
            for child in children
            if type(child) in _CONTAINERS
        ]
    if level:
        raise _too_deep()


def _check_characters(data: Any) -> None:
    try:
        json.dumps(data, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        near = error.object[max(error.start - 20, 0) : error.end]
        raise InputError(f"the text {near!a} ends in half a character") from None


def record(
    value: Any, place: str, known: Collection[str], required: Collection[str] = ()
) -> dict[str, Any]:
    """A copy of an object that has only `known` keys and all `required` ones."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place} must be an object {{...}}, not {values.shown(value)}")
    for key in value:
        if key not in known:
            hint = suggestion(str(key).lower()[:100], known) or f"; known are {', '.join(known)}"
            raise InputError(f"{place}: unknown key {values.shown(key)}{hint}")
    for key in required:
        if value.get(key) is None:
            raise InputError(f"{place}: the key {key!r} is missing")
    return dict(value)


def check_version(given: Any, latest: int) -> None:
    version = values.whole(given, "version", least=1)
    if version > latest:
        raise InputError(
            f"this file has version {version}, and this cmtw reads up to version {latest}; "
            "upgrade it with `pip install --upgrade cmtw`"
        )


def render(data: Any) -> str:
    """Strict JSON with about a record a line. Infinity is written as null."""
    return _render(data, "") + "\n"


def _render(data: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(data, dict) and (not indent or any(map(_is_long, data.values()))):
        lines = [f"{inner}{_flat(str(key))}: {_render(item, inner)}" for key, item in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if _is_long(data):
        return "[\n" + ",\n".join(inner + _render(item, inner) for item in data) + f"\n{indent}]"
    return _flat(data)


def _is_long(data: Any) -> bool:
    """Whether this holds a list of records or of rows."""
    if isinstance(data, dict):
        return any(map(_is_long, data.values()))
    return isinstance(data, list) and bool(data) and isinstance(data[0], dict | list)


def _flat(data: Any) -> str:
    import msgspec

    try:
        encoded = msgspec.json.encode(data, enc_hook=_plain)
    except UnicodeEncodeError:  # The name of a file need not be valid text.
        mended = json.dumps(data, ensure_ascii=False, default=_plain).encode(errors="replace")
        encoded = msgspec.json.encode(json.loads(mended))
    return msgspec.json.format(encoded, indent=0).decode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)
