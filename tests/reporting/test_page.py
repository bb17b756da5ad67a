"""The page in headless Chromium, which reports what a visitor would find."""

import html
import json
import os
import re
import shutil
import subprocess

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


def visit(page, folder):
    watch = "<script>errors = []; onerror = (message) => errors.push(message)</script>"
    page = page.replace("<style>", f"{watch}<style>", 1)
    file = folder / "page.html"
    file.write_text(page.replace("</body>", f"<script>{VISIT}</script></body>"), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--window-size=1400,900"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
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
