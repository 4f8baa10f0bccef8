"""CSV files that spreadsheets and scripts both read safely."""

from pathlib import Path

import polars as pl

from standwise.parallel import each
from standwise.reports.writers import Writer
from standwise.words import FORMULA_START

_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


def csv_writer(table: pl.DataFrame) -> Writer:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def write(path: Path) -> None:
        headings = _escape_formulas(pl.Series(table.columns))
        columns = each(_escape_formulas, table, table.height)
        texts = [headings, *(cells for cells in columns if cells.dtype == pl.String)]
        # Excel needs a byte order mark for accents. It upsets some scripts, so ASCII gets none.
        accents = any((cells.str.len_bytes() != cells.str.len_chars()).any() for cells in texts)
        with path.open("wb") as file:
            pl.DataFrame(dict(zip(headings, columns, strict=True))).write_csv(
                file, include_bom=accents
            )

    return write


def _escape_formulas(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String or not (risky := cells.str.contains(f"^{FORMULA_START}")).any():
        return cells
    risky &= ~cells.str.contains(_NUMBER)
    return ("'" + cells).zip_with(risky.fill_null(False), cells)
