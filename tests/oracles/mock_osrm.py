"""A server on loopback that answers as OSRM would on a plane with no roads, or as a test wishes."""

import json
import math
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from urllib.parse import urlsplit


@dataclass
class Question:
    path: str
    headers: dict

    def __post_init__(self):
        parts = urlsplit(self.path)
        self.service, _, self.profile, places = parts.path.split("/")[-4:]
        self.points = [tuple(map(float, place.split(","))) for place in places.split(";")]
        self.options = dict(pair.split("=", 1) for pair in parts.query.split("&"))

    def ends(self, key):
        if key not in self.options:
            return self.points
        return [self.points[int(index)] for index in self.options[key].split(";")]

    @property
    def legs(self):
        return [(a, b) for a in self.ends("sources") for b in self.ends("destinations")]


def metres(a, b):
    """Westward is longer, so that a transposed table shows."""
    return round(1e5 * math.dist(a, b) * (1.2 if b[0] < a[0] else 1), 1)


def answer(question):
    waypoints = [{"location": point, "distance": 0} for point in question.points]
    if question.service == "nearest":
        return {"code": "Ok", "waypoints": waypoints}
    if question.service == "route":
        line, pairs = question.points[:1], list(pairwise(question.points))
        line += [point for a, b in pairs for point in ((b[0], a[1]), b)]
        legs = [{"annotation": {"distance": [1, 1]}} for _ in pairs]
        route = {"geometry": {"coordinates": line}, "legs": legs}
        return {"code": "Ok", "routes": [route], "waypoints": waypoints}
    tails, heads = question.ends("sources"), question.ends("destinations")
    distances = [[metres(a, b) for b in heads] for a in tails]
    return {
        "code": "Ok",
        "distances": distances,
        "durations": [[round(length / 10, 1) for length in row] for row in distances],
        "sources": [{"location": point} for point in tails],
        "destinations": [{"location": point} for point in heads],
    }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        question = Question(self.path, dict(self.headers))
        self.server.asked.append(question)
        reply = self.server.reply(question)
        if reply is None:  # Hang up.
            return
        status, body, *headers = reply if isinstance(reply, tuple) else (200, reply)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        with suppress(OSError):
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | dict(*headers)).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def mock_osrm():
    """Its `reply` turns a `Question` into data, (status, body, headers), or None."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.asked, server.reply = [], answer
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
