"""Many small questions about one plan, which share a time limit."""

import time
from collections.abc import Mapping
from dataclasses import replace
from threading import Event

from standwise.forest import Schedule
from standwise.methods import Incumbent, Limits, Outcome, run_method
from standwise.plan import Plan
from standwise.plan.compiler import compile_rules
from standwise.program import Program
from standwise.program.lazy import Solution
from standwise.rules.rule import Rule
from standwise.solving.running import stoppable


class SubSolves:
    """`sure` turns false as soon as a question is left open for lack of time."""

    def __init__(self, plan: Plan, limits: Limits, stop: Event | None = None) -> None:
        self.plan, self.limits, self.stop_event = plan, limits, stop or Event()
        self.sure = True
        self.interrupted = False
        self._proved = False
        self._ends = time.perf_counter() + limits.seconds

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.stop_event.is_set() else self._ends - time.perf_counter()

    def run(
        self, method: str, program: Program, share: float = 0.2, start: Solution | None = None
    ) -> Outcome | None:
        """Takes at most a share of the time left, so that one hard question starves no others."""
        if self.seconds_left <= 0:
            return None
        began, seconds = time.perf_counter(), max(share * self.seconds_left, 0.05)
        limits = replace(self.limits, seconds=seconds, start=start)
        outcome = run_method(method, program, limits, stoppable(None, self.stop_event))
        self._ends += time.perf_counter() - began - outcome.seconds  # loading kernels is not timed
        if outcome.stopped_by == "interrupt":
            self.stop()
        return outcome

    def stop(self) -> None:
        self._ends, self.interrupted = 0.0, True

    def is_impossible(self, program: Program) -> bool:
        """True only if that was proved."""
        return self._decided(program).choice is None and self._proved

    def schedule_under(self, rules: Mapping[str, Rule | None]) -> Schedule | None:
        """Any schedule that meets the hard rules among these, if one is found."""
        if self.seconds_left <= 0:
            self.sure = False
            return None
        hard = {name: rule for name, rule in rules.items() if rule and not rule.is_goal}
        compiled = compile_rules(self.plan.forest, hard)
        best = self._decided(compiled.program)
        return None if best.choice is None else compiled.schedule(best.choice, best.shares)

    def _decided(self, program: Program) -> Incumbent:
        outcome = self.run("auto", program)
        self._proved = outcome is not None and outcome.incumbent.proved
        self.sure &= self._proved
        return Incumbent() if outcome is None else outcome.incumbent
