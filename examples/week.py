"""A week of appointments from a sheet: plan it, test it against traffic, and hand it out."""

from pathlib import Path

import cmtw

sheet = Path(__file__).with_name("week.csv")
problem = cmtw.read(sheet, weekdays="Mon-Fri", shift="08:00-18:00", vehicles=1, travel_max=1.3)

# Each customer gets a 30-minute appointment, and no window is missed if two things a day run long.
plan = cmtw.appoint(problem, delays=2, width=30, iterations=1000)
trial = cmtw.simulate(problem, plan, runs=500)

cmtw.write(plan, "week.html", problem)
cmtw.write(plan, "drivers.xlsx", problem)
for route in plan.routes:
    print(f"{route.vehicle}: {', '.join(route.customers)}")
print(f"{trial.on_time:.0%} of appointments kept in simulation; see week.html and drivers.xlsx")
