"""Answers for the problem files that version 0.1 made of requests.

Those hold each setup in the service, or in the legs to the job, whose windows then open later.
"""

from dataclasses import replace

from cmtw.io.vroom.request import meta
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


def travel_cost(itinerary: Itinerary, tasks: float, unreported: float) -> float:
    """Without what is paid for `tasks`, and for the fraction of a second that is `unreported`."""
    vehicle = itinerary.vehicle
    cost = vehicle.travel_cost * sum(itinerary.along("time"))
    cost += vehicle.distance_cost * sum(itinerary.along("distance"))
    cost -= tasks * bool(meta(itinerary.problem).get("prices_tasks"))
    return cost - float(meta(vehicle).get("time_rate", 0)) * unreported
