"""What a plan maximises or minimises."""

from collections.abc import Iterator
from typing import ClassVar, Literal, TypeAlias

import numpy as np
from pydantic.dataclasses import dataclass

from standwise.arrays import Bools, Floats, exact_sum
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Periods, Text
from standwise.forest import Forest, Schedule
from standwise.forest.outputs import unknown_output, warn_of_summing
from standwise.forest.selection import grouped
from standwise.plan.reach import reach
from standwise.rules.builder import Builder
from standwise.rules.periods import named_periods, period_faults, when_words
from standwise.sparse_rows import times

Measure: TypeAlias = Literal["total", "worst period"]

_KEY = "[objective]"


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Objective:
    """What is to be as large or as small as it can be, once the goals' penalties are counted.

    Args:
        maximize: The output to make as large as it can be.
        minimize: In place of that, the output to keep small.
        measure: `"worst period"` takes the output's worst period in place of its total.
        periods: Only these periods count. By default, all.
    """

    output_keys: ClassVar[tuple[str, ...]] = ("maximize", "minimize")

    maximize: Text | None = None
    minimize: Text | None = None
    measure: Measure = "total"
    periods: Periods | None = None

    @property
    def output(self) -> str | None:
        return self.maximize or self.minimize

    @property
    def sign(self) -> int:
        """1 if more is better, -1 if less is."""
        return 1 if self.maximize else -1

    @property
    def is_total(self) -> bool:
        """Is it a sum of what each alternative adds?"""
        return self.measure == "total"

    def title(self, forest: Forest) -> str:
        """What its value is called, at the start of a line."""
        if self.output is None:
            return "Total penalty"
        if self.is_total:
            return forest.total_title(self.output) + when_words(self.periods)
        worst = f"{'Least' if self.maximize else 'Greatest'} {forest.title(self.output)}"
        return f"{worst} of any period{',' * bool(self.periods)}{when_words(self.periods)}"

    def qualifier(self) -> str:
        """What follows the output's name, where a sentence says what is maximised."""
        if self.is_total:
            return when_words(self.periods)
        return f" in the worst period{',' * bool(self.periods)}{when_words(self.periods)}"

    def faults(self, forest: Forest | None, collector: FaultCollector) -> Iterator[Fault]:
        if self.maximize is not None and self.minimize is not None:
            yield Fault("it has both maximize and minimize", "Keep one.", key=_KEY)
        if self.output is None and (self.periods is not None or not self.is_total):
            yield Fault("it names no output", 'Add maximize = "<output>" or minimize.', key=_KEY)
        if forest is None or self.output is None:
            return
        for sense in ("maximize", "minimize"):
            if output := getattr(self, sense):
                yield from unknown_output(forest, output, f"{_KEY} {sense}")
        warn_of_summing(forest, self.output, collector)
        yield from period_faults(forest, self.output, self.periods, _KEY)
        if self.is_total or self.output not in forest.outputs:
            return
        if not forest.has_periods(self.output):
            problem, remedy = f"{self.output} has no values by period", "Leave measure out."
            yield Fault(problem, remedy, key=f"{_KEY}, measure")
        elif not forest.outputs[self.output].indices.all():
            collector.warn(f"{_KEY}: values of {self.output} that have no period do not count.")

    def values(self, forest: Forest) -> Floats:
        """What each alternative adds to the total, more being better."""
        assert self.output is not None
        counted = np.isin(np.arange(forest.periods + 1), self._span(forest))
        return times(forest.contributions(self.output), np.where(counted, self.sign, 0.0))

    def period_ranges(self, forest: Forest, allowed: Bools) -> tuple[Floats, Floats]:
        """The least and the most that each of its periods can come to, more being better."""
        assert self.output is not None
        found = reach(forest, self.output, allowed, grouped(forest, None, None))
        least, most = (ends[named_periods(forest, self.periods), 0] for ends in found[:2])
        return (least, most) if self.maximize else (-most, -least)

    def ceiling(self, forest: Forest) -> float:
        """A value that no schedule beats even under no rules, more being better."""
        if self.output is None:
            return 0.0
        every = np.ones(len(forest.names), bool)
        if not self.is_total:
            return float(self.period_ranges(forest, every)[1].min())
        found = reach(forest, self.output, every, grouped(forest, None, None), self._span(forest))
        return float(found.greatest.item() if self.maximize else -found.least.item())

    def add_to(self, builder: Builder) -> None:
        """The worst period is a level z, with `z <= V(t)` for each period t."""
        forest = builder.forest
        if self.output is None:
            return
        if self.is_total and forest.partial:  # a total can be summed over a network's arcs too
            [total] = builder.totals(self.output, tuple(self._span(forest)))
            builder.add_value({total: self.sign})
            return
        if self.is_total:
            builder.add_alternative_values(self.values(forest))
            return
        least, most, spare = self.level_range(forest)
        # An end of zero stays exact, since no relative gap could close on anything beside it.
        ends = [least and least - spare, most and most + spare]
        level = builder.add_block("level", ends, divisible=True)
        builder.add_value({level: 1})
        for period in named_periods(forest, self.periods):
            [total] = builder.totals(self.output, (period,))
            builder.add_row({total: self.sign, level: -1}, low=0, period=period)

    def level_range(self, forest: Forest) -> tuple[float, float, float]:
        """The worst period's ends, and a margin so that rounding cannot bring them inside."""
        least, most = self.period_ranges(forest, np.ones(len(forest.names), bool))
        spare = 1e-9 * max(np.abs(least).max(), np.abs(most).max()) or 1.0
        return float(least.min()), float(most.min()), float(spare)

    def value(self, schedule: Schedule) -> float:
        """A schedule's score before penalties, worked out apart from any program."""
        if self.output is None:
            return 0.0
        parts, span = schedule.contributions(self.output), self._span(schedule.forest)
        if self.is_total:
            return exact_sum(
                parts.data[np.isin(parts.indices, span)] if self.periods else parts.data
            )
        totals = [exact_sum(parts.data[parts.indices == period]) for period in span if period]
        return min(totals) if self.maximize else max(totals)

    def _span(self, forest: Forest) -> list[int]:
        """With no periods named, values that have no period count too."""
        return [0] * (self.periods is None) + named_periods(forest, self.periods)
