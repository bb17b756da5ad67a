"""pyvroom, as a peer and as the judge of answers. It asks only the `servers` that it is given."""

import json

_TOTALS = ("cost", "setup", "service", "duration", "priority", "unassigned", "routes")
_TOTALS += ("delivery", "amount", "pickup", "distance")
_FORCED = ("start", "job", "pickup", "delivery", "end")


def _answer(request, act, servers=None, geometry=False):
    import vroom

    problem = vroom.Input(servers=dict(servers or {}))
    problem._from_json(json.dumps(request), geometry)
    solution = act(problem)
    # pyvroom forgets when VROOM itself would report distances.
    matrices = request.get("matrices", {}).values()
    solution._distances = geometry or any("distances" in m for m in matrices if type(m) is dict)
    solution._distances |= any(v.get("costs", {}).get("per_km") for v in request["vehicles"])
    return solution.to_dict()


def solved_by_vroom(request, threads=1, level=5, **routing):
    return _answer(request, lambda it: it.solve(level, nb_threads=threads), **routing)


def planned_by_vroom(request, **routing):
    return _answer(request, lambda it: it.check(), **routing)


def or_none(answer, *arguments):
    """None if VROOM refuses the request."""
    try:
        return answer(*arguments)
    except Exception as error:
        if not type(error).__name__.startswith("Vroom"):
            raise
        return None


def checked_by_vroom(request, answer, *, timed=(), **routing):
    """VROOM's own costs and violations for the answer's routes, with the `timed` steps' times."""
    steps = {
        route["vehicle"]: [
            {key: step[key] for key in ("type", "id") if key in step}
            | (
                {"service_at": step["arrival"] + step["waiting_time"]}
                if step["type"] in timed
                else {}
            )
            for step in route["steps"]
        ]
        for route in answer["routes"]
    }
    vehicles = [v | {"steps": steps.get(v["id"], [])} for v in request["vehicles"]]
    judged = planned_by_vroom(request | {"vehicles": vehicles}, **routing)
    # Without a shift, VROOM may not look as far back as the departure, unless it is told to.
    endless = {v["id"] for v in vehicles if "time_window" not in v} if not timed else ()
    late = {r["vehicle"] for r in judged["routes"] if r["violations"] and r["vehicle"] in endless}
    for route in (route for route in answer["routes"] if route["vehicle"] in late):
        steps[route["vehicle"]][0]["service_after"] = route["steps"][0]["arrival"]
    return planned_by_vroom(request | {"vehicles": vehicles}, **routing) if late else judged


def faults_of(request, answer, **routing):
    """Where VROOM's plan mode finds the answer invalid, or says something else of its routes."""
    judged = checked_by_vroom(request, answer, **routing)
    faults = [f"violates {violation}" for violation in judged["summary"]["violations"]]
    ours, theirs = ({key: a["summary"].get(key) for key in _TOTALS} for a in (answer, judged))
    faults += differences(ours, theirs, "summary")
    faults += differences(keys_of(answer), keys_of(judged), "keys")
    return faults + _faults_of_times(request, answer, **routing)


def _faults_of_times(request, answer, **routing):
    """Fractions of a second cannot be forced, and a speed factor makes them.

    Nor can a break's time: VROOM then takes the whole leg to follow it. It chooses those itself.
    """
    if any(vehicle.get("speed_factor", 1) != 1 for vehicle in request["vehicles"]):
        return []
    timed = checked_by_vroom(request, answer, timed=_FORCED, **routing)
    return differences(comparable(answer), comparable(timed), "at its own times")


def planning_verdict(request, answer):
    """An answer of plan mode is the "same" as VROOM's, "better" timed, or "other".

    VROOM misses the best times only if some are forced or a vehicle has no shift.
    """
    theirs = or_none(planned_by_vroom, request)
    if answer["code"] or theirs is None:
        return "same" if answer["code"] and theirs is None else "other" if theirs else "better"
    mine, other = ([_judgement(route) for route in each["routes"]] for each in (answer, theirs))
    steps = [step for vehicle in request["vehicles"] for step in vehicle["steps"]]
    is_forced = any(key.startswith("service_") for step in steps for key in step)
    if mine == other:
        return "same" if is_forced or not _faults_of_times(request, answer) else "other"
    if not is_forced and all("time_window" in vehicle for vehicle in request["vehicles"]):
        return "other"
    pairs = zip(mine, other, strict=True)
    return "better" if all(a == b or a[:2] < b[:2] and a[2] == b[2] for a, b in pairs) else "other"


def _judgement(route):
    """What the times were chosen for, and what does not depend on them."""
    missed = sum(violation.get("duration", 0) for violation in route["violations"])
    causes = sorted(v["cause"] for v in route["violations"] if "duration" not in v)
    span = route["steps"][-1]["arrival"] - route["steps"][0]["arrival"]
    return missed, span, causes, route["cost"]


def comparable(data):
    """Without what has no order, or depends on the clock."""
    if isinstance(data, list):
        return list(map(comparable, data))
    if not isinstance(data, dict):
        return data
    kept = {key: comparable(value) for key, value in data.items() if key != "computing_times"}
    for key in ("violations", "unassigned"):
        if isinstance(kept.get(key), list):
            kept[key].sort(key=lambda item: sorted(item.items()))
    return kept


def keys_of(data):
    if isinstance(data, list):
        return [keys_of(item) for item in data if isinstance(item, dict)]
    return {k: keys_of(v) for k, v in data.items()} if isinstance(data, dict) else None


def differences(ours, theirs, place=""):
    if isinstance(ours, dict) and isinstance(theirs, dict):
        pairs = [
            (f"{place}.{k}", ours.get(k, "absent"), theirs.get(k, "absent")) for k in ours | theirs
        ]
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        pairs = [(f"{place}[{n}]", *pair) for n, pair in enumerate(zip(ours, theirs, strict=True))]
    else:
        return [] if ours == theirs else [f"{place}: {ours}, but VROOM has {theirs}"]
    return [found for where, a, b in pairs for found in differences(a, b, where)]


def rank(answer):
    """Lower is better, as VROOM compares plans."""
    summary = answer["summary"]
    return -summary["priority"], summary["unassigned"], summary["cost"]
