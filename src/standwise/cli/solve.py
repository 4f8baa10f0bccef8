"""`standwise solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import standwise
from standwise.cli.progress import progress_line
from standwise.cli.terminal import Exit, show_summary, tell, uninterrupted
from standwise.words import figure, printable

if TYPE_CHECKING:
    from standwise.solving.result import Verdict

_EXITS = {"infeasible": Exit.IMPOSSIBLE, "unknown": Exit.UNKNOWN}
_METHODS = (
    "auto (default), decomposition, highs or lp; or a classical one: enumeration, surrogate, "
    "probabilistic, gomory, all-integer or transportation."
)
_COUNTS = ("nodes", "share_accounted", "linear_programs", "cuts", "pivots", "augmenting_paths")


def solve(
    plan: Annotated[Path, Argument(help="The plan file, or an .mps, .mps.gz or .lp file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for results.")] = Path("results"),
    method: Annotated[str | None, Option(help=_METHODS)] = None,
    gap: Annotated[float | None, Option(help="Stop within this share of the best.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds of solving; default 60.")] = None,
    work_limit: Annotated[
        float | None, Option(help="Like a time limit, but counted in work, so runs repeat exactly.")
    ] = None,
    seed: Annotated[int | None, Option(help="Seeds the search; default 0.")] = None,
    threads: Annotated[int | None, Option(help="Default: all cores.")] = None,
    choose_one: Annotated[
        bool | None, Option(help='Enumerations: use the "choose one" rows as such, unsplit.')
    ] = None,
    stop_share: Annotated[
        float | None, Option(help="Enumerations: stop with this share of solutions accounted for.")
    ] = None,
    trace: Annotated[bool, Option("--trace", help="Print a classical method's steps.")] = False,
    no_report: Annotated[bool, Option("--no-report", help="Write no summary file.")] = False,
    json: Annotated[bool, Option("--json", help="Print result.json and nothing else.")] = False,
) -> Exit:
    """Find a schedule, and prove how good it is. Flags override the plan's [solve]."""
    flags = {"method": method, "gap": gap, "time_limit": time_limit, "work_limit": work_limit}
    flags |= {"seed": seed, "threads": threads, "choose_one": choose_one, "stop_share": stop_share}
    return solve_file(plan, out, flags, report=not no_report, json=json, trace=trace)


def solve_file(
    path: Path, out: Path, flags: dict[str, Any], report: bool, json: bool, trace: bool = False
) -> Exit:
    from standwise.inputs.model_file import is_model_file, read_model
    from standwise.inputs.plan_file import plan_inputs
    from standwise.inputs.validation import flag_faults
    from standwise.reports.folder import ResultsFolder
    from standwise.reports.results import as_json
    from standwise.reports.solution import solution_summary, write_solution
    from standwise.reports.summary import result_summary
    from standwise.solving import Model, ModelResult, Result, solve_model

    inputs = [path] if is_model_file(path) else plan_inputs(path)
    folder = ResultsFolder(out, inputs or [path])
    # If the plan's inputs are unknown, only files that a run has vouched for may be moved.
    if inputs is not None or (out / "result.json").is_file():
        folder.set_aside()
    faults = flag_faults(standwise.Settings, flags)
    try:
        problem = read_model(path) if is_model_file(path) else standwise.read_plan(path)
    except standwise.InputError as error:
        faults += error.faults
    if faults:
        raise standwise.InputError(*faults)
    folder.test_writing()
    told = None if not trace else tell if json else _print
    # The progress line would be drawn over the steps.
    with progress_line(shown=not trace) as progress:
        options: dict[str, Any] = flags | {"progress": progress, "trace": told}
        result: Result | ModelResult = (
            solve_model(problem, **options)
            if isinstance(problem, Model)
            else standwise.solve(problem, **options)
        )
    code = _EXITS.get(result.status, Exit.DONE)
    with uninterrupted():
        if isinstance(result, ModelResult):
            write_solution(result, out, report=report)
            summary = solution_summary(result)
        else:
            standwise.write_results(result, out, report=report)
            summary = result_summary(result)
        if json:
            typer.echo(as_json(result.to_dict()), nl=False)
        else:
            where = f"Results are in {printable(str(out))}"
            show_summary("\n\n".join(filter(None, [summary, _effort(result), where])), code)
    return code


def _print(step: str) -> None:
    typer.echo(printable(step))


def _effort(result: "Verdict") -> str:
    """A classical method's own counts."""
    counts = [name for name in _COUNTS if name in result.counts]
    words = (f"{name.replace('_', ' ')} {figure(result.counts[name], 9)}" for name in counts)
    return f"Counts: {'; '.join(words)}" if counts else ""
