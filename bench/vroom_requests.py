"""Answer random VROOM requests, and compare with pyvroom by VROOM's own rules.

python -m bench.vroom_requests --jobs 50 --requests 20 --seconds 2
"""

import argparse
import json
import statistics
import time

import cmtw
from cmtw.io import to_vroom
from tests.oracles.vroom_peer import checked_by_vroom, rank, solved_by_vroom
from tests.oracles.vroom_requests import random_request


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=50)
    parser.add_argument("--requests", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=2)
    arguments = parser.parse_args()
    outcomes = dict.fromkeys(("better", "equal", "worse", "invalid"), 0)
    ratios, peer_seconds = [], []
    for seed in range(arguments.requests):
        request = random_request(seed, arguments.jobs)
        problem = cmtw.read(request)
        plan = cmtw.solve(problem, seconds=arguments.seconds)
        judged = checked_by_vroom(request, json.loads(to_vroom(problem, plan)))
        began = time.perf_counter()
        ours, theirs = rank(judged), rank(solved_by_vroom(request))
        peer_seconds.append(time.perf_counter() - began)
        outcome = "better" if ours < theirs else "equal" if ours == theirs else "worse"
        if judged["summary"]["violations"] or cmtw.check(problem, plan).violations:
            outcome = "invalid"
        outcomes[outcome] += 1
        if ours[:2] == theirs[:2]:
            ratios.append(ours[2] / theirs[2])
        print(f"{seed:3} {outcome:8} (-priority, unassigned, cost): cmtw {ours}, VROOM {theirs}")
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    print(
        f"cost where both serve as much ({len(ratios)}): {statistics.mean(ratios):.4f} of VROOM's"
    )
    print(f"VROOM took {statistics.mean(peer_seconds):.2f} s on average")


if __name__ == "__main__":
    main()
