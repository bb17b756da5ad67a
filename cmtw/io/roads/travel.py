"""A problem with the travel times and distances of real roads.

Its `extra` keeps each profile's source under "_roads", without credentials, for the map. A
customer that no road reaches has the cause under "_unreachable".
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cmtw.io.notes import Doubt, listed
from cmtw.io.roads.sources import Source, Sources, for_profile, mode_of
from cmtw.model import Customer, InputError, Problem, Travel
from cmtw.model.errors import suggestion

Note = Callable[[str], object]

KEY = "_roads"


def with_roads(problem: Problem, sources: Sources, note: Note) -> Problem:
    """Times that the problem gives stay. Times are minutes, unless it counts seconds."""
    from cmtw.io.roads.network import Network
    from cmtw.io.roads.survey import survey

    if not problem.customers or "_vroom" in problem.extra and KEY in problem.extra:
        return problem
    if "_vroom" in problem.extra:
        raise InputError("--roads needs the VROOM request itself, and this was converted from one")
    if not problem.legs.on_globe:
        raise InputError("--roads needs the lat and lon of every place")
    points = np.array([(at.lon, at.lat) for at in problem.legs.locations], dtype=float)
    unit = 1 if problem.extra.get("_unit") == "second" else 60
    chosen = assigned(sources, [vehicle.profile or "" for vehicle in problem.vehicles], note)
    travels = {"": problem.travel, **problem.profiles}
    flaws: list[dict[int, str]] = []
    for profile in dict.fromkeys(vehicle.profile or "" for vehicle in problem.vehicles):
        whose = f" of the profile {profile!r}" if profile else ""
        if profile not in chosen or travels[profile].time is not None:
            flaws.append({})
            if profile in chosen and chosen[profile].name not in _names_in(problem):
                note(f"the travel times{whose} are given, so --roads only draws the routes")
            elif travels[profile].time is None:
                note(Doubt(f"the travel times{whose} are estimates, as --roads has none for it"))
            continue
        ends = [(v.start, v.end) for v in problem.vehicles if (v.profile or "") == profile]
        with Network(chosen[profile]) as network:
            found = survey(network, points, _names(problem), ends, note)
        travels[profile] = _timed(travels[profile], found.seconds / unit, found.metres / 1000)
        flaws.append(found.flaws)
    return replace(
        problem,
        customers=marked(problem.customers, flaws, note),
        travel=travels.pop(""),
        profiles=travels,
        extra={**problem.extra, KEY: recorded(chosen)},
    )


def assigned(sources: Sources, profiles: Iterable[str], note: Note) -> Sources:
    """The source of each profile in use that has one. "" is that of vehicles with no profile."""
    used = list(dict.fromkeys(profiles))
    if len(sources) == 1 and used == [""]:  # As in bicycle=map.osm.pbf, for a plain sheet.
        sources = {"": next(iter(sources.values()))}
    elif "" in used and "" not in sources and "car" in sources:
        sources = sources | {"": sources["car"]}
    chosen = {name: source for name in used if (source := for_profile(sources, name))}
    for name, source in sources.items():
        if name not in ("", *used) and source not in chosen.values():
            complaint = f"--roads: no vehicle has the profile {name!r}"
            if not chosen:
                raise InputError(complaint + suggestion(name, used))
            note(complaint + suggestion(name, used))
    for name, source in chosen.items():
        if not source.is_server and source.profile and not mode_of(source.profile):
            note(f"the profile {source.profile!r} goes by car; others are bicycle and foot")
        elif source.is_server and name not in sources and mode_of(name) in ("bicycle", "foot"):
            note(
                Doubt(
                    f"the profile {name!r} has no server of its own, and osrm-routed knows only "
                    f"one way to travel; give --roads {name}=URL"
                )
            )
    return chosen


def recorded(chosen: Sources) -> dict[str, dict[str, str]]:
    def record(source: Source) -> dict[str, str]:
        return {"source": source.name, "profile": source.profile}

    return {profile: record(source) for profile, source in chosen.items()}


def marked(
    customers: Sequence[Customer], flaws: list[dict[int, str]], note: Note
) -> list[Customer]:
    """`flaws` are by place, for each way to travel. A customer that all of them miss is marked."""
    causes = {
        c.id: flaws[0][c.location or 0]
        for c in customers
        if all((c.location or 0) in own for own in flaws)
    }
    if causes:
        said = listed(
            [f"{id!r} {cause}".partition(";")[0] for id, cause in causes.items()], 3, "; "
        )
        note(Doubt(f"left out, as no road leads there and back: {said}"))
    return [
        replace(c, extra={**c.extra, "_unreachable": f"it {causes[c.id]}"}) if c.id in causes else c
        for c in customers
    ]


def _timed(travel: Travel, time: Any, distance: Any) -> Travel:
    """Distances that the problem gives stay, as it may pay for them."""
    own = distance if travel.distance is None else travel.distance
    return replace(travel, time=time, distance=own, speed=None)


def _names(problem: Problem) -> dict[int, str]:
    names = {c.location or 0: repr(c.id) for c in reversed(problem.customers)}
    depots = {place for v in problem.vehicles for place in (v.start, v.end) if place is not None}
    for place in depots:
        names[place] = "the depot" + f" at location {place}" * (len(depots) > 1)
    return names


def _names_in(problem: Problem) -> list[str]:
    """The sources that a converted problem has its times from."""
    return [own["source"] for own in problem.extra.get(KEY, {}).values()]
