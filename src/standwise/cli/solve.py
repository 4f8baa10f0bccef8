"""`standwise solve`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import standwise
from standwise.cli.progress import progress_line
from standwise.cli.terminal import (
    Exit,
    Periods,
    Scenario,
    say,
    say_json,
    show_summary,
    tell,
    uninterrupted,
)
from standwise.errors import warn_on_failure
from standwise.words import figure

if TYPE_CHECKING:
    from standwise.solving.result import Verdict

_LARGE_INPUT = 1_000_000  # bytes; a plan with so much data nearly always needs the engine
_EXITS = {"infeasible": Exit.IMPOSSIBLE, "unknown": Exit.UNKNOWN}
_METHODS = (
    "auto (default), decomposition, highs or lp; or a classical one: enumeration, surrogate, "
    "probabilistic, gomory, all-integer or transportation."
)
_COUNTS = ("nodes", "share_accounted", "linear_programs", "cuts", "pivots", "augmenting_paths")


def solve(
    plan: Annotated[
        Path, Argument(help="The plan file, a Woodstock model, or an .mps or .lp file.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for results.")] = Path("results"),
    method: Annotated[str | None, Option(help=_METHODS)] = None,
    gap: Annotated[float | None, Option(help="Stop within this share of the best.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds of solving; default 60.")] = None,
    work_limit: Annotated[
        float | None, Option(help="Like a time limit, but counted in work, so runs repeat exactly.")
    ] = None,
    seed: Annotated[int | None, Option(help="Seeds the search; default 0.")] = None,
    threads: Annotated[int | None, Option(help="Default: all cores.")] = None,
    start: Annotated[
        Path | None,
        Option(metavar="SCHEDULE", help="A schedule to improve on; it may break rules."),
    ] = None,
    choose_one: Annotated[
        bool | None, Option(help='Enumerations: use the "choose one" rows as such, unsplit.')
    ] = None,
    stop_share: Annotated[
        float | None, Option(help="Enumerations: stop with this share of solutions accounted for.")
    ] = None,
    trace: Annotated[bool, Option("--trace", help="Print a classical method's steps.")] = False,
    no_report: Annotated[
        bool, Option("--no-report", help="Write no report and no workbook.")
    ] = False,
    json: Annotated[bool, Option("--json", help="Print result.json and nothing else.")] = False,
    scenario: Scenario = None,
    periods: Periods = None,
) -> Exit:
    """Find a schedule, and prove how good it is. Flags override the plan's [solve]."""
    flags = {"method": method, "gap": gap, "time_limit": time_limit, "work_limit": work_limit}
    flags |= {"seed": seed, "threads": threads, "choose_one": choose_one, "stop_share": stop_share}
    reading = {"scenario": scenario, "periods": periods}
    return solve_file(plan, out, flags, not no_report, json, trace, start, reading)


def solve_file(
    path: Path,
    out: Path,
    flags: dict[str, Any],
    report: bool,
    json: bool,
    trace: bool = False,
    start: Path | None = None,
    reading: dict[str, Any] | None = None,
) -> Exit:
    from standwise.plan.compiler import compiled_once
    from standwise.reports.folder.run import result_content
    from standwise.reports.terminal.solution import solution_summary
    from standwise.reports.terminal.summary import result_summary, verdict
    from standwise.reports.writers import as_json

    problem, schedule = _prepare(path, out, flags, start, reading or {})
    write = partial(standwise.write_results, folder=out, inputs=[start] if start else [])
    told = None if not trace else tell if json else say
    result: standwise.Result | standwise.ModelResult
    # The progress line would be drawn over the steps.
    with progress_line(shown=not trace) as progress, compiled_once():
        options: dict[str, Any] = flags | {"progress": progress, "trace": told, "keep": write}
        if isinstance(problem, standwise.Model):
            result, why = standwise.solve_model(problem, **options), None
        else:
            result = standwise.solve(problem, start=schedule, **options)
            _keep_last(result, write)
            why, failed = None, list[str]()
            with warn_on_failure("The explanation", failed):
                why = _explanation(result, schedule)
            result = replace(result, warnings=(*result.warnings, *failed))
    code = _EXITS.get(result.status, Exit.DONE)
    with uninterrupted():
        write(result, report=report, explanation=why)
        if isinstance(result, standwise.ModelResult):
            summary, content = solution_summary(result), result.to_dict()
        else:
            summary, content = verdict(result), result_content(result)
            with warn_on_failure("The summary"):
                as_json(explained := result_content(result, why))
                summary, content = result_summary(result, why), explained
        if json:
            say_json(content)
        else:
            where = f"Results are in {out}"
            show_summary("\n\n".join(filter(None, [summary, _effort(result), where])), code)
    return code


def _prepare(
    path: Path, out: Path, flags: dict[str, Any], start: Path | None, reading: dict[str, Any]
) -> tuple["standwise.Plan | standwise.Model", "standwise.Schedule | None"]:
    """Clears the results folder, and reads the inputs."""
    from standwise.inputs.model_file import is_model_file
    from standwise.inputs.plan_file import plan_inputs
    from standwise.inputs.validation import flag_faults
    from standwise.reports.folder.layouts import SINGLE_RUN
    from standwise.reports.folder.results_folder import ResultsFolder
    from standwise.solving.running import prepare_engine

    general = is_model_file(path)
    inputs = [path] if general else plan_inputs(path)
    folder = ResultsFolder(out, SINGLE_RUN, [*(inputs or [path]), *filter(None, [start])])
    folder.clear(inputs_known=inputs is not None)
    faults, schedule = flag_faults(standwise.Settings, flags), None
    for flag, value in {"start": start, **reading}.items():
        if general and value is not None:
            faults.append(standwise.Fault("it is for plans only", "Leave it out.", key=f"--{flag}"))
    if not (general or faults) and _bytes(inputs or []) > _LARGE_INPUT:
        prepare_engine(flags.get("method"), flags.get("threads"))
    try:
        problem = standwise.read_model(path) if general else standwise.read_plan(path, **reading)
        if start is not None and isinstance(problem, standwise.Plan):
            schedule = standwise.read_schedule(start, problem.forest)
    except standwise.InputError as error:
        faults += error.faults
    if faults:
        raise standwise.InputError(*faults)
    folder.test_writing()
    return problem, schedule


def _bytes(files: list[Path]) -> int:
    with suppress(OSError, ValueError):  # the reader will say what is wrong
        return sum(file.stat().st_size for file in files if file.is_file())
    return 0


def _keep_last(result: "standwise.Result", write: Callable[["standwise.Result"], object]) -> None:
    """Explaining and reporting take a while too, and a long run's last find must outlive them."""
    from standwise.solving.checkpoint import LONG_RUN, checkpoint_now

    if result.schedule and result.solve_seconds >= LONG_RUN and result.stopped_by != "interrupt":
        with uninterrupted():
            checkpoint_now(write, result)


def _explanation(
    result: "standwise.Result", start: "standwise.Schedule | None"
) -> "standwise.Explanation | None":
    """None after Ctrl-C, which must neither be kept waiting nor lose the result."""
    from standwise.analysis.sensitivity.distance import start_note

    if result.stopped_by == "interrupt":
        return None
    try:
        why = standwise.explain(result)
        notes = () if start is None else (start_note(standwise.check(result.plan, start), result),)
    except KeyboardInterrupt:
        return None
    return replace(why, notes=(*notes, *why.notes))


def _effort(result: "Verdict") -> str:
    """A classical method's own counts."""
    counts = [name for name in _COUNTS if name in result.counts]
    words = (f"{name.replace('_', ' ')} {figure(result.counts[name], 9)}" for name in counts)
    return f"Counts: {'; '.join(words)}" if counts else ""
