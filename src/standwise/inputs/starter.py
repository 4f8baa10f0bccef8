"""A first plan for a user's own table, guessed from its columns. Every guess is written down."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from standwise.errors import Fault, FaultCollector, InputError
from standwise.fields import MOST_PERIODS
from standwise.forest.measures import names_a_mean
from standwise.forest.selection import as_text
from standwise.inputs.file import File, beside_the_file
from standwise.inputs.formats.workbook import sheet_names
from standwise.inputs.patterns import matching_files
from standwise.inputs.sections import StandColumns
from standwise.inputs.several_files import read_files
from standwise.inputs.sources import is_map, is_workbook
from standwise.inputs.tables.guesses import AREA, HARVEST, STAND, VALUE, Guess, guess_layout, named
from standwise.inputs.tables.table import Table
from standwise.words import listing, printable, quoted

_STAND_HINTS = ("stand", "stand id", "standid", "id")


def first_tables(
    files: Sequence[File], stands_file: File | None, layer: str | None
) -> tuple[Table, Table]:
    """The table of alternatives, and that of the stands, which may be the same."""
    collector = FaultCollector(quiet=True)  # reading the plan will give the same warnings
    mapped = stands_file is not None and is_map(stands_file)
    in_map = mapped and list(files) == [stands_file]
    table = None if in_map else _read(files, "alternatives", "--sheet", collector)
    stands: Table | None = table
    stands_file = _own_encoding(stands_file)
    if stands_file is not None and mapped:
        from standwise.inputs.maps.stand_map import read_map

        found = read_map(stands_file, StandColumns(layer=layer), collector, "--")
        stands = None if found is None else found.table
        table = stands if in_map else table
    elif stands_file is not None:
        stands = _read([stands_file], "stands", "--stands-sheet", collector)
    collector.raise_faults()
    assert table is not None
    assert stands is not None
    return table, stands


def starter_plan(
    files: Sequence[File],
    stands_file: File | None,
    plan_path: Path,
    layer: str | None = None,
    tables: tuple[Table, Table] | None = None,
) -> str:
    """`tables` are those of `first_tables`, if they have been read already."""
    table, stands = tables or first_tables(files, stands_file, layer)
    mapped = stands_file is not None and is_map(stands_file)
    stands_file = _own_encoding(stands_file)
    guess = guess_layout(table, None if stands is table else stands)
    file = files[0]
    title = file.path.resolve().parent.name if table.files else file.path.stem
    lines = [
        "# A first plan, guessed from the table's columns. Check each line; # starts a comment.",
        "format = 1",
        f"name = {_text(title or 'Plan')}",
        *_horizon(guess),
    ]
    area = named(stands.frame.columns, AREA)
    files = _as_pattern(files)
    if stands_file is None and files[1:]:
        area = None  # [stands] takes one file, or the same pattern
    if stands_file is not None or area is not None:
        lines += [
            "",
            "[stands]",
            *_file_keys([stands_file] if stands_file else files, stands, plan_path),
        ]
        lines += [f"layer = {_text(layer)}"] if layer else []
        if mapped:
            lines += _map_keys(stands, None if guess.matched else table.frame[guess.stand], area)
        else:
            columns = stands.frame.columns
            own = None if guess.matched else stands.find(guess.stand)
            stand = own or named(columns, STAND) or columns[0]
            lines += [f"id = {_text(stand)}", f"area = {_text(area)}" if area else '# area = "..."']
            lines += [_area_unit(area)] if area else []
    lines += [
        "",
        "[alternatives]",
        *_file_keys(files, table, plan_path),
        *_layout(guess, mapped or area is not None),
    ]
    lines += _aims(replace(guess, undated=[name for name in guess.undated if name != area]), table)
    if mapped and guess.dated:
        harvest = _text(named(guess.dated, HARVEST) or guess.dated[0])
        lines += ["", "# [adjacency]", f"# opening = {harvest}", "# green_up = 2  # periods"]
        lines += ["# max_opening = 40  # leave it out to keep all neighbours apart"]
    return "\n".join(lines) + "\n"


def _read(files: Sequence[File], what: str, flag: str, collector: FaultCollector) -> Table | None:
    """A fault's remedy is a flag here, since there is no plan to put a key in yet."""

    def read(told: FaultCollector, *hints: str) -> Table | None:
        joined = read_files(list(files) if files[1:] else files[0], what, told, hints)
        return None if joined is None else joined.table

    found = FaultCollector(quiet=True)
    table = read(found)
    if table is not None and not named(table.frame.columns, STAND):
        # The headings may lie under a title that is as wide as they are.
        tables = (read(FaultCollector(quiet=True), hint) for hint in _STAND_HINTS)
        table = next((t for t in tables if t and named(t.frame.columns, STAND)), table)
    for fault in found.faults:
        remedy = fault.remedy.replace(beside_the_file('sheet = "..."'), f"add {flag}")
        remedy = re.sub(beside_the_file(r"(encoding|decimal) = (.+?)"), r"add --\1 \2", remedy)
        collector.add(replace(fault, remedy=remedy))
    return table


def _own_encoding(stands: File | None) -> File | None:
    """If the stands are in UTF-8, the flag was for the other table."""
    with suppress(OSError, ValueError):
        if stands is not None and stands.encoding and "\0" not in stands.path.read_text("utf-8"):
            return replace(stands, encoding=None)
    return stands


def _as_pattern(files: Sequence[File]) -> Sequence[File]:
    """A shell has often turned a pattern into the list of a folder's files."""
    pattern = files[0].path.with_name(f"*{files[0].path.suffix}")
    if files[1:] and set(matching_files(pattern)) == {file.path for file in files}:
        return [replace(files[0], path=pattern)]
    return files


def _file_keys(files: Sequence[File], table: Table, plan_path: Path) -> list[str]:
    """The sheet is named even if it is the only one, so that adding another breaks nothing."""
    file, paths = files[0], [_relative(file.path, plan_path) for file in files]
    lines = [f"file = [{', '.join(paths)}]" if paths[1:] else f"file = {paths[0]}"]
    keys = {"sheet": file.sheet, "encoding": file.encoding, "decimal": file.decimal}
    if not table.files and is_workbook(file):
        keys["sheet"] = next(
            name for name in sheet_names(file) if table.name.endswith(quoted(name))
        )
    return lines + [f"{key} = {_text(value)}" for key, value in keys.items() if value]


def _map_keys(stands: Table, ids: pl.Series | None, area: str | None) -> list[str]:
    """A map's first column is seldom its ids, so look for the one that holds the table's."""
    if ids is None:
        best = [c.name for c in stands.frame if c.is_unique().all() and not c.dtype.is_float()]
        stand = named(best, STAND) or next((name for name in best if name != area), None)
    else:
        wanted = as_text(ids).unique().implode()
        held = {c.name: as_text(c).drop_nulls().unique().is_in(wanted).sum() for c in stands.frame}
        best = [name for name in held if held[name] == max(held.values())]
        stand = stands.find(ids.name) or named(best, STAND) or best[0]
    return [
        f"id = {_text(stand)}  # with number_rows = true, a new column of row numbers"
        if stand
        else "number_rows = true  # the map has no column of ids",
        f"area = {_text(area)}" if area else "# Areas are measured from the polygons.",
        _area_unit(area),
    ]


def _area_unit(area: str | None) -> str:
    acres = StandColumns(area=area).area_label == "acres"
    return 'area_unit = "acres"' if acres else 'area_unit = "hectares"  # or "acres"'


def _starts_early(guess: Guess) -> bool:
    """Is the first year the starting state's alone?"""
    return bool(guess.start and guess.start.alone and guess.periods[0] > MOST_PERIODS)


def _horizon(guess: Guess) -> list[str]:
    periods = guess.periods[_starts_early(guess) :]
    if periods and periods[0] > MOST_PERIODS:
        length = int(np.gcd.reduce(np.diff(periods))) if len(periods) > 1 else 1
        why = f"  # {guess.periods[0]} is the starting state" * _starts_early(guess)
        first_year = f"first_year = {periods[0]}{why}"
        return ["", "[horizon]", first_year, f"period_length = {length}  # years"]
    return ["", "[horizon]", "period_length = 1  # years in a period; discounting depends on it"]


def _layout(guess: Guess, has_areas: bool) -> list[str]:
    lines = [f"stand = {_text(guess.stand)}"]
    if guess.matched:
        lines = [f"match = {_text(guess.stand)}  # its rows serve every stand with the same value"]
    if columns := guess.alternative:
        lines.append(f"alternative = {_list(columns) if columns[1:] else _text(columns[0])}")
    if guess.start and not _starts_early(guess):
        test = f"{_text(guess.start.column)} = {{ not = {_text(guess.start.value)} }}"
        lines.append(f"rows = {{ {test} }}  # the starting state is no choice")
    for key in ("period", "wide"):
        if value := getattr(guess, key):
            lines.append(f"{key} = {_text(value)}")
    if not guess.alternative:
        lines.append('cut = "at most once"  # each period is an alternative; "once" forces a cut')
    if guess.means:
        lines.append(f"means = {_list(guess.means)}  # averaged by area, and never added up")
    if guess.per_area:
        names = _list(guess.per_area)
        if has_areas:
            return [*lines, f"per_area = {names}  # as their headings say"]
        return [*lines, f"# per_area = {names}  # their headings say so: give [stands] an area"]
    if guess.matched and has_areas:
        return [
            *lines,
            "per_area = true  # as a table by stand type usually is",
        ]
    return [*lines, "per_area = false  # true if the values are per hectare or acre"]


def _aims(guess: Guess, table: Table) -> list[str]:
    outputs = [*guess.dated, *guess.undated]
    if not outputs:
        remedy = (
            "Give it a row per stand and alternative, a row per stand and period, or a column per "
            'period headed like "Volume 2027". A list of stands and ages needs yield curves '
            "instead: see [growth] in the manual."
        )
        raise InputError(Fault("no column looks like an output", remedy, table.name))
    amounts = (name for name in outputs if not names_a_mean(name) and not named([name], AREA))
    first = next(amounts, outputs[0])
    value, harvest = (
        _text(named(outputs, VALUE) or first),
        _text(named(guess.dated, HARVEST) or first),
    )
    lines = ["", f"# The table's outputs: {printable(listing(outputs, 50))}.".replace("\n", " ")]
    lines += ["# To add one of your own, such as a discounted sum:", "# [outputs]"]
    lines += [f"# discounted = {{ sum = {{ {value} = 1 }}, discount_rate = 0.03 }}"]
    lines += ["", "# Labels for the reports. Nothing is converted.", "# [units]"]
    lines += [f'# {harvest} = "m³"']
    lines += ["", "[objective]", f"maximize = {value}  # or minimize"]
    lines += ["", "# Rules. To use one, remove the # from each of its lines."]
    if guess.dated:
        lines += ["", "# [[flows]]  # within 10% of the period before", f"# output = {harvest}"]
        lines += ["# max_decrease = 0.1", "# max_increase = 0.1"]
    lines += ["", "# [[limits]]", '# name = "Mill contract"', f"# output = {harvest}"]
    return [*lines, "# min = 0  # put your own figure here; max sets a ceiling"]


def _text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _list(values: list[str]) -> str:
    return f"[{', '.join(map(_text, values))}]"


def _relative(path: Path, plan_path: Path) -> str:
    try:
        return _text(Path(os.path.relpath(path.resolve(), plan_path.resolve().parent)).as_posix())
    except ValueError:  # on another drive
        return _text(path.resolve().as_posix())
