"""Changes to a plan's text that leave every other line as it was.

A rule is switched off as a planner would do it by hand, with a # before each of its lines. TOML Kit
is not used, because it regroups rules of different kinds, drops the next rule's comment with a rule
that is removed, and cannot read the Windows paths that a plan may have.
"""

import json
import re
import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from standwise.errors import Fault, InputError
from standwise.inputs.plan_file import NEIGHBOUR_KEYS
from standwise.inputs.plan_text import STRING, parse_document
from standwise.rules.adjacency import Adjacency
from standwise.rules.rule import rule_kinds

_TOKEN = re.compile(
    rf'"""(?:\\[\s\S]|[^\\])*?"{{3,5}}|\'{{3}}[\s\S]*?\'{{3,5}}|{STRING}|#.*|[][{{}}\n]'
)
_HASH = re.compile(r"(?m)^[ \t]*# ?")
_WIDTH = 100


class Entry(NamedTuple):
    """A rule or a section. `number` counts those of its section, whether they are on or off."""

    section: str
    number: int
    keys: dict[str, Any]
    on: bool

    @property
    def stamp(self) -> str:
        """Tells this entry from another that has taken its place since a page was drawn."""
        return f"{self.section}.{self.number}.{stamp(repr(self))}"


class _Block(NamedTuple):
    """An entry's statements, as they are when it is on, and the comments that follow at once."""

    entry: Entry
    start: int
    end: int
    body: list[str]
    tail: list[str]


def stamp(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


@lru_cache(8)
def rule_entries(text: str) -> list[Entry]:
    """In the order of the plan's rules."""
    return [block.entry for name in rule_kinds() for block in _blocks(_split(text, name), name)]


def added(text: str, section: str, keys: Mapping[str, Any]) -> str:
    """With a new rule, after the last of its kind, or else at the end."""
    statements = _ready(text, section)
    blocks = _blocks(statements, section)
    # Keys that follow a rule that is off belong to the section above it.
    place = blocks[-1].end if blocks and blocks[-1].entry.on else len(statements)
    statements[place:place] = _apart([f"[[{section}]]\n", *_lines(keys)], statements, place)
    new = Entry(section, len(blocks), dict(keys), True)
    return _verified(text, statements, section, [*(block.entry for block in blocks), new])


def changed(text: str, section: str, number: int, keys: Mapping[str, Any]) -> str:
    """With these keys set, or left out if they are None. A rule that was off is switched on."""
    statements = _split(text, section)
    if section not in rule_kinds() and not _blocks(statements, section):
        statements += _apart([f"[{section}]\n"], statements, len(statements))
    elif not _blocks(statements, section)[number].entry.on:
        statements = _ready(text, section)
    blocks = _blocks(statements, section)
    entry, start, end, body, tail = blocks[number]
    for key, value in keys.items():
        body = _with_key(body, key, value)
    statements[start:end] = [*body, *tail]
    kept = {key: value for key, value in (entry.keys | dict(keys)).items() if value is not None}
    entries = [block.entry for block in blocks]
    entries[number] = entry._replace(keys=kept, on=True)
    return _verified(text, statements, section, entries)


def switched_off(text: str, section: str, number: int) -> str:
    statements = _ready(text, section)
    blocks = _blocks(statements, section)
    entry, start, end, body, tail = blocks[number]
    # A key that was off already gets a second #, and so stays off when the rule comes back.
    lines = "".join([*body, *tail]).split("\n")[:-1]
    statements[start:end] = [f"# {line}\n" if line else "#\n" for line in lines]
    entries = [block.entry for block in blocks]
    entries[number] = entry._replace(on=False)
    return _verified(text, statements, section, entries)


def removed(text: str, section: str, number: int) -> str:
    """The comments above and below the rule stay."""
    statements = _ready(text, section)
    blocks = _blocks(statements, section)
    _, start, end, _, tail = blocks.pop(number)
    if not tail and start and not (statements[start - 1] + "".join(statements[end:][:1])).strip():
        start -= 1
    statements[start:end] = tail
    return _verified(text, statements, section, [block.entry for block in blocks])


def value_text(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(k)} = {value_text(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):
        return repr(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][\w-]*", name, re.ASCII) else value_text(name)


def _lines(keys: Mapping[str, Any]) -> list[str]:
    """A statement for each key. A long list is folded."""
    statements = []
    for key, value in keys.items():
        line = f"{_key(key)} = {value_text(value)}"
        if len(line) > _WIDTH and isinstance(value, list):
            rows = (value_text(value[k : k + 8])[1:-1] for k in range(0, len(value), 8))
            line = "".join([f"{_key(key)} = [\n", *(f"  {row},\n" for row in rows), "]"])
        statements.append(line + "\n")
    return statements


def _statements(text: str) -> list[str]:
    """Lines, with those of one long value joined."""
    text += "\n" * (text[-1:] not in ("", "\n"))
    statements, start, depth = [], 0, 0
    for token in _TOKEN.finditer(text):
        depth = max(depth + (token[0] in "[{") - (token[0] in "]}"), 0)
        if token[0] == "\n" and not depth:
            statements.append(text[start : token.end()])
            start = token.end()
    return [*statements, *filter(None, [text[start:]])]


def _read(text: str) -> dict[str, Any] | None:
    try:
        return parse_document(text, Path())
    except InputError:
        return None


def _comments(statement: str) -> list[str]:
    return [token for token in _TOKEN.findall(statement) if token.startswith("#")]


def _is_comment(statement: str) -> bool:
    return statement.lstrip().startswith("#")


def _heading(statement: str) -> list[str]:
    """The keys in a heading's brackets, or none if this is no heading."""
    inner, keys = _read(statement) if statement.lstrip().startswith("[") else None, []
    while isinstance(inner, dict) and inner:
        [(key, inner)] = inner.items()
        keys.append(key)
    return keys


def _blocks(statements: list[str], section: str) -> list[_Block]:
    blocks: list[_Block] = []
    bare = [
        _HASH.sub("", statement, 1) if _is_comment(statement) else "" for statement in statements
    ]
    for start, statement in enumerate(statements):
        on = not _is_comment(statement)
        if _heading(statement if on else bare[start]) != [section]:
            continue
        end = last = start + 1
        while on and end < len(statements) and _belongs(statements[end], section):
            end += 1
            last = end if statements[end - 1].strip() and not bare[end - 1] else last
        end = last
        while end < len(statements) and bare[end] and _belongs(bare[end], None if on else section):
            end += 1
        own = statements[start:end] if on else list(_uncommented(bare[start:end]))
        size = max(k for k, line in enumerate(own) if line.strip() and not _is_comment(line)) + 1
        keys = (_read("".join(own)) or {}).get(section)
        keys = keys[0] if isinstance(keys, list) else keys
        if keys or (on and keys is not None):
            entry = Entry(section, len(blocks), keys, on)
            blocks.append(_Block(entry, start, end, own[:size], own[size:]))
    return blocks


def _belongs(statement: str, section: str | None) -> bool:
    """Is it no heading, or that of a table inside the section, such as [limits.where]?"""
    heading = _heading(statement)
    return not heading or (heading[0] == section and len(heading) > 1)


def _uncommented(lines: list[str]) -> Iterator[str]:
    """Prose among a rule's keys stays a comment."""
    for statement in _statements("".join(lines)):
        is_prose = _read(statement) is None
        yield re.sub(r"(?m)^(?=.)", "# ", statement) if is_prose else statement


def _split(text: str, section: str) -> list[str]:
    """The statements, with a heading for a section that was written as `limits = [{ ... }]`."""
    statements = _statements(text)
    top = next((k for k, line in enumerate(statements) if _heading(line)), len(statements))
    keyed = {k: keys for k in range(top) if (keys := _read(statements[k]))}
    inline = [statements[k] for k, keys in keyed.items() if section in keys]
    given = (_read("".join(inline)) or {}).get(section)
    entries: list[Any] = given if isinstance(given, list) else [given]
    if not all(isinstance(entry, dict) for entry in entries):
        return statements
    heading = f"[[{section}]]\n" if isinstance(given, list) else f"[{section}]\n"
    new = ["\n", *(f"{comment}\n" for line in inline for comment in _comments(line))]
    new += [line for entry in entries for line in (heading, *_lines(entry), "\n")]
    place = max(keyed) + 1
    return [*(line for line in statements[:place] if line not in inline), *new, *statements[place:]]


def _ready(text: str, section: str) -> list[str]:
    """For rules to come and go. The neighbours' keys must then outlive a single [adjacency]."""
    statements = _split(text, section)
    for entry, start, end, body, tail in _blocks(statements, section):
        shared = [line for line in body[1:] if set(_read(line) or ()) & set(NEIGHBOUR_KEYS)]
        if section == Adjacency.section and entry.on and shared:
            rest = [line for line in body if line not in shared]
            statements[start:end] = [*rest, *tail, "\n", "[neighbours]\n", *shared]
            break
    return statements


def _apart(new: list[str], statements: list[str], place: int) -> list[str]:
    """With a blank line on each side where there is text."""
    before, after = (
        statements[k].strip() if 0 <= k < len(statements) else "" for k in (place - 1, place)
    )
    return [*["\n"] * bool(before), *new, *["\n"] * bool(after)]


def _with_key(body: list[str], key: str, value: Any) -> list[str]:
    """The comments of a key that gets a new value stay beside it."""
    kept: list[str] = body[:1]
    place, end, comments, table = None, 1, [], list[str]()
    for line in body[1:]:
        table = _heading(line) or table
        if table[1:2] == [key] or (not table and key in (_read(line) or ())):
            place = len(kept) if place is None and not table else place
            comments += _comments(line)
        else:
            kept.append(line)
            end = len(kept) if not table and _read(line) else end
    if value is not None:
        [line] = _lines({key: value})
        kept.insert(place or end, "  ".join([line[:-1], *comments]) + "\n")
    return kept


def _verified(before: str, statements: list[str], section: str, entries: list[Entry]) -> str:
    """The new text, once it is seen to hold the entries meant, and all else as it was."""
    if sum(entry.on for entry in entries) > 1:
        for place, line in enumerate(statements):
            if _heading(line) == [section] and "[[" not in line.partition("#")[0]:
                statements[place] = re.sub(r"\[.*?\]", r"[\g<0>]", line, count=1)
    text = "".join(statements)
    old, new = _read(before) or {}, _read(text) or {}
    found = [block.entry[2:] for block in _blocks(_statements(text), section)]
    given = new.get(section, [])
    apart = (section, "neighbours") if section == Adjacency.section else (section,)
    if (
        found != [entry[2:] for entry in entries]
        or (given if isinstance(given, list) else [given]) != [e.keys for e in entries if e.on]
        or any(old.get(name) != new.get(name) for name in {*old, *new}.difference(apart))
    ):
        problem = "the page cannot make this change where the plan is written as it is"
        raise InputError(Fault(problem, "Make it in the tab Plan file.", key=f"[{section}]"))
    return text
