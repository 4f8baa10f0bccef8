"""The search for options: each is pushed as far from the nearest other as its value allows.

A step asks for the best schedule that differs from every other option on at least some share of
the forest, and halving finds the largest share at which that is still good enough. The plan's
objective and goals stay as they are, so every kind of plan is treated alike.
"""

from collections.abc import Sequence
from math import inf

import numpy as np
import scipy.sparse as sp

from standwise.analysis.variants import Answer, Steps, Variants, with_caps
from standwise.arrays import Bools, Floats
from standwise.forest import Forest, Schedule
from standwise.program import Program
from standwise.program.bound import bound_at

_FINE = 0.01  # of the forest: where halving stops
_HALVINGS = 7  # that it takes to get there
_LEAST_WORK = 0.1  # for a second, closer look


def stand_shares(forest: Forest) -> Floats:
    """Each stand's share of the area. Without areas, all stands count alike."""
    known = forest.area is not None and forest.area.sum() > 0
    sizes = np.asarray(forest.area) if known else np.ones(len(forest.ids))
    return np.asarray(sizes / sizes.sum())


class Spread:
    """`kept` has the options so far, the best first. `exhausted`: it is proved that that is all."""

    def __init__(self, variants: Variants, count: int, within: float) -> None:
        self.variants, self.count, self.within = variants, count, within
        self.shares = stand_shares(variants.plan.forest)
        self.kept = [variants.best()]
        self.exhausted = False

    @property
    def floor(self) -> float:
        best = self.kept[0]
        return best.value - self.within * abs(best.value) - best.rounding

    def search(self, tell: Steps) -> None:
        steps = 2 * self.count - 1
        self._fill(tell, steps)
        # The early options were placed with no thought for the later ones.
        for place in range(1, self.count if len(self.kept) == self.count > 2 else 0):
            tell(self.count + place - 1, steps, "Moving the options further apart")
            others = [*self.kept[:place], *self.kept[place + 1 :]]
            seconds = self.variants.subsolves.seconds_left / (self.count - place)
            if place < len(self.kept) and (moved := self._farthest(others, seconds, place)):
                self._keep([*others, moved])
                self._fill(tell, steps)
        tell(steps, steps, "Done")

    def proved_firm(self) -> Bools:
        """The stands for which any other alternative alone takes the bound below the floor."""
        compiled, prices = self.variants.compiled, self.variants.first_prices
        program = compiled.program
        bound = bound_at(program, np.zeros(len(program.limit)) if prices is None else prices)
        doubt = 1e-9 * (abs(bound.value) + abs(self.floor))
        possible = bound.value - bound.reduced_cost >= self.floor - doubt
        owners = compiled.forest.owner[possible @ compiled.takes > 0]
        return np.asarray(np.bincount(owners, minlength=len(self.shares)) == 1)

    def _fill(self, tell: Steps, steps: int) -> None:
        while (wanted := self.count - len(self.kept)) > 0:
            tell(len(self.kept), steps, f"Finding option {len(self.kept) + 1}")
            seconds = self.variants.subsolves.seconds_left / (wanted + 1)
            found = self._farthest(self.kept, seconds) or self._any_other(seconds)
            if found is None:
                return
            self._keep([*self.kept, found])

    def _keep(self, answers: list[Answer]) -> None:
        """A new best raises the floor, and earlier options may fall below it."""
        self.kept = sorted(answers, key=lambda answer: -answer.value)
        self.kept = [answer for answer in self.kept if answer.value >= self.floor]

    def _farthest(
        self, others: Sequence[Answer], seconds: float, replaced: int | None = None
    ) -> Answer | None:
        start = self.kept[replaced or 0]
        low, high, found = self._distance(start, others), 1.0, None
        subsolves = self.variants.subsolves
        reserve = subsolves.seconds_left - seconds if seconds < inf else 0
        each = max(seconds / _HALVINGS, self._least_seconds())
        while high - low > _FINE and subsolves.seconds_left > (reserve if found else 0):
            # An option that is moved seldom goes far.
            wanted = min((low + high) / 2, 1 if replaced is None else low + 0.1)
            answer = self._decide(others, wanted, each, start)
            if answer.value < self.floor:
                high = wanted
            elif answer.value > self.kept[0].value + answer.rounding:
                return answer
            else:
                found = start = answer
                low = max(wanted, self._distance(answer, others))
        return found

    def _least_seconds(self) -> float:
        """On a large forest a few steps that can end are worth more than many that cannot."""
        first = self.variants.first
        good = (p.seconds for p in first.history if p.gap is not None and p.gap <= self.within / 2)
        return 2 * next(good, 0.0)

    def _decide(
        self, others: Sequence[Answer], apart: float, seconds: float, start: Answer
    ) -> Answer:
        """Most steps are far from the floor, and a rough answer tells on which side."""
        variants, program = self.variants, self._unlike(others, apart)
        rough = variants.ask(program, seconds, self.within / 2, start.check)
        if not (rough.finished and rough.value < self.floor <= rough.bound):
            return rough
        work = _LEAST_WORK + 2 * rough.work
        return variants.ask(program, seconds, self.within / 20, rough.check, work)

    def _any_other(self, seconds: float) -> Answer | None:
        program = self._unlike(self.kept, self.shares[self.shares > 0].min() / 2)
        answer = self.variants.ask(program, seconds, 0, self.kept[0].check)
        # A divisible stand may differ by less than any share that could be asked for.
        countable = self.shares.all() and not self.variants.plan.divisible.any()
        self.exhausted = answer.bound < self.floor and bool(countable)
        return answer if answer.value >= self.floor and self._distance(answer, self.kept) else None

    def _unlike(self, others: Sequence[Answer], apart: float) -> Program:
        """Only an alternative that an option does not take at all counts as unlike it."""
        compiled, taken = self.variants.compiled, [_schedule(other).taken for other in others]
        chosen, rows = np.concatenate(taken), np.repeat(np.arange(len(others)), [*map(len, taken)])
        alike = compiled.takes @ sp.csr_array(
            (
                self.shares[compiled.forest.owner[chosen]],
                (chosen.astype(np.int32), rows.astype(np.int32)),
            ),
            (len(compiled.forest.names), len(others)),
        )
        alike.eliminate_zeros()
        alike.sort_indices()
        return with_caps(compiled.program, alike, np.full(len(others), 1 - apart))

    def _distance(self, answer: Answer, others: Sequence[Answer]) -> float:
        ours = _schedule(answer)
        return min(float(self.shares @ ours.moved_from(_schedule(other))) for other in others)


def _schedule(answer: Answer) -> Schedule:
    assert answer.check is not None
    return answer.check.schedule
