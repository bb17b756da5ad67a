"""KAYROS, on the files that it reads itself. Its loading is not counted in its time."""

from pathlib import Path

import kayros

from cmtw import Plan, Problem, Route


def solve(file: Path, problem: Problem, seconds: float, seed: int) -> Plan:
    found = kayros.solve(kayros.io.load_instance(file), time_limit=seconds, seed=seed)
    return Plan([Route(problem.vehicles[0].id, list(map(str, route))) for route in found.routes])
