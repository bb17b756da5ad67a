"""Files in and out. Nothing below this package knows about formats."""

from cmtw.io.files import write_atomically
from cmtw.io.native import schema, to_dict, to_json
from cmtw.io.reading import read, read_plan
from cmtw.io.solutions import to_sol
from cmtw.io.vroom.answer import given_start, to_vroom

__all__ = [
    "given_start",
    "read",
    "read_plan",
    "schema",
    "to_dict",
    "to_json",
    "to_sol",
    "to_vroom",
    "write_atomically",
]
