"""A plan solved once, and then again and again with further rows, under one time limit."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from standwise.analysis.subsolves import SubSolves
from standwise.arrays import ROUNDING, Floats, Sparse
from standwise.errors import Fault
from standwise.methods.registry import CLASSICAL
from standwise.plan import Plan
from standwise.plan.compiler import compile_plan
from standwise.program import Program
from standwise.solving import Check, Progress, Result, check, solve
from standwise.solving.checkpoint import checkpoint_now
from standwise.solving.rescoring import noise_of_schedule
from standwise.solving.running import limits_of, overridden

Steps: TypeAlias = Callable[[int, int, str], None]  # steps done, steps in all, what is going on
Keep: TypeAlias = Callable[[Result], object]

MOST_SCHEDULES = 999


class Answer(NamedTuple):
    """`value` and `bound` have the sign that makes more better."""

    check: Check | None
    value: float
    rounding: float
    bound: float
    finished: bool  # did it reach its gap, and not merely run out of time?
    work: float = 0.0


class Variants:
    """`first` is the plan's own result, which may take a `share` of the time."""

    def __init__(
        self,
        plan: Plan,
        given: Mapping[str, Any],
        share: float,
        tell: Callable[[str], None],
        keep: Keep | None,
    ) -> None:
        self.plan, self.settings = plan, overridden(plan.settings, given)
        self.first, used = self._solve_first(share, tell, keep)
        if keep is not None and self.first.check is not None:
            checkpoint_now(keep, self.first)
        left = replace(limits_of(self.settings), seconds=self.settings.time_limit - used)
        self.compiled = compile_plan(plan)
        self.subsolves = SubSolves(plan, left)
        known = self.first._prices
        self.first_prices = self._prices = (
            None if known is None else self.compiled.prices_from(known)
        )
        if self.first.stopped_by == "interrupt":
            self.subsolves.stop()

    def _solve_first(
        self, share: float, tell: Callable[[str], None], keep: Keep | None
    ) -> tuple[Result, float]:
        def pass_on(progress: Progress) -> None:
            if progress.notice:
                tell(progress.notice)

        plan, limit = self.plan, self.settings.time_limit
        given = {key: getattr(self.settings, key) for key in ("method", "gap", "seed", "threads")}
        given |= {"work_limit": self.settings.work_limit, "progress": pass_on, "keep": keep}
        first = solve(plan, time_limit=share * limit, **given)
        used = first.solve_seconds
        if first.status == "unknown" and first.stopped_by == "time_limit" and used < limit:
            first = solve(plan, time_limit=limit - used, start=first, **given)
            used += first.solve_seconds
        return first, used

    def best(self) -> Answer:
        """The first result, as an answer."""
        first, sign = self.first, self.plan.sign
        assert first.check is not None
        compiled = self.compiled
        score = not compiled.auxiliary and compiled.program.score(
            *compiled.start(first.check.schedule)
        )
        bound = inf if first.bound is None else sign * first.bound
        value = sign * first.check.objective
        rounding = score.rounding if score else ROUNDING * abs(value)
        rounding += noise_of_schedule(first.check).harmless
        return Answer(first.check, value, rounding, bound, first.status == "optimal")

    def ask(
        self, program: Program, seconds: float, gap: float, start: Check | None, work: float = inf
    ) -> Answer:
        """Solves a program with the plan's columns, from the prices of the question before."""
        assert start is not None
        subsolves, compiled = self.subsolves, self.compiled
        prices = np.zeros(len(program.limit))
        if self._prices is not None:
            known = min(len(prices), len(self._prices))
            prices[:known] = self._prices[:known]
        same_rows = program.origin is None and self._prices is not None
        work = min(work, self.settings.work_limit or inf)
        hint = prices if same_rows else None
        subsolves.limits = replace(subsolves.limits, gap=gap, work=work, prices=hint)
        method = "auto" if self.settings.method in CLASSICAL else self.settings.method
        share = 1.0 if seconds >= subsolves.seconds_left else seconds / subsolves.seconds_left
        outcome = subsolves.run(method, program, share, compiled.start(start.schedule))
        if outcome is None:
            return Answer(None, -inf, 0.0, inf, False)
        if outcome.prices is not None and program.origin is None:
            self._prices = outcome.prices
        best, finished = outcome.incumbent, outcome.stopped_by in ("gap", "proof")
        if best.choice is None:
            return Answer(None, -inf, 0.0, best.bound, finished)
        checked = check(self.plan, compiled.schedule(best.choice, best.shares))
        if not checked.valid:
            raise RuntimeError(f"a fault in Standwise: a recheck failed ({checked.broken[0]})")
        value = self.plan.sign * checked.objective
        bound = best.value if best.proved else best.bound
        rounding = best.rounding + noise_of_schedule(checked).harmless
        return Answer(checked, value, rounding, bound, finished, outcome.work)


def with_caps(program: Program, usage: Sparse, caps: Floats) -> Program:
    """The program with a hard row for each column of `usage`: its total is at most its cap."""
    added = len(caps)
    return replace(
        program,
        usage=sp.hstack([program.usage, usage], format="csr"),
        weights=sp.csr_array(sp.block_diag([program.weights, sp.eye_array(added)])),
        limit=np.append(program.limit, caps),
        penalty=np.append(program.penalty, np.full(added, inf)),
        squared=np.append(program.squared, np.zeros(added, bool)),
        rule=np.append(program.rule, program.rule.max(initial=0) + 1 + np.arange(added)),
        folded_size=np.append(program.folded_size, np.zeros(added)),
    )


def number_faults(name: str, number: int) -> Iterator[Fault]:
    if not (isinstance(number, int | np.integer) and 2 <= number <= MOST_SCHEDULES):
        remedy = f"Give a whole number from 2 to {MOST_SCHEDULES}."
        yield Fault("this cannot be used", remedy, key=name, value=str(number))


def method_faults(plan: Plan, method: str | None) -> Iterator[Fault]:
    if (method or plan.settings.method) == "lp":
        yield Fault("the method lp gives no schedules", "Use auto.", key="method")
