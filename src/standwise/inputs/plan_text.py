"""A plan file's text as TOML, in spite of Windows paths and text pasted from a web page."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from standwise.errors import Fault, FaultCollector, InputError
from standwise.inputs.formats.text import read_utf8
from standwise.inputs.woodstock.settings import is_woodstock_file

STRING = r"""(?:"(?:\\.|[^"\\\n])*+"|'[^'\n]*')"""
_LIST = rf"""\[(?:{STRING}|#.*|[^]["'#])*+\]"""  # a scenario's grid has a list of files
_PATHS = rf"""(\b(?:file|curves)["']?[ \t]*=[ \t]*)({STRING}|{_LIST})"""
_DEEPEST = 30
_TABLES = (
    ".csv",
    ".tsv",
    ".parquet",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".gpkg",
    ".shp",
    ".dbf",
    ".gdb",
    ".kml",
    ".kmz",
)


def read_document(path: Path, collector: FaultCollector) -> dict[str, Any]:
    if is_woodstock_file(path):
        return {"name": path.stem, "woodstock": {"file": path.name}}
    refuse_table(path)
    return parse_document(read_utf8(path, collector).decode(), path)


def refuse_table(path: Path) -> None:
    if path.suffix.lower() in _TABLES:
        remedy = "Give a plan file. The command init writes a first one for your table."
        raise InputError(Fault("this is a table, and not a plan", remedy, str(path)))


def parse_document(text: str, path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(as_typed(text))
    except (ValueError, RecursionError) as error:
        remedy = (
            'Text goes in straight quotation marks ("), and numbers have a decimal point and no '
            "thousands separators."
        )
        if str(error).startswith("Cannot"):  # overwrite a value, or declare a section twice
            remedy = "Give each key once in its section. Is there still a # before a [[heading]]?"
        raise InputError(Fault(f"this is not a plan in TOML: {error}", remedy, str(path))) from None
    if faults := list(_extremes(document, (), str(path))):
        raise InputError(*dict.fromkeys(faults))
    return document


def as_typed(text: str) -> str:
    """The text as strict TOML, with the meaning that its writer gave it."""
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(f"({STRING})|\xa0", lambda match: match[1] or " ", text)
    return re.sub(_PATHS, lambda match: match[1] + re.sub(STRING, _with_slashes, match[2]), text)


def _with_slashes(match: re.Match[str]) -> str:
    """A path's backslashes are Windows' own: TOML would find a tab in "data\\trees.csv"."""
    if match[0].startswith("'"):
        return match[0]
    share = "/" if re.match(r'"\\\\[^\\]+\\[^\\]', match[0]) else ""  # on another computer
    return '"' + share + re.sub(r'\\\\|\\(?!"|u[0-9A-Fa-f]{4})', "/", match[0][1:])


def _extremes(value: Any, keys: tuple[str, ...], file: str) -> Iterator[Fault]:
    """What Python's reader of TOML takes, and arithmetic or recursion then fails on."""
    if len(keys) > _DEEPEST:
        yield Fault("it is nested too deeply", "Check its brackets and dots.", file, key=keys[0])
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _extremes(inner, (*keys, str(key)), file)
    elif isinstance(value, int) and abs(value) >= 2**63:
        remedy = "Write an amount in the form 1e20, and an id in quotation marks."
        yield Fault("this whole number is too large", remedy, file, key=".".join(keys))
