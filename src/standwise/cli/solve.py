"""`standwise solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import standwise
from standwise.cli.progress import progress_line
from standwise.cli.terminal import Exit, show_summary, uninterrupted
from standwise.words import printable

_EXITS = {"infeasible": Exit.IMPOSSIBLE, "unknown": Exit.UNKNOWN}


def solve(
    plan: Annotated[Path, Argument(help="The plan file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for results.")] = Path("results"),
    method: Annotated[
        str | None, Option(help="auto (default), decomposition, highs or lp.")
    ] = None,
    gap: Annotated[float | None, Option(help="Stop within this share of the best.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds of solving; default 60.")] = None,
    work_limit: Annotated[
        float | None, Option(help="Like a time limit, but counted in work, so runs repeat exactly.")
    ] = None,
    seed: Annotated[int | None, Option(help="Seeds the search; default 0.")] = None,
    threads: Annotated[int | None, Option(help="Default: all cores.")] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write no summary file.")] = False,
    json: Annotated[bool, Option("--json", help="Print result.json and nothing else.")] = False,
) -> Exit:
    """Find a schedule, and prove how good it is. Flags override the plan's [solve]."""
    flags = {"method": method, "gap": gap, "time_limit": time_limit, "work_limit": work_limit}
    flags |= {"seed": seed, "threads": threads}
    return solve_file(plan, out, flags, report=not no_report, json=json)


def solve_file(path: Path, out: Path, flags: dict[str, Any], report: bool, json: bool) -> Exit:
    from standwise.inputs.plan_file import plan_inputs
    from standwise.inputs.validation import flag_faults
    from standwise.reports.folder import ResultsFolder
    from standwise.reports.results import as_json
    from standwise.reports.summary import result_summary

    inputs = plan_inputs(path)
    folder = ResultsFolder(out, inputs or [path])
    # If the plan's inputs are unknown, only files that a run has vouched for may be moved.
    if inputs is not None or (out / "result.json").is_file():
        folder.set_aside()
    faults = flag_faults(standwise.Settings, flags)
    try:
        plan = standwise.read_plan(path)
    except standwise.InputError as error:
        faults += error.faults
    if faults:
        raise standwise.InputError(*faults)
    folder.test_writing()
    with progress_line() as progress:
        result = standwise.solve(plan, **flags, progress=progress)
    code = _EXITS.get(result.status, Exit.DONE)
    with uninterrupted():
        standwise.write_results(result, out, report=report)
        if json:
            typer.echo(as_json(result.to_dict()), nl=False)
        else:
            show_summary(f"{result_summary(result)}\n\nResults are in {printable(str(out))}", code)
    return code
