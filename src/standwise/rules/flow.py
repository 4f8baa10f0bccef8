"""How far an output may rise or fall between periods."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic.dataclasses import dataclass

from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Amount, By, Periods, Text, Where
from standwise.forest import Forest, Schedule
from standwise.forest.outputs import unknown_output, warn_of_summing
from standwise.forest.selection import group_label, grouped, selection_faults
from standwise.rules.builder import Builder, Row, Span
from standwise.rules.goals import Shape, goal_faults, goal_words, penalties
from standwise.rules.periods import named_periods, period_faults, when_words
from standwise.rules.relaxation import End, Relaxation, Step
from standwise.rules.rule import Rule
from standwise.rules.scope import allowance, group_sums, misses, scope_words, stand_yields
from standwise.rules.status import RuleStatus
from standwise.words import percent

_BASES = {
    "previous": "the period before",
    "first": "the first period",
    "mean": "the mean",
    "highest": "any other period",
}
_LATEST_START = 3  # periods by which a relaxation may put off a flow


@dataclass(frozen=True, config=STRICT)
class Flow(Rule):
    """Keeps each period's output within shares of a base, such as the period before.

    Args:
        output: The output to keep even.
        max_decrease: The share of the base by which a period may fall short of it. 0 is
            non-declining yield.
        max_increase: The share by which a period may exceed the base.
        relative_to: The base: `"previous"`, `"first"` or `"mean"`. With `"highest"`, every other
            period is a base, so none is more than `max_decrease` below the highest.
        periods: The periods that are held to each other, as if they were the whole horizon: a list,
            or a range such as `{"from": 2}`. By default, all.
        where: Only the stands whose columns have these values, or pass these tests.
        by: A column of the stands, or several. The flow holds in each group on its own.
        penalty: Makes the flow a goal, which may be missed at this cost per unit of the output.
        penalty_shape: `"squared"` charges for the square of each miss.
        name: What messages and results call the rule.

    Example:
        >>> import standwise as sw
        >>> even = sw.Flow("volume", max_decrease=0.1, max_increase=0.1, periods={"from": 2})
    """

    section: ClassVar[str] = "flows"
    order: ClassVar[int] = 2

    output: Text
    _: KW_ONLY
    max_decrease: Amount | None = None
    max_increase: Amount | None = None
    relative_to: Literal["previous", "first", "mean", "highest"] = "previous"
    periods: Periods | None = None
    where: Where | None = None
    by: By | None = None
    penalty: Amount | None = None
    penalty_shape: Shape | None = None
    name: Text | None = None

    @property
    def limited_total(self) -> str | None:
        return None if self.where or self.by else self.output

    def default_name(self) -> str:
        return f"{self.output} flow"

    def sentence(self, forest: Forest) -> str:
        ends = [
            f"at most {percent(share)} {word}" if share else f"never {word}"
            for word, share in (("below", self.max_decrease), ("above", self.max_increase))
            if share is not None
        ]
        base = _BASES[self.relative_to]
        if self.relative_to == "first" and self.periods is not None:
            base = f"period {self.held_periods(forest)[0]}"
        text = f"{forest.title(self.output)} {' and '.join(ends)} {base}"
        text += "," * bool(self.periods) + when_words(self.periods)
        text += scope_words(self.where, self.by)
        return text + goal_words(self.penalty, self.penalty_shape, forest.unit(self.output))

    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        if self.max_decrease is None and self.max_increase is None:
            remedy = "Give max_decrease, max_increase or both."
            yield Fault("the flow limits nothing", remedy, key=key)
        if self.max_decrease is not None and self.max_decrease > 1:
            problem, remedy = "it is a share, and cannot be above 1", "For 10%, write 0.1."
            yield Fault(problem, remedy, key=f"{key}, max_decrease", value=f"{self.max_decrease:g}")
        if self.max_increase is not None and self.max_increase >= 5:
            collector.warn(
                f"{key} allows a rise of {percent(self.max_increase)}. For 10%, write 0.1."
            )
        yield from goal_faults(self.penalty, self.penalty_shape, key)
        if forest is None:
            return
        yield from unknown_output(forest, self.output, f"{key}, output")
        warn_of_summing(forest, self.output, collector)
        yield from selection_faults(forest, self.where, self.by, key, collector)
        if self.output in forest.outputs and not forest.has_periods(self.output):
            problem, remedy = "this output has no values by period", "Use a limit on its total."
            yield Fault(problem, remedy, key=f"{key}, output", value=self.output)
        elif faults := list(period_faults(forest, self.output, self.periods, key)):
            yield from faults
        elif self.periods is not None and len(self.held_periods(forest)) < 2:
            problem, remedy = "a flow needs two periods or more", "Name more, or use a limit."
            yield Fault(problem, remedy, key=f"{key}, periods")

    def held_periods(self, forest: Forest) -> Span:
        """The periods that are held to each other, in order."""
        return tuple(sorted(named_periods(forest, self.periods)))

    def rows(self, forest: Forest) -> list[Row]:
        """The rows that hold in each group of stands."""
        rows = []
        for period, bases in self._comparisons(forest):
            for base in bases:
                for sign, factor in self._sides():
                    terms: dict[Span, float] = {(period,): 1.0}
                    terms[base] = terms.get(base, 0.0) - factor / len(base)
                    low, high = (0.0, np.inf) if sign < 0 else (-np.inf, 0.0)
                    rows.append(Row(terms, low, high, period))
        return rows

    def add_to(self, builder: Builder) -> None:
        rows, squared = self.rows(builder.forest), self.penalty_shape == "squared"
        builder.add_rows(self.output, rows, self.where, self.by, self.penalty, squared)

    def check(self, schedule: Schedule, name: str) -> Iterator[RuleStatus]:
        """A period with several bases is shown against the one that is hardest to meet."""
        groups = grouped(schedule.forest, self.where, self.by)
        yields, groups = schedule.terms(self.output, groups).tocsc(), schedule.part_groups(groups)
        comparisons = list(self._comparisons(schedule.forest))
        spans = {span for period, bases in comparisons for span in ((period,), *bases)}
        sums = {span: group_sums(stand_yields(yields, span), groups) / len(span) for span in spans}
        for period, bases in comparisons:
            level, ends = sums[period,], {}
            missed, cost, hardest = np.zeros((3, len(level)))
            for sign, factor in self._sides():
                reference = -sign * np.max([-sign * sums[span] for span in bases], axis=0)
                ends[sign] = (factor * reference).tolist()
                # The stands are looked at only where the totals leave no room.
                for span in (s for s in bases if (sign * (level - factor * sums[s]) > 0).any()):
                    now, base = (
                        stand_yields(yields, [period]),
                        stand_yields(yields, span) / len(span),
                    )
                    terms, gross = sign * (now - factor * base), np.abs(now) + factor * np.abs(base)
                    over = misses(group_sums(terms, groups), gross, groups)
                    over *= self.is_goal | (over > allowance(terms, gross, groups))
                    cost += penalties(over, self.penalty, self.penalty_shape)
                    hardest = np.where(over > missed, sums[span], hardest)
                    missed = np.maximum(missed, over)
            for number, group in enumerate(groups.names):
                yield RuleStatus(
                    rule=name,
                    group=group_label(group),
                    period=period,
                    level=float(level[number]),
                    min=ends[-1][number] if -1 in ends else None,
                    max=ends[1][number] if 1 in ends else None,
                    missed=float(missed[number]),
                    broken=bool(missed[number]) and not self.is_goal,
                    penalty=float(cost[number]),
                    unit=schedule.forest.unit(self.output),
                    base=float(hardest[number]) if missed[number] else None,
                )

    def relaxation(self, forest: Forest) -> Relaxation[Self]:
        """A later start is the usual cure for a first period that cannot keep up."""
        fall = End("max_decrease", 1, lambda share: f"allow a fall of {percent(share, 9)}", 1)
        rise = End("max_increase", 1, lambda share: f"allow a rise of {percent(share, 9)}")
        held, steps = self.held_periods(forest), []
        for skipped in range(1, min(_LATEST_START, len(held) - 2) + 1):
            later = held[skipped:]
            periods: Periods = list(later)
            written = str(periods)
            if later == tuple(range(later[0], forest.periods + 1)):
                periods, written = {"from": later[0]}, f"{{ from = {later[0]} }}"
            words = f"start it in period {later[0]}, with periods = {written}"
            steps.append(Step(replace(self, periods=periods), words, skipped / len(held)))
        return Relaxation(self, {"min": fall, "max": rise}, scale=1, steps=steps)

    def _sides(self) -> Iterator[tuple[int, float]]:
        """-1 for the floor and 1 for the ceiling, each with its multiple of the base."""
        if self.max_decrease is not None:
            yield -1, 1 - self.max_decrease
        if self.max_increase is not None:
            yield 1, 1 + self.max_increase

    def _comparisons(self, forest: Forest) -> Iterator[tuple[int, list[Span]]]:
        """Each period that is held, with its bases. A base is the mean of some periods."""
        held = self.held_periods(forest)
        for place, period in enumerate(held):
            if self.relative_to == "mean":
                yield period, [held]
            elif self.relative_to == "highest" and held[1:]:
                yield period, [(other,) for other in held if other != period]
            elif place:
                yield period, [(held[0 if self.relative_to == "first" else place - 1],)]
