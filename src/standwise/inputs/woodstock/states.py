"""Builds the network of states, a period at a time, by offering each action in its turn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets, owners
from standwise.errors import Fault, InputError
from standwise.forest.network import Network
from standwise.inputs.woodstock.actions import Action
from standwise.inputs.woodstock.landscape import Land

MOST_ARCS = 20_000_000


class Offers(NamedTuple):
    """Each time that an action is offered to a state, in order of period and then of action.

    The parts that offer k would leave are those from `first[k]` up to `first[k + 1]`.
    """

    action: Ints
    before: Land
    first: Ints
    share: Floats
    after: Land


@dataclass(frozen=True, eq=False)
class States:
    """A network with no outputs, and what its nodes and arcs stand for."""

    network: Network
    nodes: Land
    period: Ints  # of each arc
    offers: Offers
    taken: Sparse  # arcs by offers: the share of the land that takes the action
    passed: Sparse  # the same, for land that could take it and does not
    ends: Land  # the states at the end of each period, when they have grown
    reached: Sparse  # arcs by those states: the share of the land


def build_states(start: Land, actions: Sequence[Action], periods: int, step: int) -> States:
    """`start` has a row for each stand, and `step` is the age that land gains in a period."""
    land, entry = start.distinct()
    layers: list[_Period] = []
    room = MOST_ARCS
    for period in range(1, periods + 1):
        layer = _Period(land._replace(period=np.full(len(land.kind), period)), room)
        for number, action in enumerate(actions):
            if period not in action.excluded:
                layer.offer(number, action)
        land = layer.grow(step)
        layers.append(layer)
        room -= len(layer.node)
    nodes = Land.joined([layer.nodes for layer in layers])
    reached = _diagonal([layer.holds for layer in layers])
    # A period's ends are the next one's nodes, and the last period's are no nodes at all.
    inner, size = reached[:, : len(nodes.kind) - len(layers[0].nodes.kind)], len(nodes.kind)
    network = Network(
        entry=entry,
        layers=offsets(np.array([len(layer.nodes.kind) for layer in layers])),
        first=offsets(np.concatenate([np.bincount(layer.node) for layer in layers])),
        leads_to=sp.csr_array(
            (inner.data, inner.indices + size - inner.shape[1], inner.indptr),
            (inner.shape[0], size),
        ),
        treatments=pl.concat([pl.Series(layer.names).gather(layer.name) for layer in layers]),
        outputs={},
    )
    return States(
        network,
        nodes,
        np.repeat(np.arange(1, periods + 1), [len(layer.node) for layer in layers]),
        _joined([offers for layer in layers for offers in layer.offers]),
        _diagonal([layer.taken for layer in layers]),
        _diagonal([layer.passed for layer in layers]),
        Land.joined([layer.states for layer in layers]),
        reached,
    )


class _Period:
    """One period's arcs so far. Each `holds` shares of some `states`: several after a split."""

    def __init__(self, nodes: Land, room: int) -> None:
        size, self._room = len(nodes.kind), room
        self.nodes = self.states = nodes
        self.node, self.holds = np.arange(size), sp.eye_array(size, format="csr")
        self.taken = self.passed = sp.csr_array((size, 0))
        self.offers: list[Offers] = []
        self.names = [""]
        self.name: Ints = np.zeros(size, np.int64)

    def offer(self, number: int, action: Action) -> None:
        operable = action.operable(self.states)
        if not operable.any():
            return
        before, known = self.states.only(operable), len(operable)
        row, share, after = action.results(before)
        first = offsets(np.bincount(row))
        self.offers.append(Offers(np.full(len(before.kind), number), before, first, share, after))
        self.states, place = Land.joined([self.states, after]).distinct()
        results = sp.csr_array(
            (share, (row, place[known:])), (len(first) - 1, len(self.states.kind))
        )
        acting = operable[self.holds.indices] if action.is_death else self._branch(operable, action)
        takes, stays = _part(self.holds, acting), _part(self.holds, ~acting)
        self.taken = sp.hstack([self.taken, takes[:, operable]], format="csr")
        self.passed = sp.hstack([self.passed, stays[:, operable]], format="csr")
        stays.resize((len(self.node), len(self.states.kind)))
        self.holds = (stays + takes[:, operable] @ results).sorted_indices()

    def _branch(self, operable: Bools, action: Action) -> Bools:
        """Copies each arc for every subset of its operable parts, and tells which parts act.

        The copies are numbered from 0, and the bits of a copy's number are its subset.
        """
        choices = np.diff(_part(self.holds, operable[self.holds.indices]).indptr)
        if (2.0 ** choices.clip(max=60)).sum() > self._room:
            problem = f"the model has more than {MOST_ARCS:,} choices in all its states and periods"
            remedy = "Plan fewer periods, or narrow the land on which its actions are operable."
            raise InputError(Fault(problem, remedy, action.line and action.line.file))
        starts = offsets(2 ** choices.astype(np.int64))
        parent = owners(starts)
        subset = np.arange(len(parent)) - starts[parent]
        self.node, self.holds = self.node[parent], self.holds[parent]
        self.taken, self.passed = self.taken[parent], self.passed[parent]
        self._rename(self.name[parent], subset, subset == 2 ** choices[parent] - 1, action.name)
        able, arc = operable[self.holds.indices], owners(self.holds.indptr)
        earlier = offsets(able.astype(np.int64))
        bit = earlier[:-1] - earlier[self.holds.indptr[arc]]
        return np.asarray(able & ((subset[arc] >> bit) & 1 == 1))

    def _rename(self, name: Ints, subset: Ints, is_all: Bools, action: str) -> None:
        """As in `cut+plant`, or `cut+plant[2]` if only the second part of a split is planted."""
        acts, size = subset > 0, int(subset.max()) + 1
        keys, place = np.unique((name * size + subset * ~is_all)[acts], return_inverse=True)
        name[acts] = len(self.names) + place
        for earlier, bits in (divmod(key, size) for key in keys.tolist()):
            parts = "&".join(str(k + 1) for k in range(bits.bit_length()) if bits >> k & 1)
            own = f"{action}[{parts}]" if parts else action
            self.names.append(f"{self.names[earlier]}+{own}" if earlier else own)
        self.name = name

    def grow(self, step: int) -> Land:
        held = np.bincount(self.holds.indices, minlength=len(self.states.kind)) > 0
        kind, age, lock, period = self.states.only(held)
        self.states, place = Land(kind, age + step, np.maximum(lock - 1, 0), period).distinct()
        columns = place[np.cumsum(held)[self.holds.indices] - 1]
        shape = len(self.node), len(self.states.kind)
        self.holds = sp.csr_array((self.holds.data, columns, self.holds.indptr), shape)
        self.holds.sum_duplicates()
        # Parts that come together again are whole, whatever the rounding of their shares.
        self.holds.data[self.holds.indptr[:-1][np.diff(self.holds.indptr) == 1]] = 1
        return self.states


def _part(matrix: Sparse, kept: Bools) -> Sparse:
    starts = offsets(kept.astype(np.int64))[matrix.indptr]
    return sp.csr_array((matrix.data[kept], matrix.indices[kept], starts), matrix.shape)


def _diagonal(matrices: list[Sparse]) -> Sparse:
    return sp.csr_array(sp.block_diag(matrices, format="csr"))


def _joined(parts: list[Offers]) -> Offers:
    none = np.zeros(0, np.int64)
    return Offers(
        np.concatenate([none, *(part.action for part in parts)]),
        Land.joined([part.before for part in parts]),
        offsets(np.concatenate([none, *(np.diff(part.first) for part in parts)])),
        np.concatenate([np.zeros(0), *(part.share for part in parts)]),
        Land.joined([part.after for part in parts]),
    )
