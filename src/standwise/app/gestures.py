"""What a drag on a chart, a choice of stands or an accepted relaxation does to a plan's text."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import polars as pl

import standwise as sw
from standwise.app import entries, plan_edits
from standwise.app.draft import Step
from standwise.app.plan_edits import Entry
from standwise.fields import listed, texts
from standwise.forest import Forest
from standwise.rules.lock import with_allowed
from standwise.rules.periods import when_words
from standwise.rules.rule import Rule
from standwise.words import count, listing

Decision: TypeAlias = Literal["fix", "forbid", "require", "unlock"]


def dragged(
    text: str, checked: sw.Check, entry: Entry, side: str, group: str, period: str, value: float
) -> Step:
    """Moves one end of a rule so that its line, in this group and period, lies at the value.

    A line is linear in the rule's figure, so a second check gives its slope for any kind of rule.
    """
    plan = checked.plan
    rule = plan.named_rules.get(name := entries.name_of(entry, plan, text))
    end = None if rule is None else rule.relaxation(plan.forest).ends.get(side)
    if rule is None or end is None or getattr(rule, end.key) is None:
        raise refusal("this limit cannot be dragged", "Edit the rule.", name)

    def lines(rule: Rule) -> dict[str, float]:
        own = (s for s in rule.check(checked.schedule, name) if (s.group or "") == group)
        return {str(status.period or ""): getattr(status, side) for status in own}

    given = getattr(rule, end.key)
    figures, now = listed(given), lines(rule)
    nudge = max(map(abs, figures)) or 1.0
    nudged = [figure + nudge for figure in figures]
    other = lines(_with(rule, end.key, nudged if isinstance(given, Sequence) else nudged[0]))
    if period not in now or other[period] == now[period]:
        raise refusal("this limit does not move with its figure here", "Edit the rule.", name)
    slope = (other[period] - now[period]) / nudge
    place = list(now).index(period) if figures[1:] else 0
    figure = figures[place] + (value - now[period]) / slope
    figure = min(float(f"{figure:.{12 if abs(slope - 1) < 1e-9 else 3}g}"), end.loosest)
    # A line that is dragged past the axis, or past its base, is meant to stop there.
    signed = figures[place] < 0 or any(
        status.level < 0 for status in rule.check(checked.schedule, name)
    )
    figures[place] = figure if signed else max(figure, 0)
    new = figures if isinstance(given, Sequence) else figures[0]
    words = f"{name}: {_with(rule, end.key, new).sentence(plan.forest)}"
    return Step(words, entries.changed(text, entry, {end.key: new}))


def relaxed(text: str, plan: sw.Plan, why: sw.Explanation) -> Step:
    named = entries.by_name(plan, text)
    for name, new in why.changed_rules.items():
        if new is None:
            text = entries.switched_off(text, named[name])
        else:
            old, keys = plan.named_rules[name], [f.name for f in fields(new)]  # type: ignore[arg-type]
            keys = [key for key in keys if getattr(new, key) != getattr(old, key)]
            text = entries.changed(text, named[name], {key: getattr(new, key) for key in keys})
    words = "; ".join(why.changes).replace("remove this rule", "switch this rule off")
    return Step(words, text)


def decided(
    text: str,
    forest: Forest,
    schedule: sw.Schedule | None,
    decision: Decision,
    stands: list[str],
    output: str,
    period: int | None,
    alternative: str | None,
) -> tuple[Step, str | None]:
    """A lock for the stands, and a notice if some of them had to be left out of it."""
    if decision == "unlock":
        return _unlocked(text, stands), None
    keys: dict[str, Any] = {"stands": stands}
    able, why = stands, ""
    if decision == "fix" and alternative:
        keys["fix"], what = alternative, f"to {alternative}"
    elif decision == "fix" and schedule is not None:
        rows = schedule.table().filter(pl.col("stand").is_in(stands), pl.col("stand").is_unique())
        keys, what = {"fix_each": dict(rows.select("stand", "alternative").rows())}, "as scheduled"
        able, why = list(keys["fix_each"]), "Only a stand that is whole can be fixed"
    elif decision == "fix":
        raise refusal("there is no schedule to fix them to", "Wait for one.")
    else:
        keys["bar" if decision == "forbid" else "require"] = output
        keys |= {} if period is None else {"periods": [period]}
        what = f"{output}{when_words(keys.get('periods'))}"
    if decision == "require" and output in forest.outputs and (period or 0) <= forest.periods:
        lock = sw.Lock(**keys)
        barred = lock.barred(forest := with_allowed(forest, [lock]))
        unable = set(forest.ids.filter(np.logical_and.reduceat(barred, forest.first[:-1])))
        able = keys["stands"] = [stand for stand in stands if stand not in unable]
        why = f"Not every stand has an alternative that yields {what}"
    left_out = sorted(set(stands).difference(able))
    if not able:
        raise refusal(f"{why[0].lower()}{why[1:]}, and none of these", "Choose others.")
    words = f"Fix {_named(able)} {what}"
    if decision != "fix":
        words = f"{decision.capitalize()} {what} for {_named(able)}"
    notice = f"{why}. Left out of the lock: {listing(left_out)}." if left_out else None
    return Step(words, plan_edits.added(text, sw.Lock.section, keys)), notice


def listed_stands(keys: dict[str, Any]) -> list[str]:
    """Those that a lock names one by one."""
    return list(keys.get("fix_each") or texts(keys.get("stands")))


def refusal(problem: str, remedy: str, key: str | None = None) -> sw.InputError:
    return sw.InputError(sw.Fault(problem, remedy, key=key))


def _unlocked(text: str, stands: list[str]) -> Step:
    before, chosen = text, set(stands)
    locks = [e for e in plan_edits.rule_entries(text) if e.on and e.section == sw.Lock.section]
    for section, number, keys, _ in reversed(locks):
        named = listed_stands(keys)
        left: Any = [stand for stand in named if stand not in chosen]
        if named and not left:
            text = plan_edits.removed(text, section, number)
        elif len(left) < len(named):
            key = "fix_each" if "fix_each" in keys else "stands"
            left = {stand: keys[key][stand] for stand in left} if key == "fix_each" else left
            text = plan_edits.changed(text, section, number, {key: left})
    if text == before:
        remedy = "A lock that covers them by a condition or a file is changed among the rules."
        raise refusal("no lock names these stands", remedy)
    return Step(f"Unlock {_named(stands)}", text)


def _named(stands: list[str]) -> str:
    return f"stand {stands[0]}" if len(stands) == 1 else count(len(stands), "stand")


def _with(rule: Rule, key: str, value: Any) -> Rule:
    return replace(rule, **{key: value})  # type: ignore[type-var]
