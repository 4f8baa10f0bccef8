"""The files and the summary that carry a result and its explanation."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import polars as pl
import pytest

from standwise import (
    InputError,
    Plan,
    check,
    read_forest,
    read_plan,
    read_schedule,
    solve,
    write_results,
)
from standwise.analysis.explanation import Explanation
from standwise.forest import Schedule
from standwise.reports.folder import run
from standwise.reports.pages import shell, stands
from standwise.reports.pages.charts import Bar, Line, bar_chart, line_chart
from standwise.reports.pages.comparing import period_chart
from standwise.reports.pages.report import result_page
from standwise.reports.tables.cuts import cut_readings
from standwise.reports.terminal.summary import check_summary, result_summary
from tests.forests import small_forest, write_small
from tests.reports.report_cases import EXPLAINED, MILL, impossible, milled

TABLES = {"result.json", "schedule.csv", "totals.csv", "rules.csv"}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_report_adds_the_page_and_the_workbook(tmp_path):
    result = milled()
    written = write_results(result, tmp_path)
    assert {path.name for path in written} == TABLES | {"report.html", "schedule.xlsx"}
    assert json.loads((tmp_path / "result.json").read_text())["explanation"] is None
    write_results(result, tmp_path, report=False)
    assert {path.name for path in tmp_path.iterdir()} == TABLES


def test_prices_and_runners_up_reach_their_rows(tmp_path):
    result = milled()
    write_results(result, tmp_path, explanation=EXPLAINED)
    schedule = pl.read_csv(tmp_path / "schedule.csv")
    assert schedule.drop("area").rows() == [
        ("A", "late", "early", 30),
        ("B", "early", "late", 0),
        ("C", "late", None, None),
    ]
    again = read_schedule(tmp_path / "schedule.csv", result.plan.forest)
    assert again.chosen.tolist() == result.schedule.chosen.tolist()
    rules = pl.read_csv(tmp_path / "rules.csv")
    assert rules["period", "slack", "lp_estimate_cost"].rows() == [(1, 50, 0.05), (2, 70, None)]
    assert json.loads((tmp_path / "result.json").read_text())["explanation"] == EXPLAINED.to_dict()


def test_a_relaxed_schedule_never_passes_for_a_schedule(tmp_path):
    write_results(milled(), tmp_path)
    result, explanation = impossible()
    write_results(result, tmp_path, explanation=explanation)
    assert set(contents(tmp_path)) == {"result.json", "relaxed-schedule.csv", "report.html"}
    assert set(contents(tmp_path / "previous")) == TABLES | {"report.html", "schedule.xlsx"}
    write_results(milled(), tmp_path)
    assert "relaxed-schedule.csv" not in contents(tmp_path)


def test_previous_holds_one_run_only(tmp_path):
    result, explanation = impossible()
    write_results(result, tmp_path, explanation=explanation)
    for _ in range(2):
        write_results(result, tmp_path, report=False)
    assert set(contents(tmp_path / "previous")) == {"result.json"}


def test_a_check_leaves_a_runs_results_as_they_are(tmp_path):
    result = milled()
    write_results(result, tmp_path)
    before = contents(tmp_path)
    [page] = write_results(result.check, tmp_path, inputs=[tmp_path / "schedule.csv"])
    assert (page, contents(tmp_path)) == (tmp_path / "check" / "report.html", before)
    assert "schedule.csv" in page.read_text("utf-8")


def test_a_check_never_replaces_an_input(folder):
    given = folder("report.html", "stand,alternative")
    with pytest.raises(InputError, match="replace this input"):
        write_results(milled().check, folder.path, inputs=["report.html"])
    assert given.read_text() == "stand,alternative"


def test_ctrl_c_leaves_out_slow_files_and_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(run._QUICK, "schedule.xlsx", 2)
    write_results(replace(milled(), stopped_by="interrupt"), tmp_path)
    assert set(contents(tmp_path)) == TABLES | {"report.html"}
    assert "Left out, to stop quickly: schedule.xlsx." in caplog.text


def test_a_page_says_which_stands_it_leaves_out(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(stands, "MOST_STANDS", 2)
    monkeypatch.setattr(stands, "_FIRST_STANDS", 1)
    write_results(milled(), tmp_path)
    page, sentence = (tmp_path / "report.html").read_text("utf-8"), "only the first 1 of 3 stands"
    assert (sentence in caplog.text, sentence in page, '"cells":["A"]' in page) == (True,) * 3


def test_the_summary_explains_and_leaves_blanks():
    summary = result_summary(milled(), EXPLAINED)
    assert "\nStand B is large.\n" in summary
    assert "(LP estimate):\n  Mill, period 1, minimum: 0.05" in summary
    assert "\n        1  200.00\n" in summary  # the stock has no periods
    assert "(no schedule can do better than 500)" in check_summary(
        milled().check, Explanation(bound=500)
    )


def test_the_summary_of_a_conflict():
    result, explanation = impossible()
    summary = result_summary(replace(result, conflict_is_minimal=False), explanation)
    assert "This cannot hold:\n  Mill asks for too much.\n" in summary
    assert "may not be minimal" in summary
    assert "What would mend it:\n  Mill: lower the minimum to 200\nThe relaxed schedule" in summary


def test_a_stock_is_not_taken_for_a_harvest():
    table = {"stand": [1] * 3, "alternative": ["a"] * 3, "period": [1, 2, 3]}
    table |= {"volume": [90, 5, 20], "cost": [0, 0, 4], "removed_volume": [0, 95, 0]}
    plan = Plan(read_forest(pl.DataFrame(table)), maximize="volume")
    readings = cut_readings(plan, Schedule(plan.forest, np.array([0])), 5)
    assert list(readings) == ["removed_volume is above zero", "cost is above zero"]
    assert readings["removed_volume is above zero"].tolist() == [[False, True, False]]


@pytest.mark.parametrize("options", [{"method": "lp"}, {"work_limit": 1e-12}])
def test_a_run_without_a_schedule_has_a_page_and_no_workbook(folder, options):
    plan = read_plan(write_small(folder, '[[limits]]\noutput = "volume"\nmin = 205\n'))
    result = solve(plan, **options)
    write_results(result, "results")
    assert "schedule.xlsx" not in contents("results")
    verdict = result_summary(result).splitlines()[0]
    assert verdict in Path("results/report.html").read_text("utf-8")


def test_a_plan_with_no_periods_rules_or_areas_is_reported(tmp_path):
    table = pl.DataFrame({"stand": [1, 1], "alternative": ["a", "b"], "worth": [1, 2]})
    write_results(solve(Plan(read_forest(table), maximize="worth")), tmp_path)
    assert "<dt>Total worth</dt><dd>2</dd>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_broken_schedule_is_given_no_distance_from_the_best(tmp_path):
    plan = Plan(small_forest(), maximize="volume", rules=[MILL])
    pages = [
        write_results(
            check(plan, Schedule(plan.forest, np.array(chosen))),
            tmp_path,
            explanation=Explanation(bound=462),
        )[0].read_text("utf-8")
        for chosen in ([1, 3, 7], [1, 4, 7])
    ]
    assert "From the best possible, at most</dt><dd>10%" in pages[0]
    assert "From the best possible" not in pages[1]


@pytest.mark.parametrize("levels", [[0, 0], [-5, 3], [-2, -2], [1e-9, 3e-9], [4e14, 1], [7] * 300])
def test_charts_take_any_levels(levels):
    bars = bar_chart([Bar("same label", level) for level in levels]).svg
    heights = [float(rect.get("height")) for rect in fromstring(bars).findall(".//*[@class='bar']")]
    tallest = max(heights) / (max(map(abs, levels)) or 1)
    assert heights == pytest.approx([abs(level) * tallest for level in levels], abs=0.1)
    lines = line_chart([Line("value", [(0, level) for level in levels]), Line("none", [])], "x")
    assert len(fromstring(lines.svg).findall(".//circle")) == len(levels)


@pytest.mark.parametrize("periods", [1, 2, 3, 11, 40])
def test_an_axis_of_periods_has_whole_ticks_that_take_them_all_in(periods):
    chart = period_chart("volume", {"one": [0.25] * periods})
    labels = fromstring(chart.drawing.svg).findall(".//*[@class='axis bottom']/g/text")
    ticks = sorted(int(label.text) for label in labels)
    assert (ticks[0] == 1, ticks[-1] >= periods, len(ticks) <= 7) == (True,) * 3


def test_a_damaged_cache_of_templates_is_no_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(shell, "environment", shell.environment.__wrapped__)
    result = milled()
    result_page(result, EXPLAINED)
    entries = list(tmp_path.rglob("*.cache"))
    assert entries
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:20])
    assert "Stand B is large." in result_page(result, EXPLAINED)[0]
