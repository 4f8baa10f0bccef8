"""The program with every stand kept whole, which is what the engine can price and search.

The two programs have the same LP relaxation. So a Lagrangian bound on one holds for the other, and
so does Farkas's proof that there is no solution. A solution with whole stands is valid in both.
Nothing else that is proved of whole stands carries over.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints
from standwise.methods.runtime.incumbent import Incumbent
from standwise.methods.runtime.worker import Worker
from standwise.program import Program, RestrictedProgram
from standwise.program.general import GeneralProgram


def needs_sifting(program: Program) -> bool:
    """Is it a plan with divisible blocks that the engine cannot pivot out?"""
    if not program.mixed or isinstance(program, GeneralProgram) or np.any(program.amount != 1):
        return False
    return program.separable is None


def has_divisible_stands(program: Program) -> bool:
    """Is it a plan with divisible blocks other than the continuous variables that rules add?"""
    return needs_sifting(program) and bool((program.divisible & ~_variables(program)).any())


def with_whole_stands(program: Program) -> Program:
    """Continuous variables stay as they are if the engine can take them, and are whole if not."""
    kept = replace(program, extent=_variables(program).astype(float))
    return kept if kept.mixed and kept.separable else replace(program, extent=None)


def completed(program: Program, choice: Ints, leading: Floats) -> Floats:
    """The shares of the leading columns, and then those of the later variables at their best."""
    whole, shares = with_whole_stands(program), program.shares_of(choice)
    moved = np.pad(leading - shares[: len(leading)], (0, len(shares) - len(leading)))
    whole = replace(whole, limit=whole.limit - whole.weights @ (moved @ whole.usage))
    return np.append(leading, whole.completed(choice)[len(leading) :])


def _variables(program: Program) -> Bools:
    """The divisible blocks of two columns that feed some totals, and share none with others."""
    blocks = np.flatnonzero(program.divisible & (np.diff(program.first) == 2))
    if not len(blocks):
        return np.zeros(program.blocks, bool)
    usage, first = program.usage, program.first[blocks]
    own = sp.coo_array((usage[first] != 0).astype(int) + (usage[first + 1] != 0))
    shared = own.data < np.bincount(usage.indices, minlength=usage.shape[1])[own.col]
    found = np.zeros(program.blocks, bool)
    found[blocks[np.setdiff1d(own.row, own.row[shared])]] = True
    return found


class WholeStandsWorker(Worker):
    """Stands in for a worker before the engine's pricing and heuristics, on that worker's clock.

    Its incumbent is the best with whole stands. It passes every bound on, so it must never be given
    to an exact search.
    """

    def __init__(self, worker: Worker) -> None:
        self.worker, self.program = worker, with_whole_stands(worker.program)
        self.coordinator, self.limits = worker.coordinator, worker.limits
        self.number, self.random = worker.number, worker.random
        self.incumbent, self.work = Incumbent(), worker.work

    def part(self, part: RestrictedProgram) -> RestrictedProgram:
        """The same part of the program with whole stands."""
        extent = self.program.extent
        extent = None if extent is None else extent[part.blocks]
        return replace(part, program=replace(part.program, extent=extent))

    def spend(self, work: float) -> None:
        self.worker.spend(work)
        self.work = self.worker.work

    def submit(self, choice: Ints, shares: Floats | None = None) -> float | None:
        before, value = self.incumbent, super().submit(choice, shares)
        if self.incumbent is not before and not self._overshoots(choice):
            self.worker.submit(choice, self.incumbent.shares)
        return value

    def update_bound(self, bound: float) -> None:
        self.worker.update_bound(bound)

    def _overshoots(self, choice: Ints) -> bool:
        """A variable that is held at an end may claim, by the tolerance, more than it is worth."""
        program = self.program
        if program.mixed or not _variables(self.worker.program).any():
            return False
        return bool((program.excess(choice)[program.hard] > 0).any())

    def _found(self, finding: Incumbent) -> None:
        self.incumbent = finding
