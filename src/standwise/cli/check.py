"""`standwise check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import standwise
from standwise.cli.terminal import Exit, Periods, Scenario, say_json, show_summary, uninterrupted
from standwise.errors import warn_on_failure


def check(
    plan: Annotated[Path, Argument(help="The plan file, or a Woodstock model.")],
    schedule: Annotated[Path, Argument(help="A table with stand and alternative, or a .seq file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the report.")] = Path(
        "results"
    ),
    time_limit: Annotated[
        float | None,
        Option(min=0, help="Seconds to look for better schedules; default 10, and 0 for none."),
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write no report.")] = False,
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
    scenario: Scenario = None,
    periods: Periods = None,
) -> Exit:
    """Score a schedule, say which rules it breaks, and how far it is from the best possible."""
    from standwise.inputs.validation import flag_faults
    from standwise.reports.terminal.summary import check_summary, check_verdict
    from standwise.solving.result import relative_gap

    if faults := flag_faults(standwise.Settings, {"time_limit": time_limit or None}):
        raise standwise.InputError(*faults)
    read = standwise.read_plan(plan, scenario=scenario, periods=periods)
    checked = standwise.check(read, standwise.read_schedule(schedule, read.forest))
    why = None
    if time_limit != 0:
        with warn_on_failure("The explanation"):
            why = standwise.explain(checked, time_limit=time_limit)
    code = Exit.DONE if checked.valid else Exit.IMPOSSIBLE
    with uninterrupted():
        summary = check_verdict(checked)
        with warn_on_failure("The summary"):
            summary = check_summary(checked, why)
        if not no_report:
            for page in standwise.write_results(checked, out, explanation=why, inputs=[schedule]):
                summary += f"\n\nThe report is {page}"
        if json:
            bound = None if why is None else why.bound
            gap = relative_gap(checked.objective, bound) if checked.valid else None
            explanation = None
            with warn_on_failure("The explanation"):
                explanation = why and why.to_dict()
            say_json(checked.to_dict() | {"bound": bound, "gap": gap, "explanation": explanation})
        else:
            show_summary(summary, code)
    return code
