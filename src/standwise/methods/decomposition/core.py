"""Step 3: the columns that are nearly tied with their block's best at the LP's prices."""

from dataclasses import dataclass

import numpy as np

from standwise.arrays import Bools, Floats
from standwise.methods.decomposition.market import Point
from standwise.program import Part
from standwise.program.bound import Bound


@dataclass(frozen=True, eq=False)
class Pricing:
    """The presolved program at its best prices."""

    part: Part
    bound: Bound
    point: Point
    stakes: Floats  # for each binding row, what a usual term of it is worth
    spread: float  # the value that rides on a usual block's choice

    def core(self, extra: int) -> Part:
        """The columns that the relaxation may use, and the `extra` next cheapest."""
        loss = self.bound.loss
        tied = (self.point.shares > 1e-6) | (loss == 0)
        return self.part.part(cheapest(np.where(tied, 0, loss), extra))


def cheapest(loss: Floats, extra: int) -> Bools:
    """Every column with no loss, and about `extra` more."""
    last = int((loss <= 0).sum()) + extra
    return loss <= (np.inf if last >= len(loss) else np.partition(loss, last)[last])
