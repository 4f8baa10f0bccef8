"""Excel's older .xls."""

import io
from functools import partial
from typing import Any

import xlrd  # type: ignore[import-untyped]

from standwise.inputs.formats.sheet import Merged, Sheet, Tab, Value, date_text
from standwise.inputs.tables.numerals import UNSAVED
from standwise.words import quoted


def xls_tabs(raw: bytes, name: str) -> dict[str, Tab]:
    book = xlrd.open_workbook(
        file_contents=raw, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    return {
        sheet.name: Tab(bool(sheet.visibility), partial(_sheet, sheet, name, bool(book.datemode)))
        for sheet in book.sheets()
    }


def _sheet(source: Any, name: str, from_1904: bool) -> Sheet:
    sheet = Sheet(f"{name}, sheet {quoted(source.name)}")
    for row in range(source.nrows):
        cells = zip(source.row_types(row), source.row_values(row), strict=True)
        sheet.put_row(row + 1, [(k, _value(*cell, from_1904)) for k, cell in enumerate(cells, 1)])
    sheet.merged = [Merged(row + 1, column + 1, end) for row, end, column, _ in source.merged_cells]
    return sheet


def _value(kind: int, value: Any, from_1904: bool) -> Value:
    if kind == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#N/A"))
    if kind == xlrd.XL_CELL_DATE:
        return date_text(value, from_1904)
    if kind == xlrd.XL_CELL_BOOLEAN:
        return "TRUE" if value else "FALSE"
    if kind == xlrd.XL_CELL_TEXT:
        return str(value) or UNSAVED  # this format saves an uncalculated formula as empty text
    if kind == xlrd.XL_CELL_NUMBER:
        return float(value) if value == value else "#NUM!"
    return ""
