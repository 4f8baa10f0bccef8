"""Neighbours, green-up and openings. Brute force covers them too, in every odd seed."""

import itertools
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from standwise import (
    Adjacency,
    Flow,
    Horizon,
    InputError,
    Limit,
    Plan,
    Sum,
    check,
    read_forest,
    read_schedule,
    solve,
)
from standwise.plan.compiler import compile_plan
from standwise.program import covers
from standwise.program.covers import list_covers
from standwise.program.lazy import with_lazy_as_rows
from tests.forests import generated_tables, picks


def row_of_stands(areas, cut="at most once", left=0):
    """Stands in a row, each worth 100 times its area in period 1, then 90 and 80."""
    ids = list("ABCDEFGH"[: len(areas)])
    stands = pl.DataFrame(
        {"stand": ids, "area": areas, "left": left, "v_1": 100, "v_2": 90, "v_3": 80}
    )
    pairs = pl.DataFrame({"stand": ids[:-1], "neighbour": ids[1:]})
    layout = {"wide": "{output}_{period}", "per_area": True, "cut": cut}
    return read_forest(stands, stands, neighbours=pairs, **layout)


def grid(side, rule, sliver_area=None, flow=True, districts=1):
    """Generated stands in squares, each a neighbour of up to six."""
    yields, stands = generated_tables(side * side, districts=districts)
    if sliver_area:
        sliver = pl.col("stand") % 3 > 0
        stands = stands.with_columns(area=pl.when(sliver).then(sliver_area).otherwise("area"))
    cell = np.arange(side * side).reshape(side, side)
    shifts = (cell[:-1], cell[1:]), (cell[:, :-1], cell[:, 1:]), (cell[:-1, :-1], cell[1:, 1:])
    pairs = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in shifts])
    forest = read_forest(
        yields,
        stands,
        neighbours=pl.DataFrame(pairs, ["stand", "neighbour"]),
        cut="at most once",
        per_area=True,
        horizon=Horizon(period_length=5),
        outputs={"npv": Sum({"income": 1}, discount_rate=0.03)},
    )
    even = [Flow("volume", max_decrease=0.1, max_increase=0.1)] * flow
    return Plan(forest, maximize="npv", rules=[*even, *filter(None, [rule])])


@pytest.mark.parametrize(
    ("options", "schedule"),
    [
        ({}, "1 2 1"),
        ({"green_up": 2}, "1 3 1"),
        ({"green_up": 3}, "1 none 1"),
        ({"max_opening": 45}, "2 1 1"),
        ({"max_opening": 59.9, "green_up": 2}, "3 1 1"),
        ({"max_opening": 60}, "1 1 1"),
    ],
)
def test_known_optimum(options, schedule):
    plan = Plan(row_of_stands([15, 20, 25]), maximize="v", rules=[Adjacency("v", **options)])
    assert picks(solve(plan, gap=0)) == schedule.split()


def test_a_stand_that_is_too_large_is_named_and_never_opened():
    rules = [Adjacency("v", max_opening=30)]
    plan = Plan(row_of_stands([10, 50]), maximize="v", rules=rules)
    assert "never opened: 1 stand (B)" in plan.warnings[0]
    assert picks(solve(plan)) == ["1", "none"]
    result = solve(Plan(row_of_stands([10, 50], "once"), maximize="v", rules=rules))
    assert (result.status, result.conflict) == ("infeasible", ("adjacency",))


def test_an_inherited_breach_is_excused_but_may_not_grow():
    forest = row_of_stands([20, 20, 1], left=[2, 2, 0])
    plan = Plan(forest, maximize="v", rules=[Adjacency("v", max_opening=30, already_open="left")])
    assert "may not grow: 2 stands (A and B)" in plan.warnings[0]
    assert picks(solve(plan, gap=0))[2] == "3"


def test_a_bad_already_open_cell():
    with pytest.raises(InputError, match="stand B has no whole number of periods"):
        Plan(row_of_stands([1, 1], left=["0", "yes"]), rules=[Adjacency("v", already_open="left")])


def test_check_names_each_opening_that_is_too_large():
    forest = row_of_stands([10, 25, 5, 20, 20])
    plan = Plan(forest, maximize="v", rules=[Adjacency("v", max_opening=30, green_up=2)])
    table = pl.DataFrame({"stand": list("ABCDE"), "alternative": ["1", "2", "none", "3", "3"]})
    broken = check(plan, read_schedule(table, forest)).broken
    assert [(b.period, b.stands, b.level) for b in broken] == [
        (2, ("A", "B"), 35),
        (3, ("D", "E"), 40),
    ]
    assert (
        str(broken[0])
        == "adjacency, period 2: the opening of stands A and B has an area of 35 ha, above 30 ha"
    )


@pytest.mark.parametrize("options", [{}, {"max_opening": 40}, {"max_opening": 25}])
def test_the_listed_rows_allow_exactly_the_valid_schedules(options):
    forest = row_of_stands([10, 25, 5, 20, 8], "once", left=[1, 2, 0, 0, 0])
    rule = Adjacency("v", already_open="left", **options)
    program = compile_plan(Plan(forest, maximize="v", rules=[rule])).program
    linear = with_lazy_as_rows(program)
    choices = program.first[:-1] + np.array(list(itertools.product(range(3), repeat=5)))
    valid = [program.score(choice) is not None for choice in choices]
    assert [linear.score(choice) is not None for choice in choices] == valid
    assert 0 < sum(valid) < len(valid)


def test_covers_that_are_not_listed_are_added_as_they_occur(monkeypatch):
    plan = grid(3, Adjacency("volume", max_opening=40, green_up=2), flow=False)
    listed = solve(plan, method="highs", gap=0)
    listing = covers._covers_of_rule
    monkeypatch.setattr(covers, "_covers_of_rule", lambda s, rule, _, p: listing(s, rule, 0, p))
    added = solve(plan, method="highs", gap=0)
    assert (added.status, added.objective) == ("optimal", pytest.approx(listed.objective))
    assert added.counts["highs_runs"] > 1


@pytest.mark.parametrize("flow", [True, False])
@pytest.mark.parametrize("largest", [None, 30])
def test_the_engines_bound_uses_the_rule_and_its_schedule_comes_close(largest, flow):
    limits = {"gap": 0, "threads": 1, "work_limit": 0.4, "time_limit": 300}
    result = solve(grid(20, Adjacency("volume", max_opening=largest), flow=flow), **limits)
    assert result.gap < 0.01
    assert result.counts["clusters_priced"] > 0
    assert result.bound < solve(grid(20, None, flow=flow), method="lp").bound


@pytest.mark.parametrize("largest", [None, 40])
def test_a_map_with_limits_by_district_gets_a_schedule(largest):
    plan = grid(25, Adjacency("volume", green_up=2, max_opening=largest), districts=25)
    plan = replace(plan, rules=[*plan.rules, Limit("volume", max=11_000, by="district")])
    result = solve(plan, method="decomposition", gap=0.15, threads=1, time_limit=300)
    assert result.status == "optimal"


def test_slivers_do_not_make_the_covers_explode():
    plan = grid(20, Adjacency("volume", max_opening=40), sliver_area=0.05)
    assert not list_covers(compile_plan(plan).program.space, 100_000)[1]
    assert solve(plan, gap=0.03, threads=1, time_limit=300).status == "optimal"
