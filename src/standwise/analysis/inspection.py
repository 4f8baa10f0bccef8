"""What a plan's data allow, and what looks wrong in them, without solving."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from standwise.arrays import TOLERANCE, Bools, Floats, run_max
from standwise.forest import Forest
from standwise.forest.selection import grouped
from standwise.plan import Plan
from standwise.plan.compiler import allowed_alternatives, horizon_totals
from standwise.rules import Flow, Limit
from standwise.rules.scope import group_label, group_sums
from standwise.words import count, figure, listing, quoted

_SURE = 3  # standard errors, before the way that values grow with area is called odd


@dataclass(frozen=True, eq=False)
class Inspection:
    """`ranges` has each output's `least` and `greatest` possible total in each `period`, and over
    the horizon where the period is null. Each is taken on its own, under no rule but locks.
    """

    plan: Plan
    ranges: pl.DataFrame
    suspicions: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        forest = self.plan.forest
        return {
            "format": 1,
            "stands": len(forest.ids),
            "area": None if forest.area is None else float(forest.area.sum()),
            "alternatives": len(forest.names),
            "periods": forest.periods,
            "neighbour_pairs": None if forest.neighbours is None else len(forest.neighbours),
            "labels": forest.labels.columns,
            "ranges": self.ranges.to_dicts(),
            "warnings": [*self.plan.warnings, *self.suspicions],
        }


def inspect(plan: Plan) -> Inspection:
    """Each output's possible totals, and warnings on what is valid but suspicious."""
    forest = plan.forest
    barred = ~allowed_alternatives(forest, plan.rules)
    rows = [row for name in forest.outputs for row in _ranges(forest, name, barred)]
    schema = {"output": pl.String, "period": pl.Int64, "least": pl.Float64, "greatest": pl.Float64}
    suspicions = [*_empty_outputs(forest), *_odd_scales(plan)]
    if len(forest.names) == len(forest.ids):
        suspicions.append("Every stand has only one alternative, so there is nothing to choose.")
    for name, rule in plan.named_rules.items():
        if isinstance(rule, Limit):
            suspicions += _idle_or_impossible(forest, name, rule, barred)
    return Inspection(plan, pl.DataFrame(rows, schema, orient="row"), tuple(suspicions))


def _extremes(forest: Forest, values: Floats, barred: Bools) -> tuple[Floats, Floats]:
    """Each stand's least and greatest value."""
    least, greatest = (
        run_max(np.where(barred, -np.inf, v), forest.first) for v in (-values, values)
    )
    return -least, greatest


def _ranges(
    forest: Forest, name: str, barred: Bools
) -> Iterator[tuple[str, int | None, float, float]]:
    periods = range(1, forest.periods + 1) if forest.has_periods(name) else ()
    by_period = forest.outputs[name].tocsc()
    for period in (*periods, None):
        values = (
            horizon_totals(by_period)
            if period is None
            else by_period[:, [period]].toarray().ravel()
        )
        least, greatest = _extremes(forest, values, barred)
        yield name, period, float(least.sum()) + 0.0, float(greatest.sum())


def _empty_outputs(forest: Forest) -> Iterator[str]:
    if empty := [quoted(name) for name, output in forest.outputs.items() if not output.data.any()]:
        yield f"Zero in every alternative: {listing(empty, 20)}."


def _idle_or_impossible(forest: Forest, name: str, limit: Limit, barred: Bools) -> Iterator[str]:
    groups, output = grouped(forest, limit.where, limit.by), forest.outputs[limit.output]
    idle = {"min": limit.min is not None, "max": limit.max is not None}
    impossible = []
    for row in limit.rows(forest).rows:
        (span,) = row.terms
        ends = _extremes(forest, output @ np.isin(np.arange(output.shape[1]), span), barred)
        least, greatest = (group_sums(end, groups) for end in ends)
        slack = TOLERANCE * group_sums(np.abs(ends).max(axis=0), groups)
        idle["min"] &= bool((least >= row.low).all())
        idle["max"] &= bool((greatest <= row.high).all())
        for k in np.flatnonzero((greatest + slack < row.low) | (least - slack > row.high)):
            when = f"in period {span[0]}" if len(span) == 1 and span[0] else "in total"
            where = f" for {label}" if (label := group_label(limit.by, groups.names[k])) else ""
            reach = f"between {figure(least[k], 9)} and {figure(greatest[k], 9)}"
            impossible.append(f"{when}{where}, {limit.output} lies {reach}")
    if impossible:
        more = f" (and {count(len(impossible) - 1, 'more such case')})" if impossible[1:] else ""
        yield f"{quoted(name)} can never be met: {impossible[0]}{more}."
    for side in (side for side, is_idle in idle.items() if is_idle):
        yield f"The {side} of {quoted(name)} can never bind: every schedule meets it."


def _odd_scales(plan: Plan) -> Iterator[str]:
    """A whole stand's values grow in step with its area: their logarithms have a slope of 1."""
    forest = plan.forest
    summed = [plan.objective, *(r.output for r in plan.rules if isinstance(r, Limit | Flow))]
    if forest.area is None:
        return
    for name in dict.fromkeys(filter(None, summed)):
        size = run_max(horizon_totals(abs(forest.outputs[name])), forest.first)
        usable = (size > 0) & (forest.area > 0)
        x, y = np.log(forest.area[usable]), np.log(size[usable])
        if len(x) < 5 or x.std() < 0.1:
            continue
        x, y = x - x.mean(), y - y.mean()
        slope = x @ y / (x @ x)
        doubt = _SURE * np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))
        if slope < 0.4 and slope + doubt < 1:
            yield (
                f"{quoted(name)} is hardly larger in large stands, so it may be per hectare or "
                "acre. If so, set per_area under [alternatives]."
            )
        elif slope > 1.6 and slope - doubt > 1:
            yield (
                f"{quoted(name)} grows about as the square of the stands' areas, so it may have "
                "been multiplied by them twice. Check per_area under [alternatives]."
            )
