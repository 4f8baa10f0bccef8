"""A steady solve moves few stands and proves only what is true. STANDWISE_SEEDS lengthens it."""

import functools
import os
from dataclasses import replace

import numpy as np
import pytest

import standwise as sw
from standwise.methods.decomposition import presolve
from standwise.methods.decomposition.exact import proof
from standwise.methods.decomposition.primal.spatial_search import SpatialSearch
from tests.methods.test_against_brute_force import assert_exact, assert_sound
from tests.oracles.brute_force import random_case, varied_case
from tests.oracles.landscapes import Landscape

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "60")))
LIMITS = {"gap": 0.001, "work_limit": 3, "time_limit": 600, "threads": 2}


def any_schedule(forest, seed):
    offsets = np.random.default_rng(seed).integers(np.diff(forest.first))
    return sw.Schedule(forest, forest.first[:-1] + offsets)


def moved(result, start):
    return np.count_nonzero(result.schedule.chosen != start.chosen)


def forbidding(result, stand):
    plan, name = result.plan, result.plan.forest.names[int(result.schedule.chosen[stand])]
    lock = sw.Lock(stands=[plan.forest.ids[stand]], forbid=[name])
    return replace(plan, rules=[*plan.rules, lock])


@functools.cache
def solved(kind):
    plan = sw.example("synthetic", stands=1000, spatial=kind if kind == "openings" else "none")
    if kind == "worst period":
        plan = replace(plan, maximize="income", measure=kind)
    if kind == "goal":
        rules = [replace(r, penalty=50) if isinstance(r, sw.Flow) else r for r in plan.rules]
        plan = replace(plan, rules=rules)
    return sw.solve(plan, **LIMITS)


@pytest.mark.parametrize("seed", SEEDS)
def test_verdicts_and_bounds_against_brute_force(seed):
    case = (random_case, varied_case)[seed % 2](seed)
    start, method = any_schedule(case.plan.forest, seed), ("auto", "decomposition")[seed // 2 % 2]
    solve = functools.partial(sw.solve, case.plan, start=start, steady=True, method=method)
    assert_exact(case, solve(gap=0))
    result = solve(gap=0.2)
    assert_sound(case, result)
    if result.status != "infeasible":
        values = case.values()
        assert result.gap <= 0.2
        assert values[case.place(result.schedule)] >= values[case.place(start)]


def test_the_heuristics_alone_are_sound(monkeypatch):
    monkeypatch.setattr(proof, "search_exactly", lambda worker, *_, **__: worker.spend(0.01))
    monkeypatch.setattr(presolve, "_FEW_ENTRIES", 0)
    searched = 0
    for seed in SEEDS:
        case = (random_case, varied_case)[seed % 2](seed)
        start, limits = any_schedule(case.plan.forest, seed), LIMITS | {"work_limit": 0.1}
        result = sw.solve(case.plan, method="decomposition", start=start, steady=True, **limits)
        assert_sound(case, result)
        assert result.stopped_by != "error"
        searched += "beam_searches" in result.counts
    assert searched > len(SEEDS) / 10


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_random_landscapes_keep_their_verdicts(seed):
    land, limits = Landscape(seed), LIMITS | {"work_limit": 0.4}
    result = sw.solve(land.plan, start=any_schedule(land.plan.forest, seed), steady=True, **limits)
    assert result.stopped_by != "error"
    if not land.possible:
        assert result.schedule is None
        return
    assert result.status != "infeasible"
    witness = sw.check(
        land.plan, sw.Schedule(land.plan.forest, land.plan.forest.first[:-1] + land.witness)
    )
    assert witness.valid
    if result.bound is not None:
        assert land.plan.sign * (result.bound - witness.objective) >= 0


@pytest.mark.parametrize("kind", ["flow", "openings", "worst period", "goal"])
def test_forbidding_a_stand_moves_few_others(kind):
    first = solved(kind)
    cut = np.flatnonzero(np.diff(first.plan.forest.first) > 5)
    counts = []
    for stand in cut[::200].tolist():
        result = sw.solve(forbidding(first, stand), start=first, steady=True, **LIMITS)
        assert result.status == "optimal"
        counts.append(moved(result, first.schedule))
    assert min(counts) >= 1
    assert np.median(counts) <= 20


@pytest.mark.parametrize("kind", ["flow", "openings"])
def test_a_moved_limit_moves_fewer_stands_than_otherwise_and_the_same_each_time(kind):
    first = solved(kind)
    rules = [replace(r, min=r.min * 1.02) if type(r) is sw.Limit else r for r in first.plan.rules]
    plan = replace(first.plan, rules=rules)
    plain, steady, again = (
        sw.solve(plan, start=first, steady=s, **LIMITS) for s in (False, True, True)
    )
    assert steady.status == "optimal"
    assert steady.bound >= plain.objective
    assert moved(steady, first.schedule) < 0.7 * moved(plain, first.schedule)
    assert moved(again, steady.schedule) == 0
    assert steady.history[-1].objective == pytest.approx(steady.objective)


@pytest.mark.parametrize("kind", ["flow", "openings", "worst period", "goal"])
def test_a_start_within_the_gap_stays(kind):
    first = solved(kind)
    result = sw.solve(first.plan, start=first, steady=True, **LIMITS | {"seed": 1})
    assert (result.status, moved(result, first.schedule)) == ("optimal", 0)


def test_a_start_stays_though_a_better_schedule_is_at_hand():
    plan = replace(solved("flow").plan, rules=[])
    best = sw.solve(plan).schedule
    chosen = np.append(solved("flow").schedule.chosen[:20], best.chosen[20:])
    start = sw.Schedule(plan.forest, chosen)
    assert moved(sw.solve(plan, start=start, gap=0.05), start) > 0
    assert moved(sw.solve(plan, start=start, gap=0.05, steady=True), start) == 0


def test_a_gain_under_the_gap_moves_nothing_in_a_run_that_ends_on_its_limit(monkeypatch):
    first = solved("openings")
    # With no prices on the openings, the bound stays too far off for the gap to close.
    monkeypatch.setattr("standwise.methods.decomposition.dual.pricing.price_space", lambda *a: a[2])
    found = []
    submit = SpatialSearch._submit

    def noting(search, choice):
        valid = submit(search, choice)
        found.append(search.worker.incumbent.value)
        return valid

    monkeypatch.setattr(SpatialSearch, "_submit", noting)
    result = sw.solve(first.plan, start=first, steady=True, **LIMITS | {"work_limit": 1.2})
    assert max(found) > first.objective + 1
    assert (result.stopped_by, moved(result, first.schedule)) == ("work_limit", 0)


def test_other_methods_say_that_they_make_no_use_of_it():
    plan = sw.example("problem-one")
    result = sw.solve(plan, method="highs", start=sw.solve(plan), steady=True)
    said = "The method highs makes no use of steady, which is for auto and decomposition."
    assert said in result.warnings


def test_without_a_start_it_changes_nothing():
    first = solved("flow")
    assert moved(sw.solve(first.plan, steady=True, **LIMITS), first.schedule) == 0
