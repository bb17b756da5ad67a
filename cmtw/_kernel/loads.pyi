from numpy.typing import ArrayLike

from cmtw._kernel.instance import Instance
from cmtw._kernel.rule import Rule
from cmtw._kernel.timing import Timing

class Loads(Rule):
    def __init__(
        self,
        instance: Instance,
        inner: Timing,
        demand: ArrayLike,
        change: ArrayLike,
        capacity: ArrayLike,
        most_reloads: ArrayLike,
    ) -> None: ...
