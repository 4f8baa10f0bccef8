"""Which rules make a plan impossible."""

from dataclasses import replace
from threading import Event

from standwise.methods import Limits
from standwise.plan import Plan
from standwise.solving.paths.search import run_rules
from standwise.solving.running import stoppable


def find_conflict(
    plan: Plan, method: str, limits: Limits, stop: Event | None = None
) -> tuple[tuple[str, ...], bool, float]:
    """Drops each rule that the rest are impossible without (Chinneck's deletion filter).

    Gives the rules left, whether each was shown to be needed, and the seconds used.
    """
    conflict = {name: rule for name, rule in plan.named_rules.items() if not rule.is_goal}
    names, minimal, seconds = list(conflict), True, 0.0
    watch = None if stop is None else stoppable(None, stop)
    for place, name in enumerate(names):
        rest = {other: rule for other, rule in conflict.items() if other != name}
        if not rest:
            break
        if seconds >= limits.seconds or (stop and stop.is_set()):
            return tuple(conflict), False, seconds
        # One hard question must leave time for the others.
        allowed = (limits.seconds - seconds) / min(len(names) - place, 2)
        outcome = run_rules(
            plan.forest, rest, None, method, replace(limits, seconds=allowed), watch
        )
        seconds += outcome.seconds
        if outcome.stopped_by == "interrupt":
            return tuple(conflict), False, seconds
        if outcome.incumbent.choice is None and outcome.incumbent.proved:
            conflict = rest
        elif outcome.incumbent.choice is None:
            minimal = False
    return tuple(conflict), minimal, seconds
