"""How far two scorings of one answer may differ by rounding, and what that leaves of a proof."""

from typing import NamedTuple

import numpy as np

from standwise.arrays import NEGLIGIBLE, ROUNDING, Floats
from standwise.solving.check import Check


class Noise(NamedTuple):
    """`most` is what rounding may do to an objective whose terms are added in another order.

    `least_stake` is the smallest figure that counts in any answer's objective.
    """

    most: float
    least_stake: float

    @property
    def harmless(self) -> float:
        """The part that is too small to hide a real difference between two answers."""
        return min(self.most, NEGLIGIBLE * self.least_stake)


def noise_of_terms(terms: Floats, coefficients: Floats) -> Noise:
    """For a sum of `terms`, where any answer's terms are multiples of the `coefficients`."""
    return Noise(10 * ROUNDING * float(np.abs(terms).sum()), _least(coefficients))


def noise_of_schedule(checked: Check) -> Noise:
    """Takes every period's figure on its own, since a stand's periods may cancel."""
    plan, schedule = checked.plan, checked.schedule

    def noise(output: str) -> Noise:
        return noise_of_terms(schedule.yields(output).data, plan.forest.contributions(output).data)

    most, least = noise(plan.objective) if plan.objective else (0.0, np.inf)
    if not plan.aim.is_total:  # the rows' tolerance may let the level rise into its margin
        _, top, spare = plan.aim.level_range(plan.forest)
        most += spare * bool(top)
    for name, rule in plan.named_rules.items():
        penalty, squared = getattr(rule, "penalty", 0.0), getattr(rule, "penalty_shape", None)
        for output in rule.outputs if penalty else ():
            level, power = noise(output), 2 if squared == "squared" else 1
            missed = np.array([row.missed for row in checked.statuses if row.rule == name])
            slope = power * (missed + level.most) ** (power - 1)
            most += penalty * level.most * float(slope.sum())
            least = min(least, penalty * level.least_stake**power)
    return Noise(most, least)


def _least(numbers: Floats) -> float:
    return float(np.abs(numbers[numbers != 0]).min(initial=np.inf))
