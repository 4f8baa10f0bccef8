"""Changes to a plan file's content, which a scenario writes in the plan's own keys."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import fields
from typing import Any

from standwise.errors import Fault, FaultCollector
from standwise.inputs.sections import NeighboursSection
from standwise.inputs.validation import shown
from standwise.rules.adjacency import Adjacency
from standwise.rules.rule import rule_kinds
from standwise.words import suggestion

FILE_KEYS = ("file", "curves", "differs_from")

# Under these keys are the user's own names of columns and outputs, which may be "file" too.
_OWN_NAMES = ("where", "rows", "sum", "units", "prices", "ending_prices", "fix_each")


def changed(
    document: dict[str, Any],
    changes: Sequence[dict[str, Any]],
    without: Sequence[str],
    key: str,
    collector: FaultCollector,
) -> dict[str, Any]:
    """A copy of the document less the keys named in `without`, with each change made in turn."""
    document, lists = deepcopy(document), {*rule_kinds(), "treatments"}
    places = [(text, _place(document, text.split("."))) for text in without]
    unwanted = []
    for text, place in places:
        if place is None:
            remedy = suggestion(text, _paths(document), "keys")
            collector.add(
                Fault("the plan has no such key", remedy, key=f"{key} without", value=text)
            )
        elif isinstance(place[0], list):
            unwanted.append((place[0], place[0][place[1]]))  # kept for now: numbers must not shift
        else:
            place[0].pop(place[1], None)
    for change in deepcopy(list(changes)):
        for section, value in change.items():
            if section == Adjacency.section:
                collector.extend(_change_adjacency(document, value, f"{key} {section}"))
            elif section in lists and isinstance(document.setdefault(section, []), list):
                collector.extend(_change_rules(document[section], value, f"{key} {section}"))
            elif section == "objective" and value and isinstance(value, dict):
                _change_objective(document, value)
            elif section == "objective":
                document[section] = value
            else:
                _merge(document, {section: value})
    for entries, entry in unwanted:
        entries[:] = [other for other in entries if other is not entry]
    return {name: value for name, value in document.items() if name not in lists or value != []}


def nested(path: Sequence[str], value: Any) -> Any:
    return {path[0]: nested(path[1:], value)} if path else value


def leaves(table: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[Any, Any]]:
    """Each value with the keys that lead to it. "a.b" in quotation marks is taken for a.b."""
    for name, value in table.items():
        further = (*path, name) if path else tuple(name.split("."))
        if isinstance(value, dict) and value:
            yield from leaves(value, further)
        else:
            yield further, value


def file_keys(given: Any, key: str = "") -> Iterator[str]:
    """Every file that a part of a plan names, in a grid or not, however faulty the rest may be."""
    *_, parent, last = f".{key}".split(".")
    if isinstance(given, dict):
        for name, value in given.items():
            yield from file_keys(value, f"{key}.{name}")
    elif isinstance(given, list):
        for value in given:
            yield from file_keys(value, key)
    elif isinstance(given, str) and last in FILE_KEYS and not _is_own_name(parent, last):
        yield given


def _is_own_name(parent: str, key: str) -> bool:
    """The parent of `differs_from` is an output, which may itself be called "sum" or "units"."""
    return parent in _OWN_NAMES and key != "differs_from"


def _merge(table: dict[str, Any], change: dict[str, Any]) -> None:
    for name, value in change.items():
        if isinstance(value, dict) and isinstance(table.get(name), dict):
            _merge(table[name], value)
        else:
            table[name] = value


def _change_objective(document: dict[str, Any], change: dict[str, Any]) -> None:
    """A new `maximize` takes the place of a `minimize`, and the other way round."""
    senses, given = {"maximize", "minimize"}, document.get("objective")
    if isinstance(given, dict) and senses & set(change):
        document["objective"] = {name: given[name] for name in given if name not in senses}
    _merge(document, {"objective": change})


def _change_adjacency(document: dict[str, Any], change: Any, key: str) -> Iterator[Fault]:
    """The plan and the change may each have a single section or a list of rules."""
    section = Adjacency.section
    given, own = document.get(section, []), [field.name for field in fields(Adjacency)]
    entries = given if isinstance(given, list) else [given]
    of_keys = isinstance(change, dict) and all(
        name in own or not isinstance(value, dict) for name, value in change.items()
    )
    if of_keys and len(entries) <= 1:
        if isinstance(given, list) and given:
            _merge(document, _neighbours_taken_from(change))
            yield from _change_rules(entries, {"1": change}, key)
        else:
            document[section] = given or {}
            _merge(document, {section: change})
        return
    if isinstance(given, dict):
        _merge(document, _neighbours_taken_from(given))
    document[section] = entries
    yield from _change_rules(entries, change, key)


def _neighbours_taken_from(rule: dict[str, Any]) -> dict[str, Any]:
    """In a list of rules, these keys belong under `[neighbours]`."""
    names = [field.name for field in fields(NeighboursSection) if field.name in rule]
    return {"neighbours": {name: rule.pop(name) for name in names}} if names else {}


def _change_rules(entries: list[Any], change: Any, key: str) -> Iterator[Fault]:
    if isinstance(change, list):
        for entry in change:
            name = entry.get("name") if isinstance(entry, dict) else None
            if isinstance(name, str) and name in (names := _names(entries)):
                entries[names[name]] = entry
            else:
                entries.append(entry)
        return
    remedy = 'Name a rule, or give its number, and then a key: limits."Mill contract".min = 400.'
    for name, keys in change.items() if isinstance(change, dict) else [("", change)]:
        children = _children(entries)
        if not isinstance(keys, dict):
            yield Fault("it does not say what to change", remedy, key=key, value=shown(change))
        elif name not in children:
            known = suggestion(name, children, "names or numbers")
            yield Fault("the plan has no such rule", known, key=key, value=name)
        else:
            _merge(entries[children[name]], keys)


def _names(entries: list[Any]) -> dict[str, int]:
    """A name that several entries have names none of them."""
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in entries]
    return {n: place for place, n in enumerate(names) if isinstance(n, str) and names.count(n) == 1}


def _children(parent: Any) -> dict[str, Any]:
    """What a user may call each thing in a section or a list of rules, and its key or place."""
    if isinstance(parent, list) and all(isinstance(entry, dict) for entry in parent):
        return {str(place + 1): place for place in range(len(parent))} | _names(parent)
    return {name: name for name in parent} if isinstance(parent, dict) else {}


def _place(parent: Any, parts: list[str]) -> tuple[Any, Any] | None:
    """A name may have full stops of its own, and quotation marks round it."""
    children = _children(parent)
    for end in range(len(parts), 0, -1):
        if (child := children.get(".".join(parts[:end]).strip('"'))) is not None:
            return (parent, child) if end == len(parts) else _place(parent[child], parts[end:])
    return None


def _paths(parent: Any) -> Iterator[str]:
    for name, child in _children(parent).items():
        yield name
        yield from (f"{name}.{rest}" for rest in _paths(parent[child]))
