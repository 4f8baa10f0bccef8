"""Searches part of a program exactly with HiGHS, and believes it no further than it must."""

from math import inf

from standwise.arrays import Floats, Ints
from standwise.methods.highs.adapter import Options, Report
from standwise.methods.highs.runner import run_highs
from standwise.methods.race import Lane
from standwise.program import Part
from standwise.program.integer import Conversion

_RESOLUTION = 2e-6  # HiGHS takes scaled values this close to be equal


def search_exactly(lane: Lane, part: Part, outside: float = -inf, budget: float = inf) -> bool:
    """Gives the lane what HiGHS finds and proves, and says whether the part was searched through.

    `outside` is a bound on every choice that is not in the part. `budget` is in units of work.
    """
    if part.program.blocks == 0:
        lane.offer(part.base)
        lane.prove(max(outside, lane.best.value))
        return True
    return _Search(lane, part, outside, lane.work + budget).run()


class _Search:
    """HiGHS gets a relaxation: rows are a tolerance wider, and squares are tangents.

    When its optimum is no true one, that choice is cut off and HiGHS runs again.
    """

    def __init__(self, lane: Lane, part: Part, outside: float, until: float) -> None:
        self.lane, self.part, self.outside, self.until = lane, part, outside, until
        self.conversion = Conversion(part.program)
        self.touch: list[Floats] = []
        self.exclude: list[Ints] = []
        self.presolve = True

    def run(self) -> bool:
        lane = self.lane
        while lane.work < self.until:
            report = self._run_once()
            if report.status == "running":
                return False
            if self.presolve and (report.status != "optimal" or self._refuted(report.bound)):
                # Its presolve has been seen to call feasible models infeasible.
                self.presolve = False
                continue
            if report.status == "failed" or self._refuted(report.bound):
                detail = report.detail or "it ruled out a valid schedule"
                lane.race.warnings.append(f"HiGHS gave up: {detail}.")
                return False
            bound = self._take(report)
            if report.point is None or self._closes(bound):
                return True
            choice = self.conversion.choice(report.point)
            self.exclude.append(choice)
            self.touch.append(self.part.program.excess(choice))
        return False

    def _run_once(self) -> Report:
        start = self._start()
        touch = self.touch if start is None else [*self.touch, self.part.program.excess(start)]
        model = self.conversion.model(touch, self.exclude)
        options: Options = {
            "mip_rel_gap": 0.9 * min(self.lane.limits.gap, 0.1),
            "presolve": "on" if self.presolve else "off",
        }
        point = None if start is None else self.conversion.point(start)
        self.lane.count("highs_runs")
        return run_highs(self.lane, model, options, point, self._listen)

    def _listen(self, report: Report) -> bool:
        self._take(report)
        return self.lane.work < self.until

    def _take(self, report: Report) -> float:
        """Passes a report on to the lane, and gives the bound that it sets on the part."""
        if report.point is not None:
            self.lane.offer(self.part.expand(self.conversion.choice(report.point)))
        if self._refuted(report.bound):
            return inf
        best, unit = self.lane.best, self.conversion.value_unit
        bound = (report.bound + _RESOLUTION) * unit
        if (
            report.status != "running"
            and bound <= best.value + best.rounding + 2 * _RESOLUTION * unit
        ):
            bound = -inf
        # The choices that were cut off have all been offered, so none beats the lane's best.
        self.lane.prove(max(bound, best.value, self.outside))
        return bound

    def _start(self) -> Ints | None:
        """The lane's best choice, if the model allows it."""
        known = self.lane.best.choice
        start = None if known is None else self.part.shrink(known)
        cut_off = start is not None and any((start == other).all() for other in self.exclude)
        return None if cut_off else start

    def _refuted(self, scaled_bound: float) -> bool:
        best, unit = self.lane.best, self.conversion.value_unit
        margin = best.rounding + 1e-9 * abs(best.value) + 100 * _RESOLUTION * unit
        return scaled_bound * unit < best.value - margin and self._start() is not None

    def _closes(self, bound: float) -> bool:
        best = self.lane.best
        return (
            best.choice is not None
            and bound <= best.value + self.lane.limits.gap * abs(best.value) - 2 * best.rounding
        )
