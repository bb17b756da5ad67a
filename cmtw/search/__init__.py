"""The default search, and the parts to build another from. See docs/solve.md."""

from cmtw._kernel.recreate import Recreate
from cmtw._kernel.routes import Routes
from cmtw._kernel.ruin import Ruin
from cmtw.search.auto import optimise
from cmtw.search.budget import Budget, Progress
from cmtw.search.task import Solution, Task

__all__ = ["Budget", "Progress", "Recreate", "Routes", "Ruin", "Solution", "Task", "optimise"]
