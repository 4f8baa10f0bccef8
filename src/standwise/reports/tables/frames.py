"""The tables that the CSV files, the workbook, the page and the terminal share."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from standwise.arrays import Bools, Sparse
from standwise.forest import Forest, Schedule
from standwise.forest.schedule import unused
from standwise.plan import Plan
from standwise.solving import Check

_PLACE = ["rule", "group", "period"]


def period_label(forest: Forest, period: int) -> str:
    year = forest.horizon.year(period)
    return str(period) if year is None else f"{period} ({year})"


def outputs_by_use(plan: Plan) -> list[str]:
    """The objective, then the outputs that have rules, then the rest."""
    used = [plan.objective, *(getattr(rule, "output", None) for rule in plan.rules)]
    return [name for name in dict.fromkeys([*used, *plan.forest.outputs]) if name]


def output_totals(schedule: Schedule, output: str) -> list[float | None]:
    """Each period's amount, the amount with no period, then the total. None where it has none."""
    undated, *dated = schedule.by_period(output).tolist()
    if not schedule.forest.has_periods(output):
        return [*[None] * len(dated), undated, undated]
    total = None if schedule.forest.is_series_of_means(output) else undated + sum(dated)
    return [*dated, undated or None, total]


def stand_totals(forest: Forest, yields: Sparse, output: str) -> pl.Series:
    """Each row's figure for the horizon: its sum, or for a mean its average over the periods."""
    sums = yields.sum(axis=1)
    if output not in forest.means:
        return pl.Series(f"{output} total", sums)
    return pl.Series(
        f"{output} average", sums / (forest.periods if forest.has_periods(output) else 1)
    )


def totals_rows(schedule: Schedule, outputs: list[str]) -> list[tuple[str, list[float | None]]]:
    """A label and each output's amount: for the periods, for no period if needed, and in total."""
    forest = schedule.forest
    labels = [*(period_label(forest, t + 1) for t in range(forest.periods)), "no period", "Total"]
    columns = [output_totals(schedule, name) for name in outputs]
    rows = [(label, [column[row] for column in columns]) for row, label in enumerate(labels)]
    if not forest.periods or all(amount is None for amount in rows[-2][1]):
        del rows[-2]
    return rows


def schedule_table(schedule: Schedule, runners_up: pl.DataFrame | None) -> pl.DataFrame:
    """`schedule.csv`."""
    return with_runners_up(schedule.table(), runners_up)


def with_runners_up(table: pl.DataFrame, runners_up: pl.DataFrame | None) -> pl.DataFrame:
    if runners_up is None:
        return table
    if not runners_up["stand"].equals(table["stand"]):
        runners_up = table.select("stand").join(runners_up, "stand", "left", maintain_order="left")
    further = [runners_up["next_best"], runners_up["loss"].alias("lp_estimate_loss")]
    return side_by_side([*table, *further])


def stand_table(schedule: Schedule) -> pl.DataFrame:
    """A row per stand: the alternative with its largest share, and the area of all of it."""
    table, area = schedule.table(), schedule.forest.area
    if schedule.shares is None:
        return table
    table = table.filter(np.isin(schedule.taken, schedule.chosen))
    return table if area is None else table.with_columns(area=area)


def own_columns(schedule: Schedule, more: Iterable[pl.Series] = ()) -> list[pl.Series]:
    """The stands' attributes, less those that only repeat a column of ours, or one of `more`."""
    forest = schedule.forest
    same = {cells.name.casefold(): cells for cells in (*stand_table(schedule), *more)}

    def repeats(theirs: pl.Series) -> bool:
        twin = same.get(theirs.name.casefold())
        return twin is not None and theirs.cast(twin.dtype, strict=False).equals(twin)

    return [cells for cells in forest.attributes if not repeats(cells)]


def typed(cells: pl.Series) -> pl.Series:
    """A CSV file's attribute as numbers, if each cell is plainly one: `007` and `1e3` are not."""
    if cells.dtype != pl.String:
        return cells
    plain = cells.str.contains(r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]*[1-9]|\.0)?$")
    return cells.cast(pl.Float64) if plain.all() else cells


def cutting_list(schedule: Schedule, cut: Bools, outputs: list[str]) -> pl.DataFrame:
    """A row for each period and each part that is cut in it, with what it then yields."""
    forest = schedule.forest
    before, part = np.nonzero(cut.T)
    when = [pl.Series("period", before + 1)]
    if forest.horizon.first_year is not None:
        years = np.array([forest.horizon.year(t + 1) for t in range(forest.periods)])
        when.append(pl.Series("year", years[before]))
    ours = schedule.table().get_columns()
    amounts = [
        pl.Series(
            name, schedule.part_yields(name)[part, before + 1] if len(part) else [], pl.Float64
        )
        for name in outputs
        if forest.has_periods(name)
    ]
    theirs = [typed(cells).gather(schedule.part_stands[part]) for cells in own_columns(schedule)]
    return side_by_side([*when, *(cells.gather(part) for cells in ours), *amounts, *theirs])


def rule_table(checked: Check, prices: pl.DataFrame | None) -> pl.DataFrame:
    """`rules.csv`. `slack` is the room left to the nearer end."""
    level = pl.col("level")
    room = pl.min_horizontal(level - pl.col("min"), pl.col("max") - level)
    table = checked.rules.with_columns(slack=room.clip(lower_bound=0))
    if prices is None:
        return _unit_last(table)
    dearest = (
        prices.cast({name: table.schema[name] for name in _PLACE})
        .sort("cost", descending=True)
        .unique(_PLACE, keep="first")
        .select(*_PLACE, lp_binding_side="side", lp_estimate_cost="cost")
    )
    return _unit_last(table.join(dearest, _PLACE, "left", nulls_equal=True, maintain_order="left"))


def _unit_last(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(pl.exclude("unit"), "unit")


def side_by_side(columns: Iterable[pl.Series]) -> pl.DataFrame:
    """A later column whose name is taken gets a longer one."""
    named: dict[str, pl.Series] = {}
    for cells in columns:
        named[unused(cells.name, named)] = cells
    return pl.DataFrame(named)


def schedule_name(number: int) -> str:
    return f"schedule-{number}.csv"


def with_schedule_names(table: pl.DataFrame) -> pl.DataFrame:
    names = [schedule_name(number + 1) for number in range(len(table))]
    return table.with_columns(pl.Series("schedule", names, pl.String))
