"""The clock, the best so far and the bound that all the steps of one search share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from standwise.forest import Schedule
from standwise.methods import Incumbent, Limits, Outcome, run_method
from standwise.methods.registry import Watcher
from standwise.methods.runtime import work
from standwise.methods.runtime.outcome import StoppedBy
from standwise.program import Program
from standwise.rules.compiled import Compiled

_LEAST_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class Listed(Incumbent):
    """An incumbent with the program whose columns it chooses among. Its bound is on all paths."""

    compiled: Compiled | None = None

    @classmethod
    def of(cls, found: Incumbent, compiled: Compiled | None) -> "Listed":
        return found if isinstance(found, Listed) else cls(**vars(found), compiled=compiled)

    @property
    def schedule(self) -> Schedule | None:
        if self.choice is None or self.compiled is None:
            return None
        return self.compiled.schedule(self.choice, self.shares)


class Budget:
    def __init__(self, limits: Limits, watch: Watcher | None) -> None:
        self.limits, self.watch = limits, watch
        self.best = Listed()
        self.work = 0.0
        self.interrupted = False
        self.counts: dict[str, float] = {}
        self.history: list[tuple[float, float, float]] = []
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def stopped_by(self) -> StoppedBy | None:
        if self.best.within(self.limits.gap):
            return "proof" if self.best.proved else "gap"
        if self.interrupted:
            return "interrupt"
        if self.work >= self.limits.work:
            return "work_limit"
        return "time_limit" if self.seconds >= self.limits.seconds else None

    def is_spent(self, share: float) -> bool:
        late = self.seconds >= share * self.limits.seconds
        return self.interrupted or late or self.work >= share * self.limits.work

    def count(self, what: str) -> None:
        self.counts[what] = self.counts.get(what, 0) + 1

    def spend_on_arcs(self, arcs: int) -> None:
        """Raises `KeyboardInterrupt` if the watcher does."""
        self.work += work.network_pass(arcs)
        if self.watch is not None:
            self.watch(self.best, self.seconds, None)

    def update_bound(self, bound: float) -> None:
        self.update(Listed(bound=float(bound)))

    def update(self, finding: Listed) -> None:
        before, merged = self.best, self.best.merged(finding)
        assert isinstance(merged, Listed)
        self.best = merged
        if merged.value > before.value or merged.bound < before.bound:
            self.history.append((merged.value, merged.bound, self.seconds))

    def run(
        self,
        method: str,
        program: Program,
        found: Callable[[Incumbent], Listed] | None = None,
        share: float = 1.0,
        work: float = inf,
        least: float = _LEAST_SECONDS,
        **given: Any,
    ) -> Outcome:
        """Runs a method until a `share` of the limits is used, but for at `least` some seconds.

        `found` says what the method's incumbent shows of the plan.
        """

        def watch(best: Incumbent, seconds: float, notice: str | None) -> None:
            if found is not None:
                self.update(found(best))
            if self.watch is not None:
                self.watch(self.best, spent + seconds, notice)

        spent, before = self.seconds, self.best
        seconds = max(share * self.limits.seconds - spent, least)
        work = max(min(work, share * self.limits.work - self.work), least)
        limits = Limits(0.0, seconds, work, self.limits.seed, self.limits.threads)
        outcome = run_method(method, program, replace(limits, **given), watch)
        self._began += self.seconds - spent - outcome.seconds  # loading kernels is not timed
        self.work += outcome.work
        self.interrupted |= outcome.stopped_by == "interrupt"
        if found is not None:
            # What the watcher saw depends on the machine, and the outcome does not.
            self.best = before
            self.update(found(outcome.incumbent))
        return outcome
