"""A column generation of your own. You keep the master, and cmtw prices the routes."""

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp

import cmtw

problem = cmtw.generate("uniform", customers=10, seed=1)
everyone = [customer.id for customer in problem.customers]
pricing = cmtw.Pricing(problem)

first = cmtw.solve(problem, iterations=100)
columns = [(route.vehicle, route.customers, route.cost) for route in first.routes]
while True:
    costs = [cost for _, _, cost in columns]
    covers = np.array([[id in customers for _, customers, _ in columns] for id in everyone])
    master = linprog(costs, A_eq=covers, b_eq=np.ones(len(everyone)))
    duals = master.eqlin.marginals
    # The heuristic is quick. Only exact pricing can tell that no route is left.
    routes = pricing.routes(duals, exact=False) or pricing.routes(duals)
    if not routes:
        break
    columns += [(route.vehicle, route.customers, route.cost) for route in routes]

chosen = milp(costs, constraints=LinearConstraint(covers, 1, 1), integrality=1).x > 0.5
best = [cmtw.Route(*columns[at][:2]) for at in np.flatnonzero(chosen)]
plan = cmtw.check(problem, cmtw.Plan(best))
print(f"{len(columns)} routes priced. No plan costs less than {master.fun:.1f}.")
print(f"The best plan made of them costs {plan.cost:.1f}.")
