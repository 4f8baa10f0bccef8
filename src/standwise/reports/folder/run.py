"""The files that a run or a check leaves."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from standwise.analysis.explanation import Explanation
from standwise.errors import log, warn_on_failure
from standwise.parallel import on_cores
from standwise.reports.folder.layouts import PAGE, SINGLE_RUN
from standwise.reports.folder.results_folder import ResultsFolder, check_folder
from standwise.reports.safe_writing import refuse_inputs, write_whole, writing
from standwise.reports.tables.csv import csv_writer
from standwise.reports.tables.frames import rule_table, schedule_table
from standwise.reports.writers import Writer, as_json, text_writer
from standwise.solving import Check, Result
from standwise.words import listing

# After Ctrl-C, the most stands for which each file is still written in a moment.
_QUICK = {"schedule.gpkg": 10_000, "report.html": 2_000, "schedule.xlsx": 1_000}


@on_cores()
def write_run(
    result: Result, folder: Path, inputs: list[Path], report: bool, explanation: Explanation | None
) -> list[Path]:
    """The verdict and the schedule are always written. Any other file that fails is a warning."""
    why, checked = Explanation(), result.check
    failed: list[str] = []
    writers = _answer(result)
    content = result_content(result)
    if explanation is not None:
        with warn_on_failure("The explanation", failed):
            as_json(explained := result_content(result, explanation))
            writers |= _explained(result, explanation)
            why, content = explanation, explained
    wanted, left_out = _slow_files(result, report)
    if checked is not None:
        with warn_on_failure("totals.csv", failed):
            writers["totals.csv"] = csv_writer(checked.schedule.totals())
        with warn_on_failure("rules.csv", failed):
            writers["rules.csv"] = csv_writer(rule_table(checked, why.prices))
    if checked is not None and (model := result.plan.forest.model) is not None:
        with warn_on_failure("schedule.seq", failed):
            writers["schedule.seq"] = text_writer(model.schedule_text(checked.schedule))
    if checked is not None and "schedule.gpkg" in wanted:
        with warn_on_failure("schedule.gpkg", failed):
            from standwise.reports.tables.geopackage import schedule_writer

            writers["schedule.gpkg"] = schedule_writer(result.plan, checked.schedule)
    if checked is not None and "schedule.xlsx" in wanted:
        with warn_on_failure("schedule.xlsx", failed):
            from standwise.reports.tables.workbook import workbook_writers

            files, omitted = workbook_writers(result, checked, why)
            writers |= files
            left_out += omitted
    if "report.html" in wanted:
        with warn_on_failure("report.html", failed):
            from standwise.reports.pages.report import result_page

            warned = replace(result, warnings=(*result.warnings, *failed))
            page, omitted = result_page(warned, why, failed)
            writers["report.html"] = text_writer(page)
            left_out += omitted
    content["warnings"] += failed
    writers["result.json"] = text_writer(as_json(content))
    written = ResultsFolder(folder, SINGLE_RUN, [*result.plan.files, *inputs]).replace(writers)
    for sentence in left_out:
        log.warning(sentence)
    return written


def write_check(
    checked: Check, folder: Path, inputs: list[Path], explanation: Explanation | None
) -> list[Path]:
    """A folder that holds a run's results is left as it is: the page goes to `check` inside it."""
    from standwise.reports.pages.report import check_page

    files = [*checked.plan.files, *inputs]
    path = check_folder(folder) / PAGE
    refuse_inputs([path], files)
    page = None
    with warn_on_failure(PAGE):
        page, left_out = check_page(checked, explanation or Explanation(), files)
    if page is None:
        with writing(path):
            path.unlink(missing_ok=True)  # an earlier check's page must not pass for this one's
        return []
    write_whole(path, text_writer(page))
    for sentence in left_out:
        log.warning(sentence)
    return [path]


def result_content(result: Result, explanation: Explanation | None = None) -> dict[str, Any]:
    """What `result.json` holds and `--json` prints."""
    forest = result.plan.forest
    return result.to_dict() | {
        "units": dict(forest.units),
        "area_unit": forest.area_unit or None,
        "means": sorted(forest.means),
        "explanation": explanation and explanation.to_dict(),
    }


def _answer(result: Result) -> dict[str, Writer]:
    if result.schedule is not None:
        return {"schedule.csv": csv_writer(result.schedule.table())}
    return {} if result.shares is None else {"shares.csv": csv_writer(result.shares)}


def _explained(result: Result, explanation: Explanation) -> dict[str, Writer]:
    tables = {}
    if result.schedule is not None and explanation.runners_up is not None:
        tables["schedule.csv"] = schedule_table(result.schedule, explanation.runners_up)
    if explanation.relaxed is not None:
        tables["relaxed-schedule.csv"] = explanation.relaxed.schedule.table()
    return {name: csv_writer(table) for name, table in tables.items()}


def _slow_files(result: Result, report: bool) -> tuple[list[str], list[str]]:
    """Those that are to be written, and a sentence on any that Ctrl-C leaves no time for."""
    forest, found = result.plan.forest, result.check is not None
    due = {
        "schedule.gpkg": found and forest.polygons is not None,
        "report.html": report,
        "schedule.xlsx": found and report,
    }
    wanted = [name for name in due if due[name]]
    hurried = found and result.stopped_by == "interrupt"
    dropped = [name for name in wanted if hurried and len(forest.ids) > _QUICK[name]]
    if not dropped:
        return wanted, []
    sentence = f"Left out, to stop quickly: {listing(dropped)}. The schedule is in schedule.csv."
    if "report.html" in dropped:
        sentence += " For a report on it, run standwise check."
    return [name for name in wanted if name not in dropped], [sentence]
