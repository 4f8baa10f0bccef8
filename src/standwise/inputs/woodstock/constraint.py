"""A model's constraint as a rule, for those that are more than a limit or a flow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from standwise.arrays import ROUNDING, TOLERANCE, Floats
from standwise.errors import Fault, FaultCollector
from standwise.forest import Forest, Schedule
from standwise.forest.outputs import unknown_output
from standwise.forest.selection import Group, group_label, grouped
from standwise.rules.builder import Builder
from standwise.rules.relaxation import End, Relaxation
from standwise.rules.rule import Rule
from standwise.rules.status import RuleStatus
from standwise.words import figure

Key = tuple[str, int]  # the name of an output or a level, and a period


class Row(NamedTuple):
    """`low <= terms + levels <= high`. `over` and `under` are a unit's costs, or infinite."""

    text: str
    period: int
    terms: Mapping[Key, float]
    levels: Mapping[Key, float]
    low: float
    high: float
    over: float = inf
    under: float = inf


@dataclass(frozen=True, repr=False)
class Constraint(Rule):
    """Rows over the forest's totals. Lines that share free levels are one rule.

    A schedule does not hold the levels, so `check` finds the best values that they can have.
    `ends` has the least and the most of each, and `gains` what it adds to the value maximised.
    `below` and `above` are by how much a relaxation lets the rows be missed, which it weighs
    against `scale`. Without one, the rule can only be removed.
    """

    section: ClassVar[str] = "woodstock"

    name: str
    words: str
    rows: tuple[Row, ...]
    ends: Mapping[Key, tuple[float, float]] = field(default_factory=dict)
    gains: Mapping[Key, float] = field(default_factory=dict)
    scale: float | None = None
    below: float | None = 0.0
    above: float | None = 0.0

    def __repr__(self) -> str:
        return f"Constraint({self.name!r}, below={self.below}, above={self.above})"

    @property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name, _ in row.terms))

    @property
    def is_goal(self) -> bool:
        return all(cost < inf for row in self.rows for cost in (row.over, row.under))

    @property
    def penalty(self) -> float | None:
        """The greatest cost of a unit."""
        costs = (cost for row in self.rows for cost in (row.over, row.under))
        return max((cost for cost in costs if cost < inf), default=None)

    @property
    def adds_value(self) -> bool:
        return bool(self.gains)

    def default_name(self) -> str:
        return self.name

    def sentence(self, forest: Forest) -> str:
        return self.words

    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        if forest is not None:
            for name in self.outputs:
                yield from unknown_output(forest, name, key)

    def add_to(self, builder: Builder) -> None:
        levels = {
            key: builder.add_block(f"{key[0]} in period {key[1]}", ends, divisible=True)
            for key, ends in self.ends.items()
        }
        builder.add_value({levels[key]: gain for key, gain in self.gains.items()})
        for row in self._relaxed():
            terms = {builder.totals(name, (t,))[0]: w for (name, t), w in row.terms.items()}
            terms |= {levels[key]: weight for key, weight in row.levels.items()}
            for low, high, cost in ((row.low, inf, row.under), (-inf, row.high, row.over)):
                penalty, group = cost if cost < inf else None, self._group(row)
                builder.add_row(terms, low, high, group=group, period=row.period, penalty=penalty)

    def check(self, schedule: Schedule, name: str) -> Iterator[RuleStatus]:
        """A period that has several rows is shown by the one that is hardest to meet."""
        rows, (sums, sizes) = self._relaxed(), self._sums(schedule)
        levels = self._best_levels(sums)
        hardest: dict[tuple[str, int], tuple[float, RuleStatus]] = {}
        costs: dict[tuple[str, int], float] = {}
        for row, level, size in zip(rows, sums.tolist(), sizes.tolist(), strict=True):
            parts = [weight * levels[key] for key, weight in row.levels.items()]
            level, size = level + sum(parts), size + sum(map(abs, parts))
            excess, cost = max((level - row.high, row.over), (row.low - level, row.under))
            spare = size * (ROUNDING / 10 if cost < inf else TOLERANCE + ROUNDING)
            missed, place = excess * (excess > spare) + 0.0, (row.text, row.period)
            broken = missed > 0 and cost == inf
            costs[place] = costs.get(place, 0) + (missed * cost if cost < inf else 0)
            low, high = (end if np.isfinite(end) else None for end in (row.low, row.high))
            group = group_label(self._group(row))
            status = RuleStatus(name, group, row.period, level, low, high, missed, broken)
            if place not in hardest or excess > hardest[place][0]:
                hardest[place] = excess, status
        for place, (_, status) in hardest.items():
            yield replace(status, penalty=costs[place])
        if self.gains:
            gain = sum(weight * levels[key] for key, weight in self.gains.items())
            detail = f"its levels count {figure(abs(gain), 9)} in the objective"
            yield RuleStatus(name, None, None, gain, None, None, 0, False, -gain, detail)

    def relaxation(self, forest: Forest) -> Relaxation[Self]:
        if self.ends or not self.scale:
            return Relaxation(self)
        ends = {}
        if any(row.low > -inf for row in self.rows):
            ends["min"] = End("below", 1, lambda by: f"let it fall short by {figure(by, 12)}")
        if any(row.high < inf for row in self.rows):
            ends["max"] = End("above", 1, lambda by: f"let it be exceeded by {figure(by, 12)}")
        return Relaxation(self, ends, self.scale)

    def levels(self, schedule: Schedule) -> dict[Key, float]:
        """The values of the free levels that suit a schedule best."""
        return self._best_levels(self._sums(schedule)[0]) if self.ends else {}

    def _group(self, row: Row) -> Group:
        return () if row.text == self.name else (("line", row.text),)

    def _relaxed(self) -> list[Row]:
        below, above = (inf if by is None else by for by in (self.below, self.above))
        return [row._replace(low=row.low - below, high=row.high + above) for row in self.rows]

    def _sums(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """Each row's terms added up, with their signs and without."""
        everything = grouped(schedule.forest, None, None)
        parts = {name: schedule.terms(name, everything) for name in self.outputs}
        net = {name: own.sum(axis=0).tolist() for name, own in parts.items()}
        gross = {name: abs(own).sum(axis=0).tolist() for name, own in parts.items()}
        sums = [sum(w * net[n][t] for (n, t), w in row.terms.items()) for row in self.rows]
        sizes = [sum(abs(w) * gross[n][t] for (n, t), w in row.terms.items()) for row in self.rows]
        return np.array(sums, float), np.array(sizes, float)

    def _best_levels(self, sums: Floats) -> dict[Key, float]:
        return _best_levels(self.rows, sums, self.ends, self.gains) if self.ends else {}


def _best_levels(
    rows: Sequence[Row],
    sums: Floats,
    ends: Mapping[Key, tuple[float, float]],
    gains: Mapping[Key, float],
) -> dict[Key, float]:
    """Two linear programs: miss the hard rows least, and then do best."""
    from scipy.optimize import linprog

    place = {key: number for number, key in enumerate(ends)}
    entries, limits, costs = [], list[float](), []
    for row, level in zip(rows, sums.tolist(), strict=True):
        for sign, end, cost in ((1, row.high, row.over), (-1, row.low, row.under)):
            if np.isfinite(end):
                entries += [(len(limits), place[k], sign * w) for k, w in row.levels.items()]
                limits.append(sign * (end - level))
                costs.append(cost)
    number, column, weight = np.array(entries).reshape(-1, 3).T
    levels = sp.csr_array(
        (weight, (number.astype(int), column.astype(int))), (len(limits), len(ends))
    )
    matrix, hard = sp.hstack([levels, -sp.eye_array(len(limits))]), np.isinf(costs)
    bounds = [*ends.values(), *[(0, inf)] * len(limits)]
    least = linprog(np.append(np.zeros(len(ends)), hard), matrix, limits, bounds=bounds)
    if least.x is None:
        raise RuntimeError(f"a fault in Standwise: no levels were found for {rows[0].text}")
    bounds[len(ends) :] = [
        (0, max(x, 0) if h else inf) for x, h in zip(least.x[len(ends) :], hard, strict=True)
    ]
    value = np.append([-gains.get(key, 0) for key in ends], np.where(hard, 0, costs))
    best = linprog(value, matrix, limits, bounds=bounds)
    return dict(zip(ends, (least if best.x is None else best).x.tolist(), strict=False))
