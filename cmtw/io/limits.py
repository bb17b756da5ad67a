"""How large an input may be. Each limit is far above real use; docs/formats.md lists them."""

from cmtw.model import InputError

FILE_BYTES = 1 << 30
WORKBOOK_BYTES = 1 << 28
"""Of a workbook, once unpacked."""
NESTING = 64
CUSTOMERS = 200_000
VEHICLES = 100_000
WINDOWS = 10_000
"""Of one customer."""
BREAKS = 100
"""Of one vehicle."""
ALL_WINDOWS = 5_000_000
ROWS = 1_100_000
COLUMNS = 1_000
CELLS = 50_000_000
DAYS = 1_000
"""From a sheet's first date to its last."""
MATRIX_SIZE = 20_000
"""Of a matrix that is computed or unfolded, and so takes more memory than its file."""


def at_most(limit: int, count: float, what: str) -> None:
    if count > limit:
        shown = f"{count:,.0f}" if count < 1e15 else "so many"
        raise InputError(f"{shown} {what} are more than the limit of {limit:,}")
