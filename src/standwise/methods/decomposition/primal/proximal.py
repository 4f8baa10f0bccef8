"""One worker's search for choices near the start, by a proximal term (after Rockafellar 1976).

With k_j the number of stands that column j leaves as the start has them, the heuristics maximise

    c x + b k x.

At the LP's prices, a bonus b keeps every column of the start whose reduced cost is under b k_j, and
so gives up about the sum of those costs. b is at first the largest for which that is a part of the
gap, and shrinks with each step. Choices are still scored by c alone, and the bound is untouched.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from standwise.arrays import Floats, run_argmax
from standwise.methods.decomposition.dual.continuation import continuation
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.smoothed import SmoothedDual
from standwise.methods.decomposition.primal.beam_settings import MarginTuner
from standwise.methods.decomposition.primal.core_search import CoreSearch
from standwise.methods.decomposition.primal.crossover import Changes
from standwise.methods.decomposition.primal.spatial_search import SpatialSearch
from standwise.methods.runtime.worker import Worker
from standwise.program.bound import bound_at

_GIVEN_UP = 0.5  # of the gap, at first; the rest is for keeping blocks whole
_MOST_BONUS = 80  # times the gap's share for one stand; more would leave too few free to meet rows
_SHRINKAGE, _ROUND = 0.7, 12  # the bonus's factor at each step, and the steps until it begins again
_FAR = 1.5  # gaps from the bound, beyond which the first round shrinks twice as fast
_MARGIN = 0.25  # of the plain search's, since the bonus has a use for the gap too


class ProximalSearch:
    """If a round of bonuses leaves the gap open, more rounds take turns with the `plain` search."""

    def __init__(
        self, worker: Worker, pricing: Pricing, plain: Callable[[], CoreSearch | SpatialSearch]
    ) -> None:
        assert worker.limits.kept is not None
        self.worker, self.pricing, self.plain = worker, pricing, cache(plain)
        self.kept = worker.limits.kept[pricing.part.columns]
        allowed = worker.limits.gap * abs(pricing.bound.value)
        self.first_bonus = _first_bonus(pricing.bound.reduced_cost, self.kept, allowed)
        self.tuner = MarginTuner(_MARGIN * pricing.margin(worker.limits.gap), widest=512)
        self.spatial: SpatialSearch | None = None
        self.steps = min(worker.number, 1)  # the first worker has taken one before the others begin

    def step(self) -> None:
        if self.steps >= _ROUND:
            self.plain().step()
        pricing = self._priced(self.first_bonus * _SHRINKAGE ** (self.steps % _ROUND))
        if pricing.part.program.space is None:
            CoreSearch(self.worker, pricing, self.tuner).step()
        else:
            self._step_in_space(pricing)
        best, gap = self.worker.incumbent, self.worker.limits.gap
        far = best.choice is not None and not best.within(_FAR * gap)
        self.steps += 2 if far and self.steps < _ROUND - 1 else 1

    def _step_in_space(self, pricing: Pricing) -> None:
        if self.spatial is None:
            start = run_argmax(self.kept, pricing.part.program.first)
            self.spatial = SpatialSearch(self.worker, pricing)
            self.spatial.begin_at(np.where(self.kept[start] > 0, start, -1))
        else:
            self.spatial.reprice(pricing)
        if self.steps:  # a small edit needs no annealing
            self.spatial.step()
        if self.spatial.current.min() >= 0:
            rounded = self.spatial.round(self.tuner, Changes.none())
            self.spatial.current = self.spatial.current if rounded is None else rounded

    def _priced(self, bonus: float) -> Pricing:
        """The rows are priced again. The covers' prices are held, inside the reduced costs."""
        pricing, added = self.pricing, bonus * self.kept
        program, prices = pricing.part.program, pricing.iterate.prices
        value = program.usage @ (program.weights.T @ prices) - pricing.bound.reduced_cost
        charged = replace(program, value=value + added, space=None)
        dual = SmoothedDual(charged, self.worker)
        for iterate, _ in continuation(dual, -np.inf, prices):
            if iterate.temperature <= pricing.iterate.temperature:
                break
        bound = replace(bound_at(charged, iterate.prices), value=pricing.bound.value)
        part = replace(pricing.part, program=replace(program, value=program.value + added))
        return replace(pricing, part=part, bound=bound, iterate=iterate)


def _first_bonus(reduced_cost: Floats, kept: Floats, allowed: float) -> float:
    costs, stands = reduced_cost[kept > 0], kept[kept > 0]
    order = np.argsort(costs / stands)
    too_dear = (costs / stands)[order][np.cumsum(costs[order]) > _GIVEN_UP * allowed]
    return float(too_dear.min(initial=_MOST_BONUS * allowed / max(stands.sum(), 1)))
