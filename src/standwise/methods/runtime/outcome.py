"""What a method is allowed, and what it has found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Literal, NamedTuple, TypeAlias

from standwise.arrays import Floats, Ints
from standwise.errors import Fault, InputError
from standwise.methods.runtime.incumbent import Incumbent
from standwise.program.covers import Covers
from standwise.program.lazy import Solution

StoppedBy: TypeAlias = Literal["gap", "time_limit", "interrupt", "proof", "work_limit", "error"]


class UnsuitedError(InputError):
    """The method cannot take this problem, though another can."""

    def __init__(self, method: str, reason: str, instead: str = "auto") -> None:
        problem = f"the method {method} cannot take this problem, because {reason}"
        super().__init__(Fault(problem, f"Use the method {instead}."))
        self.args, self.reason = (method, reason, instead), reason


class Trace(NamedTuple):
    """Where a method tells its steps, each column's name, and 1 or -1 for the user's sense."""

    tell: Callable[[str], None]
    name: Callable[[int], str]
    sign: int


@dataclass(frozen=True)
class Limits:
    """Enumerations stop at a `share` of all solutions, and may keep `choose_one` rows whole."""

    gap: float = 0.0
    seconds: float = inf
    work: float = inf
    seed: int = 0
    threads: int = 1
    share: float = inf
    choose_one: bool = False
    trace: Trace | None = None
    start: Ints | Solution | None = None  # of all blocks or the leading ones; it may break rows
    prices: Floats | None = None  # of a program much like this one
    repair: bool = False  # is a start that breaks rows worth repairing?
    kept: Floats | None = None  # the start's stands in each column, if few of them should move


@dataclass(frozen=True, eq=False)
class Outcome:
    """`shares` is the relaxation's solution, a share per column, from methods that give one.

    `prices` are the rows' in the relaxation, from methods that find them. `history` has the value
    and the bound each time that either improved, with the seconds gone. `failure` tells of a fault
    that ended the run, and has been logged already. `started` has the start, as it was or repaired.
    """

    incumbent: Incumbent
    stopped_by: StoppedBy
    seconds: float
    work: float
    shares: Floats | None = None
    counts: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    history: tuple[tuple[float, float, float], ...] = ()
    prices: Floats | None = None
    failure: str | None = None
    started: Incumbent = field(default_factory=Incumbent)
    covers: tuple[Covers, Floats] | None = None  # with their prices, from methods that find them
