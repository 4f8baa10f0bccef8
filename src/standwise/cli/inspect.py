"""`standwise inspect`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import standwise
from standwise.cli.terminal import Exit


def inspect(
    plan: Annotated[Path, Argument(help="The plan file.")],
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> Exit:
    """Show what was read, and what looks wrong in it, without solving."""
    from standwise.analysis import inspection
    from standwise.reports.files import as_json
    from standwise.reports.inspection import inspection_summary

    found = inspection.inspect(standwise.read_plan(plan))
    typer.echo(as_json(found.to_dict()) if json else inspection_summary(found), nl=not json)
    return Exit.DONE
