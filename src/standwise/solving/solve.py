"""Plan in, checked result out."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

import numpy as np
import polars as pl

from standwise.forest import Schedule
from standwise.forest.network_forest import moved
from standwise.methods import Outcome
from standwise.methods.registry import CLASSICAL, STEADY
from standwise.methods.runtime.outcome import Trace
from standwise.parallel import on_cores
from standwise.plan import Plan, Settings
from standwise.plan.compiler import compile_plan
from standwise.rules.compiled import Compiled, RowKey
from standwise.solving.check import Check, check, refuse_other_forest
from standwise.solving.checkpoint import Checkpointer
from standwise.solving.conflict import find_conflict
from standwise.solving.paths.budget import Listed
from standwise.solving.paths.search import PathSearch, searchable
from standwise.solving.rescoring import noise_of_schedule
from standwise.solving.result import Progress, Result, relative_gap
from standwise.solving.running import (
    despite_ctrl_c,
    findings,
    limits_of,
    overridden,
    run,
    stoppable,
    with_conflict,
)


def solve(
    plan: Plan,
    *,
    method: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    start: Schedule | Result | None = None,
    steady: bool = False,
    choose_one: bool | None = None,
    stop_share: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    trace: Callable[[str], None] | None = None,
    keep: Callable[[Result], object] | None = None,
    stop: Event | None = None,
) -> Result:
    """Finds a schedule, and a bound that no schedule can beat.

    Ctrl-C ends the run with the best schedule so far.

    Args:
        plan: The forest, the objective and the rules.
        method: The method of solving. This and the next five override the plan's `Settings`.
        gap: Stop once no schedule can be better by more than this share.
        time_limit: Seconds of solving.
        work_limit: A limit on the run that is counted in operations, so that runs repeat exactly.
        seed: Seeds the search.
        threads: How many cores to use.
        start: A schedule to improve on. The result is never worse, if it meets the rules. If not,
            it is first repaired, and `counts["stands_repaired"]` says how many stands that changed.
            Given a `Result`, the prices of the rules that the two plans share are a start too.
        steady: Prefer schedules that change few of the start's stands, as far as the gap allows.
            If the run ends short of the gap, the schedule may give up that share of the best one
            found. The bound is the plan's own. It is for the methods `auto` and `decomposition`,
            and does nothing if stands may be split, since those are solved to their optimum.
            A start that is slow to repair is left to the search, with no `stands_repaired`.
        choose_one: For the enumeration methods, as in `Settings`.
        stop_share: For the enumeration methods, as in `Settings`.
        progress: Called several times a second with a `Progress`.
        trace: Called with each step of a classical method.
        keep: In a long run, it is given the rechecked best so far every few seconds, on another
            thread. With `lambda best: write_results(best, folder)`, a run that is killed leaves
            `best-so-far.csv`.
        stop: Setting this event, from any thread, ends the run as Ctrl-C does.

    Returns:
        The verdict, with the rechecked schedule or else the rules that conflict.

    Raises:
        InputError: If the method cannot take this plan, or the start is of another forest.

    Example:
        >>> import standwise as sw
        >>> result = sw.solve(sw.example("problem-one"), gap=0)
        >>> result.status, result.objective
        ('optimal', 2467.0)
    """
    given: dict[str, Any] = {"method": method, "gap": gap, "seed": seed, "threads": threads}
    given |= {"time_limit": time_limit, "work_limit": work_limit}
    given |= {"choose_one": choose_one, "stop_share": stop_share}
    settings, progress = (
        overridden(plan.settings, given),
        stoppable(progress, stop) if stop else progress,
    )
    plan = plan._on(searchable(plan.forest, plan.named_rules, settings.method))
    (schedule, prices), steady = _start(plan, start), steady and not plan.divisible.any()
    with on_cores(settings.threads):
        compiled = None if plan.forest.partial else compile_plan(plan)
    result_of = partial(_result, plan, settings, compiled)
    checkpointer = None if keep is None else Checkpointer(keep, result_of, settings.time_limit)
    if compiled is None:
        search = PathSearch(
            plan.forest,
            plan.named_rules,
            plan.aim,
            schedule,
            prices,
            steady=steady and settings.method in STEADY,
        )
        outcome = run(search, plan.sign, settings, progress, None, checkpointer)
    else:
        told = trace and Trace(trace, partial(_name, plan, compiled), plan.sign)
        listed = None if schedule is None else moved(schedule, plan.forest)
        first = None if listed is None else compiled.start(listed)
        kept = compiled.unmoved(listed) if listed and steady else None
        hint = None if prices is None else compiled.prices_from(prices)
        outcome = run(
            compiled.program, plan.sign, settings, progress, told, checkpointer, first, hint, kept
        )
    with on_cores(settings.threads):
        result = despite_ctrl_c(lambda: result_of(_with_repairs(plan, compiled, schedule, outcome)))
    if result.status == "unknown" and settings.method not in ("lp", *CLASSICAL):
        return _doing_least(result)
    if result.status != "infeasible":
        return result
    left = replace(limits_of(settings), seconds=settings.time_limit - result.solve_seconds)
    hard = tuple(name for name, rule in plan.named_rules.items() if not rule.is_goal)
    return with_conflict(result, hard, lambda: find_conflict(plan, "auto", left, stop))


def _result(plan: Plan, settings: Settings, compiled: Compiled | None, outcome: Outcome) -> Result:
    """Without `compiled`, the outcome is of a search among paths, and knows its own list."""
    began, counts, best = (
        time.perf_counter(),
        outcome.counts,
        Listed.of(outcome.incumbent, compiled),
    )
    if compiled is not None:
        counts = {
            "alternatives_locked_out": len(plan.forest.names) - len(compiled.allowed)
        } | counts
    checked, compiled, prices = _recheck(plan, best), best.compiled, None
    if compiled is not None and outcome.prices is not None:
        prices = dict(zip(compiled.rows, outcome.prices.tolist(), strict=True))
    objective = None if checked is None else checked.objective
    noise = None if checked is None else partial(noise_of_schedule, checked)
    improvable = bool(compiled and compiled.auxiliary)
    return Result(
        plan=checked.plan if checked else plan._on(compiled.forest) if compiled else plan,
        check=checked,
        _prices=prices,
        shares=None if compiled is None else _shares(compiled, outcome),
        solve_seconds=outcome.seconds + time.perf_counter() - began,
        counts=counts,
        **findings(outcome, plan.sign, settings, plan.warnings, objective, noise, improvable),
    )


def _doing_least(result: Result) -> Result:
    """A network's first path from each stand does least, and may be valid where a search failed."""
    forest = result.plan.forest
    if forest.paths is None or forest.partial:  # a search among paths has tried it already
        return result
    if not (checked := check(result.plan, Schedule(forest, forest.first[:-1]))).valid:
        return result
    gap = relative_gap(checked.objective, result.bound)
    within = gap is not None and gap <= result.settings.gap
    return replace(result, check=checked, status="optimal" if within else "feasible")


def _start(
    plan: Plan, start: Schedule | Result | None
) -> tuple[Schedule | None, Mapping[RowKey, float] | None]:
    schedule, prices = (
        (start.schedule, start._prices) if isinstance(start, Result) else (start, None)
    )
    if schedule is not None:
        refuse_other_forest(plan, schedule)
    return schedule, prices


def _with_repairs(
    plan: Plan, compiled: Compiled | None, start: Schedule | None, outcome: Outcome
) -> Outcome:
    """Counts the stands that a start had to change, whether for its locks or for other rules."""
    if start is None or (started := Listed.of(outcome.started, compiled).schedule) is None:
        return outcome
    changed = np.count_nonzero(started.moved_from(start))
    if not changed or check(plan, start).valid:
        return outcome
    return replace(outcome, counts=outcome.counts | {"stands_repaired": int(changed)})


def _name(plan: Plan, compiled: Compiled, column: int) -> str:
    if column >= len(compiled.alternatives):
        return f"auxiliary column {column - len(compiled.alternatives) + 1}"
    forest, takes = plan.forest, compiled.takes
    return " with ".join(
        f"alternative {forest.names[taken]} of stand {forest.ids[int(forest.owner[taken])]}"
        for taken in takes.indices[takes.indptr[column] : takes.indptr[column + 1]].tolist()
    )


def _recheck(plan: Plan, best: Listed) -> Check | None:
    if (schedule := best.schedule) is None:
        return None
    checked = check(plan, schedule)
    if not checked.valid:
        found = "; ".join(map(str, checked.broken[:3]))
        raise RuntimeError(f"a fault in Standwise: the schedule failed its recheck ({found})")
    return checked


def _shares(compiled: Compiled, outcome: Outcome) -> pl.DataFrame | None:
    if outcome.shares is None:
        return None
    forest, shares = compiled.forest, outcome.shares @ compiled.takes
    alternatives = np.flatnonzero(shares > 1e-9)
    return pl.DataFrame(
        {
            "stand": forest.ids.gather(forest.owner[alternatives]),
            "alternative": forest.names.gather(alternatives),
            "share": shares[alternatives].round(9),
        }
    )
