"""Many small questions about one plan, which share a time limit."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from threading import Event

from standwise.forest import Schedule
from standwise.methods import Limits, Outcome, run_method
from standwise.methods.registry import Watcher
from standwise.plan import Plan
from standwise.plan.objective import Objective
from standwise.program import Program
from standwise.program.lazy import Solution
from standwise.rules.compiled import RowKey
from standwise.rules.rule import Rule
from standwise.solving.paths.budget import Listed
from standwise.solving.paths.search import run_rules
from standwise.solving.running import stoppable


class SubSolves:
    """`sure` turns false as soon as a question is left open for lack of time."""

    def __init__(self, plan: Plan, limits: Limits, stop: Event | None = None) -> None:
        self.plan, self.limits, self.stop_event = plan, limits, stop or Event()
        self.sure = True
        self.interrupted = False
        self._ends = time.perf_counter() + limits.seconds

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.stop_event.is_set() else self._ends - time.perf_counter()

    def run(
        self, method: str, program: Program, share: float = 0.2, start: Solution | None = None
    ) -> Outcome | None:
        """Takes at most a share of the time left, so that one hard question starves no others."""
        return self._timed(partial(run_method, method, program), share, start)

    def solve(
        self,
        method: str,
        rules: Mapping[str, Rule | None],
        aim: Objective | None = None,
        share: float = 0.2,
        start: Schedule | None = None,
        dropped: Collection[RowKey] = (),
    ) -> Outcome | None:
        """As `run`, but for all alternatives, listed or not. The incumbent is `Listed`."""
        ask = partial(run_rules, self.plan.forest, rules, aim, method, start=start, dropped=dropped)
        return self._timed(ask, share, None)

    def _timed(
        self, ask: Callable[[Limits, Watcher], Outcome], share: float, start: Solution | None
    ) -> Outcome | None:
        if self.seconds_left <= 0:
            return None
        began, seconds = time.perf_counter(), max(share * self.seconds_left, 0.05)
        limits = replace(self.limits, seconds=seconds, start=start)
        outcome = ask(limits, stoppable(None, self.stop_event))
        self._ends += time.perf_counter() - began - outcome.seconds  # loading kernels is not timed
        if outcome.stopped_by == "interrupt":
            self.stop()
        return outcome

    def stop(self) -> None:
        self._ends, self.interrupted = 0.0, True

    def is_impossible(self, outcome: Outcome | None) -> bool:
        """True only if the outcome of a question proves that."""
        proved = outcome is not None and outcome.incumbent.proved
        self.sure &= proved
        return proved and outcome is not None and outcome.incumbent.choice is None

    def schedule_under(self, rules: Mapping[str, Rule | None]) -> Schedule | None:
        """Any schedule that meets the hard rules among these, if one is found."""
        hard = {name: rule for name, rule in rules.items() if rule and not rule.is_goal}
        outcome = self.solve("auto", hard)
        return None if self.is_impossible(outcome) else schedule_of(outcome)


def schedule_of(outcome: Outcome | None) -> Schedule | None:
    """For an outcome of `SubSolves.solve`."""
    return None if outcome is None else Listed.of(outcome.incumbent, None).schedule
