"""Step 1: drops duplicate and dominated columns, and folds in blocks that have one left."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import TOLERANCE
from standwise.methods.decomposition.columns import Columns
from standwise.methods.race import Lane
from standwise.program import Part, Program


def presolve(lane: Lane, pool: Executor | None) -> Part:
    from standwise.methods.decomposition.kernels.dominance import mark_undominated

    program = lane.program
    compared = program if program.space is None else _with_openings(program)
    weights, totals = compared.weights, compared.usage.shape[1]
    capped = np.bincount(weights.indices[weights.data > 0], minlength=totals) > 0
    floored = np.bincount(weights.indices[weights.data < 0], minlength=totals) > 0
    keep = np.zeros(len(program.value), bool)
    columns = Columns(compared, pool)
    lane.spend(5e-8 * columns.size)
    columns.each_run(lambda first: mark_undominated(first, *columns.arrays, capped, floored, keep))
    part = program.part(keep)
    lane.count("alternatives_dominated", int((~keep).sum()))
    lane.count("stands_settled", program.blocks - part.program.blocks)
    left = part.program
    kept = left.touched | ~left.hard | (left.limit < -2 * TOLERANCE * left.folded_size)
    return replace(part, program=left.with_rows(kept))


def _with_openings(program: Program) -> Program:
    """For comparing columns: being open in a period is one more total, and less is better."""
    assert program.space is not None
    return replace(
        program,
        usage=sp.hstack([program.usage, program.space.opens.astype(float)], format="csr"),
        weights=sp.block_diag([program.weights, sp.eye_array(program.space.periods)], format="csr"),
    )
