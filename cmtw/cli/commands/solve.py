from dataclasses import replace
from typing import Annotated

import cmtw
from cmtw.cli.app import Status, command
from cmtw.cli.options import option
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.searching import Searching, plan
from cmtw.cli.writing import Writing


@command
def solve(
    file: ProblemFile,
    *,
    method: Annotated[
        str, option("NAME", "auto, avns, tabu, or exact for a proof or a bound.")
    ] = "auto",
    objective: Annotated[
        str | None, option("NAME", "duration prices waiting too; travel only the driving.")
    ] = None,
    no_wait: Annotated[bool, option(None, "Vehicles may never wait.", "--no-wait")] = False,
    balance: Annotated[
        float | None,
        option("FACTOR", "Shorten the longest route, at up to this factor of the cost; or inf."),
    ] = None,
    penalty: Annotated[int, option("1..4", "How tabu measures a missed window.")] = 2,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Search on this Dask cluster's workers.")
    ] = None,
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Plan routes for customers with several time windows each."""
    if scheduler is not None and searching.workers is None:
        searching = replace(searching, workers=1)  # which takes the whole cluster
    return plan(cmtw.solve, **locals())
