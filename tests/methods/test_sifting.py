"""Linear programs that are large enough to be sifted, against the textbook model."""

import os
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from standwise import Flow, Limit, Lock, Plan, read_forest, solve
from tests.forests import generated_tables
from tests.oracles.landscapes import Landscape

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "12")))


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


@pytest.mark.parametrize("whole", [0, 0.2])
def test_the_stands_of_strata_do_as_well_as_the_strata(whole):
    random, (yields, _) = np.random.default_rng(0), generated_tables(12)
    stands = pl.DataFrame(
        {
            "stratum": random.integers(12, size=3_000),
            "area": random.choice([1, 2, 0.3, 7.7], 3_000),
            "split": random.random(3_000) >= whole,
        }
    )
    strata = stands.group_by("stratum").agg(pl.col("area").sum(), split=True).sort("stratum")

    def solved(table):
        table = table.with_row_index("stand")
        own = table.select("stand", "stratum").join(yields.rename({"stand": "stratum"}), "stratum")
        keys = {"cut": "at most once", "per_area": True, "divisible": "split"}
        rules = [Flow("volume", max_decrease=0, max_increase=0)]
        forest = read_forest(own.drop("stratum"), table, **keys)
        return solve(Plan(forest, maximize="income", rules=rules))

    result = solved(stands)
    assert result.objective == pytest.approx(solved(strata).objective, 1e-4 if whole else 1e-9)
    assert result.schedule.split.sum() <= 10
    assert result.counts["sifting_rounds"] <= 4
