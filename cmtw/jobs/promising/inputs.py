"""What `promise` needs of a problem."""

import numpy as np

from cmtw.model import Customer, InputError, Problem
from cmtw.model.promising import Terms, place_of
from cmtw.model.travel import Legs


def require_wide_windows(problem: Problem, terms: Terms) -> None:
    """Every required customer must have a window that can hold a promise."""
    for customer in problem.customers:
        if (flaw := narrowness(problem, terms, customer)) and customer.prize is None:
            whose = "width" if customer.width is None else "its own width"
            raise InputError(f"customer {customer.id!r}: {flaw}; lower {whose}, or widen a window")


def narrowness(problem: Problem, terms: Terms, customer: Customer) -> str | None:
    """What to say of a customer with no window that can hold a promise."""
    if terms.wide_windows(problem, customer):
        return None
    width, widest = terms.width_of(customer), max(b - a for a, b in customer.open_times)
    fault = f"a promise of width {width:g} fits in none of its windows"
    return f"{fault}, of which the widest is {widest:g}"


def require_uncertainty(problem: Problem, terms: Terms) -> None:
    """Some time must be uncertain, and none may be unbounded."""
    observes, travels = terms.observes(problem), [x.travel for x in problem.legs_in_use.values()]
    for profile, legs in problem.legs_in_use.items():
        greatest = legs.travel.samples.max(axis=0) if observes else legs.travel.max
        if isinstance(greatest, np.ndarray):
            _require_finite(legs, greatest, place_of(profile), "samples" if observes else "max")
    services = [(c.service_min, c.service_max) for c in problem.customers]
    bounds = [*((travel.min, travel.max) for travel in travels), *services]
    if observes:
        return
    if not problem.customers or any(low is not None and high is not None for low, high in bounds):
        return
    if any(travel.samples is not None for travel in travels):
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


def _require_finite(legs: Legs, greatest: np.ndarray, place: str, key: str) -> None:
    tails, heads = np.nonzero(np.isinf(greatest))
    for at in np.flatnonzero(np.isfinite(legs.time(tails, heads)) & (tails != heads))[:1]:
        raise InputError(
            f"{place}.{key}: the leg from {tails[at]} to {heads[at]} has no greatest time; "
            f"give it one, or forbid the leg in {place}.time"
        )
