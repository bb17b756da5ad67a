"""PyVRP. Several windows are a group of clients, of which exactly one is served."""

import pyvrp
from pyvrp.search import NeighbourhoodParams
from pyvrp.stop import MaxRuntime

from bench.peers.scaled import Scaled, Search, Unsupported


def problem_data(scaled: Scaled) -> pyvrp.ProblemData:
    clients: list[pyvrp.Client] = []
    groups: list[pyvrp.ClientGroup] = []
    shipped = {node for *ends, _ in scaled.shipments for node in ends}
    for node, windows in enumerate(scaled.windows[1:], 1):
        if node in shipped:
            continue
        group = len(groups) if len(windows) > 1 else None
        if group is not None:
            groups.append(pyvrp.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
        clients += [
            pyvrp.Client(
                node,
                delivery=[scaled.demands[node]],
                pickup=[scaled.pickups[node]],
                service_duration=scaled.services[node],
                tw_early=opens,
                tw_late=closes,
                release_time=scaled.releases[node],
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
    if scaled.trips != 1:
        most = scaled.trips and scaled.trips - 1
        fleet = fleet.replace(reload_depots=[0], max_reloads=most)
    places = [pyvrp.Location(0, 0) for _ in scaled.windows]  # only its plots use coordinates
    depots = [pyvrp.Depot(0, begins, ends)]
    legs, shipments = [scaled.legs], [_shipment(scaled, *each) for each in scaled.shipments]
    return pyvrp.ProblemData(places, clients, depots, [fleet], legs, legs, groups, shipments)


def _shipment(scaled: Scaled, pickup: int, delivery: int, load: int) -> pyvrp.Shipment:
    times = []
    for node in pickup, delivery:
        windows = scaled.windows[node]
        if (
            len(windows) > 1
            or scaled.demands[node]
            or scaled.pickups[node]
            or scaled.releases[node]
        ):
            raise Unsupported("the end of a shipment has more than one window and a service")
        times += [*windows[0], scaled.services[node]]
    return pyvrp.Shipment(pickup, delivery, *times, amount=[load])


def model(scaled: Scaled) -> Search:
    data = problem_data(scaled)
    # With a client for each window, the default 50 neighbours are only a few customers.
    nearby = NeighbourhoodParams(num_neighbours=150) if data.num_groups else NeighbourhoodParams()
    params = pyvrp.SolveParams(neighbourhood=nearby)

    def search(seconds: float, seed: int) -> list[list[int]]:
        best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False, params=params).best
        return [list(map(node_of, route)) for route in best.routes()]

    def node_of(visit: pyvrp.Activity) -> int:
        if visit.is_shipment():
            return scaled.shipments[visit.idx][visit.is_delivery()]
        return data.client(visit.idx).location if visit.is_client() else 0

    return search
