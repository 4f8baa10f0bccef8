"""Compiles a plan, runs a method, and rechecks what comes back."""

from standwise.solving.check import Check, check
from standwise.solving.general import ModelResult, solve_model
from standwise.solving.model import Model
from standwise.solving.result import Progress, Result
from standwise.solving.solve import solve

__all__ = ["Check", "Model", "ModelResult", "Progress", "Result", "check", "solve", "solve_model"]
