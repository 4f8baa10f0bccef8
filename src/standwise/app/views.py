"""What the page shows of a plan and its answer, with the report's own map, charts and rules."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

import standwise as sw
from standwise.app import entries
from standwise.app.difference import Data, Scored, difference
from standwise.app.forms import summary as kind_summary
from standwise.app.gestures import listed_stands
from standwise.app.plan_edits import Entry, rule_entries, stamp, value_text
from standwise.app.screen import panel
from standwise.app.search import on_forest
from standwise.fields import texts
from standwise.inputs.overrides import file_keys
from standwise.inputs.plan_file import readable_rules
from standwise.reports.pages.outputs import output_charts
from standwise.reports.pages.provenance import plan_facts
from standwise.reports.pages.rules import RuleCard, rule_cards
from standwise.reports.pages.stands import MOST_STANDS, stand_data
from standwise.reports.tables.cuts import harvest_outputs, opening_outputs
from standwise.reports.terminal import summary
from standwise.solving.result import relative_gap
from standwise.words import percent, quoted

_TONES = {"infeasible": "bad", "unknown": "warn"}


class Question(NamedTuple):
    """A plan, the schedule that the page showed before it, and words for the changes since."""

    plan: sw.Plan
    text: str
    data: Data
    before: Scored | None = None
    since: tuple[str, ...] = ()

    def scored(self, result: sw.Result) -> Scored | None:
        return None if result.check is None else Scored(result.check, result.bound, self.data)


class Answer(NamedTuple):
    result: sw.Result
    why: sw.Explanation | None
    last: bool


def status(
    plan: sw.Plan, answer: Answer | None, seen: sw.Progress | None, failure: str | None = None
) -> str:
    """The verdict with the value, the bound and the gap. `seen` is newer than the answer."""
    known = [one for one in (answer and answer.result, seen) if one is not None]
    best, least = (max, min) if plan.sign > 0 else (min, max)
    value = best((one.objective for one in known if one.objective is not None), default=None)
    bound = least((one.bound for one in known if one.bound is not None), default=None)
    words, tone = "Solving…" if value is None else "Searching for a better schedule…", "busy"
    if answer and (answer.last or answer.result.status in ("optimal", "infeasible")) and not seen:
        words, tone = (
            summary.verdict(answer.result, "you"),
            _TONES.get(answer.result.status, "good"),
        )
    if failure:
        words, tone = failure, "bad"
    checked, gap = answer and answer.result.check, relative_gap(value, bound)
    amounts = (None if x is None else summary.objective_amount(plan, x, 7) for x in (value, bound))
    title = summary.objective_words(checked) if checked else plan.aim.title(plan.forest)
    labels = title, "No schedule can do better than", "Proven gap"
    figures = *amounts, None if gap is None else percent(gap, 2)
    tiles = [(label, text or "\N{EN DASH}") for label, text in zip(labels, figures, strict=True)]
    return panel("status", (seen and seen.notice) or words, tone, tiles, gap)


def rules(question: Question, cards: dict[str, RuleCard]) -> str:
    """A card from an earlier answer serves until the next, if its rule is the same."""
    plan = question.plan
    rows: list[tuple[Entry, str, str, RuleCard | None]] = []
    for entry, name in entries.entries(plan, question.text):
        if not name:
            rows.append((entry, *_off_words(entry, plan.forest), None))
            continue
        sentence, card = plan.named_rules[name].sentence(plan.forest), cards.get(name)
        rows.append((entry, name, sentence, card if card and card.sentence == sentence else None))
    kinds = [(name, kind.__name__, kind_summary(kind)) for name, kind in readable_rules().items()]
    facts = dict(plan_facts(plan))
    return panel("rules", facts, rows, kinds, plan.warnings)


def schedule(question: Question, answer: Answer) -> tuple[dict[str, Any], dict[str, RuleCard]]:
    """With no schedule, the last one is shown against the new rules, or else a relaxed one."""
    (plan, text, _, before, since), result = question, answer.result
    why, checked, changed, instead = answer.why or sw.Explanation(), result.check, None, None
    if before is not None and (after := question.scored(result)) is not None:
        changed = difference(before, after)
    if checked is None and (
        checked := on_forest(before.checked.schedule if before else None, plan)
    ):
        instead = "The map and the charts show the last schedule against the rules as they are now."
    elif checked is None and (checked := why.relaxed):
        instead = "The map and the charts show a schedule that needs this change."
    stands, cards, left_out, charts = None, {}, list[str](), ""
    if checked is not None:
        stands, left_out = stand_data(checked, why.runners_up, "The page", shapes=False)
        stands |= _stand_marks(checked.plan, text, changed.moved if changed else [])
        stands["gap"] = result.gap
        stands["stamps"] = {name: e.stamp for name, e in entries.by_name(plan, text).items()}
        cards = {card.name: card for card in rule_cards(checked, why.prices)}
        drawn, undrawn = output_charts(checked)
        charts = panel("charts", sorted(drawn, key=lambda chart: not chart.drawing.legend), undrawn)
    conflict = summary.conflict_words(result, why) if result.conflict else None
    notes = [*why.notes, *left_out, *(w for w in result.warnings if w not in plan.warnings)]
    change = panel(
        "change", since, changed, conflict, why.changes, stamp(text), answer.last, instead, notes
    )
    return {"stands": stands, "charts": charts, "change": change}, cards


def outlines(forest: sw.Forest) -> dict[str, Any] | None:
    if forest.polygons is None or len(forest.ids) > MOST_STANDS:
        return None
    from standwise.reports.pages.outlines import outlines

    return outlines(forest)


def _stand_marks(plan: sw.Plan, text: str, moved: list[int]) -> dict[str, Any]:
    """The stands that are outlined, and the outputs that a lock on the chosen ones may name."""
    locks = (e.keys for e in rule_entries(text) if e.on and e.section == sw.Lock.section)
    held = (set(listed_stands(keys)).difference(texts(keys.get("released"))) for keys in locks)
    locked = plan.forest.ids.is_in([stand for stands in held for stand in stands])
    clearing = [name for name in plan.forest.outputs if re.fullmatch("(?i)clear.?(cut|fell)", name)]
    likely = [*opening_outputs(plan), *clearing, *harvest_outputs(plan)]
    return {
        "moved": moved,
        "locked": np.flatnonzero(locked.to_numpy()).tolist(),
        "outputs": list(dict.fromkeys([*likely, *plan.forest.outputs])),
    }


def _off_words(entry: Entry, forest: sw.Forest) -> tuple[str, str]:
    """A name and a sentence for a rule that is off, and so may be faulty. No file is read."""
    name = entry.keys.get("name")
    if entry.section == entries.MODEL:
        return str(name), "This constraint of the model is left out."
    if not any(file_keys(entry.keys)):
        with suppress(Exception):
            rule = readable_rules()[entry.section](**entry.keys)
            return rule.name or rule.default_name(), rule.sentence(forest)
    return str(name or entry.section), quoted(value_text(entry.keys)[2:-2])[1:-1]
