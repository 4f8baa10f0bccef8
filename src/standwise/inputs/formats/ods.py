"""OpenDocument spreadsheets, read from their XML for the same reason as Excel's."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from standwise.errors import Fault, InputError
from standwise.inputs import limits
from standwise.inputs.formats.packed import open_part
from standwise.inputs.formats.sheet import Merged, Sheet, Value
from standwise.inputs.tables.numerals import UNSAVED
from standwise.words import quoted

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read_ods(archive: zipfile.ZipFile, name: str) -> Iterator[tuple[str, Sheet]]:
    """Every sheet, since they share one file."""
    sheet, row = Sheet(name), 1
    with open_part(archive, "content.xml", name) as file:
        for event, element in iterparse(file, ("start", "end")):
            if element.tag == _TABLE + "table":
                title = element.get(_TABLE + "name", "")
                if event == "start":
                    sheet, row = Sheet(f"{name}, sheet {quoted(title)}"), 1
                else:
                    yield title, sheet
            elif event == "end" and element.tag == _TABLE + "table-row":
                times = _number(element, "rows-repeated")
                sheet.put_row(row, list(_cells(element, row, sheet)), times)
                row += times
                element.clear()


def _cells(element: Element, row: int, sheet: Sheet) -> Iterator[tuple[int, Value]]:
    column = 1
    for cell in element:
        times = _number(cell, "columns-repeated")
        if cell.tag == _TABLE + "table-cell" and (value := _value(cell)) != "":
            if column + times > limits.MOST_COLUMNS:
                problem = f"a table has at most {limits.MOST_COLUMNS:,} columns"
                raise InputError(Fault(problem, "Delete those not in use.", sheet.name, row))
            yield from ((place, value) for place in range(column, column + times))
            high, wide = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
            if high * wide > 1:
                sheet.merged.append(Merged(row, column, row + high - 1))
        column += times


def _number(element: Element, of: str) -> int:
    number = int(element.get(f"{_TABLE}number-{of}", 1))
    if number < 0:
        raise ValueError(f"{of} is negative")
    return number


def _value(cell: Element) -> Value:
    kind, lines = cell.get(_OFFICE + "value-type"), cell.findall(_TEXT + "p")
    shown, formula = "\n".join(map(_text, lines)), cell.get(_TABLE + "formula")
    # Some programs save an error as the number 0, and only its text tells.
    error = re.fullmatch(r"#\S+[!?]|#N/A|Err:\d+", shown)
    if cell.get(_CALC + "value-type") == "error" or error:
        return shown if error else "#N/A"
    if kind in ("float", "percentage", "currency"):
        number = cell.get(_OFFICE + "value")
        if formula and (not number or (not lines and float(number) == 0)):
            return UNSAVED
        return shown if not number else float(number) if number.lower() != "nan" else "#NUM!"
    if kind in ("date", "time", "boolean"):
        return cell.get(f"{_OFFICE}{kind}-value", shown).upper() or UNSAVED
    saved = cell.get(_OFFICE + "string-value")
    return UNSAVED if formula and not lines and saved is None else saved or shown


def _text(element: Element) -> str:
    if element.tag == _TEXT + "s":
        return " " * min(int(element.get(_TEXT + "c", 1)), 1000)
    if element.tag in (_TEXT + "tab", _TEXT + "line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
