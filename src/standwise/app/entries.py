"""The plan's rules as entries to edit, whether they are in its text or in its Woodstock model.

The model's files are never written. Its constraint is switched off by `without`, and is changed by
a rule of the plan that takes its name.
"""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import standwise as sw
from standwise.app import plan_edits
from standwise.app.plan_edits import Entry
from standwise.inputs.plan_file import readable_rules
from standwise.inputs.plan_text import parse_document
from standwise.rules.rule import Rule

MODEL = "woodstock"


def entries(plan: sw.Plan, text: str) -> list[tuple[Entry, str]]:
    """Each with its rule's name, which is empty if it is off. The model's have numbers below 0."""
    own, names = plan_edits.rule_entries(text), list(plan.named_rules)
    given = len(names) - sum(entry.on for entry in own)
    found = [
        (Entry(rule.section, -1 - place, _keys(rule), True), name)
        for place, (name, rule) in enumerate(zip(names[:given], plan.rules, strict=False))
    ]
    found += [
        (Entry(MODEL, -1, {"name": name}, False), "")
        for name in _without(text)
        if plan.forest.model
    ]
    rest = iter(names[given:])
    return [*found, *((entry, next(rest) if entry.on else "") for entry in own)]


def by_name(plan: sw.Plan, text: str) -> dict[str, Entry]:
    return {name: entry for entry, name in entries(plan, text) if name}


def name_of(entry: Entry, plan: sw.Plan, text: str) -> str:
    return next((name for other, name in entries(plan, text) if other == entry), "")


def changed(text: str, entry: Entry, keys: Mapping[str, Any]) -> str:
    """With these keys set, or left out if they are None, and the rule switched on."""
    if entry.number >= 0:
        return plan_edits.changed(text, entry.section, entry.number, keys)
    name = entry.keys["name"]
    if not entry.on:
        left = [other for other in _without(text) if other != name]
        return plan_edits.changed(text, MODEL, 0, {"without": left or None})
    if entry.section == MODEL:
        problem = "this constraint is more than a limit or a flow, so the page cannot change it"
        raise sw.InputError(sw.Fault(problem, "Switch it off, or edit the model.", key=name))
    kept = {key: value for key, value in (entry.keys | dict(keys)).items() if value is not None}
    if kept.get("name") != name:
        text = switched_off(text, entry)
    return plan_edits.added(text, entry.section, kept) if keys else text


def switched_off(text: str, entry: Entry) -> str:
    if entry.number >= 0:
        return plan_edits.switched_off(text, entry.section, entry.number)
    return plan_edits.changed(text, MODEL, 0, {"without": [*_without(text), entry.keys["name"]]})


def removed(text: str, entry: Entry) -> str:
    if entry.number < 0:
        raise sw.InputError(sw.Fault("this rule is the model's", "Switch it off."))
    return plan_edits.removed(text, entry.section, entry.number)


def _without(text: str) -> list[str]:
    return list(parse_document(text, Path()).get(MODEL, {}).get("without", ()))


def _keys(rule: Rule) -> dict[str, Any]:
    if rule.section not in readable_rules():
        return {"name": rule.name}
    values = ((f.name, getattr(rule, f.name), f.default) for f in fields(rule))  # type: ignore[arg-type]
    given = {key: value for key, value, default in values if value != default}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}
