"""Tightens the bound with prices on the covers and cliques that the relaxation overfills.

With o_s the share of site s that is open in some layer, the rows are

    sum_{s in C} o_s <= |C| - 1   for a cover C: connected, and too large to be one opening;
    sum_{s in Q} o_s <= 1         for a clique Q: any two of its sites are too large together.

They are too many to list, so they are separated from the shares and relaxed with prices of their
own, in the same smoothed dual (Nesterov 2005). Goycoolea and others (2005) treat such models.
"""

import numpy as np

from standwise.arrays import Floats, Ints, owners
from standwise.methods.decomposition.kernels.arguments import CoverRows, Sites, WeightedColumns
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program.covers import Covers
from standwise.program.space import Space


class PricedCovers:
    """The covers that matter so far, and their prices."""

    def __init__(self, worker: Worker, space: Space) -> None:
        self.worker, self.space = worker, space
        self._keep(Covers.of([], space), np.zeros(0))
        # Covers are told apart by the sum of their nodes' random keys.
        self.keys = np.random.default_rng(0).integers(2**56, size=space.settled.size)

    def charges(self) -> Floats:
        """What each node pays for being open."""
        charges = np.bincount(self.covers.nodes, self.prices[self.owner], self.space.settled.size)
        return np.asarray(charges, float)

    def earnings(self) -> float:
        """The most that the unsettled nodes of a legal choice can pay."""
        return float(self.prices @ self.rows.room)

    def excess(self, openness: Floats) -> Floats:
        """By how much each cover is overfilled."""
        full = np.bincount(self.owner, openness.ravel()[self.covers.nodes], len(self.prices))
        return np.asarray(full - self.covers.most, float)

    def sweep(self, columns: WeightedColumns, passes: int) -> None:
        from standwise.methods.decomposition.kernels.covers import price_covers

        self.worker.spend(work.cover_pricing(passes * len(self.owner), columns.per_block))
        price_covers(columns, self.rows, passes, self.prices)

    def separate(self, openness: Floats) -> None:
        """Adds covers that `openness` overfills, and drops the unpriced that it leaves slack."""
        from standwise.methods.decomposition.kernels.covers import find_overfull

        space, old = self.space, self.covers
        room = 4 * space.settled.size + 100
        out = Covers(*(np.zeros(size, np.int64) for size in (room + 1, 4 * room, room)))
        self.worker.spend(work.cover_separation(space.neighbours.nnz, space.layers))
        found = find_overfull(Sites.of(space), openness, space.inherited, space.pairs_only, out)
        useful = (self.prices > 0) | (self.excess(openness) > -0.2)
        new = Covers(out.first[: found + 1], out.nodes[: out.first[found]], out.most[:found])
        joined = Covers.joined([old.only(useful), new])
        distinct = np.zeros(len(joined.most), bool)
        distinct[np.unique(self._hashes(joined), return_index=True)[1]] = True
        self._keep(joined.only(distinct), np.append(self.prices[useful], np.zeros(found))[distinct])

    def _keep(self, covers: Covers, prices: Floats) -> None:
        space = self.space
        self.covers, self.prices, self.owner = covers, prices, owners(covers.first)
        blocks = space.block_at[covers.nodes // space.layers].astype(np.int64)
        self.rows = CoverRows(covers.first, blocks, covers.layers(space), covers.room(space))

    def _hashes(self, covers: Covers) -> Ints:
        sums = np.append(0, np.cumsum(self.keys[covers.nodes]))
        return np.asarray(np.diff(sums[covers.first]) + covers.most)
