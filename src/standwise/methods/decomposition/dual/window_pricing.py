"""Tightens the bound with windows: small parts of the map, in which the rule is kept exactly.

In each layer, a window W has a price m_s >= 0 on each of its sites. A block pays it for being open.
No legal choice pays more than the window's *earnings*,

    max { sum_{s in S} m_s : S within W has no opening that is too large },

which is a longest path in a decision diagram. This is Lagrangean decomposition (Guignard and Kim
1987), and is as strong as all the inequalities that hold on the window together.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from standwise.arrays import ROUNDING, Bools, Floats, Ints, offsets
from standwise.methods.decomposition.kernels.arguments import (
    Diagrams,
    DiagramScratch,
    WeightedColumns,
)
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program.space import Space

_MOST_SITES, _MOST_STATES = 24, 4096  # of a window; twice the sites gain little, at tenfold cost
_INNER = 0.5  # of a window's sites: those so near its middle that they need no other window
_SOFTNESS = 0.2  # of the blocks' temperature, since each site is smoothed in several windows


class PricedWindows:
    """One rule's windows about the `wanted` sites. Each layer has its own prices in them."""

    def __init__(self, worker: Worker, space: Space, rule: int, wanted: Ints) -> None:
        self.worker, self.space = worker, space
        sites, widths, children = zip(*_diagrams(worker, space, rule, wanted), strict=True)
        site, layers = np.concatenate(sites), np.flatnonzero(space.rule == rule)
        self.nodes = site[:, None] * space.layers + layers
        blocks = space.block_at[site].astype(np.int64)
        fixed = np.where(space.settled.ravel()[self.nodes], 1.0, 0.0 - (blocks >= 0)[:, None])
        fixed[_excused(space).ravel()[self.nodes]] = 0
        levels, ends = offsets(np.array(list(map(len, sites)))), offsets(np.concatenate(widths))
        self.diagrams = Diagrams(levels, ends, np.concatenate(children), blocks, layers, fixed)
        self.prices = np.zeros(self.nodes.shape)
        self.scratch = DiagramScratch(*np.zeros((4, max(map(len, children)) + 2, len(layers))))
        self.scratch.best[0] = -np.inf
        worker.count("windows_priced", len(sites) * len(layers))

    def charges(self) -> Floats:
        """What each node pays for being open."""
        charges = np.bincount(self.nodes.ravel(), self.prices.ravel(), self.space.settled.size)
        return np.asarray(charges, float)

    def earnings(self, columns: WeightedColumns) -> float:
        """The most that the unsettled nodes of a legal choice can pay."""
        settled = float(self.prices[self.diagrams.fixed == 1].sum())
        return self._run(columns, 1e-100, move=False) - settled

    def sweep(self, columns: WeightedColumns) -> None:
        self._run(columns, _SOFTNESS * columns.temperature, move=True)

    def _run(self, columns: WeightedColumns, softness: float, move: bool) -> float:
        from standwise.methods.decomposition.kernels.windows import price_windows

        nodes = len(self.diagrams.children) * len(self.diagrams.layers)
        self.worker.spend(work.window_pricing(nodes, move * self.prices.size, columns.per_block))
        return price_windows(columns, self.diagrams, self.scratch, softness, move, self.prices)


def _excused(space: Space) -> Bools:
    """The nodes of inherited openings that are too large. Windows take them as closed."""
    opening, too_large = replace(space, inherited=np.zeros_like(space.inherited)).openings(
        space.inherited
    )
    return too_large[opening]


def _diagrams(
    worker: Worker, space: Space, rule: int, wanted: Ints
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Each window's sites, the number of nodes for each site, and the nodes' children."""
    from standwise.methods.decomposition.kernels.windows import build_diagram

    graph, size = space.neighbours, space.size[rule]
    ceiling = space.ceiling[rule] * (1 + ROUNDING)  # sizes are added in another order here
    able = space.inside[rule] & ((space.block_at >= 0) | space.settled.any(axis=1))
    indices, joins = graph.indices.tolist(), able.tolist()
    near = [{b for b in indices[i:j] if joins[b]} for i, j in pairwise(graph.indptr.tolist())]
    scratch = np.empty((5, 2 * _MOST_STATES), np.int64)
    children = np.empty((_MOST_STATES, 2), np.int64)
    served, most = np.zeros(len(near), bool), _MOST_SITES
    for middle in np.random.default_rng(0).permutation(wanted).tolist():
        while not served[middle]:
            sites = _around(middle, near, most)
            linked = np.array([[b in near[a] for b in sites] for a in sites], np.int64)
            order = _across(linked)
            bits = linked[order][:, order] @ (1 << np.arange(len(sites)))
            members, ends = np.array(sites)[order], np.empty(len(sites), np.int64)
            states = build_diagram(bits, size[members], ceiling, scratch, ends, children)
            worker.spend(work.window_diagram(states or _MOST_STATES))
            most = min(most + 1, _MOST_SITES) if states else len(sites) - 3
            if states:
                served[sites[: int(_INNER * len(sites)) + 1]] = True
                yield members, np.diff(ends, prepend=0), children[: ends[-1]].astype(np.uint16)


def _around(middle: int, near: list[set[int]], most: int) -> list[int]:
    """A compact set. The next site has the most links to it, and early members count for more."""
    sites, pull = [middle], dict[int, float]()
    while len(sites) < most:
        for site in near[sites[-1]].difference(sites):
            pull[site] = pull.get(site, 0) + 1 / (len(sites) + 3)
        if not pull:
            break
        sites.append(max(pull, key=pull.__getitem__))
        del pull[sites[-1]]
    return sites


def _across(linked: Ints) -> Ints:
    """An order from one side to the other, by Fiedler's vector, which keeps a diagram narrow."""
    vectors = np.linalg.eigh(np.diag(linked.sum(axis=1)) - linked)[1]
    return np.argsort(vectors[:, min(1, len(linked) - 1)])
