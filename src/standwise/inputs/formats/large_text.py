"""A large CSV file as a program writes it, read in pieces and with its figures as numbers.

Text takes several times as long. A column with anything but plain numbers is still read as text,
and a file with anything unusual in its lines is left to `delimited`, so no message is lost.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, cast

import numpy as np
import polars as pl

from standwise.errors import FaultCollector, InputError
from standwise.inputs import limits
from standwise.inputs.file import File, Mark
from standwise.inputs.formats.delimited import occurrences, read_delimited, read_quickly
from standwise.inputs.formats.grid import Grid, as_heading
from standwise.inputs.formats.packed import is_packed
from standwise.inputs.tables.numerals import readings, sample
from standwise.inputs.tables.table import plain
from standwise.parallel import each

TOP, PIECE = 2**20, 2**23  # bytes that are read as text, and then at a time


class _UnusualError(Exception):
    pass


def read_large(file: File, hints: Sequence[str], names: Collection[str]) -> Grid | None:
    """`names` are the headings whose cells must stay as they were typed."""
    size = file.path.stat().st_size
    if not TOP + PIECE < size <= limits.MOST_BYTES or file.encoding or is_packed(file.path):
        return None
    with file.path.open("rb") as stream:
        start = stream.read(TOP) + stream.readline()
        cuts = [stream.tell()]
        while cuts[-1] < size:
            cuts.append(min(stream.seek(cuts[-1] + PIECE) + len(stream.readline()), size))
    try:
        top = read_delimited(start, file, hints, doubts := FaultCollector(quiet=True))
    except InputError:
        return None
    if doubts.warnings or b"\x1a" in start or not top.separator.isascii():
        return None
    texts = set(map(plain, names))
    figures = [
        cells
        for title, cells in zip(top.header, top.cells, strict=True)
        if plain(as_heading(title)) not in texts and cells.count()
    ]
    shown = {cells.name: readings(sample(cells, 2000)).mark for cells in figures}
    mark = file.decimal or ("," if "," in shown.values() else ".")
    kinds: dict[str, Any] = dict.fromkeys(top.cells.columns, pl.String)
    for cells in figures:
        if _numbers(cells, pl.Int32, mark) is not None:
            kinds[cells.name] = pl.Int32
        elif shown[cells.name] == mark and _numbers(cells, pl.Float64, mark) is not None:
            kinds[cells.name] = pl.Float64
    with suppress(_UnusualError):
        for _ in range(2):
            read = partial(_piece, file, top.separator, mark, kinds)
            pieces = each(read, pairwise(cuts))
            if not (odd := {name for one in pieces if isinstance(one, list) for name in one}):
                return _with_pieces(top, mark, cast(list[pl.DataFrame], pieces), kinds)
            kinds |= dict.fromkeys(odd, pl.String)
            del pieces
    return None


def _numbers(cells: pl.Series, kind: Any, mark: Mark) -> pl.Series | None:
    """None unless every filled cell is a plain number of that kind."""
    if kind == pl.String:
        return cells
    if mark == ",":
        if cells.str.contains(".", literal=True).any():
            return None
        cells = cells.str.replace(",", ".", literal=True)
    numbers = cells.cast(kind, strict=False)
    return numbers if numbers.is_not_nan().sum() == cells.count() else None


def _piece(
    file: File, separator: str, mark: Mark, kinds: dict[str, Any], ends: tuple[int, int]
) -> pl.DataFrame | list[str]:
    """Its rows, or else the columns that are not of their kinds."""
    with file.path.open("rb") as stream:
        stream.seek(ends[0])
        piece = stream.read(ends[1] - ends[0])
    if b"\r" in piece:
        piece = piece.replace(b"\r\n", b"\n")
    if any(letter in piece for letter in (b"\r", b"\0", b"\x1a")) or (
        b'"' in piece and (b'="' in piece or occurrences(piece, '"') % 2)
    ):
        raise _UnusualError
    # Told of a decimal comma, Polars would still take the point of 1.500 for a decimal mark.
    if mark == "." or (separator != "," and b"." not in piece):
        frame = read_quickly(piece, separator, schema=kinds, decimal_comma=mark == ",")
        if frame is not None and not any(c.dtype == pl.Float64 and c.is_nan().any() for c in frame):
            return frame
    frame = read_quickly(piece, separator, schema=dict.fromkeys(kinds, pl.String))
    if frame is None:
        raise _UnusualError
    columns = {cells.name: _numbers(cells, kinds[cells.name], mark) for cells in frame}
    return [name for name in kinds if columns[name] is None] or pl.DataFrame(columns)


def _with_pieces(top: Grid, mark: Mark, pieces: list[pl.DataFrame], kinds: dict[str, Any]) -> Grid:
    start = pl.DataFrame([_numbers(cells, kinds[cells.name], mark) for cells in top.cells])
    cells = pl.concat([start, *pieces])
    limits.refuse_extent(len(cells), cells.width, top.name)
    first = (top.heading_row or 0) + 1
    style = replace(top.style, shown=frozenset([mark] if pl.Float64 in kinds.values() else []))
    rows = np.arange(first, first + len(cells), dtype=np.int32)
    return replace(top, cells=cells, rows=rows, style=style)
