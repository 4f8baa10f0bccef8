"""Whole-stand harvest schedules, with a proven bound on how good they are."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from standwise.errors import Fault, InputError
    from standwise.examples import example
    from standwise.forest import AreaWhere, Forest, Horizon, Schedule, Sum
    from standwise.inputs import read_forest, read_plan, read_schedule
    from standwise.plan import Plan, Settings
    from standwise.reports import write_results
    from standwise.rules import Adjacency, Flow, Limit, Lock, Standing
    from standwise.solving import Check, Progress, Result, check, solve

__all__ = [
    "Adjacency",
    "AreaWhere",
    "Check",
    "Fault",
    "Flow",
    "Forest",
    "Horizon",
    "InputError",
    "Limit",
    "Lock",
    "Plan",
    "Progress",
    "Result",
    "Schedule",
    "Settings",
    "Standing",
    "Sum",
    "check",
    "example",
    "read_forest",
    "read_plan",
    "read_schedule",
    "solve",
    "write_results",
]

_HOMES = ("errors", "forest", "rules", "plan", "solving", "inputs", "reports", "examples")


def __getattr__(name: str) -> Any:
    """Imports a name on first use, so that `--help` and worker processes start quickly."""
    if name in __all__:
        for home in _HOMES:
            module = importlib.import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
