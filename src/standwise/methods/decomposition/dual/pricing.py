"""Finds the LP's prices, proving bounds or infeasibility on the way.

At a minimiser of the smoothed dual, the shares x meet all the rows, and

    L(y) - c x = sum_j x_j r_j + y (b - A x),  in which the last term is about rows * T.

The LP's value lies between c x and L(y), so the continuation ends when that difference is small.
Where no shares meet the rows, the prices grow without end, and Farkas's lemma proves it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from standwise.arrays import Floats, run_argmax
from standwise.methods.decomposition.dual.continuation import continuation
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.dual.spatial import price_space
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.decomposition.substitution import Substitution
from standwise.methods.runtime.worker import Worker
from standwise.program import RestrictedProgram
from standwise.program.bound import Bound, bound_at, proves_infeasible

_NEGLIGIBLE = 0.01  # of a typical term in every row, at its price; rounding loses far more
_FINE, _MOST_FINE_ROWS = 1e-9, 1_000  # with more rows, HiGHS closes the rest sooner
_MOST_PIVOTS = 3  # the first nearly always binds, and a poor one only weakens the heuristics


def find_prices(
    worker: Worker,
    part: RestrictedProgram,
    fine: bool = False,
    before_covers: Callable[[Pricing], None] | None = None,
) -> Pricing:
    """Its program has the columns of `part`, with slacks in place of any continuous variables.

    `fine` prices are closer than any rounding to whole blocks could use. `before_covers` is called
    once, with the rows' prices alone, if there is a space to price next.
    """
    program = part.program
    # With no prices at all there is a first bound, and the answer if no row binds.
    worker.update_bound(program.top)
    worker.submit(part.expand(run_argmax(program.value, program.first)))
    hint = worker.limits.prices
    hint = None if hint is None else hint[program.original_rows]

    def publish(prices: Floats) -> None:
        every = np.zeros(len(worker.program.limit))
        every[program.original_rows] = prices[: len(program.limit)]
        worker.coordinator.publish(worker, prices=every)

    if not program.mixed:
        return _price(worker, part, fine, hint, publish, before_covers)
    substitution = Substitution(program, worker)
    for pivot in range(_MOST_PIVOTS):
        pricing = _price(
            worker,
            replace(part, program=substitution.program()),
            fine,
            substitution.own_prices(hint),
            lambda prices: publish(substitution.all_prices(prices)),
            None if pivot else before_covers,
            substitution.own_prices(substitution.rough),
        )
        if not substitution.pivot_again(pricing.iterate.prices):
            break
    return pricing


def _price(
    worker: Worker,
    part: RestrictedProgram,
    fine: bool,
    hint: Floats | None,
    publish: Callable[[Floats], None],
    before_covers: Callable[[Pricing], None] | None,
    sampled: Floats | None = None,
) -> Pricing:
    program, rows = part.program, len(part.program.limit)
    dual = SmoothedDual(program, worker)
    # The prices' error should use up only a small part of the gap.
    accuracy = _FINE if fine else float(np.clip(worker.limits.gap / 30, 1e-8, 1e-5))
    rough = program.effective_rows > (_MOST_FINE_ROWS if fine else FEW_ROWS)
    iterate, bound = relax(worker, dual, accuracy, hint, rough, sampled)
    pricing = Pricing(part, bound, iterate, dual.typical, dual.value_range)
    publish(bound.prices * pricing.binding)
    worker.update_bound(bound.value)
    if program.space is not None:
        if before_covers:
            before_covers(pricing)
        pricing = price_space(worker, dual, pricing)
        publish(pricing.bound.prices[:rows] * pricing.binding)
    return pricing


def relax(
    worker: Worker,
    dual: SmoothedDual,
    accuracy: float,
    hint: Floats | None = None,
    rough: bool = False,
    sampled: Floats | None = None,
) -> tuple[Iterate, Bound]:
    """Ends within about `accuracy` of the LP's bound, or where the arithmetic gives out.

    If `rough`, it also ends once what is left is small beside the cost of keeping blocks whole.
    """
    program, best = dual.program, None
    rows, worst = len(program.limit), program.worst_value()
    for stage, (iterate, converged) in enumerate(
        continuation(dual.without_shares(), worst, hint, sampled), 1
    ):
        if (iterate.bound < worst or not converged) and proves_infeasible(program, iterate.prices):
            worker.update_bound(-np.inf)
            worker.spend(0)
        best = iterate if best is None or iterate.bound <= best.bound else best
        negligible = _NEGLIGIBLE * iterate.prices @ dual.typical if rough else 0
        duality_gap = iterate.mean_reduced_cost + rows * iterate.temperature
        if converged and duality_gap <= max(accuracy * abs(iterate.bound), negligible):
            break
        # With a good start, an early bound would end the run before it has prices to tell of.
        if stage % 3 == 0 and worker.limits.start is None:
            worker.update_bound(bound_at(program, best.prices).value)
    assert best is not None
    return dual.at(best.prices, best.temperature), bound_at(program, best.prices)
