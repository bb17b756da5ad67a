"""A plain C++ ruin-and-recreate program, which shows what compiled code reaches on a machine.

It is no part of the project. `PROGRAM FILE SECONDS SEED` solves a Belhaiza file for least duration
and prints "C cost, V vehicles, I iterations/s". With no routes to check, it is taken at its word.
"""

import re
import subprocess
import tempfile
from pathlib import Path

import cmtw
from bench.harness import Row
from bench.peers.scaled import Unsupported, plain_vehicle

_ANSWER = re.compile(r"([\d.]+) cost, (\d+) vehicles, (\d+) iterations/s")


def as_belhaiza(problem: cmtw.Problem) -> str:
    vehicle, places = plain_vehicle(problem), problem.locations
    if not places or problem.legs.on_globe or problem.travel != cmtw.Travel():
        raise Unsupported("its legs are not unrounded distances in the plane")
    if (problem.objective, vehicle.count) != ("duration", None):
        raise Unsupported("it is not about the duration of an unlimited fleet")
    if vehicle.fixed_cost != vehicle.capacity:
        raise Unsupported("its fixed cost is not the capacity")
    count = len(problem.customers)
    lines = [
        [4, count, count, 1],
        [0, vehicle.capacity],
        [0, places[0].x, places[0].y, 0, 0, 0, 0, *vehicle.shift],
    ]
    for number, customer in enumerate(problem.customers, 1):
        place, windows = places[customer.location], customer.open_times
        head = [number, place.x, place.y, customer.service, customer.demand, 1, 1, len(windows)]
        lines.append(head + [edge for window in windows for edge in window])
    return "".join(" ".join(map(repr, line)) + "\n" for line in lines)


def run_yardstick(program: Path, problem: cmtw.Problem, seconds: float, seed: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "instance.txt")
        file.write_text(as_belhaiza(problem))
        said = subprocess.check_output(
            [program.resolve(), file, str(seconds), str(seed)], text=True
        )
    answer = _ANSWER.search(said)
    if answer is None:
        raise SystemExit(f"{program} printed {said!r}")
    cost, vehicles, rate = answer.groups()
    return {
        "status": "unchecked",
        "cost": float(cost),
        "vehicles": int(vehicles),
        "rate": int(rate),
    }
