"""A schedule from a file or frame with the columns `stand` and `alternative`."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from standwise.arrays import ROUNDING, Bools, Floats, Ints
from standwise.errors import Fault, FaultCollector, InputError
from standwise.forest import Forest, Schedule
from standwise.forest.network_forest import NAMING, with_named
from standwise.inputs.sources import Source, read_table
from standwise.inputs.tables.table import UNKNOWN_ID, Table, positions, unguarded_positions
from standwise.words import count, figure, listing, quoted

COLUMNS = ("stand", "alternative")
_SHOWN = 20  # as many as a table shows of one kind of fault
_ROUNDED = 1e-6  # shares may miss 1 by this much, as those do that a spreadsheet has saved


class Rows(NamedTuple):
    """A table's cells, and the forest's stand and alternative for each row, or -1.

    `forest` is the one given, with any paths added that the rows name and it did not list.
    """

    forest: Forest
    ids: pl.Series
    names: pl.Series
    stand: Ints
    alternative: Ints
    share: Floats


def read_schedule(source: Source, forest: Forest) -> Schedule:
    """Reads a schedule, such as your own or an earlier run's `schedule.csv`.

    Args:
        source: A path, `File` or frame with the columns `stand` and `alternative`. Its rows may
            come in any order. A divisible stand may have several, with a column `share`. Other
            columns are ignored. For a Woodstock model, it may be a `.seq` file.
        forest: The forest whose stands and alternatives it names.

    Returns:
        The schedule, to pass to `check`, or to `solve` as its `start`.

    Raises:
        InputError: Unless every stand has one row, which names one of its alternatives, or is
            divisible and has rows whose shares add up to 1.

    Example:
        >>> import polars as pl
        >>> import standwise as sw
        >>> plan = sw.example("problem-one")
        >>> mine = pl.DataFrame({"stand": [1, 2, 3, 4, 5], "alternative": [3, 2, 5, 1, 4]})
        >>> sw.check(plan, sw.read_schedule(mine, plan.forest)).objective
        2467.0
    """
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() in (".seq", "._seq"):
        if forest.model is None:
            remedy = "Give a table with the columns stand and alternative."
            raise InputError(Fault("a .seq file needs a Woodstock model", remedy, str(source)))
        return forest.model.replay(Path(source), forest)
    collector = FaultCollector()
    table = read_table(source, "schedule", collector, COLUMNS)
    rows = None if table is None else schedule_rows(table, forest)
    if table is None or rows is None:
        raise InputError(*collector.faults)
    refuse_unknown(table, rows, forest)
    refuse_split(table, rows, forest)
    listed = np.bincount(rows.stand[rows.stand >= 0], minlength=len(forest.ids)) > 0
    if len(missing := forest.ids.filter(~listed)):
        stands = listing(missing.head(8).to_list(), total=len(missing))
        problem = f"it has no row for {count(len(missing), 'stand')}: {stands}"
        collector.add(Fault(problem, "Give every stand an alternative.", table.name))
    collector.raise_faults()
    return Schedule.from_shares(rows.forest, shares_of(rows))


def shares_of(rows: Rows) -> Floats:
    """The share that the rows give each of the forest's alternatives."""
    known, forest = rows.alternative >= 0, rows.forest
    return np.bincount(rows.alternative[known], rows.share[known], len(forest.names)).astype(float)


def row_stands(table: Table, column: str, forest: Forest) -> tuple[pl.Series, Ints]:
    """Each row's id, and its stand or -1. An empty cell and a repeated stand are faults."""
    ids = table.ids(column, "stand")
    stand = unguarded_positions(ids, forest.ids)
    known = stand >= 0
    table.only(known).repeats(stand[known], column, "stand", "Keep one row for each stand.")
    return ids, stand


def schedule_rows(table: Table, forest: Forest) -> Rows | None:
    """None if a column is missing. What the forest does not have is no fault here."""
    stand_column, name_column = (table.need(name, None) for name in COLUMNS)
    if stand_column is None or name_column is None:
        return None
    if (share_column := _share_column(table, stand_column, forest)) is None:
        ids, stand = row_stands(table, stand_column, forest)
    else:
        ids = table.ids(stand_column, "stand")
        stand = unguarded_positions(ids, forest.ids)
    table.id_columns.update(COLUMNS)
    names = table.ids(name_column, "alternative", needed=True)
    for spelt in (names, names.str.strip_prefix("'")):
        forest = with_named(forest, stand, spelt)
    distinct = forest.names.unique(maintain_order=True)
    name = unguarded_positions(names, distinct)
    offered = forest.owner.astype(np.int64) * len(distinct) + positions(forest.names, distinct)
    asked = np.where((stand >= 0) & (name >= 0), stand.astype(np.int64) * len(distinct) + name, -1)
    alternative = positions(pl.Series(asked), pl.Series(offered))
    if share_column is None:
        return Rows(forest, ids, names, stand, alternative, np.ones(len(stand)))
    known, remedy = alternative >= 0, "Keep one row for each alternative that a stand takes."
    table.only(known).repeats(alternative[known], name_column, "stand and alternative", remedy)
    return Rows(forest, ids, names, stand, alternative, _shares(table, share_column, ids))


def _share_column(table: Table, stand_column: str, forest: Forest) -> str | None:
    """With whole stands alone, a column of that name may be anything unless a stand is split."""
    column = table.find("share")
    if column is None or forest.divisible is not None:
        return column
    if table.frame[stand_column].drop_nulls().is_duplicated().any():
        return column
    numbers, label = table.numbers_or_nan(column), column in forest.labels.columns
    if not label and np.any((numbers > 0) & (numbers < 1)):
        table.collector.warn(
            f"{table.name}: the column {quoted(column)} is not used, since no stand is divisible. "
            "Each stand takes the whole of its alternative."
        )
    return None


def _shares(table: Table, column: str, ids: pl.Series) -> Floats:
    """They add up to 1 for each stand. An empty cell is 1 in a stand's only row."""
    before, share = len(table.collector.faults), table.numbers(column)
    share = np.where(np.isnan(share) & ids.is_unique().to_numpy(), 1.0, share)
    table.fault(np.isnan(share), column, "the share is missing", "Fill it in, or delete the row.")
    wrong = (share < 0) | (share > 1 + _ROUNDED)
    table.fault(wrong, column, "a share lies between 0 and 1", "For 20%, write 0.2.")
    if len(table.collector.faults) > before:
        return np.ones(len(share))
    stand = positions(ids, ids.unique(maintain_order=True)) + 1
    total = np.bincount(stand, share)[stand]
    off = (np.abs(total - 1) > _ROUNDED) & (stand > 0)
    places = np.flatnonzero(off & ids.is_first_distinct().to_numpy())
    problems = [
        f"the shares of stand {ids[place]} add up to {figure(total[place], 9)}, and not to 1"
        for place in places[:_SHOWN].tolist()
    ]
    remedy = "Correct them, or give the rest of the stand a row. Write a third as 0.3333333."
    table.faults_at(places, column, problems, remedy)
    return np.asarray(
        share / np.where(off | (np.abs(total - 1) <= ROUNDING) | (stand == 0), 1, total)
    )


def partial(rows: Rows) -> Bools:
    """The rows that give a known stand's alternative some of it, but not all."""
    return (rows.stand >= 0) & (rows.share > 0) & (rows.share < 1)


def refuse_split(table: Table, rows: Rows, forest: Forest) -> None:
    split = partial(rows)
    if forest.divisible is not None:
        split &= ~forest.divisible[rows.stand]
    remedy = "Give it one row, or let it be split with divisible under [stands]."
    table.fault(split, table.find("share") or "", "this stand is whole, and has no shares", remedy)


def refuse_unknown(table: Table, rows: Rows, forest: Forest) -> None:
    refuse_unknown_stands(table, rows.ids, rows.stand)
    wrong = (rows.stand >= 0) & (rows.alternative < 0) & rows.names.is_not_null().to_numpy()
    if wrong.any():
        distinct = forest.names.unique(maintain_order=True)
        used = listing([quoted(name) for name in distinct.head(8)], total=len(distinct))
        remedy = f"Use a name that the plan gives this stand. Its alternatives are among {used}."
        remedy = NAMING if forest.partial else remedy
        table.fault(wrong, rows.names.name, "the stand has no such alternative", remedy)


def refuse_unknown_stands(table: Table, ids: pl.Series, stand: Ints) -> None:
    unknown = (stand < 0) & ids.is_not_null().to_numpy()
    table.fault(unknown, ids.name, "the plan has no such stand", UNKNOWN_ID)
