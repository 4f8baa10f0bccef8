"""From a grid to a table: trimmed cells, and no blank rows, totals or notes."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from standwise.arrays import Bools
from standwise.errors import Fault, FaultCollector, InputError
from standwise.forest.selection import as_text
from standwise.inputs.formats.grid import BLANKS, Grid, as_heading, is_number
from standwise.inputs.tables.numerals import is_error
from standwise.inputs.tables.table import Table
from standwise.parallel import LARGE, each
from standwise.words import count, quoted

_TOTAL = re.compile(
    r"(grand |sub ?)?(total(s|e|es|t|aal)?|totaal|sum(me|ma|a)?|somme|soma|gesamt\w*|insgesamt"
    r"|yhteensä|i alt|razem|celkem|итого|всего|合计|合計)( general| général)?:?",
    re.IGNORECASE,
)
_TYPED_ROWS = 1_048_576  # a longer table did not come from a spreadsheet


def tidy(grid: Grid, collector: FaultCollector, also: Bools | None = None) -> Table:
    """Blank rows are dropped, but for those that `also` marks."""
    name, columns = grid.name, []
    places = grid.places or range(1, len(grid.header) + 1)
    for place, title, cells in zip(places, grid.header, trimmed(grid.cells), strict=True):
        title = as_heading(title)
        if re.fullmatch(r"\*|\^.*\$", title):  # Polars would take it for a pattern
            collector.warn(f"{name}: the column {quoted(title)} is read as {quoted(title + '_')}.")
            title += "_"
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object, pl.Duration):
            collector.warn(
                f"{name}: the column {title} holds neither text nor numbers, and is not read."
            )
        elif title:
            columns.append(cells.alias(title))
        elif cells.count():
            collector.warn(f"{name}: column {place} has no heading, and is not read.")
    twice = [title for title, times in Counter(c.name for c in columns).items() if times > 1]
    if twice:
        problem, remedy = "two columns have this heading", "Rename or delete one."
        row = grid.heading_row
        raise InputError(*(Fault(problem, remedy, name, row, title) for title in twice))
    frame = pl.DataFrame(columns)
    table = Table(name, frame, grid.rows[: len(frame)], collector, grid.style, unread=grid.unread)
    if columns and all(cells.has_nulls() for cells in columns):
        filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        table = table.only(filled.to_numpy() if also is None else filled.to_numpy() | also)
    if grid.heading_row is not None and frame.width > 1:
        table = _without_footer(_without_units(_without_headings(table)))
        if len(table) <= _TYPED_ROWS:
            _warn_of_totals(table)
    if not len(table):
        raise InputError(Fault("the table has no rows", "Give a heading row, then the data.", name))
    return table


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Text without the blanks around it, and with each accented letter written in one way."""
    columns = each(_trimmed, cells, cells.height)
    return pl.DataFrame({str(place): column for place, column in enumerate(columns)})


def _trimmed(cells: pl.Series) -> pl.Series:
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return cells
    cells = cells.cast(pl.String)
    distinct = _few_distinct(cells) if len(cells) > LARGE else None
    return cells if distinct is not None and _tidied(distinct).equals(distinct) else _tidied(cells)


def _few_distinct(cells: pl.Series) -> pl.Series | None:
    """Every cell at least once, if the first ones suggest that those are far fewer than all."""
    top = cells.head(10_000)
    if len(top.rle()) < len(top) / 5:
        return cells.rle().struct.field("value")
    return cells.unique(maintain_order=True) if top.n_unique() < len(top) / 2 else None


def _tidied(cells: pl.Series) -> pl.Series:
    cells = cells.str.strip_chars(BLANKS).replace("", None)
    accented = (cells.str.len_bytes() != cells.str.len_chars()).any()
    return cells.str.normalize("NFC") if accented else cells


def _without_headings(table: Table) -> Table:
    """Files that were joined end to end repeat their headings."""
    if any(kind != pl.String for kind in table.frame.dtypes):
        return table
    again = np.ones(len(table), bool)
    for cells in table.frame:
        if not again.any():
            return table
        again &= (cells == cells.name).fill_null(False).to_numpy()
    return table.only(~again)


def _without_units(table: Table) -> Table:
    """A row under the headings with no id and no number, as in `-, ha, m3/ha`."""
    if len(table) < 2 or as_text(table.frame[:1, 0])[0] not in (None, "-"):
        return table
    cells = [as_text(column)[0] for column in table.frame.head(1) if column.count()]
    if any(is_number(cell) or is_error(cell) for cell in cells):
        return table
    table.collector.warn(
        f"{table.name}: row {table.rows[0]}, {quoted(' '.join(cells))}, was taken for units, and "
        "was not read."
    )
    return table.only(np.arange(len(table)) > 0)


def _without_footer(table: Table) -> Table:
    while len(table) > 1:
        row = {c.name: as_text(c)[0] for c in table.frame.tail(1) if c.count()}
        column, first = next(iter(row.items()))
        texts = [cell for cell in row.values() if not is_number(cell) and not is_error(cell)]
        apart = table.rows[-1] > table.rows[-2] + 1
        if texts == [first] and _is_total(table, column, first):
            what = "a totals row"
        elif len(row) == len(texts) == 1 and " " in first and (apart or first[0] in "#*"):
            what = "a note"
        elif not texts and table.frame.columns[0] not in row and _sums_those_above(table):
            what = "a totals row"
        else:
            break
        table.collector.warn(
            f"{table.name}: row {table.rows[-1]}, {quoted(first)}, is {what}, and was not read."
        )
        table = table.only(np.arange(len(table)) < len(table) - 1)
    return table


def _is_total(table: Table, column: str, label: str) -> bool:
    """A stand may be named Soma, so such a word must be borne out by a sum."""
    if not _TOTAL.fullmatch(label) or (table.frame[column] == label).sum() > 1:
        return False
    if "total" in label.lower():
        return True
    terms = list(_terms_summed(table))
    return not terms or any(terms)


def _terms_summed(table: Table) -> Iterator[int | None]:
    """For each number in the last row, past the first column: of how many above it is the sum."""
    quiet = Table(table.name, table.frame, table.rows, FaultCollector(quiet=True), table.style)
    for last in table.frame.tail(1)[:, 1:]:
        if last.count() and is_number(as_text(last)[0]):
            numbers = np.nan_to_num(quiet.numbers(last.name))
            summed = np.isclose(numbers[:-1].sum(), numbers[-1], rtol=1e-3, atol=0)
            yield int(np.count_nonzero(numbers[:-1])) if summed else None


def _sums_those_above(table: Table) -> bool:
    most = 0
    for terms in _terms_summed(table):
        if terms is None:
            return False
        most = max(most, terms)
    return most > 2  # fewer would too often be chance


def _warn_of_totals(table: Table) -> None:
    """Rows that are kept, because they may be stands after all."""
    names = as_text(table.frame[:, 0])
    worded = (
        names.str.contains(rf"(?i)\b(sub)?totals?\b|^{_TOTAL.pattern}$").fill_null(False).to_numpy()
    )
    if worded.any() or (len(table) > 3 and _sums_those_above(table)):
        rows = table.rows[worded] if worded.any() else table.rows[-1:]
        table.collector.warn(
            f"{table.name}: {count(len(rows), 'row')} that may hold totals, the first being row "
            f"{rows[0]}. Such rows are read like any other: delete them if they are totals."
        )
