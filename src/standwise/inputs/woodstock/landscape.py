"""Themes and their attributes, masks, and pieces of land."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from standwise.arrays import Bools, Floats, Ints
from standwise.inputs.woodstock.lines import KEYWORDS, Line, Notes, blocks
from standwise.words import count, quoted


class Choice(NamedTuple):
    """One word of a mask, other than `?`: some attributes of a theme, or all but those."""

    theme: int
    codes: frozenset[int]
    negated: bool = False


Mask: TypeAlias = tuple[Choice, ...]
ANY_LAND = -1  # in place of a kind, where the first mask of a list is known to take all
_AT_ONCE = 10_000  # kinds that are matched


class Land(NamedTuple):
    """Some states, each in its period. `kind` numbers a set of attributes in the `Landscape`."""

    kind: Ints
    age: Ints
    lock: Ints
    period: Ints

    def only(self, rows: Ints | Bools) -> "Land":
        return Land(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: Sequence["Land"]) -> "Land":
        empty = [np.zeros(0, np.int64)] * 4
        return Land(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def distinct(self) -> tuple["Land", Ints]:
        """Each state once, in order of first appearance, and the place of each row among them."""
        sizes = [int(column.max(initial=0)) + 1 for column in self[:3]]
        keys = np.ravel_multi_index(self[:3], sizes)
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return self.only(first[order]), np.argsort(order)[place]


@dataclass
class Theme:
    """Attributes are found by their names in lower case, and shown as they were declared."""

    title: str
    names: list[str] = field(default_factory=list)
    codes: dict[str, int] = field(default_factory=dict)
    aggregates: dict[str, list[str]] = field(default_factory=dict)
    indexes: dict[str, dict[int, float]] = field(default_factory=dict)

    def declare(self, name: str) -> int:
        if name.lower() not in self.codes:
            self.codes[name.lower()] = len(self.names)
            self.names.append(name)
        return self.codes[name.lower()]

    def has(self, word: str) -> bool:
        return word.lower() in self.codes or word.lower() in self.aggregates

    def members(self, word: str) -> list[int]:
        """The attributes that an attribute or an aggregate stands for."""
        names, seen = [word.lower()], {word.lower()}
        for name in names:
            names += [new for new in self.aggregates.get(name, []) if new not in seen]
            seen.update(self.aggregates.get(name, []))
        return list(dict.fromkeys(self.codes[name] for name in names if name in self.codes))


class Landscape:
    """The themes, and the sets of attributes that land has been found to have."""

    def __init__(self, lines: list[Line], notes: Notes) -> None:
        self.notes = notes
        self.themes: list[Theme] = []
        for head, body in blocks(lines):
            with notes.gathering():
                self._read(head, body)
        self.kinds: Ints = np.zeros((0, len(self.themes)), np.int64)
        self._kind_numbers: dict[tuple[int, ...], int] = {}
        self._choices: dict[tuple[int, str], Choice] = {}

    def _read(self, head: Line, body: list[Line]) -> None:
        head.refuse_unknown(marks="*")
        if head.keyword == "*theme":
            head.refuse_unknown()
            self.themes.append(Theme(" ".join(head.words[1:])))
            for line in body:
                self._read_attribute(line)
        elif head.keyword == "*aggregate" and self.themes and head.words[1:]:
            theme, name = self.themes[-1], head.words[1].lower()
            head.refuse_unknown([name])
            if name in theme.codes:
                text = f"{quoted(head.words[1])} is an attribute too. In a mask it stands for both."
                self.notes.warn(head, text, "aggregates that are named like attributes")
            members = theme.aggregates.setdefault(name, [])
            self.notes.warn_if_empty(head, body)
            for line in body:
                for word in line.words:
                    if not theme.has(word):
                        self.code(len(self.themes) - 1, word, line)
                    members.append(word.lower())
        else:
            raise head.unexpected(head.words[0], "Begin with *THEME, and name each *AGGREGATE.")

    def _read_attribute(self, line: Line) -> None:
        theme, name = self.themes[-1], line.words[0]
        line.refuse_unknown([name.lower()])
        for word in line.words[1:]:
            if word.lower() in KEYWORDS - {"_index"}:
                raise line.refusal(word)
        if name[0] in "?!#":
            raise line.unexpected(name, "An attribute cannot begin with ? or !.")
        code = theme.declare(name)
        for index in re.finditer(r"(?i)\s_index\b\s*(?:\(([^()]*)\))?", line.text):
            for entry in (index[1] or "").split(","):
                key, equals, value = (part.strip() for part in entry.partition("="))
                if not (key and equals):
                    raise line.fault("the index cannot be read", "Write _INDEX(a=1.5,b=2).")
                theme.indexes.setdefault(key.lower(), {})[code] = self.notes.number(value, line)

    def code(self, theme: int, word: str, line: Line) -> int:
        """An attribute's number. One that was never declared is taken, with a warning."""
        own = self.themes[theme]
        if word.lower() not in own.codes:
            if word[0] in "?!#*_@" or own.has(word):
                raise line.unexpected(word, f"Write one attribute of theme {theme + 1}.")
            text = f"{quoted(word)} is not declared in theme {theme + 1}, and is taken as written."
            self.notes.warn(line, text, "attributes that are not declared")
        return own.declare(word)

    def theme_number(self, number: int, line: Line) -> int:
        """The place of the theme that `_THn` names."""
        if not 1 <= number <= len(self.themes):
            remedy = f"The model has {count(len(self.themes), 'theme')}."
            raise line.fault("there is no such theme", remedy, f"_TH{number}")
        return number - 1

    def attributes(self, number: int, aggregate: str | None, line: Line) -> list[str]:
        """Those of `_THn` or `_THn(aggregate)`."""
        theme = self.themes[self.theme_number(number, line)]
        if aggregate is None or aggregate == "?":
            return list(theme.names)
        if not theme.has(aggregate):
            raise line.fault(f"theme {number} has no such aggregate", "Declare it.", aggregate)
        return [theme.names[code] for code in theme.members(aggregate)]

    def split(self, words: list[str], line: Line) -> tuple[list[str], list[str]]:
        """The words that stand for the themes, and the rest."""
        size = len(self.themes)
        own = words[:size]
        odd = [w for t, w in zip(self.themes, own, strict=False) if w[0] in "_@" and not t.has(w)]
        if odd:
            line.refuse_unknown()
        if odd or len(own) < size or words[size : size + 1] == ["?"]:
            remedy = f"Write one word for each of the model's {count(size, 'theme')}."
            raise line.fault("the mask does not fit the themes", remedy, " ".join(words))
        return own, words[size:]

    def mask(self, words: list[str], line: Line) -> tuple[Mask, list[str]]:
        """The mask that some words begin with, and the words after it."""
        own, rest = self.split(words, line)
        return tuple(self.choice(t, word, line) for t, word in enumerate(own) if word != "?"), rest

    def choice(self, theme: int, word: str, line: Line) -> Choice:
        if (theme, word) not in self._choices:
            name = word.removeprefix("!") or word
            if not self.themes[theme].has(name):
                self.code(theme, name, line)
            codes = frozenset(self.themes[theme].members(name))
            self._choices[theme, word] = Choice(theme, codes, name != word)
        return self._choices[theme, word]

    def kinds_of(self, codes: Ints) -> Ints:
        """The number of each row of attributes."""
        known = self._kind_numbers
        rows = map(tuple, codes.tolist())
        numbers = np.array([known.setdefault(row, len(known)) for row in rows], np.int64)
        distinct, first = np.unique(numbers, return_index=True)
        self.kinds = np.vstack([self.kinds, codes[first[distinct >= len(self.kinds)]]])
        return numbers

    def matching(self, mask: Mask) -> Bools:
        """For each kind of land, whether the mask takes it."""
        found = np.ones(len(self.kinds), bool)
        for theme, codes, negated in mask:
            taken = np.full(len(self.themes[theme].names), negated)
            taken[list(codes)] = not negated
            found &= taken[self.kinds[:, theme]]
        return found

    def index(self, name: str, kind: Ints) -> Floats:
        """An `_INDEX` from the first theme that gives it, or NaN."""
        found = np.full(len(kind), np.nan)
        for number, theme in enumerate(self.themes):
            if given := theme.indexes.get(name):
                values = np.full(len(theme.names), np.nan)
                values[list(given)] = list(given.values())
                found = np.where(np.isnan(found), values[self.kinds[kind, number]], found)
        return found

    def describe(self, kind: int) -> str:
        if kind == ANY_LAND:
            return "any land"
        codes = self.kinds[kind].tolist()
        return " ".join(theme.names[code] for theme, code in zip(self.themes, codes, strict=True))


class Masks:
    """A list of masks, which remembers those that each kind of land matches."""

    def __init__(self, landscape: Landscape, masks: Sequence[Mask]) -> None:
        self._landscape, self._masks = landscape, masks
        self._matched: Ints = np.full(1, -1)  # kind after kind, and then one for none
        self._first: Ints = np.zeros(1, np.int64)
        self._bits: list[Ints] = []

    def match(self, kind: Ints, rank: int = 0) -> Ints:
        """The first mask that each matches, or with `rank` 1 the second; -1 if there is none."""
        if (kind == ANY_LAND).all():
            return np.zeros(len(kind), np.int64)
        while (known := len(self._first) - 1) < len(self._landscape.kinds):
            self._add(self._landscape.kinds[known : known + _AT_ONCE])
        place = self._first[:-1] + rank
        return self._matched[np.where(place < self._first[1:], place, -1)][kind]

    def _add(self, kinds: Ints) -> None:
        themes = self._landscape.themes
        if [*map(len, self._bits)] != [len(theme.names) for theme in themes]:
            taken = [np.ones((len(theme.names), len(self._masks)), bool) for theme in themes]
            for number, mask in enumerate(self._masks):
                for theme, codes, negated in mask:
                    taken[theme][:, number] = negated
                    taken[theme][list(codes), number] = not negated
            # For each attribute, a bit for each mask that takes it.
            self._bits = [np.packbits(own, axis=1) for own in taken]
        bits = reduce(np.bitwise_and, (own[kinds[:, t]] for t, own in enumerate(self._bits)))
        row, byte = np.nonzero(bits)
        entry, bit = np.nonzero(np.unpackbits(bits[row, byte].astype(np.uint8)[:, None], axis=1))
        ends = np.cumsum(np.bincount(row[entry], minlength=len(kinds)))
        self._matched = np.concatenate([self._matched[:-1], 8 * byte[entry] + bit, [-1]])
        self._first = np.append(self._first, self._first[-1] + ends)
