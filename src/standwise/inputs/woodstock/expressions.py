"""Arithmetic as yields, outputs and constraints write it, parsed into a tree."""

import re
from bisect import bisect_right
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

from standwise.errors import InputError
from standwise.inputs.woodstock.lines import Line, Notes

MOST_BRACKETS = 30

NAME = r"[^\s+\-*/^(),\[\]<>=%]+"
_NUMBER = r"(?>(\d+{commas}(\.\d*)?|\.\d+)([eE][+-]?\d+)?)(?![^\s+\-*/^(),\[\]<>=%])"

Node: TypeAlias = Hashable  # a float, one of the classes here, or a leaf that a subclass reads


@dataclass(frozen=True)
class Name:
    text: str  # in lower case


@dataclass(frozen=True)
class Call:
    """A function in lower case, or the operator `^` or `%`."""

    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Chain:
    """Operators of equal precedence, which are applied from the left."""

    first: Node
    rest: tuple[tuple[str, Node], ...]


def walk(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Call):
        for argument in node.arguments:
            yield from walk(argument)
    elif isinstance(node, Chain):
        for part in (node.first, *(part for _, part in node.rest)):
            yield from walk(part)


class Parser:
    """Reads from some lines as if they were one. `declared` names may hold a hyphen or the like."""

    def __init__(self, lines: Sequence[Line], notes: Notes, declared: Container[str] = ()) -> None:
        self.lines, self.notes, self.declared = lines, notes, declared
        self.text, self.place = "\n".join(line.text for line in lines), 0
        self._starts = list(accumulate(len(line.text) + 1 for line in lines))
        self._depth = self._calls = 0

    @property
    def line(self) -> Line:
        """The line of what was last read."""
        return self.lines[bisect_right(self._starts, max(self.place - 1, 0))]

    @property
    def at_end(self) -> bool:
        return not self.peek(r"\S")

    def peek(self, pattern: str) -> re.Match[str] | None:
        return re.compile(rf"\s*+({pattern})", re.IGNORECASE).match(self.text, self.place)

    def take(self, pattern: str) -> str:
        """The next text if it fits the pattern, and otherwise nothing."""
        found = self.peek(pattern)
        self.place = found.end() if found else self.place
        return found[1] if found else ""

    def need(self, pattern: str, remedy: str) -> str:
        if not (found := self.take(pattern)):
            raise self.unexpected(remedy)
        return found

    def unexpected(self, remedy: str) -> InputError:
        word = self.take(r"\S+")
        return self.line.unexpected(word, remedy)

    def whole(self) -> Node:
        """An expression with nothing after it."""
        node = self.expression()
        if not self.at_end:
            raise self.unexpected("Is an operator missing before it?")
        return node

    def expression(self) -> Node:
        first, rest = self._product(), []
        while operator := self.take("[+-]"):
            if operator == "+" and self.at_end:
                self.notes.warn(self.line, "nothing follows the last +, which is left out.")
            else:
                rest.append((operator, self._product()))
        return Chain(first, tuple(rest)) if rest else first

    def _product(self) -> Node:
        first, rest = self._factor(), []
        while operator := self.take("[*/]"):
            rest.append((operator, self._factor()))
        return Chain(first, tuple(rest)) if rest else first

    def _factor(self) -> Node:
        self._depth += 1
        if self._depth > MOST_BRACKETS:
            raise self.line.fault(f"it is nested more than {MOST_BRACKETS} deep", "Divide it up.")
        if sign := self.take("[+-]"):
            node: Node = Chain(0.0, ((sign, self._factor()),))
        else:
            node = self.operand()
            if self.take("%"):
                node = Call("%", (node,))
            if self.take(r"\^"):
                node = Call("^", (node, self._factor()))
        self._depth -= 1
        return node

    def operand(self) -> Node:
        if self.take(r"\("):
            node = self.expression()
            self.need(r"\)", "Close the bracket.")
            return node
        # Among a function's arguments, a comma parts two numbers.
        if number := self.take(_NUMBER.format(commas="" if self._calls else r"(,\d+)*")):
            return self.notes.number(number, self.line)
        return self.named(self.name())

    def name(self) -> str:
        name = self.word(self.declared.__contains__, "Write a name or a number here.")
        if name.startswith("#"):
            raise self.line.unexpected(name)
        return name.lower()

    def word(self, knows: Callable[[str], bool], remedy: str) -> str:
        """The longest that is known, though it has an operator in it, or else a plain one."""
        text = found[1] if (found := self.peek(r"[^\s(),\[\]<>=]{1,200}")) else ""
        for end in reversed([end.start() for end in re.finditer(r"[+\-*/^%]|$", text)]):
            if knows(text[:end].lower()):
                return self.take(re.escape(text[:end]))
        return self.need(NAME, remedy)

    def named(self, name: str) -> Node:
        return Call(name, self.arguments()) if self.take(r"\(") else Name(name)

    def arguments(self) -> tuple[Node, ...]:
        """Those after an opening bracket, up to the closing one."""
        self._calls += 1
        found = [] if self.peek(r"\)") else [self.expression()]
        while self.take(","):
            found.append(self.expression())
        self.need(r"\)", "Part the arguments with commas, and close the bracket.")
        self._calls -= 1
        return tuple(found)
