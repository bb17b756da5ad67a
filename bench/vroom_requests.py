"""Answer random VROOM requests beside pyvroom, and judge both by VROOM's own plan mode.

python -m bench.vroom_requests breaks   # 24 of 60 stops, with breaks and shipments, at -l 2
python -m bench.vroom_requests api      # 100 that between them use every key, at -l 2
python -m bench.vroom_requests pace     # without -l: the time and the cost, by size
"""

import json
import statistics
import time
from collections import Counter
from typing import Any, NamedTuple

from bench.harness import parser_for, print_table
from cmtw.io.vroom import stand_in
from cmtw.model import InputError
from tests.oracles import vroom_peer as peer
from tests.oracles.vroom_requests import random_request, spoilt, with_steps

Request = dict[str, Any]

_WITH_BREAKS = ["breaks", "shipments", "profiles", "windows", "loads"]


class Outcome(NamedTuple):
    """`ratio` is of the costs, where both serve as much."""

    verdict: str
    ratio: float | None = None
    seconds: float = 0.0
    peer_seconds: float = 0.0


def answered(request: Request, **flags: Any) -> dict[str, Any]:
    try:
        copy = json.loads(json.dumps(request))
        return stand_in.answer(copy, stand_in.Flags(threads=1, **flags), lambda note: None)
    except InputError as error:
        return {"code": 2, "error": str(error)}


def compared(request: Request, limit: float | None) -> Outcome:
    began = time.perf_counter()
    ours = answered(request, limit=limit)
    between = time.perf_counter()
    theirs = peer.or_none(peer.solved_by_vroom, request)
    seconds = between - began, time.perf_counter() - between
    if ours["code"] or theirs is None:
        return Outcome("refused by both" if ours["code"] and theirs is None else "refused by one")
    if faults := peer.faults_of(request, ours):
        print(*faults[:3], sep="\n")
        return Outcome("invalid, or priced or written otherwise")
    mine, other = peer.rank(ours), peer.rank(peer.checked_by_vroom(request, theirs))
    print(f"(-priority, unassigned, cost): cmtw {mine}, VROOM {other}", flush=True)
    verdict = "better" if mine < other else "equal" if mine == other else "worse"
    return Outcome(verdict, mine[2] / other[2] if mine[:2] == other[:2] else None, *seconds)


def summary(outcomes: list[Outcome]) -> dict[str, str]:
    ratios = [outcome.ratio for outcome in outcomes if outcome.ratio is not None]
    counts = Counter(outcome.verdict for outcome in outcomes)
    times = [(o.seconds, o.peer_seconds) for o in outcomes if o.seconds]
    return {
        "cmtw's answer": ", ".join(f"{count} {verdict}" for verdict, count in counts.items()),
        "cost ratio": f"{statistics.mean(ratios):.4f} on {len(ratios)}" if ratios else "",
        "cmtw, s": f"{statistics.median(ours for ours, _ in times):.2f}",
        "VROOM, s": f"{statistics.median(theirs for _, theirs in times):.2f}",
        "cmtw sooner": f"{sum(ours <= theirs for ours, theirs in times)} of {len(times)}",
    }


def agreement(seeds: range, changes: int = 10) -> None:
    """On small requests with one entry changed, and in plan mode."""
    verdicts: Counter[tuple[bool, bool]] = Counter()
    planned: Counter[str] = Counter()
    for seed in seeds:
        for change in range(changes * seed, changes * (seed + 1)):
            request = spoilt(random_request(change, 6), change)
            is_taken = peer.or_none(peer.solved_by_vroom, request, 1, 0) is not None
            verdicts[is_taken, not answered(request, limit=0)["code"]] += 1
        request = with_steps(random_request(seed, 12), seed)
        planned[peer.planning_verdict(request, answered(request, choose_eta=True))] += 1
    both, neither = verdicts[True, True], verdicts[False, False]
    print(f"of {verdicts.total()} changed requests, both accept {both} and both refuse {neither}")
    print(f"plan mode, beside VROOM's: {dict(planned)}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("suite", choices=("breaks", "api", "pace"))
    parser.add_argument("--requests", type=int, help="24, 100, or 10 of each size")
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--sizes", type=int, nargs="+", default=[25, 50, 100, 200])
    given = parser.parse_args()
    count = given.requests or {"breaks": 24, "api": 100, "pace": 10}[given.suite]
    seeds = range(given.first, given.first + count)
    compared(random_request(0, 5), 0.1)  # Both have then loaded all that they need.
    if given.suite == "pace":
        rows = [
            {"tasks": str(size)} | summary([compared(random_request(s, size), None) for s in seeds])
            for size in given.sizes
        ]
    elif given.suite == "breaks":
        requests = (
            random_request(seed, 60, _WITH_BREAKS + ["max load"] * (seed % 2)) for seed in seeds
        )
        rows = [summary([compared(request, given.seconds) for request in requests])]
    else:
        agreement(seeds)
        requests = (random_request(seed, 10 + 10 * (seed % 5)) for seed in seeds)
        rows = [summary([compared(request, given.seconds) for request in requests])]
    print_table([rows[0], *(row.values() for row in rows)])


if __name__ == "__main__":
    main()
