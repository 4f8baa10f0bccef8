"""The data behind a page's map, its table of stands and a stand's details."""

from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats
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


def stand_data(
    checked: Check, runners_up: pl.DataFrame | None, page: str = "report.html", shapes: bool = True
) -> tuple[dict[str, Any], list[str]]:
    """What `assets/stands.js` reads, and a sentence for each thing that it lacks.

    Without `shapes`, the outlines are left to a page that has them already.
    """
    schedule, forest = checked.schedule, checked.plan.forest
    total, left_out = len(forest.ids), []
    shown = total if total <= MOST_STANDS else _FIRST_STANDS
    mapped = forest.polygons is not None and shown == total
    if shown < total:
        and_map = "" if forest.polygons is None else ", and has no map"
        left_out.append(f"{page} lists only the first {shown:,} of {total:,} stands{and_map}.")
    room = _BYTES_PER_STAND * max(shown, 10_000)
    outputs = frames.outputs_by_use(checked.plan)
    columns, lost = _fitted(_columns(checked, runners_up, shown), room, least=3)
    # A model may have hundreds of outputs. A figure takes four bytes at the least.
    least = np.cumsum([4 * schedule.yields(name)[:shown].nnz for name in outputs])
    tried = 1 + int((least <= 2 * room).sum())
    yields, lost_outputs = _fitted([_yields(schedule, n, shown) for n in outputs[:tried]], room)
    if lost := [*lost, *lost_outputs, *outputs[tried:]]:
        left_out.append(f"{page} has no room for each stand's {listing(lost)}.")
    data = {
        "periods": [frames.period_label(forest, t + 1) for t in range(forest.periods)],
        "columns": columns,
        "yields": yields,
        "readings": cut_periods(checked, shown),
        "breaches": [
            {"period": status.period, "stands": status.stands}
            for status in checked.broken
            if status.stands and mapped
        ],
        "map": None,
    }
    if mapped and shapes:
        from standwise.reports.pages.outlines import outlines

        data["map"] = outlines(forest)
    return data, left_out


def cut_periods(checked: Check, shown: int) -> list[dict[str, Any]]:
    """For each way to tell a cut, the periods in which each of the first stands is cut."""
    readings = cut_readings(checked.plan, checked.schedule, _MOST_READINGS)
    return [
        {"name": name, "cuts": _periods(of_stands(checked.schedule, cut)[:shown])}
        for name, cut in readings.items()
    ]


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
    numbers = _short(cells.cast(pl.Float64).to_numpy(), 7 if rounded else 15)
    return {"name": name, "kind": "amount" if rounded else "number", "cells": numbers}


def _short(numbers: Floats, digits: int) -> list[float | None]:
    """Numbers that take few letters in JSON, with all their whole digits."""
    finite = np.isfinite(numbers)
    size = np.abs(numbers, where=finite & (numbers != 0), out=np.ones(len(numbers)))
    scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(size)), 0, 300)
    rounded = np.rint(np.where(finite, numbers, 0) * scale) / scale
    short, whole = rounded.astype(object), (rounded % 1 == 0) & (size < 1e15)
    short[whole], short[~finite] = rounded[whole].astype(np.int64), None
    return list(short)


def _yields(schedule: Schedule, output: str, shown: int) -> dict[str, Any]:
    """For each stand: a period (0 for none), its amount, the next period, and so on."""
    matrix = schedule.yields(output)[:shown]
    flat: list[float | None] = [0] * (2 * matrix.nnz)
    flat[::2] = matrix.indices.tolist()
    flat[1::2] = _short(matrix.data, 6)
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
