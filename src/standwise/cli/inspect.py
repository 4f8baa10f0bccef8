"""`standwise inspect`."""

from logging import LogRecord
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import standwise
from standwise.cli.terminal import Exit, Periods, Scenario, say, say_json
from standwise.errors import log


def inspect(
    plan: Annotated[Path, Argument(help="The plan file, or a Woodstock model.")],
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
    scenario: Scenario = None,
    periods: Periods = None,
) -> Exit:
    """Show what was read, and what looks wrong in it, without solving."""
    from standwise.analysis import inspection
    from standwise.reports.terminal.inspection import inspection_summary

    held: list[LogRecord] = []
    shown: tuple[str, ...] = ()

    def hold(record: LogRecord) -> bool:
        held.append(record)
        return False

    log.addFilter(hold)
    try:
        found = inspection.inspect(standwise.read_plan(plan, scenario=scenario, periods=periods))
        shown = found.suspicions
    finally:
        log.removeFilter(hold)
        for record in held:
            if record.getMessage() not in shown:  # those come at the end, under their own heading
                log.handle(record)
    if json:
        say_json(found.to_dict())
    else:
        say(inspection_summary(found))
    return Exit.DONE
