"""Several adjacency rules on random maps. STANDWISE_SEEDS=2000 makes a longer run of it."""

import functools
import os

import numpy as np
import pytest

from standwise import check, explain, find_options, find_tradeoff, solve
from standwise.methods.decomposition.dual.spatial import SpatialDual
from standwise.methods.decomposition.exact import proof
from standwise.methods.decomposition.primal import spatial_search
from standwise.plan.compiler import compile_plan
from standwise.program import covers
from standwise.program.lazy import Solution, with_cuts, with_lazy_as_rows
from tests.oracles.openings import Map

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "30")))


@functools.cache
def small(seed):
    return Map(seed, rows=2, columns=3, alternatives=3, periods=3, stubborn=0.3)


def assert_exact(case, result):
    if case.best() is None:
        assert result.status == "infeasible"
        assert case.best(result.conflict) is None
        assert all(case.best({*result.conflict} - {name}) is not None for name in result.conflict)
    else:
        choice = case.choice(result.schedule)
        assert (result.status, case.broken(choice)) == ("optimal", set())
        assert result.objective == case.value(choice) == case.best()


@pytest.mark.parametrize("method", ["auto", "decomposition", "highs", "enumeration"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_method_finds_the_optimum_or_a_least_conflict(seed, method):
    assert_exact(small(seed), solve(small(seed).plan, method=method, gap=0, threads=1))


@pytest.mark.parametrize("seed", SEEDS)
def test_covers_that_are_found_by_breaking_them_give_the_same_optimum(seed, monkeypatch):
    listing = covers._covers_of_rule
    monkeypatch.setattr(covers, "_covers_of_rule", lambda s, rule, _, p: listing(s, rule, 0, p))
    assert_exact(small(seed), solve(small(seed).plan, method="highs", gap=0))


@pytest.mark.parametrize("seed", SEEDS)
def test_check_the_program_and_its_rows_agree_with_the_map(seed):
    case = small(seed)
    compiled, choices = compile_plan(case.plan), list(case.every)
    program, linear = compiled.program, with_lazy_as_rows(compiled.program)
    columns = np.array([compiled.choice(case.schedule(choice)) for choice in choices])
    valid = np.array([not broken for broken in case.every.values()])
    cuts = program.space.cuts(program, [Solution(own) for own in columns[::5]])
    for rows, step in ((linear, 1), (with_cuts(program, [(program.space, cuts)]), 5)):
        holds = (rows.matrix.toarray()[columns].sum(axis=1) <= rows.limit).all(axis=1)
        assert holds[valid].all()
        assert (holds == valid)[::step].all()
    for place in np.random.default_rng(seed).integers(len(choices), size=10):
        assert (program.score(columns[place]) is not None) == valid[place]
        broken = check(case.plan, case.schedule(choices[place])).broken
        for rule in case.rules:
            found = {
                (b.period, frozenset(map(int, b.stands))) for b in broken if b.rule == rule.name
            }
            assert found == set(case.breaches(rule, choices[place]))


def test_the_cases_have_conflicts_and_plans_in_which_two_rules_bind():
    cases = [small(seed) for seed in SEEDS]
    names = [{*case.plan.named_rules} for case in cases]
    binding = [
        sum(case.best(every - {rule.name}) != case.best() for rule in case.rules)
        for case, every in zip(cases, names, strict=True)
    ]
    assert sum(count > 1 for count in binding) >= len(cases) / 10
    assert any(case.best() is None for case in cases)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_options_tradeoffs_and_relaxations_keep_every_rule(seed):
    case = small(seed)
    if case.best() is None:
        why = explain(solve(case.plan))
        changed = {change.partition(":")[0] for change in why.changes}
        assert case.broken(case.choice(why.relaxed.schedule)) == changed != set()
        return
    checks = [
        *find_options(case.plan, 3, 0.3).checks,
        *find_tradeoff(case.plan, "shelter", 3).checks,
    ]
    assert checks
    assert not any(case.broken(case.choice(one.schedule)) for one in checks)


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_the_engine_alone_brackets_the_optimum_of_a_larger_map(seed, repair, monkeypatch):
    case = Map(seed, rows=8, columns=10, alternatives=4, periods=4)
    exact = solve(case.plan, method="highs", gap=0.01, threads=1)
    monkeypatch.setattr(proof, "search_exactly", lambda worker, *_: worker.spend(0.01))
    if repair:
        monkeypatch.setattr(spatial_search, "FEW_ROWS", 0)
    result = solve(case.plan, method="decomposition", gap=0, threads=1, work_limit=0.3, seed=seed)
    assert "highs_runs" not in result.counts
    for run in (exact, result):
        assert not case.broken(case.choice(run.schedule))
        assert run.objective == case.value(case.choice(run.schedule))
    assert exact.objective <= result.bound < 1.15 * exact.bound
    assert 0.9 * exact.objective < result.objective <= exact.bound


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_on_a_large_map_the_search_and_its_covers_keep_to_each_rule(seed, monkeypatch):
    """`Worker.submit` would hide a search that breaks rules, so its choices are judged here."""
    case = Map(seed, rows=20, columns=20, alternatives=4, periods=5)
    compiled, submit, bound = (
        compile_plan(case.plan),
        spatial_search.SpatialSearch._submit,
        SpatialDual.bound,
    )
    searched, priced = [], []

    def noting_choices(search, choice):
        searched.append(case.choice(compiled.schedule(search.pricing.part.expand(choice))))
        return submit(search, choice)

    def noting_covers(dual):
        priced.append((dual.space, dual.covers.covers))
        return bound(dual)

    monkeypatch.setattr(spatial_search.SpatialSearch, "_submit", noting_choices)
    monkeypatch.setattr(SpatialDual, "bound", noting_covers)
    result = solve(case.plan, method="decomposition", gap=0, threads=1, work_limit=0.3, seed=seed)
    assert searched
    assert all(case.broken(choice) <= {"cap"} for choice in searched[:20])
    assert not case.broken(case.choice(result.schedule))
    space, found = priced[-1]
    assert len(found.most)
    for nodes, most in zip(np.split(found.nodes, found.first[1:-1]), found.most, strict=True):
        stands, layers = np.divmod(nodes, space.layers)
        rule = case.rules[space.rule[layers[0]]]
        sizes = sorted(case.area[stand] if rule.max_opening else 1 for stand in stands)
        assert sum(sizes[: most + 1]) > (rule.max_opening or 1)
