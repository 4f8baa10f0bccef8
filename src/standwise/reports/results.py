"""The files that a run leaves."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from standwise.reports.files import csv_writer, text_writer
from standwise.reports.folder import ResultsFolder
from standwise.reports.summary import result_summary
from standwise.solving import Result


def write_results(
    result: Result, folder: str | PathLike[str], *, report: bool = True
) -> list[Path]:
    """Writes `result.json` and the run's tables, in place of any earlier run's, and lists them.

    Raises `InputError` if the folder cannot be written or holds an input under one of their names.
    """
    writers = {"result.json": text_writer(as_json(result.to_dict()))}
    if result.check is not None:
        writers["schedule.csv"] = csv_writer(result.check.schedule.table())
        writers["totals.csv"] = csv_writer(result.check.schedule.totals())
        writers["rules.csv"] = csv_writer(result.check.rules)
        if result.plan.forest.polygons is not None:
            from standwise.reports.geopackage import schedule_writer

            writers["schedule.gpkg"] = schedule_writer(result.plan, result.check.schedule)
    if result.shares is not None:
        writers["shares.csv"] = csv_writer(result.shares)
    if report:
        writers["summary.txt"] = text_writer(result_summary(result) + "\n")
    ResultsFolder(Path(folder), result.plan.files).replace(writers)
    return [Path(folder, name) for name in writers]


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"
