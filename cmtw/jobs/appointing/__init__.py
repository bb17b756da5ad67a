"""Appointments over several days that survive a budget of delays."""

from cmtw.jobs.appointing.job import appoint

__all__ = ["appoint"]
