"""The paths that are worth listing: those of the LP, and those with the least reduced costs.

An arc's reduced cost is what a path loses by taking it, against the best from its node. So a
path's reduced cost is the sum of its arcs', and the beginning of a path already has that of its
best completion. A forward beam therefore finds the cheapest paths exactly, and the least cost that
it drops is a floor under that of every path that is not listed.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets, owners
from standwise.forest.network import alike, spread
from standwise.forest.network_paths import as_paths
from standwise.solving.paths.model import PathModel, Priced

_TIE = 1e-9  # of the usual reduced cost: nearer than this, paths are taken in a scrambled order
_CHUNK = 200_000  # paths in the beam at once


class Shares(NamedTuple):
    """Some paths in order of their class, `kind`, and each one's share of that class."""

    kind: Ints
    paths: Sparse
    shares: Floats

    def only(self, rows: Ints) -> "Shares":
        return Shares(self.kind[rows], self.paths[rows], self.shares[rows])


class Choices(NamedTuple):
    """Each of the `stands` may take one of the `rows` of `paths`."""

    stands: Ints
    rows: Ints
    paths: Sparse

    @classmethod
    def of_classes(cls, model: PathModel, stands: Ints, kind: Ints, paths: Sparse) -> "Choices":
        """Each stand gets all the paths of its class. `kind` is theirs, and is in order."""
        first = offsets(np.bincount(kind, minlength=len(model.roots)))
        rows, counts = spread(first, model.kind[stands])
        return cls(np.repeat(stands, counts), rows, paths)

    @classmethod
    def joined(cls, parts: list["Choices"]) -> "Choices":
        before = offsets(np.array([part.paths.shape[0] for part in parts]))
        return cls(
            np.concatenate([part.stands for part in parts]),
            np.concatenate([part.rows + before[k] for k, part in enumerate(parts)]),
            sp.vstack([part.paths for part in parts], format="csr"),
        )


def near_choices(
    model: PathModel,
    relaxed: Shares,
    best: Priced,
    free: int,
    width: int,
    random: np.random.Generator,
) -> tuple[Choices, float]:
    """About so many stands are `free` to take the LP's paths, and the `width` cheapest.

    The others get one of the LP's each. Also gives a value that no schedule beats if it takes a
    path that is not like one of these.
    """
    kind, paths, shares = relaxed.only(np.flatnonzero(relaxed.shares > 0))
    row, is_free = _allotted(model, kind, shares)
    is_free[random.permutation(len(row))[:free]] = True
    stands, fixed = np.flatnonzero(is_free), np.flatnonzero(~is_free)
    parts = [Choices(fixed, row[fixed], paths), Choices.of_classes(model, stands, kind, paths)]
    splits = model.network.reaches(np.diff(model.network.leads_to.indptr) > 1)
    wanted, floor = np.unique(model.kind[stands]), np.zeros(len(model.roots))
    wanted = wanted[~splits[model.roots[wanted]]]
    if width and len(wanted):
        kind, paths, floor[wanted] = cheapest_paths(model, best.gains, wanted, width)
        parts.append(Choices.of_classes(model, stands, kind, paths))
    # A divisible stand may put as little as it likes on a path.
    floor = floor[model.kind]
    losses = np.where(
        np.isinf(floor), np.inf, model.whole * model.scale * np.nan_to_num(floor, posinf=0)
    )
    return Choices.joined(parts), best.bound - float(np.where(is_free, losses, 0).min())


def cheapest_paths(
    model: PathModel, gains: Floats, classes: Ints, width: int
) -> tuple[Ints, Sparse, Floats]:
    """Up to `width` paths of each class, no two alike, and their classes. Then each one's floor."""
    network, step = model.network, max(_CHUNK // width, 1)
    values, onward = network.best(model.possible(gains))
    costs = values[owners(network.first)] - onward
    found = [
        _beam(model, costs, classes[k : k + step], width) for k in range(0, len(classes), step)
    ]
    kind, arcs, floor = map(np.concatenate, zip(*found, strict=True))
    return kind, as_paths(network, arcs), floor


def _beam(model: PathModel, costs: Floats, classes: Ints, width: int) -> tuple[Ints, Ints, Floats]:
    network, floor = model.network, np.full(len(classes), np.inf)
    tie = _TIE * (np.median(costs[costs > 0]) if costs.any() else 1.0)
    own: Ints = np.arange(len(classes))
    node, cost, key, steps = model.roots[classes], np.zeros(len(own)), np.zeros(len(own)), []
    for period in range(1, network.periods + 1):
        arc, count = spread(network.first, node)
        parent, node = np.repeat(np.arange(len(node)), count), 0 * arc
        if period < network.periods:
            node = network.leads_to.indices[network.leads_to.indptr[arc]]
        own, cost, key = own[parent], cost[parent] + costs[arc], key[parent] + model.keys[arc]
        kept = alike([own, node, key])[0]
        kept = kept[np.lexsort((cost[kept] + tie * (key[kept] * 1e6 % 1), own[kept]))]
        inside = np.arange(len(kept)) - np.searchsorted(own[kept], own[kept]) < width
        np.minimum.at(floor, own[kept[~inside]], cost[kept[~inside]])
        kept = np.sort(kept[inside])
        own, node, cost, key = own[kept], node[kept], cost[kept], key[kept]
        steps.append((parent[kept], arc[kept]))
    place, arcs = np.arange(len(own)), []
    for parent, arc in reversed(steps):
        arcs.append(arc[place])
        place = parent[place]
    return classes[own], np.column_stack(arcs[::-1]), floor


def _allotted(model: PathModel, kind: Ints, shares: Floats) -> tuple[Ints, Bools]:
    """Lays each class's stands end to end along the shares of its paths.

    Gives each stand's path, and whether it lies on several. With those free, the LP can be met.
    """
    first = offsets(np.bincount(kind))
    order = np.argsort(model.kind, kind="stable")
    own = model.kind[order]
    share = model.scale[order] / np.where(model.weight > 0, model.weight, 1)[own]
    ends, marks = _running(share, own), _running(shares, kind)
    low, high = (np.searchsorted(2 * kind + marks, 2 * own + at) for at in (ends - share, ends))
    low, high = (np.clip(place, first[own], first[own + 1] - 1) for place in (low, high))
    back = np.argsort(order)
    return high[back], (low != high)[back]


def _running(shares: Floats, kind: Ints) -> Floats:
    """Cumulative sums that begin again with each class."""
    sums = np.cumsum(shares)
    return np.asarray(sums - (sums - shares)[np.searchsorted(kind, kind)])
