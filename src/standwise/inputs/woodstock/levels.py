"""Free levels. Those that an equation defines are substituted, and the rest are given ends."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

from standwise.inputs.woodstock.constraint import Key, Row

Ends = dict[Key, tuple[float, float]]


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


def level_ends(
    rows: Sequence[Row], levels: Iterable[Key], totals: Mapping[Key, tuple[float, float]]
) -> Ends:
    """Ends that the hard rows imply, given those of the `totals`. A top may be infinite."""
    ends, changed = dict.fromkeys(levels, (0.0, inf)), True
    while changed:
        changed = False
        for row in rows:
            for key, weight in row.levels.items():
                if ends[key][1] < inf or (row.over if weight > 0 else row.under) < inf:
                    continue
                others = span({k: w for k, w in row.levels.items() if k != key}, ends)
                side, end = (0, row.high) if weight > 0 else (1, row.low)
                top = (end - others[side] - span(row.terms, totals)[side]) / weight
                if top < inf:
                    ends[key], changed = (0.0, max(top, 0) * (1 + 1e-9)), True
    return ends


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
