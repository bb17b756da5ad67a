"""Other solvers, each on one thread. Building a peer's model is not counted against its time."""

import time
from importlib import import_module

import cmtw
from bench.harness import Row, verdict
from bench.peers.scaled import scale

PEERS = ("pyvrp", "vroom", "ortools")


def run_peer(name: str, problem: cmtw.Problem, seconds: float, seed: int) -> Row:
    """The peer's routes, given their best departures and costed by `check`."""
    search = import_module(f"{__name__}.with_{name}").model(scale(problem))
    began = time.perf_counter()
    tours = search(seconds, seed)
    took = time.perf_counter() - began
    ids = [None, *(customer.id for customer in problem.customers)]
    routes = [cmtw.Route(problem.vehicles[0].id, [ids[node] for node in tour]) for tour in tours]
    plan = cmtw.Plan([route for route in routes if route.stops])
    return verdict(cmtw.check(problem, plan)) | {"took": took}
