"""Mends a map's broken rows, with clusters as further rows that keep its openings legal."""

from dataclasses import replace

import numpy as np

from standwise.arrays import Ints
from standwise.methods.decomposition.core import Pricing
from standwise.methods.decomposition.mend import Mender
from standwise.methods.race import Lane
from standwise.program.clusters import Clusters, broken_clusters, first_clusters, with_clusters

_ROUNDS = 12


class SpaceMender:
    """Clusters that are too many to list are added as mending breaks them."""

    def __init__(self, lane: Lane, pricing: Pricing) -> None:
        assert pricing.part.program.space is not None
        self.lane, self.pricing, self.space = lane, pricing, pricing.part.program.space
        known = None if self.space.pairs_only else pricing.clusters
        self._use(first_clusters(self.space, known, lambda: lane.spend(0.01)))

    def mend(self, choice: Ints) -> None:
        for _ in range(_ROUNDS):
            choice = self.mender.mended(choice)
            if self.mender.offer(choice) or not (broken := broken_clusters(self.space, choice)):
                return
            self._use(Clusters.joined([self.clusters, Clusters.of(broken, self.space.periods)]))

    def _use(self, clusters: Clusters) -> None:
        pricing, self.clusters = self.pricing, clusters
        program = with_clusters(pricing.part.program, clusters)
        added = len(program.limit) - len(pricing.typical)
        prices = np.append(pricing.point.prices, np.full(added, 0.5 * pricing.spread))
        typical = np.append(pricing.typical, np.ones(added))
        self.mender: Mender = Mender(
            self.lane, replace(pricing.part, program=program), prices, typical
        )
