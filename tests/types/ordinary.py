"""What users write. It passes `mypy --strict`, and it runs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import cmtw
from cmtw.model.choices import SolveMethod

hours = [[0, 50], [80, 120]]
customers = [
    cmtw.Customer("A", windows=hours, demand=[1, 2], skills={"cold"}, service=5, service_max=9),
    cmtw.Customer("B", windows=[(0, 60), (90, None)], demand=np.ones(2)),
    cmtw.Customer("C", windows=np.array([[0.0, 200.0]])),
]
van = cmtw.Vehicle("van", count=3, capacity=[9, None], shift=[0, 500], skills=["cold"])
problem = cmtw.Problem(
    customers,
    [replace(van, shift=[0, 400])],
    cmtw.Travel(min=0.8, max=1.5, round="nearest"),
    locations=[(0, 0), [3, 4], {"x": 6, "y": 8}, cmtw.Location(1, 9)],
    objective="travel",
)

route = cmtw.Route("van", ["A"])
by_hand = cmtw.Plan([replace(route, stops=["A", cmtw.Stop("B")])])
cmtw.write(by_hand, Path("plan.json"))
stored = cmtw.read_plan("plan.json")

methods: list[SolveMethod] = ["auto", "exact"]
plans = [cmtw.solve(problem, method=method, start=stored, iterations=50) for method in methods]
cmtw.appoint(problem, method="greedy", start=stored, iterations=50)
cmtw.promise(problem, policy="centered", start=stored, iterations=50)
cmtw.frontier(problem, widths=[10], detours=np.array([1.0, 1.1]), start=stored, iterations=50)
cmtw.insertions(problem, stored, "C")
cmtw.simulate(problem, stored, distribution="extremes", runs=10)
cmtw.Pricing(problem).routes(np.zeros(3))
cmtw.io.to_json(stored)
Path("plan.html").write_text(cmtw.report(problem, stored), encoding="utf-8")
table: str = cmtw.report(problem, stored, output_format="txt")

checked: cmtw.Plan = cmtw.check(problem, stored, objective="duration")
visited: list[str] = [stop.customer for each in stored.routes for stop in each.stops]
opens: float = (problem.customers[0].windows or [van.shift])[0][0]

cmtw.record("history.json", "2020-03-02", {"A": 9, "B": None})
cmtw.diversify(problem, spread="1min", date="15.1.2027", seconds="1 s", iterations=50)
days = cmtw.diversify(problem, history="history.json", method="tabu", spread=1, iterations=50)
cmtw.write(days, "days.json")
if isinstance(week := cmtw.read_plan("days.json"), cmtw.Days):
    judged: cmtw.Days = cmtw.check(problem, week)
    print(visited, len(judged.days))
