"""A run's progress as a line, and several runs' as a bar, in a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from standwise.cli.terminal import tell
from standwise.words import figure, percent, printable

if TYPE_CHECKING:
    from standwise import Progress
    from standwise.analysis.variants import Steps


@contextmanager
def progress_line(shown: bool = True) -> Iterator[Callable[["Progress"], None]]:
    if not (shown and sys.stderr.isatty()):
        yield _notice
        return
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    with console.status("Preparing") as status:

        def show(progress: "Progress") -> None:
            if progress.notice:
                console.print(progress.notice)
            best, bound = (
                "none yet" if value is None else figure(value, 8)
                for value in (progress.objective, progress.bound)
            )
            gap = "-" if progress.gap is None else percent(progress.gap, 2)
            status.update(f"Best {best}   Bound {bound}   Gap {gap}   {progress.seconds:.1f} s")

        yield show


@contextmanager
def progress_bar() -> Iterator["Steps"]:
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Preparing", total=None)
        yield lambda done, total, words: bar.update(
            task, completed=done, total=total, description=printable(words)
        )


def _notice(progress: "Progress") -> None:
    if progress.notice:
        tell(progress.notice)
