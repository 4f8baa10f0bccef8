"""Turns a section of the plan file into its class, and Pydantic's complaints into faults."""

import json
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from pydantic import ValidationError

from standwise.errors import Fault, Review
from standwise.words import suggestion

Section = TypeVar("Section")

_WANTED = {
    "float_type": "a number, without quotation marks",
    "int_type": "a whole number, without quotation marks",
    "finite_number": "a finite number",
    "string_type": "text in quotation marks",
    "string_too_short": "some text",
    "bool_type": "true or false",
    "is_instance_of": "a list in square brackets",
    "sequence_str": "a list in square brackets",
    "dict_type": "a table such as {{ name = value }}",
    "too_short": "at least one item",
    "literal_error": "{expected}",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of {ge:g} or more",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of {le:g} or less",
}


def unknown_keys(given: dict[str, Any], known: list[str], key: str | None) -> list[Fault]:
    return [
        Fault("unknown key", suggestion(name, known, "keys"), key=f"{key}, {name}" if key else name)
        for name in given
        if name not in known
    ]


def parse(kind: type[Section], given: Any, key: str, review: Review) -> Section | None:
    """Gives None if a value is wrong or missing. Unknown keys are faulted, and passed over."""
    if not isinstance(given, dict):
        remedy = "Write it as a section, with its keys on the lines below."
        review.add(Fault("this should hold keys and values", remedy, key=key, value=shown(given)))
        return None
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    review.extend(unknown_keys(given, known, key))
    try:
        return kind(**{name: value for name, value in given.items() if name in known})
    except ValidationError as error:
        review.extend(_faults(error, given, lambda name: f"{key}, {name}"))
        return None


def flag_faults(kind: type[Section], flags: dict[str, Any]) -> list[Fault]:
    """What is wrong with command-line flags that stand for a section's keys."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        kind(**given)
    except ValidationError as error:
        return _faults(error, given, lambda name: f"--{name.replace('_', '-')}")
    return []


def _faults(
    error: ValidationError, given: dict[str, Any], key: Callable[[str], str]
) -> list[Fault]:
    wanted: dict[str, list[str]] = {}
    faults = []
    for detail in error.errors():
        name, context = str(detail["loc"][0]), detail.get("ctx", {})
        place = key(name)
        if detail["type"].startswith("missing"):
            faults.append(Fault("this key is missing", f"Add {name} = ...", key=place))
        elif detail["type"] == "value_error":
            remedy = str(context["error"])
            faults.append(Fault("this cannot be used", remedy, key=place, value=shown(given[name])))
        else:
            text = _WANTED.get(detail["type"], "another kind of value").format(**context)
            wanted.setdefault(name, []).append(text.replace("'", '"'))
    for name, kinds in wanted.items():
        remedy = f"Write {' or '.join(dict.fromkeys(kinds))}."
        value = shown(given[name])
        faults.append(Fault("this cannot be used", remedy, key=key(name), value=value))
    return faults


def shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
