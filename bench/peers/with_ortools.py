"""OR-Tools' guided local search, with the gaps between windows forbidden to each start time."""

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from bench.peers.scaled import Scaled, Search


def model(scaled: Scaled) -> Search:
    nodes = pywrapcp.RoutingIndexManager(len(scaled.windows), scaled.vehicles, 0)
    routing = pywrapcp.RoutingModel(nodes)
    solver = routing.solver()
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
        if len(windows) > 1:
            # The search sees gaps given this way. With `RemoveInterval` its plans are far worse.
            firsts = [closes + 1 for _, closes in windows[:-1]]
            lasts = [opens - 1 for opens, _ in windows[1:]]
            solver.Add(solver.NotMemberCt(start, firsts, lasts))
    if scaled.waiting_costs:
        clock.SetSlackCostCoefficientForAllVehicles(1)

    def search(seconds: float, seed: int) -> list[list[int]]:
        options = pywrapcp.DefaultRoutingSearchParameters()
        options.first_solution_strategy = (
            routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
        )
        options.local_search_metaheuristic = (
            routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        )
        options.time_limit.FromMilliseconds(round(1000 * seconds))
        solver.ReSeed(seed)
        solution = routing.SolveWithParameters(options)
        return [tour(solution, vehicle) for vehicle in range(scaled.vehicles)] if solution else []

    def tour(solution: pywrapcp.Assignment, vehicle: int) -> list[int]:
        stops, at = [], routing.Start(vehicle)
        while not routing.IsEnd(at := solution.Value(routing.NextVar(at))):
            stops.append(nodes.IndexToNode(at))
        return stops

    return search
