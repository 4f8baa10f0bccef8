"""A program with the keys that say what its rows and blocks stand for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, run_argmax
from standwise.forest import Forest, Schedule
from standwise.forest.selection import Group, group_label
from standwise.program import Program
from standwise.program.lazy import Solution
from standwise.rules.merging import Merging


class RowKey(NamedTuple):
    """What a row stands for. It is the same in every plan that has the rule, whatever its figures.

    `number` tells apart the rows of a rule that agree in all else.
    """

    rule: str
    group: Group
    period: int | None
    side: str  # "min" or "max"
    number: int = 0

    @property
    def group_label(self) -> str | None:
        return group_label(self.group)


class BlockKey(NamedTuple):
    """What an auxiliary block stands for. `rule` is empty for the objective's."""

    rule: str
    name: str


@dataclass(frozen=True, eq=False)
class Compiled:
    """A program, which always maximises, and what its parts stand for.

    The stands' blocks come first. Each is one stand, or several that are `merged`.
    """

    forest: Forest
    program: Program
    allowed: Ints  # the alternatives that are not locked out
    merged: Merging | None
    rows: list[RowKey]
    auxiliary: list[BlockKey]
    levels: list[Floats]  # of each auxiliary block's columns
    rules: list[str]  # by the numbers in `program.rule`
    lazy_rules: list[str]  # those that `program.lazy` came from
    tie_rules: list[str]  # their rows are no limits that could be moved

    @cached_property
    def takes(self) -> Sparse:
        """Columns by alternatives: 1 for each that a column takes. An auxiliary one takes none."""
        count, alternatives = len(self.allowed), len(self.forest.names)
        places = np.arange(count, dtype=np.int32), self.allowed.astype(np.int32)
        takes = sp.csr_array((np.ones(count), places), (count, alternatives))
        takes = takes if self.merged is None else self.merged.takes @ takes
        takes.resize((len(self.program.value), alternatives))
        takes.sort_indices()
        return takes

    @cached_property
    def alternatives(self) -> Ints:
        """For each of the stands' columns, its alternative, or that of its block's first stand."""
        if self.merged is None:
            return self.allowed
        return np.asarray(self.allowed[self.merged.takes.indices[self.merged.takes.indptr[:-1]]])

    @property
    def block(self) -> Ints:
        """Of each stand."""
        return np.arange(len(self.forest.ids)) if self.merged is None else self.merged.block

    def choice(self, schedule: Schedule) -> Ints:
        """The stands' blocks' columns. Where the rules leave none for it, another stands in."""
        if self.merged is not None:
            chosen = np.bincount(schedule.chosen, minlength=len(self.forest.names))
            return run_argmax(self.merged.takes @ chosen[self.allowed], self.merged.first)
        first = self.program.first[: len(schedule.chosen) + 1]
        if len(self.allowed) == len(self.forest.names):
            return schedule.chosen.astype(np.int64)
        columns = np.searchsorted(self.allowed, schedule.chosen)
        return np.clip(columns, first[:-1], first[1:] - 1)

    @cached_property
    def divisible(self) -> Bools:
        """The stands that this program may split."""
        return self.program.divisible[self.block]

    def start(self, schedule: Schedule) -> Solution:
        """`choice`, with the shares of the stands' columns if any stand is split."""
        choice = self.choice(schedule)
        if schedule.shares is None or not self.divisible.any():
            return Solution(choice)
        columns, first = len(self.alternatives), self.program.first[: self.block.max() + 2]
        shares = (
            schedule.shares[self.alternatives]
            * self.program.divisible[self.program.block[:columns]]
        )
        # What is locked out goes to the column that stands in, as does the whole of a whole block.
        shares[choice] += 1 - np.add.reduceat(shares, first[:-1])
        return Solution(choice, shares)

    def schedule(self, choice: Ints, shares: Floats | None = None) -> Schedule:
        """`shares` are those of every column, which a solution has if any block is divisible."""
        if shares is not None and self.divisible.any():
            return Schedule.from_shares(self.forest, shares @ self.takes)
        if self.merged is not None:
            return Schedule(self.forest, np.sort(self.takes[choice].indices).astype(np.int64))
        return Schedule(self.forest, self.allowed[choice[: len(self.forest.ids)]])

    def by_column(self, values: Floats) -> Floats:
        """A value for each alternative as one for each column. Auxiliary columns get zero."""
        return np.asarray(self.takes @ values)

    def kept(self, dropped: Collection[RowKey]) -> Bools:
        return np.array([key not in dropped for key in self.rows], bool)

    def without(self, dropped: Collection[RowKey]) -> Program:
        kept = self.kept(dropped)
        return self.program if kept.all() else self.program.with_rows(kept)

    def unmoved(self, schedule: Schedule) -> Floats:
        """How many stands each column leaves as the schedule has them."""
        chosen = np.bincount(schedule.chosen, minlength=len(self.forest.names))
        return self.by_column(chosen.astype(float))

    def prices_from(self, known: Mapping[RowKey, float]) -> Floats | None:
        """Another program's prices for these rows, if it had most of them."""
        if 2 * sum(key in known for key in self.rows) < len(self.rows):
            return None
        return np.array([known.get(key, 0.0) for key in self.rows])
