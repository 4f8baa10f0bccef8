"""A large CSV file as a program writes it, read in pieces and with its figures as numbers.

Text takes several times as long. At anything unusual this reader gives up, and leaves the file to
`delimited`, which has all the messages.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from standwise.errors import FaultCollector, InputError
from standwise.inputs import limits
from standwise.inputs.file import File
from standwise.inputs.formats.delimited import occurrences, read_delimited, read_quickly
from standwise.inputs.formats.grid import Grid, as_heading
from standwise.inputs.formats.packed import is_packed
from standwise.inputs.tables.numerals import in_doubt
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
    kinds = {
        cells.name: pl.String if plain(as_heading(title)) in texts else _kind(cells, file)
        for title, cells in zip(top.header, top.cells, strict=True)
    }
    # Whole numbers at the top may be followed by decimals.
    warier = {name: kind if kind == pl.Float64 else pl.String for name, kind in kinds.items()}
    for schema in [kinds] if warier == kinds else [kinds, warier]:
        try:
            return _with_pieces(top, file, cuts, schema)
        except _UnusualError:
            continue
    return None


def _kind(cells: pl.Series, file: File) -> Any:
    """Only a column whose points are surely decimal points is read as decimals."""
    if cells.count() and cells.cast(pl.Int32, strict=False).count() == cells.count():
        return pl.Int32
    finite = cells.cast(pl.Float64, strict=False).is_finite().sum() == cells.count()
    pointed = cells.str.contains(".", literal=True).any() and not in_doubt(cells)
    return pl.Float64 if finite and pointed and file.decimal != "," else pl.String


def _with_pieces(top: Grid, file: File, cuts: list[int], schema: dict[str, Any]) -> Grid:
    def read(ends: tuple[int, int]) -> pl.DataFrame:
        with file.path.open("rb") as stream:
            stream.seek(ends[0])
            piece = stream.read(ends[1] - ends[0])
        if b"\r" in piece:
            piece = piece.replace(b"\r\n", b"\n")
        odd = any(mark in piece for mark in (b"\r", b"\0", b"\x1a"))
        odd = odd or (b"=" in piece and b'="' in piece)
        odd = odd or (b'"' in piece and occurrences(piece, '"') % 2 == 1)
        frame = None if odd else read_quickly(piece, top.separator, schema)
        if frame is None or any(c.dtype == pl.Float64 and c.is_nan().any() for c in frame):
            raise _UnusualError
        return frame

    cells = pl.concat([top.cells.cast(pl.Schema(schema)), *each(read, pairwise(cuts), cuts[-1])])
    limits.refuse_extent(len(cells), cells.width, top.name)
    first = (top.heading_row or 0) + 1
    style = replace(top.style, shows_points=pl.Float64 in schema.values())
    rows = np.arange(first, first + len(cells), dtype=np.int32)
    return replace(top, cells=cells, rows=rows, style=style)
