"""A page for each driver: the day's stops on a phone, with links to navigate and to call."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from cmtw.io import write_atomically
from cmtw.io.files import FilePath, path_name
from cmtw.io.notes import listed
from cmtw.io.sheets.names import column_of
from cmtw.model import Customer, Days, InputError, Plan, Problem, values
from cmtw.reporting.cargo import load_words
from cmtw.reporting.view import Part, Trip, View
from cmtw.reporting.visits import Visit
from cmtw.reporting.writing import view_of

_MARK = '<meta name="generator" content="cmtw driver page">'
_PHONE = re.compile(r"\+? ?\(?[0-9](?:[ ()./-]{0,3}[0-9]){5,16}")
_OF_PHONE = "phone telephone tel telefon mobile mobil cell handy contact"
_OF_ADDRESS = "address street adresse anschrift strasse city town ort zip postcode plz"
_RESERVED = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")


@dataclass(frozen=True)
class Card:
    """One thing to do. `facts` are a label, a text and perhaps a link; `ways` lead there."""

    kind: str
    time: float
    title: str
    lines: Sequence[str] = ()
    number: int | None = None
    facts: Sequence[tuple[str, str, str]] = ()
    ways: Sequence[tuple[str, str]] = field(default_factory=list)
    faults: Sequence[str] = ()


def driver_pages(
    problem: Problem,
    plan: Plan | Days,
    folder: FilePath | None = None,
    *,
    clock: bool | None = None,
) -> dict[str, str]:
    """Each driver's page by the name of its file. They are also written into `folder`.

    The shifts of one row of a fleet's sheet share a page. A vehicle without a route gets one that
    says so, which replaces that of an earlier plan.
    """
    values.instance(problem, "problem", Problem)
    values.instance(plan, "plan", Plan, Days)
    view = view_of(problem, plan, clock, presume=True)
    drivers: dict[str, list[tuple[Part, Trip]]] = {
        vehicle.name: [] for vehicle in problem.vehicles if vehicle.count == 1
    }
    for part in view.parts:
        for trip in sorted(part.trips, key=lambda trip: trip.departure):
            name = trip.vehicle.name + trip.name.removeprefix(trip.vehicle.id)
            drivers.setdefault(name, []).append((part, trip))
    from cmtw.reporting.page import templates  # Jinja is slow to import.

    template, pages, taken = templates().get_template("phone.html"), {}, set[str]()
    for name, trips in drivers.items():
        days = [(_day(view, part, trip), trip, _cards(view, trip)) for part, trip in trips]
        pages[_file_name(name, taken)] = template.render(
            view=view, name=name, days=days, mark=_MARK
        )
    if folder is not None:
        _write(pages, Path(path_name(folder, "folder")))
    return pages


def _write(pages: dict[str, str], folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
        others = [path for path in sorted(folder.glob("*.html")) if path.name not in pages]
        stale = [path.name for path in others if path.is_file() and _is_ours(path)]
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {(error.strerror or '').lower()}") from None
    for name, page in pages.items():
        write_atomically(folder / name, page)
    if stale:
        logging.getLogger("cmtw").warning(
            f"{folder} still has pages of another plan: {listed(stale)}"
        )


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return _MARK.encode() in file.read(1000)


def _file_name(name: str, taken: set[str]) -> str:
    """One that every file system takes, and that differs from the others in more than its case."""
    stem = re.sub(r"\W+", "-", name)[:50].strip("-") or "driver"
    stem, number = f"{stem}-" if _RESERVED.fullmatch(stem) else stem, 1
    while (found := stem if number == 1 else f"{stem}-{number}").casefold() in taken:
        number += 1
    taken.add(found.casefold())
    return f"{found}.html"


def _day(view: View, part: Part, trip: Trip) -> str:
    return part.date or part.title or (view.clock.day_name(trip.day) if view.has_days else "")


def _cards(view: View, trip: Trip) -> list[Card]:
    problem, clock, vehicle = view.problem, view.clock, trip.vehicle
    load = [f"with {load_words(trip.first_load)} on board"] if trip.first_load else []
    cards = [Card("depot", trip.departure, "Leave", load)]
    for each in (each for each in trip.activities if each.kind == "break"):
        until = f"until {clock.time(each.end, trip.day)}"
        cards.append(Card("break", each.start, (each.id or "break").capitalize(), [until]))
    for halt in (halt for halt in trip.halts if halt.kind != "break"):
        if isinstance(halt, Visit):
            cards.append(_of_visit(view, trip, halt))
        else:
            load = [f"leave with {load_words(halt.load)} on board"] if halt.load else []
            ways = _ways(problem, halt.location)
            cards.append(Card("depot", halt.start, "Reload", load, ways=ways))
    if vehicle.end is not None:
        cards.append(Card("depot", trip.back, "Back", ways=_ways(problem, vehicle.end)))
    return sorted(cards, key=lambda card: card.time)


def _of_visit(view: View, trip: Trip, visit: Visit) -> Card:
    problem, clock, customer = view.problem, view.clock, visit.customer
    lines = []
    if visit.stop.promise:
        lines.append(f"promised {clock.span(*visit.stop.promise, trip.day)}")
    elif visit.window:
        lines.append(f"open {clock.window(*visit.window, trip.day)}")
    if visit.stop.keeps_time and not visit.stop.promise:
        lines.append("fixed time")
    if clock.time(visit.arrival) != clock.time(visit.start):
        lines.append(f"arrive {clock.time(visit.arrival, trip.day)}")
    if stay := visit.spent("serve") + visit.spent("setup"):
        lines.append(f"takes {clock.duration(stay)}")
    loads = {"deliver": problem.demand_of(customer), "pick up": problem.pickup_of(customer)}
    lines += [f"{verb} {load_words(load)}" for verb, load in loads.items() if any(load)]
    lines += [visit.shipment] if visit.shipment else []
    ways = _ways(problem, customer.location or 0, customer)
    facts = list(_facts(customer))
    return Card("stop", visit.start, customer.id, lines, visit.number, facts, ways, visit.faults)


def _facts(customer: Customer) -> Iterator[tuple[str, str, str]]:
    for key, value in customer.extra.items():
        if not key.startswith("_") and value not in ("", None):
            text = str(value)
            is_phone = _PHONE.fullmatch(text) and (text[0] == "+" or _says(key, _OF_PHONE))
            digits = re.sub(r"[^+0-9]", "", text.replace("(0)", "") if text[0] == "+" else text)
            yield key, text, f"tel:{digits}" if is_phone else ""


def _says(title: str, words: str) -> bool:
    return column_of(0, title).says(words)


def _ways(
    problem: Problem, location: int, customer: Customer | None = None
) -> list[tuple[str, str]]:
    """By its coordinates, or else by the columns that make its address."""
    place = problem.locations[location] if problem.locations else None
    if place and place.lat is not None:
        where = f"{place.lat:.6f},{place.lon:.6f}"
        own = f"geo:{where}?q={where}"
    else:
        extra = customer.extra.items() if customer else ()
        parts = [
            str(text) for key, text in extra if _says(key, _OF_ADDRESS) and "@" not in str(text)
        ]
        where = quote(", ".join(parts), safe="", errors="replace")
        own = f"geo:0,0?q={where}"
    links = [
        ("Google Maps", f"https://www.google.com/maps/dir/?api=1&destination={where}"),
        ("Apple Maps", f"https://maps.apple.com/?daddr={where}"),
        ("Other", own),
    ]
    return links if where else []
