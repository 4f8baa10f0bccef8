"""Forests that list different paths of one network, and schedules that move between them."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets
from standwise.errors import Fault, InputError
from standwise.forest.forest import Forest
from standwise.forest.network import OnDemand, alike, spread
from standwise.forest.network_list import FEWER, Paths
from standwise.forest.network_paths import decomposed, named_paths, path_names
from standwise.forest.schedule import Schedule
from standwise.forest.selection import named_stands
from standwise.words import listing, quoted

NAMING = 'Write "none", or each treatment that it may have and its period, as in "thin 2 + cut 5".'

# Questions about one plan each ask for its forest in full.
_IN_FULL: WeakKeyDictionary[Forest, Forest] = WeakKeyDictionary()


def with_list(forest: Forest, paths: Paths) -> Forest:
    """The forest with other paths as its alternatives. Its outputs must all be on the arcs."""
    names, outputs = paths.alternative_names(), OnDemand(forest.outputs, paths.figures)
    return replace(forest, first=paths.first, names=names, outputs=outputs, paths=paths)


def in_full(forest: Forest, purpose: str) -> Forest:
    """The forest with every path listed, for a `purpose` that cannot work on the network."""
    if forest.paths is None or forest.paths.complete:
        return forest
    if forest not in _IN_FULL:
        if (paths := forest.paths.in_full()) is None:
            raise InputError(forest.paths.refusal(purpose))
        _IN_FULL[forest] = with_list(forest, paths)
    return _IN_FULL[forest]


def with_paths(
    forest: Forest, stands: Ints, rows: Ints, arcs: Sparse, alone: bool = False
) -> Forest:
    """Lists for each of the `stands` one of the `rows` of `arcs` too, or those `alone`."""
    assert forest.paths is not None
    paths = forest.paths
    paths = replace(paths, first=0 * paths.first, path=paths.path[:0]) if alone else paths
    return with_list(
        forest, paths.with_more(stands, rows, arcs, path_names(paths.network, arcs))[0]
    )


def splitting(forest: Forest, stands: Bools, purpose: str = "keeping it whole") -> Fault | None:
    """The refusal of a `purpose`, if a treatment can split any of these stands."""
    assert forest.paths is not None
    network = forest.paths.network
    if not (network.splits and stands.any()):
        return None
    splits = np.diff(network.leads_to.indptr) > 1
    if not (stands := stands & network.reaches(splits)[network.entry]).any():
        return None
    names = network.treatments.cast(pl.String).filter(splits).unique(maintain_order=True)
    what = listing([quoted(name or "growth") for name in sorted(names, key=len)], 3)
    lead = f"{what} can split the land of {named_stands(forest, stands)}"
    remedy = f"Let the stands be divisible, or give each treatment one outcome. {FEWER}"
    return replace(forest.paths.refusal(f"{lead}, so {purpose}"), remedy=remedy)


def with_named(forest: Forest, stands: Ints, names: pl.Series) -> Forest:
    """Also lists each of these names that is a path of its stand. A stand of -1 is passed over."""
    if forest.paths is None or forest.paths.complete:
        return forest
    paths, given = forest.paths, np.flatnonzero((stands >= 0) & names.is_not_null().to_numpy())
    stands, names = stands[given], names.gather(given)
    roots = paths.network.entry[stands]
    first, pair = alike([roots, names.rank("dense").to_numpy()])
    found, arcs = named_paths(paths.network, roots[first], names.gather(first))
    valid = np.isin(pair, found)
    more = paths.with_more(
        stands[valid], np.searchsorted(found, pair[valid]), arcs, names.gather(first[found])
    )[0]
    return forest if len(more.path) == len(paths.path) else with_list(forest, more)


def same_forest(one: Forest, other: Forest) -> bool:
    """Are they one forest, though perhaps with different paths listed?"""
    paths = one.paths and other.paths and one.paths.network is other.paths.network
    return one is other or bool(paths)


def moved(schedule: Schedule, forest: Forest) -> Schedule:
    """The schedule in another list of its network's paths, to which any that it lacks are added."""
    if schedule.forest is forest:
        return schedule
    assert schedule.forest.paths is not None
    paths = schedule.forest.paths
    used, rows = np.unique(paths.path[schedule.taken], return_inverse=True)
    parts = schedule.part_stands, schedule.part_shares, rows
    return _schedule(forest, *parts, paths.arcs[used], paths.names.gather(used))


def flow_schedule(forest: Forest, flow: Floats) -> Schedule:
    """A schedule that divides the land at each node among its arcs as `flow` does.

    `flow` has an area for each arc. Land at a node with none takes the first arc. Stands that are
    in one state are treated alike, so they must be divisible if any node's land is divided.
    """
    assert forest.paths is not None
    assert forest.area is not None
    network = forest.paths.network
    roots, root = np.unique(network.entry, return_inverse=True)
    # A stand with no area follows the rest.
    area = np.bincount(root, forest.area) / (forest.area.sum() or 1)
    parts = decomposed(network, roots, area, flow)
    return _mixed(forest, root, [(share, arcs, path_names(network, arcs)) for share, arcs in parts])


def _mixed(forest: Forest, root: Ints, parts: list[tuple[float, Sparse, pl.Series]]) -> Schedule:
    """Each part is a share of all the land, with a path and its name for each root."""
    shares, matrices, names = zip(*parts, strict=True)
    roots, name = len(names[0]), pl.concat(names)
    first, same = alike([np.arange(len(name)) % roots, name.rank("dense").to_numpy()])
    share = np.bincount(same, np.repeat(shares, roots)) / sum(shares)
    order = np.argsort(first % roots, kind="stable")
    places, counts = spread(offsets(np.bincount(first % roots)), root)
    rows, stands = order[places], np.repeat(np.arange(len(root)), counts)
    arcs = sp.vstack(matrices, format="csr")[first]
    return _schedule(forest, stands, share[rows], rows, arcs, name.gather(first))


def _schedule(
    forest: Forest, stands: Ints, shares: Floats, rows: Ints, arcs: Sparse, names: pl.Series
) -> Schedule:
    """Each of the `stands` puts a share on one of the `rows` of `arcs` and `names`."""
    assert forest.paths is not None
    paths, taken = forest.paths.with_more(stands, rows, arcs, names)
    forest = forest if len(paths.path) == len(forest.names) else with_list(forest, paths)
    return Schedule.from_shares(forest, np.bincount(taken, shares, len(forest.names)).astype(float))
