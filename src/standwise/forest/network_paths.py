"""Paths through a network: listing them, and naming them.

Some paths are a matrix with a row for each and a column per arc, which holds the share of the land
that takes the arc. A name such as `thin 2 + clearcut 5` gives each treatment and its period. Land
that has been split has an entry for each of its states, as in `fire 2 + (salvage | none) 3`.
"""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse, offsets, owners, run_argmax
from standwise.forest.network import Network, alike, onward_counts, spread

NONE, THEN, BESIDE = "none", " + ", " | "

_CHUNK = 20_000  # paths that are worked on at once, so that they stay in the cache
_LOST = 1e-12  # a share of the land that is rounding error
_STEP = re.compile(r"(.+?) (\d{1,4})(?: \+ |$)", re.DOTALL)


def every_path(network: Network, roots: Ints, counts: Floats) -> tuple[Ints, Sparse, pl.Series]:
    """Where each root's paths begin, the paths, and their names. `counts` are those of the nodes.

    A root's paths are in the order of their first period's arcs, then of the second's, and so on.
    """
    first = offsets(counts[roots].astype(np.int64))
    if network.splits:
        paths, root = _every_split_path(network, roots, counts), owners(first)
        names = path_names(network, paths)
        # Two parts in one state that swap their choices are the same path.
        kept = alike([root, names.rank("dense").to_numpy()])[0]
        return offsets(np.bincount(root[kept])), paths[kept], names.gather(kept)
    arcs = np.empty((first[-1], network.periods), np.int32)
    cuts = np.unique([*np.searchsorted(first, np.arange(0, first[-1], _CHUNK)), len(roots)])
    for begin, end in pairwise(cuts):
        node, own = (
            roots[begin:end],
            np.empty((network.periods, first[end] - first[begin]), np.int32),
        )
        for period in range(network.periods - 1):
            arc = spread(network.first, node)[0]
            node = network.leads_to.indices[arc]
            own[period] = np.repeat(arc, counts[node].astype(np.int64))
        own[-1] = spread(network.first, node)[0]
        arcs[first[begin] : first[end]] = own.T
    paths = as_paths(network, arcs)
    return first, paths, path_names(network, paths)


def as_paths(network: Network, arcs: Ints) -> Sparse:
    """From a row of arcs for each path, one for each period."""
    kind = np.int32 if arcs.size < 2**31 else np.int64
    starts = np.arange(0, arcs.size + 1, network.periods, dtype=kind)
    parts = np.ones(arcs.size, np.int8), arcs.ravel().astype(kind, copy=False), starts
    return sp.csr_array(parts, (len(arcs), network.first[-1]))


def follow(network: Network, roots: Ints, choose: Callable[[int, Ints, Ints], Ints]) -> Sparse:
    """A path from each root. `choose(period, paths, nodes)` gives the arcs to take at those."""
    path: Ints = np.arange(len(roots))
    node, share = roots, np.ones(len(roots))
    taken: list[tuple[Floats, Ints, Ints]] = []
    for period in range(1, network.periods + 1):
        arc = choose(period, path, node)
        taken.append((share, path, arc))
        if network.splits:
            moves = sp.csr_array((share, (path, arc)), (len(roots), network.first[-1]))
            reached = (moves @ network.leads_to).sorted_indices()
            path, node, share = owners(reached.indptr), reached.indices, reached.data
        elif period < network.periods:
            node = network.leads_to.indices[arc]
    if not network.splits:
        return as_paths(network, np.column_stack([arc for _, _, arc in taken]))
    return _gathered(network, taken, len(roots))


def least_paths(network: Network, roots: Ints) -> Sparse:
    """The path from each root that does least."""
    return follow(network, roots, lambda period, path, node: network.first[node])


def greatest(network: Network, roots: Ints, worth: Callable[[Ints, Ints], Floats]) -> Sparse:
    """The path from each root that takes, at each node, the first arc of greatest worth.

    `worth(paths, arcs)` is asked only of the arcs that are met.
    """

    def choose(period: int, path: Ints, node: Ints) -> Ints:
        arc, count = spread(network.first, node)
        return arc[run_argmax(worth(np.repeat(path, count), arc), offsets(count))]

    return follow(network, roots, choose)


def best_paths(network: Network, roots: Ints, onward: Floats) -> Sparse:
    """`onward` is what `Network.best` gives for the arcs. Of equals, the path does least."""
    return greatest(network, roots, lambda _, arcs: onward[arcs])


def renumbered(paths: Sparse, arc: Ints, arcs: int) -> Sparse:
    """The paths in another network of so many `arcs`, which has an `arc` for each of their own."""
    other = sp.csr_array(
        (paths.data, arc[paths.indices], paths.indptr), (paths.shape[0], arcs), copy=True
    )
    other.sum_duplicates()
    return other


def decomposed(
    network: Network, roots: Ints, land: Floats, flow: Floats
) -> Iterator[tuple[float, Sparse]]:
    """Shares of all the land, each with a path for every root, that together make up a flow.

    Each root has its share of the `land`. At each node, land is divided among the arcs in the
    proportions of `flow`. At a node with no flow it takes the first arc.
    """
    left, rest = np.zeros(len(flow)), 1.0
    reached = np.bincount(roots, land, network.layers[-1]).astype(float)
    for period in range(1, network.periods + 1):
        nodes, arcs, first, leads_to = network.layer(period)
        given, counts = np.maximum(flow[arcs], 0.0), np.diff(first)
        given[first[:-1]] += np.add.reduceat(given, first[:-1]) == 0
        left[arcs] = given * np.repeat(reached[nodes] / np.add.reduceat(given, first[:-1]), counts)
        reached += left[arcs] @ leads_to
    while rest > _LOST:
        paths = best_paths(network, roots, left)
        used = land @ paths
        taken = np.flatnonzero(used)
        ratios = left[taken] / used[taken]
        share = float(ratios[ratios > _LOST].min(initial=rest))
        left[taken] = np.maximum(left[taken] - share * used[taken], 0)
        yield share, paths
        rest -= share


def along(paths: Sparse, values: Sparse) -> Sparse:
    """Each path's sum of its arcs' values."""
    if paths.nnz < values.shape[0] / 4:  # a product would pass over every arc
        values, places = values[paths.indices], np.arange(paths.nnz)
        paths = sp.csr_array((paths.data, places, paths.indptr), (paths.shape[0], paths.nnz))
    steps = range(0, max(paths.shape[0], 1), 5 * _CHUNK)
    sums = [(paths[k : k + 5 * _CHUNK] @ values).sorted_indices() for k in steps]
    return sp.vstack(sums, format="csr", dtype=float)


def path_names(network: Network, paths: Sparse) -> pl.Series:
    """Paths from one root that differ have different names."""
    number, names = np.zeros(paths.shape[0], np.int64), [pl.Series([""])]
    for period, (path, code, texts) in enumerate(_steps(network, paths), start=1):
        keys, new = np.unique(number[path] * len(texts) + code, return_inverse=True)
        before = pl.concat(names)
        steps = THEN + pl.Series(texts, dtype=pl.String).gather(keys % len(texts)) + f" {period}"
        number[path] = len(before) + new
        names.append(before.gather(keys // len(texts)) + steps)
    whole = pl.concat(names).str.strip_prefix(THEN).replace("", NONE)
    return whole.rechunk().gather(number).alias("alternative")


def named_paths(network: Network, roots: Ints, names: pl.Series) -> tuple[Ints, Sparse]:
    """The places of those names that are a path from their root, and those paths."""
    texts, codes = network.coded_treatments
    code_of = {NONE: 0} | {text: code for code, text in enumerate(texts)}
    distinct = names.unique(maintain_order=True)
    name = names.cast(pl.Enum(distinct)).to_physical().to_numpy()
    wanted: dict[tuple[int, int, int], int] = {}
    for number, text in enumerate(distinct):
        for step, period in _STEP.findall(text):
            parts = [step] if step in code_of else step[1:-1].split(BESIDE)
            for place, part in enumerate(parts):
                wanted[int(period), number, place] = code_of.get(part, 0)
    periods, numbers, places = np.array([*wanted], np.int64).reshape(-1, 3).T
    asked = np.array([*wanted.values()], np.int64)

    def choose(period: int, path: Ints, node: Ints) -> Ints:
        place, now = np.arange(len(path)) - np.searchsorted(path, path), periods == period
        shape = len(distinct), max(place.max(), places.max(initial=0)) + 1
        code = sp.csr_array((asked[now], (numbers[now], places[now])), shape)[name[path], place]
        arc, count = spread(network.first, node)
        fits = codes[arc] == np.repeat(code, count)
        chosen = network.first[node]
        chosen[np.repeat(np.arange(len(node)), count)[fits]] = arc[fits]
        return chosen

    if not len(roots):
        return np.zeros(0, np.int64), sp.csr_array((0, network.first[-1]))
    paths = follow(network, roots, choose)
    found = np.flatnonzero((path_names(network, paths) == names).to_numpy())
    return found, paths[found]


def named_codes(network: Network, name: str) -> list[int]:
    """Each period's treatment in a name, for land that is never split. All -1 if it is no name."""
    texts, codes = network.coded_treatments[0], [0] * network.periods
    for step, period in _STEP.findall(name):
        if step in texts and 1 <= int(period) <= network.periods:
            codes[int(period) - 1] = texts.index(step)
    steps = [f"{texts[code]} {period}" for period, code in enumerate(codes, start=1) if code]
    return codes if (THEN.join(steps) or NONE) == name else [-1] * network.periods


def _steps(network: Network, paths: Sparse) -> Iterator[tuple[Ints, Ints, list[str]]]:
    """For each period: the paths that are treated, and the place of each one's step among texts."""
    texts, codes = network.coded_treatments
    if paths.nnz == paths.shape[0] * network.periods:
        arcs = paths.indices.reshape(-1, network.periods)
        by_period = np.empty(arcs.shape[::-1], codes.dtype)
        for k in range(0, len(arcs), _CHUNK):
            by_period[:, k : k + _CHUNK] = codes[arcs[k : k + _CHUNK]].T
        for code in by_period:
            treated = np.flatnonzero(code > 0)
            yield treated, code[treated], texts
        return
    columns, shown = paths.tocsc(), pl.Series([NONE, *texts[1:]])
    for begin, end in pairwise(network.arc_layers):
        taken = columns[:, begin:end].tocoo()
        arc = taken.col + begin
        node = np.searchsorted(network.first, arc, "right")
        parts = pl.DataFrame(
            {"path": taken.row, "node": node, "code": codes[arc], "text": shown.gather(codes[arc])}
        ).with_columns(share=(100 * pl.Series(taken.data, dtype=pl.Float64)).round_sig_figs(8))
        # Where land in one state is treated in several ways, only the shares tell paths apart.
        plain = pl.col("text").str.join(BESIDE)
        shared = pl.format("{} {}%", "text", "share").str.join(BESIDE)
        text = pl.when(pl.col("node").n_unique() < pl.len()).then(shared).otherwise(plain)
        text = pl.when(pl.len() > 1).then("(" + text + ")").otherwise(text)
        steps = (
            parts.group_by("path")
            .agg(text.alias("text"), pl.max("code"))
            .filter(pl.col("code") > 0)
        )
        distinct = steps["text"].unique()
        code = steps["text"].cast(pl.Enum(distinct)).to_physical().to_numpy()
        yield steps["path"].to_numpy(), code, distinct.to_list()


def _every_split_path(network: Network, roots: Ints, counts: Floats) -> Sparse:
    """A path's rank among its node's picks an arc. The rest has a digit for each part of it."""
    first = offsets(counts[roots].astype(np.int64))
    path, node = np.arange(first[-1]), roots[owners(first)]
    rank, share, taken = path - first[owners(first)], np.ones(len(path)), []
    for _ in range(network.periods):
        nodes, place = np.unique(node, return_inverse=True)
        arcs, count = spread(network.first, nodes)
        begins = offsets(onward_counts(network.leads_to[arcs], counts).astype(np.int64))
        rank = rank + begins[offsets(count)[place]]
        place = np.searchsorted(begins, rank, "right") - 1
        arc, rank = arcs[place], rank - begins[place]
        taken.append((share, path, arc))
        parts, count = spread(network.leads_to.indptr, arc)
        node, rank = network.leads_to.indices[parts], np.repeat(rank, count)
        path, share = np.repeat(path, count), np.repeat(share, count) * network.leads_to.data[parts]
        base, digit = (
            counts[node].astype(np.int64),
            parts - network.leads_to.indptr[arc].repeat(count),
        )
        for before in range(1, count.max()):
            later = np.flatnonzero(digit >= before)
            rank[later] //= base[later - before]
        rank %= base
    return _gathered(network, taken, int(first[-1]))


def _gathered(network: Network, taken: list[tuple[Floats, Ints, Ints]], paths: int) -> Sparse:
    share, path, arc = (np.concatenate(column) for column in zip(*taken, strict=True))
    places = path.astype(np.int32), arc.astype(np.int32)
    return sp.csr_array((share, places), (paths, network.first[-1]))
