"""Divisible stands as a planner meets them: in the plan file, the results and the commands."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pyogrio
import pytest

import standwise as sw
from standwise.analysis.inspection import inspect
from standwise.methods.registry import CLASSICAL
from tests.forests import PLAN, small_forest, write_small

MARKED = "stand,area,zone,split\nA,10,north,no\nB,20,north,yes\nC,5,south,\n"
EVEN = '[[flows]]\noutput = "volume"\nmax_decrease = 0\nmax_increase = 0\n'
HALVES = {"stand": [*"ABBC"], "alternative": ["late", "early", "late", "none"]}


def read(folder, divisible="true", rules=EVEN, stands=MARKED):
    write_small(folder, stands=stands)
    text = PLAN.replace("[alternatives]", f"divisible = {divisible}\n[alternatives]")
    return sw.read_plan(folder("plan.toml", text + rules))


def halves(forest, shares=(1, 0.5, 0.5, 1)):
    table = pl.DataFrame(HALVES).with_columns(share=pl.Series(shares, dtype=float))
    return sw.read_schedule(table, forest)


def test_a_column_marks_the_stands_and_the_results_have_their_shares(folder):
    plan = read(folder, '"split"')
    assert plan.divisible.tolist() == [False, True, False]
    assert not plan.warnings
    result = sw.solve(plan, gap=0)
    # A is cut early and C late, and B evens the two periods out.
    assert result.objective == pytest.approx(2 * (100 + 200 * 200 / 410))
    sw.write_results(result, folder.path / "out", explanation=sw.explain(result))
    table = pl.read_csv(folder.path / "out" / "schedule.csv")
    assert table["stand"].to_list() == [*"ABBC"]
    assert table["share"].to_list() == pytest.approx([1, 200 / 410, 210 / 410, 1])
    assert table["area"].sum() == pytest.approx(35)
    assert "Stands that are split" in (folder.path / "out" / "report.html").read_text("utf-8")
    assert inspect(plan).to_dict()["divisible_stands"] == 1


@pytest.mark.parametrize(
    ("divisible", "stands", "words"),
    [('"splits"', MARKED, "splits"), ('"split"', MARKED.replace("yes", "0.5"), "may be split")],
)
def test_a_faulty_mark_is_refused(folder, divisible, stands, words):
    with pytest.raises(sw.InputError, match=words):
        read(folder, divisible, stands=stands)


@pytest.mark.parametrize(
    ("divisible", "shares", "words"),
    [
        (True, (1, 0.5, 0.4, 1), "stand B add up to 0.9"),
        (True, (1, 50, 50, 1), "For 20%, write 0.2"),
        (True, (1, 0.5, None, 1), "the share is missing"),
        (False, (1, 0.5, 0.5, 1), "this stand is whole"),
    ],
)
def test_faulty_shares_are_refused(divisible, shares, words):
    with pytest.raises(sw.InputError, match=words):
        halves(small_forest(divisible=divisible), shares)


def test_a_start_keeps_its_shares():
    plan = sw.Plan(small_forest(divisible=True), maximize="volume", rules=[])
    result = sw.solve(plan, start=halves(plan.forest), work_limit=1e-9)
    assert result.objective == 335
    assert result.schedule.table()["share"].to_list() == [1, 0.5, 0.5, 1]


@pytest.mark.parametrize("rule", [sw.Adjacency("volume"), sw.Together(by="zone", output="volume")])
def test_a_spatial_rule_keeps_its_stands_whole(rule):
    forest = small_forest(
        divisible=True, neighbours=pl.DataFrame({"stand": ["A"], "neighbour": ["C"]})
    )
    plan = sw.Plan(forest, maximize="volume", rules=[rule, sw.Limit("volume", max=150)])
    assert "cannot be split" in plan.warnings[0]
    assert not sw.solve(plan).schedule.split[:2].any()
    assert "the schedule splits 1 stand (B)" in str(sw.check(plan, halves(forest)).broken)


def test_the_least_opening_is_found_though_the_rule_keeps_stands_whole():
    pairs = pl.DataFrame({"stand": ["A"], "neighbour": ["B"]})
    rules = [sw.Adjacency("volume", max_opening=12), sw.Limit("volume", min=250, periods=[1])]
    plan = sw.Plan(small_forest(divisible=True, neighbours=pairs), rules=rules)
    assert sw.explain(sw.solve(plan)).changed_rules in (
        {"adjacency": replace(rules[0], max_opening=20)},
        {"volume limit": replace(rules[1], min=150)},
    )


def test_a_lock_is_broken_by_any_share_and_released_by_the_stand():
    forest = small_forest(divisible=True)
    lock = sw.Lock(stands=["A", "B", "C"], forbid=["early"])
    assert not sw.check(sw.Plan(forest, rules=[lock]), halves(forest)).valid
    plan = sw.Plan(forest, rules=[lock, sw.Limit("volume", min=120, periods=[1])])
    assert sw.explain(sw.solve(plan)).changes == ("lock: release 1 stand (B)",)


def test_counts_and_changes_go_by_shares():
    before = pl.DataFrame({"stand": [*"ABC"], "alternative": ["late", "late", "none"]})
    outputs = {"cuts": sw.CountWhere("volume"), "changed": sw.DiffersFrom(before)}
    forest = small_forest(divisible=True, outputs=outputs)
    assert "counts by its shares" in forest.warnings[0]
    assert halves(forest).by_period("cuts").tolist() == [0, 0.5, 1.5]
    assert halves(forest).by_period("changed").sum() == 10


def divisible(plan):
    return replace(plan, forest=replace(plan.forest, divisible=np.ones(len(plan.forest.ids), bool)))


def test_the_cost_of_whole_stands_in_the_bulletin():
    plan = divisible(sw.example("problem-one"))
    why = sw.explain(sw.solve(plan))
    assert why.whole_stands == {"objective": 2467, "bound": 2467}
    assert "keeping them whole costs 9.4 thousand ft³ (0.38%)" in why.notes[0]
    tight = replace(plan, rules=[*plan.rules, sw.Limit("volume", min=400)])
    assert "No schedule of whole stands" in sw.explain(sw.solve(tight)).notes[0]


@pytest.mark.parametrize("method", CLASSICAL)
def test_a_classical_method_refuses(method):
    with pytest.raises(sw.InputError, match=f"{method} cannot .* divisible stands"):
        sw.solve(divisible(sw.example("problem-one")), method=method)


def test_scenarios_are_compared_by_shares(folder):
    limit = '[[limits]]\noutput = "volume"\nmax = 325\nperiods = [2]\n'
    read(folder, rules=limit + "[scenarios.free]\nwithout = ['limits']\nstands.divisible = false")
    found = sw.solve_scenarios(folder.path / "plan.toml", folder.path / "out")
    # Half of B, which loses least, is cut early to keep period 2 under its limit.
    assert found.table["difference_from_base"].to_list() == pytest.approx([0, 10 / 35])


def test_the_map_and_the_options_name_the_shares(tmp_path):
    plan = divisible(sw.example("synthetic", stands=40, spatial="none"))
    options = sw.find_options(plan, 2, 0.02)
    result, split = options.first, options.first.schedule.split
    sw.write_results(result, tmp_path, explanation=sw.explain(result, time_limit=0.1))
    fields = pyogrio.read_dataframe(tmp_path / "schedule.gpkg", read_geometry=False)
    layer = pl.DataFrame(fields.astype(object).where(fields.notna(), None).to_dict("list"))
    assert 0 < split.sum() <= plan.forest.periods
    assert layer["shares"].is_not_null().to_list() == split.tolist()
    assert layer["npv_total"].sum() == pytest.approx(result.objective)
    assert options.decisions["option_1"].str.contains("%").to_list() == split.tolist()
    assert "whole_stands" in json.loads((tmp_path / "result.json").read_bytes())["explanation"]


def test_a_worst_period_of_zero_is_proved():
    plan = divisible(sw.example("synthetic", stands=200, spatial="none"))
    rules = [sw.Limit("volume", max=0, periods=[1])]
    result = sw.solve(replace(plan, maximize="income", measure="worst period", rules=rules))
    assert (result.status, result.objective) == ("optimal", 0)
