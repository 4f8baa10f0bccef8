"""What a rule's check finds."""

from dataclasses import dataclass
from math import inf

from standwise.arrays import Bools
from standwise.forest import Forest
from standwise.forest.measures import in_unit
from standwise.forest.selection import named_stands
from standwise.words import figure


@dataclass(frozen=True)
class RuleStatus:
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
    unit: str = ""  # of the level, its ends and what is missed
    base: float | None = None  # what the rule's figures are shares of, if they are

    def __str__(self) -> str:
        return f"{self.rule}{', ' if self.place else ''}{self.place}: {self.verdict}"

    @property
    def place(self) -> str:
        period = "" if self.period is None else f"period {self.period}"
        return f"{self.group or ''} {period}".strip()

    @property
    def side(self) -> str:
        """The end that is missed, if one is: "min" or "max"."""
        return "min" if self.min is not None and self.level < self.min else "max"

    @property
    def shortfall(self) -> float:
        """What is missed, in the terms of the rule's own figures. It may be infinite."""
        if self.base is None:
            return self.missed
        return self.missed / self.base if self.base > 0 else inf

    @property
    def verdict(self) -> str:
        if self.detail is not None:
            return self.detail
        level, missed = self._amount(self.level, 9), self._amount(self.missed, 6)
        if self.missed and self.min is not None and self.level < self.min:
            return f"{level} is {missed} below the minimum of {self._amount(self.min, 9)}"
        if self.missed and self.max is not None:
            return f"{level} is {missed} above the maximum of {self._amount(self.max, 9)}"
        return f"{level} is within the rule"

    def _amount(self, value: float, digits: int) -> str:
        return in_unit(figure(value, digits), self.unit)


def split_status(rule: str, forest: Forest, split: Bools) -> RuleStatus:
    """The breach of a rule that keeps these stands whole. No change of its figures mends that."""
    found = int(split.sum())
    detail = f"its stands must be whole, but the schedule splits {named_stands(forest, split, 20)}"
    return RuleStatus(rule, None, None, found, None, 0, found, True, 0.0, detail, (), "stands", 0.0)
