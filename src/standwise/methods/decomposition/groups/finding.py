"""Finds the groups of blocks that local rows tie together, such as the stands of a district.

The rows of one rule on one set of blocks are a family. The families are taken from the smallest
up, and each joins the groups that it touches, unless that would make them much larger. Where two
groupings cross, or one lies within the other, the finer so becomes the groups. The rows of all
other families are shared.
"""

import numpy as np

from standwise.arrays import Bools, Ints
from standwise.methods.decomposition.subproblems import families
from standwise.program import Program

_SMALL = 24  # blocks; a group up to this size is quickly solved, however it came about
_LARGEST = 2_000  # with more blocks, their rows cost so little that the plain search does better


def find_groups(program: Program, eligible: Bools, joined: bool = False) -> list[tuple[Ints, Ints]]:
    """The blocks and the rows of each group. Rows that are not `eligible` stay shared.

    If `joined`, groupings that cross or nest are joined, however large that makes their groups.
    """
    most = min(_LARGEST, program.blocks // 2)
    if not np.any(program.entries <= most * np.diff(program.usage.indptr[program.first]).max()):
        return []
    touches, family = families(program)
    members = touches.T.tocsr()
    counts = np.diff(members.indptr)
    counts[family[~eligible]] = 0
    parent, size = np.arange(program.blocks), np.ones(program.blocks, np.int64)
    local = np.zeros(len(counts), bool)
    for one in np.argsort(counts, kind="stable")[(counts == 0).sum() : (counts <= most).sum()]:
        touched = np.unique(_roots(parent, members.indices[slice(*members.indptr[one : one + 2])]))
        total, alone = size[touched].sum(), (size[touched] == 1).sum()
        if joined or total <= min(most, max(_SMALL, 1.5 * max(alone, size[touched].max()))):
            parent[touched], size[touched[0]], local[one] = touched[0], total, True
    group, rows = _roots(parent, np.arange(program.blocks)), np.flatnonzero(local[family])
    of_row = group[members.indices[members.indptr[family[rows]]]]
    blocks = np.flatnonzero(np.isin(group, of_row))
    return list(zip(_runs(blocks, group[blocks]), _runs(rows, of_row), strict=True))


def _roots(parent: Ints, blocks: Ints) -> Ints:
    while np.any(parent[blocks] != blocks):
        blocks = parent[blocks]
    return blocks


def _runs(items: Ints, keys: Ints) -> list[Ints]:
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.unique(keys[order], return_index=True)[1])[1:]
