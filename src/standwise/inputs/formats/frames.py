"""Parquet files, and Polars and pandas frames."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from standwise.errors import Fault, InputError
from standwise.inputs.formats.grid import Grid, numbered
from standwise.inputs.limits import refuse_extent


def read_parquet(path: Path) -> Grid:
    name = str(path)
    try:
        # An open file, because Polars would take a path for a pattern or a web address.
        with path.open("rb") as file:
            scan = pl.scan_parquet(file)
            refuse_extent(scan.select(pl.len()).collect().item(), len(scan.collect_schema()), name)
            frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        problem = f"this is not a whole Parquet file ({str(error).splitlines()[0]})"
        raise InputError(Fault(problem, "Export it again.", name)) from None
    frame = frame.drop("__index_level_0__", strict=False)  # pandas' row numbers
    return numbered(name, frame.columns, frame)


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
