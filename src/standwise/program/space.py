"""The spatial structure: which columns open which sites when, and how large an opening may be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from standwise.arrays import TOLERANCE, Bools, Floats, Ints, Sparse
from standwise.program.covers import Covers, broken_covers, cover_cuts, list_covers, node_usage
from standwise.program.lazy import Cuts, LazyConstraint, Pulse, Solution

if TYPE_CHECKING:
    from standwise.program.program import Program


@dataclass(frozen=True, eq=False)
class Space(LazyConstraint):
    """In each layer, no connected group of open sites may be larger than its rule's `largest`.

    A layer is one period of one rule. A group made only of `inherited` openings is excused. "No two
    neighbours together" is the case in which every site has size 1 and `largest` is 1. The features
    are the nodes: a site in a layer. A divisible block opens nothing.
    """

    neighbours: Sparse  # sites by sites, symmetric
    inside: Bools  # rules by sites; any other site has size 0, and never opens in the rule's layers
    size: Floats  # rules by sites
    largest: Floats  # of each rule
    rule: Ints  # of each layer
    site: Ints  # of each block
    opens: Sparse  # columns by layers; never a layer that the site inherits
    inherited: Bools  # sites by layers
    settled: Bools  # sites by layers: open whatever is chosen, the inherited included

    monotone = -1

    @property
    def layers(self) -> int:
        return int(self.settled.shape[1])

    @cached_property
    def ceiling(self) -> Floats:
        """The largest size that passes each rule."""
        return self.largest * (1 + 0.99999 * TOLERANCE)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        one, other = self.neighbours.nonzero()
        return one[one < other].astype(np.int64), other[one < other].astype(np.int64)

    @cached_property
    def pairs_only(self) -> Bools:
        """Of each rule: is every two neighbours' opening too large already?"""
        one, other = self.pairs
        fit = self.size[:, one] + self.size[:, other] <= self.ceiling[:, None]
        return np.asarray(~(fit & self.inside[:, one] & self.inside[:, other]).any(axis=1))

    @cached_property
    def block_at(self) -> Ints:
        """The block of each site, or -1."""
        block = np.full(len(self.settled), -1, np.int32)
        block[self.site] = np.arange(len(self.site))
        return block

    def too_large_alone(self, program: Program) -> Bools:
        """The columns that open a site which is too large by itself."""
        nodes = (self.size > self.ceiling[:, None])[self.rule].T
        return np.asarray(node_usage(program) @ nodes.ravel() > 0)

    def open_under(self, choice: Ints) -> Bools:
        is_open = self.settled.copy()
        block, layer = self.opens[choice].nonzero()
        is_open[self.site[block], layer] = True
        return is_open

    def openings(self, is_open: Bools) -> tuple[Ints, Bools]:
        """The number of each site's opening in each layer, and which numbers are too large."""
        from scipy.sparse.csgraph import connected_components

        one, other = self.pairs
        pair, layer = np.nonzero(is_open[one] & is_open[other])
        links = one[pair] * self.layers + layer, other[pair] * self.layers + layer
        graph = sp.coo_array((np.ones(len(pair)), links), (is_open.size, is_open.size))
        opening = connected_components(graph, directed=False)[1]
        sizes = np.bincount(opening, (is_open * self.size[self.rule].T).ravel())
        too_large = np.zeros(len(sizes), bool)
        too_large[opening] = (
            sizes[opening].reshape(is_open.shape) > self.ceiling[self.rule]
        ).ravel()
        new = np.bincount(opening, (is_open & ~self.inherited).ravel()) > 0
        return opening.reshape(is_open.shape), too_large & new

    def oversized(self, is_open: Bools) -> list[tuple[int, Ints]]:
        """Each opening that is too large: its layer and its sites."""
        opening, too_large = self.openings(is_open)
        site, layer = np.nonzero(too_large[opening])
        order = np.argsort(opening[site, layer], kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(opening[site, layer][order])) + 1)
        return [(int(layer[group[0]]), site[group]) for group in groups if len(group)]

    def features(self, program: Program) -> Sparse:
        return node_usage(program)

    def holds(self, program: Program, solution: Solution) -> bool:
        return not self.oversized(self.open_under(solution.choice))

    def cuts(self, program: Program, solutions: Sequence[Solution]) -> Cuts:
        found = (cover for choice, _ in solutions for cover in broken_covers(self, choice))
        return cover_cuts(program, Covers.of(dict.fromkeys(found), self))

    def rows(self, program: Program, effort: int, pulse: Pulse) -> tuple[Cuts, bool]:
        covers, complete = list_covers(self, effort, pulse)
        return cover_cuts(program, covers), complete

    def restrict(self, program: Program, columns: Ints, blocks: Ints, base: Ints) -> Space:
        folded = np.delete(np.arange(len(base)), blocks)
        settled = self.settled.copy()
        block, layer = self.opens[base[folded]].nonzero()
        settled[self.site[folded[block]], layer] = True
        return replace(self, site=self.site[blocks], opens=self.opens[columns], settled=settled)
