"""The worst period in the engine, on plans too large for HiGHS to take first."""

import os
from dataclasses import replace

import numpy as np
import pytest

from standwise import Adjacency, Flow, Limit, Plan, Together, solve
from tests.forests import generated_forest
from tests.oracles.brute_force import varied_case
from tests.oracles.landscapes import Landscape

SEEDS = range(int(os.environ.get("STANDWISE_SOAK", "8")))


def in_engine(plan, gap, **options):
    result = solve(plan, gap=gap, threads=1, time_limit=600, **options)
    assert result.stopped_by != "error"
    return result


@pytest.mark.parametrize("seed", SEEDS)
def test_random_plans_get_true_bounds_and_valid_schedules(seed):
    case = Landscape(seed)
    senses = [{"maximize": "wood"}, {"minimize": "age"}, {"maximize": "money"}, {"minimize": "old"}]
    rules = [rule for rule in case.plan.rules if rule not in case.conflict]
    periods = {"from": 2} if seed % 3 else None
    aim = senses[seed % 4] | {"measure": "worst period", "periods": periods}
    case.plan = plan = Plan(case.plan.forest, **aim, rules=rules)
    result = in_engine(plan, 0.01, method="decomposition", work_limit=1)
    witness = case.value(case.witness)
    assert plan.sign * result.bound >= witness - 1e-9 * abs(witness)
    if result.schedule is not None:
        value = case.value(case.choice(result.schedule))
        assert plan.sign * result.objective == pytest.approx(value, rel=1e-7, abs=1e-6)
    # With prices alone there is no search that could bring the bound below the LP's.
    if not any(isinstance(r, Adjacency) for r in rules) and "highs_runs" not in result.counts:
        relaxed = plan.sign * solve(plan, method="lp").bound
        assert plan.sign * result.bound >= relaxed - 1e-6 * abs(relaxed)


@pytest.mark.parametrize(
    ("aim", "rule"),
    [
        ({"maximize": "income"}, Flow("volume", max_decrease=0.05, max_increase=0.05)),
        ({"maximize": "income"}, Flow("volume", max_decrease=0.05, relative_to="highest")),
        ({"maximize": "income"}, Flow("volume", max_increase=0, penalty=20)),
        ({"minimize": "income", "periods": {"from": 2}}, Limit("volume", min=1e5, periods=[3])),
    ],
)
def test_the_engine_comes_near_the_lp(aim, rule):
    plan = Plan(generated_forest(600, 6), **aim, measure="worst period", rules=[rule])
    result, relaxed = in_engine(plan, 0.005), solve(plan, method="lp").bound
    assert (result.status, "pricing_passes" in result.counts) == ("optimal", True)
    assert result.bound == pytest.approx(relaxed, rel=1e-3)
    assert plan.sign * result.objective <= plan.sign * relaxed


def test_stands_together_against_brute_force():
    forest = generated_forest(16, 3, districts=8)
    plan = Plan(forest, maximize="volume", measure="worst period")
    plan = replace(plan, rules=[Together("district", "volume")])
    result = in_engine(plan, 0, method="decomposition")
    volumes = forest.contributions("volume").toarray()[:, 1:].reshape(2, 8, -1, 3).sum(axis=0)
    picks = np.indices([volumes.shape[1]] * 8).reshape(8, -1).T
    best = volumes[np.arange(8), picks].sum(axis=1).min(axis=1).max()
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_a_level_at_its_greatest_keeps_its_bound():
    """The level may then rise into its margin, which the recheck must allow for."""
    case = varied_case(241)
    result = solve(case.plan, gap=1e-7)
    best = case.plan.sign * case.values().max()
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-12))
    assert best * (1 - 1e-7) < result.bound <= best
