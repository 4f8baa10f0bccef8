"""The one reader that every table goes through, whether it is a file or a data frame."""

from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import polars as pl

from standwise.arrays import Bools
from standwise.errors import Fault, InputError, Review
from standwise.forest.selection import as_text
from standwise.inputs.delimited import read_delimited
from standwise.inputs.table import Table
from standwise.inputs.text import unreadable


class Frame(Protocol):
    """A Polars, pandas or GeoPandas frame."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = str | PathLike[str] | Frame

DELIMITED = (".csv", ".tsv", ".txt", ".tab")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MAPS = (".gpkg", ".shp", ".zip", ".geojson", ".json")


def read_table(
    source: Source, what: str, review: Review, hints: Sequence[str] = ()
) -> Table | None:
    """Gives None, and tells the review why, if there is no table to be had."""
    name = source_name(source, what)
    try:
        return tidy(name, *read_cells(source, name, review), review)
    except InputError as error:
        review.extend(error.faults)
        return None


def is_map(source: Source) -> bool:
    if isinstance(source, str | PathLike):
        return Path(source).suffix.lower() in _MAPS
    return hasattr(source, "iloc") and "geometry" in map(
        str, np.ravel(getattr(source, "dtypes", ()))
    )


def with_side_files(path: Path) -> list[Path]:
    """The file, then the others that would be part of it if it is a shapefile."""
    if path.suffix.lower() != ".shp":
        return [path]
    suffixes = [case(part) for part in SHAPEFILE_PARTS[1:] for case in (str.lower, str.upper)]
    return [path, *map(path.with_suffix, suffixes)]


def source_name(source: Source, what: str) -> str:
    return str(source) if isinstance(source, str | PathLike) else f"the {what} frame"


def read_cells(source: Source, name: str, review: Review) -> tuple[list[str], pl.DataFrame, int]:
    """The headings, the cells, and the number of the first row of cells."""
    if isinstance(source, str | PathLike):
        return _read_file(Path(source), review)
    return *_read_frame(source, name), 1


def _read_file(path: Path, review: Review) -> tuple[list[str], pl.DataFrame, int]:
    suffix = path.suffix.lower()
    if suffix in DELIMITED:
        return read_delimited(path, review)
    if suffix not in (".parquet", ".pq"):
        remedy = "Save the table as .csv, .tsv or .parquet."
        raise InputError(Fault("this kind of file cannot be read as a table", remedy, str(path)))
    try:
        # An open file, because Polars would take a path for a pattern or a web address.
        with path.open("rb") as file:
            frame = pl.read_parquet(file)
    except OSError as error:
        raise unreadable(path, error) from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        problem = f"this is not a whole Parquet file ({str(error).splitlines()[0]})"
        raise InputError(Fault(problem, "Export it again.", str(path))) from None
    frame = frame.drop("__index_level_0__", strict=False)  # pandas' row numbers
    return frame.columns, frame, 1


def _read_frame(frame: Any, name: str) -> tuple[list[str], pl.DataFrame]:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame.columns, frame
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        raise InputError(Fault("this is not a table", "Give a path or a data frame.", name))
    frame = frame.reset_index(drop=not any(n and n not in frame for n in frame.index.names))
    columns = [(str(n), cells) for n, cells in frame.items() if str(cells.dtype) != "geometry"]
    series = {str(place): _from_pandas(cells) for place, (_, cells) in enumerate(columns)}
    return [name for name, _ in columns], pl.DataFrame(series)


def _from_pandas(cells: Any) -> pl.Series:
    """Polars' own conversion needs PyArrow, and refuses a column that mixes text and numbers."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufb":
        return pl.Series(cells.to_numpy(), nan_to_null=True)
    whole = [int(c) if isinstance(c, float) and c.is_integer() else c for c in cells.tolist()]
    texts = [None if empty else str(c) for c, empty in zip(whole, cells.isna(), strict=True)]
    return pl.Series(texts, dtype=pl.String)


def tidy(
    name: str,
    header: list[str],
    frame: pl.DataFrame,
    first_row: int,
    review: Review,
    also: Bools | None = None,
) -> Table:
    """Blank rows are dropped, but for those that `also` marks."""
    columns = []
    for place, (title, cells) in enumerate(zip(header, frame, strict=True), start=1):
        title = title.strip()
        if cells.dtype in (pl.String, pl.Categorical, pl.Enum):
            cells = as_text(cells).str.strip_chars().replace("", None)
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object, pl.Duration):
            review.warn(
                f"{name}: the column {title} holds neither text nor numbers, and is not read."
            )
        elif title:
            columns.append(cells.alias(title))
        elif cells.count():
            review.warn(f"{name}: column {place} has no heading, and is not read.")
    twice = [title for title, times in Counter(c.name for c in columns).items() if times > 1]
    if twice:
        problem, remedy = "two columns have this heading", "Rename or delete one."
        raise InputError(*(Fault(problem, remedy, name, column=title) for title in twice))
    frame = pl.DataFrame(columns)
    table = Table(name, frame, np.arange(first_row, first_row + len(frame)), review)
    if columns and all(cells.has_nulls() for cells in columns):
        filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        table = table.only(filled.to_numpy() if also is None else filled.to_numpy() | also)
    if not len(table):
        raise InputError(Fault("the table has no rows", "Give a heading row, then the data.", name))
    return table
