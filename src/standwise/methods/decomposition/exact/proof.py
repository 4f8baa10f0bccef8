"""Exact searches of ever wider cores, until the columns left outside cannot matter.

No choice that takes column j beats L(y) - r_j. So a search of the core K proves the bound

    max(the bound within K, L(y) - min_{j not in K} r_j).

To beat the incumbent's value z by more than the gap, a column needs r_j <= L(y) - z - gap |z|. This
is reduced-cost fixing, as in Boussier and others (2010). A core that has every such column is
"complete": searching it to the end finishes the run. Any other is "partial".

A small part of a divisible block costs as little as one likes, so for the proof its r_j count as 0.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from standwise.arrays import Bools
from standwise.methods.decomposition.dual.core import Pricing, cheapest
from standwise.methods.highs.exact import search_exactly
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker

# Sizes are in columns beyond each block's best, and budgets in work.
_FIRST_CORE = 150  # HiGHS usually finishes so few within the first budget
_SMALL_CORE = 2_500  # a complete core this small is tried at once
_FIRST_BUDGET = 0.3
# Both grow geometrically, so that all earlier attempts together cost less than the latest.
_CORE_GROWTH, _BUDGET_GROWTH = 3, 2.5
_STALL = 0.05  # of the gap; a smaller gain is no reason to begin a search again
_SILENCE = 4  # budgets; HiGHS's first steps take several times what they are charged
_FULL_TURN = 1_500  # with fewer columns HiGHS will soon finish, so the heuristic's turn is shorter


def search_and_prove(
    worker: Worker, pricing: Pricing, step: Callable[[], None], alone: bool
) -> None:
    """Takes turns between the heuristic's `step` and HiGHS, until the run is stopped.

    A worker that is `alone` has no others to run the heuristic meanwhile, so it gives that longer
    turns, and never gives HiGHS an unlimited one.
    """
    proof = _Proof(worker, pricing, alone)
    proof.try_small_program()
    while True:
        if not proof.last_was_easy:
            until = worker.work + proof.heuristic_budget()
            while worker.work < until:
                step()
                worker.catch_up()
        worker.catch_up()
        proof.search_next_core()


class _Proof:
    """The size and the budget of the next exact search, and how the earlier ones went."""

    def __init__(self, worker: Worker, pricing: Pricing, alone: bool) -> None:
        self.worker, self.pricing, self.alone = worker, pricing, alone
        self.reduced_cost, self.blocks = pricing.bound.reduced_cost, pricing.part.program.blocks
        self.divisible = pricing.part.program.divisible[pricing.part.program.block]
        self.size, self.budget = _FIRST_CORE, _FIRST_BUDGET
        self.last_was_easy = False  # was it a partial core, and searched to the end?
        self.value_at_last_complete = inf  # the incumbent's

    def try_small_program(self) -> None:
        """A small program may be easy for HiGHS, and the other workers search meanwhile."""
        worker, pricing = self.worker, self.pricing
        small = len(self.reduced_cost) - self.blocks <= _SMALL_CORE
        already_tried = "highs_runs" in worker.coordinator.counts
        if small and not self.alone and not already_tried:
            worker.fall_silent(_SILENCE * 1.5 * self.budget)
            search_exactly(worker, pricing.part, budget=1.5 * self.budget, covers=pricing.covers)

    def heuristic_budget(self) -> float:
        return self.budget * min(3 if self.alone else 1, len(self.reduced_cost) / _FULL_TURN)

    def search_next_core(self) -> None:
        needed = self._needed_columns()
        if needed.sum() - self.blocks <= self._largest_complete_core():
            budget = self._complete_budget()
            self.value_at_last_complete, self.last_was_easy = self.worker.incumbent.value, False
            self._search(needed, budget)
        else:
            self.last_was_easy = self._search(cheapest(self.reduced_cost, self.size), self.budget)
        self.size *= _CORE_GROWTH
        if not self.last_was_easy:
            self.budget *= _BUDGET_GROWTH

    def _needed_columns(self) -> Bools:
        """Those that could be in a choice that beats the incumbent by more than the gap."""
        best = self.worker.incumbent
        # A little under the gap, so that rounding cannot leave the proof just short of it.
        gap = 0.99 * self.worker.limits.gap * abs(best.value) if best.choice is not None else 0
        most = max(self.pricing.bound.value - best.value - gap, 0)
        return (self.reduced_cost <= most) | self.divisible

    def _largest_complete_core(self) -> int:
        """After an easy core, a much wider one is worth the risk if others search meanwhile."""
        promising = self.last_was_easy and not self.alone
        return max(2 * self.size, _SMALL_CORE * (5 if promising else 1))

    def _complete_budget(self) -> float:
        """A search is cut short and begun again only while better choices keep shrinking it."""
        if self.alone:
            return self.budget
        best, before = self.worker.incumbent, self.value_at_last_complete
        stalled = best.value == before or 0 < best.value - before < _STALL * (
            best.bound - best.value
        )
        return inf if stalled else 4 * self.budget

    def _search(self, core: Bools, budget: float) -> bool:
        """Searches the core and the incumbent's columns, and says whether it reached the end."""
        worker, pricing, choice = self.worker, self.pricing, self.worker.incumbent.choice
        start = None if choice is None else pricing.part.shrink(choice)
        if start is not None:
            core[start] = True
        if start is not None and (shares := worker.incumbent.shares) is not None:
            core |= shares[pricing.part.columns] > 0
        cost = np.where(self.divisible, 0, self.reduced_cost)
        outside = pricing.bound.value - cost[~core].min(initial=inf)
        worker.spend(work.core_restriction(len(core)))
        worker.count("cores_searched")
        worker.fall_silent(_SILENCE * budget)
        return search_exactly(worker, pricing.part.restrict(core), outside, budget, pricing.covers)
