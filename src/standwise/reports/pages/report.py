"""`report.html`, for a run or for a check."""

from collections.abc import Iterable
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from standwise.analysis.explanation import Explanation
from standwise.errors import warn_on_failure
from standwise.forest.measures import with_unit
from standwise.plan import Plan
from standwise.reports.pages.charts import Chart, Line, line_chart
from standwise.reports.pages.outputs import output_charts
from standwise.reports.pages.provenance import input_files, plan_facts, run_facts
from standwise.reports.pages.rules import rule_cards
from standwise.reports.pages.shell import render
from standwise.reports.pages.stands import stand_data
from standwise.reports.tables import frames
from standwise.reports.terminal import summary
from standwise.solving import Check, Progress, Result
from standwise.solving.result import relative_gap
from standwise.words import amounts, count, figure, percent

_TONES = {"optimal": "good", "feasible": "good", "infeasible": "bad"}
_MOST_PRICES = 10
_MOST_BREACHES = 3  # of each rule, beside the verdict
_MOST_SHARES = 200
_MOST_GLANCES = 400


def result_page(
    result: Result, explanation: Explanation, failed: list[str] | None = None
) -> tuple[str, list[str]]:
    """The page, and a sentence for each thing that it leaves out. `failed` gathers failures."""
    relaxed = explanation.relaxed if result.check is None else None
    context: dict[str, Any] = {
        "kind": "Harvest schedule",
        "verdict": summary.verdict(result),
        "tone": _TONES.get(result.status, "warn"),
        "relaxed": relaxed is not None,
        "warnings": result.warnings,
        "facts": [*plan_facts(result.plan), *run_facts(result)],
    }
    with warn_on_failure("The chart of progress", failed):
        context["progress"] = _progress(result)
    if result.conflict or explanation.conflict:
        context["conflict"] = summary.conflict_words(result, explanation)
    if result.shares is not None:
        split = result.shares.filter(result.shares["stand"].is_duplicated())
        context |= {"shares": split.head(_MOST_SHARES).rows(), "share_count": len(split)}
    bound = None if relaxed else result.bound
    checked = result.check or relaxed
    return _page(result.plan, checked, bound, explanation, result.plan.files, context, failed)


def check_page(
    checked: Check, explanation: Explanation, files: Iterable[Path]
) -> tuple[str, list[str]]:
    """The page, and a sentence for each thing that it leaves out."""
    context: dict[str, Any] = {
        "kind": "Check of a schedule",
        "verdict": summary.check_verdict(checked),
        "tone": "good" if checked.valid else "bad",
        "warnings": checked.plan.warnings,
        "facts": plan_facts(checked.plan),
    }
    if explanation.conflict:
        context["conflict"] = ("No schedule can meet these:", explanation.conflict, None)
    return _page(checked.plan, checked, explanation.bound, explanation, files, context)


def _page(
    plan: Plan,
    checked: Check | None,
    bound: float | None,
    explanation: Explanation,
    files: Iterable[Path],
    particular: dict[str, Any],
    failed: list[str] | None = None,
) -> tuple[str, list[str]]:
    prices = explanation.prices
    context: dict[str, Any] = {
        "title": plan.name or "The forest",
        "explanation": explanation,
        "tiles": _tiles(plan, checked, bound),
        "asked": [(name, rule.sentence(plan.forest)) for name, rule in plan.named_rules.items()],
        "prices": [] if prices is None else summary.dearest(plan, prices, _MOST_PRICES),
        "price_meaning": summary.PRICE_MEANING,
        "loss_meaning": summary.LOSS_MEANING,
        "files": input_files(files),
        "left_out": [],
        **dict.fromkeys(["stands", "conflict", "shares", "progress", "relaxed"]),
    }
    if checked is not None:
        context |= _schedule_parts(checked, explanation) | {"charts": [], "undrawn": 0}
        with warn_on_failure("The section of charts", failed):
            context["charts"], context["undrawn"] = output_charts(checked)
    return render("report.html", context | particular), context["left_out"]


def _schedule_parts(checked: Check, explanation: Explanation) -> dict[str, Any]:
    stands, left_out = stand_data(checked, explanation.runners_up)
    outputs = frames.outputs_by_use(checked.plan)
    labels, rows = zip(*frames.totals_rows(checked.schedule, outputs), strict=True)
    columns = [amounts(column) for column in zip(*rows, strict=True)]
    by_rule = groupby(checked.broken, lambda status: status.rule)
    breaches = [str(row) for _, broken in by_rule for row in islice(broken, _MOST_BREACHES)]
    schedule = checked.schedule
    split = schedule.table()[:, :3].filter(schedule.split[schedule.part_stands])
    return {
        "shares": [(*names, percent(share, 4)) for *names, share in split[:_MOST_SHARES].rows()],
        "share_count": len(split),
        "stands": stands,
        "left_out": left_out,
        "outputs": [checked.plan.forest.heading(name) for name in outputs],
        "totals": list(zip(labels, *columns, strict=True)),
        "cards": rule_cards(checked, explanation.prices),
        "breaches": breaches,
        "more_breaches": len(checked.broken) - len(breaches),
    }


def _tiles(plan: Plan, checked: Check | None, bound: float | None) -> list[tuple[str, str]]:
    """The few numbers that go with the verdict."""
    tiles = []
    if checked is not None:
        value = summary.objective_amount(plan, checked.objective, 7)
        tiles.append((summary.objective_words(checked), value))
    if bound is not None:
        within = "" if checked is None or checked.valid else " within the rules"
        value = summary.objective_amount(plan, bound, 7)
        tiles.append((f"No schedule{within} can do better than", value))
    # A schedule that breaks rules may beat the bound, and its distance from it means nothing.
    gap = relative_gap(checked.objective, bound) if checked and checked.valid else None
    if gap is not None:
        tiles.append(("From the best possible, at most", percent(gap, 2)))
    area, size = plan.forest.area, "Forest"
    if area is not None:
        size += f", with an area of {figure(float(area.sum()), 4)} {plan.forest.area_unit}"
    return [*tiles, (size, count(len(plan.forest.ids), "stand"))]


def _progress(result: Result) -> Chart | None:
    history = result.history
    if not history or (result.objective is None and result.bound is None):
        return None
    every = -(-len(history) // _MOST_GLANCES)
    ended = max(result.solve_seconds, history[-1].seconds)
    glances = [*history[::every], Progress(result.objective, result.bound, ended)]
    values = [(seen.seconds, seen.objective) for seen in glances if seen.objective is not None]
    bounds = [(seen.seconds, seen.bound) for seen in glances if seen.bound is not None]
    caption = "The best possible schedule lies between the two lines."
    if result.objective is not None and result.bound is not None:
        # A wild first guess would flatten all that follows.
        reach = max(10 * abs(result.bound - result.objective), 0.05 * abs(result.bound))
        before = len(values) + len(bounds)
        values = [point for point in values if abs(point[1] - result.objective) <= reach]
        bounds = [point for point in bounds if abs(point[1] - result.bound) <= reach]
        caption += " Far-off early values are left out." * (len(values) + len(bounds) < before)
    lines = [Line("Best schedule", _turns(values)), Line("Bound", _turns(bounds), "second")]
    title = with_unit("Value and bound", result.plan.forest.unit(result.plan.objective))
    return Chart(title, caption, line_chart(lines, "Seconds", steps=True))


def _turns(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The points at which the value changes, and the last."""
    changes = [next(same) for _, same in groupby(points, lambda point: point[1])]
    return list(dict.fromkeys([*changes, *points[-1:]]))
