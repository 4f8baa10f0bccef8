"""Parquet files, and Polars and pandas frames."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from standwise.errors import Fault, InputError
from standwise.inputs.formats.grid import Grid, Use, numbered
from standwise.inputs.limits import refuse_extent
from standwise.inputs.tables.table import plain
from standwise.parallel import LARGE


def read_parquet(path: Path, use: Use | None = None) -> Grid:
    name = str(path)
    # An open file, because Polars would take a path for a pattern or a web address.
    with _damage(name), path.open("rb") as file:
        scan = pl.scan_parquet(file)
        rows, schema = scan.select(pl.len()).collect().item(), scan.collect_schema()
        refuse_extent(rows, len(schema), name)
        later = _read_later(schema, use) if use and rows > LARGE else []
        frame = scan.with_columns(pl.lit(None).alias(column) for column in later).collect()
        if later and all(cells.has_nulls() for cells in frame):  # blank rows must be found
            frame, later = scan.collect(), []
    content = path.read_bytes() if later else b""

    def read(column: str) -> pl.Series:
        with _damage(name):
            return pl.scan_parquet(content).select(column).collect().to_series()

    frame = frame.drop("__index_level_0__", strict=False)  # pandas' row numbers
    unread = {column: partial(read, column) for column in later}
    return replace(numbered(name, frame.columns, frame), unread=unread)


def _read_later(schema: pl.Schema, use: Use) -> list[str]:
    """A wide table is mostly zeros, which would fill the memory if all were read at once."""
    names = set(map(plain, use.names))
    return [
        column
        for column, kind in schema.items()
        if use.dated and use.dated.fullmatch(column) and plain(column) not in names
        if (kind.is_float() or kind.is_integer()) and re.fullmatch(r"\w+( \w+)*", column, re.ASCII)
    ]


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        problem = f"this is not a whole Parquet file ({str(error).splitlines()[0]})"
        raise InputError(Fault(problem, "Export it again.", name)) from None


def read_frame(frame: Any, name: str) -> Grid:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        return numbered(name, frame.columns, frame)
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        raise InputError(Fault("this is not a table", "Give a path or a data frame.", name))
    frame = frame.reset_index(drop=not any(n and n not in frame for n in frame.index.names))
    columns = [(str(n), cells) for n, cells in frame.items() if str(cells.dtype) != "geometry"]
    series = {str(place): _from_pandas(cells) for place, (_, cells) in enumerate(columns)}
    return numbered(name, [title for title, _ in columns], pl.DataFrame(series))


def _from_pandas(cells: Any) -> pl.Series:
    """Polars' own conversion needs PyArrow, and refuses a column that mixes text and numbers."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufb":
        return pl.Series(cells.to_numpy(), nan_to_null=True)
    whole = [int(c) if isinstance(c, float) and c.is_integer() else c for c in cells.tolist()]
    texts = [None if empty else str(c) for c, empty in zip(whole, cells.isna(), strict=True)]
    return pl.Series(texts, dtype=pl.String)
