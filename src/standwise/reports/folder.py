"""The results folder, in which no earlier run's file may pass for this run's."""

import itertools
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from standwise.errors import log
from standwise.reports.files import Writer, refuse_inputs, staged, write_whole, writing

# `result.json` is the first to go and the last to come, so it vouches for the files beside it.
RESULT_FILES = (
    "result.json",
    "schedule.csv",
    "schedule.gpkg",
    "schedule.xlsx",
    "cutting-list.csv",
    "relaxed-schedule.csv",
    "totals.csv",
    "rules.csv",
    "shares.csv",
    "solution.csv",
    "summary.txt",
    "report.html",
)
_ANSWERS = {"schedule.csv", "solution.csv"}
_PREVIOUS = "previous"


def unvouched(folder: Path) -> Path:
    """The folder, or if a run's results are there, a place in it that is not among them."""
    with writing(folder):
        while (folder / "result.json").exists():
            folder /= "check"
    return folder


class ResultsFolder:
    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        self.path, self.previous = path, path / _PREVIOUS
        self.inputs = list(inputs)
        places = (self.path, self.previous)
        refuse_inputs([place / name for place in places for name in RESULT_FILES], self.inputs)

    def test_writing(self) -> None:
        """Finds out before a long run, and not after it, that the folder cannot be written."""
        trial = self.path / ".standwise-trial"
        write_whole(trial, Path.touch)
        trial.unlink(missing_ok=True)

    def set_aside(self) -> None:
        """Moves earlier results to `previous`, where they stay until there is a new schedule."""
        with writing(self.path):
            earlier = [name for name in RESULT_FILES if (self.path / name).is_file()]
            if earlier and "result.json" not in earlier:
                self._keep_for_good(earlier)
                return
            # A run that had no schedule does not displace one that had.
            held = any((self.previous / name).exists() for name in _ANSWERS)
            keep = not held or not _ANSWERS.isdisjoint(earlier)
            if earlier and keep:
                self._drop_previous()  # or two runs' files would lie together
        for name in earlier:
            with writing(self.path / name):
                if keep:
                    self.previous.mkdir(exist_ok=True)
                    (self.path / name).replace(self.previous / name)
                else:
                    (self.path / name).unlink()

    def replace(self, writers: Mapping[str, Writer]) -> None:
        ordered = {name: writers[name] for name in reversed(RESULT_FILES) if name in writers}
        with staged(self.path, ordered):
            self.set_aside()
        if not _ANSWERS.isdisjoint(writers):
            self._drop_previous()

    def _keep_for_good(self, names: list[str]) -> None:
        """No run vouches for these files, so they may be the user's own."""
        self.previous.mkdir(exist_ok=True)
        for name in names:
            places = (self.previous / f"kept-{number}-{name}" for number in itertools.count(1))
            place = next(place for place in places if not place.exists())
            (self.path / name).replace(place)
            log.warning(f"{self.path / name} has a result file's name, and was moved to {place}.")

    def _drop_previous(self) -> None:
        for name in RESULT_FILES:
            with suppress(OSError):
                (self.previous / name).unlink()
        with suppress(OSError):
            self.previous.rmdir()
