"""What solving a plan and solving a general program have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf, isfinite
from threading import Event
from typing import Any, TypeVar

from standwise.arrays import NEGLIGIBLE, ROUNDING, Floats, Ints
from standwise.errors import log
from standwise.methods import Incumbent, Limits, Outcome, run_method
from standwise.methods.registry import CLASSICAL, ENUMERATIONS, STEADY, warn_of_failure
from standwise.methods.runtime.outcome import Trace
from standwise.parallel import all_cores
from standwise.plan import Settings
from standwise.program import Program
from standwise.program.lazy import Solution
from standwise.solving.checkpoint import Checkpointer
from standwise.solving.paths.search import PathSearch
from standwise.solving.rescoring import Noise
from standwise.solving.result import Progress, Status, Verdict, relative_gap
from standwise.words import listing

Kept = TypeVar("Kept")
Found = TypeVar("Found", bound=Verdict)

_TOO_WIDE = (
    "The figures and penalties differ so much in size that rounding shows in the objective, so "
    "the gap could not be closed. Use smaller penalties, or take very large figures out."
)


def overridden(settings: Settings, given: Mapping[str, Any]) -> Settings:
    """The settings with every argument that was given, and a number of threads."""
    settings = replace(settings, **{k: v for k, v in given.items() if v is not None})
    return replace(settings, threads=settings.threads or all_cores())


def prepare_engine(method: str | None, threads: int | None) -> None:
    """For a caller that is about to read a large plan."""
    if method in (None, "auto", "decomposition"):
        from standwise.methods.decomposition.kernels import load_early

        load_early(threads)


def limits_of(settings: Settings) -> Limits:
    work, threads = settings.work_limit or inf, settings.threads or 1
    return Limits(settings.gap, settings.time_limit, work, settings.seed, threads)


def run(
    program: Program | PathSearch,
    sign: int,
    settings: Settings,
    progress: Callable[[Progress], None] | None,
    trace: Trace | None,
    checkpointer: Checkpointer[Any] | None,
    start: Ints | Solution | None = None,
    prices: Floats | None = None,
    kept: Floats | None = None,
) -> Outcome:
    """`sign` is -1 if the user minimises what the program maximises."""

    def watch(best: Incumbent, seconds: float, notice: str | None) -> None:
        if checkpointer is not None:
            checkpointer.glance(best, seconds)
        if progress is not None:
            progress(Progress(signed(sign, best.value), signed(sign, best.bound), seconds, notice))

    share = inf if settings.stop_share in (None, 1) else settings.stop_share or inf
    limits = replace(limits_of(settings), share=share, choose_one=settings.choose_one, trace=trace)
    limits = replace(limits, start=start, prices=prices, repair=True)
    limits = replace(limits, kept=kept if settings.method in STEADY else None)
    options = (
        ("choose_one", settings.choose_one, ENUMERATIONS),
        ("stop_share", settings.stop_share, ENUMERATIONS),
        ("trace", trace, CLASSICAL),
        ("steady", kept is not None, STEADY),
    )
    idle = [
        f"The method {settings.method} makes no use of {name}, which is for {listing(methods)}."
        for name, given, methods in options
        if given and settings.method not in methods
    ]
    try:
        if isinstance(program, PathSearch):
            outcome = program.run(settings.method, limits, watch)
        else:
            outcome = run_method(settings.method, program, limits, watch)
    finally:
        waited = 0.0 if checkpointer is None else despite_ctrl_c(checkpointer.finish)
    warnings = tuple(dict.fromkeys([*idle, *outcome.warnings]))
    return replace(outcome, seconds=outcome.seconds + waited, warnings=warnings)


def stoppable(progress: Callable[[Progress], None] | None, stop: Event) -> Callable[..., None]:
    """A watcher that ends its run once the event is set, and until then passes progress on."""

    def watch(*seen: Any) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        if progress is not None:
            progress(*seen)

    return watch


def findings(
    outcome: Outcome,
    sign: int,
    settings: Settings,
    warnings: Sequence[str],
    objective: float | None,
    noise: Callable[[], Noise] | None,
    improvable: bool = False,
) -> dict[str, Any]:
    """The fields that every result takes from a run, given its rechecked objective.

    `warnings` are those of the input, which have been logged already. `improvable` says that
    the recheck puts auxiliary blocks at their best, and so may find more than the run did.
    """
    bound, stopped_by = outcome.incumbent.bound, outcome.stopped_by
    new, failures = list(outcome.warnings), [outcome.failure] if outcome.failure else []
    if objective is not None and noise is not None:
        try:
            bound = _rechecked_bound(outcome.incumbent, sign * objective, noise, improvable)
        except ArithmeticError as error:
            bound = inf
            failures.append(warn_of_failure("There is no bound", error))
    status = _status(outcome, objective, signed(sign, bound), settings.gap)
    if status == "feasible" and stopped_by in ("gap", "proof"):
        stopped_by = "error"
        new += [_TOO_WIDE] * isfinite(bound)
    elif objective is not None and stopped_by == "proof" and bound != sign * objective:
        stopped_by = "gap"
    for warning in new:
        log.warning(warning)
    return {
        "settings": settings,
        "status": status,
        "stopped_by": stopped_by,
        "bound": signed(sign, bound),
        "warnings": (*warnings, *new, *failures),
        "work": outcome.work,
        "history": tuple(
            Progress(signed(sign, value), signed(sign, limit), seconds)
            for value, limit, seconds in outcome.history
        ),
    }


def with_conflict(
    result: Found, every: tuple[str, ...], find: Callable[[], tuple[tuple[str, ...], bool, float]]
) -> Found:
    """An infeasible result with the conflict found, or with `every` hard rule if that fails."""
    conflict, minimal, seconds, warnings = every, False, 0.0, result.warnings
    try:
        conflict, minimal, seconds = find()
    except KeyboardInterrupt:
        pass
    except Exception as error:
        warnings += (warn_of_failure("The conflict could not be narrowed down", error),)
    return replace(
        result,
        conflict=conflict,
        conflict_is_minimal=minimal,
        solve_seconds=result.solve_seconds + seconds,
        warnings=warnings,
    )


def despite_ctrl_c(make: Callable[[], Kept]) -> Kept:
    """For a result whose run is over already, and must not be lost."""
    try:
        return make()
    except KeyboardInterrupt:
        return make()


def signed(sign: int, value: float) -> float | None:
    return sign * value + 0.0 if isfinite(value) else None


def _rechecked_bound(
    best: Incumbent, value: float, noise: Callable[[], Noise], improvable: bool
) -> float:
    """The bound to set beside the rechecked value. It is that value only if the two agree."""
    apart = abs(value - best.value)
    agree = apart <= NEGLIGIBLE * abs(value) or apart <= noise().harmless
    # A schedule that yields nothing has no terms, but the worst period's level still rounds.
    agree = agree or (value == 0 and apart <= ROUNDING * noise().least_stake < inf)
    if not agree and apart > noise().most:
        if improvable and best.value < value <= best.bound + noise().most:
            return max(best.bound, value)
        raise ArithmeticError(f"the recheck finds the objective off by {apart:g}")
    if best.proved:
        return value if agree else max(best.bound, best.value, value)
    # A recheck that rounds upwards closes no gap.
    return best.bound + max(value - best.value, 0)


def _status(
    outcome: Outcome, objective: float | None, bound: float | None, wanted: float
) -> Status:
    if objective is not None:
        gap = relative_gap(objective, bound)
        return "optimal" if gap is not None and gap <= wanted else "feasible"
    if outcome.incumbent.proved:
        return "infeasible"
    return "unknown" if outcome.shares is None else "relaxation"
