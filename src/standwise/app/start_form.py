"""The form in which a first plan's guesses are confirmed, and the preview beside it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import standwise as sw
from standwise.analysis.inspection import inspect
from standwise.app.forms import Field, filled
from standwise.fields import listed
from standwise.inputs.formats.workbook import sheet_names
from standwise.inputs.sources import is_map, is_workbook
from standwise.inputs.tables.cells import wide_pattern
from standwise.inputs.tables.table import Table
from standwise.reports.pages.provenance import plan_facts

_ROWS, _COLUMNS = 6, 40  # of a preview
_ROLES = {
    "alternatives": ("stand", "match", "alternative", "period"),
    "stands": ("id", "area"),
}


def file_fields(chosen: dict[str, str], names: list[str], folder: Path) -> list[Field]:
    fields = [
        Field("table", "text", "Table of alternatives", True, names),
        Field("stands", "text", "Map or table of stands", False, names),
    ]
    for role, label in (("table", "Sheet of alternatives"), ("stands", "Sheet of stands")):
        with suppress(sw.InputError):
            if chosen.get(role) in names and is_workbook(path := folder / chosen[role]):
                fields.append(
                    Field(f"{role}_sheet", "text", label, False, sheet_names(sw.File(path)))
                )
    if chosen.get("stands") in names and is_map(folder / chosen["stands"]):
        fields.append(Field("layer", "text", "Layer, if the map has several", rare=True))
    fields += [
        Field("decimal", "text", "Decimal mark", False, [".", ","], rare=True),
        Field("encoding", "text", "Encoding", hint="Such as cp1250", rare=True),
    ]
    return [filled(field, chosen.get(field.key) or None) for field in fields]


def column_fields(
    tables: tuple[Table, Table] | None, document: dict[str, Any], plan: sw.Plan | None
) -> list[Field]:
    """Each key is a section and one of its keys, but for the objective."""
    if tables is None or not document:
        return []
    table, stands = (one.frame.columns for one in tables)
    layout, own = document.get("alternatives", {}), document.get("stands", {})
    # A faulty plan has no outputs to offer, and its objective may be the fault.
    likely = (_wide_role(layout.get("wide"), name).rpartition(", ")[0] or name for name in table)
    outputs = dict.fromkeys(plan.forest.outputs if plan else likely)
    aims = [f"{sense} {name}" for sense in ("maximize", "minimize") for name in outputs]
    aim = next((f"{sense} {name}" for sense, name in document.get("objective", {}).items()), None)
    matched, wide = "match" in layout, "wide" in layout
    fields = [
        Field(
            "alternatives.stand", "text", "Column of stand ids", not matched, table, rare=matched
        ),
        Field("alternatives.match", "text", "Column of stand types", False, table, rare=True),
        Field(
            "alternatives.alternative", "names", "Columns that name an alternative", offers=table
        ),
        Field("alternatives.period", "text", "Column of periods or years", False, table, rare=wide),
        Field(
            "alternatives.wide",
            "text",
            "Headings with a period",
            hint="{output}_{period}",
            rare=True,
        ),
        Field(
            "alternatives.cut",
            "text",
            "Each stand is cut",
            False,
            ["once", "at most once"],
            rare=True,
        ),
        Field(
            "alternatives.per_area",
            "toml",
            "Values are per hectare or acre",
            True,
            ["false", "true"],
        ),
        Field(
            "alternatives.means",
            "names",
            "Columns to average, such as age",
            offers=table,
            rare=True,
        ),
        Field("stands.id", "text", "Ids in the stands' file", False, stands, rare=True),
        Field("stands.area", "text", "Column of areas", False, stands),
        Field(
            "stands.area_unit", "text", "Unit of area", False, ["hectares", "acres"], rare=not own
        ),
        Field("stands.crs", "text", "The map's coordinate system", hint="EPSG:3067", rare=True),
        Field("horizon.first_year", "number", "First year"),
        Field("horizon.period_length", "number", "Years in a period"),
    ]
    values = (document.get(f.key.split(".")[0], {}).get(f.key.split(".")[1]) for f in fields)
    objective = filled(Field("objective", "text", "Objective", True, aims), aim)
    return [objective, *map(filled, fields, values)]


def by_section(changes: dict[str, Any], document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The changes to `column_fields`, as each section's keys."""
    sections: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        section, _, key = name.partition(".")
        if section == "objective":
            key, _, value = (value or "maximize").partition(" ")
            sections[section] = dict.fromkeys(["maximize", "minimize"])
        sections.setdefault(section, {})[key] = value
    layout = document["alternatives"]
    if "stands" in sections and "stands" not in document:  # the table itself has the areas
        same = {
            key: layout[key] for key in ("file", "sheet", "encoding", "decimal") if key in layout
        }
        sections["stands"] = same | {"id": layout.get("stand")} | sections["stands"]
    own = sections.get("alternatives", {})
    for one, other in (("stand", "match"), ("period", "wide"), ("alternative", "cut")):
        own |= {b: None for a, b in ((one, other), (other, one)) if own.get(a) and b not in own}
    return sections


def previews(
    tables: tuple[Table, Table] | None, document: dict[str, Any]
) -> list[tuple[str, int, list[tuple[str, str]], list[list[str]]]]:
    """Each table's name, its length, each heading with what it is taken for, and its first rows."""
    if tables is None:
        return []
    one = tables[0] is tables[1]
    shown = []
    for table, sections in zip(tables[: 2 - one], ([*_ROLES][: 1 + one], ["stands"]), strict=False):
        given = [(key, document.get(s, {}).get(key)) for s in sections for key in _ROLES[s]]
        roles = {
            table.find(str(name)): key
            for key, names in reversed(given)
            for name in listed(names or [])
        }
        wide = document.get("alternatives", {}).get("wide") if "alternatives" in sections else None
        frame = table.frame[:_ROWS, :_COLUMNS]
        headings = [(name, roles.get(name) or _wide_role(wide, name)) for name in frame.columns]
        rows = [["" if cell is None else _cell(cell) for cell in row] for row in frame.rows()]
        shown.append((Path(table.name).name, len(table), headings, rows))
    return shown


def findings(plan: sw.Plan) -> dict[str, Any]:
    """What the plan made of the files."""
    forest, facts = plan.forest, plan_facts(plan)
    if forest.area is not None:
        facts.insert(1, ("Area", f"{forest.area.sum():,.1f} {forest.area_unit}"))
    totals = (row for row in inspect(plan).ranges.rows() if row[1] is None)
    for name, _, least, most in totals:
        span = f"from {forest.quantity(least, name, 3)} to {forest.quantity(most, name, 3)}"
        facts.append((forest.total_title(name), span))
    return {"facts": facts, "warnings": plan.warnings}


def _wide_role(wide: str | None, heading: str) -> str:
    with suppress(ValueError, IndexError):
        if wide and (match := wide_pattern(wide).fullmatch(heading)):
            return f"{match['output']}, {match['period']}"
    return ""


def _cell(cell: object) -> str:
    return f"{cell:.8g}" if isinstance(cell, float) else str(cell)[:60]
