"""Conflicts, the changes that mend them, prices, and a planner's own schedule."""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from standwise import (
    Adjacency,
    Flow,
    Limit,
    Lock,
    Plan,
    Schedule,
    check,
    example,
    explain,
    read_forest,
    read_schedule,
    solve,
)
from standwise.analysis import explain as explaining
from standwise.analysis.infeasibility.conflicts import conflict_places
from standwise.analysis.infeasibility.relaxation import least_relaxation
from standwise.analysis.subsolves import SubSolves
from standwise.methods import Limits
from standwise.plan.compiler import compile_rules
from standwise.words import figure
from tests.forests import even_flow, generated_forest, small_forest, write_small
from tests.oracles.brute_force import random_case


def explained(*rules):
    return explain(solve(Plan(small_forest(), maximize="volume", rules=rules)))


def test_a_floor_that_only_split_stands_could_meet():
    plan = example("problem-one")
    plan = replace(plan, rules=[*plan.rules, Limit("volume", min=400, name="Mill contract")])
    result = solve(plan)
    why = explain(result)
    assert (result.conflict, why.changes) == (
        ("Mill contract",),
        ("Mill contract: lower the minimum to 385 thousand ft³",),
    )
    assert "periods 1, 2, 3, 4 and 5" in why.conflict[0]
    assert why.notes == (
        "The conflict arises only because stands are whole: split ones could meet it.",
    )
    assert (why.relaxed.objective, [b.rule for b in why.relaxed.broken]) == (
        2467,
        ["Mill contract"],
    )


def test_a_conflict_is_narrowed_to_its_period_and_group():
    why = explained(Limit("volume", min=[0, 100], by="zone", name="Mill"))
    assert why.conflict[0].endswith("At fault: its minimum for zone south in period 2.")
    assert why.notes == ()


def test_the_least_of_the_possible_changes_is_the_one_suggested():
    why = explained(
        Lock(stands="B", fix="none", name="Reserve"), Limit("volume", min=230, per="horizon")
    )
    assert (len(why.conflict), why.changes) == (2, ("volume limit: lower the minimum to 220",))


def test_a_flow_is_eased_by_its_share():
    why = explained(Lock(forbid="none"), Flow("volume", max_decrease=0.05, max_increase=0.05))
    assert why.changes == ("volume flow: allow a rise of 10%",)


def test_separate_conflicts_are_all_mended():
    why = explained(Limit("stock", min=500), Limit("volume", max=-5, periods=[1]))
    assert why.changes == (
        "stock limit: lower the minimum to 470",
        "volume limit: raise the maximum to 0",
    )


def test_with_no_time_it_says_what_is_not_known():
    result = solve(Plan(small_forest(), rules=[Limit("volume", min=999)]))
    why = explain(result, time_limit=0)
    assert (why.changes, why.relaxed) == ((), None)
    assert "may not be minimal" in why.notes[0]


def impossible_cases():
    return [case for case in map(random_case, range(120)) if case.values().max() == -np.inf]


def holds_for_some_schedule(program):
    return any(program.score(np.array(choice)) for choice in all_choices(program))


def all_choices(program):
    return program.first[:-1] + np.array(list(np.ndindex(*np.diff(program.first))))


def test_the_rows_at_fault_are_impossible_and_each_is_needed():
    cases = [case for case in impossible_cases() if len(case.choices) < 300]
    assert len(cases) > 10
    for case in cases:
        trials = SubSolves(case.plan, Limits(seconds=300))
        names = solve(case.plan).conflict
        places, _ = conflict_places(trials, names)
        compiled = compile_rules(case.plan.forest, {n: case.plan.named_rules[n] for n in names})
        program = compiled.without(set(compiled.rows) - set(places))
        assert trials.sure
        assert not holds_for_some_schedule(program)
        for row in range(len(places)):
            assert holds_for_some_schedule(program.with_rows(np.arange(len(places)) != row))


def test_the_suggested_change_works_and_a_smaller_one_does_not():
    eased = 0
    for case in impossible_cases():
        mend = least_relaxation(
            SubSolves(case.plan, Limits(seconds=300)), solve(case.plan).conflict
        )
        rules = [rule for rule in mend.rules.values() if rule is not None]
        assert case.values(rules).max() > -np.inf
        assert case.values(rules)[case.place(mend.schedule)] > -np.inf
        for name, old in case.plan.named_rules.items():
            new = mend.rules[name]
            if isinstance(new, Limit) and new != old and mend.distance > 0.01:
                ends = [key for key in ("min", "max") if getattr(old, key) is not None]
                less = {
                    k: 0.05 * np.array(getattr(old, k)) + 0.95 * np.array(getattr(new, k))
                    for k in ends
                }
                others = [rule for rule in rules if rule is not new]
                assert case.values([*others, replace(new, **less)]).max() == -np.inf
                eased += 1
    assert eased > 10


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("from_engine", [False, True])
def test_prices_agree_with_solving_the_lp_again(monkeypatch, sense, from_engine):
    if from_engine:
        monkeypatch.setattr(explaining, "_SMALL", 0)
    forest = generated_forest(300, periods=4)

    def plan(floors):
        return Plan(forest, **{sense: "npv"}, rules=[Limit("volume", min=floors, max=6e5)])

    floors = np.full(4, 2e5)
    prices = explain(solve(plan(floors), gap=3e-4)).prices.filter(side="min")
    costs = dict(prices.select("period", "cost").iter_rows())
    before = solve(plan(floors), method="lp").bound
    assert costs
    for period in range(1, 5):
        after = solve(plan(floors + np.eye(4)[period - 1]), method="lp").bound
        close = pytest.approx(abs(after - before), rel=0.02 if from_engine else 1e-4, abs=1e-4)
        assert costs.get(period, 0) == close


def test_each_stands_next_best_alternative():
    why = explained(Lock(stands="C", fix="early"))
    assert why.runners_up.rows() == [("A", "early", 30), ("B", "early", 10), ("C", None, None)]


def test_stands_that_are_too_large_for_the_rules():
    why = explained(Flow("volume", max_decrease=0.01, max_increase=0.01, name="Even"))
    assert why.notes[0].startswith("The stands are too large for these rules")
    assert 'loosen "Even"' in why.notes[1]
    assert explained(Flow("volume", max_increase=0.2)).notes == ()


def cuts(volumes, pairs=None, **options):
    """A forest from each stand's volume in each period, if it is cut then."""
    rows = [
        (stand, period, float(volume))
        for stand, by_period in enumerate(volumes)
        for period, volume in enumerate(by_period, start=1)
    ]
    table = pl.DataFrame(rows, ["stand", "period", "volume"], orient="row")
    forest = read_forest(table, cut="at most once", **options)
    return replace(forest, neighbours=None if pairs is None else np.array(pairs))


def notes_on(forest, *rules, sense="maximize"):
    return explain(solve(Plan(forest, **{sense: "volume"}, rules=rules))).notes


@pytest.mark.parametrize("scale", [1e-7, 1, 1e9])
def test_an_empty_period_is_named_and_the_stands_are_not_blamed(scale):
    forest = cuts(scale * np.array([[0, 3, 4, 5], [0, 7, 8, 9], [0, 1, 2, 6]]))
    cause, cost = notes_on(forest, Flow("volume", max_increase=0.1, name="Even"))
    assert cause == 'Period 1 can yield no volume, and "Even" carries that zero to periods 2 to 4.'
    assert f'"Even": without it the plan would give {figure(20 * scale)}, and' in cost


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_stands_are_too_large_at_any_magnitude(scale):
    rule = Flow("volume", max_decrease=0.01, max_increase=0.01)
    notes = notes_on(cuts(scale * np.array([[1, 1], [3, 3]])), rule)
    assert f"too large for these rules: split stands could score {figure(4 * scale)}" in notes[0]


def test_adjacency_is_named_with_what_the_plan_would_give_without_it():
    forest = cuts([[50, 50]] * 4, list(combinations(range(4), 2)), units={"volume": "m³"})
    assert notes_on(forest, Adjacency("volume"), Flow("volume", max_decrease=0.5)) == (
        'Much is lost to "adjacency": without it the plan would give 200 m³, and with it the plan '
        "gives 100 m³.",
    )


def test_adjacency_is_not_named_when_the_stands_are_too_large_without_it_too():
    forest, flow = cuts([[1, 1], [3, 3]], [[0, 1]]), {"max_decrease": 0.1, "max_increase": 0.1}
    notes = notes_on(forest, Adjacency("volume"), Flow("volume", **flow))
    assert notes[0].startswith("The stands are too large for these rules: without adjacency, ")
    assert not any('"adjacency"' in note for note in notes)


def test_a_conflict_with_adjacency_is_not_put_down_to_whole_stands():
    rules = Adjacency("volume", max_opening=3), Limit("volume", min=3)
    forest = replace(cuts([[2], [2]], [[0, 1]]), area=np.array([2.0, 2.0]))
    why = explain(solve(Plan(forest, rules=rules)))
    assert (len(why.conflict), why.notes) == (2, ())


def test_a_flow_that_allows_no_change_is_named():
    notes = notes_on(cuts([[1, 1], [3, 3]]), Flow("volume", max_decrease=0, max_increase=0))
    assert notes[0].startswith('Whole stands seldom give the equal periods of "volume flow"')
    assert not any("too large" in note for note in notes)


def test_the_rule_that_costs_most_is_named_and_no_other():
    rules = Limit("volume", max=100), Lock(stands=[0], fix="none", name="Reserve")
    (note,) = notes_on(cuts([[90, 90], [1, 2]]), *rules)
    assert '"Reserve": without it the plan would give 92, and with it the plan gives 2.' in note


@pytest.mark.parametrize(
    ("sense", "sign", "side"), [("maximize", -1, "above"), ("minimize", 1, "below")]
)
def test_a_plan_in_which_nothing_pays(sense, sign, side):
    (note,) = notes_on(cuts([[sign, 2 * sign]]), sense=sense)
    assert f"no alternative has volume {side} zero" in note


@pytest.mark.parametrize(("volume", "blamed"), [(999, False), (600, True)])
def test_stands_are_not_too_large_for_a_goal_that_they_all_but_meet(volume, blamed):
    goal = Limit("volume", min=1000, max=1000, penalty=1)
    notes = explain(solve(Plan(cuts([[volume], [volume]]), rules=[goal]))).notes
    assert any("too large" in note for note in notes) == blamed


def test_a_poor_search_is_not_put_down_to_the_stands():
    plan = Plan(small_forest(), maximize="volume", rules=[Flow("volume", max_increase=0.2)])
    best = solve(plan)
    idle = check(plan, Schedule(plan.forest, plan.forest.first[1:] - 1))
    (note,) = explain(replace(best, check=idle, status="feasible")).notes
    assert ("allow more time" in note, "too large" in note) == (True, False)


def test_changes_and_distances_have_units():
    forest = small_forest(units={"volume": "m³"})
    why = explain(solve(Plan(forest, rules=[Limit("volume", min=999, per="horizon")])))
    assert why.changes == ("volume limit: lower the minimum to 430 m³",)
    why = explain(check(Plan(forest, maximize="volume"), Schedule(forest, forest.first[:-1])))
    assert why.notes[0].startswith("The schedule is 80 m³ (")
    assert why.notes[1].endswith("scores 430 m³.")


def test_how_far_a_planners_schedule_is_from_the_best():
    plan = Plan(small_forest(), maximize="volume")
    table = pl.DataFrame({"stand": ["A", "B", "C"], "alternative": ["early", "late", "late"]})
    why = explain(check(plan, read_schedule(table, plan.forest)))
    assert (why.bound, why.notes[0]) == (430, "The schedule is 30 (7.5%) from the best possible.")


def test_a_run_is_never_worse_than_its_start():
    plan = even_flow(300)
    good = solve(plan, gap=2e-3)
    assert solve(plan, work_limit=1e-9).schedule is None
    assert solve(plan, work_limit=1e-9, start=good.schedule).objective == good.objective
    assert solve(plan, gap=0.05, threads=1, start=good).objective >= good.objective


def test_a_start_that_breaks_a_lock_is_mended():
    plan = Plan(small_forest(), maximize="volume", rules=[Lock(forbid="early")])
    assert solve(plan, start=Schedule(plan.forest, plan.forest.first[:-1])).objective == 430


def test_the_commands(folder, standwise):
    plan = write_small(folder, "[[limits]]\nname = 'Mill'\noutput = 'volume'\nmin = 150\n")
    mine = folder("mine.csv", "stand,alternative\nA,late\nB,late\nC,late\n")
    run = standwise("solve", plan, "--start", mine)
    assert run.exit_code == 0
    assert 'scores 430 and breaks "Mill". It was repaired by changing 1 stand.' in run.stdout
    found = json.loads(standwise("check", plan, "results/schedule.csv", "--json").stdout)
    assert (found["bound"], found["gap"]) == (420, 0)
    assert standwise("solve", plan, "--start", "results/schedule.csv").exit_code == 2
    folder("plan.toml", plan.read_text().replace("150", "250"))
    run = standwise("solve", plan)
    assert (run.exit_code, "Mill: lower the minimum to 200" in run.stdout) == (3, True)
    assert Path("results/relaxed-schedule.csv").exists()
    assert not Path("results/schedule.csv").exists()
