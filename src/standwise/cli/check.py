"""`standwise check`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import standwise
from standwise.cli.terminal import Exit, show_summary


def check(
    plan: Annotated[Path, Argument(help="The plan file.")],
    schedule: Annotated[Path, Argument(help="A table with the columns stand and alternative.")],
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> Exit:
    """Score a schedule, and say which rules it breaks."""
    from standwise.reports.results import as_json
    from standwise.reports.summary import check_summary

    read = standwise.read_plan(plan)
    checked = standwise.check(read, standwise.read_schedule(schedule, read.forest))
    code = Exit.DONE if checked.valid else Exit.IMPOSSIBLE
    if json:
        typer.echo(as_json(checked.to_dict()), nl=False)
    else:
        show_summary(check_summary(checked), code)
    return code
