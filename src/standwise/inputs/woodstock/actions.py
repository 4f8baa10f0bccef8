"""Actions and death: where each may be done, and what it turns the land into."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from standwise.arrays import Bools, Floats, Ints, offsets, owners
from standwise.inputs.woodstock.landscape import Land, Mask, Masks
from standwise.inputs.woodstock.lines import Line
from standwise.inputs.woodstock.yields import Test, Yields

DEATH = "_death"


class Clause(NamedTuple):
    """The land that a mask takes, if it passes all the tests."""

    mask: Mask
    tests: tuple[Test, ...]


class Target(NamedTuple):
    """-1 for an attribute or the age leaves it as the action does."""

    codes: tuple[int, ...]
    share: float
    age: int = -1
    lock: int = 0


class Clauses:
    def __init__(self, clauses: Sequence[Clause], yields: Yields) -> None:
        self._yields = yields
        self._masks = Masks(yields.landscape, [clause.mask for clause in clauses])
        numbers: dict[tuple[Test, ...], int] = {}
        self._test = np.array([numbers.setdefault(c.tests, len(numbers)) for c in clauses], int)
        self._tests = list(numbers)

    def first(self, land: Land) -> Ints:
        """The first clause that holds for each piece of land, or -1."""
        found, rank = np.full(len(land.kind), -1), 0
        rows = np.arange(len(found))
        while len(rows):
            clause = self._masks.match(land.kind[rows], rank)
            rows, clause = rows[clause >= 0], clause[clause >= 0]
            for number in np.unique(self._test[clause]).tolist():
                own = np.flatnonzero(self._test[clause] == number)
                own = own[self._yields.passing(self._tests[number], land.only(rows[own]))]
                found[rows[own]] = clause[own]
            rows, rank = rows[found[rows] < 0], rank + 1
        return found


@dataclass
class Action:
    name: str
    line: Line | None
    yields: Yields
    resets_age: bool = True
    lock_exempt: bool = True
    ways: list[Clause] = field(default_factory=list)  # to be operable
    sources: list[tuple[Clause, list[Target]]] = field(default_factory=list)
    partial: set[str] = field(default_factory=set)
    excluded: set[int] = field(default_factory=set)  # periods

    @property
    def is_death(self) -> bool:
        return self.name.lower() == DEATH

    @cached_property
    def _ways(self) -> Clauses:
        return Clauses(self.ways, self.yields)

    @cached_property
    def _sources(self) -> Clauses:
        return Clauses([clause for clause, _ in self.sources], self.yields)

    @cached_property
    def _targets(self) -> tuple[Ints, list[Floats]]:
        """Where each source's targets start, and their fields. The last is for land with none."""
        unchanged = Target((-1,) * len(self.yields.landscape.themes), 1.0)
        lists = [*(targets for _, targets in self.sources), [unchanged]]
        columns = zip(*(target for targets in lists for target in targets), strict=True)
        return offsets(np.array([*map(len, lists)])), [np.array(column) for column in columns]

    def operable(self, land: Land) -> Bools:
        free = (land.lock == 0) | self.lock_exempt
        free[free] = self._ways.first(land.only(free)) >= 0
        return np.asarray(free)

    def results(self, land: Land) -> tuple[Ints, Floats, Land]:
        """The parts that it leaves: the row that each came from, its share and its state."""
        landscape, source = self.yields.landscape, self._sources.first(land)
        if (source < 0).any() and (self.sources or not self.is_death):
            example = landscape.describe(land.kind[source < 0][0])
            self.yields.notes.warn_once(
                f"no source of {self.name}",
                f"{self.name} is operable on land that has no *SOURCE in its transitions, such as "
                f"{example}. That land keeps its attributes.",
            )
        source[source < 0] = len(self.sources)
        first, (codes, shares, ages, locks) = self._targets
        starts = offsets(np.diff(first)[source])
        row = owners(starts)
        target, before = first[source[row]] + np.arange(len(row)) - starts[row], land.only(row)
        pairs, place = np.unique(before.kind * len(codes) + target, return_inverse=True)
        kind, new = pairs // len(codes), codes[pairs % len(codes)]
        kinds = landscape.kinds_of(np.where(new < 0, landscape.kinds[kind], new))
        age = np.where(ages[target] < 0, 0 if self.resets_age else before.age, ages[target])
        lock = np.maximum(before.lock, locks[target])
        return row, shares[target], Land(kinds[place], age, lock, before.period)


def read_filters(text: str, line: Line, yields: Yields) -> tuple[Test, ...]:
    """Any number of `@AGE(lo..hi)` and `@YLD(y,lo..hi)`. One number stands for both ends."""
    tests = []
    while text := text.strip():
        found = re.match(r"(?i)@(?:age\s*\(|yld\s*\(\s*([^\s,()]+)\s*,)([^()]*)\)", text)
        if found is None:
            word = text.split()[0]
            remedy = "Write @AGE(2..5) or @YLD(volume,100..200) after the mask."
            if re.match(r"(?i)@(age|yld)\b", word):
                raise line.fault("this cannot be read", remedy, text)
            raise line.unexpected(word, remedy)
        ends = [read_end(end.strip(), line, yields) for end in found[2].split("..", 1)]
        if ends[0] > ends[-1]:
            raise line.fault("the range ends before it starts", "Swap its ends.", found[0])
        tests.append(Test((found[1] or "_age").lower(), ends[0], ends[-1]))
        text = text[found.end() :]
    return tuple(tests)


def read_end(word: str, line: Line, yields: Yields) -> float:
    return np.inf if word.lower() == "_maxage" else yields.notes.number(word, line)
