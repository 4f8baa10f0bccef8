"""Writing files whole or not at all, and never over an input."""

import errno
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from standwise.errors import Fault, InputError, log
from standwise.inputs.formats.disk import is_geodatabase
from standwise.reports.writers import Writer
from standwise.words import count

_DRAFT = re.compile(r"\.draft-[0-9a-f]{8}-(.+)")
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PAUSES = (0.02, 0.05, 0.2)  # seconds


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns an `OSError` from writing the path into an `InputError` with a remedy."""
    try:
        yield
    except OSError as error:
        problem = f"it cannot be written ({error.strerror or error})"
        raise InputError(Fault(problem, _remedy(error), str(path))) from None


def _remedy(error: OSError) -> str:
    if error.errno in _FULL:
        return "Free some space, or choose another place."
    if isinstance(error, PermissionError):
        return "Close it if a program such as Excel has it open, or choose a place that is yours."
    return "Choose another place, or free some space."


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Whether the path is one of the files under any name, or is a part of a geodatabase."""
    for file in files:
        with suppress(OSError, ValueError):
            if is_geodatabase(file) and path.resolve().is_relative_to(file.resolve()):
                return True
            if path.samefile(file):
                return True
    return False


def refuse_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    problem, remedy = "results would replace this input", "Write them to another place."
    inputs = list(inputs)
    if clashes := [target for target in targets if is_among(target, inputs)]:
        raise InputError(*(Fault(problem, remedy, str(path)) for path in clashes))


def move(file: Path, place: Path) -> None:
    """Tries a few times, because on Windows a virus scanner holds each new file for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            file.replace(place)
            return
        time.sleep(pause)
    file.replace(place)


def clear_drafts(folder: Path, is_ours: Callable[[str], object]) -> None:
    """Deletes a killed run's temporary files. Those for other names may be a live run's."""
    cleared = 0
    with suppress(OSError):
        for file in list(folder.iterdir()):
            if (draft := _DRAFT.fullmatch(file.name)) and is_ours(draft[1]):
                file.unlink()
                cleared += 1
    if cleared:
        drafts = count(cleared, "unfinished file")
        log.warning(f"An earlier run was killed as it wrote to {folder}: cleared away {drafts}.")


@contextmanager
def staged(folder: Path, writers: Mapping[str, Writer]) -> Iterator[None]:
    """Writes every file under a temporary name, runs the block, then renames them in order."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    clear_drafts(folder, writers.__contains__)
    drafts = {name: folder / f".draft-{os.urandom(4).hex()}-{name}" for name in writers}
    try:
        for name, write in writers.items():
            with writing(folder / name):
                write(drafts[name])
                with drafts[name].open("rb+") as file:
                    os.fsync(file.fileno())
        yield
        for name, draft in drafts.items():
            with writing(folder / name):
                move(draft, folder / name)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def write_whole(path: Path, write: Writer) -> None:
    with staged(path.parent, {path.name: write}):
        pass
