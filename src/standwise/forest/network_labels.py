"""Networks that remember something of a path's past, or that forget what makes no difference."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, owners, run_counts
from standwise.forest.network import MOST_ARCS, Network, Unfolded, unfolded
from standwise.forest.network_paths import named_codes


class Automaton(NamedTuple):
    """Reads a path arc by arc. Each stand begins with a label, and a negative one bars an arc.

    `step(period, labels, arcs)` gives the labels that those arcs pass on.
    """

    start: Ints
    step: Callable[[int, Ints, Ints], Ints]


class Product(NamedTuple):
    """The paths of a network that some automata allow, with each one's label on every arc."""

    network: Network
    arc: Ints  # of the first network
    labels: list[Ints]
    stuck: Bools  # the stands that are left with no path. They stand as free of the automata


def product(network: Network, automata: Sequence[Automaton]) -> Product:
    """Raises `OverflowError` if it would have too many arcs."""
    found = Product(network, np.arange(network.first[-1]), [], np.zeros(len(network.entry), bool))
    for start, step in automata:

        def own(period: int, labels: Ints, arcs: Ints) -> Ints:
            return step(period, labels, found.arc[arcs])  # noqa: B023

        more = unfolded(found.network, found.network.entry, start, own, MOST_ARCS)
        live = _live_arcs(more.network)
        stuck = run_counts(live, more.network.first)[more.network.entry] == 0
        if stuck.any():
            again = product(network, [Automaton(a.start * ~stuck, a.step) for a in automata])
            return again._replace(stuck=again.stuck | stuck)
        if not live.all():
            kept = _only(more.network, live, more.network.entry)
            more = Unfolded(kept.network, more.arc[kept.arc], more.label[kept.arc])
        labels = [*(labels[more.arc] for labels in found.labels), more.label]
        found = Product(more.network, found.arc[more.arc], labels, found.stuck)
    return found


def by_name(
    network: Network,
    start: Ints,
    sets: Ints,
    names: pl.Series,
    action: Literal["fix", "forbid", "mark"],
) -> Automaton:
    """Each of the `names` is in one of the `sets`, and each stand `start`s in one, or in 0.

    A label is a place in the tree of the names' beginnings, or 0 for a path that has left it.
    """
    texts, codes = network.coded_treatments
    width, keys, label = len(texts) + 1, [], sets.astype(np.int64)
    wanted = np.array([named_codes(network, name) for name in names], np.int64)
    for column in wanted.reshape(len(names), network.periods).T:
        known, label = np.unique(label * width + column + 1, return_inverse=True)
        keys.append(np.append(known, np.iinfo(np.int64).max))
        label = label + 1

    def step(period: int, labels: Ints, arcs: Ints) -> Ints:
        key = labels * width + codes[arcs] + 1
        place = np.searchsorted(keys[period - 1], key)
        named = keys[period - 1][place] == key
        if action == "forbid" and period == network.periods:
            return np.where(named, -1, 0)
        return np.where(named, place + 1, np.where((labels > 0) & (action == "fix"), -1, 0))

    return Automaton(start, step)


def by_output(
    values: Sparse, start: Ints, spans: Bools, action: Literal["bar", "require"]
) -> Automaton:
    """Row k of `spans` has the columns in which stands with the label k must not yield, or must."""
    marks, periods = values != 0, spans.shape[1] - 1
    undated = marks @ (np.arange(periods + 1) == 0)
    dated = marks @ (np.arange(periods + 1) > 0)
    last = np.where(spans[:, 0], periods, periods - spans[:, ::-1].argmax(axis=1))

    def step(period: int, labels: Ints, arcs: Ints) -> Ints:
        yields = dated[arcs] & spans[labels, period] | undated[arcs] & spans[labels, 0]
        over, free = period >= last[labels], labels == 0
        if action == "bar":
            return np.where(yields & ~free, -1, np.where(over, 0, labels))
        return np.where(yields | free, 0, np.where(over, -1, labels))

    return Automaton(start, step)


def minimised(network: Network, keys: Ints) -> tuple[Unfolded, Ints]:
    """Merges nodes with the same futures, where arcs with equal `keys` count as the same.

    It is the minimisation of an acyclic automaton (Revuz 1992), with hashes for the signatures.
    The second answer is the new arc for each old one.
    """
    nodes = np.zeros(network.layers[-1], np.uint64)
    leader, same = np.arange(len(nodes)), np.arange(len(keys))
    for period in range(network.periods, 0, -1):
        own, arcs, first, leads_to = network.layer(period)
        onward = run_sums(hashed(nodes[leads_to.indices] + bits(leads_to.data)), leads_to.indptr)
        arc, node = hashed(keys[arcs] + onward), owners(first)
        distinct = _leaders(arc + hashed(node)) == np.arange(len(arc))
        nodes[own] = hashed(run_sums(arc * distinct, first))
        leader[own] = own.start + _leaders(nodes[own])
        same[arcs] = arcs.start + _leaders(arc + nodes[own][node])
    old = network.leads_to
    leads_to = sp.csr_array((old.data.astype(float), leader[old.indices], old.indptr), old.shape)
    leads_to = leads_to.copy()
    leads_to.sum_duplicates()
    merged = replace(network, leads_to=leads_to)
    small = _only(merged, same == np.arange(len(same)), leader[network.entry])
    new = np.zeros(len(same), np.int64)
    new[small.arc] = np.arange(len(small.arc))
    return small, new[same]


def row_hashes(matrix: Sparse) -> Ints:
    return hashed(run_sums(hashed(bits(matrix.data) + hashed(matrix.indices)), matrix.indptr))


def hashed(numbers: Ints) -> Ints:
    """The mixing function of SplitMix64 (Steele, Lea and Flood 2014)."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed


def bits(values: Floats) -> Ints:
    return np.asarray(values + 0.0, float).view(np.uint64)


def run_sums(hashes: Ints, first: Ints) -> Ints:
    """They wrap around, and a run may be empty."""
    return np.asarray(np.diff(np.append(np.uint64(0), np.cumsum(hashes))[first]))


def _leaders(keys: Ints) -> Ints:
    """The first place of each key."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first[group]


def _live_arcs(network: Network) -> Bools:
    """Those from which all the land can go on to the end."""
    dead, live = np.zeros(network.layers[-1]), np.ones(network.first[-1], bool)
    for period in range(network.periods, 0, -1):
        nodes, arcs, first, leads_to = network.layer(period)
        live[arcs] = leads_to @ dead == 0
        dead[nodes] = run_counts(live[arcs], first) == 0
    return live


def _only(network: Network, arcs: Bools, entry: Ints) -> Unfolded:
    return unfolded(network, entry, 0 * entry, lambda _, labels, own: arcs[own] - 1 + labels)
