"""The LP over all paths, by column generation (Dantzig and Wolfe 1960).

The master is the LP over the paths found so far, with a block for each class of stands. Its prices
give a bound, and each class's best path at those prices is added, until the two agree. A small
network is first solved as a flow, whose prices and paths leave the master nothing to find. A large
one begins from the prices of a sample of its classes.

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
from standwise.forest.network_paths import along, decomposed, least_paths
from standwise.methods import Outcome
from standwise.program import Program
from standwise.solving.paths.budget import Budget
from standwise.solving.paths.flows import flow_program
from standwise.solving.paths.model import PathModel, Priced
from standwise.solving.paths.near import Shares, cheapest_paths

FLOW_ARCS = 50_000
SAMPLE = 500  # classes

_MANY = 1_000  # classes
_FLOW_WORK = 0.5
_ROUGHLY = 1e-3
_COLUMNS = 100_000  # of the first master
_SMOOTHING = 0.7  # the weight of the best prices so far, in a second pricing (Wentges 1997)
_TIME = 0.6  # the share of the time that it may take, so that some is left for a schedule


class Relaxation:
    """`pool` has the paths found, with the master's last shares. A `rough` one proves nothing."""

    def __init__(self, model: PathModel, budget: Budget, rough: bool = False) -> None:
        self.model, self.budget, self.rough = model, budget, rough
        self.best = model.priced(np.zeros(len(model.row_keys)))
        classes = np.arange(len(model.roots))
        self.pool = Shares(classes, self.best.paths, np.ones(len(classes)))
        self.prices: Floats | None = None  # the LP's, once it is solved

    def solve(self, accuracy: float, hint: Floats | None) -> None:
        """Ends with the bound within `accuracy` of the LP's value. It is minus infinity if none."""
        model, budget = self.model, self.budget
        if not model.row_keys:
            self.prices = self.best.prices
            return
        # The master is slow to converge on few classes, and most of all where land splits.
        few = len(model.roots) <= SAMPLE / 2 or model.network.splits
        if not (few and len(model.keys) <= FLOW_ARCS and self._solve_flow()):
            self._begin(hint)
        while self.best.bound > -inf and not budget.is_spent(_TIME):
            master, before = self._master(), len(self.pool.kind)
            shares, prices, feasible = self._relaxed(master)
            if shares is None or prices is None:
                return
            budget.count("master_solves")
            self.pool, centre = self.pool._replace(shares=shares[:before]), self.best.prices
            paths = self.price(prices, feasible).paths
            if feasible:
                value = master.value @ shares - master.penalties(master.excess_of_shares(shares))
                self.prices = prices
                if self.best.bound - value <= accuracy * abs(value):
                    self.prices = self.best.prices
                    return
                smoothed = self.price(_SMOOTHING * centre + (1 - _SMOOTHING) * prices)
                self._add(smoothed.paths)
            self._add(paths)
            if len(self.pool.kind) == before:
                return

    def price(self, prices: Floats, valued: bool = True) -> Priced:
        """Keeps the prices if they give the best bound."""
        self.budget.spend_on_arcs(len(self.model.keys))
        found = self.model.priced(prices, valued)
        if valued and found.bound < self.best.bound:
            self.best = found
        elif not valued and found.bound < 0:
            self.best = self.best._replace(bound=-inf)
        if not self.rough:
            self.budget.update_bound(self.best.bound)
        return found

    def _begin(self, hint: Floats | None) -> None:
        """With the paths that do least, and the cheapest at some prices that are nearly right."""
        model, classes = self.model, np.arange(len(self.model.roots))
        self._add(least_paths(model.network, model.roots))
        if hint is None and len(classes) > 2 * SAMPLE and model.weight.any():
            sample = model.sampled(SAMPLE, np.random.default_rng(self.budget.limits.seed))
            rough = Relaxation(sample, self.budget, rough=True)
            rough.solve(_ROUGHLY, None)
            hint = rough.prices
        if hint is not None:
            priced, width = self.price(hint), np.clip(_COLUMNS // len(classes), 2, 10)
            if model.network.splits:
                self._add(priced.paths)
            else:
                kind, paths, _ = cheapest_paths(model, priced.gains, classes, int(width))
                self._add(paths, kind)

    def _solve_flow(self) -> bool:
        """False if it was given up."""
        model, network, land = self.model, self.model.network, self.model.weight.sum() or 1.0
        arcs = np.arange(len(model.keys))
        supply = np.bincount(model.roots, model.weight / land, network.layers[-1]).astype(float)
        program = flow_program(model, Unfolded(network, arcs, 0 * arcs), np.array([land]), supply)
        flow, prices, feasible = self._relaxed(program, _FLOW_WORK * (1 + 10 * network.splits))
        if flow is not None and prices is not None:
            self.price(prices[: len(model.row_keys)], feasible)
            for _, paths in decomposed(network, model.roots, model.weight / land, flow[arcs]):
                self._add(paths)
        return flow is not None

    def _relaxed(
        self, program: Program, work: float = inf
    ) -> tuple[Floats | None, Floats | None, bool]:
        """The LP's shares and prices, and True. Or else those that miss the hard rows least."""
        outcome = self._solved(program, work)
        if feasible := outcome.incumbent.bound > -inf:
            return outcome.shares, outcome.prices, feasible
        rows, penalty = len(self.model.row_keys), program.penalty.copy()
        # Goals stay as rows, so that the prices keep their places.
        penalty[:rows] = np.where(program.hard[:rows], 1, 1e-12) / self.model.row_sizes
        squared = program.squared & False
        outcome = self._solved(
            replace(program, value=0 * program.value, penalty=penalty, squared=squared), work
        )
        return outcome.shares, outcome.prices, feasible

    def _solved(self, program: Program, work: float) -> Outcome:
        """Many classes are solved as divisible stands are, which is quicker than the method lp."""
        if program.blocks < _MANY or program.squared.any():
            return self.budget.run("lp", program, share=_TIME, work=work)
        outcome = self.budget.run("auto", replace(program, extent=program.amount), share=_TIME)
        return replace(outcome, shares=outcome.incumbent.shares)

    def _master(self) -> Program:
        model, (kind, paths, _) = self.model, self.pool
        paths = times_rows(paths.astype(float), model.weight[kind])
        usage = along(paths, model.usage)
        return model.with_columns(offsets(np.bincount(kind)), paths @ model.value, usage)

    def _add(self, paths: Sparse, kind: Ints | None = None) -> None:
        """Adds paths, by default one for each class, unless their class has one like them."""
        old, kind = self.pool, np.arange(paths.shape[0]) if kind is None else kind
        every = Shares(
            np.append(old.kind, kind),
            sp.vstack([old.paths, paths], format="csr"),
            np.append(old.shares, np.zeros(len(kind))),
        )
        kept = alike([every.kind, every.paths @ self.model.keys])[0]
        self.pool = every.only(kept[np.argsort(every.kind[kept], kind="stable")])
