"""Column generation over the groups (Dantzig and Wolfe 1960).

A *pass* solves every group at the present prices, which gives a bound and refills the pools. The
pools are right only near the prices that made them. So the master may also change each shared total
by any amount d, as the choices outside the pools would, and pays

    k d^2 / 2  beyond what d is worth at the last prices.

This is a proximal bundle method in the totals' prices. Those of the rows are a poor measure of
distance, since in a long flow they can move far while no total's does. The `reach` k grows while
steps go the same way, and shrinks when they turn back.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.groups.group import Group
from standwise.methods.decomposition.kernels import load_kernel_files
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.bound import Bound, bound_at

_POOLED = 15_000  # choices in all the pools
# In a larger group whole blocks lose little, so a beam is worth its work only in a small program.
_MOST_BLOCKS, _MOST_ROWS, _SMALL_PROGRAM = 64, 200, 30_000
_WIDEST, _QUICK = 2**15, 64  # states of a beam
_LEVELS = np.append(0, np.outer([-1, 1], np.geomspace(0.3, 1000, 20)))  # of d, in typical terms


class GroupPricing:
    """`groups` are those that are small enough to solve, and `grouped` marks the blocks of all.

    They are on `program`, which is `priced` without its slacks. No slack feeds a local row.
    """

    def __init__(self, worker: Worker, priced: Pricing, found: list[tuple[Ints, Ints]]) -> None:
        load_kernel_files(worker, "knapsacks")
        self.worker, self.priced = worker, priced
        self.program = program = priced.without_slacks().part.program
        self.groups, gross = [], abs(program.weights) @ abs(program.usage).sum(axis=0)
        self.grouped = np.zeros(program.blocks, bool)
        most = _MOST_BLOCKS * (4 if len(program.value) <= _SMALL_PROGRAM else 1)
        for blocks, rows in found:
            self.grouped[blocks] = True
            if len(blocks) <= most and len(rows) <= _MOST_ROWS:
                self.groups.append(Group(program, blocks, rows, gross[rows]))
                worker.spend(work.group_setup(self.groups[-1].use.size))
        self.is_shared = np.ones(len(program.limit), bool)
        self.is_shared[np.concatenate([rows for _, rows in found])] = False
        rows_alone = replace(program, space=None, lazy=())
        self.shared, self.local = map(rows_alone.with_rows, (self.is_shared, ~self.is_shared))
        self.prices = priced.iterate.prices.copy()
        worth = (self.prices * priced.typical)[~self.is_shared]
        # What a term of a binding local row is worth, which is the scale of the groups' losses.
        self.unit = max(float(worth @ worth / (worth.sum() or 1)), 0.01 * priced.value_range)
        usage = abs(self.shared.usage)
        self.terms = usage.sum(axis=0) / np.maximum((usage > 0).sum(axis=0), 1)  # of each total
        self.pool = int(np.clip(_POOLED / len(found), 20, 300))
        self.widths = np.full(len(self.groups), max(self.pool, 128))
        self.reach, self.last_step, self.hottest = 0.05, np.zeros(len(self.terms)), 0.05

    def step(self) -> None:
        """One pass. Beams then widen where the doubt is more than a small part of the gap."""
        worker, whole = self.worker, self.priced.part.program
        # The prices of a space's own constraints are known only through its bound.
        bound = self._without_slacks(self.priced.bound if whole.space else None)
        least, doubt = self._solve(bound, self.widths, self.pool)
        worker.update_bound(bound.value - least.sum())
        gap = min(worker.incumbent.bound - worker.incumbent.value, (least + doubt).sum())
        wider = np.minimum(2 * self.widths, _WIDEST)
        self.widths = np.where(doubt * len(doubt) > 0.05 * min(gap, 1e300), wider, self.widths)

    def step_within(self, allowed: Bools) -> None:
        """A quick pass, which leaves in the pools only choices of allowed columns."""
        bound = self._without_slacks(None)
        barred = replace(bound, reduced_cost=bound.reduced_cost + 30 * self.unit * ~allowed)
        self._solve(barred, np.full(len(self.groups), _QUICK), _QUICK)
        for group in self.groups:
            group.confine(allowed)

    def _solve(self, bound: Bound, widths: Ints, pool: int) -> Floats:
        """Each group's least loss, and its doubt."""
        found = np.zeros((2, len(self.groups)))
        for number, (group, width) in enumerate(zip(self.groups, widths.tolist(), strict=True)):
            temperatures = self.unit * np.geomspace(self.hottest, 0.01, min(8 + width // 50, 60))
            *found[:, number], spent = group.solve(bound, temperatures, width, pool)
            self.worker.spend(spent)
        self.worker.count("group_passes")
        return found

    def prices_of(self, master: Program) -> Iterate:
        """The master's prices, held near the present ones, and its shares."""
        prices, totals, levels = self.prices[self.is_shared], len(self.terms), len(_LEVELS)
        amounts = np.outer(self.terms, _LEVELS)
        worth = (master.weights.T @ prices)[:, None] * amounts
        entries = amounts.ravel(), np.repeat(np.arange(totals), levels), np.arange(amounts.size + 1)
        elastic = replace(
            master,
            first=np.append(master.first, len(master.value) + levels * np.arange(1, totals + 1)),
            value=np.append(master.value, worth - self.reach * self.unit * _LEVELS**2 / 2),
            usage=sp.vstack([master.usage, sp.csr_array(entries)], "csr"),
        )
        dual = SmoothedDual(elastic, self.worker)
        for temperature in self.unit * np.array([0.02, 0.006, 0.002]):
            iterate, _ = dual.minimise(prices, temperature, temperature)
            prices = iterate.prices
        return replace(iterate, shares=iterate.shares[: len(master.value)])

    def move_to(self, prices: Floats) -> None:
        """Sets the shared rows' prices for the next pass."""
        step = self.shared.weights.T @ (prices - self.prices[self.is_shared]) * self.terms
        lengths = np.linalg.norm(step) * np.linalg.norm(self.last_step)
        self.reach = float(
            np.clip(self.reach * 3 ** (step @ self.last_step / (lengths or 1)), 1e-4, 1)
        )
        self.prices[self.is_shared], self.last_step = prices, step
        longest = np.abs(step).max() / self.unit
        self.hottest = float(np.clip(longest / 3, 0.02, 0.2))
        # Any local prices will do, but the LP's leave the groups least to find.
        if longest > 0.03 and self.program.space is None:
            dual = SmoothedDual(replace(self.local, value=self.value_at(prices)), self.worker)
            start, temperature = self.prices[~self.is_shared], 0.02 * self.unit
            iterate, _ = dual.minimise(start, temperature, temperature / 10, steps=6)
            self.prices[~self.is_shared] = iterate.prices

    def value_at(self, prices: Floats) -> Floats:
        """The columns' values, less what they pay at these prices of the shared rows."""
        return np.asarray(self.shared.value - self.shared.usage @ (self.shared.weights.T @ prices))

    def _without_slacks(self, bound: Bound | None) -> Bound:
        """A bound of `priced`, by default at the present prices, on the columns of `program`."""
        whole = self.priced.part.program
        self.worker.spend(work.scoring(whole.usage.nnz))
        bound = bound or bound_at(whole, self.prices)
        return replace(bound, reduced_cost=bound.reduced_cost[~whole.divisible[whole.block]])
