"""Linear programs that leave the host program's own use of HiGHS alone."""

import threading
from typing import Any


def new_lp() -> Any:
    """A silent `Highs`, to be solved with `run`."""
    from highspy import Highs

    lp = Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("threads", 1)
    return lp


def run(lp: Any) -> None:
    """Solve in a thread of its own.

    The first run in a thread fixes the option `threads` for all later ones there. Resetting
    HiGHS's scheduler would undo that too, but would pull it from under a host that is using it.
    """
    errors: list[Exception] = []

    def solve() -> None:
        try:
            lp.run()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=solve)
    thread.start()
    thread.join()
    if errors:
        raise errors[0]
