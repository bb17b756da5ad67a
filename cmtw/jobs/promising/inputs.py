"""What `promise` needs of a problem."""

import numpy as np

from cmtw.model import Customer, InputError, Problem
from cmtw.model.promising import Terms


def require_room(problem: Problem, terms: Terms) -> None:
    """Every required customer must have a window that can hold a promise."""
    for customer in problem.customers:
        if (flaw := narrowness(problem, terms, customer)) and customer.prize is None:
            whose = "width" if customer.width is None else "its own width"
            raise InputError(f"customer {customer.id!r}: {flaw}; lower {whose}, or widen a window")


def narrowness(problem: Problem, terms: Terms, customer: Customer) -> str | None:
    """What to say of a customer with no window that can hold a promise."""
    width = terms.width_of(customer)
    widest = max(closes - opens for opens, closes in customer.open_times)
    if widest >= width - problem.tolerance:
        return None
    return (
        f"a promise of width {width:g} fits in none of its windows, "
        f"of which the widest is {widest:g}"
    )


def require_uncertainty(problem: Problem, terms: Terms) -> None:
    """Some time must be uncertain, and none may be unbounded."""
    travel = problem.travel
    if terms.observes(problem):
        _require_finite(problem, travel.samples.max(axis=0), "travel.samples")
        return
    if isinstance(travel.max, np.ndarray):
        _require_finite(problem, travel.max, "travel.max")
    services = [(c.service_min, c.service_max) for c in problem.customers]
    bounds = [(travel.min, travel.max), *services]
    if not problem.customers or any(low is not None and high is not None for low, high in bounds):
        return
    if travel.samples is not None:
        raise InputError(
            "travel.samples serves only the model 'stochastic' with its observed times: choose "
            "that, or give travel.min and travel.max"
        )
    reason = "the problem has no uncertainty data"
    if any(bound is not None for pair in bounds for bound in pair):
        reason = "a time with only one bound has no uncertainty, as its mean is the other bound"
    raise InputError(
        f"{reason}: give both travel.min and travel.max, as matrices or as factors such as "
        "--travel-min 0.8 --travel-max 1.5, or customers' service_min and service_max"
    )


def _require_finite(problem: Problem, greatest: np.ndarray, place: str) -> None:
    tails, heads = np.nonzero(np.isinf(greatest))
    for at in np.flatnonzero(np.isfinite(problem.legs.time(tails, heads)) & (tails != heads))[:1]:
        raise InputError(
            f"{place}: the leg from {tails[at]} to {heads[at]} has no greatest time; give it one, "
            "or forbid the leg in travel.time"
        )
