"""Makes a choice that breaks some rows valid, giving up as little value as it can."""

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints
from standwise.methods.decomposition.columns import unsigned
from standwise.methods.race import Lane
from standwise.program import Part

_RISE = 0.15  # of a row's first weight
_EFFORT = 400  # steps for each entry
_MOST_EFFORT = 2 * 10**8


class Mender:
    def __init__(self, lane: Lane, part: Part, prices: Floats, typical: Floats) -> None:
        self.lane, self.part, self.typical = lane, part, typical
        program = part.program
        lane.spend(1e-3 + 2e-7 * program.usage.nnz)
        matrix, columns = program.matrix, np.arange(len(program.value))
        owns = sp.csr_array((np.ones(len(columns), bool), columns, program.first))
        members = (owns @ (matrix != 0)).T.tocsr()
        self.arrays = (
            *(program.first, program.value),
            *(unsigned(matrix.indptr), unsigned(matrix.indices), matrix.data),
            *(unsigned(members.indptr), unsigned(members.indices)),
        )
        self.effort = min(_EFFORT * matrix.nnz, _MOST_EFFORT)
        self.wall = prices + (prices * typical).mean() / typical
        self.haste = 0.9

    def mend(self, full: Ints) -> bool:
        """Mends a choice of the lane's program, and says whether the result is valid."""
        choice = self.part.shrink(full)
        return choice is not None and self.offer(self.mended(choice))

    def mended(self, choice: Ints) -> Ints:
        """It may still break rows."""
        from standwise.methods.decomposition.kernels.breakout import break_out

        lane, program, choice = self.lane, self.part.program, choice.astype(np.int64)
        linear = np.where(program.hard, self.wall, np.where(program.squared, 0, program.penalty))
        square = np.where(program.squared, program.penalty, 0)
        excess = program.excess(choice) - 1e-10 * self.typical
        costs = linear, square, _RISE * self.wall * program.hard, self.haste
        seed = int(lane.random.integers(2**31))
        steps = break_out(*self.arrays, *costs, excess, choice, self.effort, seed, lane.race.halt)
        lane.spend(1e-3 + 3e-9 * steps)
        return choice

    def offer(self, choice: Ints) -> bool:
        self.lane.spend(2e-8 * self.lane.program.usage.nnz)
        valid = self.lane.offer(self.part.expand(choice)) is not None
        self.haste = max(self.haste - 0.3, 0) if valid else min(self.haste + 0.2, 1)
        return valid
