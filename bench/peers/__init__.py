"""Other solvers, each on one thread. Building a peer's model is not counted against its time."""

import time
from importlib import import_module
from itertools import groupby

import cmtw
from bench.harness import Row, verdict
from bench.peers.scaled import CARGO, scale

PEERS = ("pyvrp", "vroom", "ortools")


def run_peer(name: str, problem: cmtw.Problem, seconds: float, seed: int) -> Row:
    """The peer's routes, given their best departures and costed by `check`."""
    scaled = scale(problem, CARGO if name == "pyvrp" else ())
    search = import_module(f"{__name__}.with_{name}").model(scaled)
    began = time.perf_counter()
    tours = search(seconds, seed)
    took = time.perf_counter() - began
    plan = cmtw.Plan([_route(problem, tour) for tour in tours if any(tour)])
    return verdict(cmtw.check(problem, plan)) | {"took": took}


def _route(problem: cmtw.Problem, tour: list[int]) -> cmtw.Route:
    stops, reloads = [], []
    for is_trip, nodes in groupby(tour, key=bool):
        if is_trip:
            reloads += [cmtw.Reload(len(stops), 0)] if stops else []
            stops += [problem.customers[node - 1].id for node in nodes]
    return cmtw.Route(problem.vehicles[0].id, stops, reloads=reloads)
