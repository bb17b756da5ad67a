"""What a new plan changes, in words."""

from collections.abc import Iterator

from cmtw.jobs.clock import Clock
from cmtw.model import Plan, Problem, Stop


def changes(problem: Problem, before: Plan, after: Plan) -> Iterator[str]:
    """A new time counts only if it is shown otherwise."""
    time, old, new = Clock.of(problem).time, _places(before), _places(after)
    for id, (vehicle, stop) in new.items():
        if id not in old:
            yield f"{id!r} is added to {vehicle} at {time(stop.start)}"
    for id, (vehicle, _) in old.items():
        if id not in new:
            fate = "can no longer be served" if problem.has_customer(id) else "is cancelled"
            yield f"{id!r} {fate}, and is taken off {vehicle}"
    kept = [(id, *old[id], *place) for id, place in new.items() if id in old]
    for id, was, then, vehicle, stop in kept:
        if was != vehicle:
            times = time(then.start), time(stop.start)
            yield f"{id!r} moves from {was} at {times[0]} to {vehicle} at {times[1]}"
    for id, was, then, vehicle, stop in kept:
        if was == vehicle and time(then.start) != time(stop.start):
            yield f"{id!r} on {vehicle} moves from {time(then.start)} to {time(stop.start)}"


def _places(plan: Plan) -> dict[str, tuple[str, Stop]]:
    """A vehicle keeps its name when a second of its kind is added."""
    pairs = zip(plan.vehicle_names, plan.routes, strict=True)
    return {s.customer: (name.removesuffix(" #1"), s) for name, route in pairs for s in route.stops}
