"""A small street map of our own, and a real osrm-routed on loopback that serves it.

The town is a grid of 8 by 8 crossings, 200 m apart. Its row 3 is a one-way street eastward. An
island with one street lies 1 km to the east, and a footpath cuts across the south-west block.
"""

import importlib.util
import math
import os
import socket
import subprocess
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

SIDE, BLOCK, ONE_WAY = 8, 200, 3
_LON, _LAT = 11.0, 48.0
_METRES = 111_195


def at(x, y):
    """The (lon, lat) of a point, in blocks east and north of the south-west corner."""
    lon = _LON + x * BLOCK / _METRES / math.cos(math.radians(_LAT))
    return round(lon, 6), round(_LAT + y * BLOCK / _METRES, 6)


def blocks(lon, lat):
    east = (lon - _LON) * _METRES * math.cos(math.radians(_LAT))
    return east / BLOCK, (lat - _LAT) * _METRES / BLOCK


def is_on_a_street(lon, lat):
    return min(abs(part - round(part)) for part in blocks(lon, lat)) < 0.02


def write_map(path):
    street = {"highway": "residential", "maxspeed": "30"}
    ways = [([(x, y) for y in range(SIDE)], street) for x in range(SIDE)]
    for y in range(SIDE):
        tags = street | ({"oneway": "yes"} if y == ONE_WAY else {})
        ways.append(([(x, y) for x in range(SIDE)], tags))
    ways += [([(12, 0), (12, 1), (13, 1)], street), ([(0, 0), (1, 1)], {"highway": "footway"})]
    ids = {p: n for n, p in enumerate(sorted({p for points, _ in ways for p in points}), 1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for point, id in ids.items():
        lines.append('<node id="{}" lon="{}" lat="{}" version="1"/>'.format(id, *at(*point)))
    for id, (points, tags) in enumerate(ways, 1):
        inside = [f'<nd ref="{ids[point]}"/>' for point in points]
        inside += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        lines.append(f'<way id="{id}" version="1">{"".join(inside)}</way>')
    Path(path).write_text("\n".join([*lines, "</osm>\n"]))
    return Path(path)


def write_sheet(path, stops):
    """`stops` maps each id to its (lon, lat)."""
    rows = [f"{id},{lat},{lon}" for id, (lon, lat) in stops.items()]
    Path(path).write_text("\n".join(["id,lat,lon", *rows, ""]))
    return Path(path)


@cache
def osrm_package():
    """The folder of osrm-bindings, in this Python or in OSRM_PYTHON; None if neither has it."""
    if spec := importlib.util.find_spec("osrm"):
        return Path(spec.origin).parent
    python = os.environ.get("OSRM_PYTHON", "")
    if not Path(python).is_file():
        return None
    asked = [python, "-c", "import osrm; print(osrm.__file__)"]
    return Path(subprocess.check_output(asked, text=True).strip()).parent


def prepare(extract, base, mode="car", *flags):
    package = osrm_package()
    rules = package / "share" / "profiles" / f"{mode}.lua"
    for program, *arguments in (
        ("osrm-extract", extract, "--profile", rules, "--output", base, *flags),
        ("osrm-contract", f"{base}.osrm"),
    ):
        subprocess.run([package / "bin" / program, *arguments], check=True, capture_output=True)
    return f"{base}.osrm"


@contextmanager
def routed(prepared, *flags):
    """Yields the server's URL."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    program = osrm_package() / "bin" / "osrm-routed"
    command = [program, prepared, "--ip", "127.0.0.1", "--port", str(port), "--threads", "1"]
    with subprocess.Popen([*command, *flags], stdout=subprocess.DEVNULL) as server:
        try:
            while not _listens(port):
                if server.poll() is not None:
                    raise RuntimeError("osrm-routed has ended")
                time.sleep(0.02)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
