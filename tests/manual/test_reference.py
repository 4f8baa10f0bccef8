"""The manual's tables name every flag, plan key and public name, and nothing that is not there."""

import dataclasses
import inspect
import re
import tomllib

import pytest
import typer
from pydantic.dataclasses import is_pydantic_dataclass

import standwise as sw
from standwise.cli import app
from standwise.inputs import sections
from standwise.inputs.file import Reading
from standwise.inputs.plan_file import sections as plan_sections
from standwise.plan.objective import Objective
from tests.manual.reader import PAGES, cells

COMMANDS = typer.main.get_command(app).commands
TEXTS = {page.stem: page.read_text("utf-8") for page in PAGES}
# The classes that hold a section's keys, and the headings under which those are listed.
KEYS = [
    ([sw.Horizon], ["plan-file: `[horizon]`"]),
    ([sw.Sum, sw.AreaWhere, sw.CountWhere, sw.DiffersFrom], ["plan-file: `[outputs]`"]),
    ([Objective], ["plan-file: `[objective]`"]),
    ([sw.Limit], ["plan-file: `[[limits]]`"]),
    ([sw.Flow], ["plan-file: `[[flows]]`"]),
    ([sw.Lock], ["plan-file: `[[locks]]`"]),
    ([sw.Adjacency, sections.NeighboursSection], ["plan-file: `[adjacency]`", "maps: Neighbours"]),
    ([sw.Settings], ["plan-file: `[solve]`"]),
    ([sections.StandsSection], ["inputs: `[stands]`", "maps: Stand maps"]),
    ([sections.AlternativesSection], ["inputs: `[alternatives]`"]),
    ([Reading], ["inputs: Formats"]),
    ([sections.GrowthSection], ["growth: `[growth]`"]),
    ([sw.Woodstock], ["woodstock: `[woodstock]`"]),
    ([sw.Treatment], ["growth: `[[treatments]]`"]),
]


def rows(page, heading, first):
    """The rows, by column, of the tables that start with the column `first` under a heading."""
    for part in re.split(r"(?m)^#+ ", TEXTS[page]):
        if heading in part.partition("\n")[0]:
            for table in re.findall(rf"(?m)^\| {first} \|.*\n(?:\|.*\n)+", part):
                columns, _, *lines = map(cells, table.splitlines())
                yield from (dict(zip(columns, line, strict=True)) for line in lines)


def names(cell):
    return re.findall(r"`([^`]+)`", cell)


def defaults(found, first):
    return {name: row.get("Default", "") for row in found for name in names(row[first])}


def says(cell, default):
    """Is this the default that a table's cell gives?"""
    text = cell.strip("`")
    try:
        return tomllib.loads(f"value = {text}")["value"] == default
    except tomllib.TOMLDecodeError:
        return text == str(default)


def field_names(*kinds):
    return {field.name for kind in kinds for field in dataclasses.fields(kind)}


def test_every_command_is_listed():
    listed = rows("command-line", "The command line", "Command")
    assert {name.split()[0] for row in listed for name in names(row["Command"])} == set(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_flags_and_their_defaults(command):
    listed = defaults(rows("command-line", f"`{command}`", "Flag"), "Flag")
    options = [option for option in COMMANDS[command].params if option.opts[0].startswith("--")]
    assert set(listed) == {flag for o in options for flag in (*o.opts, *o.secondary_opts)}
    for option in options:
        cell = listed[option.opts[0]]
        assert option.required == (cell == "needed"), option.name
        if not option.required and not isinstance(option.default, bool | None):
            assert says(cell, option.default), option.name


def test_every_section_is_listed():
    listed = defaults(rows("plan-file", "The plan file", "Key or section"), "Key or section")
    assert {name.strip("[]") for name in listed} == set(plan_sections())


@pytest.mark.parametrize(("kinds", "places"), KEYS, ids=[places[0] for _, places in KEYS])
def test_keys_and_their_defaults(kinds, places):
    listed = {}
    for place in places:
        listed |= defaults(rows(*place.split(": "), "Key"), "Key")
    shared = field_names(Reading)
    if hasattr(kinds[0], "section"):
        shared |= set(defaults(rows("plan-file", "Rules", "Key"), "Key"))
    assert field_names(*kinds) - shared <= set(listed) <= field_names(*kinds)
    for field in (field for kind in kinds for field in dataclasses.fields(kind)):
        cell = listed.get(field.name)
        if cell and field.default not in (None, dataclasses.MISSING):
            assert says(field.name if cell == "the same" else cell, field.default), field.name


def functions():
    calls = [names(row["Function"])[0] for row in rows("python", "Functions", "Function")]
    return {call.split("(")[0]: re.findall(r"\w+|\.\.\.", call)[1:] for call in calls}


def classes(heading, column):
    """Each class with what a table names for it. An empty cell means the classes above."""
    found, kinds = {}, []
    for row in rows("python", heading, "Class"):
        kinds = names(row["Class"]) or kinds
        for kind in kinds:
            found.setdefault(kind, []).extend(names(row[column]))
    return found


MADE = classes("Classes that you make", "Arguments")
GIVEN = classes("What comes back", "Attributes and methods")


def test_every_public_name_is_listed():
    assert {*functions(), *MADE, *GIVEN} == set(sw.__all__)


@pytest.mark.parametrize(("name", "listed"), functions().items(), ids=list(functions()))
def test_the_arguments_of_functions(name, listed):
    keys = field_names(sw.Settings) | {"settings"}
    if name == "read_forest":
        keys = field_names(sections.StandColumns, sections.AlternativeColumns, sections.Contact)
    arguments = inspect.signature(getattr(sw, name)).parameters
    rest = [argument for argument in arguments if argument not in keys or "..." not in listed]
    assert rest == [argument for argument in listed if argument != "..."]


@pytest.mark.parametrize("name", MADE)
def test_the_arguments_of_classes(name):
    kind = getattr(sw, name)
    taken = field_names(kind) if is_pydantic_dataclass(kind) else inspect.signature(kind).parameters
    assert set(MADE[name]) == set(taken) - {"files", "warnings"}  # which only the readers give


@pytest.mark.parametrize("name", GIVEN)
def test_attributes_and_methods(name):
    kind = getattr(sw, name)
    has = field_names(kind) if dataclasses.is_dataclass(kind) else set(vars(kind()))
    for member in GIVEN[name]:
        assert member.removesuffix("()") in has | set(dir(kind))
        is_method = inspect.isfunction(getattr(kind, member.removesuffix("()"), None))
        assert is_method == member.endswith("()"), member
