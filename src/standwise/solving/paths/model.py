"""A plan's rows and values on the arcs of its forest's network, and the bound that prices give.

With v_a = c_a - y A_a for an arc a, and V(n) the greatest sum of v along a path from node n,

    L(y) = y b + sum over stands s of scale(s) V(entry(s))

is the Lagrangian bound over every path, listed or not. A row that is no sum over arcs is left out,
which only weakens the bound.
"""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import ROUNDING, TOLERANCE, Floats, Ints, Sparse, owners
from standwise.errors import InputError
from standwise.forest import Forest
from standwise.forest.measures import times_rows
from standwise.forest.network import MOST_ARCS, Unfolded, alike, unfolded
from standwise.forest.network_forest import splitting, with_paths
from standwise.forest.network_labels import (
    by_name,
    hashed,
    minimised,
    product,
    row_hashes,
)
from standwise.forest.network_paths import best_paths, greatest, renumbered
from standwise.plan.objective import Objective
from standwise.program import Program
from standwise.program.bound import bound_at, leeway_of
from standwise.rules.adjacency import Adjacency
from standwise.rules.compiled import RowKey
from standwise.rules.lock import Lock
from standwise.rules.network_builder import NetworkBuilder, Term
from standwise.rules.rule import Rule
from standwise.rules.together import Together

_MOST_MINIMISED = 3_000_000  # arcs; a larger network has a curve for each stand, and few alike


class Priced(NamedTuple):
    """`gains` are the arcs' Lagrangian values, and `rest` is all of the bound but the stands'.

    `paths` has each class's best.
    """

    bound: float
    rest: float
    gains: Floats
    prices: Floats
    paths: Sparse


class PathModel:
    """`network` has only the paths that the locks allow, and tells apart only what the plan does.

    Stands that enter it at one node are a class. A stand's figures are its `scale` times its
    path's. `rows` has the arcs as the columns of its first block, and then the auxiliary blocks.
    """

    def __init__(
        self,
        forest: Forest,
        rules: Mapping[str, Rule | None],
        aim: Objective | None,
        dropped: Collection[RowKey] = (),
    ) -> None:
        assert forest.paths is not None
        self.forest, self.paths = forest, forest.paths
        self.openings = [rule for rule in rules.values() if isinstance(rule, Adjacency)]
        self.ties = [rule for rule in rules.values() if isinstance(rule, Together)]
        builder = NetworkBuilder.of(forest, rules, None if aim is None else aim.add_to)
        compiled = builder.build()
        self.whole, self.space = ~compiled.divisible, compiled.program.space
        if fault := splitting(forest, self.whole):
            raise InputError(fault)
        locks = [rule for rule in rules.values() if isinstance(rule, Lock)]
        try:
            usage, marks = self._unfold(locks, builder.terms(), compiled.program.usage.shape[1])
        except OverflowError:
            raise InputError(self.paths.refusal("a plan that tells so many stands apart")) from None
        keys = row_hashes(usage) + hashed(self._unfolded.arc) * np.uint64(builder.opaque)
        for mark in marks:  # a path's key is a sum, which would not tell when it is marked
            period = owners(self._unfolded.network.arc_layers)
            keys = hashed(keys + hashed(mark) + hashed(hashed(period)) * (mark > 0))
        every: Ints = np.arange(len(keys))
        small, self._image = Unfolded(self._unfolded.network, every, every), every
        if len(keys) <= _MOST_MINIMISED:
            small, self._image = minimised(small.network, keys)
            usage = usage[small.arc]
        self.network, self.marks = small.network, [mark[small.arc] for mark in marks]
        self.keys = keys[small.arc] / 2.0**64  # paths that the plan cannot tell apart add up alike
        self.roots, self.kind = np.unique(self.network.entry, return_inverse=True)
        self.weight = np.bincount(self.kind, self.scale).astype(float)

        program, stands = compiled.program, len(forest.ids)
        known = builder.known_rows(program) & compiled.kept(dropped)
        self.row_keys = [key for key, kept in zip(compiled.rows, known, strict=True) if kept]
        self.rest = program.with_blocks(np.arange(stands, program.blocks))[0]
        arcs = self.with_columns(np.array([0, usage.shape[0]]), usage @ builder.values(), usage)
        arcs = replace(arcs.with_rows(known), origin=None)
        self.value, self.usage = arcs.value[: len(self.keys)], arcs.usage[: len(self.keys)]
        self.rest = arcs.with_blocks(np.arange(1, arcs.blocks))[0]
        self._tolerance = TOLERANCE * self.whole.any()

    def with_columns(self, first: Ints, value: Floats, usage: Sparse) -> Program:
        """The plan's rows on some blocks, which the auxiliary blocks follow."""
        rest = self.rest
        extent = np.append(np.zeros(len(first) - 1), rest.divisible * rest.amount)
        return replace(
            rest,
            first=np.append(first, first[-1] + rest.first[1:]),
            value=np.append(value, rest.value),
            usage=sp.vstack([usage, rest.usage], format="csr", dtype=float),
            extent=extent if extent.any() else None,
        )

    def priced(self, prices: Floats, valued: bool = True) -> Priced:
        """Without `valued`, a bound below zero proves that no schedule meets the hard rows."""
        rest = self.rest if valued else replace(self.rest, value=0 * self.rest.value)
        own = bound_at(rest, prices if valued else prices * rest.hard, self._tolerance)
        leeway = abs(rest.weights).T @ leeway_of(rest, own.prices, self._tolerance)
        gains = self._sizes @ leeway - self.usage @ (rest.weights.T @ own.prices)
        if valued:
            gains += self.value + 0.1 * ROUNDING * np.abs(self.value)
        values, onward = self.network.best(gains)
        terms, paths = (
            self.weight * values[self.roots],
            best_paths(self.network, self.roots, onward),
        )
        bound = own.value + terms.sum() + 0.1 * ROUNDING * np.abs(terms).sum()
        return Priced(float(bound), own.value, gains, own.prices, paths)

    def possible(self, gains: Floats) -> Floats:
        """The gains, less a great deal on each arc that yields what a hard row holds to zero.

        That is a higher price on the row, so bounds still hold. At the LP's own price, such arcs
        may tie with the best, and would fill a list.
        """
        rest, usage = self.rest, sp.vstack([self.usage, self.rest.usage], format="csr")
        rises, falls = (
            np.bincount(usage.indices, s * usage.data > 0, usage.shape[1]) for s in (1, -1)
        )
        relieved = (rest.weights > 0) @ falls + (rest.weights < 0) @ rises > 0
        zero = abs(rest.weights).T @ (rest.hard & (rest.limit == 0) & ~relieved) > 0
        return np.asarray(gains - self.much(gains) * (self._sizes @ zero > 0))

    def much(self, gains: Floats) -> float:
        """More than any path can gain or lose."""
        return 4 * self.network.periods * float(np.abs(gains).max()) or 1.0

    def sampled(self, classes: int, random: np.random.Generator) -> "PathModel":
        """For prices alone: some classes, drawn by their weight, that stand for all the land."""
        ends, sample = np.cumsum(self.weight), copy(self)
        marks = (np.arange(classes) + random.random(classes)) * ends[-1] / classes
        drawn, times = np.unique(np.searchsorted(ends, marks), return_counts=True)
        sample.network, arc, _ = unfolded(self.network, self.roots[drawn], 0 * drawn)
        sample.roots, sample.weight = sample.network.entry, times * ends[-1] / classes
        sample.value, sample.usage, sample.keys = self.value[arc], self.usage[arc], self.keys[arc]
        sample._sizes = abs(sample.usage)
        return sample

    @cached_property
    def row_sizes(self) -> Floats:
        """About how large each row's terms can be in all."""
        sizes = np.zeros(self.usage.shape[1])
        np.maximum.at(sizes, self.usage.indices, self._sizes.data)
        found = abs(self.rest.weights) @ sizes * self.weight.sum() + np.abs(self.rest.limit)
        return np.where(found > 0, found, 1.0)

    def listed(self, stands: Ints, rows: Ints, paths: Sparse) -> Forest:
        """The forest in which each of the `stands` has one of the `rows` of `paths`, and no more.

        Of the forest's own paths that are alike to the plan, it is the one that does least.
        """
        network = self._unfolded.network
        first, pair = alike([network.entry[stands], rows])
        wanted = paths[rows[first]]

        own = greatest(
            network, network.entry[stands[first]], lambda path, arc: wanted[path, self._image[arc]]
        )
        arcs = renumbered(own, self._unfolded.arc, self.paths.arcs.shape[1])
        return with_paths(self.forest, stands, pair, arcs, alone=True)

    @cached_property
    def _sizes(self) -> Sparse:
        return abs(self.usage) if self.usage.data.min(initial=0) < 0 else self.usage

    def _unfold(
        self, locks: Sequence[Lock], terms: Sequence[Term], totals: int
    ) -> tuple[Sparse, list[Ints]]:
        """Copies the network for stands that the plan treats differently.

        Gives each arc's totals, and whether it opens or yields for each spatial rule.
        """
        forest, base, area = self.forest, self.paths.network, self.forest.area
        assert area is not None
        automata = [rule.automaton(forest) for rule in self.openings]
        automata += [rule.automaton(forest) for rule in locks]
        for names, _ in (pair for term in terms for pair in term.named):
            start = names.rank("dense").fill_null(0).to_numpy()
            sets, first = np.unique(start, return_index=True)
            named = names.gather(first[sets > 0])
            automata.append(by_name(base, start, sets[sets > 0], named, "mark"))
        found = product(base, automata)
        by_area = all(term.by_area for term in terms)
        self.scale = area if by_area else np.ones(len(area))
        leaders, label = alike([area * (not by_area), *(term.group for term in terms)])
        grown = Unfolded(found.network, np.arange(len(found.arc)), np.zeros(len(found.arc), int))
        if len(leaders) > 1:
            grown = unfolded(found.network, found.network.entry, label, most=MOST_ARCS)
        self._unfolded = Unfolded(grown.network, arc := found.arc[grown.arc], grown.label)
        labels = [labels[grown.arc] > 0 for labels in found.labels]
        last = np.arange(len(arc)) >= grown.network.arc_layers[-2]
        kept = iter(labels[len(self.openings) + len(locks) :])
        usage = sp.csr_array((len(arc), totals))
        for term in terms:
            values = term.values[arc] if automata or len(leaders) > 1 else term.values
            for _, added in term.named:
                values = values + sp.csr_array((next(kept) & last)[:, None]) @ sp.csr_array([added])
            sums, scales = values @ term.spans, np.bincount(label, self.scale)
            factor = np.bincount(label, term.factor * (term.group >= 0)) / (scales + (scales == 0))
            group = np.repeat(np.maximum(term.group[leaders], 0)[grown.label], np.diff(sums.indptr))
            sums.indices += group.astype(sums.indices.dtype)
            sums.has_sorted_indices = False
            usage = usage + times_rows(sums, factor[grown.label])
        usage.sort_indices()
        ties = [rule.marks(forest)[arc] for rule in self.ties]
        return usage, [*(is_open * 1 for is_open in labels[: len(self.openings)]), *ties]
