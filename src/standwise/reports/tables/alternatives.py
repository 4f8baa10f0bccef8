"""A forest's alternatives as a long table, which reads back as the same forest."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats
from standwise.errors import Fault, InputError
from standwise.forest import Forest
from standwise.forest.network_forest import in_full
from standwise.forest.schedule import unused
from standwise.reports.tables.csv import csv_writer
from standwise.reports.writers import Writer, buffered

MOST_ROWS = 50_000_000
_CELLS_AT_ONCE = 1_000_000


def alternatives_writer(forest: Forest, path: Path) -> Writer:
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(
            Fault("this kind of file is not written", "Use .csv or .parquet.", str(path))
        )
    table = _whole(in_full(forest, "a table of the alternatives"), path)
    return csv_writer(table) if suffix == ".csv" else buffered(table.write_parquet)


def _whole(forest: Forest, path: Path) -> pl.DataFrame:
    pieces, rows = [], 0
    for piece in _pieces(forest):
        pieces.append(piece)
        if (rows := rows + len(piece)) > MOST_ROWS:
            remedy = "Write it for part of the stands, or for fewer periods."
            raise InputError(Fault(f"it would have over {MOST_ROWS:,} rows", remedy, str(path)))
    return pl.concat(pieces)


def _known(forest: Forest, name: str, cells: Floats) -> Bools:
    """Zero is left empty, but for a mean, where an empty cell would be a missing figure."""
    dated = np.arange(forest.periods + 1) < forest.periods
    return np.asarray((cells != 0) | ((name in forest.means) & (dated == forest.has_periods(name))))


def _pieces(forest: Forest) -> Iterator[pl.DataFrame]:
    """A row per period with a value, then one for values with no period, or for having none.

    The starting state comes first, as period 0 of each alternative.
    """
    slots = forest.periods + 1
    step = _CELLS_AT_ONCE // slots
    for start in range(0, len(forest.names), step):
        stop = min(start + step, len(forest.names))
        values = {
            name: np.roll(output[start:stop].toarray(), -1, axis=1)
            for name, output in forest.outputs.items()
        }
        filled = np.zeros((stop - start, slots), bool)
        known = {name: _known(forest, name, cells) for name, cells in values.items()}
        for cells in known.values():
            filled |= cells
        filled[:, -1] |= ~filled.any(axis=1)
        filled = np.insert(filled, 0, bool(forest.start), axis=1)
        for name in values:
            first = forest.start[name][forest.owner[start:stop]] if name in forest.start else 0
            values[name] = np.insert(values[name], 0, first, axis=1)
            known[name] = np.insert(known[name], 0, name in forest.start, axis=1)
        row, slot = np.nonzero(filled)
        columns = {
            "stand": forest.ids.gather(forest.owner[start + row]),
            "alternative": forest.names.gather(start + row),
            "period": pl.Series(slot).replace(slots, None),
        }
        for name, cells in values.items():
            columns[unused(name, columns)] = pl.Series(cells[filled]).set(
                pl.Series(~known[name][filled]), None
            )
        for label in forest.labels:
            columns[unused(label.name, columns)] = label.gather(start + row)
        yield pl.DataFrame(columns)
