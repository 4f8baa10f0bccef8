"""One choice per block, tied together by linking rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from standwise.arrays import (
    ROUNDING,
    TOLERANCE,
    Bools,
    Floats,
    Ints,
    Sparse,
    exact_sum,
    joined,
    offsets,
    owners,
    run_max,
)
from standwise.parallel import in_pieces
from standwise.program.lazy import LazyConstraint, Solution
from standwise.program.separable import Separable
from standwise.program.space import Space
from standwise.sparse_rows import rows_of, stacked

Answer = TypeVar("Answer")


class Piece(NamedTuple):
    """Some neighbouring blocks of a program, with their columns counted from 0."""

    blocks: slice
    columns: slice
    first: Ints
    value: Floats
    usage: Sparse


class _Sums(NamedTuple):
    rows: Sparse
    net: Any
    gross: Any


def _summed(rows: Sparse) -> _Sums:
    """What some columns add to each total, and the summed size of those terms."""
    totals = rows.indices.astype(np.intp)
    net, gross = (np.bincount(totals, data, rows.shape[1]) for data in (rows.data, abs(rows.data)))
    return _Sums(rows, net, gross)


class Score(NamedTuple):
    """A choice's value after penalties, and the least by which a value must pass it to be better.

    `rounding` is a share of the value itself. It never grows with a penalty that is not paid, with
    terms that cancel, or with a constant beyond that constant's last digit.
    """

    value: float
    rounding: float


@dataclass(frozen=True, eq=False)
class Program:
    """Take one column of each block to maximise `value`, with `weights @ totals <= limit`.

    Rows are written over totals (`usage` summed over the columns taken) and not over columns.
    A column feeds few totals, while each total appears in several rows, so this is much sparser.

    A block with an `extent` above 0 is divisible: it spreads that amount over its columns. An
    extent may be infinite if the block's first column is idle, which is to say that it has no
    value and no usage. That column's amount is then written as 0.
    """

    first: Ints  # block b owns the columns first[b] to first[b + 1]
    value: Floats
    usage: Sparse  # columns by totals
    weights: Sparse  # rows by totals
    limit: Floats
    penalty: Floats  # per unit of excess; infinite for a hard row
    squared: Bools  # is the excess squared before the penalty applies?
    rule: Ints  # where each row came from
    folded_size: Floats  # the size of the terms that were moved into each limit
    offset: float = 0.0
    space: Space | None = None
    origin: Ints | None = None  # each row's place in the first program, once some have gone
    extent: Floats | None = None  # of each block; 0 for a whole one
    lazy: tuple[LazyConstraint, ...] = ()  # other than the space

    @property
    def lazy_constraints(self) -> tuple[LazyConstraint, ...]:
        return self.lazy if self.space is None else (*self.lazy, self.space)

    @cached_property
    def divisible(self) -> Bools:
        """Of each block."""
        return np.zeros(self.blocks, bool) if self.extent is None else self.extent > 0

    @cached_property
    def mixed(self) -> bool:
        """Is any block divisible?"""
        return self.extent is not None and bool(self.extent.any())

    @cached_property
    def amount(self) -> Floats:
        """What each block spreads over its columns: its extent, or 1."""
        if self.extent is None:
            return np.ones(self.blocks)
        return np.where(self.divisible, self.extent, 1.0)

    @cached_property
    def idle(self) -> Bools:
        """Of each block: is it divisible, with a first column that has no value and no usage?"""
        if not self.mixed:
            return self.divisible
        first = self.first[:-1]
        size = np.abs(self.value[first]) + abs(self.usage[first]).sum(axis=1)
        return np.asarray(self.divisible & (size == 0))

    @cached_property
    def divisible_rows(self) -> Bools:
        """The rows that some divisible column feeds."""
        if not self.mixed:
            return np.zeros(len(self.limit), bool)
        fed = abs(self.usage[self.divisible[self.block]]).sum(axis=0)
        return np.asarray(abs(self.weights) @ fed > 0)

    @cached_property
    def separable(self) -> Separable | None:
        """The divisible blocks, if they are all variables that share no row."""
        return Separable.of(self)

    def completed(self, choice: Ints) -> Floats:
        """The choice's shares, with separable variables at their best for its whole blocks."""
        separable = self.separable
        return self.shares_of(choice) if separable is None else separable.best_shares(self, choice)

    def times_amount(self, per_unit: Floats, blocks: Ints | slice = slice(None)) -> Floats:
        """A figure for each of some blocks, times the block's amount. Zero stays zero."""
        return (
            per_unit * np.where(per_unit == 0, 0, self.amount[blocks]) if self.mixed else per_unit
        )

    def shares_of(self, choice: Ints) -> Floats:
        """The amount of every column, if each block puts all that it has on its chosen one."""
        shares = np.zeros(len(self.value))
        idle = np.isinf(self.amount) & (choice == self.first[:-1])
        shares[choice] = np.where(idle, 0, self.amount)
        return shares

    def taken(self, matrix: Sparse, columns: Ints) -> Sparse:
        """These columns' rows of a matrix, each times the whole amount of its block."""
        rows = matrix[columns]
        if self.mixed:
            rows = sp.csr_array(rows, dtype=float)
            rows.data = self.times_amount(rows.data, self.block[columns][owners(rows.indptr)])
        return rows

    @property
    def blocks(self) -> int:
        return len(self.first) - 1

    def each_piece(self, task: Callable[[Piece], Answer]) -> list[Answer]:
        """Shares a pass over the columns among the cores. A small program is one piece."""

        def run(blocks: slice) -> Answer:
            first = self.first[blocks.start : blocks.stop + 1]
            own = slice(int(first[0]), int(first[-1]))
            return task(
                Piece(blocks, own, first - first[0], self.value[own], rows_of(self.usage, own))
            )

        return in_pieces(run, self.blocks, self.usage.nnz + len(self.value))

    @cached_property
    def block(self) -> Ints:
        """The block of each column."""
        return owners(self.first)

    @property
    def original_rows(self) -> Ints:
        return np.arange(len(self.limit)) if self.origin is None else self.origin

    @cached_property
    def hard(self) -> Bools:
        return np.isinf(self.penalty)

    @cached_property
    def terms(self) -> tuple[Ints, Floats]:
        """How many of `usage`'s entries feed each total, and their summed size."""

        def count(piece: Piece) -> tuple[Any, Any]:
            fed, totals = piece.usage.indices.astype(np.intp), self.usage.shape[1]
            sizes = np.bincount(fed, np.abs(piece.usage.data), totals)
            return np.bincount(fed, minlength=totals), sizes

        counts, sizes = zip(*self.each_piece(count), strict=True)
        return np.sum(counts, axis=0), np.sum(sizes, axis=0)

    @cached_property
    def entries(self) -> Ints:
        """How many of `usage`'s entries feed each row."""
        return np.asarray((self.weights != 0) @ self.terms[0])

    @property
    def effective_rows(self) -> int:
        """The rows, up to four for each total. No more can bind than there are totals."""
        return int(min(len(self.limit), 4 * self.weights.shape[1]))

    @property
    def touched(self) -> Bools:
        return self.entries > 0

    @cached_property
    def matrix(self) -> Sparse:
        """Columns by rows: the rows written out in full."""
        return (self.usage @ self.weights.T).tocsr()

    @cached_property
    def ranges(self) -> Ints:
        """Each row whose next row is its mirror image: the two ends of one range."""
        found: list[int] = []
        if len(self.limit) > 1:
            apart = abs(self.weights[:-1] + self.weights[1:]).sum(axis=1)
            for row in np.flatnonzero((apart == 0) & (self.rule[:-1] == self.rule[1:])):
                if not found or found[-1] != row - 1:
                    found.append(int(row))
        return np.array(found, np.int64)

    @cached_property
    def highest(self) -> Floats:
        """The greatest value in each block."""
        return run_max(self.value, self.first)

    @cached_property
    def lowest(self) -> Floats:
        return -run_max(-self.value, self.first)

    @cached_property
    def top(self) -> float:
        """The value if every block took its best column and no goal were missed."""
        return exact_sum(self.times_amount(self.highest), self.offset)

    @cached_property
    def _span(self) -> float:
        """How far the columns can move the value."""
        return float(self.times_amount(self.highest - self.lowest).sum())

    def excess(self, choice: Ints, shares: Floats | None = None) -> Floats:
        if self.mixed:
            return self.excess_of_shares(self.shares_of(choice) if shares is None else shares)
        return np.asarray(self.weights @ self.usage[choice].sum(axis=0) - self.limit)

    def excess_of_shares(self, shares: Floats) -> Floats:
        return np.asarray(self.weights @ (shares @ self.usage) - self.limit)

    def penalties(self, excess: Floats) -> Floats:
        """What the goals cost. `excess` may hold several choices, one to a row."""
        goals = ~self.hard
        missed = np.maximum(excess[..., goals], 0)
        return np.asarray(np.where(self.squared[goals], missed**2, missed) @ self.penalty[goals])

    def value_of(self, solution: Solution) -> float:
        """The value after penalties, whether or not the solution is valid."""
        shares = self.shares_of(solution.choice) if solution.shares is None else solution.shares
        cost = self.penalties(self.excess_of_shares(shares))
        return exact_sum(self.value * shares, self.offset) - float(cost)

    def score(self, choice: Ints, shares: Floats | None = None) -> Score | None:
        """Scores a solution, or gives None if it breaks a hard row or a lazy constraint.

        `shares` says how the divisible blocks are spread. Without it, none of them is split.
        """
        if self.mixed:
            shares = self.shares_of(choice) if shares is None else shares
            if not self._spreads(choice, shares):
                return None
            used = np.flatnonzero(shares)
            taken = [_summed(sp.csr_array(self.usage[used].multiply(shares[used, None])))]
            values = self.value[used] * shares[used]
        else:
            shares, values = None, self.value.take(choice)
            taken = in_pieces(
                lambda own: _summed(self.usage[choice[own]]), len(choice), 5 * len(choice)
            )
        excess = self.weights @ sum(own.net for own in taken) - self.limit
        gross = abs(self.weights) @ sum(own.gross for own in taken) + self.folded_size
        over = np.flatnonzero(self.hard & (excess > 0))
        if np.any(excess[over] > (TOLERANCE + ROUNDING) * gross[over]):
            return None
        size = self.folded_size[over]
        for own in taken if len(over) else ():
            size = size + abs(own.rows @ self.weights[over].T).sum(axis=0)
        # A hair stricter than the rules' own checks, so that rounding cannot set the two apart.
        if np.any(excess[over] > 0.99999 * TOLERANCE * size + 0.5 * ROUNDING * gross[over]):
            return None
        if not all(one.holds(self, Solution(choice, shares)) for one in self.lazy_constraints):
            return None
        # Decimals that meet a goal may miss it in binary, and a penalty would magnify that.
        cost = float(
            self.penalties(excess * ((excess > 0.1 * ROUNDING * gross) | (excess % 1 == 0)))
        )
        value = exact_sum(values, self.offset) - cost
        rounding = ROUNDING * min(abs(value), 100 * (self._span + cost))
        return Score(value, max(rounding, math.ulp(value)) if value else 0.0)

    def _spreads(self, choice: Ints, shares: Floats) -> bool:
        """Is each whole block on its chosen column, and each divisible one's extent spread?"""
        if not (np.isfinite(shares).all() and shares.min() >= 0):
            return False
        apart = np.abs(np.add.reduceat(shares, self.first[:-1]) - self.amount)
        whole = shares[choice[~self.divisible]]
        return bool(np.all(apart <= ROUNDING * self.amount) and np.all(whole == 1))

    def worst_value(self) -> float:
        """A value that every choice meeting the hard rows reaches, if there are no goals."""
        return exact_sum(self.times_amount(self.lowest), self.offset)

    def without_value(self) -> "Program":
        """The question of whether the hard rows can hold at all."""
        return replace(self.with_rows(self.hard), value=np.zeros(len(self.value)), offset=0.0)

    def with_rows(self, keep: Bools) -> "Program":
        weights = self.weights[keep]
        needed = np.unique(weights.indices)
        whole = len(needed) == weights.shape[1]
        return replace(
            self,
            usage=self.usage if whole else self.usage[:, needed],
            weights=weights if whole else weights[:, needed],
            limit=self.limit[keep],
            penalty=self.penalty[keep],
            squared=self.squared[keep],
            rule=self.rule[keep],
            folded_size=self.folded_size[keep],
            origin=self.original_rows[keep],
        )

    def with_blocks(self, blocks: Ints) -> tuple["Program", Ints]:
        """These blocks alone under the same rows, with no lazy constraint, and their columns."""
        counts = self.first[blocks + 1] - self.first[blocks]
        first = offsets(counts)
        columns = np.arange(first[-1]) + np.repeat(self.first[blocks] - first[:-1], counts)
        value, usage = self.value[columns], self.usage[columns]
        extent = None if self.extent is None else self.extent[blocks]
        alone = replace(self, first=first, value=value, usage=usage, extent=extent)
        return replace(alone, space=None, lazy=()), columns

    def restrict(self, keep: Bools) -> "RestrictedProgram":
        """Keeps some columns, at least one of each block, and folds in blocks with only one.

        The idle column of a block of infinite extent is always kept.
        """
        if self.mixed:
            keep = keep.copy()
            keep[self.first[:-1][np.isinf(self.amount)]] = True

        def cut(piece: Piece) -> tuple[Any, ...]:
            marks, begin = keep[piece.columns].astype(bool, copy=False), piece.columns.start
            kept = np.flatnonzero(marks)
            before = np.append(0, np.cumsum(marks, dtype=np.int32)[piece.first[1:] - 1])
            counts = np.diff(before)
            assert counts.all(), "a block has no column left"
            base, free = kept[before[:-1]] + begin, counts > 1
            lone = np.flatnonzero(~free)
            kept, folded = np.delete(kept, before[lone]), base[lone]
            blocks = np.flatnonzero(free) + piece.blocks.start
            arrays = kept + begin, blocks, base, counts[free], piece.value[kept], self.value[folded]
            return piece.usage[kept], _summed(self.taken(self.usage, folded)), *arrays

        usage, taken, *arrays = zip(*self.each_piece(cut), strict=True)
        columns, blocks, base, counts, value, settled = map(joined, arrays)
        if self.mixed:
            settled = self.times_amount(settled, np.delete(np.arange(self.blocks), blocks))
        program = replace(
            self,
            first=offsets(counts),
            value=value,
            usage=stacked(usage),
            limit=self.limit - self.weights @ sum(own.net for own in taken),
            folded_size=self.folded_size + abs(self.weights) @ sum(own.gross for own in taken),
            offset=exact_sum(settled, self.offset),
            space=self.space and self.space.restrict(self, columns, blocks, base),
            extent=None if self.extent is None else self.extent[blocks],
            lazy=tuple(one.restrict(self, columns, blocks, base) for one in self.lazy),
        )
        return RestrictedProgram(program, columns, blocks, base)

    def whole(self) -> "RestrictedProgram":
        return RestrictedProgram(
            self, np.arange(len(self.value)), np.arange(self.blocks), self.first[:-1]
        )


@dataclass(frozen=True, eq=False)
class RestrictedProgram:
    """A smaller program, and the way back to the one it was cut from."""

    program: Program
    columns: Ints  # the parent's column for each of ours
    blocks: Ints  # the parent's block for each of ours
    base: Ints  # a choice in the parent that is right for every folded block

    def expand(self, choice: Ints) -> Ints:
        full = self.base.copy()
        full[self.blocks] = self.columns[choice]
        return full

    def expand_solution(self, parent: Program, solution: Solution) -> Solution:
        choice = self.expand(solution.choice)
        if not parent.mixed:
            return Solution(choice)
        shares = parent.shares_of(choice)
        if solution.shares is not None:
            shares[self.columns] = solution.shares
        return Solution(choice, shares)

    def shrink(self, full: Ints) -> Ints | None:
        """The parent's choice as ours, or None if it takes a column that we lack."""
        choice = np.minimum(np.searchsorted(self.columns, full[self.blocks]), len(self.columns) - 1)
        return choice if np.array_equal(self.expand(choice), full) else None

    def restrict(self, keep: Bools) -> "RestrictedProgram":
        """A part of this part, which leads straight back to the same parent."""
        inner = self.program.restrict(keep)
        if len(self.blocks) == len(self.base) and len(self.columns) - 1 in self.columns[-1:]:
            return inner  # our columns are numbered as the parent's are
        columns, blocks = self.columns[inner.columns], self.blocks[inner.blocks]
        return RestrictedProgram(inner.program, columns, blocks, self.expand(inner.base))
