"""Long, wide and `cut` tables, as each stand's alternatives and their outputs."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, joined
from standwise.fields import MOST_PERIODS, listed
from standwise.forest import Horizon
from standwise.forest.network_list import Paths
from standwise.forest.selection import as_text
from standwise.forest.source_model import SourceModel
from standwise.inputs.sections import AlternativeColumns
from standwise.inputs.tables.cells import EARLY, Cells, Values, of_rows, read_values
from standwise.inputs.tables.names import alternative_names, first_cell
from standwise.inputs.tables.stands import Stands
from standwise.inputs.tables.start import START_NAME, Rows, lone_first, read_start
from standwise.inputs.tables.table import FILE, Table, positions
from standwise.parallel import in_pieces, together
from standwise.words import count, quoted

_SLOTS = MOST_PERIODS + 2
_ONE_ROW = (
    "Delete one row, or add the two together. Check too that the plan names the right columns."
)


@dataclass(frozen=True)
class Alternatives:
    """In order of `owner`, which is a place among `ids`.

    `start` has an output's figure before any treatment, as it is given, for each of the `ids`.
    """

    ids: pl.Series
    owner: Ints
    names: pl.Series
    labels: pl.DataFrame
    outputs: Mapping[str, Sparse]
    periods: int
    start: Mapping[str, Floats] = field(default_factory=dict)
    paths: Paths | None = None  # if the alternatives are paths of a network


class Read(NamedTuple):
    """The figures as they are given, and what they measure.

    `per_area` are the outputs that are still to be multiplied by the stands' areas, and by
    `area_scale` if they are for another unit of area. `means` never are. `units` are labels that
    the source knows, and `late` the parts of outputs that fall years after their period's start.
    A plan's own output may take the name of a `replaceable` one.
    """

    alternatives: Alternatives
    stands: Stands | None
    file: str
    horizon: Horizon
    per_area: Sequence[str] = ()
    means: Sequence[str] = ()
    area_scale: float = 1.0
    units: Mapping[str, str] = {}
    late: Mapping[str, Mapping[float, Sparse]] = {}
    replaceable: Collection[str] = ()
    area_unit: str | None = None  # in place of the label that the plan implies
    model: SourceModel | None = None


def read_alternatives(
    table: Table,
    layout: AlternativeColumns,
    stands: Stands | None,
    horizon: Horizon,
    wanted: Collection[str],
) -> Alternatives | None:
    """With `match`, the strata take the place of stands, and `stands` must be None."""
    table = table.respelt(wanted)
    stand_column = table.need_ids(layout.match or layout.stand, "[alternatives] stand")
    key = '[alternatives] alternative; a table that has none needs cut = "once" or "at most once"'
    columns = [] if layout.cut else [table.need_ids(c, key) for c in listed(layout.alternative)]
    name_columns = [column for column in columns if column is not None]
    several = name_columns if len(columns) > 1 else []
    keys = [stand_column, *([] if several else name_columns)]
    labels = [*several, *([str(table.find(FILE))] if table.files else [])]
    values = read_values(table, layout, keys, horizon, wanted, labels)
    if stand_column is None or None in columns:
        return None
    periods = _periods(table, values, horizon)
    jobs = [
        partial(stand_of_rows, column=stand_column, stands=stands, noun=layout.noun),
        partial(alternative_names, columns=name_columns, optional=values.period == EARLY),
    ]
    (ids, stand), *named = table.side_by_side(jobs if name_columns else jobs[:1])
    rows = Rows(ids, stand)
    for names, place in named:
        kinds = int(place.max()) + 1
        pair = np.multiply(stand, kinds, dtype=np.int32 if len(ids) * kinds < 2**31 else np.int64)
        pair += place
        if min(stand.min(), place.min()) < 0:
            pair[(stand < 0) | (place < 0)] = -1
        rows = Rows(ids, stand, names, pair)
    start = read_start(table, values, rows, horizon, wanted)
    if name_columns:
        found = _from_names(table, stand_column, layout, rows, start.no_choice, values, periods)
    else:
        found = _from_cuts(table, stand_column, layout, ids, stand, values, periods)
    for name in layout.means:
        _warn_of_blank_means(table, name, values.outputs.get(name, []), found, layout)
    return replace(found, start=start.figures)


def _from_names(
    table: Table,
    stand_column: str,
    layout: AlternativeColumns,
    rows: Rows,
    no_choice: Bools,
    values: Values,
    periods: int,
) -> Alternatives:
    ids, stand, names, pair = rows
    assert names is not None
    assert pair is not None
    if no_choice.any():
        lost = (stand >= 0) & ~np.isin(stand, stand[~no_choice])
        problem = f"this {layout.noun} has no row within the horizon"
        other = "number the periods from 1" if values.has_period_zero else "lower first_year"
        remedy = f"Add its rows, or {other}."
        table.fault(lost, stand_column, problem, remedy)
        pair = np.where(no_choice, -1, pair)
    first_rows, alternative = _numbered(pair, stand)
    what = ", alternative and period" if values.period.any() else " and alternative"
    _refuse_repeats(table, alternative, values.period, stand_column, layout.noun + what)

    def matrix(cells: list[Cells]) -> Sparse:
        owners = [of_rows(alternative, own.rows) for own in cells]
        return _matrix(cells, owners, len(first_rows), periods)

    jobs = [partial(matrix, cells) for cells in values.outputs.values()]
    own_names, *matrices = together(partial(names.gather, first_rows), *jobs, size=len(table))
    outputs = dict(zip(values.outputs, matrices, strict=True))
    labels = _labels(table, values.labels, alternative, len(first_rows))
    if values.last_period > 1 and not table.collector.faults:
        _warn_of_starting_state(table, layout, names, alternative, values)
    return Alternatives(ids, stand[first_rows], own_names, labels, outputs, periods)


def _numbered(pair: Ints, stand: Ints) -> tuple[Ints, Ints]:
    """Each alternative's first row, in the order of the stands, and each row's alternative."""
    starts = _run_starts(pair)  # its rows are usually together
    pairs, owner, lengths = pair[starts[:-1]], stand[starts[:-1]], np.diff(starts)
    ordered = np.sort(pairs) if (pairs[1:] < pairs[:-1]).any() else pairs
    if ordered[0] >= 0 and (ordered[1:] > ordered[:-1]).all() and (owner[1:] >= owner[:-1]).all():
        numbers = np.arange(len(pairs), dtype=np.int32)
        return starts[:-1], numbers if len(pairs) == len(pair) else np.repeat(numbers, lengths)
    firsts = np.flatnonzero(pl.Series(pairs).is_first_distinct().to_numpy() & (pairs >= 0))
    firsts = firsts[np.argsort(owner[firsts], kind="stable")]
    return starts[firsts], np.repeat(positions(pl.Series(pairs), pl.Series(pairs[firsts])), lengths)


def _run_starts(keys: Ints) -> Ints:
    """Where each run of equal keys starts, and then where the last one ends."""
    new = np.ones(len(keys) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=new[1:-1])
    return joined(
        in_pieces(
            lambda own: np.flatnonzero(new[own]).astype(np.int32) + own.start, len(new), len(new)
        )
    )


def _warn_of_starting_state(
    table: Table, layout: AlternativeColumns, names: pl.Series, alternative: Ints, values: Values
) -> None:
    first = values.period == 1
    # Two rows with different names are enough to rule it out.
    if not first.any() or names.gather(np.flatnonzero(first[:10_000])).n_unique() > 1:
        return
    dated = values.period > 0
    if (lone := lone_first(names.filter(dated), values.period[dated])) is None:
        return
    rows = np.bincount(alternative[values.period > 1])
    continuous = np.median(rows[rows > 0]) == values.last_period - 1 > 1
    if continuous or re.search(START_NAME, lone):
        columns = [str(table.find(name)) for name in listed(layout.alternative)]
        column, value = first_cell(table.frame.filter(names == lone), columns)
        test = f"{quoted(column)} = {{ not = {quoted(value)} }}"
        table.collector.warn(
            f"{table.name}: the alternative {quoted(lone)} has rows for the first period only, and "
            "no other alternative has any there. It is read as a choice that yields nothing "
            "afterwards. If it is the starting state, set first_year under [horizon] to the next "
            "year in the table, or number its period 0. To leave it out, add "
            f"rows = {{ {test} }} under [alternatives]."
        )


def _warn_of_blank_means(
    table: Table, name: str, cells: list[Cells], found: Alternatives, layout: AlternativeColumns
) -> None:
    given = sum(int(((c.periods >= 0) & (c.periods <= found.periods)).sum()) for c in cells)
    dated = any((c.periods > 0).any() for c in cells)
    blank = len(found.owner) * (found.periods if dated else 1) - given
    if cells and blank > 0 and not table.collector.faults:
        table.collector.warn(
            f"{table.name}: {quoted(name)} is a mean, and lacks {count(blank, 'figure')}, which "
            f"count as 0. It needs one for every alternative{' and period' * dated}."
            + " With cut, a stand has a figure only in the period of its cut."
            * bool(layout.cut)
        )


def _periods(table: Table, values: Values, horizon: Horizon) -> int:
    periods, last = horizon.periods or values.last_period, values.last_period
    if periods < last:
        table.collector.warn(
            f"{table.name} runs to period {last}, and [horizon] has periods = {periods}. "
            "Values in the later periods are left out."
        )
    return periods


def stand_of_rows(
    table: Table, column: str, stands: Stands | None, noun: str = "stand"
) -> tuple[pl.Series, Ints]:
    runs = table.frame[column].rle().struct.unnest()  # a stand's rows are usually together
    runs = runs.with_columns(value=as_text(runs["value"]))
    table.review_ids(column, runs["value"], noun)
    ids = runs["value"].drop_nulls().unique(maintain_order=True) if stands is None else stands.ids
    if stands is None:
        table.warn_of_lookalikes(column, ids)
    stand = np.repeat(positions(runs["value"], ids), runs["len"].to_numpy())
    if stands is not None and stand.min() < 0:
        written = as_text(table.frame[column])
        unknown = (stand < 0) & (written.is_first_distinct() & written.is_not_null()).to_numpy()
        remedy = "Add it there, or correct the id. Ids are text: 007 is not 7."
        table.fault(unknown, column, f"this stand is not in {stands.table.name}", remedy)
    return ids, stand


def _refuse_repeats(table: Table, owner: Ints, period: Ints, column: str, what: str) -> None:
    later = (period - 1).astype(np.uint16)  # no period comes last
    if ((owner[1:] > owner[:-1]) | ((owner[1:] == owner[:-1]) & (later[1:] > later[:-1]))).all():
        return
    usable = (owner >= 0) & (period >= 0)
    keys = owner.astype(np.int64) * _SLOTS + np.where(period == 0, _SLOTS - 1, period)
    table.only(usable).repeats(keys[usable], column, what, _ONE_ROW)


def _from_cuts(
    table: Table,
    stand_column: str,
    layout: AlternativeColumns,
    ids: pl.Series,
    stand: Ints,
    values: Values,
    periods: int,
) -> Alternatives:
    """Each period in which a stand has a value is an alternative, and period 0 is `none`."""
    what = layout.noun + " and period" * bool(values.period.any())
    _refuse_repeats(table, stand, values.period, stand_column, what)
    dated = {
        k: v for k, v in values.outputs.items() if layout.wide or any(c.periods.any() for c in v)
    }
    offered = np.zeros((len(ids), periods + 1), bool)
    for cells in (cells for columns in dated.values() for cells in columns):
        undated = np.zeros(len(table), bool)
        undated[cells.rows[cells.periods == 0]] = True
        remedy = "With cut, every value needs its period: fill that in."
        table.fault(undated, cells.column, "this value has no period", remedy)
        inside = (stand[cells.rows] >= 0) & (cells.periods > 0) & (cells.periods <= periods)
        offered[stand[cells.rows[inside]], cells.periods[inside]] = True
    present = np.bincount(stand[stand >= 0], minlength=len(ids)) > 0
    offered[:, 0] = present & (layout.cut == "at most once")
    never = np.append(present & ~offered.any(axis=1), False)
    remedy = 'Give it a value in some period, or use cut = "at most once".'
    problem = f"this {layout.noun} has no period in which it can be cut"
    faulted = np.isin(stand, stand[values.period == -1]) if never.any() else False
    first_row = pl.Series(stand).is_first_distinct().to_numpy()
    table.fault(never[stand] & first_row & ~np.asarray(faulted), stand_column, problem, remedy)
    offered[never[:-1], 0] = True

    owner, period = np.nonzero(offered)
    number = np.full((len(ids) + 1, periods + 1), -1, np.int32)
    number[owner, period] = np.arange(len(owner))
    outputs = {
        output: _matrix(
            columns,
            [number[stand[c.rows], np.clip(c.periods, 0, periods)] for c in columns],
            len(owner),
            periods,
        )
        for output, columns in dated.items()
    }
    names = pl.Series(["none", *map(str, range(1, periods + 1))]).gather(period)
    inside = (values.period > 0) & (values.period <= periods)
    of_row = np.where(inside, number[stand, np.clip(values.period, 0, periods)], -1)
    labels = _labels(table, values.labels, of_row, len(owner))
    return Alternatives(ids, owner, names, labels, outputs, periods)


def _matrix(columns: list[Cells], owners: list[Ints], alternatives: int, periods: int) -> Sparse:
    """It may take over the cells' values, and move them."""
    row, period = joined(owners), joined([c.periods for c in columns])
    values = joined([c.values for c in columns])
    keep = (row >= 0) & (period >= 0) & (period <= periods)
    if not keep.all():
        row, period, values = row[keep], period[keep], values[keep]
    shape = alternatives, periods + 1
    if ((row[1:] > row[:-1]) | ((row[1:] == row[:-1]) & (period[1:] > period[:-1]))).all():
        first = np.zeros(alternatives + 1, np.int32)
        starts = _run_starts(row)
        first[1:][row[starts[:-1]]] = starts[1:]
        np.maximum.accumulate(first, out=first)
        matrix = sp.csr_array((values, period.astype(np.int32), first), shape)
    else:
        matrix = sp.csr_array((values, (row, period.astype(np.int32))), shape)
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrix


def _labels(table: Table, columns: list[str], alternative: Ints, alternatives: int) -> pl.DataFrame:
    """Each alternative's texts. Where its rows differ, they are joined in order."""
    if not columns:
        return pl.DataFrame()
    # Numbered, because Polars would take a heading such as "*" for a pattern.
    texts = {str(place): as_text(table.frame[column]) for place, column in enumerate(columns)}
    distinct = pl.DataFrame({"key": alternative, **texts}).group_by("key")
    merged = distinct.agg(pl.all().drop_nulls().unique(maintain_order=True).str.join("; "))
    place = pl.Series(positions(pl.Series(np.arange(alternatives, dtype=np.int32)), merged["key"]))
    ordered = merged.drop("key").select(pl.all().gather(place.replace(-1, None)).replace("", None))
    return pl.DataFrame(dict(zip(columns, ordered, strict=True)))
