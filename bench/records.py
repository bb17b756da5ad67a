"""Plans that cost less than any published one, each in OBJECTIVE/INSTANCE.json."""

import json
from pathlib import Path

import cmtw
from bench.harness import Instance
from cmtw.io import write_atomically


def keep(folder: Path, instance: Instance, plan: cmtw.Plan) -> None:
    """Write a checked plan, if it beats the published value and the plan that is there."""
    problem = instance.problem
    if instance.best is None or plan.status not in ("feasible", "optimal"):
        return
    if round(plan.cost, 1) >= round(instance.best, 1):  # the tables have one decimal
        return
    path = folder / problem.objective / f"{instance.name}.json"
    if path.exists() and cmtw.read_plan(path, problem).cost <= plan.cost + 1e-6:
        return
    record = {
        "format": "cmtw-plan",
        "version": 1,
        "cost": plan.cost,
        "settings": {"command": "solve", "objective": problem.objective},
        "routes": [
            {"vehicle": route.vehicle, "stops": [{"customer": id} for id in route.customers]}
            for route in plan.routes
        ],
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, json.dumps(record, separators=(",", ":")) + "\n")
