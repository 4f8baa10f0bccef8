"""The name of each row's alternative, from one column or several."""

from collections.abc import Sequence

import polars as pl

from standwise.arrays import Bools, Ints
from standwise.forest.selection import as_text
from standwise.inputs.tables.table import Table, positions


def alternative_names(
    table: Table, columns: Sequence[str], optional: Bools
) -> tuple[pl.Series, Ints]:
    """Each row's name, and that name's number.

    They are null and -1 where every one of the columns is empty, which is a fault but in the
    `optional` rows.
    """
    names = joined_names(table.frame, columns)
    if names.has_nulls():
        missing = names.is_null().to_numpy() & ~optional
        remedy = "Fill in the alternative, or delete the row."
        table.fault(missing, columns[0], "the alternative is missing", remedy)
    for column in columns:
        distinct = table.frame[column].unique(maintain_order=True)
        distinct = as_text(distinct).drop_nulls().unique(maintain_order=True)
        table.refuse_damaged_ids(column, distinct)
        table.warn_of_lookalikes(column, distinct)
    if columns[1:]:
        distinct = names.drop_nulls().unique(maintain_order=True)
    return names, positions(names, distinct)


def first_cell(rows: pl.DataFrame, columns: Sequence[str]) -> tuple[str, str]:
    """The first of the columns that an alternative's rows fill, and its value."""
    return next((column, as_text(rows[column])[0]) for column in columns if rows[column].count())


def joined_names(frame: pl.DataFrame, columns: Sequence[str]) -> pl.Series:
    """As in `thin | 5`, which a spreadsheet does not take for a date as it would `1 / 5`.

    An empty cell is `-`, or nothing at the end. A cell that could be mistaken for either mark is
    put in quotation marks, so that different cells never give one name.
    """
    if len(columns) == 1:
        return as_text(frame[columns[0]])
    cells = pl.DataFrame({str(k): as_text(frame[column]) for k, column in enumerate(columns)})
    parts = [
        pl.when(cell.str.contains(r'\||^"|^-$'))
        .then('"' + cell.str.replace_all('"', '""', literal=True) + '"')
        .otherwise(cell.fill_null("-"))
        for cell in map(pl.col, cells.columns)
    ]
    joined = pl.concat_str(parts, separator=" | ").str.replace(r"( \| -)+$", "")
    return cells.select(joined.replace("-", None)).to_series()
