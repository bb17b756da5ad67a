"""Linear bounds on each customer's violation index, in the arcs on the way to it.

They ignore the customers' own windows and the policy, either of which can only add risk.
"""

import math
from collections.abc import Mapping

import numpy as np
from pyscipopt import Variable, quicksum

from cmtw._kernel.risk import Arrival
from cmtw.exact.promise.tree import Addends, Cut, Tree
from cmtw.model.travel import Floats
from cmtw.timing.risk import prices, tilted

OFFSETS = (0.1, 0.25, 0.5)
"""Of the first bounds, as shares of a promise's width."""
WIDTHS = 0.85 ** np.arange(50)
"""The widths at which one arc's index is worked out, as shares of its range."""


class Subgradients:
    """Adds to a tree, for each customer, a unit of flow from a start to it along driven arcs.

    Its cuts bound the tree's variables, by customer, for `risks` and for `overruns` of the shift.
    """

    def __init__(
        self, tree: Tree, risks: Mapping[int, Variable], overruns: Mapping[int, Variable]
    ) -> None:
        self.tree, self.network = tree, tree.network
        self.risks, self.overruns = risks, overruns
        network = self.network
        self.widths = {
            at: network.terms.width_of(network.problem.customers[at]) for at in network.members
        }
        self.ways = {customer: self._way_to(customer) for customer in network.members}
        curves = [_index_curve(spreads, tree.value) for spreads in network.spreads]
        self.needs = [float(widths.min()) for widths, _ in curves]
        """By arc: width that it takes up in any plan that is better than the best."""
        rates = {
            offset: [float(np.min(widths * (indices + offset))) for widths, indices in curves]
            for offset in {share * width for width in self.widths.values() for share in OFFSETS}
        }
        for customer, width in self.widths.items():
            for offset in (share * width for share in OFFSETS):
                factors = [rate / width for rate in rates[offset]]
                tree.require(self._bound(customer, factors, -offset))
        self._require_depths()

    def _require_depths(self) -> None:
        """With k routes, only k customers come first, k second, and so on."""
        tree, network, count = self.tree, self.network, len(self.ways)
        routes = tree.flow(arc for start in network.starts for arc in network.out_of[start])
        depths = tree.scip.addVar()
        tree.scip.addCons(
            depths == quicksum(on for way in self.ways.values() for on in way.values())
        )
        for depth in range(2, count + 1):
            tree.scip.addCons(depths >= depth * count - depth * (depth - 1) // 2 * routes)

    def _way_to(self, customer: int) -> dict[int, Variable]:
        """By arc: whether it lies on the way to a customer."""
        tree, network = self.tree, self.network
        way = {arc: tree.driven[arc] for arc in network.into[customer]}
        for (tail, head), arc in network.arc_of.items():
            if head < network.size and customer not in (tail, head):
                way[arc] = tree.scip.addVar(ub=1)
                tree.require(([(1.0, tree.driven[arc]), (-1.0, way[arc])], 0.0), is_lazy=True)
        for other in network.members:
            if other != customer:
                arriving = quicksum(way[arc] for arc in network.into[other] if arc in way)
                leaving = quicksum(way[arc] for arc in network.out_of[other] if arc in way)
                tree.scip.addCons(arriving == leaving)
        return way

    def _bound(self, customer: int, factors: list[float], constant: float) -> Cut:
        terms = [(-factors[arc], on) for arc, on in self.ways[customer].items() if factors[arc]]
        return [(1.0, self.risks[customer]), *terms], constant

    def cuts_along(self, walk: list[int]) -> list[Cut]:
        """The subgradient cut of each stop on a walk from a start, and of its return."""
        arcs = self.network.arcs_along(walk)
        cuts = [
            self._stop_cut(node, arcs[: at + 1])
            if node < self.network.size
            else self._return_cut(walk, arcs)
            for at, node in enumerate(walk[1:])
        ]
        return [cut for cut in cuts if cut]

    def _stop_cut(self, customer: int, arcs: list[int]) -> Cut | None:
        spreads = self.network.spreads[arcs].reshape(-1, 2)
        fit = Arrival(spreads).fit(self.widths[customer], math.inf, math.inf, -1)
        late, early = fit["late"]["tolerance"], fit["early"]["tolerance"]
        if late + early == 0:
            return None
        price, _ = prices(fit, True)
        downs, ups = spreads.T
        rates = price * _by_arc(tilted(downs, ups, late) + tilted(ups, downs, early))
        # Other arcs have no slope here, but each would take up some of the width.
        factors = [price * need for need in self.needs]
        for arc, rate in zip(arcs, rates.tolist(), strict=True):
            factors[arc] = rate
        return self._bound(customer, factors, late + early - rates.sum())

    def _return_cut(self, walk: list[int], arcs: list[int]) -> Cut | None:
        network, last = self.network, walk[-2]
        opens, closes = network.problem.vehicles[network.kind_of(walk[0])].shift
        spreads = network.spreads[arcs].reshape(-1, 2)
        side = Arrival(spreads).side_within(True, closes - opens - network.steps[arcs].sum())
        if not 0 < side["tolerance"] < 1e4 * self.tree.value or math.isinf(max(network.longest)):
            return None
        risk, price = side["tolerance"], 1 / side["slope"]
        factors = price * network.steps
        elapsed = factors[arcs[:-1]].sum()
        factors[arcs] += price * _by_arc(tilted(spreads[:, 0], spreads[:, 1], risk))
        # This voids the cut where the route does not end so.
        excuse = risk + price * max(network.longest) - elapsed
        terms: Addends = [(-factors[arc], on) for arc, on in self.ways[last].items()]
        terms += [(1.0, self.overruns[last]), (-excuse, self.tree.driven[arcs[-1]])]
        return terms, risk - factors[arcs[:-1]].sum() - excuse


def _by_arc(by_spread: Floats) -> Floats:
    return np.asarray(by_spread.reshape(-1, 2).sum(axis=1))


def _index_curve(spreads: Floats, most: float) -> tuple[Floats, Floats]:
    """The corners (width, index) of lines below the index of one arc alone, as far as `most`.

    An arrival with index w needs the sum of the widths g(w) that its arcs need alone. So if
    g(w) · (w + offset) is never below some rate for each arc, the width times (w + offset) is at
    least the sum of the rates. Along a line, that product is least at a corner.
    """
    arrival = Arrival(spreads)
    span = arrival.side_at(True, 0)["reach"] + arrival.side_at(False, 0)["reach"]
    if span == 0:
        return np.zeros(1), np.zeros(1)
    corners = []
    for wide, narrow in zip(span * WIDTHS, span * WIDTHS[1:], strict=False):
        middle = (wide + narrow) / 2
        fit = arrival.fit(middle, math.inf, math.inf, -1)
        risk = fit["late"]["tolerance"] + fit["early"]["tolerance"]
        price, _ = prices(fit, True)
        corners += [(end, max(risk + price * (middle - end), 0.0)) for end in (wide, narrow)]
        if risk >= most:
            break
    else:
        corners.append((0.0, 0.0))
    widths, risks = np.array(corners).T
    return widths, risks
