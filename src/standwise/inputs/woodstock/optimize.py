"""The OPTIMIZE section: the objective, the constraints and the actions that are excluded."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from standwise.errors import Fault, InputError
from standwise.inputs.woodstock.expressions import Call, Chain, Node
from standwise.inputs.woodstock.forms import Linear, numerator
from standwise.inputs.woodstock.lines import Line, blocks
from standwise.inputs.woodstock.output_text import OutputParser, Penalty
from standwise.inputs.woodstock.outputs import Outputs
from standwise.words import listing, quoted, suggestion

_SHARES = {"_ndy": (0,), "_even": (0, 1), "_seq": (2,)}  # how many each may have
_FINISHED = re.compile(r"(?i)[\w)\]%.]\s+(\d|_length)[^()]*$|_goal")  # it has its periods
_EXAMPLES = "Write _NDY(x), _EVEN(x), _EVEN(x,10%) or _SEQ(x,10%,5%)."
_LINEAR = "Only a quotient of two outputs that is compared with a number can be."


class Goal(NamedTuple):
    """What each unit costs by which a row is over or under."""

    name: str
    over: float
    under: float


@dataclass(frozen=True)
class Statement:
    """A constraint. `kind` is `<=`, `>=` or `=`, which compare `form` with 0, or else a flow's."""

    line: Line
    kind: str
    form: Linear
    periods: list[int]
    shares: tuple[float, ...] = ()
    goal: Goal | None = None
    is_quotient: bool = False  # `form` has been multiplied by the divisor

    @property
    def text(self) -> str:
        return " ".join(self.line.words)


@dataclass(frozen=True)
class Aim:
    """The objective, without its penalties. `costs` multiply the weights of the goals."""

    line: Line
    text: str
    maximize: bool
    worst: bool
    form: Linear
    periods: list[int]
    costs: dict[str, float]


class Optimization:
    """`without` has the text of constraints that are to be left out."""

    def __init__(self, lines: list[Line], outputs: Outputs, without: Sequence[str]) -> None:
        self.outputs, self.notes, self.length = outputs, outputs.notes, outputs.length
        self.aim: Aim | None = None
        self.statements: list[Statement] = []
        # A rule's name may have several lines, the objective among them, or a number after it.
        parts = (re.sub(r" \(\d+\)$", "", part) for text in without for part in text.split(";"))
        without = [part for part in parts if not re.match(r"(?i)\s*_(max|min)(max|min)?\b", part)]
        unwanted, texts = set(map(_plain, without)), []
        for head, body in blocks(lines):
            rest = head._replace(text=head.text[len(head.keyword) :].strip())
            body = [rest] * bool(rest.text) + body
            if head.keyword == "*constraints":
                for line in _joined(body):
                    texts.append(" ".join(line.words))
                    with self.notes.gathering():
                        if _plain(line.text) not in unwanted:
                            self._constraint(line)
            else:
                with self.notes.gathering():
                    self._block(head, body)
        for text in without:
            if _plain(text) not in map(_plain, texts):
                problem, remedy = (
                    "the model has no such constraint",
                    suggestion(text, texts, "lines"),
                )
                self.notes.add(
                    InputError(Fault(problem, remedy, key="[woodstock] without", value=text))
                )

    def _block(self, head: Line, body: list[Line]) -> None:
        if head.keyword == "*exclude":
            for line in body:
                self._exclude(line)
        elif head.keyword == "*format" and all(line.number == head.number for line in body):
            head.refuse_unknown()
            self.notes.unused.append("*FORMAT")
        elif head.keyword != "*objective":
            line = body[-1] if head.keyword == "*format" else head
            raise line.unexpected(
                line.words[0], "Put it under *OBJECTIVE, *CONSTRAINTS or *EXCLUDE."
            )
        elif self.aim is not None:
            raise head.fault("the model has a second objective", "Keep one.")
        elif body:
            self.aim = self._objective(body)

    def _exclude(self, line: Line) -> None:
        actions, (name, *rest) = self.outputs.actions, line.words
        line.refuse_unknown([name.lower()] if actions.knows(name) else [])
        periods = self.notes.interval(" ".join(rest), line, self.length)
        if not actions.knows(name):
            text = f"no action is called {quoted(name)}, so nothing is excluded."
            self.notes.warn(line, text, "unknown actions in *EXCLUDE")
        for number in actions.numbers(name):
            actions.listed[number].excluded.update(periods)

    def _parser(self, lines: list[Line]) -> OutputParser:
        for line in lines:
            line.refuse_unknown(
                self.outputs.declared.keys() | self.outputs.yields.definitions, "_@"
            )
        return OutputParser(lines, self.outputs.actions, self.outputs.declared, self.length)

    def _periods(self, text: str, line: Line) -> list[int]:
        if not re.fullmatch(r"(?i)(\s*(\d+|_length)\s*(\.\.|,|$))+", text):
            raise line.unexpected(
                text.strip(), "End the line with its periods, such as 1.._LENGTH."
            )
        periods = self.notes.interval(text, line, self.length)
        if periods[0] < 1:
            raise line.fault(
                "the periods begin with 1", "For the starting state, write x[0].", text
            )
        if periods[-1] > self.length:
            told = (
                f"the periods after {self.length} are outside the horizon, and are left out here."
            )
            self.notes.warn(line, f"in {quoted(line.text)}, {told}", "lines that pass the horizon")
        return [period for period in periods if period <= self.length]

    def _objective(self, lines: list[Line]) -> Aim:
        parser, line = self._parser(lines), lines[0]
        remedy = "Begin with _MAX, _MIN, _MAXMIN or _MINMAX."
        sense = parser.need(r"_(?:maxmin|minmax|max|min)\b", remedy).lower()
        start, maximize = parser.place, sense.startswith("_max")
        form = self.outputs.form(parser.expression(), line)
        if not isinstance(form, Linear):
            raise line.fault("the objective multiplies or divides outputs", "Make it linear.")
        text, costs = " ".join(parser.text[start : parser.place].split()), {}
        rest = {atom: own for atom, own in form.weights.items() if not isinstance(atom, Penalty)}
        for atom, weights in form.weights.items():
            if isinstance(atom, Penalty):
                costs[atom.goal] = float(weights.flat[-1]) * (-1 if maximize else 1)
                if weights.ndim > 1 or (weights != weights[-1]).any() or costs[atom.goal] < 0:
                    remedy = "Subtract it under _MAX or add it under _MIN, times at most a number."
                    raise line.fault("this _PENALTY is no plain cost", remedy)
        text = re.sub(r"(?i)\s*[+-]?\s*([\d.]+\s*\*\s*)?_penalty\s*\([^()]*\)", "", text).strip(
            " +"
        )
        written = parser.text[parser.place :] or "1.._LENGTH" * (not rest)
        if not (periods := self._periods(written, parser.line)):
            raise line.fault("the objective has no period in the horizon", "Plan more periods.")
        return Aim(
            line, text, maximize, len(sense) > 4, Linear(rest, form.constant), periods, costs
        )

    def _constraint(self, line: Line) -> None:
        parser, shares = self._parser([line]), list[float]()
        if kind := parser.take(r"_(?:ndy|even|seq)(?=\s*\()").lower():
            parser.take(r"\(")
            node, *given = parser.arguments() or (None,)
            shares = [self._share(share, line) for share in given]
            if node is None or len(shares) not in _SHARES[kind]:
                raise line.fault(f"this {kind.upper()} cannot be read", _EXAMPLES)
            if shares and shares[-1] > 1:
                raise line.fault("an output cannot fall by more than 100%", _EXAMPLES)
            form = self.outputs.form(node, line)
            linear = form if isinstance(form, Linear) else None
        else:
            left = parser.expression()
            sign = parser.need(r"<=|>=|=<|=>|=", "Compare with <=, >= or =.")
            kind = "<=" if "<" in sign else ">=" if ">" in sign else "="
            form = self.outputs.form(Chain(left, (("-", parser.expression()),)), line)
            linear = numerator(form)
        if linear is None:
            raise line.fault("the constraint is not linear, and cannot be optimised", _LINEAR)
        if any(isinstance(atom, Penalty) for atom in linear.weights):
            raise line.refusal("_PENALTY", " in constraints")
        written, *goal = re.split(r"(?i)_goal", parser.text[parser.place :], maxsplit=1)
        periods = self._periods(written, line)
        found = self._goal(goal[0], kind, line) if goal else None
        self.statements.append(
            Statement(line, kind, linear, periods, tuple(shares), found, linear is not form)
        )

    def _share(self, node: Node, line: Line) -> float:
        if isinstance(node, Call) and node.function == "%" and isinstance(node.arguments[0], float):
            return node.arguments[0] / 100
        raise line.fault("the tolerance is no percentage", _EXAMPLES)

    def _goal(self, text: str, kind: str, line: Line) -> Goal:
        found = re.fullmatch(r"\s*\(([^()]*)\)", text)
        name, *words = [word.strip() for word in (found[1] if found else "").split(",")]
        weights = [self.notes.number(word, line) for word in words]
        if not name or len(weights) not in (1, 1 + (kind == "=")) or min(weights) < 0:
            remedy = "End with _GOAL(name,weight), or after = with _GOAL(name,over,under)."
            raise line.fault("the goal cannot be read", remedy, f"_GOAL{text}")
        return Goal(name.lower(), weights[0], weights[-1])

    def costs(self, statement: Statement) -> tuple[float, float]:
        """Of each unit over and under. They are infinite unless it is a goal."""
        if (goal := statement.goal) is None:
            return inf, inf
        if self.aim is None:
            return goal.over, goal.under
        factor = self.aim.costs.get(goal.name, 0) + self.aim.costs.get("_all", 0)
        if not factor:
            text = f"the objective has no _PENALTY for the goal {goal.name}, so missing it is free."
            self.notes.warn(statement.line, text, "goals with no penalty")
        elif not set(statement.periods) <= set(self.aim.periods):
            text = "penalties count in all their goals' periods, and not only the objective's."
            self.notes.warn(self.aim.line, text)
        return factor * goal.over, factor * goal.under

    def warn_of_unknown_goals(self) -> None:
        goals = {"_all", *(statement.goal.name for statement in self.statements if statement.goal)}
        if self.aim is not None and (unknown := sorted(self.aim.costs.keys() - goals)):
            self.notes.warn(self.aim.line, f"no constraint has the goal {listing(unknown)}.")


def _plain(text: str) -> str:
    return "".join(text.lower().split())


def _joined(lines: list[Line]) -> Iterator[Line]:
    """A constraint goes on in the next line after an operator, or before one that needs a left."""
    parts: list[Line] = []
    for line in [*lines, None]:
        goes_on = parts and line and (parts[-1].text[-1] in "+-*/=,(" or line.text[0] in "+/<>=")
        if parts and line and line.text[0] == "-":
            goes_on = goes_on or not _FINISHED.search(" ".join(part.text for part in parts))
        if parts and not goes_on:
            yield parts[0]._replace(text=" ".join(part.text for part in parts))
            parts = []
        parts += [line] if line else []
