from typing import Any

from numpy.typing import ArrayLike

from cmtw._kernel.labeling import Labels
from cmtw._kernel.labeling_graph import Graph

class Enumeration(Labels):
    def __init__(self, graph: Graph, marks: ArrayLike, **options: Any) -> None: ...
