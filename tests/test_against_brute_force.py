"""Every method against brute force. STANDWISE_SEEDS=5000 makes a longer run of it."""

import os

import numpy as np
import pytest
from brute_force import random_case

from standwise import Schedule, check, solve
from standwise.methods.decomposition import (
    engine,
    newton,
    patches,
    presolve,
    pricing,
    proof,
    space_search,
)

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "200")))
HUGE_PENALTIES = (408, 445, 982)  # seeds whose goals dwarf the objective, or each other


def margin(case, best):
    """What rounding may cost: a share of the best schedule's terms, before they cancel."""
    output = case.plan.objective
    terms = abs(case.terms(output)[case.values().argmax()]).sum() if output else 0
    goals = [rule for rule in case.plan.rules if rule.is_goal]
    noise = sum(1e-13 * rule.penalty * abs(case.yields[rule.output]).sum() for rule in goals)
    return 1e-8 * (abs(best) + terms) + noise


def assert_sound(case, result):
    """No false verdict, no bound that cuts off the optimum, and no schedule that is not as said."""
    values, sign = case.values(), case.plan.sign
    best = values.max()
    if result.status == "infeasible":
        assert best == -np.inf
    if best > -np.inf and result.bound is not None:
        assert sign * result.bound >= best - margin(case, best)
    if result.schedule is not None:
        chosen = [int(name[1:]) for name in result.schedule.table()["alternative"]]
        value = values[(case.choices == chosen).all(axis=1)].item()
        assert value > -np.inf
        assert sign * result.objective == pytest.approx(value, rel=1e-9, abs=margin(case, best))


@pytest.mark.parametrize("method", ["auto", "decomposition", "highs"])
@pytest.mark.parametrize("seed", sorted({*SEEDS, *HUGE_PENALTIES}))
def test_method_finds_and_proves_the_optimum(seed, method):
    case = random_case(seed)
    result = solve(case.plan, method=method, gap=0, threads=1 + seed // 2 % 2, time_limit=30)
    assert_sound(case, result)
    best = case.values().max()
    assert result.status == ("infeasible" if best == -np.inf else "optimal")
    if best > -np.inf:
        assert case.plan.sign * result.objective == pytest.approx(best, abs=margin(case, best))


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_ways_for_many_rows_are_sound(seed, monkeypatch):
    for module in (engine, patches, pricing, space_search):
        monkeypatch.setattr(module, "FEW_ROWS", 1)
    monkeypatch.setattr(newton, "_DENSE", 0)
    monkeypatch.setattr(newton, "_SQUARE", 1000 * (seed % 8))
    case = random_case(seed)
    result = solve(case.plan, method="decomposition", gap=0, time_limit=30)
    assert_sound(case, result)
    assert result.status in ("optimal", "infeasible")


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_loose_gap_is_kept(seed):
    case = random_case(seed)
    result = solve(case.plan, method="decomposition", gap=0.2)
    assert_sound(case, result)
    assert result.status == "infeasible" or result.gap <= 0.2


@pytest.mark.parametrize("seed", SEEDS)
def test_relaxation_bounds_the_optimum(seed):
    case = random_case(seed)
    result = solve(case.plan, method="lp")
    assert result.status in ("relaxation", "infeasible")
    assert result.schedule is None
    assert_sound(case, result)


def test_the_engine_is_sound_and_able_with_no_help_from_highs(monkeypatch):
    monkeypatch.setattr(proof, "search_exactly", lambda lane, *_: lane.spend(0.01))
    monkeypatch.setattr(presolve, "_FEW_ENTRIES", 0)  # or presolve settles many of them
    searched = found = impossible = proved = 0
    for seed in SEEDS:
        case = random_case(seed)
        result = solve(case.plan, method="decomposition", gap=0, threads=1, work_limit=0.1)
        assert_sound(case, result)
        assert "highs_runs" not in result.counts
        best = case.values().max()
        if best == -np.inf:
            impossible += 1
            proved += result.status == "infeasible"
        elif "beam_searches" in result.counts:
            searched += 1
            value = -np.inf if result.objective is None else case.plan.sign * result.objective
            found += value >= best - margin(case, best)
    assert searched > len(SEEDS) / 5
    assert found > 0.7 * searched
    assert proved > 0.6 * impossible > 0


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_check_scores_any_schedule(seed):
    case = random_case(seed)
    forest, values = case.plan.forest, case.values()
    for row in np.random.default_rng(seed).integers(len(values), size=5):
        names = [f"a{a}" for a in case.choices[row]]
        chosen = np.flatnonzero(forest.names.to_numpy() == np.array(names)[forest.owner])
        checked = check(case.plan, Schedule(forest, chosen))
        assert checked.valid == (values[row] > -np.inf)
        if checked.valid:
            value = case.plan.sign * checked.objective
            assert value == pytest.approx(values[row], rel=1e-9, abs=margin(case, 0))


def test_each_conflict_is_impossible_and_minimal():
    cases = [case for case in map(random_case, SEEDS) if case.values().max() == -np.inf]
    assert len(cases) > len(SEEDS) / 20
    for case in cases:
        result = solve(case.plan)
        rules = [case.plan.named_rules[name] for name in result.conflict]
        assert result.conflict_is_minimal
        assert case.values(rules).max() == -np.inf
        for place in range(len(rules)):
            assert case.values(rules[:place] + rules[place + 1 :]).max() > -np.inf
