"""What a plan's data allow, and what looks wrong in them, without solving."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from standwise.arrays import Bools
from standwise.forest import Forest
from standwise.forest.network_labels import Product
from standwise.forest.selection import grouped
from standwise.plan import Plan
from standwise.plan.compiler import allowed_alternatives
from standwise.plan.reach import reach
from standwise.rules.lock import allowed_paths


@dataclass(frozen=True, eq=False)
class Inspection:
    """`ranges` has each output's `least` and `greatest` possible total in each `period`, and over
    the horizon where the period is null. Each is taken on its own, under no rule but locks.
    `suspicions` are those of the plan's warnings that are on what it asks, and not on its files.
    """

    plan: Plan
    ranges: pl.DataFrame
    suspicions: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        forest = self.plan.forest
        return {
            "format": 1,
            "stands": len(forest.ids),
            "divisible_stands": int(self.plan.divisible.sum()),
            "area": None if forest.area is None else float(forest.area.sum()),
            "area_unit": forest.area_unit,
            "alternatives": forest.alternatives,
            "periods": forest.periods,
            "neighbour_pairs": None if forest.neighbours is None else len(forest.neighbours),
            "labels": forest.labels.columns,
            "means": [name for name in forest.outputs if name in forest.means],
            "units": dict(forest.units),
            "ranges": self.ranges.to_dicts(),
            "warnings": list(self.plan.warnings),
        }


def inspect(plan: Plan) -> Inspection:
    """Each output's possible totals, and warnings on what is valid but suspicious."""
    forest = plan.forest
    allowed = allowed_alternatives(forest, plan.rules)
    within = allowed_paths(forest, plan.rules) if forest.partial else None
    rows = [row for name in forest.outputs for row in _ranges(forest, name, allowed, within)]
    schema = {"output": pl.String, "period": pl.Int64, "least": pl.Float64, "greatest": pl.Float64}
    return Inspection(plan, pl.DataFrame(rows, schema, orient="row"), plan._suspicions)


def _ranges(
    forest: Forest, name: str, allowed: Bools, within: Product | None
) -> Iterator[tuple[str, int | None, float, float]]:
    groups = grouped(forest, None, None)
    if forest.has_periods(name):
        least, greatest, _ = reach(forest, name, allowed, groups, None, within)
        for period in range(1, forest.periods + 1):
            yield name, period, least[period].item(), greatest[period].item()
    least, greatest, _ = reach(forest, name, allowed, groups, range(forest.periods + 1), within)
    yield name, None, least.item(), greatest.item()
