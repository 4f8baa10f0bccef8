"""A forest with an objective and rules, and its translation into a program."""

from standwise.plan.plan import Plan
from standwise.plan.settings import Settings

__all__ = ["Plan", "Settings"]
