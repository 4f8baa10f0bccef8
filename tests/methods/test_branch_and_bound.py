"""Our own branch and bound, with no help from the heuristics or HiGHS."""

import pytest

from standwise import read_plan, solve
from standwise.examples import write_example
from standwise.methods.decomposition import solve as engine
from standwise.methods.decomposition.exact import branch_and_bound
from standwise.methods.highs.exact import search_exactly
from tests.methods.test_against_brute_force import SEEDS, assert_exact, assert_sound
from tests.methods.test_magnitudes import Order, random_order
from tests.oracles.brute_force import random_case


class Idle:
    def __init__(self, worker, _):
        self.step = lambda: worker.spend(0.05)


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    def prove(worker, pricing, step, alone):
        # HiGHS finishes what does not suit the search.
        step()
        while "tree_nodes" in worker.coordinator.counts and worker.work < 20:
            step()
        worker.count("left_to_highs")
        search_exactly(worker, pricing.part)

    monkeypatch.setattr(engine, "_search", Idle)
    monkeypatch.setattr(engine, "search_and_prove", prove)


def run(plan, gap=0):
    return solve(plan, method="decomposition", gap=gap, threads=1, time_limit=60)


def test_it_proves_the_optimum_of_random_plans():
    proved = 0
    for seed in SEEDS[::3]:
        case = random_case(seed)
        assert_exact(case, result := run(case.plan))
        proved += "tree_nodes" in result.counts and "left_to_highs" not in result.counts
    assert proved >= len(SEEDS) / 30


@pytest.mark.parametrize("pivots_lost", [False, True])
def test_a_loose_gap_is_kept_even_if_the_simplex_method_goes_wrong(monkeypatch, pivots_lost):
    begin = branch_and_bound.BranchAndBound._begin_round

    def spoil(self):
        begin(self)
        self.tree.inverse[0] += self.worker.random.normal(size=self.tree.inverse[0].shape)

    if pivots_lost:
        monkeypatch.setattr(branch_and_bound.BranchAndBound, "_begin_round", spoil)
    for seed in SEEDS[1::5]:
        case = random_case(seed)
        assert_sound(case, result := run(case.plan, gap=0.02))
        assert result.status == "infeasible" or result.gap <= 0.02


@pytest.mark.parametrize(("spatial", "seed"), [("none", 1), ("openings", 2), ("neighbours", 3)])
def test_it_agrees_with_highs_under_even_flow(tmp_path, spatial, seed):
    plan = read_plan(write_example("synthetic", tmp_path, stands=11, seed=seed, spatial=spatial))
    ours, theirs = run(plan), solve(plan, method="highs", gap=0)
    assert (ours.status, "left_to_highs" in ours.counts) == (theirs.status, False)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)


@pytest.mark.parametrize("constant", [10**10, 10**14])
def test_a_large_constant_hides_no_better_choice(constant):
    order = Order(1, 12, penalty=1, constants=[constant])
    order.assert_true(result := run(order.plan))
    assert order.cost_of(result.schedule) == order.least()


def test_no_magnitude_gives_a_false_bound():
    searched = 0
    for seed in SEEDS[::6]:
        order = random_order(seed)
        result = solve(order.plan, method="decomposition", gap=0, threads=1, work_limit=0.3)
        if result.schedule is not None:
            order.assert_true(result)
            searched += "tree_nodes" in result.counts
    assert searched >= len(SEEDS) / 100
