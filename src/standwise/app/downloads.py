"""The files that `standwise solve` would write for the schedule that the page shows."""

import tempfile
from dataclasses import replace
from pathlib import Path

import standwise as sw
from standwise.app.gestures import refusal
from standwise.app.views import Answer
from standwise.reports.pages.report import result_page
from standwise.reports.tables.csv import csv_writer
from standwise.reports.tables.frames import schedule_table
from standwise.reports.tables.geopackage import schedule_writer
from standwise.reports.tables.workbook import workbook_writers
from standwise.reports.writers import Writer, text_writer

REPORT, WORKBOOK, MAP, TABLE = "report.html", "schedule.xlsx", "schedule.gpkg", "schedule.csv"
SEQUENCE = "schedule.seq"


def available(result: sw.Result | None) -> list[str]:
    if result is None or result.schedule is None:
        return [REPORT] * (result is not None)
    forest = result.plan.forest
    due = {MAP: forest.polygons is not None, SEQUENCE: forest.model is not None}
    return [REPORT, WORKBOOK, TABLE, *filter(due.get, due)]


def content(name: str, answer: Answer | None, warnings: list[str]) -> bytes:
    """`warnings` say how the files on disk differ from what was solved."""
    if answer is None or name not in available(answer.result):
        raise refusal("there is no such result yet", "Wait for a schedule.", name)
    result = replace(answer.result, warnings=(*answer.result.warnings, *warnings))
    with tempfile.TemporaryDirectory() as folder:
        _writer(name, result, answer.why or sw.Explanation())(file := Path(folder, name))
        return file.read_bytes()


def _writer(name: str, result: sw.Result, why: sw.Explanation) -> Writer:
    """`write_results` would write them all, and leave the slow ones out after Stop."""
    if name == REPORT or result.check is None:
        return text_writer(result_page(result, why)[0])
    if name == WORKBOOK:
        return workbook_writers(result, result.check, why)[0][name]
    if name == SEQUENCE and (model := result.plan.forest.model) is not None:
        return text_writer(model.schedule_text(result.check.schedule))
    if name == MAP:
        return schedule_writer(result.plan, result.check.schedule)
    return csv_writer(schedule_table(result.check.schedule, why.runners_up))
