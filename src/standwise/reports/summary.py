"""A run or a check in a forester's words. The first line is the verdict."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from standwise.plan import Plan
from standwise.rules import Rule, Standing
from standwise.solving import Check, Result
from standwise.words import count, figure, listing, percent, printable

_STOPS = {
    "time_limit": "the time limit",
    "work_limit": "the work limit",
    "interrupt": "Ctrl-C",
    "error": "a solver's failure",
}
_MOST_OUTPUTS = 5
_MOST_ROWS = 40
_MOST_BREACHES = 10
_TIGHT = 0.002  # a rule with less room than this share of its level is called tight


def result_summary(result: Result) -> str:
    plan = result.plan
    timing = f"{result.method}, {figure(result.solve_seconds, 2)} s"
    parts = [_verdict(result), f"{plan.name or 'The forest'}: {plan.forest.size} ({timing})."]
    if result.check is not None:
        parts += _account(result.check, result.bound)
    elif result.conflict:
        parts += ["", *_conflict(result)]
    elif result.bound is not None:
        parts.append(f"No schedule can do better than {figure(result.bound, 9)}.")
    if result.shares is not None:
        split = result.shares.filter(pl.col("stand").is_duplicated())["stand"].unique(
            maintain_order=True
        )
        named = f": {listing(split.head(8).to_list(), total=len(split))}" if len(split) else ""
        parts.append(f"It splits {count(len(split), 'stand')}{named}.")
    return printable("\n".join(parts))


def check_summary(checked: Check) -> str:
    broken = len({standing.rule for standing in checked.broken})
    verdict = f"breaks {count(broken, 'rule')}" if broken else "meets every hard rule"
    return printable("\n".join([f"The schedule {verdict}.", *_account(checked, None)]))


def _verdict(result: Result) -> str:
    stop = _STOPS.get(result.stopped_by)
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


def _conflict(result: Result) -> list[str]:
    names, rules = result.conflict or (), result.plan.named_rules
    lines = ["These cannot hold together:" if len(names) > 1 else "This cannot hold:"]
    lines += [f"  {name}: {rules[name].sentence()}" for name in names]
    if not result.conflict_is_minimal:
        lines.append("The run ended before each was shown to be part of the trouble.")
    return lines


def _account(checked: Check, bound: float | None) -> list[str]:
    plan = checked.plan
    what = f"Total {plan.objective}" if plan.objective else "Total penalty"
    if plan.objective and checked.penalty:
        what += f", with penalties of {figure(checked.penalty)}"
    lines = [f"{what}: {figure(checked.objective, 9)}"]
    if bound is not None and bound != checked.objective:
        lines[0] += f" (no schedule can do better than {figure(bound, 9)})"
    lines += ["", *_totals(plan, checked.schedule.totals())]
    by_rule = defaultdict(list)
    for standing in checked.standings:
        by_rule[standing.rule].append(standing)
    for name, rule in plan.named_rules.items():
        lines += ["", f"{name}: {rule.sentence()}", *_stands(rule, by_rule[name])]
    return lines


def _totals(plan: Plan, totals: pl.DataFrame) -> list[str]:
    used = [plan.objective, *(getattr(rule, "output", None) for rule in plan.rules)]
    outputs = [name for name in dict.fromkeys([*used, *plan.forest.outputs]) if name]
    # The outputs are the last columns, whatever they had to be called there.
    columns = dict(
        zip(plan.forest.outputs, totals.get_columns()[::-1][: len(outputs)][::-1], strict=True)
    )
    horizon = plan.forest.horizon
    labels = [
        "no period"
        if period is None
        else f"{period} ({year})"
        if (year := horizon.year(period))
        else str(period)
        for period in totals["period"]
    ]
    table = [["Period", *labels[:_MOST_ROWS], "Total"]]
    for name in outputs[:_MOST_OUTPUTS]:
        amounts = [*columns[name].head(_MOST_ROWS), float(columns[name].sum())]
        places = 0 if max(map(abs, amounts)) >= 1000 else 2
        cells = [f"{a:,.{places}f}" if abs(a) >= 10**-places else figure(a, 2) for a in amounts]
        table.append([name, *cells])
    widths = [max(map(len, column)) for column in table]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in zip(*table, strict=True)]
    if len(outputs) > _MOST_OUTPUTS or len(labels) > _MOST_ROWS:
        lines.append("(Not every output and period is shown.)")
    return lines


def _stands(rule: Rule, standings: Sequence[Standing]) -> list[str]:
    """How one rule stands."""
    missed = [standing for standing in standings if standing.missed]
    if not missed:
        tight = [standing.place for standing in standings if _is_tight(standing)]
        where = f" in {listing(tight, 6)}" if all(tight) else ""
        return [f"  Met, with little or no room{where}." if tight else "  Met."]
    cost = figure(sum(standing.penalty for standing in missed))
    lines = [f"  Missed, at a cost of {cost}:" if rule.is_goal else "  BROKEN:"]
    for standing in missed[:_MOST_BREACHES]:
        lines.append(f"    {': '.join(filter(None, [standing.place, standing.verdict]))}")
    if len(missed) > _MOST_BREACHES:
        lines.append(f"    and {len(missed) - _MOST_BREACHES:,} more")
    return lines


def _is_tight(standing: Standing) -> bool:
    ends = [end for end in (standing.min, standing.max) if end is not None]
    close = any(abs(standing.level - end) <= _TIGHT * abs(standing.level) for end in ends)
    return close and standing.detail is None
