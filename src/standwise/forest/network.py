"""The states that land can be in, period by period, and the treatments that lead between them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets, run_counts

MOST_ARCS = 150_000_000

_COUNTLESS = 1e300


class Layer(NamedTuple):
    """One period of a network. Its nodes and arcs are counted from the period's first."""

    nodes: slice
    arcs: slice
    first: Ints
    leads_to: Sparse


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """A node is a state at the start of a period. An arc is all that is done to it in that period.

    An alternative is a path from a stand's node through every period. Nodes are numbered period by
    period. Each has at least one arc, and its first is the one that does least. The arcs of the
    last period lead nowhere.
    """

    entry: Ints  # the node of each stand, in period 1
    layers: Ints  # period t owns the nodes from layers[t - 1] up to layers[t]
    first: Ints  # node n owns the arcs from first[n] up to first[n + 1]
    leads_to: Sparse  # arcs by nodes: the share of the land, which is 1 unless the arc splits it
    treatments: pl.Series  # of each arc: empty text for none, and distinct among a node's arcs
    # A row per arc, for each unit of area. Column t is the arc's period. Column 0 is no period,
    # and only the last period's arcs have values in it.
    outputs: Mapping[str, Sparse]

    @property
    def periods(self) -> int:
        return len(self.layers) - 1

    @cached_property
    def arc_layers(self) -> Ints:
        """Period t owns the arcs from arc_layers[t - 1] up to arc_layers[t]."""
        return self.first[self.layers]

    @cached_property
    def splits(self) -> bool:
        """Does any arc split the land?"""
        return bool(self.leads_to.nnz > self.arc_layers[-2])

    @cached_property
    def coded_treatments(self) -> tuple[list[str], Ints]:
        """The distinct treatments, of which the first is none, and each arc's place among them."""
        texts = ["", *sorted(set(self.treatments.unique().to_list()) - {""})]
        return texts, self.treatments.cast(pl.Enum(texts)).to_physical().to_numpy()

    def layer(self, period: int) -> Layer:
        nodes, arcs = (slice(*ends[period - 1 : period + 1]) for ends in self._ends)
        whole, starts = self.leads_to, self.leads_to.indptr[arcs.start : arcs.stop + 1]
        own = slice(starts[0], starts[-1])
        parts = whole.data[own], whole.indices[own], starts - starts[0]
        leads_to = sp.csr_array(parts, (len(starts) - 1, whole.shape[1]))
        return Layer(nodes, arcs, self.first[nodes.start : nodes.stop + 1] - arcs.start, leads_to)

    def path_counts(self) -> Floats:
        """The paths from each node. Each part of land that is split makes its own choices."""
        counts = np.ones(self.layers[-1])
        for period in range(self.periods, 0, -1):
            layer = self.layer(period)
            with np.errstate(over="ignore"):
                found = np.add.reduceat(onward_counts(layer.leads_to, counts), layer.first[:-1])
            counts[layer.nodes] = np.minimum(found, _COUNTLESS)
        return counts

    def best(self, gains: Floats, until: int | None = None) -> tuple[Floats, Floats]:
        """The most that land can gain from each node on, and from each arc on, up to a period.

        It is one backward pass (Hoganson and Rose 1984):

            V(n) = max over n's arcs a of  gain(a) + sum over m of share(a, m) V(m)
        """
        values, onward = np.zeros(self.layers[-1]), gains.astype(float)
        for period in range(until or self.periods, 0, -1):
            layer = self.layer(period)
            if self.splits:
                onward[layer.arcs] += layer.leads_to @ values
            elif period < self.periods:
                onward[layer.arcs] += values[layer.leads_to.indices]
            values[layer.nodes] = np.maximum.reduceat(onward[layer.arcs], layer.first[:-1])
        return values, onward

    def reaches(self, arcs: Bools) -> Bools:
        """The nodes from which some path takes one of these arcs."""
        found = np.zeros(self.layers[-1])
        for period in range(self.periods, 0, -1):
            layer = self.layer(period)
            onward = arcs[layer.arcs] | (layer.leads_to @ found > 0)
            found[layer.nodes] = np.logical_or.reduceat(onward, layer.first[:-1])
        return found > 0

    @property
    def _ends(self) -> tuple[list[int], list[int]]:
        return self.layers.tolist(), self.arc_layers.tolist()


class Unfolded(NamedTuple):
    """A network whose nodes are pairs of a label and a node of another network."""

    network: Network  # with no outputs
    arc: Ints  # of the other network, for each of ours
    label: Ints  # that each arc passes on


def unfolded(
    network: Network,
    entry: Ints,
    labels: Ints,
    step: Callable[[int, Ints, Ints], Ints] | None = None,
    most: float = np.inf,
) -> Unfolded:
    """What land can reach from the `entry` nodes, with a copy of it for each of the `labels`.

    `step(period, labels, arcs)` gives the labels that some arcs pass on, if those may change.
    An arc whose label is negative is left out, which may leave a node with no arc. Raises
    `OverflowError` if there would be more than `most` arcs.
    """
    base, bits = network.leads_to, int(network.layers[-1]).bit_length()
    keys, entry = _numbered(labels.astype(np.int64) << bits | entry)
    layers, counts, arcs, passed, parts, targets, shares = [0], [], [], [], [], [], []
    for period in range(1, network.periods + 1):
        layers.append(layers[-1] + len(keys))
        arc, count = spread(network.first, keys & 2**bits - 1)
        label = np.repeat(keys >> bits, count)
        if step is not None:
            label = step(period, label, arc)
            count = run_counts(label >= 0, offsets(count))
            arc, label = arc[label >= 0], label[label >= 0]
        counts.append(count.astype(np.int32))
        arcs.append(arc.astype(np.int32))
        passed.append(label.astype(np.int32))
        if sum(map(len, arcs)) > most:
            raise OverflowError
        if network.splits or period == network.periods:
            arc, count = spread(base.indptr, arc)
            label = np.repeat(label, count)
        else:  # an arc has one entry in the matrix, at its own place
            count = np.ones(len(arc), np.int16)
        keys, target = _numbered(label.astype(np.int64, copy=False) << bits | base.indices[arc])
        parts.append(count.astype(np.int16, copy=False))
        targets.append(target + layers[-1])
        shares.append(base.data[arc] if network.splits else np.ones(len(arc), np.int8))
    arc, label = _joined(arcs), _joined(passed)
    matrix = _joined(shares), _joined(targets), offsets(_joined(parts)).astype(np.int32)
    texts, codes = network.coded_treatments
    copy = Network(
        entry=entry,
        layers=np.array(layers),
        first=offsets(_joined(counts)).astype(np.int32),
        leads_to=sp.csr_array(matrix, (len(arc), layers[-1])),
        treatments=pl.Series(texts, dtype=pl.Enum(texts)).gather(codes[arc]),
        outputs={},
    )
    return Unfolded(copy, arc, label)


class OnDemand(Mapping[str, Sparse]):
    """Outputs that are each worked out when first asked for, since each may be large."""

    def __init__(
        self, names: Iterable[str], make: Callable[[str], Sparse], ready: Mapping[str, Sparse] = {}
    ) -> None:
        self.names, self.make, self.ready = dict.fromkeys(names), make, dict(ready)

    def __getitem__(self, name: str) -> Sparse:
        if name not in self.names:
            raise KeyError(name)
        if name not in self.ready:
            self.ready[name] = self.make(name)
        return self.ready[name]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


class Deferred(OnDemand):
    """A network's outputs, of which those that are not `ready` are too many to hold on all arcs.

    They are per unit of area and by period. `along(name, paths)` sums one over paths by arcs.
    """

    def __init__(
        self,
        names: Iterable[str],
        make: Callable[[str], Sparse],
        ready: Mapping[str, Sparse],
        along: Callable[[str, Sparse], Sparse],
    ) -> None:
        super().__init__(names, make, ready)
        self.along = along
        self._last: tuple[str, Sparse] | None = None

    def __getitem__(self, name: str) -> Sparse:
        if name in self.ready or name not in self.names:
            return super().__getitem__(name)
        if (last := self._last) is None or last[0] != name:
            last = self._last = name, self.make(name)
        return last[1]


def onward_counts(leads_to: Sparse, counts: Floats) -> Floats:
    """The paths that begin with each of some arcs, given those from each node."""
    if not leads_to.nnz:
        return np.ones(leads_to.shape[0])
    parts = counts[leads_to.indices]
    if len(parts) == leads_to.shape[0]:
        return np.asarray(parts)
    return np.asarray(np.multiply.reduceat(parts, leads_to.indptr[:-1]))


def spread(first: Ints, runs: Ints) -> tuple[Ints, Ints]:
    """The items of some runs, one run after another, and how many each has."""
    starts = first[runs]
    counts = first[runs + 1] - starts
    ends = offsets(counts)
    if ends[-1] == len(runs) and counts.all():
        return starts, counts
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], counts), counts


def alike(columns: Sequence[Floats | Ints | Bools]) -> tuple[Ints, Ints]:
    """The first row of each group of equal rows, and each row's group."""
    frame = pl.DataFrame({str(k): np.ascontiguousarray(cells) for k, cells in enumerate(columns)})
    leader = frame.with_row_index().select(pl.first("index").over(frame.columns)).to_series()
    return np.unique(leader.to_numpy(), return_inverse=True)


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with the inverse, but quick on keys that are nearly in order."""
    order = np.argsort(keys, kind="stable")
    keys, number = keys[order], np.empty(len(keys), np.int32)
    new = np.ones(len(keys), bool)
    new[1:] = keys[1:] != keys[:-1]
    number[order] = np.cumsum(new, dtype=np.int32) - 1
    return keys[new], number


def _joined(parts: list[Any]) -> Ints:
    """Empties the list, so that its arrays are not held twice."""
    whole = np.concatenate(parts)
    parts.clear()
    return whole
