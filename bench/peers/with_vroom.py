"""VROOM at its highest exploration level. It cannot price waiting, and it has no seed."""

from datetime import timedelta

import vroom

from bench.peers.scaled import Scaled, Search


def model(scaled: Scaled) -> Search:
    request = vroom.Input()
    request.set_durations_matrix("car", scaled.legs)
    shift = vroom.TimeWindow(*scaled.windows[0][0])
    costs = vroom.VehicleCosts(fixed=scaled.fixed_cost)
    for number in range(scaled.vehicles):
        request.add_vehicle(
            vroom.Vehicle(number, 0, 0, capacity=[scaled.capacity], time_window=shift, costs=costs)
        )
    for node, windows in enumerate(scaled.windows[1:], 1):
        job = vroom.Job(
            node,
            node,
            default_service=scaled.services[node],
            delivery=[scaled.demands[node]],
            time_windows=[vroom.TimeWindow(*window) for window in windows],
        )
        request.add_job(job)

    def search(seconds: float, seed: int) -> list[list[int]]:
        answer = request.solve(5, nb_threads=1, timeout=timedelta(seconds=seconds)).to_dict()
        return [
            [step["id"] for step in route["steps"] if step["type"] == "job"]
            for route in answer["routes"]
        ]

    return search
