"""A list or a pattern of files, read as one table."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from standwise.errors import Fault, FaultCollector
from standwise.forest.schedule import unused
from standwise.forest.selection import as_text
from standwise.inputs.file import as_file
from standwise.inputs.formats.disk import legible
from standwise.inputs.formats.grid import Use
from standwise.inputs.patterns import is_pattern, matching_files, short_names
from standwise.inputs.sources import Source, read_table, source_name
from standwise.inputs.tables.numerals import NumberFormat
from standwise.inputs.tables.table import FILE, FILE_ROWS, Table, plain
from standwise.words import count, listing, quoted

_SAME_COLUMNS = (
    "Give every file the same columns. If this one is a result or another kind of table, move it "
    "away, or name the files more narrowly."
)


class Joined(NamedTuple):
    """`short` has the value in the column `file`, by each file's name with its extension."""

    table: Table
    short: dict[str, str]


def as_sources(source: Source | Sequence[Source]) -> list[Source]:
    return list(source) if isinstance(source, list | tuple) else [source]  # type: ignore[list-item]


def read_files(
    source: Source | Sequence[Source],
    what: str,
    collector: FaultCollector,
    hints: Sequence[str] = (),
    used: Collection[str] = (),
    use: Use | None = None,
) -> Joined | None:
    """One plain file gets the column `file` only if that is `used`, and it has none of its own."""
    given, before = as_sources(source), len(collector.faults)
    sources = _expanded(given, collector)
    several = isinstance(source, list | tuple) or any(map(_is_pattern, given))
    hints = [hint for hint in hints if not several or plain(hint) != FILE]
    use = use._replace(dated=None) if use and (several or FILE in map(plain, used)) else use
    whats = [f"{what} {n}" if several else what for n in range(1, len(sources) + 1)]
    read = [
        read_table(one, w, collector, hints, use) for one, w in zip(sources, whats, strict=True)
    ]
    tables = [table for table in read if table is not None]
    if not tables or len(tables) < len(read) or (several and len(collector.faults) > before):
        return None
    if not several and (tables[0].find(FILE) or FILE not in map(plain, used)):
        return Joined(tables[0], {})
    if not (tables := _alike(tables, collector)):
        return None
    paths = [
        Path(one if isinstance(one, str | PathLike) else str(number))
        for number, one in enumerate(sources, start=1)
    ]
    files = pl.Series(map(legible, short_names(paths))).str.normalize("NFC")
    title = listing([source_name(one, what) for one in given], 3)
    table = _with_names(_stacked(tables, title if several else tables[0].name), files)
    short = {
        name + path.name[len(name.rpartition("/")[2]) :]: name
        for path, name in zip(paths, files, strict=True)
    }
    return Joined(table, short)


def _is_pattern(source: Source) -> bool:
    return isinstance(source, str | PathLike) and is_pattern(Path(source))


def _expanded(given: list[Source], collector: FaultCollector) -> list[Source]:
    """A file that is named twice is read once."""
    sources: dict[object, Source] = {}
    if not given:
        collector.add(Fault("the list of tables is empty", "Name at least one."))
    for place, source in enumerate(given):
        if not isinstance(source, str | PathLike):
            sources[place] = source
            continue
        file = as_file(source)
        if not (paths := matching_files(file.path)):
            remedy = "Check the folder and the extension. In a plan, paths start from its folder."
            collector.add(Fault("no file matches this pattern", remedy, str(file)))
        for path in paths:
            sources.setdefault((os.path.normpath(path), file.sheet), replace(file, path=path))
    return list(sources.values())


def _alike(tables: list[Table], collector: FaultCollector) -> list[Table]:
    """With the headings that most have, in one spelling. Empty if some file has others."""
    headings = [tuple(sorted(map(plain, table.frame.columns))) for table in tables]
    usual = tables[headings.index(Counter(headings).most_common(1)[0][0])]
    columns = usual.frame.columns
    tables = [table.respelt(columns) for table in tables]
    odd = [table for table in tables if set(table.frame.columns) != set(columns)]
    for table in odd[:20]:
        own = table.frame.columns
        differences = {
            "lacks": [quoted(name) for name in columns if name not in own],
            "also has": [quoted(name) for name in own if name not in columns],
        }
        told = ", and ".join(
            f"{how} {listing(names)}" for how, names in differences.items() if names
        )
        problem = f"its columns differ from those of {usual.name}: it {told}"
        collector.add(Fault(problem, _SAME_COLUMNS, table.name))
    if odd[20:]:
        collector.add(Fault(f"the columns differ in {count(len(odd) - 20, 'more file')}", ""))
    return [] if odd else tables


def _stacked(tables: list[Table], name: str) -> Table:
    first, columns, stored = tables[0], [], {}
    rows = [table.rows.astype(np.int64) + k * FILE_ROWS for k, table in enumerate(tables)]
    for column in first.frame.columns:
        parts = [table.frame[column] for table in tables]
        if len({part.dtype for part in parts}) > 1 or parts[0].dtype == pl.String:
            marked = [
                own if part.dtype.is_numeric() else own[table.stored(column)]
                for table, part, own in zip(tables, parts, rows, strict=True)
            ]
            stored[column], parts = np.concatenate(marked), [as_text(part) for part in parts]
        columns.append(pl.concat(parts, rechunk=True))
    stated = {table.style.stated for table in tables}
    style = NumberFormat(
        stated.pop() if len(stated) == 1 else None,
        all(table.style.points for table in tables),
        stored,
        frozenset(mark for table in tables for mark in table.style.shown),
    )
    files = tuple(table.name for table in tables)
    frame = pl.DataFrame(columns)
    return Table(name, frame, np.concatenate(rows), first.collector, style, {FILE}, files)


def _with_names(table: Table, names: pl.Series) -> Table:
    frame = table.frame
    if own := table.find(FILE):
        other = unused(f"{own} in table", frame.columns)
        table.collector.warn(
            f"{table.name}: the column {quoted(own)} is read as {quoted(other)}, since "
            f"{quoted(FILE)} holds each file's name."
        )
        frame = frame.rename({own: other})
    cells = names.gather(table.rows // FILE_ROWS).alias(FILE)
    return replace(table, frame=frame.with_columns(cells))
