"""Day plans that never wait, and whose arrival times do not repeat."""

from cmtw.jobs.diversifying.job import diversify

__all__ = ["diversify"]
