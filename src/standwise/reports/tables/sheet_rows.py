"""Puts tables into a workbook a column at a time. XlsxWriter takes a Python call for each cell."""

import io
import re
from collections.abc import Sequence
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl
from xlsxwriter.utility import xl_col_to_name

_FIRST_ROW = 3  # below the note and the headings
_LONGEST = 32_767  # characters in a cell
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_ESCAPES |= {chr(c): f"_x{c:04X}_" for c in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)}


def add_rows(headed: io.BytesIO, tables: Sequence[pl.DataFrame], content: io.BytesIO) -> None:
    """Copies a workbook, with a table below each sheet's headings, in the styles of its columns."""
    sheets = {f"xl/worksheets/sheet{k}.xml": table for k, table in enumerate(tables, start=1)}
    with ZipFile(headed) as source, ZipFile(content, "w") as copy:
        for entry in source.infolist():
            part, table = source.read(entry), sheets.get(entry.filename)
            if table is not None and not table.is_empty():
                part = _filled(part.decode(), table).encode()
            copy.writestr(entry, part, ZIP_DEFLATED, compresslevel=3)


def texts(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.String:
        return cells
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _filled(sheet: str, table: pl.DataFrame) -> str:
    styles: dict[int, str] = {}
    for first, last, rest in re.findall(r'<col min="(\d+)" max="(\d+)"([^>]*)>', sheet):
        style = re.search(r'style(="\d+")', rest)
        styles |= dict.fromkeys(range(int(first) - 1, int(last)), f" s{style[1]}" if style else "")
    row = pl.int_range(_FIRST_ROW, _FIRST_ROW + table.height, eager=True).cast(pl.String)
    cells = [
        f'<c r="{xl_col_to_name(column)}' + row + f'"{styles[column]}' + _contents(own) + "</c>"
        for column, own in enumerate(table)
    ]
    parts = ['<row r="' + row + '">', *cells]
    frame = pl.DataFrame({str(number): part for number, part in enumerate(parts)})
    rows = frame.select(pl.concat_str(pl.all(), ignore_nulls=True) + "</row>").to_series()
    size = f'<dimension ref="A1:{xl_col_to_name(table.width - 1)}{row[-1]}"/>'
    sheet = re.sub("<dimension [^>]*>", size, sheet, count=1)
    return sheet.replace("</sheetData>", f"{rows.str.join().item()}</sheetData>", 1)


def _contents(cells: pl.Series) -> pl.Series:
    """Each is written by its type, so no text is ever taken for a formula or a link."""
    if cells.dtype.is_numeric():
        numbers = cells.cast(pl.Float64)
        numbers = numbers.set(~numbers.is_finite().fill_null(False), None)
        return "><v>" + numbers.cast(pl.String).str.strip_suffix(".0") + "</v>"
    text = texts(cells).str.slice(0, _LONGEST).str.replace_all("_x[0-9A-Fa-f]{4}_", "_x005F${0}")
    text = text.str.replace_many(_ESCAPES)
    return ' t="inlineStr"><is><t xml:space="preserve">' + text + "</t></is>"
