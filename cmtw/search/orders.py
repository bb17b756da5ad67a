"""The orders in which removed customers are inserted again."""

import numpy as np

from cmtw.model import Problem
from cmtw.model.travel import NOWHERE, Floats
from cmtw.search.settings import DEFAULTS, RecreateSettings


def insertion_orders(problem: Problem, odds: RecreateSettings = DEFAULTS.recreate) -> Floats:
    """Rows of sort keys, one row for each order in which customers may be inserted.

    The first puts remote customers first, and the last has no preference. In all of them,
    required customers come before optional ones.
    """
    customers = problem.customers
    if not customers:
        return np.zeros((1, 0))
    places = np.array([customer.location for customer in customers])
    starts = {NOWHERE if vehicle.start is None else vehicle.start for vehicle in problem.vehicles}
    remoteness = problem.legs.time(np.array(list(starts))[:, None], places).min(axis=0)
    size = np.array([problem.demand_of(customer) for customer in customers])
    size = (size / np.maximum(size.max(axis=0), 1e-300)).sum(axis=1)
    open_for = [sum(closes - opens for opens, closes in c.open_times) for c in customers]
    keys = [-remoteness] * odds.remote_first + [remoteness] * odds.near_first
    keys += [-size] * odds.largest_first + [open_for] * odds.narrowest_first
    keys += [np.zeros(len(customers))] * odds.at_random
    ranks = np.array([np.unique(key, return_inverse=True)[1] for key in keys], dtype=float)
    return ranks + len(customers) * np.array([c.prize is not None for c in customers])
