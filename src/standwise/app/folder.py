"""The files that the page may reach, and those that it keeps for itself."""

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from standwise.errors import Fault, InputError, log
from standwise.inputs.formats.disk import files_within, is_geodatabase
from standwise.inputs.overrides import file_keys
from standwise.inputs.patterns import is_pattern, matching_files
from standwise.inputs.plan_sources import beside
from standwise.inputs.sources import with_side_files
from standwise.reports.safe_writing import move, write_whole, writing
from standwise.reports.writers import text_writer

Kept = TypeVar("Kept")

OWN = ".standwise"
_ODD_NAME = re.compile(
    r'(?i)[/\\:*?"<>|\x00-\x1f]|^[. ]|[. ]$|^(con|prn|aux|nul|(com|lpt)\d) *(\.|$)'
)


def is_inside(path: Path, folder: Path) -> bool:
    """By its spelling first, since Windows would go to another computer to resolve a path there."""
    spelt, home = (Path(os.path.abspath(one)) for one in (path, folder))  # noqa: PTH100
    return spelt.is_relative_to(home) and Path(os.path.realpath(path)).is_relative_to(
        home.resolve()
    )


def refuse_outside(document: dict[str, Any], plan: Path, allowed: Iterable[str]) -> None:
    """`allowed` are the files, as it spelt them, that the plan named when it was opened."""
    new = set(file_keys(document)).difference(allowed)
    problem = "the page reads no new file outside the plan's folder"
    remedy = "Copy the file there. Or name it in a text editor, and start the page again."
    faults = [Fault(problem, remedy, value=name) for name in sorted(new) if _leaves(name, plan)]
    if faults:
        raise InputError(*faults)


def _leaves(name: str, plan: Path) -> bool:
    path = beside(plan, name)
    if not is_inside(path, plan.parent) or (".." in path.parts and is_pattern(path)):
        return True
    files = [part for file in matching_files(path) for part in with_side_files(file)]
    if not all(is_inside(file, plan.parent) for file in files):
        return True
    parts = (part for file in filter(is_geodatabase, files) for part in files_within(file))
    return not all(is_inside(part, plan.parent) for part in parts)


def plain_name(name: str) -> str:
    """Refuses what is not the name of a file in a folder on every system."""
    if _ODD_NAME.search(name) or not 0 < len(name.encode(errors="replace")) <= 200:
        remedy = 'Use a short name that has none of / \\ : * ? " < > | and starts with no dot.'
        raise InputError(Fault("a file cannot have this name", remedy, value=name))
    return name


def fault_lines(error: Exception, folder: Path | None = None) -> list[str]:
    """For the page, which knows its folder. Any other error is logged, being Standwise's own."""
    if not isinstance(error, InputError):
        log.error("The page failed.", exc_info=error)
        return [f"Standwise failed, through a fault of its own: {error!r}"]
    lead = f"{folder}{os.sep}" if folder and folder.parts else "\0"
    lines = [str(fault).replace(lead, "") for fault in error.faults]
    return [line if ":" in line else line[:1].upper() + line[1:] for line in lines]


def own_path(folder: Path, name: str) -> Path:
    path = folder / OWN / name
    if not is_inside(path, folder):
        remedy = "Delete that link. The page keeps unsaved changes there."
        raise InputError(Fault("it leads out of the plan's folder", remedy, str(path)))
    return path


def keep(folder: Path, name: str, content: object) -> None:
    """Writes one of the page's own files, or deletes it if the content is None."""
    path = own_path(folder, name)
    if content is not None:
        write_whole(path, text_writer(json.dumps({"format": 1, "content": content})))
    elif path.exists():
        with writing(path):
            path.unlink()
        with suppress(OSError):  # unless it holds more
            path.parent.rmdir()


def recall(folder: Path, name: str, kind: type[Kept], notices: list[str]) -> Kept | None:
    """What `keep` wrote. A file that cannot be understood is set aside, and a notice says so."""
    path = own_path(folder, name)
    if not path.exists():
        return None
    try:
        return TypeAdapter(kind).validate_python(json.loads(path.read_bytes())["content"])
    except (ValueError, LookupError, TypeError, RecursionError):
        aside = path.with_name(f"{name}.{os.urandom(3).hex()}.damaged")
        with writing(aside):
            move(path, aside)
        notices.append(f"{OWN}/{name} could not be read. It is now {aside.name}.")
        return None
