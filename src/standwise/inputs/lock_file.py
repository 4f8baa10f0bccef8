"""The public lock, which may take its stands from a table. Rules themselves read no files."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl
from pydantic import Field
from pydantic.dataclasses import dataclass

from standwise.arrays import Bools, Ints
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Name, texts
from standwise.forest import Forest
from standwise.forest.network_forest import same_forest
from standwise.inputs.file import Reading
from standwise.inputs.sources import Source, read_table
from standwise.inputs.table_argument import TableArgument, reading_keys, with_keys
from standwise.inputs.tables.schedule import (
    partial,
    refuse_unknown,
    refuse_unknown_stands,
    row_stands,
    schedule_rows,
)
from standwise.inputs.tables.table import Table
from standwise.rules import lock
from standwise.rules.release import released_words
from standwise.rules.scope import scope_words
from standwise.words import count, listing

_MOST_SHOWN = 20  # stands that cannot do as their row says


class _Listed(NamedTuple):
    """For each stand: its place in the table or -1, and that row's period or alternative."""

    row: Ints
    periods: Ints | None = None
    names: pl.Series | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False, config=STRICT)
class Lock(Reading, lock.Lock):
    """Takes alternatives away from some stands, by one of `fix`, `forbid`, `bar` and `require`.

    `fix_each` or a `file` may take the place of all four, and fixes each stand's alternative.

    Args:
        stands: The ids of the stands covered, if they also match `where`. By default, all.
        where: Only the stands whose columns have these values.
        fix: Only this alternative, or one of this list.
        forbid: Not this alternative, nor any of this list.
        bar: No alternative that yields any of this output.
        require: Only alternatives that yield some of this output.
        periods: With `bar`: in any of these periods. With `require`: in at least one of them.
            A list, or a range such as `{"to": 3}`. By default, at any time.
        fix_each: The one alternative of each stand covered, by the stand's id.
        file: A path, `File` or frame with a row for each stand covered, in the column `stand`.
            Alone, it needs the column `alternative`. Beside `require` or `bar`, its column
            `period` gives each stand's period or year, in place of `periods`. It is read once,
            when the lock is first put in a plan.
        sheet, header_row, decimal, encoding: How to read the file, as for `File`.
        released: The ids of stands that the lock leaves alone, although it would cover them.
        name: What messages and results call the rule.

    Example:
        >>> import polars as pl
        >>> import standwise as sw
        >>> nesting = sw.Lock(where={"zone": "north"}, bar="volume", periods=[1, 2])
        >>> sold = sw.Lock(file=pl.DataFrame({"stand": [2], "period": [1]}), require="volume")
        >>> plan = sw.Plan(sw.example("problem-one").forest, maximize="volume", rules=[sold])
        >>> sw.solve(plan).schedule.table()["alternative"][1]
        '1'
    """

    fix_each: Annotated[Mapping[str, Name], Field(min_length=1)] | None = None
    file: TableArgument | None = None

    def __repr__(self) -> str:
        """A table stands as a digest of its cells, so that different locks never look alike."""
        keys = {key.name: getattr(self, key.name) for key in fields(self)}
        if self.file is not None and (table := self._read[0]) is not None:
            cells = repr(table.frame.to_dict(as_series=False)).encode()
            keys["file"] = f"{table.name} #{hashlib.sha256(cells).hexdigest()[:12]}"
        given = (f"{name}={value!r}" for name, value in keys.items() if value is not None)
        return f"Lock({', '.join(given)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lock) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __getstate__(self) -> dict[str, object]:
        """The table goes with the lock, since another computer may not have the file."""
        return {name: value for name, value in vars(self).items() if name != "_last"}

    def sentence(self, forest: Forest) -> str:
        if self._fixes_each:
            where = scope_words(self.where) + released_words(self.released)
            return f"only the alternative listed for {self._stand_words(forest)}{where}"
        return lock.Lock.sentence(self, forest)

    @cached_property
    def _read(self) -> tuple[Table | None, FaultCollector]:
        source: Source | None = self.file
        if source is None:
            each = self.fix_each or {}
            source = pl.DataFrame({"stand": list(each), "alternative": texts(list(each.values()))})
        collector = FaultCollector(quiet=True)
        hints = ["stand", *["alternative"] * self._fixes_each, *["period"] * self._dates_each]
        what = "fix_each" if self.file is None else "locks"
        return read_table(with_keys(source, self), what, collector, hints), collector

    @property
    def _has_table(self) -> bool:
        return self.file is not None or self.fix_each is not None

    @property
    def _fixes_each(self) -> bool:
        return self._has_table and not super()._actions

    @property
    def _dates_each(self) -> bool:
        return self.file is not None and bool(self.outputs) and self.periods is None

    @property
    def _actions(self) -> int:
        return super()._actions + self._fixes_each

    def _listed(self, forest: Forest) -> _Listed:
        """Kept for the last forest, since every check of a schedule asks for it."""
        last: tuple[Forest, _Listed] | None = vars(self).get("_last")
        if last is None or not same_forest(last[0], forest):
            listed = self._matched(forest, FaultCollector(quiet=True))
            assert listed is not None
            last = vars(self)["_last"] = forest, listed
        return last[1]

    def _matched(self, forest: Forest, collector: FaultCollector) -> _Listed | None:
        if (table := self._read[0]) is None:
            return None
        table, periods, names = replace(table, collector=collector), None, None
        if self._fixes_each:
            if table.find("alternative") is None and table.find("period") is not None:
                remedy = 'To have each stand treated in its period, add require = "<output>".'
                collector.add(Fault("it has periods, and no alternatives", remedy, table.name))
                return None
            if (rows := schedule_rows(table, forest)) is None:
                return None
            refuse_unknown(table, rows, forest)
            remedy = "Give the stand one alternative, or lock it apart with a list under fix."
            problem = "a lock cannot fix a share of a stand"
            table.fault(partial(rows), table.find("share") or "", problem, remedy)
            stand, known = np.where(rows.share > 0, rows.stand, -1), rows.forest.names
            names = known.extend_constant("", 1).gather(np.append(rows.alternative, -1))
        elif (column := table.need_ids("stand", None)) is None:
            return None
        else:
            ids, stand = row_stands(table, column, forest)
            refuse_unknown_stands(table, ids, stand)
            if self._dates_each:
                periods = np.append(_row_periods(table, forest), 0)
            elif self.outputs and (column := table.find("period")):
                problem, remedy = "the lock has periods too", "Keep either this column or that key."
                collector.add(Fault(problem, remedy, table.name, column=column))
        row = np.full(len(forest.ids), -1)
        row[stand[stand >= 0]] = np.flatnonzero(stand >= 0)
        return _Listed(
            row,
            None if periods is None else periods[row],
            None if names is None else names.gather(row),
        )

    def _stand_words(self, forest: Forest) -> str:
        if self.fix_each is not None:
            ids = list(self.fix_each)
            return f"stand{'s' * (len(ids) > 1)} {listing(ids)}"
        if self.file is None:
            return super()._stand_words(forest)
        named = isinstance(self.file, str | PathLike)
        source = Path(self.file).name if named else "a table"  # type: ignore[arg-type]
        return f"{count(int(self._locked(forest).sum()), 'stand')} in {source}"

    def _when(self) -> str:
        return " in the period listed" if self._dates_each else super()._when()

    def _locked(self, forest: Forest) -> Bools:
        locked = super()._locked(forest)
        return locked & (self._listed(forest).row >= 0) if self._has_table else locked

    def _name_sets(self, forest: Forest) -> tuple[Ints, Ints, pl.Series]:
        if not self._has_table or (names := self._listed(forest).names) is None:
            return super()._name_sets(forest)
        _, first, own = np.unique(names.rank("dense"), return_index=True, return_inverse=True)
        return own + 1, np.arange(len(first)) + 1, names.gather(first)

    def _spans(self, forest: Forest) -> tuple[Ints, Bools]:
        if self.file is None or (periods := self._listed(forest).periods) is None:
            return super()._spans(forest)
        return periods, np.eye(forest.periods + 1, dtype=bool)

    def _ruled_out(self, forest: Forest, alternatives: Ints) -> Bools:
        if not self._has_table or (names := self._listed(forest).names) is None:
            return super()._ruled_out(forest, alternatives)
        wanted = names.gather(forest.owner[alternatives])
        return np.asarray((forest.names.gather(alternatives) != wanted).to_numpy())

    def _yields(self, forest: Forest, alternatives: Ints) -> Bools:
        if self.file is None or (periods := self._listed(forest).periods) is None:
            return super()._yields(forest, alternatives)
        wanted = periods[forest.owner[alternatives]]
        return np.asarray(forest.outputs[self.outputs[0]][alternatives, wanted] != 0)

    def _key_faults(self, key: str) -> Iterator[Fault]:
        yield from super()._key_faults(key)
        if self.fix_each is not None and (self.file is not None or not self._fixes_each):
            remedy = "Leave out file, fix, forbid, bar and require, or write another lock for them."
            yield Fault("fix_each is a lock by itself", remedy, key=f"{key}, fix_each")
        elif self._has_table:
            yield from self._read[1].faults
        for name in reading_keys(self) if self.file is None else ():
            yield Fault("this key goes with file", "Add file, or remove it.", key=f"{key}, {name}")

    def _name_faults(self, forest: Forest, key: str, collector: FaultCollector) -> Iterator[Fault]:
        yield from super()._name_faults(forest, key, collector)
        if not self._has_table:
            return
        own = FaultCollector(quiet=True)
        self._matched(forest, own)
        for fault in own.faults:
            in_plan = replace(fault, file=None, row=None, column=None, key=f"{key}, fix_each")
            yield in_plan if self.file is None else fault
        for warning in (*self._read[1].warnings, *own.warnings):
            collector.warn(warning)
        output = self.outputs[0] if self._dates_each else ""
        if output in forest.outputs and not forest.has_periods(output):
            remedy = "Name an output that has periods, or list the stands under stands."
            yield Fault(f"{output} has no values by period", remedy, key=key)

    def _unable_faults(self, forest: Forest, unable: Bools, key: str) -> Iterator[Fault]:
        if self.file is None or unable.sum() > _MOST_SHOWN:
            yield from super()._unable_faults(forest, unable, key)
        if self.file is None or (table := self._read[0]) is None:
            return
        row, periods, _ = self._listed(forest)
        for stand in sorted(np.flatnonzero(unable).tolist(), key=row.__getitem__)[:_MOST_SHOWN]:
            when = self._when() if periods is None else f" in period {periods[stand]}"
            problem = f"no alternative of stand {forest.ids[stand]} yields {self.require}{when}"
            remedy = f"{self._when_it_can(forest, stand)} Correct the row, or delete it."
            yield Fault(problem, remedy, table.name, int(table.rows[row[stand]]))


def _row_periods(table: Table, forest: Forest) -> Ints:
    """0 where there is a fault."""
    if (column := table.find("period") or table.find("year")) is None:
        remedy = "Add it, or give the lock periods. For any time, write periods = { from = 1 }."
        table.collector.add(Fault("there is no such column", remedy, table.name, column="period"))
        return np.zeros(len(table), int)
    before, numbers = len(table.collector.faults), table.numbers(column)
    if len(table.collector.faults) > before:
        return np.zeros(len(table), int)
    periods, empty = forest.horizon.as_periods(numbers), np.isnan(numbers)
    table.fault(empty, column, "the period is missing", "Fill it in, or delete the row.")
    good = (numbers % 1 == 0) & (periods >= 1) & (periods <= forest.periods)
    years = f"a year from {forest.horizon.first_year} in every row"
    if forest.horizon.first_year is None:
        years = "give [horizon] a first_year to use years"
    remedy = f"Write a period from 1 to {forest.periods}, or {years}."
    table.fault(~good & ~empty, column, "this is no period of the horizon", remedy)
    return np.where(good, periods, 0).astype(int)
