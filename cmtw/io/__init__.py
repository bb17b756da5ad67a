"""Files in and out. Nothing below this package knows about formats."""

from cmtw.io.files import write_atomically
from cmtw.io.native import to_dict, to_json
from cmtw.io.reading import read, read_plan

__all__ = ["read", "read_plan", "to_dict", "to_json", "write_atomically"]
