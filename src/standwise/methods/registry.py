"""The methods by name, and the watch that holds every one of them to its limits."""

import importlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from standwise.errors import InputError, log
from standwise.methods.divisible.whole_stands import has_divisible_stands, needs_sifting
from standwise.methods.runtime.coordinator import Coordinator
from standwise.methods.runtime.incumbent import Incumbent
from standwise.methods.runtime.outcome import Limits, Outcome, UnsuitedError
from standwise.methods.runtime.steady import steadiest
from standwise.methods.runtime.worker import Method, Worker
from standwise.methods.start import take_start
from standwise.program import Program
from standwise.program.general import MonotoneProgram

# By module, so that a method's libraries are imported only when it runs.
METHODS = {
    "auto": "standwise.methods.auto",
    "decomposition": "standwise.methods.decomposition.solve",
    "highs": "standwise.methods.highs.whole",
    "lp": "standwise.methods.lp",
    "enumeration": "standwise.methods.classical.enumeration",
    "surrogate": "standwise.methods.classical.surrogate",
    "probabilistic": "standwise.methods.classical.probabilistic",
    "gomory": "standwise.methods.classical.gomory",
    "all-integer": "standwise.methods.classical.all_integer",
    "transportation": "standwise.methods.classical.transportation",
}
_DIVISIBLE = "standwise.methods.divisible.solve"
STEADY = ("auto", "decomposition")
ENUMERATIONS = ("enumeration", "surrogate", "probabilistic")
CLASSICAL = (*ENUMERATIONS, "gomory", "all-integer", "transportation")

Watcher: TypeAlias = Callable[[Incumbent, float, str | None], None]

_GLANCE = 0.05  # seconds between looks at the clock
_GRACE = 0.2  # seconds that workers get to wind up; a late one ends by itself at its next step


def run_method(
    name: str, program: Program, limits: Limits, watch: Watcher | None = None
) -> Outcome:
    """Runs a method on other threads, so that this one is always free for the clock and Ctrl-C.

    `watch` is called on this thread with the best so far, the seconds used, and any notice.
    A fault in the method is raised only if it has found nothing, and is otherwise a warning.
    """
    split = name == "decomposition" and needs_sifting(program) and not program.lazy
    if not split:
        _refuse_unsuited(name, program)
    method: Method = importlib.import_module(_DIVISIBLE if split else METHODS[name]).run
    # A method's prices go by the rows that it is given, whatever those were cut from.
    coordinator = Coordinator(
        program if program.origin is None else replace(program, origin=None), limits
    )

    def from_start(worker: Worker) -> None:
        if limits.start is not None and name != "lp":
            take_start(worker, limits.start, limits.repair and name not in CLASSICAL)
            coordinator.started = worker.incumbent
        method(worker)

    try:
        coordinator.enter(from_start)
        while not coordinator.ended.wait(
            min(_GLANCE, max(limits.seconds - coordinator.seconds, 1e-3))
        ):
            if coordinator.seconds >= limits.seconds:
                coordinator.stop("time_limit")
            elif watch is not None:
                watch(
                    coordinator.latest,
                    coordinator.seconds,
                    coordinator.notices.pop(0) if coordinator.notices else None,
                )
    except KeyboardInterrupt:
        pass
    finally:
        coordinator.stop("interrupt")
    give_up = time.perf_counter() + _GRACE
    with suppress(KeyboardInterrupt):
        for thread in coordinator.threads:
            thread.join(max(give_up - time.perf_counter(), 0))
    assert coordinator.stopped_by is not None
    settled = coordinator.stopped_by in ("gap", "proof", "work_limit")
    best = coordinator.settled if settled else coordinator.latest
    if limits.kept is not None and best.choice is not None:
        best = steadiest(program, limits.kept, coordinator.near(not settled), best, limits.gap)
    failure = None if coordinator.failure is None else _survived(coordinator.failure, program, best)
    counts, warnings = dict(coordinator.counts), tuple(coordinator.warnings)
    history = tuple(
        found for found in coordinator.history if found[0] <= best.value and found[1] >= best.bound
    )
    if limits.kept is not None and history and history[-1][:2] != (best.value, best.bound):
        history += ((best.value, best.bound, coordinator.seconds),)
    return Outcome(
        best,
        coordinator.stopped_by,
        coordinator.seconds,
        coordinator.work,
        coordinator.shares,
        counts,
        warnings,
        history,
        failure=failure,
        started=coordinator.started,
        **coordinator.published(),
    )


def warn_of_failure(what: str, error: BaseException) -> str:
    """Logs a fault of our own that costs no result, with its traceback. Gives the warning."""
    warning = f"{what}, because of a fault in Standwise ({type(error).__name__}: {error})."
    log.warning(warning, exc_info=error)
    return warning


def _refuse_unsuited(name: str, program: Program) -> None:
    if isinstance(program, MonotoneProgram) and name != "enumeration":
        raise UnsuitedError(name, "its objective is a function", instead="enumeration")
    if program.mixed and (name in CLASSICAL or (name == "decomposition" and not program.separable)):
        what = "divisible stands" if has_divisible_stands(program) else "continuous variables"
        raise UnsuitedError(name, f"it has {what}")
    if program.lazy and name in CLASSICAL:
        raise UnsuitedError(name, "it has a rule whose rows cannot be listed")


def _survived(error: BaseException, program: Program, best: Incumbent) -> str:
    # A monotone program runs the user's own function.
    ours = not (isinstance(error, InputError) or isinstance(program, MonotoneProgram))
    if not (ours and isinstance(error, Exception) and (best.choice is not None or best.proved)):
        raise error
    return warn_of_failure("The search ended early", error)
