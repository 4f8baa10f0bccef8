"""A line of a model, the words and numbers on it, and the faults that name it."""

import math
import re
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from standwise.errors import Fault, FaultCollector, InputError

KEYWORDS = frozenset(
    re.findall(
        r"\S+",
        """*a *action *aggregate *case *constraints *exclude *format *include *length *level
        *objective *operable *output *partial *source *target *theme *y *yc *yt @age @yld
        _age _all _area _avg _cai _cp _death _discountfactor _divide _equation _even _goal _index
        _invent _length _lock _lockexempt _mai _max _maxage _maxmin _min _minmax _multiply _ndy
        _penalty _range _seq _shift _subtract _sum _ytp""",
    )
)
LARGEST_WHOLE = 100_000  # of an age, a lock or a period

_MOST_FAULTS = 30
_MOST_ALIKE = 3  # warnings of one kind
_MAP_RULES = "Remove it, give the map as [stands], and write the rule in the plan, as [adjacency]."
_OUTSIDE = "It needs another program. Write out the yields as a *Y table."
_REMEDIES = {"_size": _MAP_RULES, "_adjacency": _MAP_RULES}
_REMEDIES |= dict.fromkeys(("*ym", "_pred", "_dll"), _OUTSIDE)
_KEYWORD = re.compile(r"(?<![^\s(,])\*[a-z]\w*|(?<![^\s(,+*/=<>-])[_@][a-z]\w*", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d[\d,]*(\.\d*)?|\.\d+)(e[+-]?\d+)?,?", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3}){1,2}(\.\d*)?")


class RefusedError(InputError):
    """The model uses a keyword that Standwise does not read."""


class Line(NamedTuple):
    text: str
    file: str
    number: int

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def keyword(self) -> str:
        """The first word in lower case if it begins with a star, and otherwise empty."""
        return self.text.split(None, 1)[0].lower() if self.text.startswith("*") else ""

    def fault(self, problem: str, remedy: str, value: str | None = None) -> InputError:
        return InputError(Fault(problem, remedy, self.file, key=f"line {self.number}", value=value))

    def refusal(self, keyword: str, where: str = " here") -> RefusedError:
        remedy = "Remove it, or say the same with the keywords that the manual lists."
        where = where if keyword.lower() in KEYWORDS else ""
        problem = f"Standwise does not read {keyword.upper()}{where}"
        return RefusedError(*self.fault(problem, _REMEDIES.get(keyword.lower(), remedy)).faults)

    def unexpected(self, word: str, remedy: str = "Correct it.") -> InputError:
        """For a word that is out of place. It is refused by name if it is a keyword."""
        if keyword := _KEYWORD.match(word):
            return self.refusal(keyword[0])
        if word.startswith("#"):
            return self.fault("there is no such constant", "Define it in the .con file.", word)
        return self.fault(
            "this cannot be read" if word else "it ends too soon", remedy, word or None
        )

    def refuse_unknown(self, declared: Container[str] = (), marks: str = "*_@") -> None:
        """Refuses any word that looks like a keyword, and is neither that nor a declared name."""
        for word in _KEYWORD.findall(self.text):
            known = word.lower() in KEYWORDS or word.lower() in declared
            if word[0] in marks and not known and not re.fullmatch(r"(?i)_th\d+", word):
                raise self.refusal(word)


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


class Notes:
    """Gathers a model's faults and warnings, so that one slip in a loop does not drown the rest."""

    def __init__(self, collector: FaultCollector) -> None:
        self.collector = collector
        self.faults: list[Fault] = []
        self.unused: list[str] = []  # sections and switches that do not change the model
        self._told: set[str] = set()
        self._counts: Counter[str] = Counter()

    def warn(self, line: Line, text: str, kind: str | None = None) -> None:
        """Each text is told once, and only the first few of a `kind` are."""
        self.warn_once(text, f"{line.file}, line {line.number}: {text}", kind)

    def warn_once(self, topic: str, text: str, kind: str | None = None) -> None:
        """For what is found anew in each period, with another example each time."""
        if topic in self._told:
            return
        self._told.add(topic)
        self._counts[kind := kind or topic] += 1
        if self._counts[kind] <= _MOST_ALIKE:
            self.collector.warn(text)
        elif self._counts[kind] == _MOST_ALIKE + 1:
            self.collector.warn(f"The model has more {kind}, which are not listed.")

    def warn_if_empty(self, aggregate: Line, members: list[Line]) -> None:
        if not members:
            text = f"{aggregate.words[1]} has no members here. They go on the lines below it."
            self.warn(aggregate, text, "empty aggregates")

    def add(self, error: InputError) -> None:
        self.faults = list(dict.fromkeys([*self.faults, *error.faults]))
        if len(self.faults) >= _MOST_FAULTS:
            self.raise_faults()

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Reading goes on after a fault inside."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def number(self, word: str, line: Line) -> float:
        """Commas inside a number are left out, so a decimal comma gets a warning."""
        if not is_number(word):
            raise line.unexpected(word, "Write a number.")
        value = float(word.replace(",", ""))
        if "," in word.rstrip(",") and not _THOUSANDS.fullmatch(word):
            text = f"{word} is read as {value:.15g}. The decimal mark is a point."
            self.warn(line, text, "numbers with commas")
        if not math.isfinite(value):
            raise line.fault("this number is too large", "Correct it.", word)
        return value

    def whole(self, word: str, line: Line, what: str) -> int:
        value = self.number(word, line)
        if value % 1 or not 0 <= value <= LARGEST_WHOLE:
            remedy = f"Write a whole number from 0 to {LARGEST_WHOLE:,}."
            raise line.fault(f"this cannot be {what}", remedy, word)
        return int(value)

    def interval(self, text: str, line: Line, length: int) -> list[int]:
        """The periods of `1..3,6,8.._LENGTH` in order, including any that are past the horizon."""
        periods: set[int] = set()
        for part in "".join(text.split()).split(","):
            ends = part.lower().split("..", 1)
            first, last = (
                length if end == "_length" else self.whole(end, line, "a period")
                for end in (ends[0], ends[-1])
            )
            if first > last and "_length" not in ends:
                raise line.fault("the interval ends before it starts", "Swap its ends.", part)
            periods.update(range(first, min(last, length) + 1), [max(first, last)])
        return sorted(periods)


def blocks(lines: list[Line], *opening: str) -> Iterator[tuple[Line, list[Line]]]:
    """Each line that has a keyword, or one of those given, with the lines up to the next."""
    starts = [
        place
        for place, line in enumerate(lines)
        if not place or (line.keyword in opening if opening else line.keyword[1:2].isalpha())
    ]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield lines[start], lines[start + 1 : end]
