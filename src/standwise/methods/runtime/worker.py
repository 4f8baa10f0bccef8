"""What a method sees of a run: its program, its limits, its incumbent and its clock of work."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.runtime.incumbent import Incumbent
from standwise.parallel import on_one_core

if TYPE_CHECKING:
    from standwise.methods.runtime.coordinator import Coordinator


class Method(Protocol):
    """Works on `worker.program`, and tells the worker what it finds and how much work it does."""

    def __call__(self, worker: "Worker", /) -> None: ...


class Stopped(Exception):  # noqa: N818
    """Unwinds a worker whose run has ended."""


class Worker:
    """One thread's view of the run. It sees only its own findings, unless it catches up."""

    def __init__(
        self, coordinator: "Coordinator", number: int, best: Incumbent, work: float
    ) -> None:
        self.coordinator = coordinator
        self.program = coordinator.program
        self.limits = coordinator.limits
        self.number = number
        self.incumbent = best
        self.work = work
        self._silent_until = 0.0
        self.running = True
        self.random = np.random.default_rng([coordinator.limits.seed, number])

    @property
    def stamp(self) -> tuple[float, int]:
        return self.work, self.number

    @property
    def shared_at(self) -> float:
        """The earliest stamp at which the others may get anything more from this worker."""
        return max(self.work, self._silent_until)

    def spend(self, work: float) -> None:
        """Call this before doing the work. Raises `Stopped` if the run is over."""
        with self.coordinator.changed:
            self.work += work
            self.coordinator.post(self)
        if self.work > self.limits.work:
            raise Stopped

    def submit(self, choice: Ints, shares: Floats | None = None) -> float | None:
        """Checks a choice and keeps it if it is the best so far. Gives its value, if valid."""
        if shares is None and self.program.mixed:
            shares = self.program.completed(choice)
        score = self.program.score(choice, shares)
        steady = self.limits.kept is not None  # a worse choice may then be the one to give
        if score is not None and (steady or score.value > self.incumbent.value):
            self._found(Incumbent(choice, *score, shares=shares))
        return None if score is None else score.value

    def update_bound(self, bound: float) -> None:
        """No choice beats `bound`. Minus infinity says that there is no choice at all."""
        if bound < self.incumbent.bound:
            self._found(Incumbent(bound=float(bound)))  # NumPy's would warn of inf - inf

    def count(self, what: str, number: int = 1) -> None:
        with self.coordinator.changed:
            self.coordinator.counts[what] = self.coordinator.counts.get(what, 0) + number

    def note(self, **counts: float) -> None:
        """Sets counts that the method keeps for itself."""
        with self.coordinator.changed:
            self.coordinator.counts.update(counts)

    def catch_up(self) -> bool:
        """Takes up the others' choices and bounds, and says whether that gave a better choice."""
        before, self.incumbent = self.incumbent.value, self.coordinator.catch_up(self)
        return self.incumbent.value > before

    def fall_silent(self, work: float) -> None:
        """Shares nothing for this much work, so that nobody waits for a clock that may stall."""
        with self.coordinator.changed:
            self._silent_until = max(self._silent_until, self.work + work)
            self.coordinator.post(self)

    def branch(self, method: Callable[["Worker"], None]) -> None:
        on_one_core()
        self.coordinator.enter(method, self)

    def _found(self, finding: Incumbent) -> None:
        self.incumbent = self.incumbent.merged(finding)
        self.coordinator.post(self, finding)
