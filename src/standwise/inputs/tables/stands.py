"""The table of stands: ids, areas and attributes."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats, Ints
from standwise.errors import Fault, FaultCollector
from standwise.forest.selection import as_text
from standwise.inputs.sections import StandColumns
from standwise.inputs.tables.numerals import needs_format
from standwise.inputs.tables.table import Table, positions
from standwise.words import quoted

_YES, _NO = r"1([.,]0*)?|true|t|yes|y", r"0([.,]0*)?|false|f|no|n|"


@dataclass(frozen=True)
class Stands:
    """One row of `table` for each id."""

    table: Table
    id_column: str
    ids: pl.Series
    area: Floats | None
    polygons: Any = None
    crs: str | None = None

    def used_by(self, names: Collection[str]) -> "Stands":
        """With the columns that choose stands spelt as the plan spells them, and looked over."""
        table = self.table.respelt(names)
        for cells in table.frame:
            if cells.name in names and cells.dtype == pl.String:
                table.refuse_errors(cells.name)
                table.warn_of_lookalikes(cells.name, cells.drop_nulls().unique(maintain_order=True))
        return replace(self, table=table, id_column=table.find(self.id_column) or self.id_column)

    def attribute_numbers(self, used: Collection[str] | None) -> dict[str, Floats]:
        """The columns of text, such as `12,5`, that only the table's number format can read.

        A doubt is told only for the columns that are `used`, or for all if that is not known.
        """
        table, quiet = self.table, replace(self.table, collector=FaultCollector(quiet=True))
        return {
            c.name: (table if used is None or c.name in used else quiet).numbers_or_nan(c.name)
            for c in table.frame
            if c.dtype == pl.String and needs_format(c, table.style.stated)
        }


def read_stands(table: Table, columns: StandColumns, shared: bool = False) -> Stands | None:
    """A table that is `shared` with the alternatives may repeat a stand, with the same area."""
    id_column = table.need_ids(columns.id, "[stands] id")
    area_column, area = area_cells(table, columns)
    if id_column is None:
        return None
    ids = table.ids(id_column, "stand")
    named = ids.is_not_null().to_numpy()
    table, ids, area = table.only(named), ids.filter(named), None if area is None else area[named]
    cells = table.frame[id_column]
    if cells.dtype.is_integer() and not shared and cells.n_unique() == len(cells):
        return Stands(table, id_column, ids, area)
    stand = positions(ids, ids.unique(maintain_order=True))
    if shared:
        once = ids.is_first_distinct().to_numpy()
        table = _agreeing(table, stand, once, area_column, area)
    else:
        once = ~table.repeats(stand, id_column, "stand", "Keep one row for each stand.")
    return Stands(
        table.only(once), id_column, ids.filter(once), None if area is None else area[once]
    )


def area_cells(table: Table, columns: StandColumns) -> tuple[str | None, Floats | None]:
    """The column of areas and its numbers, if there is one."""
    column = table.need(columns.area, "[stands] area") if columns.area else table.find("area")
    if column is None:
        return None, None
    area = table.numbers(column)
    table.fault(np.isnan(area), column, "the area is missing", "Fill it in.")
    table.fault(area < 0, column, "the area is negative", "Write an area of zero or more.")
    return column, np.nan_to_num(np.maximum(area, 0))


def divisible_stands(
    given: bool | str, stands: Stands | None, count: int, collector: FaultCollector
) -> Bools:
    """Those of `count` stands that `divisible` under `[stands]` marks."""
    key = "[stands] divisible"
    if isinstance(given, bool):
        return np.full(count, given)
    if stands is None:
        remedy = "Give the stands a file that has this column, or write divisible = true."
        collector.add(Fault("a column needs a table of stands", remedy, key=key, value=given))
    if stands is None or (column := stands.table.need(given, key)) is None:
        return np.zeros(count, bool)
    cells = as_text(stands.table.frame[column]).fill_null("")
    yes, no = (cells.str.contains(f"(?i)^({words})$").to_numpy() for words in (_YES, _NO))
    remedy = "Write 1, true or yes if it may be. For a whole stand write 0, false, no or nothing."
    stands.table.fault(~yes & ~no, column, "this does not say if the stand may be split", remedy)
    if no.all():
        collector.warn(f"{key}: the column {quoted(column)} marks no stand, so all are whole.")
    return yes


def _agreeing(
    table: Table, stand: Ints, once: Bools, area_column: str | None, area: Floats | None
) -> Table:
    """Keeps the columns that describe the stand: those that are the same in all its rows."""
    first_row = np.flatnonzero(once)[stand]
    if area_column is not None and area is not None:
        problem = "the stand has another area in an earlier row"
        table.fault(area != area[first_row], area_column, problem, "Give each stand one area.")
    same = [cells.name for cells in table.frame if cells.equals(cells.gather(first_row))]
    return replace(table, frame=table.frame.select(same))
