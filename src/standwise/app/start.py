"""From a table and a map to a first plan, by way of guesses that the planner confirms."""

import filecmp
import itertools
import os
import re
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import standwise as sw
from standwise.app import forms, plan_edits, start_form
from standwise.app.folder import fault_lines, is_inside, keep, own_path, plain_name, recall
from standwise.app.forms import Posted
from standwise.app.gestures import refusal
from standwise.app.reader import Reader
from standwise.app.screen import Screen, panel
from standwise.errors import FaultCollector
from standwise.examples import write_example
from standwise.inputs.overrides import file_keys
from standwise.inputs.plan_text import parse_document, read_document
from standwise.inputs.sources import SHAPEFILE_PARTS, SUFFIXES, is_map, keys_used
from standwise.inputs.starter import first_tables, starter_plan
from standwise.inputs.tables.table import Table
from standwise.reports.safe_writing import write_whole, writing
from standwise.reports.writers import text_writer

MOST_MEGABYTES = 500  # in one file
MOST_FILES = 20


class _Setup(NamedTuple):
    """The keys of `start_form.file_fields`, the guesses that were corrected, and the plan."""

    files: dict[str, str]
    corrections: Posted
    text: str | None = None


class Start:
    """Files wait in a folder of the page's own, until the plan is made."""

    template = "start.html"
    actions = ("demo", "open", "uploaded", "discard", "confirm", "finish")

    def __init__(self, folder: Path, open_plan: Callable[[Path], object]) -> None:
        self.folder, self._open_plan = folder, open_plan
        self.screen, self.lock, self.notices = Screen(), threading.Lock(), list[str]()
        self._uploads = own_path(folder, "uploads")
        self._setup = recall(folder, "start.json", _Setup, self.notices) or _Setup({}, {})
        self._tables: tuple[Table, Table] | None = None
        self._plan: sw.Plan | None = None
        self._faults: list[str] = []
        self._reader = Reader(self._uploads / "plan.toml")
        self._read(self._setup)
        self.draw()

    def place_for(self, name: str) -> Path:
        """Where an upload is to go."""
        if Path(plain_name(name)).suffix.lower() not in (*SUFFIXES, *SHAPEFILE_PARTS):
            remedy = (
                "Give a table (.xlsx, .csv, .ods, .dbf, .parquet) or a map (.gpkg, .shp, .zip)."
            )
            raise refusal("this is neither a table nor a map", remedy, name)
        if name not in self._names and len(self._names) >= MOST_FILES:
            raise refusal(f"the page takes {MOST_FILES} files at most", "Remove some.", name)
        return own_path(self.folder, f"uploads/{name}")

    def demo(self) -> None:
        path = self.folder / "standwise-demo" / "plan.toml"
        if not is_inside(path, self.folder):
            raise refusal("it leads out of this folder", "Remove that link.", "standwise-demo")
        self._open_plan(path if path.exists() else write_example("synthetic", path.parent))

    def open(self, name: str) -> None:
        if name not in self._plans():
            raise refusal("there is no such plan in this folder", "Choose another.", name)
        self._open_plan(self.folder / name)

    def uploaded(self) -> None:
        """Guesses which file is the table, and which holds the stands."""
        maps = [name for name in self._sources if is_map(self._uploads / name)]
        tables = [name for name in self._sources if name not in maps]
        tables.sort(key=lambda name: -(self._uploads / name).stat().st_size)
        files, corrections, _ = self._setup
        roles = {"table": (tables or maps or [""])[0], "stands": (maps or tables[1:] or [""])[0]}
        if {files.get("table"), files.get("stands")} - {""} == {*maps, *tables}:
            roles = {}  # the same files have come again
        self._guess(files | roles, corrections)

    def discard(self, name: str) -> None:
        with writing(place := self.place_for(name)):
            place.unlink(missing_ok=True)
        self.uploaded()

    def confirm(self, posted: Posted) -> None:
        """Takes the form as it stands. Another file or sheet calls for new guesses."""
        files, corrections, text = self._setup
        if other := forms.changes(self._file_fields(), posted):
            self._guess({key: value or "" for key, value in (files | other).items()}, corrections)
        elif text is not None and (changes := forms.changes(self._column_fields(), posted)):
            for section, keys in start_form.by_section(changes, self._document).items():
                text = plan_edits.changed(text, section, 0, keys)
            self._read(_Setup(files, corrections | {key: posted[key] for key in changes}, text))

    def finish(self, posted: Posted) -> None:
        """Puts the plan and its files in the folder, or in a new one if a name is taken."""
        self.confirm(posted)
        if self._plan is None or self._setup.text is None:
            raise refusal("the plan has faults", "Mend those that are shown.")
        used = [name for name in self._names if self._uploads / name in self._plan.files]
        stem, folder = Path(self._setup.files["table"]).stem, self.folder
        there = [name for name in used if os.path.lexists(folder / name)]
        if not all(self._is_copy(name) for name in there):
            folder, there = next(_free(folder, stem, "")), []
        for name in (name for name in used if name not in there):
            write_whole(folder / name, partial(shutil.copyfile, self._uploads / name))
        write_whole(path := next(_free(folder, "plan", ".toml")), text_writer(self._setup.text))
        shutil.rmtree(self._uploads, ignore_errors=True)
        keep(self.folder, "start.json", None)
        self._open_plan(path)

    def draw(self) -> None:
        setup = panel(
            "setup",
            self._names,
            self._file_fields(),
            self._column_fields(),
            start_form.previews(self._tables, self._document),
            self._plan and start_form.findings(self._plan),
            self._faults,
        )
        plans = panel("plans", self._plans(), str(self.folder.resolve()))
        self.screen.show(
            {"setup": setup, "plans": plans, "notices": panel("notices", self.notices, None, None)}
        )

    def close(self) -> None:
        """Nothing runs."""

    @property
    def _names(self) -> list[str]:
        files = self._uploads.glob("[!.]*") if self._uploads.is_dir() else ()
        return sorted(file.name for file in files if is_inside(file, self._uploads))

    @property
    def _sources(self) -> list[str]:
        """Less the side files of a shapefile."""
        names = [Path(name) for name in self._names]
        shapes = [name.stem for name in names if name.suffix.lower() == ".shp"]
        sides = [n for n in names if n.stem in shapes and n.suffix.lower() in SHAPEFILE_PARTS[1:]]
        return [n.name for n in names if n not in sides and n.suffix.lower() in SUFFIXES]

    @property
    def _document(self) -> dict[str, Any]:
        with suppress(sw.InputError):
            return parse_document(self._setup.text or "", self._reader.path)
        return {}

    def _is_copy(self, name: str) -> bool:
        there = self.folder / name
        return (
            is_inside(there, self.folder)
            and there.is_file()
            and filecmp.cmp(there, self._uploads / name, False)
        )

    def _plans(self) -> list[str]:
        found = [
            *self.folder.glob("*.toml"),
            *itertools.islice(self.folder.glob("*/plan.toml"), 20),
        ]
        inside = (file for file in found if is_inside(file, self.folder) and file.is_file())
        return [
            file.relative_to(self.folder).as_posix() for file in sorted(inside) if _is_plan(file)
        ]

    def _file_fields(self) -> list[forms.Field]:
        return start_form.file_fields(self._setup.files, self._sources, self._uploads)

    def _column_fields(self) -> list[forms.Field]:
        return start_form.column_fields(self._tables, self._document, self._plan)

    def _file(self, role: str) -> sw.File | None:
        files = self._setup.files
        if files.get(role) not in self._sources:
            return None
        path = self._uploads / files[role]
        keys = {"sheet": f"{role}_sheet", "encoding": "encoding", "decimal": "decimal"}
        given: dict[str, Any] = {
            k: files.get(keys[k]) or None for k in keys if k in keys_used(path)
        }
        return sw.File(path, **given)

    def _guess(self, files: dict[str, str], corrections: Posted) -> None:
        """For the same table, the planner's corrections are made again where they still fit."""
        if files.get("table") != self._setup.files.get("table"):
            files, corrections = {key: files.get(key, "") for key in ("table", "stands")}, {}
        self._read(_Setup(files, corrections))
        choices = {field.key: field.choices for field in self._column_fields()}
        fitting = {
            key: texts
            for key, texts in corrections.items()
            if key in choices and (choices[key] is None or texts[0] in ["", *(choices[key] or ())])
        }
        self.confirm(fitting)

    def _read(self, setup: _Setup) -> None:
        same = setup.files == self._setup.files and setup.text is not None and self._tables
        self._setup, self._tables, self._plan = setup, self._tables if same else None, None
        self._faults = []
        try:
            if (table := self._file("table")) is not None:
                stands, layer = self._file("stands"), setup.files.get("layer") or None
                self._tables = self._tables or first_tables([table], stands, layer)
                text = setup.text or starter_plan(
                    [table], stands, self._reader.path, layer, self._tables
                )
                self._setup = setup._replace(text=text)
                self._plan = self._reader.read(text)
        except Exception as error:
            self._faults = [_without_flags(line) for line in fault_lines(error, self._uploads)]
        keep(self.folder, "start.json", self._setup if self._names else None)


def plan_for_model(model: Path) -> Path:
    """The plan that holds the page's changes to a Woodstock model. It is written if need be."""
    path = model.with_suffix(".toml")
    if not model.is_file():
        raise refusal("there is no such file", "Check the path.", str(model))
    if not os.path.lexists(path):
        name, file = map(plan_edits.value_text, (model.stem, model.name))
        write_whole(path, text_writer(f"name = {name}\n\n[woodstock]\nfile = {file}\n"))
    elif model.name not in file_keys(read_document(path, FaultCollector(quiet=True))):
        problem = f"the page would keep its changes here, but this plan is not for {model.name}"
        raise refusal(problem, "Open a plan that names the model under [woodstock].", str(path))
    return path


def _free(folder: Path, stem: str, suffix: str) -> Iterator[Path]:
    names = (f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in itertools.count(1))
    return (folder / name for name in names if not os.path.lexists(folder / name))


def _is_plan(file: Path) -> bool:
    try:
        return bool(re.search(rb"objective|alternatives|growth|fvs|woodstock", file.read_bytes()))
    except OSError:
        return False


def _without_flags(line: str) -> str:
    """The remedies are those of `standwise init`, whose flags are this form's fields."""
    line = re.sub(r"\badd (?=--)", "set ", line)
    return re.sub(
        r"(?<!\S)--([a-z][a-z-]+)", lambda flag: f"the field {flag[1].capitalize()}", line
    )
