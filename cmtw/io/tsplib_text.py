"""The text of a TSPLIB or VRPLIB file, split into its specifications and sections."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from cmtw.io.benchmarks import lines_of
from cmtw.io.notes import Doubt
from cmtw.model import InputError, values
from cmtw.model.errors import suggestion

_NOT_MODELLED = {
    "mutually_exclusive_group": "groups of alternative customers",
    "gtsp_set": "groups of alternative customers",
    "fixed_edges": "legs that every tour must use",
    "edge_data": "graphs that are lists of edges",
    "draft_limit": "draft limits",
    "risk_threshold": "limits on the risk of robbery",
    "ctsp_set": "coloured nodes",
}
_TYPES_NOT_MODELLED = {
    "SOP": "precedence between stops",
    **dict.fromkeys(("PDTSPF", "PDTSPL"), "an order of unloading"),
    **dict.fromkeys(("1-PDTSP", "M-PDTSP", "M1-PDTSP", "TSPPD"), "goods that any stop may supply"),
    "HCP": "Hamiltonian cycle problems",
    "HPP": "Hamiltonian path problems",
    **dict.fromkeys(("CCVRP", "TRP", "MLP"), "the sum of arrival times as a cost"),
}
_SYNONYMS = {"salesmen": "vehicles"}
_FREE_TEXT = ("name", "comment")
_ONE_WORD = (
    "type",
    "edge_weight_type",
    "edge_weight_format",
    "edge_data_format",
    "node_coord_type",
    "display_data_type",
)
_ENTRY = re.compile(r"(\w+) ?([:=]?) ?(.*)")
_REMARK = re.compile(r"#|//|\([^()]*[^\W\d_][^()]*\)$")


@dataclass
class Section:
    place: str
    rows: list[tuple[str, list[str]]] = field(default_factory=list)


@dataclass
class Parts:
    """By their keys in lower case: each specification's place and value, and each section."""

    specifications: dict[str, tuple[str, str]] = field(default_factory=dict)
    sections: dict[str, Section] = field(default_factory=dict)
    hint: str = "; is the file cut off?"
    """Ends a message about something missing. It is empty if the file has its EOF."""

    def word(self, key: str, default: str = "") -> str:
        return self.specifications[key][1] if key in self.specifications else default

    def place(self, key: str) -> str:
        return self.specifications.get(key, ("", ""))[0]


def split(text: str, keys: Collection[str], note: Callable[[str], object]) -> Parts:
    """`keys` are those that hold numbers. Any other is descriptive, refused, or noted."""
    known = [*keys, *_FREE_TEXT, *_ONE_WORD]
    parts, section = Parts(), None
    for place, fields in lines_of(text):
        line = " ".join(fields)
        if not line[0].isalpha() and section is not None:
            if row := _without_remark(line).split():
                section.rows.append((place, row))
            continue
        if re.match(r"EOF\b", line, re.IGNORECASE):
            parts.hint = ""
            break
        key, value = _entry(place, line, known)
        name, section = key.removesuffix("_section"), None
        if name in parts.sections or name in parts.specifications and name != "comment":
            raise InputError(f"{place}: {name.upper()} is given twice")
        if name not in known:
            _refuse_or_note(place, key, known, note)
        elif name != key:
            row = _without_remark(value).split()
            section = parts.sections[name] = Section(place, [(place, row)] if row else [])
        else:
            parts.specifications[name] = place, _value(place, name, value, note)
    if parts.hint:
        _check_the_end(parts, section, text, note)
    return parts


def _without_remark(text: str) -> str:
    marked = ("#" in text or "/" in text or text.endswith(")")) and _REMARK.search(text[:10_000])
    return text[: marked.start()] if marked else text


def _entry(place: str, line: str, known: list[str]) -> tuple[str, str]:
    """A key in lower case, and what follows it. The colon is optional after a known key."""
    if match := _ENTRY.fullmatch(line):
        key = _SYNONYMS.get(match[1].lower(), match[1].lower())
        if match[2] or key.endswith("_section") or key in _NOT_MODELLED:
            return key, match[3]
        if key in known and match[3]:
            return key, match[3]
    key, colon, value = line.partition(":")
    if not colon:
        raise InputError(f"{place}: expected KEY: VALUE or a section, not {values.shown(line)}")
    return key.strip().lower(), value


def _value(place: str, key: str, value: str, note: Callable[[str], object]) -> str:
    """The value without the remark that may follow it."""
    if key in _FREE_TEXT:
        return value
    if key in _ONE_WORD:
        word = re.split(r"[\s(#,;]|//", value, maxsplit=1)[0].upper()
        if key == "type" and word == "TOUR":
            raise InputError(f"{place}: this is a tour, but a problem is needed here")
        if key == "type" and word in _TYPES_NOT_MODELLED:
            raise InputError(f"{place}: {word}: cmtw does not model {_TYPES_NOT_MODELLED[word]}")
        return word
    value = _without_remark(value).strip()
    # Bare words may be a unit, which would change the meaning.
    if len(value) < 1000 and (worded := re.fullmatch(r"(.*\d) ([^\W\d]\D*)", value)):
        note(f"{place}: {values.shown(worded[2])} after {key.upper()} is taken for a remark")
        return worded[1]
    return value


def _refuse_or_note(place: str, key: str, known: list[str], note: Callable[[str], object]) -> None:
    name = key.removesuffix("_section")
    if name in _NOT_MODELLED:
        raise InputError(f"{place}: {name.upper()}: cmtw does not model {_NOT_MODELLED[name]}")
    hint = suggestion(name[:100].upper(), [word.upper() for word in known])
    if name != key or name.startswith("vehicles") or hint:
        raise InputError(f"{place}: unknown key {values.shown(name.upper())}{hint}")
    note(f"{place}: {name.upper()} is not used")


def _check_the_end(
    parts: Parts, last: Section | None, text: str, note: Callable[[str], object]
) -> None:
    """EOF is optional, so a file that was cut off must show by what it lacks."""
    row = last.rows[-1][1] if last and last.rows else []
    lists_depots = last is parts.sections.get("depot")
    if row == ["-1"] or lists_depots and row[-1:] == ["-1"]:
        return
    if last and lists_depots:
        raise InputError(f"{last.place}: DEPOT_SECTION ends without -1 or EOF{parts.hint}")
    kind, given = parts.word("type"), {*parts.sections, *parts.specifications}
    if "pickup_and_delivery" in given:
        given |= {"demand", "time_window"}
    if ("capacity" in given or "CVRP" in kind) and not {"demand", "linehaul"} & given:
        raise InputError(f"ends without DEMAND_SECTION and EOF{parts.hint}")
    if "TW" in kind and "time_window" not in given:
        raise InputError(f"ends without TIME_WINDOW_SECTION and EOF{parts.hint}")
    if not text[-1].isspace():
        note(Doubt("the file ends without EOF or a line end, so its last number may be cut short"))
    elif kind not in ("TSP", "ATSP") and "depot" not in given:
        note(Doubt("the file ends without DEPOT_SECTION and EOF, so sections may be cut off"))
