from numpy.typing import ArrayLike

from cmtw._kernel.instance import Instance
from cmtw._kernel.timing import Timing

class Standing(Timing):
    def __init__(self, instance: Instance, stands: ArrayLike) -> None: ...
