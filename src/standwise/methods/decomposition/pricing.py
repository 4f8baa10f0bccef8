"""Step 2: cools the market to the LP's prices, proving bounds or infeasibility on the way."""

from concurrent.futures import Executor

import numpy as np

from standwise.arrays import Floats, run_argmax
from standwise.methods.decomposition.core import Pricing
from standwise.methods.decomposition.market import Market, Point
from standwise.methods.decomposition.space_pricing import price_space
from standwise.methods.race import Lane
from standwise.program import Part
from standwise.program.bound import Bound, bound_at, proves_infeasible

_COOLING = 0.25
_COLDEST = 1e-9  # of a block's usual stake


def find_prices(lane: Lane, part: Part, pool: Executor | None) -> Pricing:
    program = part.program
    # With no prices at all there is a first bound, and the answer if no row binds.
    lane.prove(bound_at(program, np.zeros(len(program.limit))).value)
    lane.offer(part.expand(run_argmax(program.value, program.first)))
    market = Market(program, lane, pool)
    accuracy = float(np.clip(lane.limits.gap / 30, 1e-8, 1e-5))
    hint = lane.limits.prices
    point, bound = relax(
        lane, market, accuracy, None if hint is None else hint[program.original_rows]
    )
    pricing = Pricing(part, bound, point, market.typical, market.spread)
    _publish(lane, pricing)
    lane.prove(bound.value)
    if program.space is not None:
        pricing = price_space(lane, market, pricing)
        _publish(lane, pricing)
    return pricing


def _publish(lane: Lane, pricing: Pricing) -> None:
    program, prices = pricing.part.program, np.zeros(len(lane.program.limit))
    prices[program.original_rows] = pricing.bound.prices[: len(program.limit)] * pricing.binding
    lane.race.prices = prices


def relax(
    lane: Lane, market: Market, accuracy: float, hint: Floats | None = None
) -> tuple[Point, Bound]:
    """Ends within about `accuracy` of the LP's bound, or where the arithmetic gives out."""
    program = market.program
    rows, worst = len(program.limit), program.worst_value()
    temperature = (0.1 if hint is None else 0.003) * market.spread
    prices, before, best = market.opening_prices(temperature), None, None
    if hint is not None:
        prices = np.clip(hint, prices, 0.99 * market.cap)
    stalls = 0
    for stage in range(1, 60):
        floor = worst - temperature * (program.blocks + rows) if program.hard.all() else -np.inf
        point, centred = market.centre(prices, temperature, temperature, floor)
        if (point.dual < worst or not centred) and proves_infeasible(program, point.prices):
            lane.prove(-np.inf)
            lane.spend(0)
        best = point if best is None or point.dual <= best.dual else best
        stalls = 0 if centred else stalls + 1
        close = point.loss + rows * temperature <= accuracy * abs(point.dual)
        if (centred and close) or temperature < _COLDEST * market.spread or stalls > 3:
            break
        # With a good start, an early bound would end the run before it has prices to tell of.
        if stage % 3 == 0 and lane.limits.start is None:
            lane.prove(bound_at(program, best.prices).value)
        prices = market.cool(point, before, _COOLING) if centred else point.prices
        before = point if centred else None
        temperature *= _COOLING if centred else 0.7
    assert best is not None
    return best, bound_at(program, best.prices)
