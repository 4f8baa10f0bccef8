"""A form for any rule or section, made from its class: the fields' types, and the docstring."""

import csv
import dataclasses
import inspect
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pydantic import TypeAdapter

from standwise.app.plan_edits import value_text
from standwise.errors import Fault, FaultCollector, InputError
from standwise.fields import listed
from standwise.forest import Forest
from standwise.inputs.overrides import FILE_KEYS
from standwise.inputs.plan_text import parse_document

Posted: TypeAlias = dict[str, list[str]]  # a form's controls, of which several may share a name

_HINTS = {
    "numbers": "One figure, or 100; 120; 90",
    "periods": "Such as 1, 2, 5 or 2-10",
    "names": "One, or several with commas",
    "toml": "As in the plan file",
}


class Field(NamedTuple):
    """`kind` says how its text is read. A "where" has rows of column, test and value for text."""

    key: str
    kind: str
    help: str = ""
    needed: bool = False
    choices: Sequence[str] | None = None  # the only values that it takes
    offers: Sequence[str] = ()  # likely values
    hint: str = ""
    rare: bool = False
    text: Any = ""

    @property
    def label(self) -> str:
        return self.key.replace("_", " ").capitalize()


def summary(kind: type) -> str:
    return (inspect.getdoc(kind) or "").partition("\n")[0]


def form_fields(kind: type, keys: Mapping[str, Any], forest: Forest | None) -> list[Field]:
    """With `keys` filled in, and the forest's outputs and columns on offer."""
    found = []
    for field in _blank(kind):
        if forest is not None and field.key in getattr(kind, "output_keys", ()):
            field = field._replace(choices=list(forest.outputs))
        if forest is not None and field.key in getattr(kind, "column_keys", ()):
            field = field._replace(offers=forest.attributes.columns)
        found.append(filled(field, keys.get(field.key)))
    return sorted(found, key=lambda field: field.kind == "where")  # which needs a row to itself


def filled(field: Field, value: Any) -> Field:
    text = _text(field.kind, value)
    if field.choices is not None and text and text not in field.choices:
        field = field._replace(choices=[*field.choices, text])
    return field._replace(text=text, rare=field.rare and value is None)


def changes(fields: Sequence[Field], posted: Posted) -> dict[str, Any]:
    """The keys whose text is no longer what the form showed. One that is empty is None."""
    found, collector = {}, FaultCollector()
    for field in fields:
        text: Any = posted.get(field.key, [field.text])[0]
        if field.kind == "where" and f"{field.key}.column" in posted:
            parts = (posted.get(f"{field.key}.{part}", []) for part in ("column", "test", "value"))
            text = [row for row in zip(*parts, strict=False) if row[0] or row[2].strip()]
        if text != field.text:
            try:
                found[field.key] = _value(field.kind, text)
            except ValueError as error:
                value = None if field.kind == "where" else text
                collector.add(Fault("this cannot be used", str(error), key=field.key, value=value))
    collector.raise_faults()
    return found


@cache
def _blank(kind: type) -> list[Field]:
    """In the docstring's order. Keys that share a line there are rare ones."""
    doc = re.sub(r"\n {8}", " ", (inspect.getdoc(kind) or "").partition("Args:")[2])
    lines = re.findall(r"(?m)^ {4}([\w, ]+): (.*)", doc.partition("\n\n")[0])
    helps = {key: (text, "," in keys) for keys, text in lines for key in keys.split(", ")}
    schema = TypeAdapter(kind).json_schema()
    found = []
    for key in dict.fromkeys([*helps, *(field.name for field in dataclasses.fields(kind))]):
        own = schema["properties"].get(key, {})
        options = [one for one in own.get("anyOf", [own]) if one.get("type") != "null"]
        if (how := _kind(key, options, key in getattr(kind, "column_keys", ()))) is None:
            continue
        choices = [c for one in options for c in one.get("enum", listed(one.get("const", [])))]
        text, rare = helps.get(key, ("", False))
        default = own.get("default")
        found.append(
            Field(
                key,
                how,
                text,
                key in schema.get("required", ()),
                ["true", "false"] if how == "flag" else choices or None,
                hint=_HINTS.get(how, "") if default is None else _text(how, default),
                rare=rare,
            )
        )
    return found


def _kind(key: str, options: list[dict[str, Any]], names_columns: bool) -> str | None:
    """None for a key that has no type, and so takes no value."""
    types = {option.get("type") for option in options}
    items = [option["items"] for option in options if "items" in option]
    if key in FILE_KEYS or types == {"string"}:
        return "path" if key in FILE_KEYS else "text"
    if types <= {None}:
        return None
    if types == {"array", "object"} and items == [{"type": "integer"}]:
        return "periods"
    if types == {"object"} and names_columns:
        return "where"
    if types <= {"number", "integer", "array"}:
        return "numbers" if items else "number"
    if types <= {"string", "integer", "array"}:
        return "names"
    return "flag" if types == {"boolean"} else "toml"


def _text(kind: str, value: Any) -> Any:
    if kind == "where":
        return list(_rows(value if isinstance(value, dict) else {}))
    if value is None:
        return ""
    if kind in ("text", "path"):
        return str(value)
    if kind == "names":
        return _names_text(value)
    if kind == "periods" and isinstance(value, dict):
        return f"{value.get('from', '')}-{value.get('to', '')}"
    if kind in ("periods", "numbers"):
        return ("; " if kind == "numbers" else ", ").join(map(value_text, listed(value)))
    return value_text(value)


def _rows(where: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for column, wanted in where.items():
        for test, value in (wanted if isinstance(wanted, dict) else {"is": wanted}).items():
            yield column, test, _names_text(value)


def _names_text(value: Any) -> str:
    texts = (name if isinstance(name, str) else value_text(name) for name in listed(value))
    quoted = (f'"{t.replace(chr(34), chr(34) * 2)}"' if re.search('[,"]', t) else t for t in texts)
    return ", ".join(quoted)


def _value(kind: str, text: Any) -> Any:
    if kind == "where":
        return _where(text)
    if not (text := text.strip()):
        return None
    if kind in ("text", "path"):
        return text.replace("\\", "/") if kind == "path" else text
    if kind == "names":
        return _names(text)
    if kind in ("toml", "flag") or text[0] in "[{":
        return _literal(text)
    if kind == "periods":
        return _periods(text)
    numbers = [_number(part) for part in text.split(";")]
    return numbers if numbers[1:] else numbers[0]


def _names(text: str) -> str | list[str]:
    rows = csv.reader(io.StringIO(text), skipinitialspace=True)
    try:
        names = [name.strip() for row in rows for name in row if name.strip()]
    except csv.Error:
        raise ValueError("Part the names with commas.") from None
    return names[0] if len(names) == 1 else names


def _number(text: str) -> float:
    """A comma might mark thousands or decimals, so it is refused."""
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\s*(%?)\s*", text)
    if found is None:
        raise ValueError(
            "Write a number with no commas or spaces, such as 40000, 0.1 or 10%. "
            "Several are parted by semicolons."
        )
    number = float(f"{float(found[1]) / (100 if found[2] else 1):.15g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _periods(text: str) -> list[int] | dict[str, int]:
    if ends := re.fullmatch(r"(\d{0,9})\s*(?:-|\N{EN DASH}|to)\s*(\d{0,9})", text):
        return {end: int(n) for end, n in zip(("from", "to"), ends.groups(), strict=True) if n}
    if not re.fullmatch(r"\d{1,9}([\s,;]+\d{1,9})*", text):
        raise ValueError("Write a list such as 1, 2, 5, or a range such as 2-10, 2- or -4.")
    return [int(number) for number in re.findall(r"\d+", text)]


def _literal(text: str) -> Any:
    with suppress(InputError):
        return parse_document(f"value = {text}", Path())["value"]
    with suppress(ValueError, RecursionError):
        return json.loads(text)  # as the help beside the field writes it
    raise ValueError('Write it as in the plan file, such as { name = "value" } or [1, 2].')


def _where(rows: list[tuple[str, str, str]]) -> dict[str, Any] | None:
    where: dict[str, Any] = {}
    for column, test, text in rows:
        tests = where.setdefault(column, {})
        if not (column and text.strip()):
            raise ValueError("Give each condition a column and a value.")
        if test in tests or (tests and "is" in (test, *tests)):
            raise ValueError(f"Give {column} one such condition. It may list several values.")
        tests[test] = _names(text) if test in ("is", "not") else _number(text)
    return {column: tests.get("is", tests) for column, tests in where.items()} or None
