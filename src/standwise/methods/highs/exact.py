"""Searches part of a program exactly with HiGHS, and believes it no further than it must."""

from dataclasses import replace
from math import inf

import numpy as np

from standwise.arrays import ROUNDING, Floats, Ints
from standwise.methods.highs.adapter import Options, Report
from standwise.methods.highs.continuous import Completer, has_ray, unbounded
from standwise.methods.highs.runner import run_highs
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import RestrictedProgram
from standwise.program.covers import Covers, cover_cuts, first_covers
from standwise.program.integer import RESOLUTION, Conversion, Known
from standwise.program.lazy import CutPool, Solution
from standwise.program.variables import without_far_extents

_FIRST_EFFORT = 10_000  # steps to list a lazy constraint's rows, before the search begins


def search_exactly(
    worker: Worker,
    part: RestrictedProgram,
    outside: float = -inf,
    budget: float = inf,
    covers: Covers | None = None,
) -> bool:
    """Gives the worker what HiGHS finds and proves, and says whether the part was searched through.

    `outside` is a bound on every choice that is not in the part. `budget` is in units of work.
    `covers` are some that are known to matter; the others are listed, or added as they occur.
    Raises `InputError` if the value has no limit.
    """
    if part.program.blocks == 0:
        worker.submit(part.base)
        worker.update_bound(max(outside, worker.incumbent.value))
        return True
    worker.update_bound(worker.program.top)
    return _Search(worker, part, outside, worker.work + budget, covers, worker.limits.gap).run()


def complete_start(worker: Worker, start: Ints) -> None:
    """Submits the best solution whose leading whole blocks take the columns of `start`."""
    program = worker.program
    fixed = np.flatnonzero(~program.divisible[: len(start)])
    keep = ~np.isin(program.block, fixed)
    keep[start] = True
    part = program.restrict(keep)
    if part.program.blocks == 0:
        worker.submit(part.base)
    else:
        _Search(worker, part, inf, inf, None, 0.0).run()


class _Search:
    """HiGHS gets a relaxation: rows are a tolerance wider, squares are tangents, and of the
    lazy constraints' rows it has only some.

    When its optimum is no true one, that choice is cut off and HiGHS runs again. Of its points only
    the whole blocks are taken, and the divisible ones are spread afresh for them.
    """

    def __init__(
        self,
        worker: Worker,
        part: RestrictedProgram,
        outside: float,
        until: float,
        covers: Covers | None,
        gap: float,
    ) -> None:
        # With a ray, all that is left to ask is whether there is a solution at all.
        self.endless = part.program.mixed and has_ray(worker, part.program)
        if self.endless:
            part = replace(part, program=part.program.without_value())
        self.worker, self.part, self.outside, self.until = worker, part, outside, until
        self.gap, program = gap, part.program
        first = [one.rows(program, _FIRST_EFFORT, self._pulse)[0] for one in program.lazy]
        if program.space is not None:
            first.append(cover_cuts(program, first_covers(program.space, covers, self._pulse)))
        self.pool = CutPool(program, first)
        open_ended = None if program.divisible.all() else without_far_extents(program)
        self.open_ended = open_ended is not None and not has_ray(worker, open_ended)
        self._convert()
        self.completer = Completer(worker, self.pool) if program.mixed else None
        self.completed: dict[bytes, float] = {}
        self.unsettled = -inf  # a bound on the choices that were cut off with a gap left
        self.began, self.restart_at = worker.work, inf
        self.touch: list[Floats] = []
        self.exclude: list[Ints] = []
        self.presolve = True

    def run(self) -> bool:
        worker, program = self.worker, self.part.program
        if program.divisible.all():
            self.unsettled = self._submit(program.first[:-1])
            self._update_bound(-inf)
            return self._settled()
        while worker.work < self.until:
            report = self._run_once()
            if report.status == "running":
                continue
            if self.open_ended and report.status == "failed":
                self._restore_far_extents()
                continue
            if self.presolve and (report.status != "optimal" or self._refuted(report.bound)):
                # Its presolve has been seen to call feasible models infeasible.
                self.presolve = False
                continue
            if report.status == "failed" or self._refuted(report.bound):
                return self._give_up(report.detail or "it ruled out a valid schedule")
            bound = self._take(report)
            if report.point is None or self._closes(bound):
                return self._settled()
            choice, shares = self.conversion.choice(report.point), None
            if program.mixed:
                shares = self.conversion.variables.shares(report.point)
                self.unsettled = max(self.unsettled, min(self._submit(choice), bound))
                if self.open_ended and np.any(shares > program.amount[program.block]):
                    self._restore_far_extents()
            self.exclude.append(choice)
            self.touch.append(program.excess(choice, shares))
        return False

    def _pulse(self) -> None:
        self.worker.spend(work.LISTING_COVERS)

    def _settled(self) -> bool:
        if self.unsettled <= self.worker.incumbent.value or self._closes(self.unsettled):
            return True
        return self._give_up("its answer for the continuous variables could not be confirmed")

    def _give_up(self, detail: str) -> bool:
        if self.outside < inf:  # otherwise no proof was asked for
            self.worker.coordinator.warnings.append(f"HiGHS gave up: {detail}.")
        return False

    def _convert(self) -> None:
        program, self.breaches = self.pool.relaxation(), self.pool.breaches
        self.conversion = Conversion((self.open_ended and without_far_extents(program)) or program)

    def _restore_far_extents(self) -> None:
        self.open_ended = False
        self._convert()

    def _run_once(self) -> Report:
        if self.pool.breaches > self.breaches:
            self._convert()
        # A run whose solutions break unlisted rows is cut short, but each gets more time.
        self.restart_at = self.worker.work + 0.2 + 0.5 * (self.worker.work - self.began)
        start = self._start()
        touch = self.touch if start is None else [*self.touch, self.part.program.excess(*start)]
        model = self.conversion.model(touch, self.exclude, self._known())
        options: Options = {
            "mip_rel_gap": 0.9 * min(self.gap, 0.1),
            "presolve": "on" if self.presolve else "off",
        }
        point = None if start is None else self.conversion.point(*start)
        self.worker.count("highs_runs")
        return run_highs(self.worker, model, options, point, self._listen)

    def _listen(self, report: Report) -> bool:
        self._take(report)
        broken = self.pool.breaches > self.breaches
        return self.worker.work < (min(self.until, self.restart_at) if broken else self.until)

    def _take(self, report: Report) -> float:
        """Passes a report on to the worker, and gives the bound that it sets on the part."""
        if report.point is not None:
            self._submit(self.conversion.choice(report.point))
        if self._refuted(report.bound):
            return inf
        best, unit = self.worker.incumbent, self.conversion.value_unit
        bound, known = (report.bound + RESOLUTION) * unit, self._known()
        if self.conversion.unseen and report.bound > -inf:
            bound += self.conversion.unseen
        level = bound <= best.value + best.rounding + 2 * RESOLUTION * unit
        if report.status != "running" and level and known and self.conversion.resolves(known):
            bound = -inf
        self._update_bound(bound)
        return bound

    def _submit(self, choice: Ints) -> float:
        """Gives a bound on the choice's spreads, or minus infinity if none beats the incumbent."""
        worker, part = self.worker, self.part
        if self.completer is None:
            if worker.submit(part.expand(choice)) is None:
                self.pool.note(Solution(choice))
            return -inf
        if (key := choice.tobytes()) not in self.completed:
            solution, bound = self.completer.complete(choice)[:2]
            if solution is not None:
                if self.endless:
                    raise unbounded()
                if worker.submit(*part.expand_solution(worker.program, solution)) is None:
                    bound = max(bound, part.program.value_of(solution))
            self.completed[key] = bound
        return self.completed[key]

    def _update_bound(self, bound: float) -> None:
        """`bound` is on the choices of the part that have not been cut off."""
        bound = max(bound, self.unsettled)
        if not self.endless or bound == -inf:
            self.worker.update_bound(max(bound, self.worker.incumbent.value, self.outside))

    def _known(self) -> Known | None:
        best = self.worker.incumbent
        loss = max(self.part.program.top - best.value, 0)
        return None if best.choice is None else Known(best.value, best.rounding, loss)

    def _start(self) -> Solution | None:
        """The worker's best solution, if the model allows it."""
        best, part = self.worker.incumbent, self.part
        choice = None if best.choice is None else part.shrink(best.choice)
        whole = ~part.program.divisible
        if choice is None or any((choice == other)[whole].all() for other in self.exclude):
            return None
        if best.shares is None:
            return Solution(choice)
        start = Solution(choice, best.shares[part.columns])
        shares = part.expand_solution(self.worker.program, start).shares
        return start if part.program.score(*start) and np.all(shares == best.shares) else None

    def _refuted(self, scaled_bound: float) -> bool:
        best, unit = self.worker.incumbent, self.conversion.value_unit
        margin = 10 * best.rounding + 100 * RESOLUTION * unit
        if best.shares is not None and scaled_bound > -inf:
            # Computed amounts meet their rows, and add up to their value, only so closely.
            terms = float(np.abs(self.worker.program.value) @ best.shares)
            margin += self.conversion.unseen + ROUNDING * terms
        return scaled_bound * unit < best.value - margin and self._start() is not None

    def _closes(self, bound: float) -> bool:
        best = self.worker.incumbent
        return (
            best.choice is not None
            and bound <= best.value + self.gap * abs(best.value) - 2 * best.rounding
        )
