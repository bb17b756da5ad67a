"""Every number and decision of the default search, which docs/solve.md describes.

Temperatures and penalties are in legs: multiples of the cost of the problem's typical leg.
A `share` is from 0 to 1, and an `effort` is iterations for each customer.
"""

import pickle
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from cmtw._kernel.routes import Routes
from cmtw.model import InputError, values
from cmtw.search.templates import Operator

_MAY_BE_ZERO = ("focus", "penalty_growth", "most_dropped", "perturbation")
_MOST = 10**9  # the kernel counts in 32 bits


class Batch(NamedTuple):
    """Some iterations at one temperature. The `routes` change as they are made."""

    size: int
    temperature: float
    best_cost: float
    routes: Routes
    rng: np.random.Generator


class Acceptance(Protocol):
    def __call__(self, batch: Batch, /) -> Iterable[float]:
        """For each iteration, just before it: by how much it may raise the cost and be kept.

        A limit that is known beforehand lets a hopeless iteration be given up half way.
        """


def metropolis(batch: Batch) -> list[float]:
    """Simulated annealing: a rise of d is accepted with probability exp(-d / temperature)."""
    return batch.rng.exponential(batch.temperature, batch.size).tolist()


@dataclass(frozen=True)
class _Checked:
    """Each value must be of the same sort as its default."""

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            least = 0 if name.endswith("share") or name in _MAY_BE_ZERO else 1 / _MOST
            most = 1 if name.endswith("share") else _MOST
            if field.type is int:
                value = values.whole(value, name, least=int(least > 0))
                values.settle(self, **{name: value})
            if field.type in (int, float):
                values.number(value, name, least=least, most=most)
            elif is_dataclass(field.default) and not isinstance(value, kind := type(field.default)):
                raise InputError(f"{name} must be a {kind.__name__}, not {values.shown(value)}")


@dataclass(frozen=True)
class RuinSettings(_Checked):
    """One way to anneal: its SISR string removals, and its penalties for unassigned customers."""

    mean_removed: float = 10  # customers
    longest_string: float = 10
    split_share: float = 0.5  # of the strings, keep some customers in their middle
    split_growth: float = 0.9  # the chance of keeping one more
    focus: float = 0.0  # the chance of cutting around an unassigned customer
    trade_share: float = 0.25  # of the switches of vehicle, trade with a route and take no spare
    segment_share: float = 0.2  # of the iterations, move a segment and remove no strings
    absent_share: float = 0.0  # of the required customers, are meant to be unassigned at first
    last_absent_share: float = 0.004  # and at the end; none ever is if `absent_share` is 0
    penalty_growth: float = 80  # e-folds, for staying out a whole annealing; 0: equal penalties
    first_penalty: float = 4.0
    least_penalty: float = 1.0
    merge_share: float = 0.5  # of the strings, also drop the reloads that their route can spare
    trip_share: float = 0.3  # of the removals, also move trips to another vehicle
    trip_tries: int = 5
    reversal_share: float = 0.2  # of the removals, also reverse a route, if there are pickups


@dataclass(frozen=True)
class RecreateSettings(_Checked):
    """Greedy insertion. A venture is a step that pays only if others follow, such as a new route.

    A chain inserts several customers at once, where they fit only together.
    """

    blink_share: float = 0.01  # of the places, are overlooked
    wild_share: float = 0.25  # of the iterations in a small problem, use the next instead
    wild_blink_share: float = 0.3
    long_absent: int = 12  # customers that are tried beside those just removed
    neighbours: int = 32  # whose routes are tried first in a large plan
    most_touched: int = 8  # changed routes are tried too, if there are no more than this
    venture_share: float = 0.05  # of the iterations
    small_venture_share: float = 0.2  # the same in a small problem
    wide_venture_share: float = 0.25  # of the ventures, try all unassigned neighbours
    single_venture_share: float = 0.5  # end with the first customer
    unchained_venture_share: float = 0.5  # in a small problem, try no chain
    new_route_share: float = 0.5  # for an optional customer, open a route
    chain_share: float = 0.5  # of the iterations with customers missing, try chains
    penalised_chain_share: float = 1 / 16  # the same under unassigned penalties
    chain_tries: int = 4
    # The odds of each order of insertion.
    remote_first: int = 2
    near_first: int = 1
    largest_first: int = 2
    narrowest_first: int = 2
    at_random: int = 6


@dataclass(frozen=True)
class SegmentSettings(_Checked):
    """Random 2-opt, 2-opt* and or-opt moves."""

    tries: int = 30  # to find one move
    neighbours: int = 10  # that a new leg may lead to
    most_dropped: int = 3  # customers that no longer fit
    patient_share: float = 0.5  # of the moves, drop nobody for being waited for
    longest_wait: float = 3  # in legs, that the others put up with
    two_opt_share: float = 0.5  # the rest are or-opt
    forward_share: float = 0.5  # the rest reverse a segment
    depot_share: float = 1 / 16  # cut at a route's start; as many at an end, and at both
    backward_share: float = 6 / 16  # of the reversals, cut before the two customers


@dataclass(frozen=True)
class FleetSettings(_Checked):
    """The ejection pool. Single ejections do most of the work, so dearer steps are periodic."""

    most_ejected: int = 3  # customers that may leave a route for one that enters
    eject_most_every: int = 20  # iterations; in between, one fewer may leave if that is enough
    squeeze_every: int = 50  # iterations; only the pool's last customer is squeezed in
    descend_every: int = 20  # iterations; shorter routes take a customer more easily
    perturbation: int = 20  # random moves tried after each ejection
    neighbours: int = 15
    patience: int = 400  # the effort without a smaller pool, over the square of its least size
    ejection_steps: int = 200_000  # of the search for one ejection
    repair_share: float = 0.01  # of a route's violation, must go with each move of a squeeze


@dataclass(frozen=True)
class EducationSettings(_Checked):
    """How an offspring is annealed: only around the legs that no parent has."""

    ruin: RuinSettings = RuinSettings()
    hot: float = 0.45
    iterations: int = 600
    neighbours: int = 2  # of each customer on a new leg, are also cut around


@dataclass(frozen=True)
class GeneticSettings(_Checked):
    """The population, for problems that are not large."""

    initial_share: float = 0.4  # of the budget, at most, goes to the initial individuals
    initial_effort: int = 50  # for each of them
    hot: float = 2.2  # for them
    cold: float = 0.07  # for all annealings
    breadth: float = 7  # the first size, over the root of the offspring for each customer
    most_size: int = 200
    last_size: int = 3
    first_broken_pairs: float = 0.45  # for each customer; closer plans compete for one place
    last_broken_pairs: float = 0.02
    first_penalty: float = 3  # on an individual's fitness, for each missing customer
    last_penalty: float = 10
    penalty_factor: float = 1.5  # raises that penalty while most individuals miss somebody
    round_iterations: int = 15_000  # between two meetings of the workers
    fewest_rounds: int = 8
    most_rounds: int = 200
    near_miss: float = 1.0  # an offspring this close to being admitted is annealed again,
    second_hot: float = 0.2  # from this temperature
    donated_share: float = 0.5  # SREX: of the routes, at most, come from the second parent
    intact_share: float = 0.5  # SREX: of the offspring, keep those routes whole
    mutation_share: float = 0.25  # of the offspring, have one parent
    mutation_tries: int = 50
    neighbours: int = 12  # that a mutation may join a customer to
    shortest_segment: int = 6  # that a mutation within a route changes
    reversal_share: float = 0.5  # of those mutations; the rest are or-opt
    route_reversal_share: float = 0.2  # of the mutations between routes
    tail_swap_share: float = 0.4  # of the same; the rest are 2-opt* with reversal
    most_growth: int = 4  # customers, that a route may gain by 2-opt*


@dataclass(frozen=True)
class LargeSettings(_Checked):
    """The one annealing of a large plan."""

    warm_up_share: float = 0.02  # of the budget, measures the pace
    hot: float = 4.0
    cold: float = 0.03
    ample_effort: int = 300  # with less, it starts cooler so that cooling can finish,
    effort_exponent: float = 0.7  # by this power of the ratio
    dear_vehicle: float = 30  # these two replace those of `SearchSettings`
    fleet_share: float = 0.2
    record_customers: int = 500  # the plan is recorded once in 1 + customers ÷ this batches
    group_size: int = 1500  # customers, at most
    rounds: int = 24  # of drawing groups; up to twice as many under a time limit
    shortest_round: float = 0.25  # seconds for each group


@dataclass(frozen=True)
class NoWaitSettings(_Checked):
    """For vehicles that may not wait: a strict search, one with priced waiting, and a polish."""

    strict_share: float = 0.05  # of the budget
    small_strict_share: float = 0.6  # the same in a small problem
    priced_share: float = 0.95  # of the rest
    surcharge: float = 0.2  # in legs: what any wait counts for on top of its length
    price_rise: float = 1.1  # after a batch in which vehicles always waited
    price_fall: float = 0.8
    price_range: float = 1000  # the most by which it strays from a leg's rate
    polish: RuinSettings = RuinSettings(mean_removed=7, longest_string=4)
    polish_effort: int = 100
    polish_cooling: float = 5  # it begins at `cold`, and ends this many times lower
    squeeze_share: float = 0.3  # this and `hot` are for a single annealing
    hot: float = 1.5
    cold: float = 0.05


_TIGHT = RuinSettings(4, 2, segment_share=0.5, absent_share=0.025)
_LOOSE = RuinSettings(5, 6, segment_share=0.55, absent_share=0.007, last_absent_share=0.002)
_CROWDED = replace(_LOOSE, penalty_growth=0)
_LOCAL = RuinSettings(
    5, 3, focus=0.15, segment_share=0.4, absent_share=0.004, last_absent_share=1e-3, first_penalty=9
)


@dataclass(frozen=True)
class LatenessSettings(_Checked):
    """The search under priced lateness, most of which limits what one stop may pay for it."""

    most_paid: float = 1.0  # at first
    widening: float = 1.5  # times what a stop pays in the trial's best plan, if that is more
    first_share: float = 0.1  # of the budget, under the first limit
    trial_share: float = 0.12  # of the rest, under no limit
    limited_share: float = 0.97  # of the rest; then a last annealing under no limit
    hot: float = 0.5
    cold: float = 0.02


@dataclass(frozen=True)
class BalanceSettings(_Checked):
    """The searches for a shorter longest route. Each aims at a `cut`, a share of the longest."""

    cheapest_share: float = 0.35  # of the budget
    steps: int = 6
    first_cut: float = 0.08  # times the square of the factor that the cost may rise by
    most_cut: float = 0.4
    rise: float = 1.3  # of the cut, after a search that has gained half of it
    fall: float = 0.45  # after any other


@dataclass(frozen=True)
class SearchSettings(_Checked):
    """The default search's policy. Change a part with `dataclasses.replace`."""

    operators: Sequence[Operator] = ()  # for a descent before and after each annealing
    neighbours: int = 20  # that the descent pairs a customer with
    descent_share: float = 0.05  # of an annealing's seconds, are kept for the descent after it
    acceptance: Acceptance = metropolis

    small: int = 24  # customers; so few need no unassigned penalties and no second worker
    large: int = 250  # customers; more get one annealing and no population
    most_effort: int = 1000  # times the customers; ends a search of very few early
    selection_share: float = 0.4  # of the budget, chooses among very high prizes
    batch: int = 100  # iterations between two looks at the clock
    rare_period: int = 200  # iterations from one removal, or split, of a route to the next
    vehicle_switches: int = 2  # in that period

    # The squeeze finds places for missing customers, and so also reduces the fleet.
    squeeze_share: float = 0.2  # of the budget, at most
    squeeze_heat: float = 0.5
    squeeze_absent: int = 2  # customers, at most, are meant to be unassigned at a time
    patience: int = 1000  # the effort without a gain, over the square of the missing
    last_patience: float = 5  # times as much for the last one, which nearly always fits
    dear_vehicle: float = 3  # a lower fixed cost does not pay for reducing the fleet
    fleet_share: float = 0.35  # of the budget, at most
    ejection_share: float = 0.1  # of that, for the ejection pool
    free_fleet_every: int = 4  # one in so many initial individuals may use more vehicles

    # The growth of an unassigned penalty in one iteration.
    slowest_growth: float = 0.0005
    fastest_growth: float = 0.01
    squeeze_growth: float = 0.002
    equal_growth: float = 0.002
    most_penalty: float = 1e6

    firm: RuinSettings = RuinSettings()  # drops nobody; large ruins suit full vehicles
    tight: RuinSettings = _TIGHT  # for routes with no time to spare, where small ruins fit
    loose: RuinSettings = _LOOSE  # for routes with time to spare
    crowded: RuinSettings = _CROWDED  # for too small a fleet: cost decides who is left out
    squeezing: RuinSettings = replace(_TIGHT, mean_removed=6, segment_share=0.15, focus=0.3)

    education: EducationSettings = EducationSettings(_LOCAL)
    small_education: EducationSettings = EducationSettings()
    crowded_education: EducationSettings = EducationSettings(_CROWDED)
    prize_education: EducationSettings = EducationSettings(hot=1.2, iterations=2400, neighbours=30)
    refereed_education: EducationSettings = EducationSettings(_LOCAL, iterations=2400)

    recreate: RecreateSettings = RecreateSettings()
    segments: SegmentSettings = SegmentSettings()
    fleet: FleetSettings = FleetSettings()
    genetic: GeneticSettings = GeneticSettings()
    large_plan: LargeSettings = LargeSettings()
    no_wait: NoWaitSettings = NoWaitSettings()
    lateness: LatenessSettings = LatenessSettings()
    balance: BalanceSettings = BalanceSettings()

    def __post_init__(self) -> None:
        super().__post_init__()
        values.settle(self, operators=checked_operators(self.operators))
        if not callable(self.acceptance):
            raise InputError(f"acceptance must be a function, not {values.shown(self.acceptance)}")

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # an acceptance rule may be a lambda or a closure

        return _unpickled, (cloudpickle.dumps(vars(self)),)


def checked_operators(given: object) -> tuple[Operator, ...]:
    operators = values.items(given, "operators")
    if not all(isinstance(operator, Operator) for operator in operators):
        raise InputError("operators must be a list of Operator objects")
    return operators


def _unpickled(given: bytes) -> SearchSettings:
    return SearchSettings(**pickle.loads(given))


DEFAULTS = SearchSettings()
