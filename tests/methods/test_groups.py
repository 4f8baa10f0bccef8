"""Groups of blocks under local rows: their bounds, their choices, and how they are found."""

import itertools
import os

import numpy as np
import polars as pl
import pytest
import scipy.sparse as sp

import standwise as sw
from standwise.methods import auto
from standwise.methods.decomposition import solve as engine
from standwise.methods.decomposition.dual.pricing import find_prices
from standwise.methods.decomposition.groups import pricing, search
from standwise.methods.decomposition.groups.finding import find_groups
from standwise.methods.decomposition.groups.group import Group
from standwise.methods.decomposition.groups.pricing import GroupPricing
from standwise.methods.decomposition.groups.search import search_by_groups
from standwise.methods.decomposition.kernels import load_kernels
from standwise.methods.registry import run_method
from standwise.methods.runtime.outcome import Limits
from standwise.plan.compiler import compile_plan
from standwise.program import Program
from standwise.program.bound import bound_at

SEEDS = int(os.environ.get("STANDWISE_SEEDS", "50"))
COLUMNS = 3


def drawn(random, groups, blocks, shared):
    """Small whole numbers, so that rows are often met exactly. Each group has three rows."""
    size = blocks * COLUMNS
    lowest = random.choice([0, 0, -4])
    local = [
        random.integers(lowest, 9, (size, 3))
        * (random.random((size, 3)) < random.uniform(0.3, 1.3))
        for _ in range(groups)
    ]
    use = np.hstack(
        [sp.block_diag(local).toarray(), random.integers(-3, 9, (groups * size, shared))]
    )
    rows = use.shape[1]
    use = use * random.choice([1, 1, -1], rows)
    first = np.arange(groups * blocks + 1) * COLUMNS
    some = first[:-1] + random.integers(COLUMNS, size=groups * blocks)
    limit = use[some].sum(axis=0) + random.integers(-1 - (random.random() < 0.2), 4, rows)
    penalty = random.choice([np.inf, np.inf, np.inf, np.inf, 0.5, 3, 2.0**30], rows)
    scale = 2.0 ** random.choice([0, 0, -20, 30], rows)
    squared = np.isfinite(penalty) & (random.random(rows) < 0.4)
    value = random.integers(-10, 30, len(use)) * 1.0
    return Program(
        first,
        value,
        sp.csr_array(use.astype(float)),
        sp.csr_array(np.diag(scale)),
        limit * scale,
        penalty / scale ** (1 + squared),
        squared,
        np.arange(rows) >= 3 * groups,
        np.zeros(rows),
    )


def best_value(program):
    """By enumeration. Every figure is a small whole number times a power of two, so it is exact."""
    choices = np.array(list(itertools.product(*map(range, program.first, program.first[1:]))))
    use = program.usage.toarray() @ program.weights.toarray().T
    missed = np.maximum(use[choices].sum(axis=1) - program.limit, 0)
    hard = np.isinf(program.penalty)
    costs = np.where(program.squared, missed**2, missed)[:, ~hard] @ program.penalty[~hard]
    values = program.value[choices].sum(axis=1) - costs
    return values[~missed[:, hard].any(axis=1)].max(initial=-np.inf)


@pytest.mark.parametrize("seed", range(3 * SEEDS))
def test_a_groups_least_loss_is_never_too_high_and_a_wide_beam_finds_it(seed):
    random = np.random.default_rng(seed)
    program = drawn(random, groups=1, blocks=7, shared=0)
    best, rows = best_value(program), np.arange(3)
    prices = random.exponential(2, 3) * random.integers(2, size=3) / program.weights.diagonal()
    bound = bound_at(program, prices)
    group = Group(program, np.arange(7), rows, np.zeros(3))
    for width in (1, 3, 20, 3000):
        solved = group.solve(bound, np.geomspace(1, 0.1, random.integers(1, 9)), width, 5)
        assert best == -np.inf or bound.value - solved.least >= best
        assert all(program.score(group.columns[choice]) for choice in group.pool)
    if best == -np.inf:
        assert (solved.least, len(group.pool)) == (np.inf, 0)
    elif best > -1000:
        assert program.score(group.columns[group.pool[0]]).value == best
        assert bound.value - solved.least == pytest.approx(best, abs=1e-2)


def test_terms_that_cancel_to_a_rounding_error_do_not_make_a_group_impossible():
    usage = sp.csr_array([[3.0, 0.3], [3.0, 0.3]])
    row = np.zeros(1), np.full(1, np.inf), np.zeros(1, bool), np.zeros(1), np.zeros(1)
    program = Program(np.array([0, 2]), np.ones(2), usage, sp.csr_array([[0.1, -1]]), *row)
    assert program.matrix.data.min() > 0
    assert program.score(np.array([0]))
    group = Group(program, np.arange(1), np.arange(1), np.array([1.2]))
    assert group.solve(bound_at(program, np.zeros(1)), np.ones(1), 4, 4).least == 0


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_search_by_groups_alone_agrees_with_brute_force(monkeypatch, seed):
    program = drawn(np.random.default_rng(seed), groups=3, blocks=3, shared=seed % 3)
    bounds = []

    def run(worker):
        load_kernels(worker)
        priced = find_prices(worker, program.whole())
        monkeypatch.setattr(worker, "update_bound", bounds.append)
        monkeypatch.setattr(worker, "spend", lambda work: None)
        found = find_groups(program, np.ones(len(program.limit), bool))
        groups = search.GroupSearch(worker, GroupPricing(worker, priced, found))
        for next_pass in (0, np.inf, 0, np.inf):
            groups.next_pass = next_pass
            groups.step()
        worker.coordinator.stop("work_limit")

    monkeypatch.setattr(auto, "run", run)
    outcome, best = run_method("auto", program, Limits(threads=1, gap=0)), best_value(program)
    assert min([outcome.incumbent.bound, *bounds]) >= best >= outcome.incumbent.value
    if seed % 3 == 0 and abs(best) < 1000:
        assert outcome.incumbent.value == best


def grid(stands):
    pairs = [(one, one + step) for step in (1, 5) for one in range(stands - step)]
    return pl.DataFrame(pairs, schema=["stand", "neighbour"], orient="row")


def forest(stands, seed=0, **attributes):
    """Each stand may be cut in one of six periods."""
    random = np.random.default_rng(seed)
    area, age = random.uniform(5, 25, stands), random.uniform(2, 12, stands)
    stand, period = np.divmod(np.arange(stands * 7), 7)
    volume = area[stand] * 400 * (1 - np.exp(-(age[stand] + period) / 8)) ** 2 * (period > 0)
    table = {"stand": stand, "alternative": period, "period": np.maximum(period, 1)}
    amounts = {"volume": volume, "npv": volume / 1.15**period, "cut": area[stand] * (period > 0)}
    own = pl.DataFrame({"stand": np.arange(stands), "area": area} | attributes)
    return sw.read_forest(pl.DataFrame(table | amounts), stands=own, neighbours=grid(stands))


EVEN = sw.Flow("volume", max_decrease=0.05, max_increase=0.05)
STANDS = np.arange(600)


@pytest.mark.parametrize(
    ("rules", "sizes"),
    [
        ([], set()),
        ([("district", 40)], {15}),
        ([("district", 40), ("region", 180)], {15}),
        ([("district", 40), ("owner", 100)], {15}),
        ([("owner", 100)], {40}),
        ([("half", 700)], {300}),
    ],
)
def test_the_finest_grouping_becomes_the_groups(rules, sizes):
    columns = {"district": STANDS // 15, "region": STANDS // 75, "owner": STANDS % 15}
    limits = [sw.Limit("cut", max=most, by=by, name=by) for by, most in rules]
    plan = sw.Plan(forest(600, half=STANDS % 2, **columns), maximize="npv", rules=[EVEN, *limits])
    program = compile_plan(plan).program
    groups = find_groups(program, np.ones(len(program.limit), bool))
    assert {len(blocks) for blocks, _ in groups} == sizes
    assert sum(len(blocks) for blocks, _ in groups) == 600 * len(sizes)
    assert all(len(rows) == 6 for _, rows in groups)


@pytest.mark.parametrize(
    ("measure", "penalty", "threads"),
    [("total", None, 2), ("total", 300, 1), ("worst period", None, 1)],
)
def test_districts_are_proved_far_closer_than_the_lp_could(monkeypatch, measure, penalty, threads):
    def search_only(worker, priced, step, alone):
        while True:
            step()

    monkeypatch.setattr(engine, "search_and_prove", search_only)
    rules = [EVEN, sw.Limit("cut", max=30, by="district", penalty=penalty)]
    plan = sw.Plan(forest(600, district=STANDS // 15), maximize="npv", measure=measure, rules=rules)
    results = [sw.solve(plan, gap=0.003, threads=threads, work_limit=5) for _ in range(threads)]
    assert (results[0].status, results[0].check.valid) == ("optimal", True)
    assert sw.solve(plan, method="lp").bound > 1.005 * results[0].objective
    assert len({(result.objective, result.bound) for result in results}) == 1


def test_groups_too_large_to_solve_are_searched_by_exchanges(monkeypatch):
    monkeypatch.setattr(engine, "_search", search_by_groups)
    monkeypatch.setattr(pricing, "_MOST_BLOCKS", 0)
    rules = [EVEN, sw.Limit("cut", max=150, by="district")]
    plan = sw.Plan(forest(600, district=STANDS // 75), maximize="npv", rules=rules)
    result = sw.solve(plan, gap=0.007, threads=1, work_limit=4)
    assert (result.status, result.check.valid) == ("optimal", True)


def test_two_groupings_that_cross_are_both_kept_by_exchanges(monkeypatch):
    program = compile_plan(crossed()).program
    [(blocks, rows)] = find_groups(program, np.ones(len(program.limit), bool), joined=True)
    assert (len(blocks), len(rows)) == (600, 6 * (40 + 15))
    monkeypatch.setattr(engine, "_search", search_by_groups)
    monkeypatch.setattr(search, "find_groups", lambda *given, **_: find_groups(*given, joined=True))
    result = sw.solve(crossed(), gap=0.035, threads=1, work_limit=2)
    assert (result.status, result.check.valid) == ("optimal", True)


def crossed():
    limits = [
        sw.Limit("cut", max=45, by="district"),
        sw.Limit("cut", max=100, by="owner", name="O"),
    ]
    own = forest(600, district=STANDS // 15, owner=STANDS // 4 % 15)
    return sw.Plan(own, maximize="npv", rules=[EVEN, *limits])


def test_on_a_map_the_groups_close_most_of_the_gap():
    limit = sw.Limit("cut", max=30, by="district")
    rules = [EVEN, limit, sw.Adjacency("cut", max_opening=40)]
    plan = sw.Plan(forest(600, district=STANDS // 15), maximize="npv", rules=rules)
    result = sw.solve(plan, gap=0.005, threads=1, work_limit=6)
    assert (result.status, result.check.valid) == ("optimal", True)
    assert result.counts["group_passes"] > 0


@pytest.mark.parametrize("seed", range(max(SEEDS // 12, 1)))
def test_on_a_map_the_groups_bound_holds(monkeypatch, seed):
    rules = [sw.Limit("cut", max=24, by="district"), sw.Limit("volume", min=3000, periods=[5])]
    rules.append(sw.Adjacency("cut", max_opening=[None, 30][seed % 2]))
    plan = sw.Plan(forest(24, seed, district=STANDS[:24] // 8), maximize="npv", rules=rules)
    best, bounds = sw.solve(plan, method="highs", gap=0, work_limit=1), []

    def one_pass(worker, priced, step, alone):
        groups = find_groups(priced.part.program, np.ones(len(priced.part.program.limit), bool))
        monkeypatch.setattr(worker, "update_bound", bounds.append)
        GroupPricing(worker, priced, groups).step()
        bounds.append(priced.bound.value)
        worker.coordinator.stop("work_limit")

    monkeypatch.setattr(engine, "search_and_prove", one_pass)
    sw.solve(plan, method="decomposition", threads=1, gap=0)
    assert best.objective <= bounds[0] < bounds[1]


@pytest.mark.filterwarnings("error")
def test_a_group_that_only_the_lp_can_fill_ends_the_run_without_a_warning(monkeypatch):
    usage = sp.csr_array(np.kron(np.eye(2), [[0], [2.0]] * 3))
    weights, limit = sp.csr_array(np.kron(np.eye(2), [[1.0], [-1]])), np.array([3.0, -3] * 2)
    rows = limit, np.full(4, np.inf), np.zeros(4, bool), np.zeros(4, int), np.zeros(4)
    program = Program(np.arange(0, 13, 2), np.arange(12.0), usage, weights, *rows)

    def search(worker):
        load_kernels(worker)
        search_by_groups(worker, find_prices(worker, program.whole())).step()

    monkeypatch.setattr(auto, "run", search)
    outcome = run_method("auto", program, Limits(threads=1))
    assert (outcome.incumbent.bound, outcome.failure) == (-np.inf, None)
