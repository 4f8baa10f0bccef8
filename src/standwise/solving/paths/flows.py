"""A plan as a flow through its network, which is Model II of Johnson and Scheurman (1977).

Each period is a block whose columns are its arcs. A row for each node holds

    (the land that leaves it) - (the land that reaches it) <= (the land that begins there),

and they are all met exactly, since every period has all the land.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse, offsets, owners
from standwise.forest.measures import times_rows
from standwise.forest.network import Unfolded
from standwise.program import Program
from standwise.program.lazy import LAZY, Cuts
from standwise.solving.paths.model import PathModel


def flow_program(model: PathModel, copies: Unfolded, scale: Floats, supply: Floats) -> Program:
    """Each label of `copies` has its own blocks and `scale`. `supply` is a share for each node."""
    network, arcs = copies.network, len(copies.arc)
    block = owners(network.arc_layers).astype(np.int64) * len(scale) + copies.label
    factor = scale[copies.label]
    value, usage = model.value[copies.arc] * factor, times_rows(model.usage[copies.arc], factor)
    program = model.with_columns(offsets(np.bincount(block)), value, usage)
    leaves = sp.csr_array((np.ones(arcs), owners(network.first), np.arange(arcs + 1)))
    return with_rows(program, leaves - network.leads_to, Cuts(sp.eye_array(len(supply)), supply))


def with_rows(program: Program, features: Sparse, rows: Cuts) -> Program:
    """Adds hard rows over some `features` of the leading columns."""
    features, count = sp.csr_array(features, dtype=float, copy=True), len(rows.limit)
    features.resize((len(program.value), features.shape[1]))

    def longer(old: Floats | Ints, new: float) -> Floats:
        return np.append(old, np.full(count, new, old.dtype))

    return replace(
        program,
        usage=sp.hstack([program.usage, features], format="csr"),
        weights=sp.block_diag([program.weights, rows.matrix], format="csr", dtype=float),
        limit=np.append(program.limit, rows.limit),
        penalty=longer(program.penalty, np.inf),
        squared=np.append(program.squared, np.zeros(count, bool)),
        rule=np.append(program.rule, np.full(count, LAZY)),
        folded_size=longer(program.folded_size, 0),
    )
