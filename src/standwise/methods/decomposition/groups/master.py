"""The master program (Dantzig and Wolfe 1960), which has only the shared rows.

Its columns are changes to a choice that meets the local rows. Some groups are a block each, with
a column for each choice in their pools. The other groups offer their exchanges. Blocks outside the
groups stay as they are.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets
from standwise.methods.decomposition.groups.group import Group
from standwise.program import Program


class Master:
    """`shared` is the whole program with the shared rows alone, and `free` marks the columns
    that the blocks outside the groups may take."""

    def __init__(
        self, shared: Program, choice: Ints, groups: list[Group], exchanges: Sparse, free: Bools
    ) -> None:
        self.base = choice[~free[choice]]
        own, count = np.flatnonzero(free), exchanges.shape[0]
        parts = [_changes(group, choice) for group in groups]
        sizes = np.column_stack([np.zeros(count, int), np.diff(exchanges.indptr)]).ravel()
        parts.append((sizes, exchanges.indices, exchanges.data, np.zeros(2 * count)))
        parts.append((np.ones(len(own), int), own, np.ones(len(own)), np.zeros(len(own))))
        sizes, columns, signs, penalties = map(np.concatenate, zip(*parts, strict=True))
        self.changes = sp.csr_array((signs, columns, offsets(sizes)), (len(sizes), len(free)))
        counts = [len(group.pool) for group in groups] + [2] * count
        taken = shared.usage[self.base]
        self.program = replace(
            shared,
            first=offsets(
                np.array([*counts, *np.unique(shared.block[own], return_counts=True)[1]])
            ),
            value=self.changes @ shared.value - penalties,
            usage=self.changes @ shared.usage,
            limit=shared.limit - shared.weights @ taken.sum(axis=0),
            folded_size=shared.folded_size + abs(shared.weights) @ abs(taken).sum(axis=0),
            offset=shared.offset + float(shared.value[self.base].sum()),
            extent=None,
        )

    def expand(self, choice: Ints) -> Ints:
        taken = self.changes[choice].sum(axis=0)
        taken[self.base] += 1
        return np.flatnonzero(taken)


def _changes(group: Group, choice: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """For each choice of the pool: how many entries, their columns and signs, and its penalty."""
    pool, present = group.columns[group.pool], choice[group.blocks]
    one, block = np.nonzero(pool != present)
    columns = np.column_stack([pool[one, block], present[block]]).ravel()
    sizes = 2 * np.bincount(one, minlength=len(pool))
    return sizes, columns, np.tile([1.0, -1.0], len(one)), group.penalties()
