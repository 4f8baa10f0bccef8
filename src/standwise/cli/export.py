"""`standwise export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import standwise
from standwise.cli.terminal import Exit, Periods, Scenario, say


def export(
    plan: Annotated[Path, Argument(help="The plan file, or a Woodstock model.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="The model to write: .mps, .mps.gz or .lp.")
    ] = Path("model.mps"),
    scenario: Scenario = None,
    periods: Periods = None,
) -> Exit:
    """Write a plan's model for Gurobi, CPLEX or any other solver."""
    from standwise.reports.export import export_plan, model_format

    read = standwise.read_plan(plan, scenario=scenario, periods=periods)
    export_plan(read, out)
    say(f"Wrote {out}: {read.forest.size}.")
    if read.sign > 0 and model_format(out) == ".mps":
        say("It maximises, which CBC and GLPK cannot read from MPS. For them, use --out model.lp.")
    return Exit.DONE
