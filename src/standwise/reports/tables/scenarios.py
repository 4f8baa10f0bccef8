"""Scenarios side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from standwise.analysis.scenarios.record import Record
from standwise.inputs.scenarios import BASE, Scenario
from standwise.inputs.validation import shown
from standwise.reports.tables.frames import schedule_name, side_by_side
from standwise.words import count, listing

_ENDINGS = {
    "infeasible": "infeasible",
    "unknown": "stopped with no schedule",
    "relaxation": "with a bound only",
    "failed": "failed",
    "not run": "not run",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenarios:
    """A plan and its scenarios side by side, as `solve_scenarios` returns them.

    Attributes:
        table: The content of `scenarios.csv`. It has a row for each scenario, with its status,
            objective, bound and gap, what it changes, and the total of each output.
        totals: The content of `scenario-totals.csv`: each output's amount by scenario and period.
        schedules: Each scenario's schedule as a table, by the scenario's name, if it has one.
        reused: The names of the scenarios that an earlier run had already finished.

    Example:
        >>> import standwise
        >>> from pathlib import Path
        >>> _ = Path("cuts.csv").write_text("stand,alternative,npv\\nA,cut,90\\nA,keep,20", "utf-8")
        >>> _ = Path("plan.toml").write_text('''
        ... alternatives.file = "cuts.csv"
        ... objective.maximize = "npv"
        ... scenarios.least.objective.minimize = "npv"
        ... ''', "utf-8")
        >>> found = standwise.solve_scenarios("plan.toml", "scenarios", report=False)
        >>> found
        <Scenarios: 2 scenarios: 2 with a schedule.>
        >>> found.schedules["least"].select("stand", "alternative").rows()
        [('A', 'keep')]
    """

    table: pl.DataFrame
    totals: pl.DataFrame
    schedules: Mapping[str, pl.DataFrame]
    reused: tuple[str, ...]
    _objective_units: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Scenarios: {verdict(self)}>"


def compared(
    scenarios: Sequence[Scenario],
    records: Sequence[Record],
    schedules: Mapping[str, pl.DataFrame],
    reused: Sequence[str],
) -> Scenarios:
    names = [scenario.name for scenario in scenarios]

    def column(name: str, kind: Any) -> pl.Series:
        return pl.Series(name, [getattr(record, name) for record in records], kind)

    files = [schedule_name(k) if name in schedules else None for k, name in enumerate(names, 1)]
    moved = [_changed_share(schedules.get(BASE), schedules.get(name)) for name in names]
    columns = [
        pl.Series("scenario", names),
        column("status", pl.String),
        *(column(name, pl.Float64) for name in ("objective", "bound", "gap", "solve_seconds")),
        *(column(name, pl.String) for name in ("stopped_by", "aim", "detail")),
        pl.Series("schedule", files, pl.String),
        pl.Series("difference_from_base", moved, pl.Float64),
        pl.Series("changes", ["; ".join(scenario.changes) or None for scenario in scenarios]),
    ]
    for axis in axes_of(scenarios):
        columns.append(_axis_column(axis, [scenario.axes.get(axis) for scenario in scenarios]))
    for output in dict.fromkeys(name for record in records for name in record.amounts):
        columns.append(pl.Series(output, [record.total(output) for record in records], pl.Float64))
    rows = [
        (name, output, period or None, amount)
        for name, record in zip(names, records, strict=True)
        for output, by_period in record.amounts.items()
        for period, amount in enumerate(by_period)
        if period or amount or len(by_period) == 1
    ]
    schema = {"scenario": pl.String, "output": pl.String, "period": pl.Int64, "amount": pl.Float64}
    totals = pl.DataFrame(rows, schema, orient="row")
    return Scenarios(
        table=side_by_side(columns),
        totals=totals,
        schedules=schedules,
        reused=tuple(reused),
        _objective_units=tuple(record.objective_unit for record in records),
    )


def axes_of(scenarios: Sequence[Scenario]) -> list[str]:
    return list(dict.fromkeys(axis for scenario in scenarios for axis in scenario.axes))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def verdict(found: Scenarios) -> str:
    statuses = found.table["status"].to_list()
    parts = [f"{len(found.schedules)} with a schedule"]
    parts += [f"{statuses.count(s)} {words}" for s, words in _ENDINGS.items() if s in statuses]
    return f"{count(len(statuses), 'scenario')}: {listing(parts)}."


def _axis_column(axis: str, values: list[Any]) -> pl.Series:
    if all(value is None or is_number(value) for value in values):
        return pl.Series(axis, [None if v is None else float(v) for v in values], pl.Float64)
    return pl.Series(axis, [None if value is None else shown(value) for value in values])


def _changed_share(base: pl.DataFrame | None, other: pl.DataFrame | None) -> float | None:
    """By the base's areas, or by stands if it has none. A stand that is gone counts as changed."""
    if base is None or other is None:
        return None
    ours, theirs = _parts(base), _parts(other)
    both = ours.join(theirs, ["stand", "alternative"], "left", maintain_order="left")
    moved = (both["share"] - both["share_right"].fill_null(0)).clip(0) / both["share"]
    known = base.schema.get("area") == pl.Float64 and base["area"].sum()
    size = base["area"] if known else ours["share"]
    return float((size * moved).sum()) / float(size.sum())


def _parts(schedule: pl.DataFrame) -> pl.DataFrame:
    """A label may be called `share` too, but it is text."""
    split = schedule.schema.get("share") == pl.Float64
    return schedule.select("stand", "alternative", share=pl.col("share") if split else pl.lit(1.0))
