"""Partition crossover (Whitley, Hains and Howe 2009) of two choices that respect the space.

Overlay the two choices' openings. The blocks that differ within one oversized opening of the
overlay are joined in a component. Any mixture that takes each component whole from one parent has
only legal openings, so q components give 2^q children. Choosing among them is again a program:

    maximise c x + sum_q z_q c d_q  subject to  A x + sum_q z_q A d_q <= b,  z_q in {0, 1},

where x is the first parent, and d_q is the second less the first within component q. Any
other changes that are legal in every mixture can join that program as further blocks.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Ints, offsets
from standwise.program import Program


class Changes(NamedTuple):
    """Columns that may replace their blocks' present ones. Those of one option go together."""

    columns: Ints
    option: Ints  # of each column
    group: Ints  # of each column; at most one option of a group is taken

    @classmethod
    def none(cls) -> "Changes":
        return cls(*np.zeros((3, 0), np.int64))

    def only(self, keep: Bools) -> "Changes":
        return Changes(*(field[keep] for field in self))


def differences(whole: Program, one: Ints, other: Ints) -> Changes:
    """The components in which `other` differs from `one`. Each is a group with one option."""
    blocks = np.flatnonzero(one != other)
    component = _components(whole, one, other, blocks)
    return Changes(other[blocks], component, component)


class Crossover:
    """`program` has no space, and a block for each group, whose first column changes nothing."""

    def __init__(self, whole: Program, base: Ints, changes: Changes) -> None:
        self.base, self.columns = base, changes.columns
        self.blocks = whole.block[self.columns]
        self.group = np.unique(changes.group, return_inverse=True)[1]
        key = self.group * (changes.option.max(initial=0) + 1) + changes.option
        _, leads, option = np.unique(key, return_index=True, return_inverse=True)
        self.place = option + self.group + 1
        first = offsets(np.bincount(self.group[leads]) + 1)
        places = np.tile(self.place, 2), np.concatenate([self.columns, base[self.blocks]])
        signs = np.repeat([1.0, -1.0], len(self.blocks))
        change = sp.csr_array((signs, places), (first[-1], len(whole.value)))
        taken = whole.usage[base]
        self.program = replace(
            whole,
            first=first,
            value=change @ whole.value,
            usage=change @ whole.usage,
            limit=whole.limit - whole.weights @ taken.sum(axis=0),
            folded_size=whole.folded_size + abs(whole.weights) @ abs(taken).sum(axis=0),
            offset=whole.offset + float(whole.value[base].sum()),
            space=None,
            lazy=(),
            extent=None,
        )

    def child(self, setting: Ints) -> Ints:
        child, changed = self.base.copy(), setting[self.group] == self.place
        child[self.blocks[changed]] = self.columns[changed]
        return child


def _components(program: Program, one: Ints, other: Ints, blocks: Ints) -> Ints:
    """Ties together the blocks whose two choices' openings, overlaid, would be too large."""
    from scipy.sparse.csgraph import connected_components

    space = program.space
    assert space is not None
    first, second = space.open_under(one), space.open_under(other)
    opening, too_large = space.openings(first | second)
    site, layer = np.nonzero((first != second) & too_large[opening])
    places = space.block_at[site], program.blocks + opening[site, layer]
    nodes = program.blocks + len(too_large)
    graph = sp.coo_array((np.ones(len(site)), places), (nodes, nodes))
    group = connected_components(graph, directed=False)[1]
    return np.unique(group[blocks], return_inverse=True)[1]
