"""Free levels. Those that an equation defines are substituted, and the rest are given ends."""

from collections.abc import Collection, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats
from standwise.inputs.woodstock.constraint import Key, Row

Ends = dict[Key, tuple[float, float]]

_INFEASIBLE = 2  # a status of linprog


class Definitions:
    """Levels in terms of outputs and of the levels that stay free.

    An expression is a `Row` whose `low` is its constant, negated.
    """

    def __init__(self) -> None:
        self.known: dict[Key, Row] = {}
        self._open: set[Key] = set()  # those that have free levels in them

    def eliminate(self, rows: Sequence[Row]) -> list[Row]:
        """Gaussian elimination. A level's equation becomes the row that it is not below 0."""
        found = []
        for row in rows:
            if row.levels and row.low == row.high and min(row.over, row.under) == inf:
                row = self.substituted(row)
                if row.levels:
                    row = self._define(row)
            found.append(row)
        return [self.substituted(row) for row in found]

    def _define(self, row: Row) -> Row:
        key = max(row.levels, key=lambda key: (abs(row.levels[key]), key[1]))
        factor = -1 / row.levels[key]
        terms, levels = (_added({}, own, factor) for own in (row.terms, row.levels))
        del levels[key]
        self.known[key] = row._replace(terms=terms, levels=levels, low=factor * row.low, high=inf)
        for other in [other for other in self._open if key in self.known[other].levels]:
            self.known[other] = self.substituted(self.known[other])
        if levels:
            self._open.add(key)
        return self.known[key]

    def substituted(self, row: Row) -> Row:
        for key in [key for key in row.levels if key in self.known]:
            levels, own = dict(row.levels), self.known[key]
            weight = levels.pop(key)
            row = row._replace(
                terms=_added(row.terms, own.terms, weight),
                levels=_added(levels, own.levels, weight),
                low=_sum(row.low, weight * own.low),
                high=_sum(row.high, weight * own.low),
            )
        return row


def _added(one: Mapping[Key, float], other: Mapping[Key, float], factor: float) -> dict[Key, float]:
    found = {**one, **{key: _sum(one.get(key, 0), factor * w) for key, w in other.items()}}
    return {key: weight for key, weight in found.items() if weight}


def _sum(one: float, other: float) -> float:
    """What is left where the two cancel is rounding error."""
    return 0.0 if abs(one + other) < 1e-13 * abs(other) else one + other


def span(
    weights: Mapping[Key, float], ends: Mapping[Key, tuple[float, float]]
) -> tuple[float, float]:
    """The least and the most that a weighted sum can be."""
    parts = [sorted(weight * end for end in ends[key]) for key, weight in weights.items()]
    return sum(part[0] for part in parts), sum(part[1] for part in parts)


def level_tops(
    rows: Sequence[Row], levels: Sequence[Key], wanted: Collection[Key], totals: Ends
) -> dict[Key, float]:
    """Tops that lose no best solution. They are infinite for levels where none is found.

    `wanted` are the levels of which the objective wants more, and `totals` the outputs' ends.
    A level's top is the most that the hard rows allow. If they allow any, it is a value u such
    that min(level, u) misses no row by more: wherever the level helps a row, u alone meets that
    row, with all else at its worst.
    """
    from scipy.optimize import linprog

    sides = [  # each is `levels <= limit`, where the limit lies between two ends
        (
            {key: sign * w for key, w in row.levels.items()},
            cost == inf,
            sorted(sign * (end - own) for own in span(row.terms, totals)),
        )
        for row in rows
        for sign, end, cost in ((1, row.high, row.over), (-1, row.low, row.under))
        if abs(end) < inf
    ]

    def solved(costs: Floats, limits: list[tuple[dict[Key, float], float]]) -> Any:
        matrix = sp.lil_array((len(limits) + 1, len(levels)))
        for number, (weights, _) in enumerate(limits):
            matrix[number, [place[key] for key in weights]] = list(weights.values())
        return linprog(costs, matrix.tocsr(), [*(limit for _, limit in limits), 0])

    place, each = {key: number for number, key in enumerate(levels)}, np.eye(len(levels))
    hard = [(weights, ends[1]) for weights, is_hard, ends in sides if is_hard and weights]
    if solved(0 * each[0], hard).status == _INFEASIBLE:  # then so is the plan, with any tops
        return dict.fromkeys(levels, 0.0)
    found = (solved(-own, hard) for own in each)
    tops = {key: inf if own.status else -own.fun for key, own in zip(levels, found, strict=True)}
    free = {key for key in levels if tops[key] == inf}
    needs = []
    for weights, _, ends in sides:
        against = {key: w for key, w in weights.items() if w > 0 and key in free}
        worst = ends[0] - sum(w * tops[k] for k, w in weights.items() if w > 0 and k not in free)
        needs += [(against | {k: w}, worst) for k, w in weights.items() if w < 0 and k in free]
    if free and free.isdisjoint(wanted) and not (least := solved(each.sum(0), needs)).status:
        tops |= {key: float(least.x[place[key]]) for key in free}
    return {key: max(top, 0) * (1 + 1e-9) for key, top in tops.items()}


def linked(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows of each line, with those of lines that share a free level together."""
    leader: dict[object, object] = {}

    def find(item: object) -> object:
        while leader.setdefault(item, item) != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    for row in rows:
        for key in row.levels:
            leader[find(key)] = find(row.text)
    groups: dict[object, list[Row]] = {}
    for row in rows:
        groups.setdefault(find(row.text), []).append(row)
    return list(groups.values())
