"""The land that a model starts from: its own records, or a plan's stands in their place."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from standwise.arrays import Ints
from standwise.errors import Fault, InputError
from standwise.forest.outputs import NEEDS_AREAS
from standwise.forest.selection import as_text
from standwise.inputs.tables.stands import Stands
from standwise.inputs.tables.table import Table
from standwise.inputs.woodstock.landscape import Land, Landscape
from standwise.inputs.woodstock.lines import LARGEST_WHOLE, Line
from standwise.words import count, listing, quoted

_OURS = ("stand", "age", "area", "lock")


def theme_columns(landscape: Landscape, given: Sequence[str] | None) -> list[str]:
    """By default a theme is called by its title, if that is one word, or else as `theme1` is."""
    titles = [theme.title for theme in landscape.themes]
    if given is not None:
        if len(given) != len(titles):
            problem = f"it names {count(len(given), 'column')}"
            remedy = f"Name one for each of the model's {count(len(titles), 'theme')}, in order."
            raise InputError(Fault(problem, remedy, key="[woodstock] themes"))
        return list(given)
    taken = [*_OURS, *map(str.lower, titles)]
    return [
        title
        if re.fullmatch(r"(?i)(?!theme\d)[^\W\d]\w*", title) and taken.count(title.lower()) == 1
        else f"theme{number}"
        for number, title in enumerate(titles, start=1)
    ]


def read_records(
    lines: list[Line], landscape: Landscape, columns: list[str], file: str
) -> tuple[Stands, Land]:
    """Records with the same attributes, age and lock add up to one stand, which they name."""
    notes, size = landscape.notes, len(landscape.themes)
    if len({*columns, *_OURS}) < size + len(_OURS):
        remedy = f"Give each theme a name of its own, other than {listing(_OURS)}."
        raise InputError(Fault("two columns would have one name", remedy, key="[woodstock] themes"))
    kinds: dict[tuple[str, ...], tuple[int, ...]] = {}
    areas: dict[tuple[int, ...], float] = {}
    for line in lines:
        try:
            keyword, *words = line.words
            if keyword not in ("*A", "*a"):
                raise line.unexpected(keyword, "Write *A, the attributes, the age and the area.")
            if (attributes := tuple(words[:size])) not in kinds:
                landscape.split(words, line)
                kinds[attributes] = tuple(
                    landscape.code(*own, line) for own in enumerate(attributes)
                )
            age, area, lock = _figures(words[size:], line, landscape)
            key = *kinds[attributes], age, lock
            areas[key] = areas.get(key, 0) + area
        except InputError as error:
            notes.add(error)
    notes.raise_faults()
    if not areas:
        remedy = "Give it an AREAS section with *A lines, or give the plan [stands]."
        raise InputError(Fault("the model has no land", remedy, file))
    keys = np.array(list(areas), np.int64)
    land = Land(landscape.kinds_of(keys[:, :size]), keys[:, -2], keys[:, -1], 0 * keys[:, -1])
    named = zip(columns, landscape.themes, keys.T, strict=False)
    frame = pl.DataFrame({name: pl.Series(theme.names).gather(own) for name, theme, own in named})
    frame = frame.with_columns(age=land.age)
    ids = frame.select(stand=pl.concat_str(frame.get_columns(), separator=" ")).to_series()
    if land.lock.any():
        frame = frame.with_columns(lock=land.lock)
        ids = ids.zip_with(frame["lock"] == 0, ids + " lock " + frame["lock"].cast(pl.String))
    sizes = np.array(list(areas.values()))
    frame = frame.with_columns(area=sizes).insert_column(0, ids)
    table = Table(file, frame, np.arange(1, len(ids) + 1), notes.collector)
    return Stands(table, "stand", ids, sizes), land


def _figures(words: list[str], line: Line, landscape: Landscape) -> tuple[int, float, int]:
    notes, lock = landscape.notes, 0
    if len(words) == 4 and words[2].lower() == "_lock":
        lock = notes.whole(words[3], line, "a lock")
    elif len(words) != 2:
        line.refuse_unknown()
        problem = (
            "this is not one age and one area, which is all that Standwise reads on an *A line"
        )
        remedy = (
            f"Write {count(len(landscape.themes), 'attribute')}, the age, the area and any _LOCK n."
        )
        raise line.fault(problem, remedy, " ".join(words))
    if (area := notes.number(words[1], line)) < 0:
        raise line.fault("the area is negative", "Write an area of zero or more.", words[1])
    return notes.whole(words[0], line, "an age"), area, lock


def land_of_stands(
    stands: Stands, landscape: Landscape, themes: list[str], age: str
) -> Land | None:
    table, before = stands.table, len(stands.table.collector.faults)
    columns = [table.need_ids(name, "[woodstock] themes") for name in themes]
    codes = [_codes(table, name, landscape, t) for t, name in enumerate(columns) if name]
    if stands.area is None:
        table.collector.add(Fault("a model needs the stands' areas", NEEDS_AREAS, table.name))
    if (column := table.need(age, "[woodstock] age")) is None:
        return None
    ages = table.numbers(column)
    wrong = ~((ages >= 0) & (ages <= LARGEST_WHOLE) & (ages % 1 == 0))
    table.fault(
        wrong, column, "this is no age", "Write a whole number, in the model's unit of age."
    )
    if len(table.collector.faults) > before:
        return None
    zeros = np.zeros(len(ages), np.int64)
    return Land(landscape.kinds_of(np.column_stack(codes)), ages.astype(np.int64), zeros, zeros)


def _codes(table: Table, column: str, landscape: Landscape, number: int) -> Ints:
    """An attribute that the model does not declare would match no yield, and so is a fault."""
    theme, cells = landscape.themes[number], as_text(table.frame[column]).fill_null("")
    known = dict(theme.codes)
    if table.frame[column].dtype.is_numeric():  # a column of numbers has lost the zeros of 007
        for name, code in theme.codes.items():
            known.setdefault(name.lstrip("0") or "0", code)
    codes = cells.str.to_lowercase().replace_strict(known, default=-1, return_dtype=pl.Int64)
    names = listing([quoted(name) for name in theme.names])
    remedy = f"Use one of {names}, or declare it. Check too that themes are named in order."
    table.fault(codes.to_numpy() < 0, column, f"theme {number + 1} has no such attribute", remedy)
    return codes.to_numpy()
