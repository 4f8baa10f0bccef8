"""The search for a frontier: the best objective at each of several levels of another output.

This is the epsilon-constraint method. Throughout, more is better of both.
"""

from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.analysis.variants import Answer, Steps, Variants, with_caps
from standwise.arrays import ROUNDING, TOLERANCE, Floats, run_argmax
from standwise.solving.result import relative_gap

_STEPS_BACK = (0, 0.01, 0.03, 0.06)  # from the far end, as shares of the frontier's length
_CLOSE = 0.003  # a gap for which it is not worth stepping back


class Point(NamedTuple):
    answer: Answer
    total: float
    step: float  # the least rise in the total that the rules' tolerance cannot explain


class Frontier:
    """`amounts` is what each of the forest's alternatives adds to the other output."""

    def __init__(self, variants: Variants, amounts: Floats, wanted: int) -> None:
        self.variants, self.wanted = variants, wanted
        allowed = variants.compiled.allowed
        first = np.searchsorted(allowed, variants.plan.forest.first)
        # What a stand adds whatever it takes would only widen the tolerance on each level.
        constant = amounts[allowed][run_argmax(-np.abs(amounts[allowed]), first)]
        self.amounts = amounts - constant[variants.plan.forest.owner]
        self.columns = variants.compiled.by_column(self.amounts)
        self._least = float(np.abs(self.columns[self.columns != 0]).min(initial=inf))
        self.points = [self._point(variants.best())]  # none dominated, the least total first
        self.bounds = [(-inf, self.points[0].answer.bound)]  # a level, and the bound from there up
        self.levels: list[float] = []
        self.top = inf  # no schedule has a greater total
        self.stepped_back = 0.0
        self.complete = False  # is it proved that there are no further points?
        self._all_finished = self.points[0].answer.finished

    def bound(self, point: Point) -> float:
        """No schedule with at least this point's total does better."""
        known = min(bound for level, bound in self.bounds if level <= point.total)
        return max(known, point.answer.value)

    def search(self, tell: Steps) -> None:
        steps = self.wanted + 1
        tell(1, steps, "Finding the far end")
        far = self._far_end()
        self._add(self._pushed(self.points[0], self._seconds(self.wanted) / 2))
        if far is None:
            return
        # From the far end back, so that each neighbour's schedule is valid at the next level.
        tell(2, steps, f"Finding point {self.wanted}")
        levels = np.linspace(self._last_level(far), self.points[0].total, self.wanted)[1:-1]
        for done, level in enumerate(levels.tolist(), start=1):
            tell(done + 2, steps, f"Finding point {self.wanted - done}")
            if level > self.points[0].total:
                self._solve_at(level, far, self._seconds(self.wanted - done - 0.7))
        while len(self.points) < self.wanted and self.variants.subsolves.seconds_left > 0:
            if (between := self._widest_opening()) is None:
                # Points may hide within a step that is wider than one stand's choice.
                fine = all(point.step <= self._least for point in self.points)
                self.complete = fine and self._all_finished and self.variants.settings.gap == 0
                break
            self._solve_at(between, far, self._seconds(self.wanted - len(self.points) + 1))
        tell(steps, steps, "Done")

    def _seconds(self, questions: float) -> float:
        return self.variants.subsolves.seconds_left / questions

    def _far_end(self) -> Point | None:
        """The most of the other output that the hard rules allow."""
        variants = self.variants
        program = replace(variants.compiled.program.without_value(), value=self.columns)
        seconds, gap = self._seconds(self.wanted + 1), variants.settings.gap
        answer = variants.ask(program, seconds, gap, self.points[0].answer.check)
        self.top = min(answer.bound, float(np.maximum(self.columns, 0).sum()))
        self._all_finished &= answer.finished
        return None if answer.check is None else self._point(answer)

    def _last_level(self, far: Point) -> float:
        """Adds the last point. At the very extreme next to no schedule is valid, and a good one
        may be beyond finding, so the point then steps back a little.
        """
        length, seconds = far.total - self.points[0].total, self._seconds(self.wanted + 1)
        tried: list[tuple[float, float, Point]] = []
        for back in _STEPS_BACK if length > 0 else ():
            start = tried[-1][2] if tried else far
            found = self._ask(far.total - back * length, start, seconds if back else seconds / 2)
            if found is None or self.variants.subsolves.interrupted:
                break
            gap = relative_gap(found.answer.value, self.bound(found))
            tried.append((inf if gap is None else gap, back, found))
            if found.answer.finished or tried[-1][0] <= _CLOSE:
                break
        if not tried:
            return far.total
        enough = max(_CLOSE, 1.5 * min(gap for gap, _, _ in tried))
        _, self.stepped_back, found = next(entry for entry in tried if entry[0] <= enough)
        self.levels.append(far.total - self.stepped_back * length)
        self._add(self._pushed(found, seconds / 2))
        return self.levels[-1]

    def _solve_at(self, level: float, far: Point, seconds: float) -> None:
        start = next((point for point in self.points if point.total >= level), far)
        self.levels.append(level)
        found = self._ask(level, start, seconds)
        if found is not None and not self.variants.subsolves.interrupted:
            self._add(self._pushed(found, seconds / 2))

    def _ask(self, level: float, start: Point, seconds: float) -> Point | None:
        variants, usage = self.variants, sp.csr_array(-self.columns[:, None])
        program = with_caps(variants.compiled.program, usage, np.array([-level]))
        answer = variants.ask(program, seconds, variants.settings.gap, start.answer.check)
        self._all_finished &= answer.finished
        found = None if answer.check is None else self._point(answer)
        # Within the tolerance, a schedule a hair below the level counts as reaching it.
        self.bounds.append((min(level, found.total if found else inf), answer.bound))
        return found

    def _pushed(self, point: Point, seconds: float) -> Point:
        """The most of the other output among schedules that are as good as this one."""
        subsolves, high, halving = self.variants.subsolves, self.top, False
        began, value = subsolves.seconds_left, point.answer.value
        # Ties can be told only where values are proved.
        while _is_proved(point) and point.total + point.step <= self.top:
            left = inf if seconds == inf else seconds - (began - subsolves.seconds_left)
            if left <= 0:
                self._all_finished = False
                break
            level = max(point.total + point.step, (point.total + high) / 2 if halving else -inf)
            found = self._ask(level, point, left)
            if found and found.total > point.total and _reaches(found, value):
                point, value = found, max(value, found.answer.value)
            elif halving:
                high = level
            else:
                break
            halving = not halving
        return point

    def _widest_opening(self) -> float | None:
        """A level at which there may be a point that is not yet known."""
        openings = []
        for low, high in pairwise(self.points):
            just_above = low.total + low.step
            asked = [level for level in self.levels if low.total < level <= high.total]
            if (end := min(asked, default=high.total)) > just_above:
                level = just_above if asked else max((low.total + end) / 2, just_above)
                openings.append((end - low.total, level))
        return max(openings)[1] if openings else None

    def _add(self, new: Point) -> None:
        kept: list[Point] = []
        for point in sorted([*self.points, new], key=lambda p: (-p.total, -p.answer.value)):
            if kept and _reaches(kept[-1], point.answer.value):
                continue
            if kept and kept[-1].total - point.total <= point.step * ROUNDING / TOLERANCE:
                kept.pop()  # the totals differ by rounding only
            kept.append(point)
        self.points = kept[::-1]

    def _point(self, answer: Answer) -> Point:
        assert answer.check is not None
        schedule = answer.check.schedule
        terms = self.amounts[schedule.taken] * schedule.part_shares
        size = float(np.abs(terms).sum())
        step = 5 * TOLERANCE * size or (self._least / 2 if self._least < inf else 1.0)
        return Point(answer, float(terms.sum()), step)


def _is_proved(point: Point) -> bool:
    return _reaches(point, point.answer.bound)


def _reaches(point: Point, value: float) -> bool:
    return point.answer.value >= value - point.answer.rounding
