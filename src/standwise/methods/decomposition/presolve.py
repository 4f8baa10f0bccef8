"""Presolve: drops the columns and rows that cannot matter, and folds in blocks with one column.

Column j dominates column l of the same block if c_j >= c_l, and j has no more of any total that
some row caps, and no less of any total that some row floors. Taking j in place of l then breaks
nothing and loses nothing. A lazy constraint's features count as further totals: capped if only
raising one can break it, floored if only lowering can, and both if either can.

Dominance and activity bounds are standard reductions (Achterberg and others 2016).
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import TOLERANCE, Bools
from standwise.methods.decomposition.activity import Activity
from standwise.methods.decomposition.columns import Columns
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program, RestrictedProgram

_FEW_ENTRIES = 5_000  # so few that activity bounds cost next to nothing
_SHORT_ROW = 200  # entries; one column seldom decides a longer row


def presolve(worker: Worker) -> RestrictedProgram | None:
    """Gives None if some block has no column that could be part of a valid choice."""
    program = worker.program
    part: RestrictedProgram | None = program.whole()
    # Writing the rows out in full is slow, and does little for rows that many columns feed.
    short = len(program.limit) > FEW_ROWS and np.median(program.entries) < _SHORT_ROW
    if short or program.usage.nnz < _FEW_ENTRIES:
        part = _reduce_by_activity(worker, program)
    if part is not None and program.space is not None:
        part = _reduce_by_size(worker, part)
    if part is None:
        return None
    keep = _undominated(worker, part.program)
    if worker.limits.kept is not None:
        keep |= worker.limits.kept[part.columns] > 0
    part = part.restrict(keep)
    worker.count("alternatives_dominated", int((~keep).sum()))
    worker.count("stands_settled", program.blocks - part.program.blocks)
    left = part.program
    kept = left.touched | ~left.hard | (left.limit < -2 * TOLERANCE * left.folded_size)
    return replace(part, program=left.with_rows(kept))


def _reduce_by_activity(worker: Worker, program: Program) -> RestrictedProgram | None:
    worker.spend(work.activity_bounds(program.usage.nnz))
    possible = Activity(program).possible_columns()
    if not np.logical_or.reduceat(possible, program.first[:-1]).all():
        return None
    worker.count("alternatives_impossible", int((~possible).sum()))
    part = program.restrict(possible)
    return replace(part, program=part.program.with_rows(Activity(part.program).breakable_rows()))


def _reduce_by_size(worker: Worker, part: RestrictedProgram) -> RestrictedProgram | None:
    """Drops the columns that open a site which is too large by itself."""
    program = part.program
    assert program.space is not None
    if (program.space.size <= program.space.ceiling[:, None]).all():
        return part
    possible = ~program.space.too_large_alone(program)
    if not np.bincount(program.block, possible, program.blocks).all():
        return None
    worker.count("alternatives_impossible", int((~possible).sum()))
    return part.restrict(possible)


def _undominated(worker: Worker, program: Program) -> Bools:
    from standwise.methods.decomposition.kernels.dominance import mark_undominated

    usage, weights, totals = program.usage, program.weights, program.usage.shape[1]
    capped = np.bincount(weights.indices[weights.data > 0], minlength=totals) > 0
    floored = np.bincount(weights.indices[weights.data < 0], minlength=totals) > 0
    for constraint in program.lazy_constraints:
        features = constraint.features(program)
        usage = sp.hstack([usage, features], "csr", float)
        capped = np.append(capped, np.full(features.shape[1], constraint.monotone <= 0))
        floored = np.append(floored, np.full(features.shape[1], constraint.monotone >= 0))
    keep = np.zeros(len(program.value), bool)
    columns = Columns(replace(program, usage=usage))
    worker.spend(work.dominance(columns.size))
    columns.each_run(lambda run: mark_undominated(run, capped, floored, keep))
    return keep
