"""A route as the rows that every format shows: its stops, and the halts between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cmtw.model import Customer, Route, Stop
from cmtw.model.customer import ReloadStop
from cmtw.model.itinerary import Activity, Itinerary, nearest_window
from cmtw.model.values import Span
from cmtw.reporting import cargo
from cmtw.reporting.ways import kilometres


@dataclass(frozen=True)
class Halt:
    """All that the vehicle does from leaving the place before until it leaves this one.

    By itself, it is a reload. `load` is on board as it leaves, where that is worth showing,
    and `trip` counts the trips of the route from 1.
    """

    activities: Sequence[Activity]
    km: float | None
    load: Sequence[float]
    trip: int

    @property
    def kind(self) -> str:
        return self.activities[-1].kind

    @property
    def location(self) -> int:
        return self.activities[-1].location or 0

    @property
    def start(self) -> float:
        return self.activities[-1].start

    @property
    def arrival(self) -> float:
        return max(activity.end for activity in self.activities if activity.kind == "drive")

    def spent(self, kind: str) -> float:
        return sum(activity.duration for activity in self.activities if activity.kind == kind)


@dataclass(frozen=True)
class Rest(Halt):
    """A break. On the way to a stop, it is among that stop's activities too."""

    where: str

    @property
    def id(self) -> str:
        return self.activities[0].id or ""

    @property
    def arrival(self) -> float:
        return self.start

    @property
    def is_at_a_place(self) -> bool:
        return self.activities[0].location is not None


@dataclass(frozen=True)
class Visit(Halt):
    """A halt at a customer. `partner` is the number of its shipment's other stop."""

    number: int
    stop: Stop
    customer: Customer
    blocked: Sequence[Span]
    faults: Sequence[str]
    shipment: str
    partner: int | None

    @property
    def start(self) -> float:
        return self.stop.start or 0.0

    @property
    def window(self) -> Span | None:
        return None if self.customer.windows is None else nearest_window(self.customer, self.start)

    @property
    def late(self) -> float:
        """As far as the customer allows it; any more is a fault."""
        return self.stop.late or 0.0

    @property
    def price(self) -> float:
        """Of its window and its lateness."""
        is_priced = self.customer.window_costs or self.customer.late_cost
        return self.customer.price_at(self.start, 1e-6).total if is_priced else 0.0


def halts_of(
    itinerary: Itinerary,
    route: Route,
    activities: Sequence[Activity],
    blocked: Mapping[str, Sequence[Span]],
    faults: Mapping[str | None, Sequence[str]],
) -> Iterator[Halt]:
    problem, km = itinerary.problem, kilometres(itinerary)
    loads = itinerary.loads() if cargo.varies(problem) else []
    numbers = {id: number for number, id in enumerate(route.customers, 1)}
    ends = [at + 1 for at, each in enumerate(activities) if each.kind in ("serve", "reload")]
    stops, trip = enumerate(route.stops, 1), 1
    for at, customer in enumerate(itinerary.customers):
        own = activities[ends[at - 1] if at else 0 : ends[at]]
        yield from _rests(route, own, trip)
        trip += isinstance(customer, ReloadStop)
        halt = own, km[at] if km else None, loads[at + 1] if loads else (), trip
        if isinstance(customer, ReloadStop):
            yield Halt(*halt)
            continue
        id, partner = customer.id, None
        if shipment := problem.shipment_of.get(id):
            partner = numbers.get(shipment.delivery if id == shipment.pickup else shipment.pickup)
        words = cargo.shipment_words(problem, customer, numbers)
        remarks = blocked.get(id, ()), faults.get(id, ())
        yield Visit(*halt, *next(stops), customer, *remarks, words, partner)
    yield from _rests(route, activities[ends[-1] :], trip)


def _rests(route: Route, activities: Sequence[Activity], trip: int) -> Iterator[Rest]:
    for each in (each for each in activities if each.kind == "break"):
        where = "on the way" if each.location is None else ""
        if each.end <= (route.departure or 0.0) + 1e-6:
            where = "before leaving"
        elif each.start >= (route.return_ or 0.0) - 1e-6:
            where = "after the return"
        yield Rest([each], None, (), trip, where)
