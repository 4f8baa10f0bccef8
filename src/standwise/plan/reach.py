"""What an output's totals can come to, each taken on its own, under no rule but locks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from standwise.arrays import Bools, Floats, Ints, Sparse, run_max
from standwise.forest import Forest
from standwise.forest.network_labels import Product
from standwise.forest.selection import Groups
from standwise.rules.scope import group_sums

_CELLS = 100_000  # stands times periods that are worked on at once, so that they stay in the cache


class Reach(NamedTuple):
    """A row per column of the output and a column per group. `size` sums the terms' sizes."""

    least: Floats
    greatest: Floats
    size: Floats


def reach(
    forest: Forest,
    name: str,
    allowed: Bools,
    groups: Groups,
    span: Sequence[int] | None = None,
    within: Product | None = None,
) -> Reach:
    """Sums each stand's least and greatest value, in one pass over the output.

    With a `span` there is one row, for the sum of those columns. Where the alternatives are not
    all listed, `allowed` is not read: every path counts, or those `within` a part of the network.
    """
    if forest.partial:
        assert forest.paths is not None
        # Each list of paths is compiled afresh, and asks again for the same forest's.
        key, known = (name, repr(span)), forest.paths.known
        known = known if groups.is_everything and within is None else {}
        if key not in known:
            known[key] = _on_network(forest, name, groups, span, within)
        return Reach(*known[key])
    output = forest.contributions(name, groups)
    if span is not None:
        values = output @ np.isin(np.arange(output.shape[1]), span).astype(float)
        greatest = run_max(np.where(allowed, values, -np.inf), forest.first)
        least = -run_max(np.where(allowed, -values, -np.inf), forest.first)
        of_stands = least, greatest, np.maximum(-least, greatest)
        return Reach(*(group_sums(end, groups)[None] for end in of_stands))
    width = output.shape[1]
    sums = np.zeros((3, width, len(groups.names) + 1))  # the last group is of the stands left out
    for stands, stand, column, values in _entries(forest, output, allowed):
        first = forest.first[stands.start : stands.stop + 1]
        choices = np.add.reduceat(allowed[first[0] : first[-1]], first[:-1] - first[0], dtype=int)
        cell = column * len(choices) + (stand - stands.start)
        filled = np.bincount(cell, minlength=width * len(choices)).reshape(width, -1)
        least = np.where(filled < choices, 0.0, np.inf)  # an empty cell is zero
        greatest = -least
        np.minimum.at(least.ravel(), cell, values)
        np.maximum.at(greatest.ravel(), cell, values)
        for total, ends in zip(sums, (least, greatest, np.maximum(-least, greatest)), strict=True):
            if groups.is_everything:
                total[:, 0] += ends.sum(axis=1)
            else:
                for row in range(width):
                    np.add.at(total[row], groups.of_stand[stands], ends[row])
    return Reach(*sums[:, :, :-1])


def _on_network(
    forest: Forest, name: str, groups: Groups, span: Sequence[int] | None, within: Product | None
) -> Reach:
    assert forest.paths is not None
    weights, rows = forest.area_shares(groups) if name in forest.means else 1, []
    for columns in [[t] for t in range(forest.periods + 1)] if span is None else [span]:
        least, greatest = weights * forest.paths.extremes(name, columns, within and within[:2])
        ends = least, greatest, np.maximum(-least, greatest)
        rows.append([group_sums(end, groups) for end in ends])
    return Reach(*np.array(rows).swapaxes(0, 1))


def yielding(forest: Forest, output: str, allowed: Bools, groups: Groups) -> Bools:
    """By group and column: does any alternative that is allowed have a value other than zero?"""
    if forest.paths is not None and forest.partial and groups.is_everything:
        parts = [part for part in forest.paths.carried(output)[:2] if part is not None]
        columns = np.concatenate([part.indices[part.data != 0] for part in parts])
        return np.bincount(columns, minlength=forest.periods + 1)[None] > 0
    if forest.partial:
        return np.asarray(reach(forest, output, allowed, groups).size.T > 0)
    found = np.zeros((len(groups.names) + 1, forest.periods + 1), bool)
    for _, stand, column, values in _entries(forest, forest.outputs[output], allowed):
        found[groups.of_stand[stand[values != 0]], column[values != 0]] = True
        if found[:-1, 1:].all():
            break
    return found[:-1]


def _entries(
    forest: Forest, output: Sparse, allowed: Bools
) -> Iterator[tuple[slice, Ints, Ints, Floats]]:
    """Some stands at a time, with the stand, column and value of their allowed entries."""
    step = max(_CELLS // output.shape[1], 1)
    for begin in range(0, len(forest.ids), step):
        stands = slice(begin, min(begin + step, len(forest.ids)))
        rows = slice(forest.first[stands.start], forest.first[stands.stop])
        starts = output.indptr[rows.start : rows.stop + 1]
        lengths, places = np.diff(starts), slice(starts[0], starts[-1])
        keep = slice(None) if allowed[rows].all() else np.repeat(allowed[rows], lengths)
        stand = np.repeat(forest.owner[rows], lengths)
        yield stands, stand[keep], output.indices[places][keep], output.data[places][keep]
