"""Parses the expressions of the OUTPUTS and OPTIMIZE sections."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.actions import read_filters
from standwise.inputs.woodstock.expressions import NAME, Call, Node, Parser
from standwise.inputs.woodstock.landscape import Mask
from standwise.inputs.woodstock.lines import Line
from standwise.inputs.woodstock.terms import Term
from standwise.words import count, quoted

_FILTERS = r"(?:\s*@\w*(?:\s*\([^()]*\))?)*"
_TERM = "Write an action or _INVENT, and then _AREA or a yield."


@dataclass(frozen=True)
class Reference:
    """An output, a level or a yield by period, as in `name` or `name(attribute)`."""

    name: str  # in lower case
    attribute: str | None
    line: Line


@dataclass(frozen=True)
class Shifted:
    """`x[3]` is x in period 3, and `x[-1]` is x a period earlier."""

    node: Node
    index: int


@dataclass(frozen=True)
class Summed:
    """Over some periods, or with none over those up to the row's own."""

    node: Node
    averaged: bool
    periods: tuple[int, ...] | None


@dataclass(frozen=True)
class Penalty:
    """What missing a goal costs. It is an atom too."""

    goal: str  # in lower case, or `_all`


class OutputParser(Parser):
    """`declared` are the names of the outputs and levels."""

    def __init__(
        self, lines: Sequence[Line], actions: Actions, declared: Container[str], length: int
    ) -> None:
        super().__init__(lines, actions.notes, declared)
        self.actions, self.length = actions, length

    def named(self, name: str) -> Node:
        line, own = self.line, name in self.declared
        if name in ("_sum", "_avg") and not own and self.take(r"\("):
            self._calls += 1
            node = self.expression()
            self._calls -= 1
            periods = self.take(",") and self.need(r"[^()]+", "Write periods, such as 1..5.")
            self.need(r"\)", "Close the bracket.")
            interval = tuple(self.notes.interval(periods, line, self.length)) if periods else None
            if interval and interval[-1] > self.length:
                text = f"the periods after {self.length} are outside the horizon, and are left out"
                self.notes.warn(line, f"{text} of {name.upper()}.")
            return Summed(node, name == "_avg", interval)
        if name == "_penalty" and not own:
            goals = self.need(r"\([^()]*[^\s(),][^()]*\)", "Name the goals, or _ALL, in brackets.")
            names = dict.fromkeys(re.findall(r"[^\s(),]+", goals.lower()))
            return Call(name, tuple(map(Penalty, names)))
        if name[0] in "_@" and not own and not self.actions.yields.knows(name):
            raise line.unexpected(name)
        node = Reference(name, self.take(r"\([^()]*\)")[1:-1].strip() or None, line)
        if index := "".join(self.take(r"\[[^\[\]]*\]")[1:-1].split()):
            if index.lower() == "_length":
                return Shifted(node, self.length)
            if index[0] == "+":
                raise line.unexpected(f"[{index}]", "Write a period, or -1 for the one before.")
            number = self.notes.whole(index.removeprefix("-"), line, "a period")
            if index[0] != "-":
                return Shifted(node, number)
            return Shifted(node, -number) if number else node
        return node


class SourceParser(OutputParser):
    """For an output's `*SOURCE`, which may have terms."""

    def operand(self) -> Node:
        start = self.place
        if (mask := self._mask()) is None and not self._begins_term():
            if self.peek(r"[?!]"):
                themes = count(len(self.actions.landscape.themes), "theme")
                remedy = f"Write a word for each of the {themes}, then an action or _INVENT."
                text = self.take(r"[^\n]+")
                raise self.line.fault("the term cannot be read", remedy, text)
            return super().operand()
        yields = self.actions.yields
        tests = read_filters(self.take(_FILTERS), self.line, yields)
        what = self.word(self.actions.knows, _TERM)
        inventory = what.lower() == "_invent"
        names = re.findall(r"[^\s(),]+", self.take(r"\([^()]*\)")) if inventory else [what]
        numbers = tuple(sorted({number for name in names for number in self._numbers(name)}))
        value = self.word(yields.knows, _TERM).lower() if self.peek(NAME) else ""
        text = " ".join(self.text[start : self.place].split())
        if not value:
            told = f"{quoted(text)} names no yield, and is taken as the area."
            self.notes.warn(self.line, told, "terms with no yield")
        used = "" if value == "_area" else value
        for name in filter(None, (used, *(test.name for test in tests))):
            yields.require(name, self.line)
        return Term(
            inventory and bool(numbers or not names), numbers, used, mask or (), tests, text
        )

    def _numbers(self, name: str) -> tuple[int, ...]:
        if not self.actions.knows(name):
            if name[0] in "_@#":
                raise self.line.unexpected(name)
            text = f"no action is called {quoted(name)}, so its term counts 0."
            self.notes.warn(self.line, text, "terms of unknown actions")
        return self.actions.numbers(name)

    def _mask(self) -> Mask | None:
        """Words count as a mask if none is an operator, and what follows can only be a term's."""
        landscape = self.actions.landscape
        found = self.peek(
            rf"((?:\S++\s++){{{len(landscape.themes)}}})(?=({NAME}))(\S+)(\s+{NAME})?"
        )
        if found is None:
            return None
        words, what = found[2].split(), found[3].lower()
        fits = [w[0] in "?!" or t.has(w) for t, w in zip(landscape.themes, words, strict=True)]
        if any(not ok and not re.fullmatch(NAME, w) for ok, w in zip(fits, words, strict=True)):
            return None
        sure = what[0] == "@" or what == "_invent" or any(map(self.actions.knows, (what, found[4])))
        if not (sure or (all(fits) and (found[5] or what[0] == "_"))):
            return None
        if any(not ok and w[0] == "@" for ok, w in zip(fits, words, strict=True)):
            return None
        self.place = found.end(2)
        return landscape.mask(words, self.line)[0]

    def _begins_term(self) -> bool:
        """With no mask. An output may have an action's name, and is then followed by no value."""
        if self.peek(r"@|_invent\b"):
            return True
        for pattern in (r"[^\s()]++", NAME):
            found = self.peek(rf"({pattern})(\s+{NAME})?")
            if found and self.actions.knows(found[2]):
                return bool(found[3]) or found[2].lower() not in self.declared
        return False
