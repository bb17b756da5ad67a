"""Weights on broken rules that adjust themselves, for searches through infeasible plans."""

import sys
from dataclasses import dataclass, field, replace

from cmtw._kernel.breakpoints import Breakpoints
from cmtw._kernel.routes import Routes
from cmtw._kernel.soft import SoftTiming
from cmtw.model import values

__all__ = ["Penalty", "Prices", "SoftTiming"]


@dataclass
class Penalty:
    """The price of one unit by which a rule is broken.

    After each `period` plans, the weight is multiplied by `factor` if one of them broke the rule,
    and divided by it if none did. With a `tolerated` share, it rises only if more than that share
    of them did. A `fall` multiplies it in place of the division. `span` is how many times lower
    and higher than at first it may get: by default, enough to ignore or to forbid.
    """

    weight: float = 100.0
    factor: float = 1.2
    period: int = 20
    tolerated: float = 0.0
    fall: float | None = None
    span: tuple[float, float] = (1e4, 1e4)
    _first: float = field(init=False, repr=False)
    _seen: int = field(init=False, repr=False, default=0)
    _broken: int = field(init=False, repr=False, default=0)

    def __post_init__(self) -> None:
        self.weight = self._first = values.positive(self.weight, "a penalty's weight")
        self.factor = values.number(self.factor, "a penalty's factor", least=1)
        self.period = values.whole(self.period, "a penalty's period", least=1)
        self.tolerated = values.number(self.tolerated, "a penalty's tolerated share", most=1)

    @classmethod
    def at_once(cls, weight: float, rise: float, fall: float, span: float) -> "Penalty":
        """One that changes with every plan, from a weight that is measured and may be any."""
        weight = min(max(weight, sys.float_info.min), values.LARGEST)
        return cls(weight, max(1, rise), 1, fall=fall, span=(span, span))

    def record(self, is_broken: bool) -> bool:
        """Count one plan, and return whether that changed the weight."""
        self._seen += 1
        self._broken += is_broken
        if self._seen < self.period:
            return False
        old = self.weight
        if self._broken > self.tolerated * self.period:
            self.weight = min(old * self.factor, self._first * self.span[1])
        else:
            lower = old * self.fall if self.fall else old / self.factor
            self.weight = max(lower, self._first / self.span[0])
        self._seen = self._broken = 0
        return self.weight != old


class Prices:
    """The prices of overload, overtime and missed windows, which all begin as `first`.

    Routes on another timing model than `model` can break only the first rule.
    """

    def __init__(self, model: Breakpoints | SoftTiming, first: Penalty) -> None:
        self.model = model
        self.overload, self.overtime, self.windows = (replace(first) for _ in range(3))

    def broken(self, routes: Routes) -> tuple[bool, bool, bool]:
        """Whether the routes have overload, overtime and missed windows."""
        missed, overtime = self.model.violations(routes) if routes.timing is self.model else (0, 0)
        return routes.overloaded > 0, overtime > 0, missed > 0

    def apply(self, routes: Routes) -> None:
        self.model.lateness_weight = self.windows.weight
        self.model.overtime_weight = self.overtime.weight
        routes.reprice(self.overload.weight)

    def adapt(self, routes: Routes) -> bool:
        """Count the present plan for or against each rule, and return whether a price changed."""
        rules = zip((self.overload, self.overtime, self.windows), self.broken(routes), strict=True)
        changes = [penalty.record(is_broken) for penalty, is_broken in rules]
        if any(changes):
            self.apply(routes)
        return any(changes)
