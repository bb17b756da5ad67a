from numpy.typing import ArrayLike

from cmtw._kernel.instance import Instance, Table
from cmtw._kernel.rule import Rule
from cmtw._kernel.timing import Timing

class Odometer(Rule):
    def __init__(
        self, instance: Instance, inner: Timing, distances: Table, limits: ArrayLike
    ) -> None: ...
