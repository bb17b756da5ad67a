"""Narrow promised windows, and the routes that are most likely to keep them."""

from cmtw.jobs.promising.job import promise
from cmtw.jobs.promising.tradeoff import Frontier, FrontierPoint, frontier

__all__ = ["Frontier", "FrontierPoint", "frontier", "promise"]
