from numpy.typing import ArrayLike

from cmtw._kernel.instance import Instance
from cmtw._kernel.rule import Rule
from cmtw._kernel.timing import Timing

class Stability(Rule):
    def __init__(
        self, instance: Instance, inner: Timing, homes: ArrayLike, charges: ArrayLike
    ) -> None: ...
