"""The least change to an impossible plan's rules that gives it a schedule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from standwise.analysis.subsolves import SubSolves
from standwise.fields import listed
from standwise.forest import Schedule
from standwise.plan import Plan
from standwise.rules.rule import Rule

Rules: TypeAlias = dict[str, Rule | None]  # by name; None for one that is removed

_CLOSE = 1e-4  # of a rule's scale: nearer to the least than this is not looked for
_DIGITS = 5


@dataclass(frozen=True)
class RelaxedPlan:
    """Rules, a schedule that meets them, and how far they are from the plan's: 1 is a removal."""

    rules: Rules
    schedule: Schedule
    distance: float = 0.0
    others: tuple[str, ...] = ()  # changes of another kind, each of which would also be enough

    def changes(self, plan: Plan) -> Iterator[str]:
        """A sentence for each rule that differs from the plan's."""
        for name, rule in plan.named_rules.items():
            if (new := self.rules[name]) is None:
                yield f"{name}: remove this rule"
            elif new != rule:
                yield f"{name}: {rule.relaxation(plan.forest).change_words(new)}"


def least_relaxation(subsolves: SubSolves, conflict: Sequence[str]) -> RelaxedPlan | None:
    """Relaxes one rule of the conflict if that can be enough, and otherwise as few as it can."""
    plan = subsolves.plan
    rules: Rules = dict(plan.named_rules)
    found = []
    for name in conflict:
        without = rules | {name: None}
        if (schedule := subsolves.schedule_under(without)) is not None:
            found.append(_restored(subsolves, RelaxedPlan(without, schedule), name))
    if found:
        least = min(found, key=lambda relaxed: relaxed.distance)
        steps = [step for relaxed in found for step in relaxed.others]
        return replace(least, others=tuple(s for s in steps if s not in least.changes(plan)))
    # There are several conflicts. Rules are put back in turn, each as tightly as it will go.
    hard = {name: rule for name, rule in plan.named_rules.items() if not rule.is_goal}
    schedule = subsolves.schedule_under({})
    if schedule is None:
        return None
    relaxed = RelaxedPlan(rules | dict.fromkeys(hard), schedule)
    for name in sorted(hard, key=lambda name: hard[name].relaxation(plan.forest).size > 0):
        whole = relaxed.rules | {name: rules[name]}
        if (schedule := subsolves.schedule_under(whole)) is not None:
            relaxed = replace(relaxed, rules=whole, schedule=schedule)
        else:
            relaxed = _restored(subsolves, relaxed, name)
    return replace(relaxed, others=())


def _restored(subsolves: SubSolves, without: RelaxedPlan, name: str) -> RelaxedPlan:
    """Puts a removed rule back, relaxed as little as can be found."""
    forest, rule = subsolves.plan.forest, subsolves.plan.named_rules[name]
    relaxation, best = rule.relaxation(forest), replace(without, distance=1.0)
    for step in relaxation.steps:
        rules = without.rules | {name: step.rule}
        if (found := subsolves.schedule_under(rules)) is not None:
            best = RelaxedPlan(rules, found, step.distance, (f"{name}: {step.words}",))
            break
    if relaxation.size:
        schedule = _bisected(subsolves, without, name)
        amounts = relaxation.needed(rule.check(schedule, name))
        new = relaxation.moved(amounts, _DIGITS)
        distance = min(max(amounts.values(), default=0) / relaxation.size, 0.99)
        holds = new.relaxation(forest).size and not any(s.broken for s in new.check(schedule, name))
        if holds and distance < best.distance:
            best = RelaxedPlan(without.rules | {name: new}, schedule, distance, best.others)
            best = _fewest_figures(subsolves, best, name)
    return best


def _fewest_figures(subsolves: SubSolves, relaxed: RelaxedPlan, name: str) -> RelaxedPlan:
    """A figure for each period is moved as a whole. Those that need not have moved are put back."""
    rule = subsolves.plan.named_rules[name]
    for key in (end.key for end in rule.relaxation(subsolves.plan.forest).ends.values()):
        for place, figure in enumerate(listed(getattr(rule, key))):
            moved = getattr(new := relaxed.rules[name] or rule, key)
            if isinstance(moved, list) and moved[1:] and moved[place] != figure:
                new = replace(new, **{key: [*moved[:place], figure, *moved[place + 1 :]]})  # type: ignore[type-var]
                rules, schedule = relaxed.rules | {name: new}, relaxed.schedule
                holds = not any(status.broken for status in new.check(schedule, name))
                if found := schedule if holds else subsolves.schedule_under(rules):
                    relaxed = replace(relaxed, rules=rules, schedule=found)
    return relaxed


def _bisected(subsolves: SubSolves, without: RelaxedPlan, name: str) -> Schedule:
    """The schedule that misses the rule by least, of those that meet the other rules."""
    rule, schedule = subsolves.plan.named_rules[name], without.schedule
    relaxation = rule.relaxation(subsolves.plan.forest)

    def miss(schedule: Schedule) -> float:
        whole = rule.kept_whole(schedule.forest)
        if whole is not None and (schedule.split & whole).any():
            return math.inf  # no figure of the rule would let a stand be split
        return max(relaxation.needed(rule.check(schedule, name)).values(), default=0)

    low, high, size = 0.0, miss(schedule), relaxation.size
    for attempt in range(60):
        # A floor that was far too high is sought as closely as what is left of it calls for.
        step = _CLOSE * (
            size if low < 0.9 * size else min(max(abs(size - low), _CLOSE * size), size)
        )
        if high - low <= 1.001 * step or low > 100 * size:
            break
        # With whole stands the least is often hit exactly, and one try just below it shows that.
        amount = high - step if attempt % 3 == 2 else (low + high) / 2
        amount = amount if math.isfinite(amount) else max(4 * low, 0.25 * relaxation.size)
        moved = relaxation.moved({"min": amount, "max": amount})
        found = subsolves.schedule_under(without.rules | {name: moved})
        if found is None:
            low = amount
        else:
            high = min(miss(found), amount)
            schedule = found if miss(found) <= miss(schedule) else schedule
    return schedule
