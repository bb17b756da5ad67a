"""Time a plan on real roads: from the bare extract, from the cache, and through a server.

python -m bench.roads ../shared/data/osm/liechtenstein.osm.pbf --box 9.47,47.05,9.58,47.26

It needs the extra `roads`. The stops are random points on the roads within the box.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import osrm

import cmtw
from tests.oracles import town

FLAGS = ["--shift", "07:00-17:00", "--capacity", "40"]


def write_stops(path: Path, prepared: str, box: list[float], count: int) -> None:
    engine = osrm.OSRM(storage_config=prepared, algorithm="CH", use_shared_memory=False)
    rng, rows = random.Random(0), {}
    while len(rows) <= count:
        point = rng.uniform(*box[::2]), rng.uniform(*box[1::2])
        found = engine.Nearest(osrm.NearestParameters(coordinates=[point]))["waypoints"][0]
        if found["distance"] < 40:
            opens = rng.randrange(8, 14)
            rows[point] = f"{point[1]:.6f},{point[0]:.6f},{opens}:00-{opens + 3}:00,5,1"
    depot, *stops = rows.values()
    lines = ["id,lat,lon,windows,service,demand", f"depot,{depot.rsplit(',', 3)[0]},,,"]
    path.write_text("\n".join([*lines, *(f"stop {n},{row}" for n, row in enumerate(stops, 1))]))


def timed_read(stops: Path, roads: str | None) -> tuple[cmtw.Problem, float]:
    began = time.perf_counter()
    return cmtw.read(stops, roads=roads, shift=FLAGS[1]), time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract")
    parser.add_argument("--box", required=True, help="west,south,east,north")
    parser.add_argument("--stops", type=int, default=1000)
    parser.add_argument("--seconds", default="10")
    parser.add_argument("--keep", type=Path, help="a folder for the stops and the page")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        os.environ["CMTW_CACHE"] = str(Path(scratch, "cache"))
        prepared = town.prepare(arguments.extract, Path(scratch, "served"))
        stops = folder / "stops.csv"
        write_stops(stops, prepared, list(map(float, arguments.box.split(","))), arguments.stops)
        command = [sys.executable, "-m", "cmtw", "solve", stops, "--roads", arguments.extract]
        command += [*FLAGS, "--seconds", arguments.seconds, "-o", folder / "plan.html"]
        began = time.perf_counter()
        status = subprocess.run(command, check=False).returncode
        print(f"bare extract to page: {time.perf_counter() - began:.1f} s, exit status {status}")
        timed_read(stops, None)  # The sheet's readers are loaded.
        local, seconds = timed_read(stops, arguments.extract)
        print(f"the sheet and its matrix, the second time: {seconds:.2f} s")
        with town.routed(prepared, "--max-table-size", "100") as url:
            served, seconds = timed_read(stops, url)
        print(f"through a server that takes 100 places a table: {seconds:.1f} s")
        for key in ("time", "distance"):
            ours, theirs = getattr(local.travel, key), getattr(served.travel, key)
            print(f"{key}: {np.count_nonzero(ours != theirs)} of {ours.size} legs differ")


if __name__ == "__main__":
    main()
