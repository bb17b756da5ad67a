"""The one place where a problem's rules are applied to a job's timing model."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cmtw._kernel.costs import TimeCosts
from cmtw._kernel.delays_in_traffic import DelaysInTraffic
from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.loads import Loads
from cmtw._kernel.mixed_fleet import MixedFleet
from cmtw._kernel.odometer import Odometer
from cmtw._kernel.overtime import Overtime
from cmtw._kernel.placing import Placing
from cmtw._kernel.ranks import Ranks
from cmtw._kernel.releases import Releases
from cmtw._kernel.setups import Setups
from cmtw._kernel.stability import Stability
from cmtw._kernel.timing import Timing
from cmtw.model import Problem
from cmtw.model.customer import PlannedCustomer
from cmtw.timing.breaks import with_breaks
from cmtw.timing.instance import (
    STORED_NODES,
    capacities,
    distance_limit,
    distances_of,
    loads_by_node,
    node_locations,
    services_of,
    table_of,
)
from cmtw.timing.leg_prices import has_leg_prices
from cmtw.timing.variants import Variant, variants_of

MakeModel = Callable[[Problem, Instance], Timing]
"""A job's own model, for a variant of the instance and the problem that it was compiled from."""


def apply_rules(
    problem: Problem, instance: Instance, make_model: MakeModel, place_reloads: bool = False
) -> Timing:
    """The job's model inside whatever the problem needs. A plain problem needs nothing.

    Tours hold their reloads, unless the model is to `place_reloads` itself.
    """
    features, variants = problem.features, variants_of(problem)
    owns = _compiled(problem, variants, instance) if variants[1:] else [instance]
    models: dict[int, Timing] = {}
    for variant, own in zip(variants, owns, strict=True):
        instance.bind(variant.kinds, own)
        model = _of_variant(variant, own, make_model)
        limits = list(map(distance_limit, problem.vehicles)) if has_leg_prices(problem) else []
        if limits and min(limits[kind] for kind in variant.kinds) < math.inf:
            model = Odometer(own, model, table_of(variant.problem, "distance"), limits)
        models |= dict.fromkeys(variant.kinds, model)
    timing = models[0]
    if variants[1:]:
        timing = MixedFleet(instance, [models[kind] for kind in range(instance.kinds)])
    if not features.keys().isdisjoint(("pickup", "shipments", "max_trips")):
        reloads = [(vehicle.max_trips or math.inf) - 1 for vehicle in problem.vehicles]
        loads = loads_by_node(problem.with_reload_stops)
        timing = Loads(instance, timing, *loads, capacities(problem), reloads)
    if "rank" in features:
        timing = Ranks(instance, timing, [customer.rank for customer in problem.customers])
    if "max_trips" in features and place_reloads:
        timing = Placing(instance, timing, list(map(instance.of_kind, range(instance.kinds))))
        for variant, own in zip(variants, owns, strict=True):
            _shorten_by_depots(variant, own, instance)
    timing.has_rules = True
    return timing


def _of_variant(variant: Variant, instance: Instance, make_model: MakeModel) -> Timing:
    problem = variant.problem
    timing = with_breaks(problem, with_overtime(problem, make_model(problem, instance)))
    if variant.has_setups:
        longer = variant.with_all_setups()
        model = make_model(longer, instance.variant(services_of(longer)))
        setups = [customer.setup for customer in problem.customers] + [0, 0] * instance.kinds
        places = node_locations(problem)
        model = with_breaks(problem, with_overtime(problem, model))
        timing = Setups(instance, timing, model, setups, places)
    if "release" in problem.features:
        releases = [max(0.0, customer.release - instance.origin) for customer in problem.customers]
        timing = Releases(instance, timing, releases + [0, 0] * instance.kinds)
    return timing


def with_stability(problem: Problem, timing: Timing) -> Timing:
    """Around all other rules. It steers a search, and is no part of a plan's cost."""
    if "stability" not in problem.features:
        return timing
    kinds, nodes = {v.id: kind for kind, v in enumerate(problem.vehicles)}, timing.instance.nodes
    homes, charges = [-1] * nodes, [0.0] * nodes
    for at, customer in enumerate(problem.customers):
        if isinstance(customer, PlannedCustomer):
            homes[at], charges[at] = kinds.get(customer.home or "", -1), customer.change_cost
    return Stability(timing.instance, timing, homes, charges)


def with_overtime(problem: Problem, timing: Timing) -> Timing:
    if "overtime_cost" not in problem.features or isinstance(timing, TimeCosts | DelaysInTraffic):
        return timing
    regular = [vehicle.regular_duration or 0.0 for vehicle in problem.vehicles]
    return Overtime(timing.instance, timing, regular, [v.overtime_cost for v in problem.vehicles])


def _compiled(problem: Problem, variants: list[Variant], instance: Instance) -> list[Instance]:
    """Variants that travel alike share their tables, and the first has the instance's own."""
    tables: dict[int, list[Table]] = {}
    compiled = []
    for variant in variants:
        seen = variant.problem
        key = id(variant if has_leg_prices(problem) else seen.travel)
        if key not in tables:
            own = [table_of(seen, "time")] if tables else []
            own += [distances_of(problem, variant)] if own and instance.uses_distance else []
            tables[key] = own
        compiled.append(instance.variant(services_of(seen), *tables[key]))
    return compiled


def _shorten_by_depots(variant: Variant, own: Instance, instance: Instance) -> None:
    """Where a reload may be a shortcut, the legs that searches see must still be lower bounds."""
    problem = variant.problem
    if not instance.has_shortcuts or instance.nodes > STORED_NODES:
        return
    places = node_locations(problem)
    kinds_at: dict[Sequence[int], list[int]] = {}
    for kind in variant.kinds:
        kinds_at.setdefault(problem.vehicles[kind].reload_places, []).append(kind)
    for depots, kinds in kinds_at.items():
        tables = []
        for legs in (problem.legs.time, problem.legs.distance)[: 1 + instance.uses_distance]:
            least = legs(places[:, None], places)
            for depot in depots:
                least = np.minimum(least, legs(places, depot)[:, None] + legs(depot, places))
            tables.append(Table.from_matrix(least))
        instance.bind(kinds, own.variant(services_of(problem), *tables))
