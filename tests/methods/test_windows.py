"""The bound from windows, against brute force and against HiGHS."""

import itertools
import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from standwise import Adjacency, Limit, Lock, Plan, read_forest, solve
from standwise.methods.decomposition.dual import pricing, spatial, window_pricing
from standwise.methods.decomposition.kernels.arguments import WeightedColumns
from standwise.plan.compiler import compile_plan
from tests.oracles.openings import Map

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "12")))
IDLE = SimpleNamespace(spend=lambda work: None, count=lambda what, number: None)


@pytest.fixture
def bounds(monkeypatch):
    """Puts windows on every site at once, and lists the bounds that they give."""
    found = []

    def price_space(worker, dual, priced):
        space = dual.program.space
        windows = [
            window_pricing.PricedWindows(worker, space, rule, np.flatnonzero(inside))
            for rule, inside in enumerate(space.inside)
            if inside.any()
        ]
        own = spatial.SpatialDual(worker, dual, priced, windows)
        for _ in itertools.islice(own.stages(), 5):
            found.append((priced.part, own.bound()))
        return priced

    monkeypatch.setattr(pricing, "price_space", price_space)
    return found


class Tight(Map):
    """Openings of two to four stands, which is where windows know more than covers."""

    def _draw_rule(self, name):
        return replace(super()._draw_rule(name), max_opening=int(self.random.integers(7, 15)))


@pytest.mark.parametrize("states", [16, 4096])
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_earnings_are_the_most_that_a_legal_set_of_a_window_pays(seed, states, monkeypatch):
    monkeypatch.setattr(window_pricing, "_MOST_SITES", 9)
    monkeypatch.setattr(window_pricing, "_MOST_STATES", states)
    case = Tight(seed, rows=4, columns=4, alternatives=2, periods=2)
    rule = Adjacency("clearcut", max_opening=case.rules[0].max_opening)
    program = compile_plan(Plan(case.plan.forest, maximize="money", rules=[rule])).program
    windows = window_pricing.PricedWindows(IDLE, program.space, 0, np.arange(16))
    windows.prices[:] = case.random.integers(0, 50, windows.prices.shape)
    stands = case.plan.forest.ids.cast(int).to_numpy()[windows.nodes[:, 0] // 2]
    expected = 0
    for begin, end in itertools.pairwise(windows.diagrams.levels):
        legal = []
        for is_open in itertools.product([0, 1], repeat=end - begin):
            case.cuts[:] = 0
            case.cuts[stands[begin:end], 0, 0] = is_open
            if not any(case.breaches(rule, [0] * 16)):
                legal.append(is_open)
        expected += (legal @ windows.prices[begin:end]).max(axis=0).sum()
    assert set(stands) == set(range(16))
    columns = WeightedColumns(program.first, np.zeros((0, 0), np.float32), np.zeros(0), 1.0)
    assert windows.earnings(columns) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_no_schedule_beats_the_bound_less_a_reduced_cost(seed, bounds):
    case = Tight(seed, rows=2, columns=4, alternatives=3, periods=3, stubborn=0.15)
    sign, scale, shift = [(1, 1, 0), (-1, 1, 0), (1, 10**9, 0), (1, 1, -(10**9))][seed % 4]
    case.money = sign * (case.money * scale + shift)
    goal, lock = seed % 3 == 0, seed % 5 == 0
    cap = Limit("clearcut", max=case.most_cut, name="cap", penalty=7 * scale if goal else None)
    rules = [*case.rules, cap, *[Lock(stands=["3"], forbid=["1"])] * lock]
    plan = Plan(case._forest(), rules=rules, **{"maximize" if sign > 0 else "minimize": "money"})
    best = np.full(case.money.shape, -np.inf)
    for choice, broken in case.every.items():
        if broken <= ({"cap"} if goal else set()) and not (lock and choice[3] == 1):
            cut = np.bincount(case.cuts[range(8), choice, 0], case.area)[1:]
            value = sign * case.value(choice) - 7 * scale * np.maximum(cut - case.most_cut, 0).sum()
            best[range(8), choice] = np.maximum(best[range(8), choice], value)
    result = solve(plan, method="decomposition", gap=0, threads=1)
    assert (result.status == "infeasible") == (best.max() == -np.inf)
    assert result.objective is None or sign * result.objective == pytest.approx(best.max(), 1e-12)
    compiled = compile_plan(plan)
    for part, bound in bounds[-1:]:
        assert bound.value >= best.max()
        for column, block in enumerate(part.program.block):
            choice = part.program.first[:-1].copy()
            choice[block] = column
            taken = case.choice(compiled.schedule(part.expand(choice)))
            stand = int(plan.forest.ids[int(part.blocks[block])])
            assert bound.value - bound.reduced_cost[column] >= best[stand, taken[stand]]


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_overlapping_windows_bound_the_optimum(seed, bounds, monkeypatch):
    monkeypatch.setattr(window_pricing, "_MOST_SITES", 10)
    case = Tight(seed, rows=6, columns=6, alternatives=4, periods=3)
    optimum = solve(case.plan, method="highs", gap=0).objective
    solve(case.plan, method="decomposition", gap=0, threads=1, work_limit=0.3)
    assert optimum <= min(bound.value for _, bound in bounds) <= 1.05 * optimum


def grid(side, area, money, largest):
    """Each stand may be cut in the one period, or left. It has up to six neighbours."""
    stands = np.arange(side * side)
    pairs = [(s, s + side) for s in stands[:-side]] + [
        (s, s + step)
        for s in stands
        for step in (1, side + 1)
        if (s + 1) % side and s + step < len(stands)
    ]
    cut = np.tile([0, 1], len(stands))
    table = {"stand": stands.repeat(2), "alternative": cut, "period": 1, "cut": cut}
    forest = read_forest(
        pl.DataFrame(table | {"money": cut * np.repeat(money, 2)}),
        pl.DataFrame({"stand": stands, "area": area}),
        neighbours=pl.DataFrame(pairs, ["stand", "neighbour"], orient="row"),
    )
    return Plan(forest, maximize="money", rules=[Adjacency("cut", max_opening=largest)])


def test_windows_follow_the_first_schedule_and_beat_covers(monkeypatch):
    area = np.random.default_rng(0).integers(6, 18, 144)
    tighten, seen = spatial.WindowBound.tighten, []

    def noting(windows):
        seen.extend([windows.worker.incumbent, tighten(windows).bound.value])
        windows.worker.spend(np.inf)

    monkeypatch.setattr(spatial.WindowBound, "tighten", noting)
    monkeypatch.setattr(spatial, "_EARLIEST", 0)
    result = solve(grid(12, area, area, 30), method="decomposition", threads=1, work_limit=3)
    before, after = seen
    assert before.choice is not None
    assert result.objective <= result.bound <= after < 0.98 * before.bound


def test_a_price_rises_as_far_as_two_rich_neighbours_need():
    money = np.ones(400)
    money[[0, 1]] = 1000
    plan = grid(20, np.ones(400), money, largest=1)
    result = solve(plan, method="decomposition", threads=1, work_limit=0.3)
    assert 1100 < result.bound < 1200
