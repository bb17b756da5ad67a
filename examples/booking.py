"""Behind a booking page: offer the slots that still fit, and keep each one that is sold."""

from dataclasses import replace

import cmtw

SLOTS: list[tuple[float, float]] = [(hour * 60, hour * 60 + 60) for hour in range(8, 12)]


class Diary:
    """One van's morning. Every booked customer has one window: the slot that they chose."""

    def __init__(self) -> None:
        van = cmtw.Vehicle("van", shift=(7 * 60 + 30, 13 * 60))
        self.problem = cmtw.Problem([], [van], locations=[cmtw.Location(0, 0)])
        self.plan = cmtw.Plan()

    def offers(self, name: str, place: cmtw.Location) -> list[cmtw.Insertion]:
        """The slots that can be promised without breaking any booking, each with its cost."""
        return cmtw.insertions(self._with(name, place, SLOTS), self.plan, name)

    def book(self, name: str, place: cmtw.Location, offer: cmtw.Insertion) -> None:
        self.problem = self._with(name, place, [offer.window])
        routes = [route for at, route in enumerate(self.plan.routes) if at != offer.route]
        # A short search from the offered route makes room for the next caller.
        offered = cmtw.Plan([*routes, offer.timetable])
        self.plan = cmtw.solve(self.problem, start=offered, iterations=200)

    def _with(
        self, name: str, place: cmtw.Location, windows: list[tuple[float, float]]
    ) -> cmtw.Problem:
        return replace(
            self.problem,
            customers=[*self.problem.customers, cmtw.Customer(name, windows, service=35)],
            locations=[*(self.problem.locations or ()), place],
        )


diary = Diary()
callers = {"Ana": (9, 4), "Ben": (-12, 7), "Cem": (11, 8), "Dia": (-9, -10), "Eli": (3, -14)}
callers |= {"Fay": (-14, 2), "Gus": (25, 20)}
for name, (x, y) in callers.items():
    place = cmtw.Location(x, y)
    offers = diary.offers(name, place)
    slots = [f"{offer.window[0] // 60:02.0f}:00 (+{offer.cost:.0f} min)" for offer in offers]
    print(f"{name}: {', '.join(slots) or 'sorry, we are full'}")
    if offers:
        diary.book(name, place, offers[0])

print()
print(cmtw.report(diary.problem, diary.plan, output_format="txt", clock=True))
