"""A fault of our own never costs a verdict or a schedule that has been found."""

import pytest

from standwise import Flow, Limit, Plan, check, explain, find_options, find_tradeoff, solve
from standwise.analysis import subsolves
from standwise.analysis.infeasibility.conflicts import conflict_places
from standwise.methods import Limits, auto
from standwise.program import Program
from standwise.solving import Model, conflict, general, solve_model
from tests.forests import even_flow, generated_forest, small_forest


def broken(*_, **__):
    raise IndexError("out of order")


def assert_told(warnings, caplog):
    (record,) = [record for record in caplog.records if "fault in Standwise" in record.message]
    assert record.exc_info
    assert record.message in warnings


def test_a_conflict_is_narrowed_down_on_a_plan_that_needs_the_engine():
    rules = [
        Flow("volume", max_decrease=0.1, max_increase=0.1, name="Even"),
        Limit("volume", max=5e4, periods=[2], name="Cap"),
        Limit("npv", min=1, per="horizon", name="Idle"),
        Limit("volume", min=7e4, periods=[4], name="Floor"),
    ]
    result = solve(Plan(generated_forest(400, 5), maximize="npv", rules=rules), time_limit=600)
    assert (result.status, result.conflict) == ("infeasible", ("Even", "Cap", "Floor"))
    places, _ = conflict_places(
        subsolves.SubSolves(result.plan, Limits(seconds=600)), result.conflict
    )
    found = [(place.rule, place.period, place.side) for place in places]
    assert found == [("Even", 3, "max"), ("Even", 4, "max"), ("Cap", 2, "max"), ("Floor", 4, "min")]


def test_a_failed_conflict_search_keeps_the_verdict(monkeypatch, caplog):
    monkeypatch.setattr(conflict, "run_rules", broken)
    rules = [Limit("volume", min=999, name="Mill"), Limit("stock", min=1, name="Stock")]
    result = solve(Plan(small_forest(), rules=[*rules, Limit("stock", max=1, penalty=1)]))
    assert (result.status, result.conflict) == ("infeasible", ("Mill", "Stock"))
    assert result.conflict_is_minimal is False
    assert_told(result.warnings, caplog)
    assert explain(result).changes


def test_a_failed_conflict_search_keeps_a_general_programs_verdict(monkeypatch, caplog):
    monkeypatch.setattr(general, "run_method", broken)
    result = solve_model(Model([1, 1], [[1, 1], [1, 0]], low=[3, 0]))
    assert (result.status, len(result.conflict)) == ("infeasible", 2)
    assert_told(result.warnings, caplog)


@pytest.mark.parametrize("on_another_thread", [False, True])
def test_a_failed_method_keeps_its_schedule(on_another_thread, monkeypatch, caplog):
    def run(worker):
        worker.submit(worker.program.first[:-1])
        (worker.branch if on_another_thread else broken)(broken)

    monkeypatch.setattr(auto, "run", run)
    plan = Plan(small_forest(), maximize="volume")
    result = solve(plan)
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "error", None)
    assert check(plan, result.schedule).objective == result.objective == 350
    assert_told(result.warnings, caplog)


def test_a_failure_with_nothing_to_keep_is_raised(monkeypatch):
    monkeypatch.setattr(auto, "run", broken)
    with pytest.raises(IndexError):
        solve(even_flow(30))


def test_a_value_that_fails_its_recheck_keeps_the_schedule_and_no_bound(monkeypatch, caplog):
    score = Program.score
    monkeypatch.setattr(Program, "score", lambda *given: score(*given)._replace(value=430.0))
    plan = Plan(small_forest(), maximize="volume")
    monkeypatch.setattr(
        auto,
        "run",
        lambda worker: (worker.submit(worker.program.first[:-1]), worker.update_bound(430)),
    )
    result = solve(plan)
    assert (result.status, result.stopped_by) == ("feasible", "error")
    assert (result.objective, result.bound) == (350, None)
    assert_told(result.warnings, caplog)


@pytest.mark.parametrize("find", [find_options, lambda plan: find_tradeoff(plan, "stock")])
def test_a_failed_search_for_choices_keeps_the_best_schedule(find, monkeypatch, caplog):
    monkeypatch.setattr(subsolves, "run_method", broken)
    found = find(Plan(small_forest(), maximize="volume"))
    assert [checked.objective for checked in found.checks] == [430]
    assert_told(found.notes, caplog)
