"""Small plans on a network whose paths are not listed, against trying every path."""

import os

import numpy as np
import polars as pl
import pytest

from standwise import InputError, Lock, check, explain, read_schedule, solve
from standwise.analysis.inspection import inspect
from standwise.solving.paths import relaxation, search
from tests.oracles.paths import path_case
from tests.oracles.shares import SplitCase

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "24")))


@pytest.fixture(autouse=True)
def short_lists(monkeypatch, request):
    """Even seeds do without the flow programs, as a large network must."""
    monkeypatch.setattr(search, "SPATIAL_IN_FULL", 0)
    monkeypatch.setattr(search, "FIRST_WIDTH", 1)
    monkeypatch.setattr(search, "FIRST_FREE", 1)
    if request.node.callspec.params["seed"] % 2 == 0:
        monkeypatch.setattr(search, "EXACT_ARCS", 0)
        monkeypatch.setattr(relaxation, "FLOW_ARCS", 0)
        monkeypatch.setattr(relaxation, "SAMPLE", 1)


def solved(case, **given):
    """None for a group that cannot be kept together, which is a fault in the plan."""
    try:
        return solve(case.plan, time_limit=30, **given)
    except InputError as error:
        if "together" not in str(error) or case.values().max() > -np.inf:
            raise
        return None


@pytest.mark.parametrize("seed", SEEDS)
def test_whole_stands_reach_the_best_of_all_paths(seed):
    case = path_case(seed)
    plan, values = case.plan, case.values()
    assert plan.forest.partial
    if (result := solved(case, gap=0, threads=1)) is None:
        return
    if values.max() == -np.inf:
        assert result.status == "infeasible"
        assert case.values([plan.named_rules[name] for name in result.conflict]).max() == -np.inf
        return
    best = pytest.approx(values.max(), 1e-9, 1e-9)
    assert result.status == "optimal"
    assert values[case.place(result.schedule)] == best
    assert plan.sign * result.objective == best
    bounds = [plan.sign * step.bound for step in result.history if step.bound is not None]
    assert min(bounds) >= values.max() - 1e-9 * (1 + abs(values.max()))


@pytest.mark.parametrize("splits", [False, True])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_divisible_stands_reach_the_optimum_of_the_lp_over_all_paths(seed, splits):
    case = path_case(seed, True, splits)
    plan, best = case.plan, SplitCase(case, np.ones(len(case.area), bool)).best()
    result = solve(plan, gap=1e-7, threads=1, time_limit=30)
    if best == -np.inf:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert plan.sign * result.bound >= best - 1e-9 * (1 + abs(best))
    if not any(getattr(rule, "penalty_shape", None) == "squared" for rule in plan.rules):
        assert plan.sign * result.objective == pytest.approx(best, 1e-6, 1e-6)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_rough_run_and_the_lp_keep_their_bounds_true(seed):
    case = path_case(seed + 1000)
    plan, values = case.plan, case.values()
    for given in ({"gap": 0.2}, {"method": "lp"}, {"work_limit": 0.02}):
        result = solved(case, threads=1, **given)
        if result is None or result.status == "infeasible":
            assert values.max() == -np.inf
            continue
        assert plan.sign * result.bound >= values.max() - 1e-9 * (1 + abs(values.max()))
        if result.schedule is not None:
            found = values[case.place(result.schedule)]
            assert plan.sign * result.objective == pytest.approx(found, 1e-9, 1e-9)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_any_schedule_is_read_checked_and_taken_as_a_start(seed):
    case, random = path_case(seed + 1001), np.random.default_rng(seed)
    plan, values = case.plan, case.values()
    for place in (*random.integers(len(values), size=3), values.argmax()):
        names = [own[k] for own, k in zip(case.names, case.choices[place], strict=True)]
        table = pl.DataFrame({"stand": plan.forest.ids, "alternative": names})
        checked = check(plan, read_schedule(table, plan.forest))
        assert checked.valid == (values[place] > -np.inf)
    if checked.valid:
        best = pytest.approx(values.max(), 1e-9, 1e-9)
        assert plan.sign * checked.objective == best
        assert plan.sign * solve(plan, start=checked.schedule, work_limit=1e-9).objective == best


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_inspection_and_explanation_hold_for_all_paths(seed):
    case = path_case(seed + 2000 + seed % 4)
    plan = case.plan
    allowed = case.values([rule for rule in plan.rules if isinstance(rule, Lock)]) > -np.inf
    for output, period, least, most in inspect(plan).ranges.iter_rows():
        if output in ("wood", "money", "stock", "old", "sales"):
            totals = case.terms(output).sum(axis=1)[allowed]
            totals = totals.sum(axis=1) if period is None else totals[:, period]
            assert (least, most) == pytest.approx((totals.min(), totals.max()))
    if (result := solved(case, gap=0, threads=1)) is None:
        return
    why = explain(result, time_limit=10)
    if result.status == "infeasible":
        eased = [rule for rule in (plan.named_rules | why.changed_rules).values() if rule]
        assert why.changes
        assert case.values(eased)[case.place(why.relaxed.schedule)] > -np.inf
    elif why.runners_up is not None:
        for names, name in zip(case.names, why.runners_up["next_best"], strict=True):
            assert name is None or name in names
