"""One group's subproblem: the choices that meet its rows and lose least against the bound.

At any prices y, a valid choice has c x <= L(y) - sum_j r_j x_j - sum_i f_i(A_i x - b_i), where

    f_i(e) = (the penalty for the excess e) - y_i e + (y_i^2 / 4 p_i for a squared goal)  >= 0.

A group's part of those sums is its *loss*, so the least losses of all groups come off the bound.

Each row alone is a knapsack problem, which dynamic programming solves over cells of its activity.
Lagrangian decomposition (Guignard and Kim 1987) shares out each r_j among the rows that j feeds.
Any sharing gives a least cost for completing a partial choice, and a beam search keeps the states
for which that is least. No choice loses less than both its best and the best state that it dropped.
"""

from typing import NamedTuple

import numpy as np

from standwise.arrays import ROUNDING, TOLERANCE, Bools, Floats, Ints, offsets, owners, run_max
from standwise.methods.decomposition.kernels.arguments import (
    GroupBeam,
    GroupColumns,
    Knapsacks,
    Tables,
)
from standwise.methods.runtime import work
from standwise.program import Program
from standwise.program.bound import Bound

_COARSE = 96  # cells in which the costs are shared out; that needs no accuracy
_MOST_CELLS = 4_000_000  # in all of a group's tables


class Solved(NamedTuple):
    least: float  # no choice of the group loses less
    doubt: float  # by how much the best that is known loses more
    work: float


class Group:
    """Some blocks of a program, and rows that no other block feeds.

    `pool` has the best choices found that meet those rows, as places in `columns`, and `activity`
    has each one's activity in the rows.
    """

    def __init__(self, program: Program, blocks: Ints, rows: Ints, gross: Floats) -> None:
        """`gross` is at least the size of each row's terms before any of them cancel."""
        self.program, self.rows = program, rows
        counts = program.first[blocks + 1] - program.first[blocks]
        columns = _ranges(program.first[blocks], counts)
        use = program.matrix[columns][:, rows].toarray()
        most = np.maximum.reduceat(np.abs(use), offsets(counts)[:-1])
        # Large blocks go first, so that small ones are left to fill the rows.
        order = np.argsort(-(most / (most.sum(axis=0) + 1e-300)).sum(axis=1), kind="stable")
        places = _ranges(offsets(counts)[order], counts[order])
        self.blocks, self.columns, use = blocks[order], columns[places], use[places]
        self.first = first = offsets(counts[order])
        self.size = most.sum(axis=0) + program.folded_size[rows] + ROUNDING / TOLERANCE * gross
        lowest = np.minimum.reduceat(use, first[:-1])
        # Every slot needs the amount 0, which stands for the columns that take no item.
        base = lowest * np.logical_and.reduceat(use != 0, first[:-1])
        use -= base[owners(first)]
        self.limit = program.limit[rows] - base.sum(axis=0)
        low, high = (lowest - base).sum(axis=0), np.maximum.reduceat(use, first[:-1]).sum(axis=0)
        high = np.where(program.hard[rows], np.clip(self.limit - low, 0, high), high)
        pad = 4 * TOLERANCE * (self.size + np.abs(self.limit)) + 1e-300
        self.low, self.span = low - pad, high - low + 2 * pad
        self._list_items(use / self.span)
        amount = self.knapsacks.amount
        self.charge = np.zeros(len(amount))
        self.fitting = len(amount) / max(np.abs(amount).sum(), 1e-9)  # items in a row's range
        self.use, self.keys = use, np.random.default_rng(0).integers(2**55, size=len(use))
        self.lasting = np.zeros(0, np.int64)
        self.pool: Ints = np.zeros((0, len(blocks)), np.int64)
        self.activity = use[:0]

    def _list_items(self, use: Floats) -> None:
        column, row = np.nonzero(use)
        amount, slot = use[column, row], owners(self.first)[column] * np.int64(use.shape[1]) + row
        order = np.lexsort((amount, slot))
        column, amount, slot = column[order], amount[order], slot[order]
        starts = np.flatnonzero(np.diff(slot, prepend=-1) | (np.diff(amount, prepend=0) != 0))
        slots, first_item = np.unique(slot[starts], return_index=True)
        block, row = np.divmod(slots, use.shape[1])
        ends = np.append(starts, len(column))
        self.knapsacks = Knapsacks(
            np.searchsorted(block, np.arange(len(self.first))),
            row,
            np.append(first_item, len(starts)),
            np.clip(amount[starts], -2, 2),
            ends,
            column,
            -self.low / self.span,
        )
        items = owners(ends)[np.argsort(column, kind="stable")].astype(np.int64)
        self.arguments = GroupColumns(
            self.first, offsets(np.bincount(column, minlength=len(use))), items
        )

    def solve(self, bound: Bound, temperatures: Floats, width: int, pool: int) -> Solved:
        """Shares out the costs at these temperatures, and then searches with a beam."""
        cost, prices = bound.reduced_cost[self.columns], bound.prices[self.rows]
        self._share_out(cost, prices, temperatures)
        size = len(self.rows) + len(self.knapsacks.row)
        wanted = 2 * width * np.clip(self.fitting / 3, 1, 3) ** 2  # each item blurs a cell
        cells = int(np.clip(min(wanted, _MOST_CELLS // size), 64, 8192))
        least, choices, activity, steps = self._search(cost, prices, cells, width, pool)
        best = self._pool(bound, choices, activity, pool)
        spent = work.group(len(self.charge) + 2 * size, len(temperatures) * _COARSE, cells, steps)
        return Solved(least, best - least if least < best else 0, spent)

    def _share_out(self, cost: Floats, prices: Floats, temperatures: Floats) -> None:
        from standwise.methods.decomposition.kernels.knapsacks import balance_costs

        amount, charge = self.knapsacks.amount, self.charge
        # Rounding down is safer, but over many items it would add up to much false room.
        bias = np.clip((self.fitting - 3) / 10, 0, 0.5) / _COARSE
        knapsacks = self.knapsacks._replace(amount=amount + bias)
        tables, ends, left = self._tables(_COARSE), self._ends(prices, _COARSE), self._left(cost)
        reached, weight = np.empty((len(self.rows) + 1, _COARSE)), np.empty(len(cost))
        for temperature in temperatures:
            balance_costs(
                self.arguments, knapsacks, tables, ends, reached, left, charge, weight, temperature
            )
        charge[~(np.abs(charge) < 1e200)] = 0

    def _search(
        self, cost: Floats, prices: Floats, cells: int, width: int, pool: int
    ) -> tuple[float, Ints, Floats, int]:
        """The least loss, the best choices with their activity, and the steps taken."""
        from standwise.methods.decomposition.kernels.knapsacks import fill_tables, search_group

        knapsacks, charge, rows = self.knapsacks, self.charge, len(self.rows)
        least = -run_max(-self._left(cost), self.first)
        scale = run_max(cost, self.first).sum() + prices @ (self.span + np.abs(self.limit))
        scale += np.abs(charge).sum() + 1e-200
        # Finite, so that it can be taken off again. A goal's cost is capped to stay well below.
        barred = 100 * (rows + 1) * scale
        tables, ends = self._tables(cells), self._ends(prices, cells)
        tables.cells[:rows] = np.where(np.isinf(ends), barred, np.minimum(ends, 10 * scale))
        fill_tables(knapsacks, tables, charge, barred)
        beam = GroupBeam(
            np.empty((2, width, rows)),
            np.empty((2, width)),
            np.empty((len(least), width), np.int64),
            np.empty(3 * width),
            np.empty(3 * width, np.int64),
            np.empty(len(charge)),
        )
        later = np.append(np.cumsum(least[::-1])[::-1], 0)
        states, dropped, steps = search_group(
            self.arguments, knapsacks, tables, beam, cost, later, barred
        )
        layer = len(least) % 2
        activity = self.low + self.span * beam.activity[layer, :states]
        losses = beam.cost[layer, :states] + self._costs(prices, activity.T, activity.T).sum(axis=0)
        lowest = min(losses.min(initial=np.inf), dropped) - 1e-15 * (rows + len(least)) * barred
        state = np.argsort(losses, kind="stable")[:pool]
        choices, activity = np.empty((len(state), len(least)), np.int64), activity[state]
        for block in reversed(range(len(least))):
            state, choices[:, block] = np.divmod(beam.trail[block, state], len(cost))
        return float(lowest) if lowest > 0 else 0.0, choices, activity, steps

    def add(self, columns: Ints) -> None:
        """Adds to the pool the program's column for each of `blocks`. They must meet the rows."""
        order = np.argsort(self.columns)
        places = order[np.searchsorted(self.columns, columns, sorter=order)]
        if not (self.pool == places).all(axis=1).any():
            self.pool = np.vstack([self.pool, places])
            self.activity = np.vstack([self.activity, self.use[places].sum(axis=0)])

    def confine(self, allowed: Bools) -> None:
        """Keeps in the pool only the choices that take allowed columns of the program."""
        kept = allowed[self.columns][self.pool].all(axis=1)
        self.pool, self.activity = self.pool[kept], self.activity[kept]

    def penalties(self) -> Floats:
        """What the group's goals cost, for each choice of the pool."""
        program, goals = self.program, ~self.program.hard[self.rows]
        missed, rows = np.maximum(self.activity - self.limit, 0)[:, goals], self.rows[goals]
        return np.asarray(
            np.where(program.squared[rows], missed**2, missed) @ program.penalty[rows]
        )

    def _pool(self, bound: Bound, choices: Ints, activity: Floats, most: int) -> float:
        """Keeps the `most` choices that lose least, old or new, and gives the least loss."""
        size = np.abs(activity - self.limit + self.program.limit[self.rows])
        size += self.program.folded_size[self.rows] + 1e-6 * self.size
        broken = activity - self.limit > 0.5 * TOLERANCE * size
        valid = ~(broken & self.program.hard[self.rows]).any(axis=1)
        choices = np.vstack([self.pool, choices[valid]])
        activity = np.vstack([self.activity, activity[valid]])
        losses = bound.reduced_cost[self.columns][choices].sum(axis=1)
        losses += self._costs(bound.prices[self.rows], activity.T, activity.T).sum(axis=0)
        keys, distinct = np.unique(self.keys[choices].sum(axis=1), return_index=True)
        order = np.argsort(losses[distinct], kind="stable")
        # A beam's choices are much alike, so the best of each search stay, whatever they lose.
        new = order[distinct[order] >= len(self.pool)][:4]
        self.lasting = np.append(self.lasting, keys[new])[-most // 2 :]
        kept = distinct[order[(np.arange(len(order)) < most) | np.isin(keys[order], self.lasting)]]
        self.pool, self.activity = choices[kept], activity[kept]
        return float(losses.min(initial=np.inf))

    def _left(self, cost: Floats) -> Floats:
        """What is left of the columns' costs, once their items have been charged."""
        _, _, _, _, starts, columns, _ = self.knapsacks
        return cost - np.bincount(columns, self.charge[owners(starts)], len(cost))

    def _tables(self, cells: int) -> Tables:
        rows, slots = len(self.rows), len(self.knapsacks.row)
        places = np.empty(slots, np.int64), np.empty(rows, np.int64)
        return Tables(np.empty((rows + slots, cells)), *places)

    def _ends(self, prices: Floats, cells: int) -> Floats:
        edges = self.low[:, None] + self.span[:, None] * np.linspace(0, 1, cells + 1)
        return self._costs(prices, edges[:, :-1], edges[:, 1:])

    def _costs(self, prices: Floats, low: Floats, high: Floats) -> Floats:
        """By rows, the least f_i for activities from `low` to `high`, allowing the tolerance."""
        program, rows = self.program, self.rows[:, None]
        price, penalty, squared = prices[:, None], program.penalty[rows], program.squared[rows]
        allowed = 1.1 * TOLERANCE * self.size[:, None]
        limit = self.limit[:, None] + np.where(squared, price / (2 * penalty), 0)
        excess = np.clip(0, low - limit - allowed, high - limit + allowed)
        if squared.any():
            shift = price / (2 * penalty)
            square = np.where(excess > -shift, excess**2, -shift * (2 * excess + shift))
        with np.errstate(invalid="ignore"):
            cost = np.where(excess > 0, (penalty - price) * excess, -price * excess)
            return np.asarray(np.where(squared, penalty * square, cost) if squared.any() else cost)


def _ranges(starts: Ints, counts: Ints) -> Ints:
    first = offsets(counts)
    return np.arange(first[-1]) + np.repeat(starts - first[:-1], counts)
