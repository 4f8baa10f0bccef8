"""The plan file's `[scenarios]`."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from standwise.errors import Fault, FaultCollector, InputError
from standwise.inputs.formats.disk import files_within
from standwise.inputs.overrides import changed, leaves, nested
from standwise.inputs.patterns import short_names
from standwise.inputs.plan_file import named_files
from standwise.inputs.plan_file import sections as plan_sections
from standwise.inputs.plan_text import read_document
from standwise.inputs.validation import shown, unknown_keys
from standwise.words import quoted

BASE = "base"
_MOST_SCENARIOS = 999  # the results folder numbers schedules with up to three digits


@dataclass(frozen=True, eq=False)
class Scenario:
    """`document` is a whole plan. `axes` has the value of each key that a grid varies."""

    name: str
    document: dict[str, Any]
    changes: tuple[str, ...]
    axes: dict[str, Any]
    files: tuple[Path, ...]

    def fingerprint(self, digest: Callable[[Path], str], version: str) -> str:
        """It changes with anything that bears on the result, and with nothing else."""
        # Keys are not sorted, because the order of outputs matters. The first file is the plan's.
        # A file's name may name a stand or an alternative.
        files = list(dict.fromkeys(self.files[1:]))
        content = [version, self.document, short_names(files), [digest(file) for file in files]]
        return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:32]


def read_scenarios(
    path: Path, settings: dict[str, Any], document: dict[str, Any] | None = None
) -> list[Scenario]:
    """The plan as it stands, then each scenario. `settings` override every one's `[solve]`."""
    collector = FaultCollector()
    document = document or read_document(path, collector)
    given = document.pop("scenarios", None)
    if not isinstance(given, dict) or not given:
        remedy = "Add a section such as [scenarios.dearer], with the keys that are to differ."
        raise InputError(Fault("the plan has no scenarios", remedy, str(path)))
    scenarios = []
    entries: list[tuple[str, Any]] = [(BASE, {}), *given.items()]
    for name, entry in entries:
        key = f"[scenarios.{name}]"
        entry = {"grid": entry} if name == "grid" else entry
        for label, changes, without, axes in _expanded(name, entry, key, collector):
            edits = [nested(*change) for change in changes]
            edits += [{"solve": settings}] if settings else []
            whole = changed(document, edits, without, key, collector)
            told = [f"{'.'.join(keys)} = {shown(value)}" for keys, value in changes]
            told += [f"without {text}" for text in without]
            files = tuple(named_files(whole, path))
            scenarios.append(Scenario(label, whole, tuple(told), axes, files))
    for name, times in Counter(scenario.name for scenario in scenarios).items():
        if times > 1:
            remedy = f"Rename one, or take out a grid's repeated value. {quoted(BASE)} is the plan."
            collector.add(
                Fault("two scenarios have this name", remedy, key="[scenarios]", value=name)
            )
    if len(scenarios) > _MOST_SCENARIOS:
        collector.add(_too_many(len(scenarios), "[scenarios]"))
    if collector.faults:
        raise InputError(*(replace(fault, file=str(path)) for fault in collector.faults))
    return scenarios


def file_digest(path: Path) -> str:
    try:
        if path.is_dir():
            return " ".join(map(file_digest, files_within(path)))
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return "unreadable"


def _expanded(
    name: str, entry: Any, key: str, collector: FaultCollector
) -> Iterator[tuple[str, list[tuple[Any, Any]], list[str], dict[str, Any]]]:
    """A name, changes, keys to leave out and the grid's values, for each point of the grid."""
    if not isinstance(entry, dict) or not isinstance(entry.get("grid", {}), dict):
        remedy = "Write it as a section, with the keys that are to differ on the lines below."
        collector.add(
            Fault("this should hold keys and values", remedy, key=key, value=shown(entry))
        )
        return
    fixed = list(leaves({k: v for k, v in entry.items() if k not in ("grid", "without")}))
    grid, without = dict(leaves(entry.get("grid", {}))), entry.get("without", [])
    without = [without] if isinstance(without, str) else without
    sections = dict.fromkeys(keys[0] for keys in [*dict(fixed), *grid])
    faults = unknown_keys(sections, [name for name in plan_sections() if name != "scenarios"], key)
    if not isinstance(without, list) or not all(isinstance(text, str) for text in without):
        remedy = 'Write a list such as ["adjacency", "limits.Mill contract"].'
        faults.append(
            Fault("this cannot be used", remedy, key=f"{key} without", value=shown(without))
        )
    for keys, values in grid.items():
        if not isinstance(values, list) or not values:
            remedy, place = "Write them in square brackets.", f"{key} {'.'.join(keys)}"
            faults.append(Fault("a grid needs values", remedy, key=place, value=shown(values)))
    if not faults and (size := prod(map(len, grid.values()))) > _MOST_SCENARIOS:
        faults.append(_too_many(size, key))
    collector.extend(faults)
    ends = Counter(keys[-1] for keys in grid)
    short = {keys: keys[-1] for keys in grid if ends[keys[-1]] == 1 and len(keys) > 2}
    for values in () if faults else product(*grid.values()):
        point = list(zip(grid, values, strict=True))
        words = ", ".join(
            f"{short.get(keys, '.'.join(keys))} {shown(value)}" for keys, value in point
        )
        label = name if not words else words if name == "grid" else f"{name}: {words}"
        yield label, [*fixed, *point], without, {".".join(keys): value for keys, value in point}


def _too_many(size: int, key: str) -> Fault:
    remedy = f"Have at most {_MOST_SCENARIOS}, the plan itself included."
    return Fault(f"it makes {size:,} scenarios", remedy, key=key)
