"""One plan's search, in stages, so that the page has something to show at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event

import standwise as sw

GAP = 0.001
_STANDS_PER_SECOND = 2_500  # for which the first stage gets a second more
_EXPLAINING_SECONDS = 5.0  # for each second of the first stage

Tell = Callable[[sw.Result, sw.Explanation | None, bool], None]  # True if it is the last word


def search(
    plan: sw.Plan,
    start: sw.Result | None,
    thorough: bool,
    stop: Event,
    progress: Callable[[sw.Progress], None],
    tell: Tell,
) -> None:
    """Aims at `GAP`, and goes on past the first stage only if the plan's own gap is not met.

    A `thorough` search goes on from `start`, which is for the same plan, to the plan's gap. If
    that is met already, it looks for the optimum.
    """
    own, start = plan.settings, _fitted(start, plan)
    solve = partial(sw.solve, plan, method="auto", stop=stop, progress=progress)
    if thorough and start is not None:
        result, gap = start, 0 if _within(start, own.gap) else own.gap
    else:
        seconds = min(1 + len(plan.forest.ids) / _STANDS_PER_SECOND, own.time_limit)
        result, gap = solve(start=start, steady=True, gap=GAP, time_limit=seconds), GAP
    settled = result.conflict_is_minimal or _within(result, 0 if thorough else max(own.gap, GAP))
    if settled and result.status == "feasible" and not (thorough or stop.is_set()):
        settings = replace(result.settings, gap=own.gap)
        result = replace(result, settings=settings, status="optimal", stopped_by="gap")
    elif not (settled or stop.is_set()):
        tell(first := result, None, False)
        result = solve(
            start=first if first.schedule else start,
            steady=not thorough,
            gap=gap,
            keep=lambda best: tell(_joined(first, best), None, False),
        )
        result = _joined(first, result)
    why = None
    if result.status != "unknown" and not stop.is_set():
        tell(result, None, False)
        seconds = _EXPLAINING_SECONDS * (1 + len(plan.forest.ids) / _STANDS_PER_SECOND)
        seconds = max(seconds, own.time_limit) if thorough else seconds
        why = sw.explain(result, time_limit=seconds, stop=stop)
    tell(result, why, True)


def on_forest(schedule: sw.Schedule | None, plan: sw.Plan) -> sw.Check | None:
    """A schedule checked against another plan, unless that plan's data lack its alternatives."""
    if schedule is None:
        return None
    try:
        if schedule.forest is not plan.forest:
            schedule = sw.read_schedule(schedule.table(), plan.forest)
        return sw.check(plan, schedule)
    except sw.InputError:
        return None


def _fitted(start: sw.Result | None, plan: sw.Plan) -> sw.Result | None:
    if start is None or start.plan.forest is plan.forest:
        return start
    return replace(start, check=on_forest(start.schedule, plan))


def _within(result: sw.Result, gap: float) -> bool:
    return result.gap is not None and result.gap <= gap


def _joined(first: sw.Result, later: sw.Result) -> sw.Result:
    """Two stages as one run. What the first found and proved still holds."""
    sign = first.plan.sign
    if later.status == "unknown" and first.status != "unknown":
        return first
    bounds = [sign * bound for bound in (first.bound, later.bound) if bound is not None]
    if bounds and later.objective is not None:
        later = replace(later, bound=sign * max(min(bounds), sign * later.objective))
    earlier = first.solve_seconds
    history = (replace(seen, seconds=seen.seconds + earlier) for seen in later.history)
    return replace(
        later,
        solve_seconds=earlier + later.solve_seconds,
        history=(*first.history, *history),
        stopped_by="time_limit" if later.stopped_by == "running" else later.stopped_by,
    )
