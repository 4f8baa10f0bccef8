"""Steps 4 and 7: exact searches of ever wider cores, until what is left outside cannot matter."""

from collections.abc import Callable
from math import inf

from standwise.methods.decomposition.core import Pricing, cheapest
from standwise.methods.highs.exact import search_exactly
from standwise.methods.race import Lane

_FIRST_CORE = 150  # columns beyond each block's best
_FIRST_BUDGET = 0.3  # work


def search_and_prove(lane: Lane, pricing: Pricing, step: Callable[[], None], alone: bool) -> None:
    """Takes turns between the beam and HiGHS. A lane that is not alone leaves the last to HiGHS."""
    loss, program = pricing.bound.loss, pricing.part.program
    extra, budget = _FIRST_CORE, _FIRST_BUDGET
    while True:
        # The beam's turn is short where HiGHS has so little to do that it will soon finish.
        until = lane.work + min(
            budget * (3 if alone else 1), 2e-4 * len(loss) * budget / _FIRST_BUDGET
        )
        while lane.work < until:
            step()
        lane.catch_up()
        best = lane.best
        wanted = 0.99 * lane.limits.gap * abs(best.value) if best.choice is not None else 0
        needed = loss <= max(pricing.bound.value - best.value - wanted, 0)
        last = needed.sum() <= program.blocks + 2 * extra
        keep = needed if last else cheapest(loss, extra)
        start = None if best.choice is None else pricing.part.shrink(best.choice)
        if start is not None:
            keep[start] = True
        outside = pricing.bound.value - loss[~keep].min(initial=inf)
        lane.spend(1e-7 * len(loss))
        core = pricing.part.part(keep)
        lane.count("cores_searched")
        search_exactly(lane, core, outside, inf if last and not alone else budget, pricing.clusters)
        extra, budget = 3 * extra, 2.5 * budget
