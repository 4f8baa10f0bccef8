"""What keeping every stand whole would cost a plan that may split some.

The plan is solved again with no stand divisible. The cost is the difference between two optima,
each of which lies between a schedule's value and a bound, so it is known as a range.
"""

from dataclasses import replace
from math import inf

import numpy as np

from standwise.analysis.subsolves import SubSolves, schedule_of
from standwise.errors import InputError
from standwise.solving import Result, check
from standwise.words import count, percent

_LEAST_SECONDS, _MOST_SECONDS = 0.5, 5.0
_TIMES = 2  # as long as the plan itself took
_GAP = 1e-4  # a wider one would hide the cost
_SAME = 0.01  # a range narrower than this share of its top is given as one figure


def whole_stands_cost(
    result: Result, subsolves: SubSolves
) -> tuple[str, dict[str, float | None] | None]:
    """A note, and the `objective` and `bound` with whole stands unless time had run out."""
    assert result.check is not None
    plan, split = result.plan, int(result.check.schedule.split.sum())
    if not split:
        note = "The schedule keeps every stand whole, although it may split some."
        return note, {"objective": result.objective, "bound": result.bound}
    lead = f"The schedule splits {count(split, 'stand')}."
    plan = plan._on(replace(plan.forest, divisible=None))
    seconds = float(np.clip(_TIMES * result.solve_seconds, _LEAST_SECONDS, _MOST_SECONDS))
    limits = replace(subsolves.limits, seconds=min(seconds, subsolves.seconds_left))
    own = SubSolves(plan, replace(limits, gap=min(limits.gap, _GAP)), subsolves.stop_event)
    try:
        outcome = own.solve("auto", plan.named_rules, plan.aim, 1)
    except InputError as refusal:  # as when a treatment itself splits the land
        return f"{lead} Whole stands could not be tried: {refusal.faults[0].problem}.", None
    if outcome is None:
        return f"{lead} Time ran out before whole stands were tried.", None
    best, split_bound = outcome.incumbent, inf if result.bound is None else plan.sign * result.bound
    bound = min(best.bound, split_bound)
    figures = {"objective": None, "bound": plan.sign * bound if abs(bound) < inf else None}
    if best.choice is None and best.proved:
        return f"{lead} No schedule of whole stands can meet the rules.", figures
    if (schedule := schedule_of(outcome)) is None:
        found = "A short search found no schedule of whole stands, although one may exist."
        return f"{lead} {found} To search for longer, solve the plan with whole stands.", figures
    whole = check(plan, schedule)
    if not whole.valid:
        raise RuntimeError(f"a fault in Standwise: a recheck failed ({whole.broken[0]})")
    value, ours = plan.sign * whole.objective, plan.sign * result.check.objective
    bound = value if best.proved else max(bound, value)
    cost = _cost_words(result, max(ours - bound, 0), max(split_bound - value, 0))
    score = plan.forest.quantity(whole.objective, plan.objective)
    note = f"{lead} The best found with whole stands scores {score}{cost}."
    return note, {"objective": whole.objective, "bound": plan.sign * bound if bound < inf else None}


def _cost_words(result: Result, least: float, most: float) -> str:
    def amount(value: float) -> str:
        share = f" ({percent(value / abs(result.objective), 2)})" if result.objective else ""
        return result.plan.forest.quantity(value, result.plan.objective, 3) + share

    lead = ", so keeping them whole costs"
    if most == inf:
        return ""
    if most <= 1e-9 * abs(result.objective or 0):
        return f"{lead} nothing"
    if most - least <= _SAME * most:
        return f"{lead} {amount(most)}"
    if least <= _SAME * most:
        return f"{lead} at most {amount(most)}"
    return f"{lead} between {amount(least)} and {amount(most)}"
