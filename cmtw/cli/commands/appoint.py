from typing import Annotated

import cmtw
from cmtw.cli.app import Status, command
from cmtw.cli.options import option
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.searching import Searching, plan
from cmtw.cli.writing import Writing
from cmtw.model.appointing import Rules


@command
def appoint(
    file: ProblemFile,
    *,
    delays: Annotated[
        int, option("N", "How many legs or services of a route may run long.")
    ] = Rules.delays,
    width: Annotated[
        str, option("TIME", "The length of an appointment; less delay is free.")
    ] = f"{Rules.width:g}",
    delay_weight: Annotated[
        float, option("SHARE", "The weight of delay, 0 to 1; travel has the rest.")
    ] = Rules.delay_weight,
    method: Annotated[
        str, option("NAME", "auto, greedy, or exact for a proof or a bound.")
    ] = "auto",
    searching: Searching,
    reading: Reading,
    writing: Writing,
) -> Status:
    """Plan appointments over several days that survive a budget of delays."""
    return plan(cmtw.appoint, **locals())
