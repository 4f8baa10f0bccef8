"""Small plans with divisible stands, against the simplex method in fractions."""

import os
from fractions import Fraction

import numpy as np
import pytest

from standwise import Schedule, check, explain, export_plan, read_model, solve, solve_model
from tests.oracles.shares import split_case

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "30")))
LEEWAY = Fraction(1, 10**7)


def noise(split):
    """Shares have sixteen digits, and a penalty magnifies the last."""
    plan, yields = split.plan, split.case.yields
    found = 1e-12 * abs(yields[plan.objective]).sum() if plan.objective else 0
    for rule in filter(lambda rule: rule.is_goal, plan.rules):
        error = 1e-12 * sum(abs(yields[output]).sum() for output in rule.outputs)
        found += rule.penalty * error ** (2 if rule.penalty_shape == "squared" else 1)
    return found


def assert_scored(split, checked):
    value = split.value(split.shares(checked.schedule))
    assert checked.valid == (value > -np.inf)
    if checked.valid:
        assert split.plan.sign * checked.objective == pytest.approx(value, 1e-9, noise(split))


@pytest.mark.parametrize("seed", sorted({*SEEDS, 281, 388}))
def test_the_optimum_is_found_and_proved(seed):
    split = split_case(seed)
    plan, best = split.plan, split.best()
    assert np.array_equal(plan.divisible, split.free)
    for method in ("auto", "decomposition", "highs"):
        result = solve(plan, method=method, gap=1e-7, threads=1, time_limit=20)
        if result.status == "infeasible":
            assert best == -np.inf
            assert split.best(rules=[plan.named_rules[n] for n in result.conflict]) == -np.inf
            continue
        assert result.status == "optimal", method
        assert result.check.valid
        assert_scored(split, result.check)
        assert plan.sign * result.bound >= best - 1e-9 * abs(best) - noise(split), method


@pytest.mark.parametrize("seed", SEEDS)
def test_check_agrees_on_any_shares(seed):
    split, random = split_case(seed), np.random.default_rng(seed)
    forest = split.plan.forest
    for _ in range(4):
        one, other = random.integers(forest.first[:-1], forest.first[1:], (2, len(forest.ids)))
        part = random.integers(9, size=len(one)) / 8 * forest.divisible
        shares = np.bincount([*one, *other], [*part, *(1 - part)], len(forest.names))
        assert_scored(split, check(split.plan, Schedule.from_shares(forest, shares)))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_starts_explanations_and_export(seed, tmp_path):
    split = split_case(seed)
    plan, result = split.plan, solve(split.plan, gap=1e-7)
    why = explain(result)
    if result.status == "infeasible":
        eased = [rule for rule in (plan.named_rules | why.changed_rules).values() if rule]
        assert split.best(LEEWAY, eased) > -np.inf
        return
    kept = solve(plan, start=result.schedule, work_limit=1e-9)
    assert kept.objective == pytest.approx(result.objective, 1e-7, noise(split))
    sizes = np.abs([*split.case.yields.values()])
    ordinary = sizes[sizes > 0].min() > 1e-2 and sizes.max() < 1e4  # the file is not scaled
    if ordinary and not any(getattr(rule, "penalty_shape", "") == "squared" for rule in plan.rules):
        export_plan(plan, tmp_path / "model.mps")
        again = solve_model(read_model(tmp_path / "model.mps"), gap=0)
        assert again.objective == pytest.approx(result.objective, rel=1e-6, abs=1e-6)
