"""The line that shows a run's progress, in a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from standwise.cli.terminal import tell
from standwise.words import figure, percent

if TYPE_CHECKING:
    from standwise import Progress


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


def _notice(progress: "Progress") -> None:
    if progress.notice:
        tell(progress.notice)
