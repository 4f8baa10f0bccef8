"""How a planner's own schedule compares with what solving finds."""

from collections.abc import Iterator

from standwise.plan import Plan
from standwise.solving import Check, Result
from standwise.solving.result import relative_gap
from standwise.words import count, listing, percent, quoted


def distance_notes(checked: Check, result: Result) -> Iterator[str]:
    plan, best, bound = result.plan, result.objective, result.bound
    if bound is None:
        yield "Time ran out before the schedule could be compared with the best possible."
    elif not checked.valid:
        yield f"No schedule that meets the rules can do better than {_score(plan, bound)}."
    elif (gap := relative_gap(checked.objective, bound)) is not None and gap < 1e-12:
        yield "No schedule can do better than this one."
    else:
        short = _score(plan, abs(bound - checked.objective), 6)
        short += f" ({percent(gap)})" if gap else ""
        hedge = "" if best == bound else "at most "
        yield f"The schedule is {hedge}{short} from the best possible."
    gain = 0 if best is None else plan.sign * (best - checked.objective)
    if best is not None and (not checked.valid or gain > 1e-9 * abs(best)):
        yield f"Solving found one that meets every hard rule and scores {_score(plan, best)}."


def start_note(start: Check, result: Result) -> str:
    broken = [quoted(name) for name in dict.fromkeys(status.rule for status in start.broken)]
    note = f"The starting schedule scores {_score(start.plan, start.objective)}"
    note += f" and breaks {listing(broken)}." if broken else " and meets every hard rule."
    if result.schedule is None:
        return note
    if repaired := int(result.counts.get("stands_repaired", 0)):
        note += f" It was repaired by changing {count(repaired, 'stand')}."
    elif broken:
        note += " It was not repaired, so the search began afresh."
    moved = result.schedule.moved_from(start.schedule) > 0
    return f"{note} The result differs from the start in {moved.sum():,} of {len(moved):,} stands."


def _score(plan: Plan, value: float, digits: int = 9) -> str:
    return plan.forest.quantity(value, plan.objective, digits)
