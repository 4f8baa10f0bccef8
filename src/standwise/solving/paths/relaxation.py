"""The LP over all paths, by column generation (Dantzig and Wolfe 1960).

The master is the LP over the paths found so far, with a block for each class of stands. Its prices
give a bound, and each class's best path at those prices is added, until the two agree. A small
network is first solved as a flow, whose prices and paths leave the master nothing to find.

While the master has no solution, it minimises by how much the hard rows are missed. Those prices
either find the paths that it lacks, or prove by Farkas's lemma that there are none.
"""

from dataclasses import replace
from math import inf

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse, offsets
from standwise.forest.measures import times_rows
from standwise.forest.network import Unfolded, alike
from standwise.forest.network_paths import decomposed
from standwise.methods import Outcome
from standwise.program import Program
from standwise.solving.paths.budget import Budget
from standwise.solving.paths.flows import flow_program
from standwise.solving.paths.model import PathModel, Priced

FLOW_ARCS = 40_000  # beyond this, the master is the quicker way
_SMOOTHING = 0.7  # the weight of the best prices so far, in a second pricing (Wentges 1997)
_TIME = 0.6  # the share of the time that it may take, so that some is left for a schedule


class Relaxation:
    """`paths` are in order of their class, `kind`, and `shares` are the master's last solution."""

    def __init__(self, model: PathModel, budget: Budget) -> None:
        self.model, self.budget = model, budget
        self.best = model.priced(np.zeros(len(model.row_keys)))
        self.paths = model.best_paths(self.best.gains)
        self.kind: Ints = np.arange(len(model.roots))
        self.shares = np.ones(len(self.kind))
        self.prices: Floats | None = None  # the LP's, once it is solved

    def solve(self, accuracy: float, hint: Floats | None) -> None:
        """Ends with the bound within `accuracy` of the LP's value. It is minus infinity if none."""
        model, budget = self.model, self.budget
        if hint is not None:
            self._add(model.best_paths(self.price(hint).gains))
        if len(model.keys) <= FLOW_ARCS and model.row_keys:
            self._solve_flow()
        while self.best.bound > -inf and not budget.is_spent(_TIME):
            master, before = self._master(), len(self.kind)
            outcome, feasible = self._relaxed(master)
            if outcome.shares is None or outcome.prices is None:
                return
            budget.count("master_solves")
            self.shares, centre = outcome.shares[:before], self.best.prices
            gains = self.price(outcome.prices, feasible).gains
            if feasible:
                value = master.value @ outcome.shares
                value -= master.penalties(master.excess_of_shares(outcome.shares))
                self.prices = outcome.prices
                if self.best.bound - value <= accuracy * abs(value):
                    self.prices = self.best.prices
                    return
                smoothed = self.price(_SMOOTHING * centre + (1 - _SMOOTHING) * outcome.prices)
                self._add(model.best_paths(smoothed.gains))
            self._add(model.best_paths(gains))
            if len(self.kind) == before:
                return

    def price(self, prices: Floats, valued: bool = True) -> Priced:
        """Keeps the prices if they give the best bound."""
        self.budget.spend_on_arcs(len(self.model.keys))
        found = self.model.priced(prices, valued)
        if valued and found.bound < self.best.bound:
            self.best = found
        elif not valued and found.bound < 0:
            self.best = self.best._replace(bound=-inf)
        self.budget.update_bound(self.best.bound)
        return found

    def _solve_flow(self) -> None:
        model, network, land = self.model, self.model.network, self.model.weight.sum() or 1.0
        arcs = np.arange(len(model.keys))
        supply = np.bincount(model.roots, model.weight / land, network.layers[-1]).astype(float)
        program = flow_program(model, Unfolded(network, arcs, 0 * arcs), np.array([land]), supply)
        outcome, feasible = self._relaxed(program)
        if outcome.shares is not None and outcome.prices is not None:
            self.price(outcome.prices[: len(model.row_keys)], feasible)
            flow = outcome.shares[: len(arcs)]
            for _, paths in decomposed(network, model.roots, model.weight / land, flow):
                self._add(paths)

    def _relaxed(self, program: Program) -> tuple[Outcome, bool]:
        """The LP and True, or else the LP that misses the plan's hard rows least and False."""
        outcome = self.budget.run("lp", program, share=_TIME)
        if outcome.incumbent.bound > -inf:
            return outcome, True
        rows, penalty = len(self.model.row_keys), program.penalty.copy()
        # Goals stay as rows, so that the prices keep their places.
        penalty[:rows] = np.where(program.hard[:rows], 1, 1e-12) / self.model.row_sizes
        elastic = replace(
            program, value=0 * program.value, penalty=penalty, squared=program.squared & False
        )
        return self.budget.run("lp", elastic, share=_TIME), False

    def _master(self) -> Program:
        model = self.model
        paths = times_rows(self.paths.astype(float), model.weight[self.kind])
        usage = (paths @ model.usage).sorted_indices()
        return model.with_columns(offsets(np.bincount(self.kind)), paths @ model.value, usage)

    def _add(self, paths: Sparse) -> None:
        """A path for each class, unless it has one like it."""
        kind: Ints = np.append(self.kind, np.arange(paths.shape[0]))
        shares = np.append(self.shares, np.zeros(paths.shape[0]))
        paths = sp.vstack([self.paths, paths], format="csr")
        kept = alike([kind, paths @ self.model.keys])[0]
        kept = kept[np.argsort(kind[kept], kind="stable")]
        self.paths, self.kind, self.shares = paths[kept], kind[kept], shares[kept]
