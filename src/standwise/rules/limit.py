"""A floor or a ceiling on an output, as a hard rule or as a goal."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY
from functools import partial
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic.dataclasses import dataclass

from standwise.arrays import Floats
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Amount, By, Number, Periods, Plain, Text, Where, listed
from standwise.forest import Forest, Schedule
from standwise.forest.measures import in_unit
from standwise.forest.outputs import NEEDS_AREAS, unknown_output, warn_of_summing
from standwise.forest.selection import Groups, group_label, grouped, selection_faults
from standwise.rules.builder import Builder, Row
from standwise.rules.goals import Shape, goal_faults, goal_words, penalties
from standwise.rules.periods import named_periods, period_faults, when_words
from standwise.rules.relaxation import End, Relaxation
from standwise.rules.rule import Rule
from standwise.rules.scope import allowance, group_sums, misses, scope_words, stand_yields
from standwise.rules.status import RuleStatus
from standwise.words import count, figure, listing, percent

Ends: TypeAlias = Annotated[Number | Sequence[Number] | None, Plain]

_STARTS = (
    "Yield curves and FVS know it for stocks, and a table gives it as period 0 or a year before "
    "first_year. Otherwise, write min and max as plain figures."
)


@dataclass(frozen=True, config=STRICT)
class Limit(Rule):
    """Keeps an output between `min` and `max`, in each period or over the horizon.

    With a `penalty` it is a goal: it may be missed, at that cost per unit or per unit squared.

    Args:
        output: The output to limit. For a mean, that is its area-weighted mean.
        min: The floor: a number, or a list with one for each period that is limited.
        max: The ceiling, given in the same way.
        share_of: Makes `min` and `max` shares of `"area"`, which is that of the rule's stands, or
            of another output on the same stands and periods.
        relative_to: `"start"` makes them multiples of the output before any treatment.
        per: `"period"` limits each period, and `"horizon"` the sum of the periods.
        periods: The periods limited: a list, or a range such as `{"from": 2}`. By default, all.
        where: Only the stands whose columns have these values, or pass these tests.
        by: A column of the stands, or several. The limit holds in each group on its own.
        penalty: The cost of each unit of the output by which the limit is missed. For a share of
            the area, it is the cost of missing by the whole area.
        penalty_shape: `"squared"` charges for the square of each miss.
        name: What messages and results call the rule.

    Example:
        >>> import standwise as sw
        >>> contract = sw.Limit("volume", min=40_000, periods=[1, 2, 3], name="Mill contract")
        >>> habitat = sw.Limit("old_forest", min=0.2, share_of="area", by="district")
    """

    section: ClassVar[str] = "limits"
    order: ClassVar[int] = 1

    output: Text
    _: KW_ONLY
    min: Ends = None
    max: Ends = None
    share_of: Text | None = None
    relative_to: Literal["start"] | None = None
    per: Literal["period", "horizon"] = "period"
    periods: Periods | None = None
    where: Where | None = None
    by: By | None = None
    penalty: Amount | None = None
    penalty_shape: Shape | None = None
    name: Text | None = None

    @property
    def base_output(self) -> str | None:
        """The output that this one is a share of."""
        return None if self.share_of == "area" else self.share_of

    @property
    def outputs(self) -> list[str]:
        return [self.output, *filter(None, [self.base_output])]

    @property
    def limited_total(self) -> str | None:
        return None if self.where or self.by else self.output

    def default_name(self) -> str:
        return f"{self.output} {'goal' if self.is_goal else 'limit'}"

    def sentence(self, forest: Forest) -> str:
        ends = [
            f"at {word} {self._figures(forest, end, 9, 8)}"
            for word, end in (("least", self.min), ("most", self.max))
            if end is not None
        ]
        of = self.base_output or ("the area" if self.share_of else "its starting state")
        text = f"{forest.title(self.output)} {' and '.join(ends)}{f' of {of}' * self._is_relative}"
        text += " in total" * (self.per == "horizon") + when_words(self.periods)
        text += scope_words(self.where, self.by)
        if self.share_of == "area" and self.penalty is not None:
            each = self.penalty * float(penalties(np.array(0.01), 1, self.penalty_shape))
            return text + goal_words(each, self.penalty_shape, "percentage point")
        return text + goal_words(self.penalty, self.penalty_shape, forest.unit(self.output))

    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        if self.min is None and self.max is None:
            yield Fault("the limit has neither min nor max", "Give one, or both.", key=key)
        if self.share_of and self.relative_to:
            yield Fault("it has both share_of and relative_to", "Keep one.", key=key)
        yield from goal_faults(self.penalty, self.penalty_shape, key)
        yield from self._crossed_ends(key)
        if forest is None:
            return
        yield from unknown_output(forest, self.output, f"{key}, output")
        yield from selection_faults(forest, self.where, self.by, key, collector)
        faults = list(period_faults(forest, self.output, self.periods, key))
        yield from faults
        if faults or self.output not in forest.outputs:
            return
        yield from self._base_faults(forest, key, collector)
        warn_of_summing(forest, self.output, collector)
        spans = self._spans(forest)
        if forest.is_series_of_means(self.output) and spans[0][1:]:
            collector.warn(
                f'{key}: with per = "horizon" it limits the sum of the periods\' means. '
                "To limit the mean in each period, leave per out."
            )
        for side, end in (("min", self.min), ("max", self.max)):
            if isinstance(end, Sequence) and len(end) != len(spans):
                problem = f"it has {count(len(end), 'number')} where the limit needs {len(spans)}"
                remedy = "Give one number, or one for each period that is limited on its own."
                yield Fault(problem, remedy, key=f"{key}, {side}", value=str(list(end)))

    def rows(self, forest: Forest) -> list[Row]:
        """The rows for each group of stands, with their ends as the plan writes them."""
        return [
            Row({span: 1.0}, *self._ends(place), None if self._is_total(forest) else span[0])
            for place, span in enumerate(self._spans(forest))
        ]

    def scales(self, forest: Forest, groups: Groups) -> Floats:
        """For each group, the area or the starting state that the ends are multiples of, or 1."""
        if self.share_of == "area" and forest.area is not None:
            return group_sums(forest.area, groups)
        if self.relative_to is None:
            return np.ones(len(groups.names))
        weights = forest.area_shares(groups) if self.output in forest.means else 1
        return group_sums(forest.start[self.output] * weights, groups)

    def add_to(self, builder: Builder) -> None:
        if self.penalty == 0:
            return
        forest, scope = builder.forest, (self.where, self.by)
        groups, squared = builder.groups(self.output, *scope), self.penalty_shape == "squared"
        rows, scales = self.rows(forest), self.scales(forest, groups).tolist()
        totals = [
            [builder.totals(name, min(row.terms), *scope) for name in self.outputs] for row in rows
        ]
        for place, (group, scale) in enumerate(zip(groups.names, scales, strict=True)):
            per = (scale if self.share_of == "area" and scale else 1) ** (1 + squared)
            penalty = None if self.penalty is None else self.penalty / per
            add = partial(builder.add_row, group=group, penalty=penalty, squared=squared)
            for (_, low, high, period), (own, *base) in zip(rows, totals, strict=True):
                if not base:
                    ends = (end * scale if np.isfinite(end) else end for end in (low, high))
                    add({own[place]: 1}, *ends, period=period)
                    continue
                for share, *sides in ((high, -np.inf, 0.0), (low, 0.0, np.inf)):
                    if np.isfinite(share):
                        add({own[place]: 1, base[0][place]: -share}, *sides, period=period)

    def check(self, schedule: Schedule, name: str) -> Iterator[RuleStatus]:
        forest = schedule.forest
        groups = grouped(forest, self.where, self.by)
        own, *other = (schedule.terms(output, groups).tocsc() for output in self.outputs)
        sizes, scale = [abs(own), *map(abs, other)], self.scales(forest, groups)
        groups = schedule.part_groups(groups)
        for place, span in enumerate(self._spans(forest)):
            terms, gross = stand_yields(own, span), stand_yields(sizes[0], span)
            level, base = group_sums(terms, groups), scale
            if other:
                parts, gross_parts = stand_yields(other[0], span), stand_yields(sizes[1], span)
                base = group_sums(parts, groups)
            missed, cost, ends = np.zeros(len(level)), np.zeros(len(level)), {}
            for sign, end in zip((-1, 1), self._ends(place), strict=True):
                if np.isfinite(end):
                    net = terms - end * parts if other else terms
                    size = gross + abs(end) * gross_parts if other else gross
                    over = misses(sign * (level - end * base), size, groups)
                    over *= self.is_goal | (over > allowance(net, size, groups))
                    per = np.where(scale > 0, scale, 1) if self.share_of == "area" else 1
                    cost += penalties(over / per, self.penalty, self.penalty_shape)
                    missed, ends[sign] = np.maximum(missed, over), (end * base).tolist()
            for number, group in enumerate(groups.names):
                yield RuleStatus(
                    rule=name,
                    group=group_label(group),
                    period=None if self._is_total(forest) else span[0],
                    level=float(level[number]),
                    min=ends[-1][number] if -1 in ends else None,
                    max=ends[1][number] if 1 in ends else None,
                    missed=float(missed[number]),
                    broken=bool(missed[number]) and not self.is_goal,
                    penalty=float(cost[number]),
                    unit=forest.unit(self.output),
                    base=float(base[number]) if self._is_relative else None,
                )

    def relaxation(self, forest: Forest) -> Relaxation[Self]:
        def to(end: float | Sequence[float]) -> str:
            return f"to {self._figures(forest, end, 12, 100)}"

        floor = End("min", -1, lambda end: f"lower the minimum {to(end)}")
        loosest = 1 if self.share_of and self.per == "period" else np.inf
        ceiling = End("max", 1, lambda end: f"raise the maximum {to(end)}", loosest)
        return Relaxation(self, {"min": floor, "max": ceiling})

    @property
    def _is_relative(self) -> bool:
        return bool(self.share_of or self.relative_to)

    def _figures(self, forest: Forest, end: float | Sequence[float], digits: int, most: int) -> str:
        if self._is_relative:
            return listing([percent(number, digits) for number in listed(end)], most)
        figures = listing([figure(number, digits) for number in listed(end)], most)
        return in_unit(figures, forest.unit(self.output))

    def _is_total(self, forest: Forest) -> bool:
        return self.per == "horizon" or not forest.has_periods(self.output)

    def _spans(self, forest: Forest) -> list[tuple[int, ...]]:
        """The periods that each limited sum covers; 0 stands for values with no period."""
        periods = named_periods(forest, self.periods)
        if not self._is_total(forest):
            return [(period,) for period in periods]
        return [tuple(periods) if self.periods else (0, *periods)]

    def _ends(self, place: int) -> tuple[float, float]:
        return _at(self.min, place, -np.inf), _at(self.max, place, np.inf)

    def _crossed_ends(self, key: str) -> Iterator[Fault]:
        lengths = [len(end) for end in (self.min, self.max) if isinstance(end, Sequence)]
        for place in range(min(lengths, default=1)):
            low, high = self._ends(place)
            if low > high:
                problem = f"min is above max ({high:.15g})"
                remedy = "Lower min, or raise max."
                yield Fault(problem, remedy, key=f"{key}, min", value=f"{low:.15g}")

    def _base_faults(self, forest: Forest, key: str, collector: FaultCollector) -> Iterator[Fault]:
        """What is wrong with a share, or with a multiple of the starting state."""
        figures = [(side, n) for side in ("min", "max") for n in listed(getattr(self, side) or [])]
        if self.relative_to and self.output not in forest.start:
            problem = f"the starting state of {self.output} is not known"
            yield Fault(problem, _STARTS, key=f"{key}, relative_to")
        elif self.relative_to and (most := max((n for _, n in figures), default=0)) >= 10:
            collector.warn(f"{key} asks for {most:g} times the starting state. For 90%, write 0.9.")
        if self.share_of is None:
            return
        # An area may be treated again and again, so its sum over the periods may pass the whole.
        sums_area = self.share_of == "area" and self.per == "horizon"
        whole = len(named_periods(forest, self.periods)) if sums_area else 1
        for side, number in figures:
            if not 0 <= number <= max(whole, 1):
                problem = f"it is a share, and cannot be {'below 0' if number < 0 else 'above 1'}"
                yield Fault(
                    problem, "For 20%, write 0.2.", key=f"{key}, {side}", value=f"{number:g}"
                )
        key, base = f"{key}, share_of", self.base_output
        if base is None and forest.area is None:
            yield Fault("a share of the area needs the stands' areas", NEEDS_AREAS, key=key)
        if base is not None and base not in forest.outputs:
            yield from unknown_output(forest, base, key)
        elif base == self.output:
            yield Fault("an output is no share of itself", "Name another.", key=key, value=base)
        elif means := [name for name in self.outputs if name in forest.means]:
            remedy = "Limit the mean itself, or count the area above a threshold with area_where."
            yield Fault("a mean has no shares", remedy, key=key, value=means[0])
        elif base is not None and not self._is_total(forest) and not forest.has_periods(base):
            remedy = 'Add per = "horizon" to compare the two totals.'
            yield Fault("this output has no values by period", remedy, key=key, value=base)


def _at(end: float | Sequence[float] | None, place: int, missing: float) -> float:
    if end is None:
        return missing
    return float(end[place] if isinstance(end, Sequence) else end)
