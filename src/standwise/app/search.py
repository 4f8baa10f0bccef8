"""One plan's search, in stages, so that the page has something to show at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event

import standwise as sw
from standwise.app.difference import Scored
from standwise.forest.network_forest import same_forest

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
        seconds = min(_first_seconds(plan), own.time_limit)
        result, gap = solve(start=start, steady=True, gap=GAP, time_limit=seconds), GAP
    settled = result.conflict_is_minimal or _within(result, 0 if thorough else max(own.gap, GAP))
    if settled and result.status == "feasible" and not (thorough or stop.is_set()):
        result = _met(result, own.gap)
    elif not (settled or stop.is_set()):
        tell(first := result, None, False)
        result = solve(
            start=first if first.schedule else start,
            steady=not thorough,
            gap=gap,
            keep=lambda best: tell(_joined(first, best), None, False),
        )
        result = _joined(first, result)
    _explain(result, own.time_limit * thorough, stop, tell)


def restore(
    plan: sw.Plan, version: Scored, stop: Event, progress: Callable[[sw.Progress], None], tell: Tell
) -> None:
    """Gives a version's own schedule. The search is only for prices, and perhaps a better bound."""
    checked, seconds = on_forest(version.checked.schedule, plan), _first_seconds(plan)
    start = checked.schedule if checked else None
    result = sw.solve(
        plan, method="auto", start=start, steady=True, gap=GAP, time_limit=seconds, stop=stop
    )
    if checked is not None and checked.valid:
        result = _bounded(replace(result, check=checked, status="feasible"), version.bound)
        if result.gap is not None:
            result = _met(result, max(result.gap, GAP))
    _explain(result, 0, stop, tell)


def on_forest(schedule: sw.Schedule | None, plan: sw.Plan) -> sw.Check | None:
    """A schedule checked against another plan, unless that plan's data lack its alternatives."""
    if schedule is None:
        return None
    try:
        if not same_forest(schedule.forest, plan.forest):
            schedule = sw.read_schedule(schedule.table(), plan.forest)
        return sw.check(plan, schedule)
    except sw.InputError:
        return None


def _explain(result: sw.Result, least_seconds: float, stop: Event, tell: Tell) -> None:
    why = None
    if result.status != "unknown" and not stop.is_set():
        tell(result, None, False)
        seconds = max(_EXPLAINING_SECONDS * _first_seconds(result.plan), least_seconds)
        why = sw.explain(result, time_limit=seconds, stop=stop)
    tell(result, why, True)


def _first_seconds(plan: sw.Plan) -> float:
    return 1 + len(plan.forest.ids) / _STANDS_PER_SECOND


def _met(result: sw.Result, gap: float) -> sw.Result:
    """For a run that aimed closer than this gap, which it has met and is all that is asked."""
    settings = replace(result.settings, gap=float(gap))
    return replace(result, settings=settings, status="optimal", stopped_by="gap")


def _bounded(result: sw.Result, bound: float | None) -> sw.Result:
    """With another bound for the same plan, if that is closer."""
    sign = result.plan.sign
    bounds = [sign * one for one in (result.bound, bound) if one is not None]
    if not bounds or result.objective is None:
        return result
    return replace(result, bound=sign * max(min(bounds), sign * result.objective))


def _fitted(start: sw.Result | None, plan: sw.Plan) -> sw.Result | None:
    if start is None or same_forest(start.plan.forest, plan.forest):
        return start
    return replace(start, check=on_forest(start.schedule, plan))


def _within(result: sw.Result, gap: float) -> bool:
    return result.gap is not None and result.gap <= gap


def _joined(first: sw.Result, later: sw.Result) -> sw.Result:
    """Two stages as one run. What the first found and proved still holds."""
    if later.status == "unknown" and first.status != "unknown":
        return first
    later, earlier = _bounded(later, first.bound), first.solve_seconds
    history = (replace(seen, seconds=seen.seconds + earlier) for seen in later.history)
    return replace(
        later,
        solve_seconds=earlier + later.solve_seconds,
        history=(*first.history, *history),
        stopped_by="time_limit" if later.stopped_by == "running" else later.stopped_by,
    )
