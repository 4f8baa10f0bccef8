"""The one reader that every table goes through, whether it is a file or a data frame."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from standwise.errors import Fault, FaultCollector, InputError
from standwise.inputs.file import File, as_file
from standwise.inputs.formats.delimited import read_delimited
from standwise.inputs.formats.disk import (
    SQLITE_START,
    XLS_START,
    ZIP_START,
    first_bytes,
    is_geodatabase,
    unreadable,
)
from standwise.inputs.formats.frames import read_frame, read_parquet
from standwise.inputs.formats.grid import Grid, Use
from standwise.inputs.formats.large_text import read_large
from standwise.inputs.formats.packed import DELIMITED, holds_only_tables, unpacked
from standwise.inputs.tables.numerals import NumberFormat
from standwise.inputs.tables.table import Table
from standwise.inputs.tables.tidying import tidy
from standwise.inputs.woodstock.settings import is_woodstock_file


class Frame(Protocol):
    """A Polars, pandas or GeoPandas frame."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = str | PathLike[str] | Frame

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_PACKED = (".gz", ".bz2", ".xz", ".zip")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_MAPS = (".gpkg", ".shp", ".zip", ".geojson", ".json", ".gdb", ".kml", ".kmz")
SUFFIXES = (*DELIMITED, *_PACKED, *_WORKBOOKS, *_MAPS, ".parquet", ".pq", ".dbf")
_KEYS_USED = {
    "text": ("header_row", "decimal", "encoding"),
    "workbook": ("sheet", "header_row", "decimal"),
    "dbf": ("decimal", "encoding"),
    "parquet": ("decimal",),
}


def read_table(
    source: Source,
    what: str,
    collector: FaultCollector,
    hints: Sequence[str] = (),
    use: Use | None = None,
) -> Table | None:
    """Gives None, and tells the collector why, if there is no table to be had.

    `hints` are headings that the table should have. They tell its sheet and its heading row.
    """
    try:
        return tidy(read_grid(source, what, collector, hints, use), collector)
    except InputError as error:
        collector.extend(error.faults)
        return None


def is_map(source: Source) -> bool:
    if isinstance(source, str | PathLike):
        suffix = Path(source).suffix.lower()
        return suffix in _MAPS and not (suffix == ".zip" and holds_only_tables(Path(source)))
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


def is_workbook(source: Source) -> bool:
    return isinstance(source, str | PathLike) and _kind(Path(source)) == "workbook"


def keys_used(path: Path) -> Sequence[str]:
    """Those of a `File` that this kind of file has a use for."""
    return ("decimal",) if is_map(path) else _KEYS_USED.get(_kind(path) or "", ())


def read_grid(
    source: Source,
    what: str,
    collector: FaultCollector,
    hints: Sequence[str] = (),
    use: Use | None = None,
) -> Grid:
    if not isinstance(source, str | PathLike):
        return read_frame(source, source_name(source, what))
    file = as_file(source)
    try:
        return _read_file(file, what, hints, use, collector)
    except OSError as error:
        raise unreadable(file.path, error) from None


def _read_file(
    file: File,
    what: str,
    hints: Sequence[str],
    use: Use | None,
    collector: FaultCollector,
) -> Grid:
    if is_geodatabase(file.path.parent) and _kind(file.path) is None:
        remedy = "Name the .gdb folder as the stands' map, and give the layer apart."
        raise InputError(Fault("this is a part of a geodatabase", remedy, str(file)))
    kind = _kind(file.path)
    if kind is None:
        if not (is_map(file) and file.path.is_dir()):
            file.path.open("rb").close()  # that it is missing or held is the first thing to say
        remedy = "Save the table as .csv, .xlsx, .xls, .ods, .dbf or .parquet."
        if is_map(file):
            remedy += " A map goes under [stands], and may then be the [alternatives] file too."
        elif is_woodstock_file(file.path):
            remedy += " A Woodstock model is a plan by itself, or goes under [woodstock]."
        elif first_bytes(file.path).startswith(SQLITE_START):
            remedy += " A database from FVS goes under [fvs]."
        raise InputError(Fault("this kind of file cannot be read as a table", remedy, str(file)))
    file.warn_of_unused(_KEYS_USED[kind], collector)
    if kind == "workbook":
        from standwise.inputs.formats.workbook import read_workbook

        return read_workbook(file, what, hints, collector)
    if kind == "text":
        large = use and read_large(file, hints, use.names)
        return large or read_delimited(unpacked(file.path), file, hints, collector)
    if kind == "parquet":
        return replace(read_parquet(file.path, use), style=NumberFormat(file.decimal))
    from standwise.inputs.formats.dbf import read_dbf

    return replace(read_dbf(file, collector), style=NumberFormat(file.decimal))


def _kind(path: Path) -> str | None:
    """By content first: many an export named .xls is text, and many a .csv a workbook."""
    start, suffix = first_bytes(path), path.suffix.lower()
    if start.startswith(XLS_START) or (
        start.startswith(ZIP_START) and suffix not in (".zip", ".kmz")
    ):
        return "workbook"
    if suffix in (".parquet", ".pq"):
        return "parquet"
    if suffix == ".dbf":
        return "dbf"
    return "text" if suffix in (*DELIMITED, *_PACKED, *_WORKBOOKS) else None
