"""The hidden tab of a drivers' workbook, with the plan that it shows: settings and exact times."""

import json
from contextlib import suppress

from cmtw.io import json_text, native
from cmtw.io.files import at
from cmtw.io.sheets import cells, grids
from cmtw.model import Days, InputError, Plan

TAB = "cmtw plan"
_CELL = 30_000
_EDGE = "|"
"""At both ends of a cell, so that nothing in it is trimmed or taken for a formula."""


def rows_of(plan: Plan | Days) -> list[list[str]]:
    text = json.dumps(native.to_dict(plan), separators=(",", ":"), default=str)
    parts = (text[at : at + _CELL] for at in range(0, len(text), _CELL))
    return [["The plan as it was made. Do not edit."], *([_EDGE + part + _EDGE] for part in parts)]


def stored_plan(content: bytes) -> Plan | Days | None:
    tab = None
    with suppress(InputError):
        tab = grids.of_workbook(content, TAB)[0] if grids.is_workbook(content) else None
    if tab is None:
        return None
    with at(f"the hidden sheet {TAB!r} is damaged, and may be deleted"):
        parts = [cells.as_text(row[0])[1:-1] for _, row in tab.rows()]
        return native.plan_from(json_text.parse("".join(parts[1:])))
