"""The core: the columns with the least reduced costs at the LP's prices.

Any valid choice x has c x <= L(y) - sum_j r_j x_j, so a good one takes only columns with a small
r_j. Boussier and others (2010) order their search of knapsack problems by the same costs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from standwise.arrays import Bools, Floats, joined
from standwise.methods.decomposition.dual.smoothed import Iterate
from standwise.parallel import in_pieces
from standwise.program import RestrictedProgram
from standwise.program.bound import Bound, bound_at
from standwise.program.covers import Covers


@dataclass(frozen=True, eq=False)
class Pricing:
    """The presolved program at its best prices."""

    part: RestrictedProgram
    bound: Bound
    iterate: Iterate
    typical: Floats  # the size of a typical term in each row
    value_range: float  # the mean range of value within a block
    covers: Covers | None = None  # those that the relaxation fills, if there is a space
    cover_prices: Floats | None = None

    @cached_property
    def term_values(self) -> Floats:
        """For each binding row, what a typical term of it is worth."""
        return (self.iterate.prices * self.typical)[self.binding]

    @cached_property
    def binding(self) -> Bools:
        """The rows whose price is more than the barrier alone would give them."""
        return self.iterate.prices * self.typical > 30 * self.iterate.temperature

    def margin(self, gap: float) -> float:
        """A first margin for the beam: a tenth of a term, or up to a half if the gap allows."""
        if not len(self.term_values):
            return 1e-3 * self.value_range
        affordable = 0.2 * gap * abs(self.bound.value) / self.term_values.sum()
        return float(np.clip(affordable, 0.1, 0.5) * self.term_values.mean())

    def without_slacks(self) -> "Pricing":
        """For the heuristics: each slack that stands for a continuous variable is held at zero."""
        program = self.part.program
        if not program.mixed:
            return self
        whole = ~program.divisible[program.block]
        keep = whole.copy()
        keep[program.first[:-1]] = True
        bound = replace(self.bound, reduced_cost=self.bound.reduced_cost[whole])
        iterate = replace(self.iterate, shares=self.iterate.shares[whole])
        return replace(self, part=self.part.restrict(keep), bound=bound, iterate=iterate)

    def core(self, extra: int, iterates: Sequence[Iterate]) -> RestrictedProgram:
        """The columns that have a share at any of the iterates, and the `extra` next cheapest."""
        program, reduced_costs = self.part.program, []
        for iterate in iterates:
            reduced_cost = (
                self.bound.reduced_cost
                if iterate is self.iterate
                else bound_at(program, iterate.prices).reduced_cost
            )
            reduced_costs.append(reduced_cost := reduced_cost.copy())
            reduced_cost[np.flatnonzero(iterate.shares > 1e-6)] = 0
        return self.part.restrict(cheapest(reduce(np.minimum, reduced_costs), extra))


def cheapest(reduced_cost: Floats, extra: int) -> Bools:
    """Every column with no reduced cost, and about `extra` more."""

    def least(columns: slice) -> Floats:
        costs = reduced_cost[columns]
        costs = costs.take(np.flatnonzero(costs > 0))
        return costs if extra >= len(costs) else np.partition(costs, extra)[: extra + 1]

    costs = joined(in_pieces(least, len(reduced_cost), len(reduced_cost)))
    return reduced_cost <= (np.inf if extra >= len(costs) else np.partition(costs, extra)[extra])
