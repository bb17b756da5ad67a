"""OR-Tools' guided local search, with the gaps between windows removed from each start time.

Waiting is not priced. A cost on the slack slows the search so much that its plans are no better,
waiting included, and that a short limit may end with none.
"""

from itertools import pairwise

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from bench.peers.scaled import Scaled, Search


def model(scaled: Scaled) -> Search:
    nodes = pywrapcp.RoutingIndexManager(len(scaled.windows), scaled.vehicles, 0)
    routing = pywrapcp.RoutingModel(nodes)
    # Matrices in place of callbacks keep Python out of the search.
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(scaled.legs.tolist()))
    routing.SetFixedCostOfAllVehicles(scaled.fixed_cost)
    loads = routing.RegisterUnaryTransitVector(scaled.demands)
    routing.AddDimension(loads, 0, scaled.capacity, True, "load")
    [(begins, ends)] = scaled.windows[0]
    steps = routing.RegisterTransitMatrix((scaled.legs + np.c_[scaled.services]).tolist())
    routing.AddDimension(steps, ends, ends, False, "time")
    clock = routing.GetDimensionOrDie("time")
    for vehicle in range(scaled.vehicles):
        clock.CumulVar(routing.Start(vehicle)).SetMin(begins)
    for node, windows in enumerate(scaled.windows[1:], 1):
        start = clock.CumulVar(nodes.NodeToIndex(node))
        start.SetRange(windows[0][0], windows[-1][1])
        for (_, closes), (opens, _) in pairwise(windows):
            start.RemoveInterval(closes + 1, opens - 1)

    def search(seconds: float, seed: int) -> list[list[int]]:
        options = pywrapcp.DefaultRoutingSearchParameters()
        options.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
        options.local_search_metaheuristic = (
            routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        )
        options.time_limit.FromMilliseconds(round(1000 * seconds))
        routing.solver().ReSeed(seed)
        solution = routing.SolveWithParameters(options)
        return [tour(solution, vehicle) for vehicle in range(scaled.vehicles)] if solution else []

    def tour(solution: pywrapcp.Assignment, vehicle: int) -> list[int]:
        stops, at = [], routing.Start(vehicle)
        while not routing.IsEnd(at := solution.Value(routing.NextVar(at))):
            stops.append(nodes.IndexToNode(at))
        return stops

    return search
