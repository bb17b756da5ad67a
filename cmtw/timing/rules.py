"""The one place where a problem's rules are applied to a job's timing model."""

from collections.abc import Callable

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.mixed_fleet import MixedFleet
from cmtw._kernel.overtime import Overtime
from cmtw._kernel.ranks import Ranks
from cmtw._kernel.setups import Setups
from cmtw._kernel.timing import Timing
from cmtw.model import Problem
from cmtw.timing.instance import node_locations, services_of, table_of
from cmtw.timing.variants import Variant, variants_of

MakeModel = Callable[[Problem, Instance], Timing]
"""A job's own model, for a variant of the instance and the problem that it was compiled from."""


def apply_rules(problem: Problem, instance: Instance, make_model: MakeModel) -> Timing:
    """The job's model inside whatever the problem needs. A plain problem needs nothing."""
    variants = variants_of(problem)
    if len(variants) == 1:
        timing = _of_variant(variants[0], instance, make_model)
    else:
        models: dict[int, Timing] = {}
        for variant, own in zip(variants, _compiled(variants, instance), strict=True):
            instance.bind(variant.kinds, own)
            models |= dict.fromkeys(variant.kinds, _of_variant(variant, own, make_model))
        timing = MixedFleet(instance, [models[kind] for kind in range(instance.kinds)])
    if "rank" in problem.features:
        timing = Ranks(instance, timing, [customer.rank for customer in problem.customers])
    timing.has_rules = True
    return timing


def _of_variant(variant: Variant, instance: Instance, make_model: MakeModel) -> Timing:
    problem = variant.problem
    timing = _with_overtime(problem, make_model(problem, instance))
    if variant.has_setups:
        longer = variant.with_all_setups()
        model = make_model(longer, instance.variant(services_of(longer)))
        setups = [customer.setup for customer in problem.customers] + [0, 0] * instance.kinds
        places = node_locations(problem)
        timing = Setups(instance, timing, _with_overtime(problem, model), setups, places)
    return timing


def _with_overtime(problem: Problem, timing: Timing) -> Timing:
    if "overtime_cost" not in problem.features:
        return timing
    regular = [vehicle.regular_duration or 0.0 for vehicle in problem.vehicles]
    return Overtime(timing.instance, timing, regular, [v.overtime_cost for v in problem.vehicles])


def _compiled(variants: list[Variant], instance: Instance) -> list[Instance]:
    """Variants that travel alike share their tables, and the first has the instance's own."""
    tables: dict[int, tuple[Table, ...]] = {id(variants[0].problem.travel): ()}
    quantities = ("time", "distance")[: 1 + instance.uses_distance]
    for problem in (variant.problem for variant in variants):
        if id(problem.travel) not in tables:
            tables[id(problem.travel)] = tuple(table_of(problem, each) for each in quantities)
    return [
        instance.variant(services_of(v.problem), *tables[id(v.problem.travel)]) for v in variants
    ]
