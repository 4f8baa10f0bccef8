"""Finds the file of each section of a model."""

import re
from pathlib import Path

from standwise.errors import Fault, InputError
from standwise.inputs.formats.disk import unreadable
from standwise.inputs.woodstock.lines import Line, Notes
from standwise.inputs.woodstock.settings import SECTIONS, is_woodstock_file
from standwise.inputs.woodstock.text import find_inside, read_lines
from standwise.words import listing, suggestion

_SKIPPED = {"graphics": "gra", "reports": "rep", "queue": "que", "schedule": "seq"}
_REFUSED = {"allocation": "alc", "regimes": "rgm"}
_ENDINGS = SECTIONS | _SKIPPED | _REFUSED


def find_sections(path: Path, scenario: str | None, notes: Notes) -> dict[str, Path]:
    """The files that are to be read, by section, and the `.pri` under "primary"."""
    if not is_woodstock_file(path) or path.suffix.startswith("._"):
        remedy = "Name its .pri file, or a section such as the .are. Name a scenario apart."
        raise InputError(Fault("this is not a Woodstock model", remedy, str(path)))
    try:
        path.open("rb").close()
        primary = (
            path if path.suffix.lower() == ".pri" else _with_ending(path.parent, path.stem, "pri")
        )
        found = _beside(path, notes) if primary is None else _listed(primary, notes)
        if scenario is not None:
            found |= _of_scenario(path, scenario)
    except OSError as error:
        raise unreadable(Path(error.filename or path), error) from None
    for section in _REFUSED.keys() & found.keys():
        problem = f"Standwise does not read the {section.upper()} section"
        raise InputError(Fault(problem, "Take it out of the model.", str(found[section])))
    notes.unused += [f"the {name.upper()} section" for name in _SKIPPED if found.pop(name, None)]
    if "landscape" not in found:
        remedy = f"Put {path.stem}.lan beside this file, or list it in a .pri file."
        raise InputError(Fault("the model has no LANDSCAPE section", remedy, str(path)))
    return found | ({} if primary is None else {"primary": primary})


def _listed(primary: Path, notes: Notes) -> dict[str, Path]:
    found, absent, listed = {}, [], set()
    for line in read_lines(primary):
        section, name = _entry(line)
        if section in listed:
            raise line.fault("this section is listed twice", "Keep one.", section.upper())
        listed.add(section)
        if (file := find_inside(primary.parent, primary.parent, name, line)) is not None:
            if section not in SECTIONS | _SKIPPED:
                raise line.refusal(section)
            found[section] = file
        elif section not in _SKIPPED:
            absent.append(name)
    if absent:
        notes.collector.warn(f"{primary} lists files that are not there: {listing(absent, 10)}.")
    for section in sorted(SECTIONS.keys() - listed):
        if file := _with_ending(primary.parent, primary.stem, SECTIONS[section]):
            notes.collector.warn(f"{file} is not read, because {primary.name} does not list it.")
    return found


def _entry(line: Line) -> tuple[str, str]:
    entry = re.fullmatch(r"(\w+)\s*\[(.*)\]", line.text)
    if entry is None:
        raise line.unexpected(line.text, "Write a section and its file, as in AREAS [model.are].")
    return entry[1].lower(), entry[2].strip()


def _beside(path: Path, notes: Notes) -> dict[str, Path]:
    """Files of the same name. In a folder with one landscape, files of other names count too."""
    alone, found = len(_all_with_ending(path.parent, "lan")) == 1, {}
    for section, ending in _ENDINGS.items():
        others = _all_with_ending(path.parent, ending) if alone and section in SECTIONS else []
        if file := _with_ending(path.parent, path.stem, ending):
            found[section] = file
        elif others:
            found[section] = _only(others)
            notes.collector.warn(f"{others[0]} is taken as the model's {section.upper()} section.")
    return found


def _of_scenario(path: Path, name: str) -> dict[str, Path]:
    parents = [f for f in path.parent.iterdir() if f.name.lower() == "scenarios" and f.is_dir()]
    known = {f.name: f for parent in parents for f in sorted(parent.iterdir()) if f.is_dir()}
    folder = known.get(name) or {n.lower(): f for n, f in known.items()}.get(name.lower())
    if folder is None:
        remedy = suggestion(name, known, "scenarios") if known else "It has no folder Scenarios."
        raise InputError(Fault("the model has no such scenario", remedy, str(path), value=name))
    found = {}
    for section, plain in _ENDINGS.items():
        for ending in (plain, f"_{plain}"):
            if files := _all_with_ending(folder, ending):
                own = _with_ending(folder, path.stem, ending)
                found[section] = own or (_only(files) if section in SECTIONS else files[0])
    if not found:
        remedy = f"Give it a file such as {path.stem}._opt."
        raise InputError(Fault("the scenario has no section file", remedy, str(folder)))
    return found


def _only(files: list[Path]) -> Path:
    if len(files) > 1:
        problem = f"{listing([file.name for file in files])} could each be the model's"
        raise InputError(
            Fault(problem, "Give the right one the model's name.", str(files[0].parent))
        )
    return files[0]


def _all_with_ending(folder: Path, ending: str) -> list[Path]:
    return sorted(f for f in folder.iterdir() if f.suffix.lower() == f".{ending}" and f.is_file())


def _with_ending(folder: Path, stem: str, ending: str) -> Path | None:
    files = [f for f in _all_with_ending(folder, ending) if f.stem.lower() == stem.lower()]
    return min(files, key=lambda file: file.stem != stem, default=None)
