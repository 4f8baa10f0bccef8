"""Compiles a plan, runs a method, and rechecks what comes back."""

from standwise.solving.check import Check, check
from standwise.solving.result import Progress, Result
from standwise.solving.solve import solve

__all__ = ["Check", "Progress", "Result", "check", "solve"]
