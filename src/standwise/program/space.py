"""The spatial structure: which columns open which sites when, and how large an opening may be."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from standwise.arrays import TOLERANCE, Bools, Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Space:
    """In each period, no connected group of open sites may be larger than `largest`.

    A group made only of `inherited` openings is excused. "No two neighbours together" is the case
    in which every site has size 1 and `largest` is 1.
    """

    neighbours: Sparse  # sites by sites, symmetric
    size: Floats
    largest: float
    site: Ints  # of each block
    opens: Sparse  # columns by periods; never a period that the site inherits
    inherited: Bools  # sites by periods
    settled: Bools  # sites by periods: open whatever is chosen, the inherited included

    @property
    def periods(self) -> int:
        return int(self.settled.shape[1])

    @property
    def ceiling(self) -> float:
        """The largest size that passes."""
        return self.largest * (1 + 0.99999 * TOLERANCE)

    @cached_property
    def pairs_only(self) -> bool:
        """Is every two neighbours' opening too large already?"""
        one, other = self.neighbours.nonzero()
        return bool(np.all(self.size[one] + self.size[other] > self.ceiling))

    def open_under(self, choice: Ints) -> Bools:
        is_open = self.settled.copy()
        block, period = self.opens[choice].nonzero()
        is_open[self.site[block], period] = True
        return is_open

    def oversized(self, is_open: Bools) -> list[tuple[int, Ints]]:
        """Each opening that is too large: its period and its sites."""
        from scipy.sparse.csgraph import connected_components

        found: list[tuple[int, Ints]] = []
        for period in range(self.periods):
            sites = np.flatnonzero(is_open[:, period])
            count, opening = connected_components(self.neighbours[sites][:, sites], directed=False)
            too_large = np.bincount(opening, self.size[sites], count) > self.ceiling
            new = np.bincount(opening, ~self.inherited[sites, period], count) > 0
            wrong = np.flatnonzero((too_large & new)[opening])
            wrong = wrong[np.argsort(opening[wrong], kind="stable")]
            groups = np.split(sites[wrong], np.flatnonzero(np.diff(opening[wrong])) + 1)
            found += [(period, group) for group in groups if len(group)]
        return found

    def part(self, columns: Ints, blocks: Ints, base: Ints) -> "Space":
        """For a program of these columns and blocks, in which the others take their `base`."""
        folded = np.delete(np.arange(len(base)), blocks)
        settled = self.settled.copy()
        block, period = self.opens[base[folded]].nonzero()
        settled[self.site[folded[block]], period] = True
        return replace(self, site=self.site[blocks], opens=self.opens[columns], settled=settled)
