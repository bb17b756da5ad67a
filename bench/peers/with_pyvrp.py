"""PyVRP. Several windows are a group of clients, of which exactly one is served."""

import pyvrp
from pyvrp.search import NeighbourhoodParams
from pyvrp.stop import MaxRuntime

from bench.peers.scaled import Scaled, Search


def problem_data(scaled: Scaled) -> pyvrp.ProblemData:
    clients: list[pyvrp.Client] = []
    groups: list[pyvrp.ClientGroup] = []
    for node, windows in enumerate(scaled.windows[1:], 1):
        group = len(groups) if len(windows) > 1 else None
        if group is not None:
            groups.append(pyvrp.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
        clients += [
            pyvrp.Client(
                node,
                delivery=[scaled.demands[node]],
                service_duration=scaled.services[node],
                tw_early=opens,
                tw_late=closes,
                required=group is None,
                group=group,
            )
            for opens, closes in windows
        ]
    [(begins, ends)] = scaled.windows[0]
    # Duration is travel, waiting and service, and the service is the same in every plan.
    fleet = pyvrp.VehicleType(
        scaled.vehicles,
        [scaled.capacity],
        fixed_cost=scaled.fixed_cost,
        tw_early=begins,
        tw_late=ends,
        unit_distance_cost=int(not scaled.waiting_costs),
        unit_duration_cost=int(scaled.waiting_costs),
    )
    places = [pyvrp.Location(0, 0) for _ in scaled.windows]  # only its plots use coordinates
    depots = [pyvrp.Depot(0, begins, ends)]
    return pyvrp.ProblemData(places, clients, depots, [fleet], [scaled.legs], [scaled.legs], groups)


def model(scaled: Scaled) -> Search:
    data = problem_data(scaled)
    # With a client for each window, the default 50 neighbours are only a few customers.
    nearby = NeighbourhoodParams(num_neighbours=150) if data.num_groups else NeighbourhoodParams()
    params = pyvrp.SolveParams(neighbourhood=nearby)

    def search(seconds: float, seed: int) -> list[list[int]]:
        best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False, params=params).best
        return [
            [data.client(visit.idx).location for visit in route if visit.is_client()]
            for route in best.routes()
        ]

    return search
