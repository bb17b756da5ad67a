"""Driving a plan many times under random travel and service times."""

from cmtw.jobs.simulating.job import simulate
from cmtw.jobs.simulating.result import Simulation, StopOutcome

__all__ = ["Simulation", "StopOutcome", "simulate"]
