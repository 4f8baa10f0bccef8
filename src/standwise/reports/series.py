"""A folder of numbered schedules, in which no earlier run's file may pass for this run's."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import polars as pl

from standwise.reports.files import Writer, refuse_inputs, staged, writing
from standwise.reports.folder import ResultsFolder

_SCHEDULE = re.compile(r"schedule-[1-9][0-9]{0,2}\.csv")
# A main table is the first to go and the last to come, so it vouches for the files beside it.
_MAIN_TABLES = ("options.csv", "tradeoff.csv", "scenarios.csv")
_OTHERS = ("decisions.csv", "differences.csv", "scenario-totals.csv", "choices.html")


def schedule_name(number: int) -> str:
    return f"schedule-{number}.csv"


def with_schedule_names(table: pl.DataFrame) -> pl.DataFrame:
    names = [schedule_name(number + 1) for number in range(len(table))]
    return table.with_columns(pl.Series("schedule", names, pl.String))


class SeriesFolder:
    """`page` is the report's name: `report.html`, unless that belongs to a run of `solve`."""

    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        self.path, self.previous = path, path / "previous-choices"
        with writing(path):
            self.page = "choices.html" if (path / "result.json").exists() else "report.html"
        refuse_inputs([*self._ours(path), *self._ours(self.previous)], inputs)

    def prepare(self) -> None:
        """Before a long run: finds out whether the folder can be written, and clears it."""
        ResultsFolder(self.path, ()).test_writing()
        self.set_aside()

    def set_aside(self) -> None:
        """Earlier results wait in a folder of their own until there are new schedules."""
        earlier = self._ours(self.path)
        # A run that had no schedule does not displace one that had.
        keep = _has_schedule(earlier) or not _has_schedule(self._ours(self.previous))
        if earlier and keep:
            self._drop_previous()
        for file in earlier:
            with writing(file):
                if keep:
                    self.previous.mkdir(exist_ok=True)
                    file.replace(self.previous / file.name)
                else:
                    file.unlink()

    def replace(self, writers: Mapping[str, Writer]) -> list[Path]:
        names = sorted(writers, key=lambda name: name in _MAIN_TABLES)
        with staged(self.path, {name: writers[name] for name in names}):
            self.set_aside()
        files = [self.path / name for name in names]
        if _has_schedule(files):
            self._drop_previous()
        return files

    def _ours(self, folder: Path) -> list[Path]:
        with writing(folder):
            if not folder.is_dir():
                return []
            named = [folder / name for name in (*_MAIN_TABLES, *_OTHERS, self.page)]
            numbered = [file for file in folder.iterdir() if _SCHEDULE.fullmatch(file.name)]
            return [file for file in dict.fromkeys([*named, *numbered]) if file.is_file()]

    def _drop_previous(self) -> None:
        for file in self._ours(self.previous):
            with suppress(OSError):
                file.unlink()
        with suppress(OSError):
            self.previous.rmdir()


def _has_schedule(files: Iterable[Path]) -> bool:
    return any(_SCHEDULE.fullmatch(file.name) for file in files)
