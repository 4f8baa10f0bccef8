"""`standwise inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import standwise
from standwise.cli.terminal import Exit, say, say_json


def inspect(
    plan: Annotated[Path, Argument(help="The plan file.")],
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> Exit:
    """Show what was read, and what looks wrong in it, without solving."""
    from standwise.analysis import inspection
    from standwise.reports.inspection import inspection_summary

    found = inspection.inspect(standwise.read_plan(plan))
    if json:
        say_json(found.to_dict())
    else:
        say(inspection_summary(found))
    return Exit.DONE
