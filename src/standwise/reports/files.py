"""Writing files whole or not at all, and never over an input."""

import importlib
import json
import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from standwise.errors import Fault, InputError
from standwise.words import FORMULA_START

Writer: TypeAlias = Callable[[Path], object]

_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


def version() -> str:
    """Standwise's own. It is looked up by name, because the top package stands above this one."""
    return str(importlib.import_module("standwise").__version__)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a fault."""
    try:
        yield
    except OSError as error:
        remedy = "Close it in any program that holds it, free some space, or choose another place."
        problem = f"it cannot be written ({error.strerror or error})"
        raise InputError(Fault(problem, remedy, str(path))) from None


def refuse_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    inputs = [path for path in inputs if os.path.exists(path)]  # noqa: PTH110 (it never raises)
    problem, remedy = "results would replace this input", "Write them to another place."
    clashes = [t for t in targets if os.path.exists(t) and any(map(t.samefile, inputs))]  # noqa: PTH110
    if clashes:
        raise InputError(*(Fault(problem, remedy, str(path)) for path in clashes))


@contextmanager
def staged(folder: Path, writers: Mapping[str, Writer]) -> Iterator[None]:
    """Writes every file aside, runs the block, and only then moves them into place, in order."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{secrets.token_hex(4)}-{name}" for name in writers}
    try:
        for name, write in writers.items():
            with writing(folder / name):
                write(drafts[name])
                with drafts[name].open("rb+") as file:
                    os.fsync(file.fileno())
        yield
        for name, draft in drafts.items():
            with writing(folder / name):
                draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def write_whole(path: Path, write: Writer) -> None:
    with staged(path.parent, {path.name: write}):
        pass


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", newline="\n")


def csv_writer(table: pl.DataFrame) -> Writer:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def write(path: Path) -> None:
        headings = _guarded(pl.Series(table.columns))
        columns = [_guarded(cells) if cells.dtype == pl.String else cells for cells in table]
        texts = [headings, *(cells for cells in columns if cells.dtype == pl.String)]
        # Excel needs the mark to see UTF-8, and some scripts trip on it, so it is there if needed.
        accents = any((cells.str.len_bytes() != cells.str.len_chars()).any() for cells in texts)
        with path.open("wb") as file:
            pl.DataFrame(dict(zip(headings, columns, strict=True))).write_csv(
                file, include_bom=accents
            )

    return write


def _guarded(cells: pl.Series) -> pl.Series:
    risky = cells.str.contains(f"^{FORMULA_START}") & ~cells.str.contains(_NUMBER)
    return ("'" + cells).zip_with(risky.fill_null(False), cells) if risky.any() else cells
