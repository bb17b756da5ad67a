"""Answers for the problem files that version 0.1 made of requests.

Those hold each setup in the service, or in the legs to the job, whose windows then open later.
"""

import math
from dataclasses import replace

from cmtw.io.vroom.request import meta
from cmtw.model import Vehicle
from cmtw.model.itinerary import Itinerary


def take_setups_out(itinerary: Itinerary) -> None:
    place = meta(itinerary.vehicle).get("start", {}).get("location_index")
    for at, job in enumerate(itinerary.customers):
        setup, before, place = meta(job).get("setup", 0), place, meta(job).get("location_index")
        itinerary.setups[at] += setup * (place != before)
        if meta(job).get("setup_on_leg"):
            itinerary.legs[at] -= setup * (place != before)
            windows = job.windows and [(opens - setup, closes) for opens, closes in job.windows]
            itinerary.customers[at] = replace(job, windows=windows)
        else:
            itinerary.customers[at] = job.lasting(-setup)


def is_stored(vehicle: Vehicle) -> bool:
    return "profile" not in meta(vehicle)


def cost(itinerary: Itinerary, working: float, reported: float) -> float:
    """For the seconds of `working` at the stops, and the whole seconds of driving."""
    vehicle = itinerary.vehicle
    tasks = meta(vehicle).get("task_rate", 0) * working
    travel = vehicle.travel_cost * sum(itinerary.along("time"))
    travel += vehicle.distance_cost * sum(itinerary.along("distance"))
    travel -= tasks * bool(meta(itinerary.problem).get("prices_tasks"))
    travel -= float(meta(vehicle).get("time_rate", 0)) * (sum(itinerary.legs) - reported)
    return math.floor(vehicle.fixed_cost + travel + 0.5 + 1e-4) + math.floor(tasks + 1e-4)
