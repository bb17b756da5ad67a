"""The page in headless Chromium, which reports what a visitor would find."""

import dataclasses
import html
import json
import math
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import cmtw

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

VISIT = """
const seen = { errors: window.errors };
const texts = (selector) => all(document, selector).map((element) => element.textContent);
const click = (selector) => document.querySelector(selector).dispatchEvent(
  new MouseEvent("click", { bubbles: true, cancelable: true }));
const picked = () => all(document, ".picked").map((element) => element.dataset.route ?? element.id);
const box = (selector) => document.querySelector(selector).getBoundingClientRect();

seen.title = document.title;
seen.names = texts(".name");
seen.requests = performance.getEntriesByType("resource").length;
seen.atFirst = picked();
click("#route-1-1 summary");
seen.byTimeline = picked();
seen.numbers = texts("svg text");
seen.faded = all(document, ".trip").map((trip) => getComputedStyle(trip).opacity < 1);
const [opening, service, wait] = ["window", "service", "waiting"].map(
  (kind) => box(`#route-1-1 .stop + .stop i.${kind}`));
seen.minutes = [service.left - opening.left, wait.width].map((x) => (15 * x) / service.width);
click("[data-route=route-1-2] .dot");
seen.byMap = picked();
seen.open = all(document, ".route[open]").map((route) => route.id);
const search = document.querySelector("input");
search.value = "sum(";
search.dispatchEvent(new Event("input"));
seen.found = [...picked(), ...texts(".found .name")];
dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }));
seen.atLast = picked();
seen.overflows = document.documentElement.scrollWidth > innerWidth;
document.body.textContent = JSON.stringify(seen);
"""


def visit(page, folder, script=VISIT, size="1400,900"):
    watch = "<script>errors = []; onerror = (message) => errors.push(message)</script>"
    page = page.replace("<style>", f"{watch}<style>", 1)
    file = folder / "page.html"
    file.write_text(page.replace("</body>", f"<script>{script}</script></body>"), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", f"--window-size={size}"]
    flags.append("--virtual-time-budget=3000")
    offline = [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    dom = subprocess.run(
        [CHROMIUM, *flags, *offline, f"--user-data-dir={folder}/user", "--dump-dom", file.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=180,
        check=True,
    ).stdout
    return json.loads(html.unescape(re.search(r"<body[^>]*>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium")
def test_a_dispatcher_picks_routes_and_finds_customers(problem, plan, tmp_path):
    assert visit(cmtw.report(problem, plan), tmp_path) == {
        "errors": [],
        "title": "</title><u>week",
        "names": ["late", "<b>=1+1</b>", "=SUM(1;2)", "Zoë $^$ </script>"],
        "requests": 0,
        "atFirst": [],
        "byTimeline": ["route-1-1", "route-1-1"],
        "numbers": ["1", "2"],
        "faded": [True, False],
        "minutes": pytest.approx([0, 30], abs=0.1),
        "byMap": ["route-1-2", "route-1-2"],
        "open": ["route-1-2"],
        "found": ["route-1-1", "route-1-1", "=SUM(1;2)"],
        "atLast": [],
        "overflows": False,
    }


def test_the_page_refers_to_nothing_outside_itself(problem, plan):
    assert not re.search(r"https?:|src=|@import|url\(", cmtw.report(problem, plan))


DAYS = """
const click = (selector) => document.querySelector(selector).click();
const shown = () => all(document, ".route, .trip")
  .filter((each) => getComputedStyle(each).display !== "none")
  .map((each) => each.dataset.route ?? each.id);
const seen = { errors, all: shown(), totals: document.querySelector(".totals dd").textContent };
click('.days [data-day="1"]');
seen.tuesday = shown();
const search = document.querySelector("input");
search.value = "far";
search.oninput();
seen.found = shown();
seen.windows = all(document, ".stop .wide").map((each) => each.textContent);
const [map, depot] = [".map svg", ".depot"].map(
  (each) => document.querySelector(each).getBoundingClientRect());
seen.depot = [(depot.left - map.left) / map.width, (depot.top - map.top) / map.height];
document.body.style.paddingBottom = "3000px";
scrollTo(0, 3000);
search.oninput();
seen.clear = document.querySelector(".found").getBoundingClientRect().top
  - document.querySelector(".axis").getBoundingClientRect().bottom;
document.body.textContent = JSON.stringify(seen);
"""


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium")
def test_a_week_on_a_phone(tmp_path):
    problem = cmtw.read(b"id,x,y,day\ndepot,0,0,\nfar,90,90,Mon\nnext,91,90,\nother,1,1,Tue\n")
    plan = cmtw.Plan([cmtw.Route("Mon", ["far", "next"]), cmtw.Route("Tue", ["other"])])
    seen = visit(cmtw.report(problem, plan), tmp_path, DAYS, size="500,700")
    assert len(seen["all"]) == 4 and not seen["errors"] and seen["totals"].endswith(" min")
    assert (seen["tuesday"], seen["found"]) == (["route-1-2"] * 2, ["route-1-1"] * 2)
    assert seen["windows"] == ["all day"] * 3
    assert all(0 < share < 1 for share in seen["depot"]) and seen["clear"] > -1


TILES = """
setTimeout(() => {
  const depot = document.querySelector(".depot").getBBox();
  const share = (tile, key) => (depot[key] - tile.getAttribute(key)) / tile.getAttribute("width");
  const under = all(document, "image")
    .map((tile) => [tile.getAttribute("href"), share(tile, "x"), share(tile, "y")])
    .filter(([, ...shares]) => shares.every((share) => share >= 0 && share < 1));
  document.body.textContent = JSON.stringify({ errors, under });
}, 2000);
"""
ON_GLOBE = cmtw.Problem(
    [cmtw.Customer("a"), cmtw.Customer("b")],
    [cmtw.Vehicle("van")],
    locations=[{"lat": 60.1, "lon": -5.3}, {"lat": 60.9, "lon": -5}, {"lat": 60.5, "lon": -4}],
)
ROUND = cmtw.Plan([cmtw.Route("van", ["a", "b"])])


class Tile(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium")
def test_tiles_lie_where_the_web_maps_have_them(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Tile) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}"
        seen = visit(cmtw.report(ON_GLOBE, ROUND, tiles=url), tmp_path, TILES)
        server.shutdown()
    ((href, across, down),) = seen["under"]
    zoom, x, y = map(int, href.split("/")[-3:])
    north = math.log(math.tan(math.pi / 4 + math.radians(60.1) / 2))
    assert x + across == pytest.approx(2**zoom * (180 - 5.3) / 360, abs=0.01)
    assert y + down == pytest.approx(2**zoom * (1 - north / math.pi) / 2, abs=0.01)
    assert zoom in (8, 9) and not seen["errors"]


@pytest.mark.parametrize(
    "url",
    ["tiles", "javascript:{z}{x}{y}", "https://a.example/{z}/{x}", "https://a;b/{z}/{x}/{y}"]
    + ["https://me:pass@a.example/{z}/{x}/{y}", "https://a.example/{z}/{x}/{y}?{key}", 3],
)
def test_a_wrong_address_of_tiles_is_refused(url):
    with pytest.raises(cmtw.InputError, match="--tiles") as refusal:
        cmtw.report(ON_GLOBE, ROUND, tiles=url)
    assert "me:pass" not in str(refusal.value)


def test_an_address_of_tiles_stays_text_and_needs_the_globe():
    url = 'https://a.example/{z}/{x}/{y}"><b>'
    assert '{y}&#34;&gt;&lt;b&gt;"' in cmtw.report(ON_GLOBE, ROUND, tiles=url)
    flat = dataclasses.replace(ON_GLOBE, locations=[(0, 0), (1, 1), (2, 0)])
    with pytest.raises(cmtw.InputError, match="needs the lat and lon"):
        cmtw.report(flat, ROUND, tiles=url)


def test_a_page_from_estimated_times_says_so():
    assert "estimated from straight lines at 40 km/h" in cmtw.report(ON_GLOBE, ROUND)
    given = dataclasses.replace(ON_GLOBE, travel=cmtw.Travel(time=[[0, 1, 1]] * 3))
    assert "estimated" not in cmtw.report(given, ROUND)
