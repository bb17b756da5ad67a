"""The scale of a problem, so that no setting of the search depends on its units."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from cmtw._kernel.routes import Routes

_FORBIDDEN = 1e24


@dataclass(frozen=True)
class CostScale:
    """A typical short leg. Temperatures and penalties are multiples of its cost."""

    time: float
    cost: float


def measure_scale(routes: Routes, customers: Sequence[int]) -> CostScale:
    """Halfway between the routes' own legs and those to a customer's nearest neighbours."""
    instance, tours = routes.instance, routes.tours()
    legs = sum(len(tour) + 1 for _, tour in tours) or 1
    sample = customers[:: 1 + len(customers) // 100]
    near = [instance.leg(c, other) for c in sample for other in instance.nearest(c)[:10]]
    time = (routes.travel / legs + median([t for t in near if t < _FORBIDDEN] or [0])) / 2
    variable = sum(routes.costs()) - sum(instance.costs(kind)[0] for kind, _ in tours)
    driving = variable - routes.timing_cost
    if routes.travel > 0 and driving > 1e-9 * routes.cost:
        return CostScale(time, time * driving / routes.travel)
    # Driving is free, so something else must set the scale.
    cost = variable if variable > 1e-9 * routes.cost else routes.cost / 10
    return CostScale(time, cost / (legs + routes.absent_count) or 1.0)
