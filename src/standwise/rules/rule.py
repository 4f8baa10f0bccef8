"""What every rule provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from standwise.arrays import ROUNDING, TOLERANCE, Bools, Floats, Sparse
from standwise.errors import Fault, Review
from standwise.fields import Where, listed
from standwise.forest import Forest, Schedule
from standwise.forest.selection import Groups
from standwise.words import figure, listing


@dataclass(frozen=True)
class Standing:
    """How a schedule stands against one rule, in one group of stands and one period.

    `missed` is zero for a hard rule that holds within the tolerance. A goal is never `broken`:
    missing it costs `penalty`.
    """

    rule: str
    group: str | None
    period: int | None
    level: float
    min: float | None
    max: float | None
    missed: float
    broken: bool
    penalty: float = 0.0
    detail: str | None = None
    stands: tuple[str, ...] = ()  # those of an opening that is too large

    def __str__(self) -> str:
        return f"{self.rule}{', ' if self.place else ''}{self.place}: {self.verdict}"

    @property
    def place(self) -> str:
        period = "" if self.period is None else f"period {self.period}"
        return f"{self.group or ''} {period}".strip()

    @property
    def verdict(self) -> str:
        if self.detail is not None:
            return self.detail
        level = figure(self.level, 9)
        if self.missed and self.min is not None and self.level < self.min:
            return f"{level} is {figure(self.missed)} below the minimum of {figure(self.min, 9)}"
        if self.missed and self.max is not None:
            return f"{level} is {figure(self.missed)} above the maximum of {figure(self.max, 9)}"
        return f"{level} is within the rule"


class Row(NamedTuple):
    """`low <= sum of weight * total <= high`, where a total is summed over the periods named."""

    terms: dict[tuple[int, ...], float]
    low: float
    high: float
    period: int | None  # that the row is about, if it is about one


@dataclass(frozen=True)
class Rows:
    """Rows on one output, which hold for each group of stands on its own."""

    output: str
    where: Where | None
    by: str | None
    rows: list[Row]
    penalty: float = np.inf
    squared: bool = False


class Openings(NamedTuple):
    """When each alternative opens its stand, and the `size` of stands that may be open together."""

    opens: Sparse  # alternatives by periods, from period 1, without the inherited ones
    inherited: Bools  # stands by periods
    size: Floats
    largest: float


class Rule(ABC):
    """`rows`, `barred` and `openings` feed the methods. `check` judges them, and uses none."""

    section: ClassVar[str]
    name: str | None

    @abstractmethod
    def default_name(self) -> str: ...

    @abstractmethod
    def sentence(self) -> str:
        """What the rule asks for, in a forester's words."""

    @abstractmethod
    def faults(self, forest: Forest | None, key: str, review: Review) -> Iterator[Fault]:
        """What is wrong with the rule, which stands at `key` in the plan.

        `forest` is None if it could not be read: the rule is then judged by itself.
        """

    @abstractmethod
    def check(self, schedule: Schedule, name: str) -> Iterator[Standing]: ...

    def rows(self, forest: Forest) -> Rows | None:
        return None

    def barred(self, forest: Forest) -> Bools | None:
        """The alternatives that the rule excludes outright."""
        return None

    def openings(self, forest: Forest) -> Openings | None:
        return None

    @property
    def is_goal(self) -> bool:
        return False


def group_sums(values: Floats, groups: Groups) -> Floats:
    """Sums a value per stand within each group."""
    if groups.is_everything:
        return np.array([values.sum()])
    sums = np.bincount(groups.of_stand + 1, values, minlength=len(groups.names) + 1)
    return sums[1:].astype(np.float64)


def allowance(terms: Floats, gross: Floats, groups: Groups) -> Floats:
    """By how much each group may miss a rule, given each stand's term before and after netting."""
    return group_sums(TOLERANCE * np.abs(terms) + ROUNDING * gross, groups)


def stand_yields(yields: Sparse, columns: Sequence[int]) -> Floats:
    """Each stand's sum over some columns of `Schedule.yields`."""
    if yields.format == "csc" and len(columns) == 1:
        return np.asarray(yields[:, list(columns)].toarray().ravel())
    wanted = np.zeros(yields.shape[1])
    wanted[list(columns)] = 1
    return np.asarray(yields @ wanted)


def group_label(by: str | None, name: str | None) -> str | None:
    return None if by is None else f"{by} {name}"


def scope_words(where: Where | None, by: str | None = None) -> str:
    conditions = [
        f"{column} is {' or '.join(map(str, listed(cells)))}"
        for column, cells in (where or {}).items()
    ]
    return (f" where {listing(conditions)}" if where else "") + (f", in each {by}" if by else "")
