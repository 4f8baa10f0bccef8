"""A run or a check in a forester's words. The first line is the verdict."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from standwise.analysis.explanation import Explanation
from standwise.forest.measures import one_unit
from standwise.plan import Plan
from standwise.reports.tables.frames import outputs_by_use, totals_rows
from standwise.reports.tables.text import TextTable
from standwise.rules.rule import Rule
from standwise.rules.status import RuleStatus
from standwise.solving import Check, Result
from standwise.words import amounts, count, figure, listing, percent

PRICE_MEANING = (
    "A cost is the objective lost for each unit by which a limit is tightened. It is an LP "
    "estimate: it holds for small changes, as if stands could be split."
)
LOSS_MEANING = (
    "The loss is what switching a stand to its next-best alternative would cost. It is an LP "
    "estimate, and the switch alone may break a rule. Below zero, the LP prefers the other."
)

_STOPS = {
    "time_limit": "the time limit",
    "work_limit": "the work limit",
    "error": "a solver's failure",
}
_MOST_OUTPUTS = 5
_MOST_ROWS = 40
_MOST_BREACHES = 10
_MOST_PRICES = 5
_TIGHT = 0.002  # a rule with less room than this share of its level is called tight


def result_summary(result: Result, explanation: Explanation | None = None) -> str:
    plan, why = result.plan, explanation or Explanation()
    timing = f"{result.method}, {figure(result.solve_seconds, 2)} s"
    parts = [verdict(result), f"{plan.name or 'The forest'}: {plan.forest.size} ({timing})."]
    parts += why.notes
    if result.check is not None:
        parts += _account(result.check, result.bound)
    elif result.conflict or why.conflict:
        parts += ["", *conflict_lines(result, why)]
    elif result.bound is not None:
        parts.append(f"No schedule can do better than {objective_amount(plan, result.bound)}.")
    if result.shares is not None:
        split = result.shares.filter(pl.col("stand").is_duplicated())["stand"].unique(
            maintain_order=True
        )
        named = f": {listing(split.head(8).to_list(), total=len(split))}" if len(split) else ""
        parts.append(f"It splits {count(len(split), 'stand')}{named}.")
    return "\n".join([*parts, *_changes(why), *_prices(plan, why)])


def check_summary(checked: Check, explanation: Explanation | None = None) -> str:
    why = explanation or Explanation()
    parts = [check_verdict(checked), *why.notes, *_account(checked, why.bound)]
    return "\n".join([*parts, *_changes(why), *_prices(checked.plan, why)])


def check_verdict(checked: Check) -> str:
    broken = len({status.rule for status in checked.broken})
    finding = f"breaks {count(broken, 'rule')}" if broken else "meets every hard rule"
    return f"The schedule {finding}."


def verdict(result: Result, interrupt: str = "Ctrl-C") -> str:
    stop = (_STOPS | {"interrupt": interrupt}).get(result.stopped_by)
    if result.status == "infeasible":
        return "No schedule can meet these rules."
    if result.status == "relaxation":
        return "This is the LP relaxation, which may split stands: a bound, and not a schedule."
    if result.status == "unknown":
        return f"Stopped by {stop} with no schedule yet. One may still exist: allow more time."
    if result.gap == 0:
        return "Found the best possible schedule."
    if result.gap is None:
        return f"Found a schedule that meets every hard rule, and was stopped by {stop}."
    found = f"Found a schedule within {percent(result.gap, 2)} of the best possible"
    return f"{found}, and was stopped by {stop}." if result.status == "feasible" else f"{found}."


def conflict_words(result: Result, explanation: Explanation) -> tuple[str, list[str], str | None]:
    """A lead-in, a sentence for each rule in the conflict, and a caveat if there is one."""
    rules = result.plan.named_rules
    plain = [
        f"{name}: {rules[name].sentence(result.plan.forest)}" for name in result.conflict or ()
    ]
    sentences = list(explanation.conflict) or plain
    lead = "These cannot hold together:" if len(sentences) > 1 else "This cannot hold:"
    caveat = "The run ended before each was shown to be needed, so the set may not be minimal."
    return lead, sentences, caveat if result.conflict_is_minimal is False else None


def objective_words(checked: Check) -> str:
    plan = checked.plan
    penalties = f", with penalties of {objective_amount(plan, checked.penalty, 6)}"
    if any(rule.adds_value for rule in plan.rules):
        penalties = ", with the model's levels and any penalties"
    return plan.aim.title(plan.forest) + penalties * bool(plan.objective and checked.penalty)


def objective_amount(plan: Plan, value: float, digits: int = 9) -> str:
    """A value, a bound or a penalty, in the objective's unit."""
    return plan.forest.quantity(value, plan.objective, digits)


def cost_per(plan: Plan, cost: float, output: str | None) -> str:
    """What one unit of an output costs in the objective's, with both units if either is known."""
    unit = plan.forest.unit(output)
    known = unit or plan.forest.unit(plan.objective)
    return objective_amount(plan, cost, 3) + f" per {one_unit(unit)}" * bool(known)


def dearest(plan: Plan, prices: pl.DataFrame, most: int) -> list[tuple[str, str, str]]:
    """The rule with its place, the side that binds, and the cost, the dearest first."""
    rows = prices.sort("cost", descending=True, maintain_order=True).head(most).to_dicts()
    return [
        (
            ", ".join(filter(None, [row["rule"], row["group"], _period_words(row["period"])])),
            "minimum" if row["side"] == "min" else "maximum",
            cost_per(plan, row["cost"], getattr(plan.named_rules[row["rule"]], "output", None)),
        )
        for row in rows
    ]


def _period_words(period: int | None) -> str | None:
    return None if period is None else f"period {period}"


def conflict_lines(result: Result, explanation: Explanation) -> list[str]:
    lead, sentences, caveat = conflict_words(result, explanation)
    return [lead, *(f"  {sentence}" for sentence in sentences), *filter(None, [caveat])]


def _changes(explanation: Explanation) -> list[str]:
    lines = [f"  {change}" for change in explanation.changes]
    if lines:
        lines = ["", "What would mend it:", *lines]
    if (relaxed := explanation.relaxed) is not None:
        value = f"{objective_words(relaxed)}: {objective_amount(relaxed.plan, relaxed.objective)}"
        lines.append(f"The relaxed schedule breaks the plan as it stands. {value}")
    return lines


def _prices(plan: Plan, explanation: Explanation) -> list[str]:
    prices = explanation.prices
    if prices is None or prices.is_empty():
        return []
    lines = ["", "Objective lost per unit by which a limit is tightened (LP estimate):"]
    for place, side, cost in dearest(plan, prices, _MOST_PRICES):
        lines.append(f"  {place}, {side}: {cost}")
    if len(prices) > _MOST_PRICES:
        lines.append(f"  and {len(prices) - _MOST_PRICES:,} more")
    return lines


def _account(checked: Check, bound: float | None) -> list[str]:
    plan, what = checked.plan, objective_words(checked)
    lines = [f"{what}: {objective_amount(plan, checked.objective)}"]
    if bound is not None and bound != checked.objective:
        lines[0] += f" (no schedule can do better than {objective_amount(plan, bound)})"
    lines += ["", *_totals(checked)]
    by_rule = defaultdict(list)
    for status in checked.statuses:
        by_rule[status.rule].append(status)
    for name, rule in plan.named_rules.items():
        lines += ["", f"{name}: {rule.sentence(plan.forest)}", *_stands(plan, rule, by_rule[name])]
    return lines


def _totals(checked: Check) -> list[str]:
    outputs = outputs_by_use(checked.plan)
    *rows, total = totals_rows(checked.schedule, outputs[:_MOST_OUTPUTS])
    shown = [*rows[:_MOST_ROWS], total]
    columns = [amounts(column) for column in zip(*(row for _, row in shown), strict=True)]
    cells = list(zip([label for label, _ in shown], *columns, strict=True))
    headings = ["Period", *map(checked.plan.forest.heading, outputs[:_MOST_OUTPUTS])]
    lines = TextTable(headings, cells, range(len(headings))).lines()
    if len(outputs) > _MOST_OUTPUTS or len(rows) > _MOST_ROWS:
        lines.append("(Not every output and period is shown.)")
    return lines


def _stands(plan: Plan, rule: Rule, statuses: Sequence[RuleStatus]) -> list[str]:
    """How one rule stands."""
    missed = [status for status in statuses if status.missed]
    if not missed:
        tight = [status.place for status in statuses if is_tight(status)]
        where = f" in {listing(tight, 6)}" if all(tight) else ""
        return [f"  Met, with little or no room{where}." if tight else "  Met."]
    cost = objective_amount(plan, sum(status.penalty for status in missed), 6)
    lines = [f"  Missed, at a cost of {cost}:" if rule.is_goal else "  BROKEN:"]
    for status in missed[:_MOST_BREACHES]:
        lines.append(f"    {': '.join(filter(None, [status.place, status.verdict]))}")
    if len(missed) > _MOST_BREACHES:
        lines.append(f"    and {len(missed) - _MOST_BREACHES:,} more")
    return lines


def is_tight(status: RuleStatus) -> bool:
    ends = [end for end in (status.min, status.max) if end is not None]
    close = any(abs(status.level - end) <= _TIGHT * abs(status.level) for end in ends)
    return close and status.detail is None
