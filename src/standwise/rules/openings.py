"""The adjacency rules of a plan, as the layers of one `Space`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Sparse
from standwise.forest import Forest
from standwise.program.space import Space


class Openings(NamedTuple):
    """When each alternative opens its stand, and the `size` of stands that may be open together.

    It has a layer for each period in which the rule holds. A stand that is not `inside` is open in
    none of them.
    """

    opens: Sparse  # alternatives by layers, without the inherited ones
    inherited: Bools  # stands by layers
    inside: Bools
    size: Floats
    largest: float


def layered_space(
    forest: Forest, rules: Sequence[Openings], allowed: Bools, blocks: int, columns: int
) -> Space | None:
    """For a program of the stands' `allowed` alternatives, and then of auxiliary blocks.

    An auxiliary block has a site of its own, which is never open.
    """
    if not rules:
        return None
    assert forest.neighbours is not None
    extra = (0, blocks - len(forest.ids))
    pairs = np.concatenate([forest.neighbours, forest.neighbours[:, ::-1]])
    opens = sp.hstack([rule.opens for rule in rules], format="csr")[allowed]
    opens.resize((columns, opens.shape[1]))
    inherited = np.pad(np.hstack([rule.inherited for rule in rules]), (extra, (0, 0)))
    inherited = np.ascontiguousarray(inherited)  # as the kernels need it
    return Space(
        neighbours=sp.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), (blocks, blocks)),
        inside=np.array([np.pad(rule.inside, extra) for rule in rules]),
        size=np.array([np.pad(rule.size * rule.inside, extra) for rule in rules], float),
        largest=np.array([rule.largest for rule in rules], float),
        rule=np.repeat(np.arange(len(rules)), [rule.opens.shape[1] for rule in rules]),
        site=np.arange(blocks),
        opens=opens,
        inherited=inherited,
        settled=inherited,
    )
