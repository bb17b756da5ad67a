from dataclasses import replace
from pathlib import Path

from cmtw.cli.app import Status, command
from cmtw.cli.commands.check import check
from cmtw.cli.reading import PlanFile, ProblemFile, Reading
from cmtw.cli.writing import Writing


@command
def report(file: ProblemFile, plan: PlanFile, *, reading: Reading, writing: Writing) -> Status:
    """Make a page with a map and timelines, or with -o a drivers' sheet or another format.

    Without -o the page is written beside the plan, under its name with .html.
    """
    others = writing.driver_pages or writing.customer_times
    if not (writing.output or writing.json or writing.output_format or others):
        page = Path("plan" if plan == "-" or not Path(plan).name else plan).with_suffix(".html")
        writing = replace(writing, output=[str(page)])
    return check(file, plan, reading=reading, writing=writing)
