"""Plan in, checked result out."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np
import polars as pl

from standwise.errors import log
from standwise.forest import Schedule
from standwise.methods import Best, Limits, Outcome, run_method
from standwise.plan import Plan, Settings
from standwise.plan.compiler import Compiled, compile_plan
from standwise.solving.check import Check, check
from standwise.solving.conflict import find_conflict
from standwise.solving.result import Progress, Result, Status, relative_gap


def solve(
    plan: Plan,
    *,
    method: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Finds a schedule and a bound. Arguments that are left out come from `plan.settings`.

    `progress` is called several times a second. Ctrl-C ends the run with the best so far.
    """
    given: dict[str, Any] = {"method": method, "gap": gap, "seed": seed, "threads": threads}
    given |= {"time_limit": time_limit, "work_limit": work_limit}
    settings = replace(plan.settings, **{k: v for k, v in given.items() if v is not None})
    settings = replace(settings, threads=(threads := settings.threads or _cores()))
    work = settings.work_limit or inf
    limits = Limits(settings.gap, settings.time_limit, work, settings.seed, threads)

    def watch(best: Best, seconds: float, notice: str | None) -> None:
        if progress is not None:
            progress(
                Progress(_signed(plan, best.value), _signed(plan, best.bound), seconds, notice)
            )

    compiled = compile_plan(plan)
    outcome = run_method(settings.method, compiled.program, limits, watch)
    try:
        result = _result(plan, settings, compiled, outcome)
    except KeyboardInterrupt:  # the run is over already, and its schedule must not be lost
        result = _result(plan, settings, compiled, outcome)
    if result.status != "infeasible":
        return result
    left = replace(limits, seconds=limits.seconds - result.solve_seconds)
    conflict, minimal, seconds = find_conflict(plan, "auto", left)
    seconds += result.solve_seconds
    return replace(result, conflict=conflict, conflict_is_minimal=minimal, solve_seconds=seconds)


def _result(plan: Plan, settings: Settings, compiled: Compiled, outcome: Outcome) -> Result:
    for warning in dict.fromkeys(outcome.warnings):
        log.warning(warning)
    began = time.perf_counter()
    checked = _recheck(plan, compiled, outcome.best)
    bound = _signed(plan, outcome.best.bound)
    if checked is not None and outcome.best.proved:
        bound = checked.objective
    return Result(
        plan=plan,
        settings=settings,
        status=_status(outcome, checked, bound, settings.gap),
        stopped_by=outcome.stopped_by,
        check=checked,
        bound=bound,
        shares=_shares(plan, compiled, outcome),
        solve_seconds=outcome.seconds + time.perf_counter() - began,
        work=outcome.work,
        counts={"alternatives_locked_out": len(plan.forest.names) - len(compiled.alternatives)}
        | outcome.counts,
        warnings=(*plan.warnings, *dict.fromkeys(outcome.warnings)),
    )


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _signed(plan: Plan, value: float) -> float | None:
    return plan.sign * value + 0.0 if isfinite(value) else None


def _recheck(plan: Plan, compiled: Compiled, best: Best) -> Check | None:
    if best.choice is None:
        return None
    checked = check(plan, Schedule(plan.forest, compiled.alternatives[best.choice]))
    apart = abs(plan.sign * checked.objective - best.value)
    if not checked.valid or apart > 100 * best.rounding + 1e-9 * abs(best.value):
        found = "; ".join(map(str, checked.broken[:3])) or f"its value is off by {apart:g}"
        raise RuntimeError(f"a fault in Standwise: the schedule failed its recheck ({found})")
    return checked


def _status(outcome: Outcome, checked: Check | None, bound: float | None, wanted: float) -> Status:
    if checked is not None:
        gap = relative_gap(checked.objective, bound)
        return "optimal" if gap is not None and gap <= wanted else "feasible"
    if outcome.best.proved:
        return "infeasible"
    return "unknown" if outcome.shares is None else "relaxation"


def _shares(plan: Plan, compiled: Compiled, outcome: Outcome) -> pl.DataFrame | None:
    if outcome.shares is None:
        return None
    forest, used = plan.forest, np.flatnonzero(outcome.shares > 1e-9)
    alternatives = compiled.alternatives[used]
    return pl.DataFrame(
        {
            "stand": forest.ids.gather(forest.owner[alternatives]),
            "alternative": forest.names.gather(alternatives),
            "share": outcome.shares[used].round(9),
        }
    )
