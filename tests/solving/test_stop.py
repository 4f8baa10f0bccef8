"""Stopping from another thread, and applying the change that mends a plan."""

from dataclasses import replace
from threading import Event

import standwise as sw
from standwise.solving import conflict
from tests.forests import even_flow


def test_an_event_ends_a_run_with_the_best_so_far():
    stop = Event()

    def content(progress):
        if progress.objective is not None:
            stop.set()

    result = sw.solve(even_flow(300), gap=0, progress=content, stop=stop)
    assert (result.status, result.stopped_by, result.check.valid) == ("feasible", "interrupt", True)


def test_changed_rules_mend_the_plan_unless_the_search_for_them_was_stopped():
    rules = [sw.Limit("volume", max=2000), sw.Limit("volume", min=5000, per="horizon", name="Mill")]
    plan = sw.Plan(sw.example("problem-one").forest, maximize="volume", rules=rules)
    result, stop = sw.solve(plan), Event()
    changed = sw.explain(result, stop=stop).changed_rules
    assert list(changed) == ["Mill"]
    mended = replace(plan, rules=list((plan.named_rules | changed).values()))
    assert sw.solve(mended).status == "optimal"
    stop.set()
    assert sw.explain(result, stop=stop).changed_rules == {}


def test_an_event_ends_the_search_for_a_conflict(monkeypatch):
    rules = [sw.Limit("volume", per="horizon", **end) for end in ({"max": 2200}, {"min": 2400})]
    plan = sw.Plan(sw.example("problem-one").forest, maximize="volume", rules=rules)
    stop, run_rules = Event(), conflict.run_rules
    assert sw.solve(plan, stop=stop).conflict_is_minimal
    monkeypatch.setattr(conflict, "run_rules", lambda *a: stop.set() or run_rules(*a))
    result = sw.solve(plan, stop=stop)
    assert (result.status, result.conflict_is_minimal) == ("infeasible", False)
