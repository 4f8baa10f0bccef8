"""How each rule stands, for a page."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from standwise.arrays import NEGLIGIBLE
from standwise.forest.measures import one_unit
from standwise.plan import Plan
from standwise.reports.tables.frames import rule_table
from standwise.reports.terminal.summary import is_tight, objective_amount
from standwise.rules.status import RuleStatus
from standwise.solving import Check

_MOST_ROWS = 200  # of one rule


class Row(NamedTuple):
    status: RuleStatus
    slack: float | None
    cost: float | None


@dataclass(frozen=True)
class RuleCard:
    """`tone` is "good", "warn" or "bad". `hidden` counts the rows that there is no room for."""

    name: str
    sentence: str
    state: str
    tone: str
    slack: float | None
    cost: str | None
    unit: str
    cost_unit: str
    rows: list[Row]
    hidden: int


def rule_cards(checked: Check, prices: pl.DataFrame | None) -> list[RuleCard]:
    table = rule_table(checked, prices)
    costs = [None] * len(table) if prices is None else table["lp_estimate_cost"].to_list()
    by_rule = defaultdict(list)
    for row in map(Row, checked.statuses, table["slack"], costs):
        by_rule[row.status.rule].append(row)
    return [_card(checked.plan, name, by_rule[name]) for name in checked.plan.named_rules]


def _card(plan: Plan, name: str, rows: list[Row]) -> RuleCard:
    forest, unit = plan.forest, rows[0].status.unit if rows else ""
    statuses = [row.status for row in rows]
    if any(status.broken for status in statuses):
        state, tone = "Broken", "bad"
    elif any(status.missed for status in statuses):
        penalty = objective_amount(plan, sum(status.penalty for status in statuses), 6)
        state, tone = f"Missed, at a cost of {penalty}", "warn"
    else:
        state, tone = "Met, with little room" if any(map(is_tight, statuses)) else "Met", "good"
    slack = min((row.slack for row in rows if row.slack is not None), default=None)
    if slack and slack < NEGLIGIBLE * max(abs(status.level) for status in statuses):
        slack = 0.0  # split stands meet a limit to the last digit
    if all(status.detail and not status.max for status in statuses):
        slack = None  # a count of breaches has no room to speak of
    cost = max((row.cost for row in rows if row.cost is not None), default=None)
    if len(rows) > _MOST_ROWS:
        rows = sorted(rows, key=lambda row: (-row.status.missed, row.slack or 0))
    shown = rows[:_MOST_ROWS]
    return RuleCard(
        name=name,
        sentence=plan.named_rules[name].sentence(forest),
        state=state,
        tone=tone,
        slack=slack,
        cost=None if cost is None else objective_amount(plan, cost, 3),
        unit=unit,
        cost_unit=one_unit(unit),
        rows=shown,
        hidden=len(rows) - len(shown),
    )
