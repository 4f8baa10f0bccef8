"""Program in, outcome out. Knows nothing of forestry, files or terminals."""

from standwise.methods.outcome import Best, Limits, Outcome
from standwise.methods.registry import METHODS, run_method

__all__ = ["METHODS", "Best", "Limits", "Outcome", "run_method"]
