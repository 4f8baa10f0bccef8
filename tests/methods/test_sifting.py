"""Linear programs that are large enough to be sifted, against the textbook model."""

import os
from dataclasses import replace

import numpy as np
import pytest

from standwise import Flow, Limit, Lock, solve
from tests.oracles.landscapes import Landscape

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "20")))


def plain(rule):
    """The oracle has neither squares nor the digits for a huge penalty."""
    if rule.is_goal:
        return replace(rule, penalty=min(rule.penalty, 100), penalty_shape="linear")
    return rule


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_that_of_the_textbook_model(seed):
    landscape = Landscape(seed, divisible=1)
    rules = [plain(r) for r in landscape.plan.rules if isinstance(r, Limit | Flow | Lock)]
    plan = landscape.plan = replace(landscape.plan, rules=rules)
    best, result = landscape.lp_value(), solve(plan, method="decomposition", seed=seed)
    assert (result.status == "infeasible") == (best == -np.inf)
    if result.status != "infeasible":
        assert result.status == "optimal"
        value = landscape.value(landscape.choice(result.schedule))
        for figure in (value, plan.sign * result.objective, plan.sign * result.bound):
            assert figure == pytest.approx(best, rel=1e-7, abs=1e-5)
