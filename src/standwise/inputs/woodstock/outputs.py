"""The OUTPUTS section, and what its outputs and other expressions come to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from standwise.arrays import Floats
from standwise.errors import InputError
from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.expressions import Call, Chain, Node
from standwise.inputs.woodstock.forms import Form, Linear, product, quotient, total
from standwise.inputs.woodstock.landscape import Choice
from standwise.inputs.woodstock.lines import Line, blocks, is_number
from standwise.inputs.woodstock.output_text import Penalty, Reference, Shifted, SourceParser, Summed
from standwise.inputs.woodstock.terms import Term
from standwise.inputs.woodstock.yields import MOST_DEEP
from standwise.words import listing, suggestion

MOST_OUTPUTS = 20_000

_HEAD = re.compile(r"(?i)\S+\s+([^\s(]+)(?:\s*\(\s*(_\w+)\s*\)|(?=\s|$))")


@dataclass(frozen=True)
class Level:
    """A `*LEVEL` with no source, which is a variable in each period."""

    name: str


class Part(NamedTuple):
    """The land that `name(attribute)` is confined to."""

    choice: Choice
    word: str


@dataclass
class Output:
    """`source` is None for a level that is free. One with an `error` cannot be used."""

    name: str
    line: Line
    theme: int | None = None
    source: Node = None
    error: InputError | None = None

    def label(self, part: Part | None) -> str:
        return self.name if part is None else f"{self.name}({part.word})"


class Outputs:
    """`summed` has the outputs that are sums over the land, by their names, as they are met."""

    def __init__(self, lines: list[Line], actions: Actions, length: int) -> None:
        self.actions, self.length = actions, length
        self.yields, self.landscape, self.notes = actions.yields, actions.landscape, actions.notes
        self.declared: dict[str, Output] = {}
        self.summed: dict[str, Linear] = {}
        self._forms: dict[tuple[str, Part | None, bool], Form] = {}
        self._depth = 0
        bodies: dict[str, list[Line]] = {}
        for head, body in blocks(lines, "*output", "*level"):
            with self.notes.gathering():
                output = self._heading(head)
                for place, line in enumerate(body):
                    if line.keyword[1:2].isalpha() and (place or line.keyword != "*source"):
                        body[0].refuse_unknown(marks="_@" * (not body[0].keyword))
                        raise line.unexpected(line.words[0], "Give each output one *SOURCE.")
                key = output.name.lower()
                if self.declared.setdefault(key, output) is output:
                    bodies[key] = body
                elif [line.words for line in body] != [line.words for line in bodies[key]]:
                    text = f"{output.name} is defined again in another way. The first is used."
                    self.notes.warn(head, text, "outputs that are defined twice")
        for key, body in bodies.items():
            try:
                self._read_source(self.declared[key], body)
            except InputError as error:
                self.declared[key].error = error

    def _heading(self, line: Line) -> Output:
        if line.keyword not in ("*output", "*level"):
            raise line.unexpected(line.words[0], "Begin with *OUTPUT and a name.")
        if not (found := _HEAD.match(line.text)):
            raise line.fault("the name cannot be read", "Write *OUTPUT name, or name(_TH1).")
        line.refuse_unknown([found[1].lower()])
        words = line.text[found.end() :].split()
        values = line.keyword == "*level" and words and all(map(is_number, words))
        if values or "*source" in map(str.lower, words):
            remedy = "Put *SOURCE and what follows it on the next line."
            raise line.fault("this would be taken as a description", remedy, " ".join(words))
        if found[2] is None:
            return Output(found[1], line)
        if not re.fullmatch(r"(?i)_th\d{1,4}", found[2]):
            raise line.refusal(found[2])
        return Output(found[1], line, self.landscape.theme_number(int(found[2][3:]), line))

    def _read_source(self, output: Output, body: list[Line]) -> None:
        is_level = output.line.keyword == "*level"
        if is_level and not body:
            return
        if not body or body[0].keyword != "*source":
            line = body[0] if body else output.line
            raise line.unexpected(line.words[0] * bool(body), "Give the output a *SOURCE.")
        lines = [body[0]._replace(text=body[0].text[len("*source") :].strip()), *body[1:]]
        if is_level:
            values = [self.notes.number(word, line) for line in lines for word in line.words]
            if not values:
                raise lines[0].unexpected("", "Give the level a value for each period.")
            periods = np.arange(self.length).clip(max=len(values) - 1)
            output.source = Linear({}, np.append(0.0, np.array(values)[periods]))
        else:
            output.source = SourceParser(lines, self.actions, self.declared, self.length).whole()

    def each(self) -> Iterator[tuple[str, Form]]:
        """Every output that can be worked out. The others are named in warnings."""
        number, left_out = 0, dict[str, list[str]]()
        for output in self.declared.values():
            parts: list[Part | None] = [None]
            if output.theme is not None:
                names = self.landscape.themes[output.theme].names
                parts += [self._part(output.theme, name, output.line) for name in names]
            if (number := number + len(parts)) > MOST_OUTPUTS:
                problem = f"the model has more than {MOST_OUTPUTS:,} outputs"
                raise output.line.fault(problem, "Leave out those that are not needed.")
            try:
                yield from [(output.label(p), self._output(output, p, True)) for p in parts]
            except InputError as error:
                left_out.setdefault(str(error), []).append(output.name)
        for reason, names in left_out.items():
            text = f"Nothing needs {listing(names)}, which cannot be worked out: {reason}"
            self.notes.warn_once(text, text, "outputs that are left out")

    def for_plan(self, output: Output, written: str) -> Linear:
        """An output that a plan names, and that is not yet among those `summed`."""
        attribute = written.partition("(")[2].removesuffix(")") or None
        node = Reference(output.name.lower(), attribute, output.line)
        form = self.form(node, output.line, named=False)
        if not isinstance(form, Linear) or not _terms(form) or form.looks_elsewhere:
            problem = "the plan names this output, which is no sum over the land in one period"
            remedy = "Write the rule in the model's OPTIMIZE section, or name the output's parts."
            raise output.line.fault(problem, remedy, written)
        return form

    def form(self, node: Node, line: Line, part: Part | None = None, named: bool = True) -> Form:
        """If `named`, its atoms are the names in `summed`, and otherwise they are terms."""
        if isinstance(node, float):
            return self._constant(node)
        if isinstance(node, Linear):
            return node
        if isinstance(node, Term):
            if part is not None:
                node = replace(
                    node, mask=(*node.mask, part.choice), text=f"{node.text} ({part.word})"
                )
            own = Linear.of(node, self.length)
            return self._named(node.text, own) if named else own
        if isinstance(node, Reference):
            return self._reference(node, part, named)
        if isinstance(node, Chain):
            return self._chain(node, line, part, named)
        if isinstance(node, Shifted | Summed):
            inner = self.form(node.node, line, part, named)
            if not isinstance(inner, Linear):
                problem = "a product or a quotient of outputs cannot be taken from other periods"
                raise line.fault(problem, "Take each of its outputs from those periods.")
            return inner.over(self._periods(node))
        assert isinstance(node, Call)
        if node.function == "_penalty":
            return total([Linear.of(goal, self.length) for goal in node.arguments])
        first, *rest = (self.form(argument, line, part, named) for argument in node.arguments)
        if node.function == "%":
            return product(first, self._constant(0.01))
        numbers = [f.constant for f in (first, *rest) if isinstance(f, Linear) and not f.weights]
        if len(numbers) < 2 or not np.isfinite(power := numbers[0] ** numbers[1]).all():
            raise line.fault("this power cannot be worked out", "Raise only numbers to a power.")
        return Linear({}, power)

    def _constant(self, value: float | Floats) -> Linear:
        return Linear({}, np.zeros(self.length + 1) + value)

    def _named(self, name: str, form: Linear) -> Linear:
        self.summed.setdefault(name, form)
        return Linear.of(name, self.length)

    def _periods(self, node: Shifted | Summed) -> Floats:
        size = self.length + 1
        if isinstance(node, Shifted) and node.index < 0:
            return np.eye(size, k=node.index)
        periods = (node.index,) if isinstance(node, Shifted) else node.periods
        if periods is None:
            read = np.tri(size) * (np.arange(size) > 0)
        else:
            read = np.tile(np.isin(np.arange(size), periods), (size, 1)).astype(float)
        averaged = isinstance(node, Summed) and node.averaged
        return np.asarray(read / read.sum(1, keepdims=True).clip(min=1) if averaged else read)

    def _chain(self, chain: Chain, line: Line, part: Part | None, named: bool) -> Form:
        pieces = [("*", chain.first), *chain.rest]
        if chain.rest[0][0] in "+-":
            forms = [(sign, self.form(node, line, part, named)) for sign, node in pieces]
            return total([product(f, self._constant(-1)) if s == "-" else f for s, f in forms])
        names = [(sign, node) for sign, node in pieces if isinstance(node, Reference)]
        local = [(sign, node) for sign, node in names if self._is_local(node)]
        found: Form = self._constant(1)
        for number, (sign, node) in enumerate(piece for piece in pieces if piece not in local):
            form = self.form(node, line, part, named and not local)
            if sign == "/":
                found = quotient(found, form)
            else:
                found = product(found, form) if number else form
        return self._times_local(found, local, named) if local else found

    def _is_local(self, node: Reference) -> bool:
        """Is it a yield that may differ from one piece of land to another?"""
        if node.name in self.declared or node.attribute:
            return False
        return self.yields.knows(node.name) and self._series(node) is None

    def _times_local(self, form: Form, factors: list[tuple[str, Reference]], named: bool) -> Form:
        """Each piece of land in the terms is multiplied or divided by its own yields."""
        first = factors[0][1]
        if not isinstance(form, Linear) or form.constant.any() or form.looks_elsewhere:
            raise _not_by_period(first)
        if not (terms := _terms(form)):
            raise _not_by_period(first)
        added = tuple((sign, factor.name) for sign, factor in factors)
        text, parts = "".join(f" {sign} {name}" for sign, name in added), []
        for term in terms:
            own = replace(term, factors=term.factors + added, text=term.text + text)
            weights = self._constant(form.weights[term])
            parts.append(product(self.form(own, first.line, None, named), weights))
        return total(parts)

    def _series(self, node: Reference) -> Floats | None:
        self.yields.require(node.name, node.line)
        return self.yields.series(node.name, self.length)

    def _reference(self, node: Reference, part: Part | None, named: bool) -> Form:
        if (output := self.declared.get(node.name)) is None:
            if node.attribute is not None or not self.yields.knows(node.name):
                known = [output.name for output in self.declared.values()]
                remedy = suggestion(node.name, known, "outputs")
                raise node.line.fault("there is no such output", remedy, node.name)
            if (series := self._series(node)) is None:
                raise _not_by_period(node)
            return self._constant(series)
        if node.attribute is not None:
            if output.theme is None:
                remedy = f"Declare it as {output.name}(_TH1), with the number of the theme."
                raise node.line.fault("this output has no theme", remedy, output.name)
            own = self._part(output.theme, node.attribute, node.line)
            if part is not None and part != own:
                problem = "an output that is divided by a theme cannot use one attribute's output"
                raise node.line.fault(problem, "Write the term with a mask.", output.label(own))
            part = own
        return self._output(output, part, named)

    def _part(self, theme: int, word: str, line: Line) -> Part:
        own = self.landscape.themes[theme]
        if not own.has(word):
            remedy = suggestion(word, [*own.names, *own.aggregates], "attributes")
            raise line.fault(f"theme {theme + 1} has no such attribute", remedy, word)
        word = own.names[own.codes[word.lower()]] if word.lower() in own.codes else word.lower()
        return Part(self.landscape.choice(theme, word, line), word)

    def _output(self, output: Output, part: Part | None, named: bool) -> Form:
        key = output.name, part, named
        if output.error is not None:
            raise output.error
        if key not in self._forms:
            if self._depth >= MOST_DEEP:
                problem = (
                    f"the output is defined by itself, or through more than {MOST_DEEP} others"
                )
                raise output.line.fault(problem, "Define it more directly.", output.name)
            self._depth += 1
            try:
                self._forms[key] = self._worked_out(output, part, named)
            finally:
                self._depth -= 1
        return self._forms[key]

    def _worked_out(self, output: Output, part: Part | None, named: bool) -> Form:
        if output.source is None:
            return self._level(output, part)
        if named:
            form = self._output(output, part, False)
            if isinstance(form, Linear) and _terms(form) and not form.looks_elsewhere:
                return self._named(output.label(part), form)
        form = self.form(output.source, output.line, part, named)
        if isinstance(form, Linear) and any(isinstance(a, Penalty) for a in form.weights):
            raise output.line.refusal("_PENALTY", " in outputs")
        return form

    def _level(self, output: Output, part: Part | None) -> Form:
        """A level with a theme is a variable for each attribute, and by itself their sum."""
        if output.theme is None:
            return Linear.of(Level(output.name), self.length)
        names = self.landscape.themes[output.theme].names
        own = part is not None and part.choice.theme == output.theme
        codes = sorted(part.choice.codes) if part and own else range(len(names))
        levels = [Linear.of(Level(f"{output.name}({names[c]})"), self.length) for c in codes]
        return total([self._constant(0), *levels])


def _terms(form: Linear) -> list[Term] | None:
    """Its atoms, if all are terms."""
    terms = [atom for atom in form.weights if isinstance(atom, Term)]
    return terms if len(terms) == len(form.weights) else None


def _not_by_period(node: Reference) -> InputError:
    problem = "this yield is not the same for all land, so it must go with a term"
    return node.line.fault(problem, "Put an action or _INVENT before it.", node.name)
