"""What every format gives, and how the heading row is told from the titles above it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from standwise.arrays import Ints
from standwise.errors import Fault, FaultCollector, InputError
from standwise.inputs.tables.numerals import NumberFormat
from standwise.inputs.tables.table import plain
from standwise.words import quoted

TOP_ROWS = 100  # the heading is looked for among so many
BLANKS = " \t\n\r\x0b\x0c\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_NUMBER = re.compile(r"[-+(\u2212]?[$€£¥]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[$€£¥]?\)?")


@dataclass(frozen=True)
class Grid:
    """Headings and cells, not yet tidied. `heading_row` is None where a program named the columns.

    `places` are the columns' numbers in the file, if some were left out.
    """

    name: str
    header: list[str]
    cells: pl.DataFrame
    rows: Ints
    heading_row: int | None = None
    style: NumberFormat = field(default_factory=NumberFormat)
    places: Sequence[int] | None = None
    separator: str = ""
    unread: Mapping[str, Callable[[], pl.Series]] = field(default_factory=dict)  # as in `Table`


class Use(NamedTuple):
    """What a caller will do with a table's columns, which lets a large file be read sooner."""

    names: Collection[str]  # only these headings' cells need stay as they were typed
    dated: re.Pattern[str] | None = None  # other headings that match go only to `Table.filled`


def numbered(name: str, header: list[str], cells: pl.DataFrame) -> Grid:
    return Grid(name, header, cells, np.arange(1, len(cells) + 1, dtype=np.int32))


def as_heading(title: str) -> str:
    unwrapped = re.sub(r"(?<!\s)\s*[\r\n]\s*", " ", title.strip(BLANKS))
    return unicodedata.normalize("NFC", unwrapped)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def hits(row: Sequence[str], hints: Sequence[str]) -> int:
    """How many of the expected headings a row has."""
    return len({plain(hint) for hint in hints} & {plain(cell) for cell in row})


def find_heading(
    name: str,
    top: dict[int, list[str]],
    hints: Sequence[str],
    stated: int | None,
    collector: FaultCollector,
) -> int:
    """`top` are the first rows by number, and `hints` are headings that the table should have."""
    filled = {number: [c.strip() for c in row if c.strip()] for number, row in top.items()}
    filled = {number: row for number, row in filled.items() if row}
    if not filled:
        raise InputError(Fault("it is empty", "Give a heading row, then the data.", name))
    if stated is not None:
        if stated not in filled:
            remedy = "Set header_row to the number of the row with the columns' names."
            raise InputError(Fault("there are no headings here", remedy, name, stated))
        return stated
    heading = _likeliest(filled, hints)
    if above := [n for n, row in filled.items() if n < heading and len(row) > 1]:
        collector.warn(
            f"{name}: the headings were taken from row {heading}, and the rows above it, such as "
            f"{quoted(' '.join(filled[above[0]]))}, were not read. header_row names another row."
        )
    return heading


def _likeliest(filled: dict[int, list[str]], hints: Sequence[str]) -> int:
    worded = {number: not any(map(is_number, row)) for number, row in filled.items()}
    best = max(filled, key=lambda n: (hits(filled[n], hints), worded[n], len(filled[n])))
    if hits(filled[best], hints):
        return best
    wide = [n for n, row in filled.items() if len(row) > 1 and not row[0].endswith(":")]
    if not wide:
        return next(iter(filled))
    # A few narrow rows, then a gap, then a wider row of words: an export's details and its table.
    gap = next((n for n in wide[1:10] if n - 1 not in filled), None)
    if gap and worded[gap] and all(len(filled[n]) < len(filled[gap]) for n in wide if n < gap):
        return gap
    return wide[0]
