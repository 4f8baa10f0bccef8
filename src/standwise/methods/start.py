"""A start: how it is taken, and how one that breaks a rule is repaired.

The breakout method changes the start one block at a time, under the hard rows alone. A change costs

    1 + _TIE * (the new column's loss against its block's best) / (the greatest such loss there).

So the repair makes few changes, though seldom the fewest, and prefers those that give up least.
A lazy constraint's rows are added as the repair breaks them.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from standwise.arrays import Floats, Ints, run_max
from standwise.methods.divisible.whole_stands import (
    WholeStandsWorker,
    completed,
    has_divisible_stands,
)
from standwise.methods.loading import load_modules
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.lazy import CutPool, Solution

_TIE = 0.25
_FIRST_WEIGHT = 0.1  # changes for a typical term of excess; so low that the best moves come first
_LISTING = 2_000  # steps to list a lazy constraint's rows, before the repair begins
_ROUNDS = 30  # of adding rows
_ATTEMPTS = 2  # in each round; few, since the plan may have no schedule at all
_LEAST_EFFORT = 10**6  # steps; a small program can afford many for each entry
# A steady search stays near the start by itself, so only an easy repair is worth waiting for.
_QUICK_EFFORT = 3 * 10**6  # steps
_QUICK_BLOCKS = 2_000  # over all the rounds, where there is a space


def take_start(worker: Worker, given: Ints | Solution, repair: bool) -> None:
    """Submits the start, or else a choice near it. The worker has no incumbent yet.

    A start that splits stands and breaks a rule is repaired from its largest shares, as if whole.
    """
    program = worker.program
    start, shares = given if isinstance(given, Solution) else (given, None)
    if shares is not None:
        padded = _padded(program, start)
        if worker.submit(padded, completed(program, padded, shares)) is not None:
            return
    if has_divisible_stands(program):
        whole = WholeStandsWorker(worker)
        if whole.program.divisible[len(start) :].all():  # so the rest follows with no exact search
            worker, repair = whole, repair and not program.divisible.all()
    _submit(worker, start)
    broken = worker.incumbent.choice is None
    if repair and broken and (choice := _repaired(worker, start)) is not None:
        _submit(worker, choice[: len(start)])


def _submit(worker: Worker, start: Ints) -> None:
    """The blocks that the start leaves open follow in closed form, or else by a search."""
    program = worker.program
    if program.divisible[len(start) :].all() and (program.separable or not program.mixed):
        worker.submit(_padded(program, start))
    else:
        from standwise.methods.highs.exact import complete_start

        complete_start(worker, start)


def _padded(program: Program, start: Ints) -> Ints:
    return np.append(start, program.first[len(start) : -1])


def _repaired(worker: Worker, start: Ints) -> Ints | None:
    """Rows that a divisible block feeds are left to that block."""
    program, pulse = worker.program, partial(worker.spend, work.LISTING_COVERS)
    rounds = _ROUNDS
    if worker.limits.kept is not None and program.space is not None:
        rounds = min(rounds, _QUICK_BLOCKS // program.blocks)
    if not rounds:
        return None
    nearest = program.with_rows(program.hard & ~program.divisible_rows)
    nearest = replace(nearest, value=-_costs(program, start), extent=None)
    listed = [one.rows(nearest, _LISTING, pulse)[0] for one in nearest.lazy_constraints]
    pool, choice = CutPool(nearest, listed), _padded(program, start)
    pool.note(Solution(choice))
    for _ in range(rounds):
        if (found := _within_rows(worker, pool.relaxation(), choice)) is None:
            return None
        if not pool.note(Solution(choice := found)):
            return choice
    return None


def _within_rows(worker: Worker, program: Program, choice: Ints) -> Ints | None:
    from standwise.methods.decomposition.dual.smoothed import typical_terms
    from standwise.methods.decomposition.primal.repair import Repair

    if program.score(choice) is not None:
        return choice
    load_modules(worker, ["standwise.methods.decomposition.kernels.breakout"])
    typical = typical_terms(program)
    repair = Repair(worker, program.whole(), _FIRST_WEIGHT / typical, typical)
    repair.effort = max(repair.effort, _LEAST_EFFORT)
    if worker.limits.kept is not None:
        repair.effort = min(repair.effort, _QUICK_EFFORT)
    attempts = (repair.repaired(choice) for _ in range(_ATTEMPTS))
    return next((found for found in attempts if program.score(found) is not None), None)


def _costs(program: Program, start: Ints) -> Floats:
    value, first, block = program.value, program.first, program.block
    loss = run_max(value, first)[block] - value
    loss /= np.where(loss > 0, run_max(loss, first)[block], 1)
    cost = (1 + _TIE * loss) * (block < len(start))
    cost[start] = 0
    return np.asarray(cost)
