"""A copy of the network for each stand, for what depends on the stand's neighbours or its group.

Adjacency: a cover with the price m charges m to each of its stands for being open in its layer,
and adds m times its room to the bound. The prices are those that the engine found on the list.

Ties: in each period the stands of a group pay each other for yielding, and the payments add up to
zero, so the bound holds. A forward sweep sets them so that every stand of the group gains the same
by yielding. That is min-sum diffusion (Werner 2007), and each sweep can only lower the bound.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import ROUNDING, Bools, Floats, Ints, Sparse, owners
from standwise.forest import Schedule
from standwise.forest.network import unfolded
from standwise.forest.network_paths import as_paths, best_paths, renumbered
from standwise.program import Program
from standwise.program.covers import Covers, list_covers
from standwise.program.lazy import Cuts
from standwise.solving.paths.flows import flow_program, with_rows
from standwise.solving.paths.model import PathModel, Priced
from standwise.solving.paths.near import Choices

_SWEEPS = 4
_NOISE = 0.3  # at most, of what a stand would lose by never opening
_LISTING = 50_000  # steps to list covers for the exact program


class _Tie(NamedTuple):
    group: Ints  # of each stand, or -1
    yields: Bools  # of each arc
    periods: list[int]


def varied_choices(
    model: PathModel, gains: Floats, noisy: int, random: np.random.Generator
) -> Iterator[Choices]:
    """For stands too many to copy: each class's path that opens least, and some at random."""
    network, gains, busy = model.network, model.possible(gains), sum(model.marks, np.zeros(1))
    stands, classes = np.arange(len(model.kind)), np.arange(len(model.roots))

    def best(gains: Floats) -> Sparse:
        return best_paths(network, model.roots, network.best(gains)[1])

    least, period = best(gains - model.much(gains) * busy), owners(network.arc_layers)
    yield Choices.of_classes(model, stands, classes, least)
    stake = np.mean((best(gains) - least) @ gains)
    for _ in range(noisy):
        noise = random.normal(0, random.uniform(0, _NOISE) * abs(stake), network.periods)
        yield Choices.of_classes(model, stands, classes, best(gains + noise[period] * (busy > 0)))


class StandCopies:
    """Raises `OverflowError` if they would have more than `most` arcs."""

    def __init__(self, model: PathModel, most: float) -> None:
        self.model, forest, space = model, model.forest, model.space
        stands = np.arange(len(forest.ids))
        self.copies = unfolded(model.network, model.network.entry, stands, most=most)
        self.network, arc, stand = self.copies
        period, marks = owners(self.network.arc_layers) + 1, iter(model.marks)
        # Arcs by nodes of the space: a stand in a layer.
        self.opens = sp.csr_array((len(arc), 0 if space is None else space.settled.size))
        for number, rule in enumerate(model.openings):
            assert space is not None
            layer = np.full(forest.periods + 1, -1)
            layer[rule.held(forest)] = np.flatnonzero(space.rule == number)
            inside = space.inside[number, stands] & model.paths.marks(rule.opening)[1]
            own = np.flatnonzero((next(marks)[arc] > 0) & inside[stand] & (layer[period] >= 0))
            node = stand[own].astype(np.int64) * space.layers + layer[period[own]]
            fresh = ~space.inherited.ravel()[node]
            places = own[fresh], node[fresh]
            self.opens += sp.csr_array((np.ones(fresh.sum()), places), self.opens.shape)
        self.ties = [
            _Tie(
                rule.tie(forest, "").groups.of_stand,
                (next(marks)[arc] % 2 == 1) & model.paths.marks(rule.output)[1][stand],
                rule.periods_tied(forest),
            )
            for rule in model.ties
        ]

    def bound(self, priced: Priced, covers: tuple[Covers, Floats] | None) -> tuple[float, Floats]:
        """A bound under the spatial rules too, and the arcs' gains at which it is reached."""
        space, rest = self.model.space, priced.rest
        gains = (
            self.model.possible(priced.gains)[self.copies.arc] * self.model.scale[self.copies.label]
        )
        if space is not None:
            too_large = (space.size > space.ceiling[:, None])[space.rule].T.ravel()
            charges = too_large * self.model.much(gains)
            if covers is not None:
                rows = self._rows(covers[0])
                charges = charges + covers[1] @ rows.matrix
                rest += float(covers[1] @ rows.limit) * (1 + ROUNDING)
            gains = gains - self.opens @ charges
        for _ in range(_SWEEPS * bool(self.ties)):
            gains = self._swept(gains, decide=False)
        terms = self.network.best(gains + ROUNDING * np.abs(gains))[0][self.network.entry]
        return rest + float(terms.sum() + ROUNDING * (np.abs(terms).sum() + abs(rest))), gains

    def choices(
        self, gains: Floats, best: Schedule | None, noisy: int, random: np.random.Generator
    ) -> Iterator[Choices]:
        """Paths for all stands: the best, the best that keep out of the way, and some at random."""
        much, space, stand = self.model.much(gains), self.model.space, self.copies.label
        busy = self.opens.sum(axis=1) + sum(tie.yields for tie in self.ties)
        yield self._decided(gains)
        if best is None:
            yield self._decided(gains - much * busy)
        elif space is not None:
            is_open = np.hstack([rule.open_under(best) for rule in self.model.openings])
            beside = space.neighbours[:, : len(is_open)].astype(float) @ is_open > 0
            beside[: len(is_open)] &= ~is_open
            yield self._decided(gains - much * (self.opens @ beside.ravel()))
        # What a stand would lose by keeping out of the way is the scale of any price on it.
        top = self._best(gains) @ gains
        stake = top - self._best(gains - much * busy) @ gains
        period, shape = owners(self.network.arc_layers), (len(top), self.network.periods)
        for _ in range(noisy):
            noise = random.normal(size=shape) * random.uniform(0, _NOISE, (len(top), 1))
            yield self._decided(gains + (noise * stake[:, None])[stand, period] * (busy > 0))

    def program(self) -> Program:
        """The plan for whole stands. It is a relaxation if it has too many covers to list."""
        model, network, stand = self.model, self.network, self.copies.label
        supply = np.bincount(network.entry, minlength=network.layers[-1]).astype(float)
        program = flow_program(model, self.copies, model.scale, supply)
        if model.space is not None:
            program = with_rows(
                program, self.opens, self._rows(list_covers(model.space, _LISTING)[0])
            )
        period, stands = owners(network.arc_layers), len(model.scale)
        for group, yields, periods in self.ties:
            places = np.flatnonzero(yields), (period * stands + stand)[yields]
            cells = sp.csr_array(
                (np.ones(yields.sum()), places), (len(stand), stands * network.periods)
            )
            _, first, place = np.unique(group, return_index=True, return_inverse=True)
            each = sp.eye_array(stands, format="csr")
            apart = (each - each[first[place]])[(group >= 0) & (first[place] != np.arange(stands))]
            rows = sp.kron(
                sp.eye_array(network.periods, format="csr")[np.array(periods) - 1], apart
            )
            program = with_rows(
                program, cells, Cuts(sp.vstack([rows, -rows]), np.zeros(2 * rows.shape[0]))
            )
        return program

    def chosen(self, choice: Ints) -> Choices:
        """The paths of a solution of `program`."""
        stands, periods = np.arange(len(self.model.scale)), self.network.periods
        arcs = self.copies.arc[choice[: len(stands) * periods]].reshape(periods, -1).T
        return Choices(stands, stands, as_paths(self.model.network, arcs))

    def _rows(self, covers: Covers) -> Cuts:
        assert self.model.space is not None
        shape = len(covers.most), self.opens.shape[1]
        rows = sp.csr_array((np.ones(len(covers.nodes)), covers.nodes, covers.first), shape)
        return Cuts(rows, covers.room(self.model.space).astype(float))

    def _best(self, gains: Floats) -> Sparse:
        return best_paths(self.network, self.network.entry, self.network.best(gains)[1])

    def _decided(self, gains: Floats) -> Choices:
        """Each stand's best path, but in agreement with its group wherever that is found."""
        for sweep in range(3 * bool(self.ties)):
            gains = self._swept(gains, decide=sweep == 2)
        own = self._best(gains)
        stands = np.arange(own.shape[0])
        return Choices(stands, stands, renumbered(own, self.copies.arc, len(self.model.keys)))

    def _swept(self, gains: Floats, decide: bool) -> Floats:
        """If it is to `decide`, each group is held to what it gains most by, period by period."""
        network, gains, much = self.network, gains.copy(), self.model.much(gains)
        onward, reached = network.best(gains)[1], np.full(network.layers[-1], -np.inf)
        reached[network.entry] = 0
        for period in range(1, network.periods + 1):
            nodes, arcs, first, leads_to = network.layer(period)
            before, stand = reached[nodes][owners(first)], self.copies.label[arcs]
            for group, yields, _ in (tie for tie in self.ties if period in tie.periods):
                ends = np.full(2 * len(group), -np.inf)
                np.maximum.at(ends, 2 * stand + yields[arcs], before + onward[arcs])
                lead = ends[1::2] - ends[::2]
                sizes = np.bincount(group + 1)[group + 1]
                lead = np.where(np.isinf(lead), np.sign(lead) * much * sizes, lead)
                mean = np.bincount(group + 1, lead)[group + 1] / sizes
                paid = ((mean - lead) * (group >= 0))[stand] * yields[arcs]
                if decide:
                    wrong = (yields[arcs] != (mean > 0)[stand]) & (group >= 0)[stand]
                    paid = -100 * much * sizes[stand] * wrong
                gains[arcs] += paid
                onward[arcs] += paid
            parts = np.repeat(before + gains[arcs], np.diff(leads_to.indptr))
            np.maximum.at(reached, leads_to.indices, parts)
        return gains
