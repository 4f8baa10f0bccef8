"""The YIELDS section, as the definitions that each name has."""

from dataclasses import dataclass, field

from standwise.errors import InputError
from standwise.inputs.woodstock.expressions import Call, Name, Node, Parser, walk
from standwise.inputs.woodstock.landscape import Landscape, Mask
from standwise.inputs.woodstock.lines import LARGEST_WHOLE, Line, Notes, blocks, is_number

TIMINGS = {"full": 0.0, "half": 0.5, "none": 1.0}  # periods before its end at which money falls

_MANY = range(1, 10**6)
_ARGUMENTS = {
    **dict.fromkeys(("_multiply", "_max", "_min", "_subtract", "_divide"), _MANY),
    **dict.fromkeys(("_equation", "_ytp", "ln", "exp", "%"), range(1, 2)),
    **dict.fromkeys(("_mai", "_cai"), range(1, 3)),
    **dict.fromkeys(("_shift", "^"), range(2, 3)),
    "_sum": range(10**6),
    "_range": range(3, 10**6, 3),
    "_discountfactor": range(3, 4),
}


@dataclass
class Definition:
    """A curve by age, a series by period, or a formula. One with an `error` cannot be used."""

    name: str
    mask: Mask
    line: Line
    by_period: bool
    points: dict[float, float] = field(default_factory=dict)
    formula: Node = None
    error: InputError | None = None


def read_definitions(
    lines: list[Line], landscape: Landscape, step: int, notes: Notes
) -> dict[str, list[Definition]]:
    """By name in lower case, in the file's order. `step` is the age that land gains in a period."""
    found: dict[str, list[Definition]] = {}
    declared = {line.words[0].lower() for line in lines if not is_number(line.words[0])}
    for head, body in blocks(lines):
        with notes.gathering():
            if head.keyword not in ("*y", "*yt", "*yc"):
                raise head.unexpected(head.words[0], "Begin a block with *Y, *YT or *YC.")
            mask, rest = landscape.mask(head.words[1:], head)
            if rest:
                raise head.unexpected(rest[0], "Write one word for each theme, and no more.")
            block = _Block(head.keyword, mask, step, declared, notes)
            for definition in block.read(body):
                found.setdefault(definition.name.lower(), []).append(definition)
    return found


@dataclass
class _Block:
    keyword: str
    mask: Mask
    step: int
    declared: set[str]
    notes: Notes

    def read(self, lines: list[Line]) -> list[Definition]:
        found: list[Definition] = []
        for head, *more in self._entries(lines):
            name, *words = head.words
            if name.lower() in ("_age", "_cp") and self.keyword != "*yc":
                found += self._columns(head, more)
            elif is_number(name) or name[0] in "_@#":
                raise head.unexpected(name, "Begin with a yield's name, or with _AGE and names.")
            elif self.keyword == "*yc" or (words and words[0].startswith("_")):
                found.append(self._formula(head, more))
            else:
                found.append(self._row(head, more))
        return found

    def _entries(self, lines: list[Line]) -> list[list[Line]]:
        """A line goes with the one before it if it begins with a number, or a bracket is open."""
        entries: list[list[Line]] = []
        brackets = 0
        for line in lines:
            if entries and (brackets > 0 or is_number(line.words[0])):
                entries[-1].append(line)
            else:
                entries.append([line])
                brackets = 0
            brackets += line.text.count("(") - line.text.count(")")
        return entries

    def _new(self, name: str, line: Line) -> Definition:
        return Definition(name, self.mask, line, self.keyword == "*yt")

    def _columns(self, head: Line, rows: list[Line]) -> list[Definition]:
        key, *names = head.words
        head.refuse_unknown()
        if (key.lower() == "_cp") != (self.keyword == "*yt") or not names or not rows:
            remedy = "Write _AGE under *Y or _CP under *YT, then names, and then lines of numbers."
            raise head.fault("this table cannot be read", remedy)
        found = [self._new(name, head) for name in names]
        for line in rows:
            at, *values = (self.notes.number(word, line) for word in line.words)
            if len(values) != len(names):
                problem = f"it has {len(values)} values where the heading has {len(names)}"
                raise line.fault(problem, "Give each yield a value.")
            if at in found[0].points or not 0 <= at <= LARGEST_WHOLE:
                raise line.fault("this is repeated, or out of range", "Correct it.", line.words[0])
            for definition, value in zip(found, values, strict=True):
                definition.points[at] = value
        return found

    def _row(self, head: Line, more: list[Line]) -> Definition:
        found = self._new(head.words[0], head)
        words = [(word, line) for line in (head, *more) for word in line.words][1:]
        numbers = [self.notes.number(word, line) for word, line in words]
        if len(numbers) < 2 or not 0 <= numbers[0] <= LARGEST_WHOLE:
            remedy = "After the name, write the first age or period, and then the values."
            raise head.fault("this row cannot be read", remedy)
        start, step = int(numbers[0]), 1 if found.by_period else self.step
        if start != numbers[0]:
            text = f"{found.name} starts at {numbers[0]:g}, which is taken as {start}."
            self.notes.warn(head, f"{text} Is the start missing?", "yields with odd starts")
        found.points = {(start + k) * step: value for k, value in enumerate(numbers[1:])}
        return found

    def _formula(self, head: Line, more: list[Line]) -> Definition:
        found = self._new(head.words[0], head)
        parser = Parser([head, *more], self.notes, self.declared)
        parser.take(r"\S+")
        try:
            for line in parser.lines:
                line.refuse_unknown(marks="_@")
            if not parser.peek(r"_\w+\s*\("):
                raise parser.unexpected("Write a function, such as _SUM(a,b) or _EQUATION(2*a).")
            found.formula = parser.whole()
            for node in walk(found.formula):
                if isinstance(node, Call):
                    self._review(node, head)
        except InputError as error:
            found.error = error
        return found

    def _review(self, call: Call, line: Line) -> None:
        function, arguments = call.function, call.arguments
        if function not in _ARGUMENTS:
            raise line.refusal(function, " in yields")
        if len(arguments) not in _ARGUMENTS[function]:
            problem = f"{function.upper()} cannot have {len(arguments)} arguments"
            raise line.fault(problem, "The manual lists those that it takes.")
        if not arguments:
            self.notes.warn(line, f"{line.words[0]} is an empty _SUM, and so is 0.", "empty sums")
        if function == "_discountfactor":
            rate, _, timing = arguments
            if not isinstance(timing, Name) or timing.text not in TIMINGS:
                raise line.fault("the timing cannot be read", "Write FULL, HALF or NONE.")
            if isinstance(rate, float) and rate >= 1:
                self.notes.warn(line, f"the rate is {100 * rate:g}%. Is a % sign missing?")
