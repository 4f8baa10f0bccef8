"""Branch and bound for a program of a few dozen blocks and rows, in turns that can be resumed.

HiGHS's cuts and heuristics do little for whole stands under even flow, so the number of nodes
decides. A depth-first search proves nothing until it ends, so it is repeated with a falling target,
as in iterative deepening (Korf 1985). Each round proves that no choice beats both its target and
the incumbent, and the next target is set for a few times the work.
"""

from collections.abc import Callable
from functools import cache
from math import inf, log

import numpy as np
import scipy.sparse as sp

from standwise.arrays import ROUNDING, TOLERANCE, Floats, run_argmax, run_max
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.kernels import load_kernel_files
from standwise.methods.decomposition.kernels.arguments import Csr, Pattern, Relaxation, Splits, Tree
from standwise.methods.decomposition.primal.period_search import stage_order
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program

_MOST_BLOCKS, _MOST_ROWS, _MOST_COLUMNS = 64, 80, 3_000
_EFFORT = 5_000_000  # steps between two looks at the clock
_GROWTH = 4  # of the work, from round to round
_DECAY = 0.2  # of a split's priority, from each total to the next
_LISTING = 2_000  # steps to list covers; a choice that breaks another is rejected when it is scored


def with_branch_and_bound(
    worker: Worker, pricing: Pricing, step: Callable[[], None]
) -> Callable[[], None]:
    """A heuristic's step and then a turn of the search, if the program is small enough for that."""
    program = pricing.part.program
    if (
        worker.program.mixed
        or program.lazy
        or program.squared.any()
        or program.blocks > _MOST_BLOCKS
        or not 0 < len(program.limit) <= _MOST_ROWS
        or len(program.value) > _MOST_COLUMNS
    ):
        return step
    search = cache(lambda: BranchAndBound(worker, pricing))
    ratio = 8 * min(25 / program.blocks, 1) ** 4  # with more blocks it is unlikely to finish

    def both() -> None:
        began = worker.work
        step()
        until = worker.work + ratio * (worker.work - began)
        while worker.work < until and not search().finished:
            search().step()

    return both


class BranchAndBound:
    def __init__(self, worker: Worker, pricing: Pricing) -> None:
        load_kernel_files(worker, "branching")
        self.worker, self.part, program = worker, pricing.part, pricing.part.program
        worker.spend(work.tree_setup(len(program.value)))
        self.unit, self.typical = pricing.value_range, pricing.typical
        self.lp = _relaxation(program, pricing.typical, self.unit)
        columns, size = len(self.lp.value), len(program.limit) + program.blocks
        self.splits = _splits(worker, program, pricing.typical, columns)
        sizes = run_max(np.abs(program.value), program.first).sum() + abs(program.offset)
        self.offset = program.offset + ROUNDING * sizes
        # Only taking a split goes deeper, and a block's last column is in all that it has taken.
        depths = int(run_max(np.diff(self.splits.starts)[: program.first[-1]], program.first).sum())
        self.tree = Tree(
            columns=np.arange(columns, dtype=np.uint32),
            place=np.arange(columns, dtype=np.uint32),
            allowed=np.empty(depths + 1, np.int64),
            branch=np.empty(depths + 1, np.int64),
            bound=np.empty(depths + 1),
            basis=np.empty((depths + 1, size), np.uint32),
            inverse=np.empty((depths + 1, size + 1, size)),
            level=np.empty((depths + 1, size)),
            reduced_cost=np.empty((depths + 1, columns)),
        )
        self.scratch = np.zeros((11, columns + len(self.splits.block) + len(self.lp.weight_starts)))
        # If there are no goals, a round with a target below this leaves out no choice at all.
        self.floor = program.worst_value() - self.unit if program.hard.all() else -inf
        self.target = pricing.bound.value
        self.stride = 0.003 * self.unit  # from one target to the next
        self.steps = self.last_steps = 0  # of this round and of the last
        self.depth, self.finished = -1, False

    def step(self) -> None:
        from standwise.methods.decomposition.kernels.branching import search_tree

        worker, choice = self.worker, np.empty(self.part.program.blocks, np.int64)
        if self.depth < 0:
            self._begin_round()
        cutoff = self.target = max(self.target, self._enough())
        scaled = (cutoff - self.offset) / self.unit
        self.depth, steps, nodes = search_tree(
            self.lp, self.splits, self.tree, self.depth, scaled, _EFFORT, choice, self.scratch
        )
        self.steps += steps
        worker.spend(work.tree_search(steps))
        worker.count("tree_nodes", nodes)
        if choice[0] >= 0:
            worker.spend(work.scoring_from_core(worker.program.usage.nnz))
            worker.submit(self.part.expand(choice))
        if self.depth < 0:
            best = worker.incumbent
            self.finished = cutoff <= self._enough()
            level = cutoff <= max(best.value + best.rounding, self.floor)
            worker.update_bound(best.value if level else cutoff)

    def _enough(self) -> float:
        """A bound that would end the run."""
        best = self.worker.incumbent
        if best.choice is None:
            return self.floor
        # A little under the gap, so that rounding cannot leave the proof just short of it.
        allowed = 0.99 * self.worker.limits.gap * abs(best.value)
        return best.value + max(allowed, best.rounding)

    def _begin_round(self) -> None:
        if self.last_steps:
            grown = log(max(self.steps / self.last_steps, 1.1))
            self.stride *= min(max(log(_GROWTH) / grown, 0.5), 2 if self.steps < _EFFORT else 4)
        self.steps, self.last_steps = 0, self.steps
        self.target = min(self.target, self.worker.incumbent.bound) - self.stride
        if self.target - 0.7 * self.stride < self._enough():
            self.target = self._enough()
        # The root's basis has the slacks and each block's most valuable column.
        lp, tree, program = self.lp, self.tree, self.part.program
        rows, columns = len(program.limit), len(program.value)
        top = run_argmax(program.value, program.first)
        inverse = np.eye(rows + program.blocks)
        inverse[:rows, rows:] = -program.matrix[top].T.toarray() / self.typical[:, None]
        tree.basis[0] = np.r_[columns : columns + rows, top]
        tree.inverse[0] = np.vstack([inverse, lp.value[tree.basis[0]] @ inverse])
        tree.level[0] = inverse @ np.r_[lp.limit, np.ones(program.blocks)]
        tree.reduced_cost[0] = np.append(lp.value[top], 0)[lp.block] - lp.value
        tree.allowed[0], tree.branch[0], tree.bound[0] = len(lp.value), -1, lp.value[top].sum()
        self.depth = 0
        self.worker.spend(work.TREE_ROOT)


def _relaxation(program: Program, typical: Floats, unit: float) -> Relaxation:
    """Rows are wider by the most that a choice may miss them for nothing. Goals get an excess."""
    rows, columns, goals = len(program.limit), len(program.value), ~program.hard
    terms = (abs(program.usage) @ abs(program.weights).T).toarray()
    gross = np.maximum.reduceat(terms, program.first[:-1]).sum(axis=0) + program.folded_size
    limit = program.limit + (TOLERANCE * program.hard + 2 * ROUNDING) * gross
    slacks = sp.eye_array(rows, format="csr")
    usage = sp.block_diag([program.usage, sp.vstack([slacks, -slacks[goals]])], "csr")
    weights = sp.vstack([program.weights.T @ sp.diags_array(1 / typical), slacks], "csr")
    cap = np.minimum(program.penalty * typical / unit, 1e30)
    value = np.r_[program.value / unit, np.zeros(rows), -cap[goals]]
    block = np.r_[program.block, np.full(len(value) - columns, program.blocks)].astype(np.int32)
    error = ROUNDING * (gross + np.abs(limit))
    return Relaxation(
        *Csr.of(usage), *Csr.of(weights), value, block, limit / typical, cap, error / typical
    )


def _splits(worker: Worker, program: Program, typical: Floats, columns: int) -> Splits:
    """A block's columns that feed a total, those that open a layer, and each column by itself.

    Early totals come first, as in the period search, and then the splits that move the rows most.
    """
    order, space = stage_order(program), program.space
    usage = (program.usage.toarray() * (abs(program.weights.T) @ (1 / typical)))[:, order]
    opens = np.zeros((len(usage), 0), bool) if space is None else space.opens.toarray() > 0
    totals, layers = len(order), opens.shape[1]
    sets, priority, opening, count = [], [], [], 0
    for own in map(slice, program.first[:-1], program.first[1:]):
        every = np.vstack([usage[own].T != 0, opens[own].T, np.eye(own.stop - own.start) > 0])
        found, stage, same = np.unique(every, return_index=True, return_inverse=True, axis=0)
        within, beyond = (side / side.sum(axis=1)[:, None].clip(1) for side in (found, ~found))
        moved = (((within - beyond) @ usage[own]) ** 2).sum(axis=1)
        priority.append(moved * _DECAY ** np.minimum(stage, min(totals, 100)))
        sets.append(sp.csr_array(found.T))
        opening.append(count + same.ravel()[totals : totals + layers])
        count += len(found)
    matrix = sp.csr_array(sp.block_diag(sets))
    matrix.resize(columns, count)
    block = np.repeat(np.arange(program.blocks, dtype=np.int32), list(map(len, priority)))
    covers, room = sp.csr_array((0, count)), np.zeros(0)
    if space is not None:
        nodes, room = space.rows(program, _LISTING, lambda: worker.spend(work.LISTING_COVERS))[0]
        kept = nodes[:, (space.site[:, None] * layers + np.arange(layers)).ravel()]
        members = np.concatenate(opening)[kept.indices]
        covers = sp.csr_array((kept.data, members, kept.indptr), (len(room), count))
    return Splits(*Pattern.of(matrix), block, np.concatenate(priority), *Pattern.of(covers), room)
