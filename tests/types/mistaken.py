"""Each line that ignores an error has that error: `mypy --strict` reports an unused ignore."""

import cmtw
from cmtw.timing import sampled_promise

problem = cmtw.generate("uniform")
plan = cmtw.read_plan("plan.json")
days = cmtw.diversify(problem)

cmtw.solve(problem, method="exat")  # type: ignore[arg-type]
cmtw.solve(problem, method="greedy")  # type: ignore[arg-type]
cmtw.solve(problem, objective="distance")  # type: ignore[arg-type]
cmtw.solve(problem, start=days)  # type: ignore[arg-type]
cmtw.appoint(problem, method="exat")  # type: ignore[arg-type]
cmtw.diversify(problem, method="exact")  # type: ignore[arg-type]
cmtw.diversify(problem, departures="early")  # type: ignore[arg-type]
cmtw.diversify(problem, memmory=2)  # type: ignore[call-arg]
cmtw.promise(problem, method="exat")  # type: ignore[arg-type]
cmtw.promise(problem, model="robst")  # type: ignore[arg-type]
cmtw.promise(problem, policy="middle")  # type: ignore[arg-type]
cmtw.promise(problem, proof="rutes")  # type: ignore[arg-type]
cmtw.promise(problem, distribution="extremes")  # type: ignore[arg-type]
cmtw.frontier(problem, method="exat")  # type: ignore[arg-type]
cmtw.simulate(problem, plan, distribution="normal")  # type: ignore[arg-type]
cmtw.check(problem, days, objective="time")  # type: ignore[call-overload]
cmtw.schedule(problem, ["A"], objective="time")  # type: ignore[arg-type]
cmtw.Scheduler(problem, objective="time")  # type: ignore[arg-type]
cmtw.Pricing(problem, objective="time")  # type: ignore[arg-type]
cmtw.generate("unifrom")  # type: ignore[arg-type]
cmtw.read("stops.csv", round="up")  # type: ignore[arg-type]
cmtw.read("stops.csv", time_unit="days")  # type: ignore[arg-type]
cmtw.write(plan, "plan", output_format="xls")  # type: ignore[arg-type]
cmtw.report(problem, days, output_format="htm")  # type: ignore[call-overload]
cmtw.convert("stops.csv", "stops", output_format="html")  # type: ignore[arg-type]
sampled_promise([1.0], 1, policy="middle")  # type: ignore[arg-type]

cmtw.Route("van", [1])  # type: ignore[list-item]
cmtw.Customer("A", windows=[480, 540])  # type: ignore[list-item]
cmtw.Vehicle("van", shift="08:00-17:00")  # type: ignore[arg-type]
cmtw.Travel(round="up")  # type: ignore[arg-type]
cmtw.Problem([], [], objective="time")  # type: ignore[arg-type]

print(plan.rotes)  # type: ignore[union-attr]
first: str = cmtw.Route("van", ["A"]).stops[0]  # type: ignore[assignment]
