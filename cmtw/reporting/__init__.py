"""Results for people and for other programs: tables, sheets, maps, the page and the plot."""

from cmtw.reporting.plotting import plot
from cmtw.reporting.writing import convert, report, write

__all__ = ["convert", "plot", "report", "write"]
