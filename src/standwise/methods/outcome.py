"""What a method is allowed, and what it has found."""

from dataclasses import dataclass, field, replace
from math import inf, isfinite
from typing import Literal, TypeAlias

from standwise.arrays import Floats, Ints

StoppedBy: TypeAlias = Literal["gap", "time_limit", "interrupt", "proof", "work_limit", "error"]


@dataclass(frozen=True)
class Limits:
    gap: float = 0.0
    seconds: float = inf
    work: float = inf
    seed: int = 0
    threads: int = 1


@dataclass(frozen=True, eq=False)
class Best:
    """A checked choice, if there is one, and a proven bound: minus infinity if none can exist."""

    choice: Ints | None = None
    value: float = -inf
    rounding: float = 0.0
    bound: float = inf

    def merged(self, other: "Best") -> "Best":
        better = other if other.value > self.value else self
        # A bound that a checked choice beats is a solver's mistake, and proves nothing.
        least = better.value - better.rounding - 1e-9 * abs(better.value)
        bound = min((b for b in (self.bound, other.bound) if b >= least), default=inf)
        return replace(better, bound=bound)

    @property
    def proved(self) -> bool:
        """Is the choice the best there is, or is there none at all?"""
        return self.bound <= self.value + self.rounding

    def within(self, gap: float) -> bool:
        if self.proved or not isfinite(self.value):
            return self.proved
        # The margin keeps the gap true after the schedule is scored again from the forest.
        return self.bound - self.value + 2 * self.rounding <= gap * abs(self.value)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`shares` is the relaxation's solution, a share per column, from methods that give one."""

    best: Best
    stopped_by: StoppedBy
    seconds: float
    work: float
    shares: Floats | None = None
    counts: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
