"""Random VROOM requests, which between them use every key of its API."""

import copy
import math
import random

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
    "mixed loads",
    "shipments",
    "descriptions",
    "coordinates",
    "old keys",
    "no shifts",
    "steps",
    "breaks",
    "max load",
)
_LOADS = {"loads", "pickups", "mixed loads", "shipments"}


def random_request(seed, jobs=8, features=None):
    """A request with about a third of the features, unless they are named."""
    rng = random.Random(seed)
    has = {name for name in FEATURES if rng.random() < 0.35} if features is None else set(features)
    if "max load" in has:
        has |= {"breaks"} | (set() if has & _LOADS else {"loads"})
    if "cost matrix" in has:
        has -= {"per km"}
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
    tasks = [_job(rng, number, size, has, zero) for number in range(jobs)]
    pairs = jobs // 5 * ("shipments" in has)
    request = {
        "vehicles": [_vehicle(rng, number, has, zero) for number in range(1, fleet + 1)],
        "jobs": tasks[2 * pairs :],
        "matrices": profiles,
    }
    if pairs:
        request["shipments"] = [_shipment(rng, n, *tasks[2 * n : 2 * n + 2]) for n in range(pairs)]
    for owner in (*tasks, *request["vehicles"]):
        for key in ("location", "start", "end") * ("coordinates" in has):
            if f"{key}_index" in owner:
                x, y = points[owner[f"{key}_index"]]
                owner[key] = [round(11 + x / 1e4, 6), round(48 + y / 1e4, 6)]
        if "descriptions" in has and rng.random() < 0.7:
            owner["description"] = rng.choice(["Müller & Söhne", 'the "back" door', ""])
    if "old keys" in has:
        for job in (job for job in request["jobs"] if "delivery" in job and "pickup" not in job):
            job["amount"] = job.pop("delivery")
        if [list(own) for own in profiles.values()] == [["durations"]]:
            request["matrix"] = request.pop("matrices")["car"]["durations"]
    if "steps" in has:
        for key in ("skills", "time_windows", "max_distance", "max_travel_time"):
            tasks[-1].pop(key, None), request["vehicles"][0].pop(key, None)
        steps = [{"type": "start"}, {"type": "job", "id": tasks[-1]["id"]}, {"type": "end"}]
        request["vehicles"][0]["steps"] = steps
    return request


def _shipment(rng, number, pickup, delivery):
    """Its ends have the id of a job, which they may."""
    shipment = {"amount": [rng.randint(0, 5), rng.randint(1, 3)]}
    for end in (pickup, delivery):
        shipment |= {key: end.pop(key) for key in ("skills", "priority") if key in end}
        end.pop("pickup", None), end.pop("delivery", None)
        end["id"] = 102 + number
    pickup, delivery = sorted((pickup, delivery), key=lambda end: end.get("time_windows", []))
    return shipment | {"pickup": pickup, "delivery": delivery}


def _job(rng, number, size, has, zero):
    place = rng.randrange(size) if "shared places" in has else number + 2
    job = {"id": 100 + number, "location_index": place, "service": rng.choice([0, 120, 300])}
    if "windows" in has and rng.random() < 0.8:
        opens = sorted(rng.sample(range(zero, zero + 12000, 2000), rng.randint(1, 3)))
        job["time_windows"] = [[start, start + rng.choice([300, 900, 1800])] for start in opens]
    if "mixed loads" in has:
        for key in rng.sample(["pickup", "delivery"], rng.randint(0, 2)):
            job[key] = [rng.randint(0, 5), rng.randint(1, 3)]
    elif has & {"loads", "pickups"}:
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
    if "no shifts" in has and rng.random() < 0.7:
        del vehicle["time_window"]
    if "breaks" in has:
        vehicle["breaks"] = [_break(rng, n, has, zero) for n in range(rng.choice([0, 1, 1, 2]))]
        rng.shuffle(vehicle["breaks"])
    if has & _LOADS:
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
        costs["per_task_hour"] = rng.choice([0, 900, 7200])
    if "limits" in has:
        limits = {"max_tasks": rng.randint(2, 8), "max_travel_time": rng.randint(2000, 5000)}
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
    if "own rates" in has:
        costs["per_task_hour"] = rng.choice([0, 900, 7200])
        if "cost matrix" not in has or "profile" in vehicle:
            costs |= {"per_hour": rng.choice([1800, 5000]), "per_km": rng.choice([0, 50, 120])}
    return vehicle


def _break(rng, number, has, zero):
    """The first has its windows before the second's, so that both always fit a shift."""
    opens = zero + 1600 + 2600 * number + rng.randrange(800)
    rest = {"id": 7 - number, "service": rng.choice([0, 300, 600])}
    if number == 0 or rng.random() < 0.8:
        rest["time_windows"] = [[opens, opens + rng.choice([0, 200, 700])]]
        rest["time_windows"] += [[opens + 900, opens + 1100]] * (rng.random() < 0.4)
    if "max load" in has and rng.random() < 0.6:
        rest["max_load"] = [rng.randint(0, 10), rng.randint(3, 12)]
    return rest | ({"description": "rest"} if "descriptions" in has else {})


def with_steps(request, seed):
    """For plan mode: most tasks and breaks are dealt out in any order, some with forced times."""
    rng, request = random.Random(seed), copy.deepcopy(request)
    tasks = [[{"type": "job", "id": job["id"]}] for job in request["jobs"]]
    for shipment in request.get("shipments", ()):
        ends = [{"type": end, "id": shipment[end]["id"]} for end in ("pickup", "delivery")]
        tasks += [ends] if rng.random() < 0.8 else [[end] for end in ends]
    for vehicle in request["vehicles"]:
        breaks = [{"type": "break", "id": rest["id"]} for rest in vehicle.get("breaks", ())]
        vehicle["steps"] = [step for step in breaks if rng.random() < 0.8]
    for steps in (steps for steps in tasks if rng.random() < 0.9):
        rng.choice(request["vehicles"])["steps"] += steps
    for vehicle in request["vehicles"]:
        steps = vehicle["steps"]
        rng.shuffle(steps)
        if not any(step["type"] != "break" for step in steps):
            steps.clear()
        elif rng.random() < 0.5:
            steps[:] = [{"type": "start"}, *steps, {"type": "end"}]
        for at, step in enumerate(steps):
            if rng.random() < 0.08 and "time_window" in vehicle:
                key = rng.choice(["service_at", "service_after", "service_before"])
                step[key] = vehicle["time_window"][0] + 1500 * at + rng.randrange(2000)
    return request


def spoilt(request, seed):
    """With one entry changed, left out or misspelt. VROOM takes some of these."""
    rng, request = random.Random(seed), copy.deepcopy(request)
    owner, key = request, rng.choice(list(request))
    while isinstance(inner := owner[key], dict | list) and inner and rng.random() < 0.85:
        owner, key = (
            inner,
            rng.choice(list(inner) if isinstance(inner, dict) else range(len(inner))),
        )
    value, change = owner[key], rng.randrange(4)
    if change == 0:
        del owner[key]
    elif change == 1 and isinstance(owner, dict):
        owner[key[:-1]] = owner.pop(key)
    elif change == 1:
        owner.append(value)
    else:
        owner[key] = rng.choice([None, -1, 0, 1, 101, 2.5, 7.0, 2**32, "", "x", True, [], [1], {}])
    return request
