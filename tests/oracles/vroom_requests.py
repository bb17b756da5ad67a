"""Random VROOM requests, and pyvroom as the judge of answers to them."""

import json
import math
import random
import tempfile
from pathlib import Path

FEATURES = (
    "windows",
    "loads",
    "pickups",
    "skills",
    "priorities",
    "setup",
    "shared places",
    "open routes",
    "costs",
    "per km",
    "per task hour",
    "cost matrix",
    "limits",
    "speed factor",
    "timestamps",
    "profiles",
    "own speeds",
    "types",
    "own rates",
)


def random_request(seed, jobs=8, features=None):
    """A request with about a third of the features, unless they are named."""
    rng = random.Random(seed)
    has = {name for name in FEATURES if rng.random() < 0.35} if features is None else set(features)
    if "cost matrix" in has:
        has -= {"per km", "per task hour"}
    size = 2 + (max(jobs // 2, 2) if "shared places" in has else jobs)
    points = [(rng.uniform(0, 1500), rng.uniform(0, 1500)) for _ in range(size)]

    def matrix(scale):
        return [
            [round(math.dist(a, b) * scale * rng.uniform(1, 1.2)) for b in points] for a in points
        ]

    def profile(slowness, has_costs):
        matrices = {"durations": matrix(slowness)} | ({"costs": matrix(3)} if has_costs else {})
        if has & {"per km", "limits", "own rates"}:
            matrices["distances"] = matrix(11)
        return matrices

    profiles = {"car": profile(1, "cost matrix" in has)}
    if "profiles" in has:
        profiles["bike"] = profile(1.6, False)
    zero = 1_700_000_000 * ("timestamps" in has)
    fleet = 2 + jobs // 8
    return {
        "vehicles": [_vehicle(rng, number, has, zero) for number in range(1, fleet + 1)],
        "jobs": [_job(rng, number, size, has, zero) for number in range(jobs)],
        "matrices": profiles,
    }


def _job(rng, number, size, has, zero):
    place = rng.randrange(size) if "shared places" in has else number + 2
    job = {"id": 100 + number, "location_index": place, "service": rng.choice([0, 120, 300])}
    if "windows" in has and rng.random() < 0.8:
        opens = sorted(rng.sample(range(zero, zero + 12000, 2000), rng.randint(1, 3)))
        job["time_windows"] = [[start, start + rng.choice([300, 900, 1800])] for start in opens]
    if has & {"loads", "pickups"}:
        job["pickup" if "pickups" in has else "delivery"] = [rng.randint(0, 5), rng.randint(1, 3)]
    if "skills" in has:
        job["skills"] = rng.sample([1, 2, 3], rng.choice([0, 0, 1]))
    if "priorities" in has:
        job["priority"] = rng.choice([0, 0, 1, 10, 100])
    if "setup" in has:
        job["setup"] = rng.choice([0, 60, 240])
    for key in ("setup", "service") * ("types" in has):
        job[f"{key}_per_type"] = {name: rng.choice([0, 30, 400]) for name in rng.sample("ab12", 2)}
    return job


def _vehicle(rng, number, has, zero):
    vehicle = {"id": number, "start_index": rng.randrange(2), "end_index": rng.randrange(2)}
    vehicle["time_window"] = [zero + rng.choice([0, 1000]), zero + rng.choice([7000, 14000])]
    if "open routes" in has:
        vehicle.pop(rng.choice(["start_index", "end_index", "neither"]), None)
    if has & {"loads", "pickups"}:
        vehicle["capacity"] = [rng.randint(8, 20), rng.randint(6, 16)]
    if "skills" in has:
        vehicle["skills"] = rng.sample([1, 2, 3], 2)
    costs = vehicle["costs"] = {}
    if "costs" in has:
        costs["fixed"] = rng.choice([0, 500, 3000])
        if "cost matrix" not in has:
            costs["per_hour"] = rng.choice([1800, 3600, 5000])
    if "per km" in has:
        costs["per_km"] = rng.choice([0, 50, 120])
    if "per task hour" in has:
        costs["per_task_hour"] = 1800 if has & {"per km", "limits"} else rng.choice([0, 900, 7200])
    if "limits" in has:
        limits = {"max_tasks": rng.randint(2, 8), "max_travel_time": rng.randint(2000, 5000)}
        if "cost matrix" not in has:
            limits["max_distance"] = rng.randint(20000, 60000)
        vehicle.update([rng.choice(list(limits.items()))])
    if "speed factor" in has:
        vehicle["speed_factor"] = 0.7
    if "own speeds" in has:
        vehicle["speed_factor"] = rng.choice([0.7, 1, 1.3, 2])
    if "profiles" in has and number % 2 == 0:
        vehicle["profile"] = "bike"
    if "types" in has and rng.random() < 0.8:
        vehicle["type"] = rng.choice("ab1")
    if "own rates" in has and "limits" not in has:
        costs["per_task_hour"] = rng.choice([0, 900, 7200])
        if "cost matrix" not in has or "profile" in vehicle:
            costs |= {"per_hour": rng.choice([1800, 5000]), "per_km": rng.choice([0, 50, 120])}
    return vehicle


def _input(request):
    import vroom

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "request.json")
        path.write_text(json.dumps(request))
        return vroom.Input.from_json(path)


def solved_by_vroom(request):
    return _input(request).solve(exploration_level=5, nb_threads=1).to_dict()


def checked_by_vroom(request, answer):
    """VROOM's own costs and violations for the answer's routes, held to the answer's times."""
    steps = {
        route["vehicle"]: [
            {"type": step["type"]} | ({"id": step["id"]} if "id" in step else {})
            for step in route["steps"]
        ]
        for route in answer["routes"]
    }
    vehicles = [v | {"steps": steps[v["id"]]} for v in request["vehicles"] if v["id"] in steps]
    return _input(request | {"vehicles": vehicles}).check().to_dict()


def rank(answer):
    """Lower is better, as VROOM compares plans."""
    summary = answer["summary"]
    return -summary["priority"], summary["unassigned"], summary["cost"]
