"""Explains a result, or a planner's own schedule."""

from dataclasses import replace
from threading import Event

import numpy as np

from standwise.analysis.explanation import Explanation
from standwise.analysis.infeasibility.conflicts import conflict_places, conflict_sentences
from standwise.analysis.infeasibility.relaxation import RelaxedPlan, least_relaxation
from standwise.analysis.sensitivity.causes import POOR, Causes
from standwise.analysis.sensitivity.costs import rule_prices, runners_up
from standwise.analysis.sensitivity.distance import distance_notes
from standwise.analysis.sensitivity.near_paths import among_near_paths
from standwise.analysis.sensitivity.whole_stands import whole_stands_cost
from standwise.analysis.subsolves import SubSolves, schedule_of
from standwise.forest import Schedule
from standwise.forest.network_forest import moved
from standwise.parallel import on_cores
from standwise.plan.compiler import compile_plan
from standwise.rules.adjacency import Adjacency
from standwise.solving import Check, Result, check, solve
from standwise.solving.running import limits_of

_SMALL = 20_000  # alternatives; beyond this the engine's prices serve in place of the LP's
_CHECK_SECONDS = 10.0
_LEAST_SECONDS = 0.4


def explain(
    subject: Result | Check, *, time_limit: float | None = None, stop: Event | None = None
) -> Explanation:
    """Says why there is no schedule and what would mend that, or what the rules cost.

    Args:
        subject: A `Result`, or a `Check`. For a `Check` it also solves the plan, to say how far
            the schedule is from the best.
        time_limit: In seconds. By default a `Check` gets up to ten, and a `Result` gets what its
            run left of its own time limit.
        stop: Setting this event, from any thread, ends the work as if its time were up.

    Returns:
        Sentences and tables. A part for which time ran out is missing, and a note says so.

    Example:
        >>> import standwise as sw
        >>> forest = sw.example("problem-one").forest
        >>> plan = sw.Plan(forest, rules=[sw.Limit("volume", min=5000, per="horizon")])
        >>> sw.explain(sw.solve(plan)).changes
        ('volume limit: lower the minimum to ...',)
    """
    if isinstance(subject, Check):
        return _explain_check(subject, time_limit, stop)
    if time_limit is None:
        time_limit = max(subject.settings.time_limit - subject.solve_seconds, _LEAST_SECONDS)
    limits = replace(limits_of(subject.settings), seconds=min(time_limit, 1e6), work=np.inf)
    subsolves = SubSolves(subject.plan, limits, stop)
    if subject.status == "infeasible":
        return _explain_impossible(subject, subsolves)
    with on_cores(limits.threads):
        return _explain_costs(subject, subject.check, subsolves)


def _explain_check(checked: Check, time_limit: float | None, stop: Event | None) -> Explanation:
    plan = checked.plan
    seconds = time_limit or min(plan.settings.time_limit, _CHECK_SECONDS)
    result = solve(plan, method="auto", time_limit=seconds, start=checked.schedule, stop=stop)
    left = max(seconds - result.solve_seconds, _LEAST_SECONDS)
    if result.status == "infeasible":
        found = explain(result, time_limit=left, stop=stop)
        return replace(found, notes=("No schedule at all can meet these rules.", *found.notes))
    found = Explanation(bound=result.bound)
    if result.stopped_by != "interrupt":
        subsolves = SubSolves(plan, replace(limits_of(result.settings), seconds=left), stop)
        found = _explain_costs(result, checked, subsolves)
    return replace(found, notes=(*distance_notes(checked, result), *found.notes))


def _explain_costs(result: Result, checked: Check | None, subsolves: SubSolves) -> Explanation:
    plan = result.plan
    if result.status == "unknown":
        return Explanation(bound=result.bound)
    known, schedule = result._prices, None if checked is None else checked.schedule
    if plan.forest.partial and result.check is not None and schedule is not None:
        relax = (result.gap is None or result.gap > POOR) and not plan.divisible.all()
        schedule, known = among_near_paths(result, schedule, subsolves, relax)
        plan = plan._on(moved(result.check.schedule, schedule.forest).forest)
    schedule = schedule and moved(schedule, plan.forest)
    compiled, relaxed = compile_plan(plan), None
    prices = None if known is None else compiled.prices_from(known)
    quick = len(compiled.alternatives) <= _SMALL and compiled.program.space is None
    causes = None if result.check is None else Causes(result, compiled, subsolves)
    notes = [] if causes is None else list(causes.plain())
    poor = result.check is not None and (result.gap is None or result.gap > POOR)
    doubtful = compiled.program.space is None and (poor or notes or not result.objective)
    exact = result.gap == 0 and compiled.program.divisible.all()  # the plan is its own LP
    if result.status != "relaxation" and (prices is None or ((quick or doubtful) and not exact)):
        relaxed = subsolves.run("lp", compiled.program, min(1, 10 / max(subsolves.seconds_left, 1)))
    if relaxed is not None and relaxed.shares is not None and not plan.forest.partial:
        prices = relaxed.prices
    if causes is not None:
        notes += [*causes.of_size(relaxed), *causes.of_rules()]
    whole = None
    if checked is not None and checked is result.check and plan.divisible.any():
        note, whole = whole_stands_cost(result, subsolves)
        notes.insert(0, note)
    if prices is None:
        notes.append("Time ran out before the rules were priced.")
        return Explanation(bound=result.bound, notes=tuple(notes), whole_stands=whole)
    return Explanation(
        notes=tuple(notes),
        whole_stands=whole,
        bound=result.bound,
        prices=rule_prices(compiled, prices),
        runners_up=None if schedule is None else runners_up(schedule, compiled, prices),
    )


def _explain_impossible(result: Result, subsolves: SubSolves) -> Explanation:
    plan, names, notes = result.plan, result.conflict or (), []
    third = replace(subsolves.limits, seconds=subsolves.seconds_left / 3)
    narrowing = SubSolves(plan, third, subsolves.stop_event)
    places, ask = conflict_places(narrowing, names)
    if narrowing.interrupted:
        subsolves.stop()
    if not (narrowing.sure and result.conflict_is_minimal):
        notes.append("Time ran out, so this set of rules and periods may not be minimal.")
    # Split stands slip through adjacency, so there the LP says nothing about their size.
    spatial = any(isinstance(plan.named_rules[name], Adjacency) for name in names)
    relaxed = None if spatial or plan.divisible.all() else ask(subsolves, "lp")
    if relaxed is not None and relaxed.shares is not None:
        notes.append("The conflict arises only because stands are whole: split ones could meet it.")
    least, changes, checked = least_relaxation(subsolves, names), [], None
    if least is None:
        notes.append("Time ran out before a change that mends the plan was found.")
    else:
        changes, checked = list(least.changes(plan)), check(plan, _best_under(least, subsolves))
        notes += [f"Another change would also give a schedule. {other}." for other in least.others]
        if not subsolves.sure:
            notes.append("The change works, but time ran out before it was shown to be the least.")
    sentences = conflict_sentences(subsolves, names, places)
    eased = {} if least is None else least.rules
    return Explanation(
        notes=tuple(notes),
        conflict=tuple(sentences),
        changes=tuple(changes),
        changed_rules={k: rule for k, rule in eased.items() if rule != plan.named_rules[k]},
        relaxed=checked,
    )


def _best_under(relaxed: RelaxedPlan, subsolves: SubSolves) -> Schedule:
    outcome = subsolves.solve("auto", relaxed.rules, subsolves.plan.aim, 0.25, relaxed.schedule)
    return schedule_of(outcome) or relaxed.schedule
