"""A table's fields as GDAL gives them, for maps and dBASE files alike."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyogrio

from standwise.errors import Review
from standwise.words import quoted

_WESTERN_OR_UNSET = (0x00, 0x03, 0x57)  # a .dbf's mark of its code page


@contextmanager
def gdal_warnings(name: str, review: Review) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", RuntimeWarning)
        yield
    for text in [str(w.message) for w in said if w.category is RuntimeWarning][:5]:
        review.warn(f"{name}: {text}")


def field_columns(
    source: str, about: Any, fids: Any, fields: Any, options: dict[str, Any]
) -> tuple[list[str], list[pl.Series]]:
    header, columns = [str(title) for title in about["fields"]], []
    for title, values, kind in zip(header, fields, about["dtypes"], strict=True):
        cells = _series(values, str(kind))
        if cells.dtype == pl.Int64 and values.dtype.kind == "f" and (abs(values) >= 2**53).any():
            cells = _long_integers(source, title, fids, options)
        columns.append(cells)
    return header, columns


def dbf_encoding(dbf: Path, cpg: Path | None, name: str, review: Review) -> str | None:
    """None where the files say what their encoding is."""
    if cpg is not None and cpg.exists() and cpg.read_bytes().strip():
        return None
    raw = dbf.read_bytes()
    rows = int.from_bytes(raw[8:10], "little")
    titles = [raw[at : at + 11].partition(b"\0")[0] for at in range(32, rows - 32, 32)]
    text = b" ".join([*titles, raw[rows:]])
    try:
        text.decode()
    except UnicodeError:
        if int.from_bytes(raw[29:30]) not in _WESTERN_OR_UNSET:
            return None
        word = next(word for word in text.split() if not word.isascii())
        review.warn(
            f"{name} has no .cpg file, so it was read as Western European Windows text, as in "
            f"{quoted(word.decode('cp1252', 'replace'))}. If those letters are wrong, add a .cpg "
            "file that names the encoding, such as 1250."
        )
        return "cp1252"
    return "UTF-8"


def _series(values: Any, kind: str) -> pl.Series:
    """pyogrio gives whole numbers and truths as floats if one of them is null."""
    if values.dtype.kind == "M":
        return pl.Series(values)
    if values.dtype.kind in "iufb":
        cells = pl.Series(values, nan_to_null=True)
        if kind == "bool":
            return cells.cast(pl.Boolean)
        return cells.cast(pl.Int64, strict=False) if kind.startswith("int") else cells
    if any(isinstance(cell, bytes | list | dict | np.ndarray) for cell in values):
        return pl.Series([None] * len(values), dtype=pl.Binary)  # left out, with a warning
    return pl.Series([None if cell is None else str(cell) for cell in values], dtype=pl.String)


def _long_integers(source: str, title: str, fids: Any, options: dict[str, Any]) -> pl.Series:
    """Floats lose the last digits of a long id, so the filled cells are read again alone."""
    where = '"{}" IS NOT NULL'.format(title.replace('"', '""'))
    _, filled, _, (values,) = pyogrio.raw.read(
        source, columns=[title], where=where, read_geometry=False, return_fids=True, **options
    )
    return pl.Series(fids).replace_strict(filled, values, default=None, return_dtype=pl.Int64)
