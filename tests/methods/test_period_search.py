"""The search that fills one period at a time."""

import itertools

import numpy as np
import pytest

from standwise import Flow, Limit, Plan, solve
from standwise.arrays import offsets
from standwise.methods.decomposition import solve as engine
from standwise.methods.decomposition.kernels.arguments import Branches, PeriodStates
from standwise.methods.decomposition.primal.period_search import closes_in_turn
from standwise.plan.compiler import compile_plan
from tests.forests import even_flow, generated_forest


@pytest.mark.parametrize("seed", range(20))
def test_a_stage_keeps_the_best_sets_that_fit(seed):
    from standwise.methods.decomposition.kernels.periods import fill_total

    random = np.random.default_rng(seed)
    first = offsets(random.integers(1, 4, 7))
    amount, cost = random.uniform(-1, 3, first[-1]), random.uniform(0, 1, first[-1])
    shift = random.normal(0, 0.2, (first[-1], 8)).astype(np.float32)
    sets = np.array(list(itertools.product(*map(range, first[:-1], first[1:]))))
    totals = amount[sets].sum(axis=1)
    low, high = np.quantile(totals, np.array([0.01, 0.3]) + 0.6 * random.random()) + 1e-9
    scores = cost[sets].sum(axis=1) + (shift[sets].sum(axis=1) ** 2).sum(axis=1) / 2
    fitting = np.flatnonzero((totals >= low) & (totals <= high))
    best = fitting[np.argsort(scores[fitting])[:3]]

    expected = random.normal(0, 0.2, (1, 8)).astype(np.float32)
    nodes = np.arange(7, dtype=np.int32)[None]
    states = PeriodStates(nodes, np.array([low]), np.array([high]), expected)
    kept, found = np.empty((3, 7), np.int32), np.empty(3)
    fill_total(states, Branches(first, amount, cost, shift), 256, kept, found, np.zeros(1, "u1"))
    order = np.argsort(found)[: np.isfinite(found).sum()]
    assert kept[order].tolist() == sets[best].tolist()
    assert found[order] == pytest.approx(scores[best], abs=1e-4)


def test_five_stands_to_a_period_come_near_the_lp(monkeypatch):
    def search_only(worker, pricing, step, alone):
        while True:
            step()

    monkeypatch.setattr(engine, "search_and_prove", search_only)
    plan = even_flow(100, periods=20)
    result = solve(plan, method="decomposition", gap=0.01, threads=1, work_limit=5)
    assert (result.status, result.counts["period_searches"] > 0) == ("optimal", True)


@pytest.mark.parametrize(
    ("rule", "suited"),
    [
        (Flow("volume", max_decrease=0), True),
        (Limit("volume", min=1e4), True),
        (Limit("volume", min=1e4, penalty=1), False),
        (Flow("volume", max_decrease=0.1, relative_to="mean"), False),
    ],
)
def test_it_is_for_hard_rows_that_end_in_different_periods(rule, suited):
    plan = Plan(generated_forest(50), maximize="npv", rules=[rule])
    assert closes_in_turn(compile_plan(plan).program) == suited
