"""The files that each command writes to its folder, and how to recognise them later."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

PAGE = "report.html"

_HEAD = 65_536  # bytes of a marker file that are searched for its signature


@dataclass(frozen=True)
class Layout:
    """The files of one kind of run. The names are given as regular expressions.

    Attributes:
        markers: Names of the file that shows a finished run. It is removed first and written last,
            so the files beside it always belong to the same run.
        signature: Text that a marker file holds, and a user's file of the same name would not.
        answers: Names of the files that the run was for, such as the schedule.
        others: Names of its other files.
        previous: The subfolder that keeps earlier results until there is a new answer.
        gives_schedules: Whether its answer makes a killed run's checkpoint out of date.
    """

    markers: str
    signature: tuple[bytes, ...]
    answers: str
    others: str
    previous: str
    gives_schedules: bool = True

    def rank(self, name: str) -> int | None:
        """0 for a marker, 1 for an answer, 2 for another of its files, and None for the rest."""
        patterns = (self.markers, self.answers, self.others)
        return next((k for k, names in enumerate(patterns) if re.fullmatch(names, name)), None)

    def owns(self, name: str) -> bool:
        return self.rank(name) is not None

    def is_answer(self, name: str) -> bool:
        return bool(re.fullmatch(self.answers, name))

    def files(self, folder: Path) -> list[Path]:
        """The files in the folder that have its names, markers first."""
        files = files_in(folder, self.owns)
        return sorted(files, key=lambda file: self.rank(file.name) or 0)

    def is_in(self, folder: Path) -> bool:
        """Does the folder hold a finished run of this kind?"""
        for file in self.files(folder):
            if self.rank(file.name) == 0:
                with file.open("rb") as content:
                    head = content.read(_HEAD)
                if all(text in head for text in self.signature):
                    return True
        return False


SINGLE_RUN = Layout(
    markers=r"result\.json",
    signature=(b'"format"', b'"stopped_by"'),
    answers=r"(schedule|solution)\.csv",
    others=r"schedule\.(gpkg|xlsx|seq)|(cutting-list|relaxed-schedule|totals|rules|shares)\.csv"
    r"|summary\.txt|report\.html",
    previous="previous",
)
SEVERAL_SCHEDULES = Layout(
    markers=r"(options|tradeoff|scenarios)\.csv",
    signature=(b",objective,", b",bound,", b",schedule"),
    answers=r"schedule-[1-9][0-9]{0,2}\.csv",
    others=r"(decisions|differences|scenario-totals)\.csv|(report|choices)\.html",
    previous="previous-choices",
)
EVALUATION = Layout(
    markers=r"evaluation\.csv",
    signature=(b",binaries,",),
    answers=r"evaluation\.csv",
    others=r"lp-and-integer\.csv|(value-against-time|time-against-size)\.png",
    previous="previous-evaluation",
    gives_schedules=False,
)


def files_in(folder: Path, wanted: Callable[[str], object]) -> list[Path]:
    """Wanted files, by their lower-case names. On Windows, `Totals.csv` is `totals.csv`."""
    if not folder.is_dir():
        return []
    names = {file.name.lower() for file in folder.iterdir()}
    return [folder / name for name in sorted(names) if wanted(name) and (folder / name).is_file()]
