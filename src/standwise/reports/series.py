"""What the runs that give several, numbered schedules share."""

from pathlib import Path

import polars as pl

from standwise.inputs.plan_file import plan_inputs
from standwise.reports.folder import ResultsFolder
from standwise.reports.kinds import SERIES


def prepare_series(plan: Path, folder: Path) -> None:
    """Before a long run: finds out whether the folder can be written, and clears it."""
    inputs = plan_inputs(plan)
    place = ResultsFolder(folder, SERIES, inputs or [plan])
    if inputs is not None:
        place.test_writing()
    place.clear(inputs_known=inputs is not None)


def schedule_name(number: int) -> str:
    return f"schedule-{number}.csv"


def with_schedule_names(table: pl.DataFrame) -> pl.DataFrame:
    names = [schedule_name(number + 1) for number in range(len(table))]
    return table.with_columns(pl.Series("schedule", names, pl.String))
