"""Whole-stand harvest schedules, with a proven bound on how good they are."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from standwise.analysis.explain import explain
    from standwise.analysis.explanation import Explanation
    from standwise.analysis.options import Options, find_options
    from standwise.analysis.tradeoff import Tradeoff, find_tradeoff
    from standwise.errors import Fault, InputError
    from standwise.examples import example
    from standwise.forest import AreaWhere, Forest, Horizon, Schedule, Sum
    from standwise.inputs import File, Growth, Treatment, read_forest, read_plan, read_schedule
    from standwise.inputs.model_file import read_model
    from standwise.plan import Plan, Settings
    from standwise.reports import write_check, write_results
    from standwise.reports.choices import write_choices
    from standwise.reports.export import export_plan
    from standwise.reports.scenario_tables import Scenarios
    from standwise.reports.scenarios import solve_scenarios
    from standwise.reports.solution import write_solution
    from standwise.rules import Adjacency, Flow, Limit, Lock, Standing
    from standwise.solving import (
        Check,
        Model,
        ModelResult,
        Progress,
        Result,
        check,
        solve,
        solve_model,
    )

__all__ = [
    "Adjacency",
    "AreaWhere",
    "Check",
    "Explanation",
    "Fault",
    "File",
    "Flow",
    "Forest",
    "Growth",
    "Horizon",
    "InputError",
    "Limit",
    "Lock",
    "Model",
    "ModelResult",
    "Options",
    "Plan",
    "Progress",
    "Result",
    "Scenarios",
    "Schedule",
    "Settings",
    "Standing",
    "Sum",
    "Tradeoff",
    "Treatment",
    "check",
    "example",
    "explain",
    "export_plan",
    "find_options",
    "find_tradeoff",
    "read_forest",
    "read_model",
    "read_plan",
    "read_schedule",
    "solve",
    "solve_model",
    "solve_scenarios",
    "write_check",
    "write_choices",
    "write_results",
    "write_solution",
]

# Searched in order, the lightest first.
_HOMES = (
    "errors",
    "forest",
    "rules",
    "plan",
    "solving",
    "inputs",
    "analysis.explain",
    "reports",
    "examples",
    "inputs.model_file",
    "reports.export",
    "reports.solution",
    "analysis.options",
    "analysis.tradeoff",
    "reports.choices",
    "reports.scenarios",
)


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
