"""The numbers in a table of alternatives, each with its output and period."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np
import polars as pl

from standwise.arrays import Floats, Ints
from standwise.errors import Fault
from standwise.fields import MOST_PERIODS
from standwise.forest import Horizon
from standwise.inputs.sections import AlternativeColumns
from standwise.inputs.tables.table import Table, plain
from standwise.words import listing, quoted

_YEARS = "If these are calendar years, set first_year and period_length under [horizon]."
ANY_OUTPUT = ""  # among the outputs wanted: the plan is not known yet, and may name any
EARLY = -2  # stands for period 0 and years before the first; a faulty cell's period is -1
_OLDER = -3  # a column for a year before that of the starting state
_FIRST = (
    "Periods count from 1, and years from first_year. Period 0 may come before them as the "
    "starting state. A value with no period has an empty cell."
)


class Cells(NamedTuple):
    """Some cells of one column. Period 0 is no period."""

    column: str
    rows: Ints
    periods: Ints
    values: Floats


@dataclass
class Values:
    """`period` is each row's in a long table, and zero throughout in any other.

    `written` is that period or year as the table has it, if any is early. `start` has each output's
    filled cells from before period 1, zeros included.
    """

    period: Ints
    written: Floats
    last_period: int = 0
    outputs: dict[str, list[Cells]] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)
    start: dict[str, Cells] = field(default_factory=dict)
    has_period_zero: bool = False


def wide_pattern(wide: str) -> re.Pattern[str]:
    pattern = "[ _]+".join(map(re.escape, re.split("[ _]+", wide)))
    pattern = pattern.replace(re.escape("{period}"), r"(?P<period>[0-9]{1,9})")
    return re.compile(pattern.replace(re.escape("{output}"), "(?P<output>.+?)"), re.IGNORECASE)


def read_values(
    table: Table,
    layout: AlternativeColumns,
    keys: Collection[str | None],
    horizon: Horizon,
    wanted: Collection[str],
    labels: Collection[str] = (),
) -> Values:
    """Reads every column but the `keys`. One that is `wanted` as an output must hold numbers.

    Those among `labels` are labels even if they hold numbers.
    """
    period_column = _period_column(table, layout)
    columns = [name for name in table.frame.columns if name not in (*keys, period_column)]
    headings = [name for name in columns if name not in labels]
    dated: dict[str, tuple[str, int]] = {}
    first = None
    if layout.wide:
        dated, first = _dated_columns(table, headings, layout.wide, horizon, wanted)
    period: Ints = np.zeros(len(table), np.int16)
    written = np.zeros(0)
    if period_column is not None:
        period, written = _row_periods(table, period_column, horizon)
    last = max([0, int(period.max()), *(when for _, when in dated.values())])
    values, early = Values(period, written, last), period == EARLY
    values.has_period_zero = first == 0 or bool(early.any() and not written[early].all())
    places = {}
    for column in columns:
        output, when = dated.get(column, (column, 0))
        if when == _OLDER or (layout.cut and period_column is None and column not in dated):
            continue
        if column in labels or (
            column not in dated and column not in wanted and table.share_of_numbers(column) < 0.5
        ):
            values.labels.append(column)
        else:
            places[column] = output, when
    any_early, every = early.any(), cache(lambda: np.arange(len(table), dtype=np.int32))

    def read(column: str, table: Table) -> tuple[Cells | None, Cells]:
        (output, when), start = places[column], None
        zeros_count, starts = bool(layout.cut) or output in layout.means, when == EARLY or any_early
        rows, numbers = table.filled(column, zeros_count or bool(starts))
        rows = every() if rows is None else rows
        if starts:
            own = early[rows] | (when == EARLY)
            start = Cells(column, rows[own], period[rows[own]], numbers[own])
            counted = (numbers != 0) | zeros_count
            rows, numbers = rows[counted], numbers[counted]
        periods = np.full(len(rows), when, np.int16) if when else of_rows(period, rows)
        return start, Cells(column, rows, periods, numbers)

    found = table.side_by_side(partial(read, column) for column in places)
    for (output, _), (start, cells) in zip(places.values(), found, strict=True):
        if start is not None:
            values.start[output] = start
        values.outputs.setdefault(output, []).append(cells)
    return values


def of_rows(values: Ints, rows: Ints) -> Ints:
    """`values[rows]`, for rows in order, without a copy if they are all."""
    return values if len(rows) == len(values) else values[rows]


def _period_column(table: Table, layout: AlternativeColumns) -> str | None:
    if layout.period is None:
        column = table.find("period")
    else:
        column = table.need(layout.period, "[alternatives] period")
    if column is not None and layout.wide:
        problem = "a wide table has its periods in the column names, and no period column"
        remedy = "Remove this column, or remove wide from [alternatives]."
        table.collector.add(Fault(problem, remedy, table.name, column=column))
        return None
    return column


def _plain_periods(cells: pl.Series, horizon: Horizon) -> Ints | None:
    """For whole numbers that are all periods, or years within the horizon's reach."""
    if not cells.dtype.is_integer() or not cells.count():
        return None
    least, most = cast(int, cells.min()), cast(int, cells.max())
    if least < 1 or most >= 2**15:
        return None
    periods = horizon.as_periods(np.arange(least, most + 1.0))
    if periods[0] < 1 or periods[-1] > MOST_PERIODS:
        return None
    written = cells.cast(pl.Int16).fill_null(0).to_numpy()
    if periods[0] == least and periods[-1] == most:
        return written
    return np.asarray(np.append(np.zeros(least), periods).astype(np.int16)[written])


def _row_periods(table: Table, column: str, horizon: Horizon) -> tuple[Ints, Floats]:
    if (known := _plain_periods(table.frame[column], horizon)) is not None:
        return known, np.zeros(0)
    before = len(table.collector.faults)
    written = table.numbers(column)
    if len(table.collector.faults) > before:
        written = np.where(written == 0, table.numbers_or_nan(column), written)  # text is not 0
    periods = horizon.as_periods(written)
    split = written % 1 > 0
    table.fault(split, column, "a period must be a whole number", "Correct it.")
    early = (periods < 1) & ((written > MOST_PERIODS) | (written == 0)) & ~split
    early &= (periods >= 1).any()
    table.fault((periods < 1) & ~split & ~early, column, "this is before the first period", _FIRST)
    problem = f"a plan has at most {MOST_PERIODS:,} periods"
    table.fault(periods > MOST_PERIODS, column, problem, _YEARS)
    wrong = split | (periods < 1) | (periods > MOST_PERIODS)
    periods = np.where(early, EARLY, np.where(wrong, -1, np.nan_to_num(periods)))
    return periods.astype(np.int16), written


def _dated_columns(
    table: Table, columns: list[str], wide: str, horizon: Horizon, wanted: Collection[str]
) -> tuple[dict[str, tuple[str, int]], int | None]:
    """The output and period of each column that matches, and the starting state's year or 0."""
    pattern, collector = wide_pattern(wide), table.collector
    matches = {name: match for name in columns if (match := pattern.fullmatch(name))}
    if not matches:
        problem = "no column matches the pattern in [alternatives] wide"
        remedy = f"Make it fit the headings: {listing([quoted(name) for name in columns])}."
        collector.add(Fault(problem, remedy, table.name, value=wide))
    written = [int(match["period"]) for match in matches.values()]
    periods = horizon.as_periods(np.array(written, float))
    early = {
        year
        for year, period in zip(written, periods, strict=True)
        if period < 1 <= periods.max() and not 0 < year <= MOST_PERIODS
    }
    first = max(early, default=None)
    spellings = {plain(name): name for name in sorted(wanted)}
    found: dict[tuple[str, int], str] = {}
    older = {}
    for (column, match), year, period in zip(matches.items(), written, periods, strict=True):
        output = spellings.setdefault(plain(match["output"]), match["output"])
        place = output, EARLY if year == first else int(period)
        if year in early and year != first:
            older[column] = (output, _OLDER)
        elif year != first and not 1 <= period <= MOST_PERIODS:
            remedy = f"Number periods from 1 to at most {MOST_PERIODS:,}. {_YEARS}"
            collector.add(Fault("its period is out of range", remedy, table.name, column=column))
        elif (other := found.setdefault(place, column)) != column:
            problem = f"it is the same output and period as {quoted(other)}"
            collector.add(Fault(problem, "Keep one of the two.", table.name, column=column))
    if older:
        collector.warn(
            f"{table.name}: the plan leaves out {listing([quoted(name) for name in older])}, for "
            f"years before the starting state, which is {first}."
        )
    return {column: place for place, column in found.items()} | older, first
