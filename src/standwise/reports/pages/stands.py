"""The data behind a page's map, its table of stands and a stand's details."""

from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from standwise.arrays import Bools
from standwise.forest import Schedule
from standwise.forest.measures import with_unit
from standwise.reports.pages.shell import compact
from standwise.reports.tables import frames
from standwise.reports.tables.cuts import cut_readings, of_stands
from standwise.solving import Check
from standwise.words import listing

MOST_STANDS = 50_000
_FIRST_STANDS = 1_000  # of a forest that has more
_MOST_READINGS = 5
_BYTES_PER_STAND = 250  # for its columns, and as much again for its outputs by period
_HEADINGS = {
    "stand": "Stand",
    "alternative": "Alternative",
    "shares": "Split among",
    "area": "Area",
    "next_best": "Next best",
    "lp_estimate_loss": "Loss (LP estimate)",
}


def stand_data(checked: Check, runners_up: pl.DataFrame | None) -> tuple[dict[str, Any], list[str]]:
    """What `assets/stands.js` reads, and a sentence for each thing that it lacks."""
    schedule, forest = checked.schedule, checked.plan.forest
    total, left_out = len(forest.ids), []
    shown = total if total <= MOST_STANDS else _FIRST_STANDS
    mapped = forest.polygons is not None and shown == total
    if shown < total:
        and_map = "" if forest.polygons is None else ", and has no map"
        left_out.append(f"report.html lists only the first {shown:,} of {total:,} stands{and_map}.")
    room = _BYTES_PER_STAND * max(shown, 10_000)
    outputs = frames.outputs_by_use(checked.plan)
    columns, lost = _fitted(_columns(checked, runners_up, shown), room, least=3)
    yields, lost_outputs = _fitted([_yields(schedule, name, shown) for name in outputs], room)
    if lost := [*lost, *lost_outputs]:
        left_out.append(f"report.html has no room for each stand's {listing(lost)}.")
    readings = cut_readings(checked.plan, schedule, _MOST_READINGS)
    data = {
        "periods": [frames.period_label(forest, t + 1) for t in range(forest.periods)],
        "columns": columns,
        "yields": yields,
        "readings": [
            {"name": k, "cuts": _periods(of_stands(schedule, cut)[:shown])}
            for k, cut in readings.items()
        ],
        "breaches": [
            {"period": status.period, "stands": status.stands}
            for status in checked.broken
            if status.stands and mapped
        ],
        "map": None,
    }
    if mapped:
        from standwise.reports.pages.outlines import outlines

        data["map"] = outlines(forest)
    return data, left_out


def _columns(checked: Check, runners_up: pl.DataFrame | None, shown: int) -> list[dict[str, Any]]:
    """The stand and its alternative come first."""
    schedule, objective, forest = checked.schedule, checked.plan.objective, checked.plan.forest
    units = {"area": forest.area_unit, "lp_estimate_loss": forest.unit(objective)}
    ours = frames.with_runners_up(frames.stand_table(schedule), runners_up).get_columns()
    if forest.divisible is not None:
        ours[2] = schedule.share_words()  # in place of the largest share alone
    theirs = [frames.typed(cells.head(shown)) for cells in frames.own_columns(schedule)]
    names = [with_unit(_HEADINGS.get(c.name, c.name), units.get(c.name, "")) for c in ours]
    columns = [_column(n, c.head(shown), rounded=True) for n, c in zip(names, ours, strict=True)]
    if objective is not None:
        totals = frames.stand_totals(forest, schedule.yields(objective), objective).head(shown)
        name = f"{'Average' if objective in forest.means else 'Total'} {objective}"
        column = _column(with_unit(name, forest.unit(objective)), totals, rounded=True)
        columns.insert(2 + (forest.area is not None) + (forest.divisible is not None), column)
    return [*columns, *(_column(cells.name, cells, rounded=False) for cells in theirs)]


def _column(name: str, cells: pl.Series, rounded: bool) -> dict[str, Any]:
    """An attribute may be a year or a code, so only our own amounts are `rounded` for show."""
    if not cells.dtype.is_numeric():
        return {"name": name, "kind": "text", "cells": [c if c is None else str(c) for c in cells]}
    numbers = [_short(number, 7 if rounded else 15) for number in cells.cast(pl.Float64)]
    return {"name": name, "kind": "amount" if rounded else "number", "cells": numbers}


def _short(number: float | None, digits: int) -> float | None:
    """A number that takes few letters in JSON, with all its whole digits."""
    if number is None or not abs(number) < float("inf"):
        return None
    short = float(f"{number:.{digits}g}") if abs(number) < 10**digits else round(number, 0)
    return int(short) if short.is_integer() and abs(short) < 1e15 else short


def _yields(schedule: Schedule, output: str, shown: int) -> dict[str, Any]:
    """For each stand: a period (0 for none), its amount, the next period, and so on."""
    matrix = schedule.yields(output)[:shown]
    flat: list[float | None] = [0] * (2 * matrix.nnz)
    flat[::2] = matrix.indices.tolist()
    flat[1::2] = [_short(amount, 6) for amount in matrix.data.tolist()]
    cells = [flat[2 * start : 2 * end] for start, end in pairwise(matrix.indptr.tolist())]
    return {"name": with_unit(output, schedule.forest.unit(output)), "cells": cells}


def _periods(cut: Bools) -> list[list[int]]:
    periods: list[list[int]] = [[] for _ in cut]
    for stand, before in np.argwhere(cut).tolist():
        periods[stand].append(before + 1)
    return periods


def _fitted(
    columns: list[dict[str, Any]], room: int, least: int = 0
) -> tuple[list[dict[str, Any]], list[str]]:
    """The columns that fit in so many bytes, and the names of the rest."""
    kept: list[dict[str, Any]] = []
    lost = []
    for column in columns:
        size = len(compact(column).encode())
        if size <= room or len(kept) < least:
            kept.append(column)
            room -= size
        else:
            lost.append(column["name"])
    return kept, lost
