"""Tightens the bound with prices on the covers and cliques that the relaxation overfills.

With o_s the share of site s that is open in some layer, the rows are

    sum_{s in C} o_s <= |C| - 1   for a cover C: connected, and too large to be one opening;
    sum_{s in Q} o_s <= 1         for a clique Q: any two of its sites are too large together.

They are too many to list, so they are separated from the shares and relaxed with prices of their
own, in the same smoothed dual (Nesterov 2005). Goycoolea and others (2005) treat such models.
"""

from dataclasses import replace

import numpy as np

from standwise.arrays import Floats, Ints, owners, run_max
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.kernels.arguments import (
    CoverRows,
    Sites,
)
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program.bound import Bound, bound_at, proves_infeasible
from standwise.program.covers import Covers, node_usage, with_covers

_ROUNDS = 6  # at each temperature; the two kinds of price must adjust to each other
_PASSES = 3  # in each round; a pass carries a change of price only to nearby covers


def price_space(worker: Worker, dual: SmoothedDual, pricing: Pricing) -> Pricing:
    """Halves the temperature until the bound improves by only a small part of the gap."""
    temperature = 0.01 * dual.value_range
    start, _ = dual.minimise(dual.initial_prices(temperature), temperature, temperature)
    spatial, before = CoverDual(dual, start, worker), np.inf
    # Whatever the bound gains is room in which a steady search can leave stands alone.
    enough = np.clip(worker.limits.gap / (5 if worker.limits.kept is None else 20), 1e-6, 1e-3)
    for _ in range(14):
        spatial.relax(temperature)
        bound = spatial.bound()
        worker.update_bound(bound.value)
        if bound.value == -np.inf:
            break
        if bound.value <= pricing.bound.value:
            pricing = replace(pricing, bound=bound, iterate=spatial.iterate, covers=spatial.covers)
            priced = spatial.prices > 0
            worker.coordinator.covers = spatial.covers.only(priced), spatial.prices[priced]
        if before - bound.value <= enough * abs(bound.value):
            break
        before, temperature = bound.value, temperature / 2
    worker.count("clusters_priced", int((spatial.prices > 0).sum()))
    return pricing


class CoverDual:
    """Takes turns between a Newton step for the rows and passes over the covers."""

    def __init__(self, dual: SmoothedDual, iterate: Iterate, worker: Worker) -> None:
        program = dual.program
        assert program.space is not None
        self.dual, self.program, self.space, self.worker = dual, program, program.space, worker
        self.iterate = iterate
        self.usage = node_usage(program)
        self.opens = np.ascontiguousarray(self.space.opens.T.toarray(), np.float32)
        self.covers = Covers.of([], self.space)
        self.prices = np.zeros(0)
        # Covers are told apart by the sum of their nodes' random keys.
        self.keys = np.random.default_rng(0).integers(2**56, size=self.space.settled.size)

    def relax(self, temperature: float) -> None:
        """Some rounds at one temperature, with a search for new covers before every other."""
        from standwise.methods.decomposition.kernels.covers import price_covers

        program, space = self.program, self.space
        for number in range(_ROUNDS):
            value = self.value()
            self.iterate, _ = self.dual.with_value(value).minimise(
                self.iterate.prices, temperature, temperature, steps=2
            )
            lagrangian = value - program.usage @ (program.weights.T @ self.iterate.prices)
            behind = (run_max(lagrangian, program.first)[program.block] - lagrangian) / temperature
            weights = np.exp(-np.minimum(behind, 200))
            if number % 2 == 0:
                self._add_covers(self.iterate.shares)
            covers = self.covers
            site = covers.nodes // space.layers
            self.worker.spend(work.cover_pricing(len(value), len(site), _PASSES))
            blocks = space.block_at[site].astype(np.int64)
            rows = CoverRows(covers.first, blocks, covers.layers(space), covers.room(space))
            price_covers(
                program.first, self.opens, rows, temperature, _PASSES, weights, self.prices
            )

    def value(self) -> Floats:
        """The columns' values less the prices of the covers that they open."""
        paid = self.prices[owners(self.covers.first)]
        charge = np.bincount(self.covers.nodes, paid, self.usage.shape[1])
        return np.asarray(self.program.value - self.usage @ charge)

    def bound(self) -> Bound:
        priced = self.prices > 0
        self.worker.spend(work.cover_bound(len(self.covers.nodes) + self.usage.nnz))
        relaxed = with_covers(self.program, self.covers.only(priced), every=True)
        prices = np.append(self.iterate.prices, self.prices[priced])
        bound = bound_at(relaxed, prices)
        if bound.value < self.program.worst_value() and proves_infeasible(relaxed, prices):
            return replace(bound, value=-np.inf)
        return bound

    def _add_covers(self, shares: Floats) -> None:
        from standwise.methods.decomposition.kernels.covers import find_overfull

        space = self.space
        openness = (shares @ self.usage).reshape(space.settled.shape) + space.settled
        room = 4 * space.settled.size + 100
        out = Covers(*(np.zeros(size, np.int64) for size in (room + 1, 4 * room, room)))
        self.worker.spend(work.cover_separation(space.neighbours.nnz, space.layers))
        found = find_overfull(Sites.of(space), openness, space.inherited, space.pairs_only, out)
        old = self.covers
        full = np.bincount(owners(old.first), openness.ravel()[old.nodes], len(old.most))
        useful = (self.prices > 0) | (full > old.most - 0.2)
        new = Covers(out.first[: found + 1], out.nodes[: out.first[found]], out.most[:found])
        joined = Covers.joined([old.only(useful), new])
        prices = np.append(self.prices[useful], np.zeros(found))
        distinct = np.zeros(len(prices), bool)
        distinct[np.unique(self._hashes(joined), return_index=True)[1]] = True
        self.covers, self.prices = joined.only(distinct), prices[distinct]

    def _hashes(self, covers: Covers) -> Ints:
        sums = np.append(0, np.cumsum(self.keys[covers.nodes]))
        return np.asarray(np.diff(sums[covers.first]) + covers.most)
