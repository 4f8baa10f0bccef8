"""Splits a program with many rows, as when rules hold by district, into subproblems with few.

The subproblem of a set S of blocks holds all other columns at their present shares x:

    maximise c_S x_S  subject to  A_S x_S <= b - A_rest x_rest,  in the rows that S feeds.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse
from standwise.program import Program

FEW_ROWS = 150  # beam rounding seldom meets more than this many rows at once
_FEWEST_ROWS = 30  # rows; smaller subproblems are joined


def find_subproblems(program: Program) -> list[Ints]:
    """Sets of blocks that cover the program. They overlap where groupings cross."""
    every = np.arange(program.blocks)
    if program.effective_rows <= FEW_ROWS:
        return [every]
    touches, family = families(program)
    sizes = np.bincount(family)
    members = touches.T.tocsr()
    reach = (members @ touches > 0) @ sizes  # the rows that a family's blocks have a part in
    subproblems: list[Ints] = []
    joined, rows, seen = [], 0, set()
    for one in np.flatnonzero((reach > 0) & (reach <= max(FEW_ROWS, np.median(reach)))):
        blocks = np.sort(members.indices[members.indptr[one] : members.indptr[one + 1]])
        if blocks.tobytes() not in seen:
            seen.add(blocks.tobytes())
            joined.append(blocks)
            rows += sizes[one]
        if rows >= _FEWEST_ROWS:
            subproblems.append(np.unique(np.concatenate(joined)))
            joined, rows = [], 0
    rest = np.setdiff1d(every, np.concatenate([every[:0], *subproblems]))
    return [*subproblems, rest] if len(rest) else subproblems


def families(program: Program) -> tuple[Sparse, Ints]:
    """Blocks by families, and each row's family: the rows of one rule that blocks tie together."""
    from scipy.sparse.csgraph import connected_components

    columns, rows = np.arange(len(program.value)), len(program.limit)
    owns = sp.csr_array((np.ones(len(columns)), columns, program.first))
    block, row = (owns @ abs(program.usage) @ abs(program.weights).T).nonzero()
    tie = np.unique(program.rule[row] * program.blocks + block, return_inverse=True)[1]
    nodes = rows + len(tie)
    graph = sp.coo_array((np.ones(len(row)), (row, rows + tie)), (nodes, nodes))
    family = connected_components(graph, directed=False)[1][:rows]
    shape = program.blocks, family.max(initial=-1) + 1
    return sp.csr_array((np.ones(len(row)), (block, family[row])), shape), family


class Subproblem:
    """Some blocks, with the rows that they have a part in, and which of those are `shared`."""

    def __init__(self, whole: Program, blocks: Ints) -> None:
        alone, self.columns = whole.with_blocks(blocks)
        self.rows: Bools = alone.touched
        self.shared: Bools = (alone.entries < whole.entries)[self.rows]
        self._alone = alone.with_rows(self.rows)

    def program(self, shares: Floats, excess: Floats) -> Program:
        """The subproblem by itself, given all columns' shares and the excess that they leave."""
        alone = self._alone
        own = alone.excess_of_shares(shares[self.columns])
        return replace(alone, limit=alone.limit + own - excess[self.rows])
