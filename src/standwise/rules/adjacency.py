"""How large an opening may be, and how soon its neighbour may follow."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, replace
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl
import scipy.sparse as sp
from pydantic.dataclasses import dataclass

from standwise.arrays import TOLERANCE, Bools, Floats, Ints
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Counting, Periods, Positive, Text, Where
from standwise.forest import Forest, Schedule
from standwise.forest.network_labels import Automaton
from standwise.forest.outputs import NEEDS_AREAS, unknown_output
from standwise.forest.selection import as_text, matching, named_stands, selection_faults
from standwise.rules.builder import Builder
from standwise.rules.openings import Openings
from standwise.rules.periods import named_periods, period_faults, when_words
from standwise.rules.relaxation import End, Relaxation, Step
from standwise.rules.rule import Rule
from standwise.rules.scope import scope_words
from standwise.rules.status import RuleStatus, split_status
from standwise.words import count, figure, listing, suggestion

_APART = "If the map's polygons have gaps between them, raise tolerance."


@dataclass(frozen=True, config=STRICT)
class Adjacency(Rule):
    """No two neighbours open together or, with `max_opening`, no opening larger than that.

    An opening made only of stands that are already open is no breach, but nothing may be added to
    one that is too large. A plan may have several of these rules, and each holds by itself.

    Args:
        opening: A stand is cut open in the periods in which this output is above zero.
        green_up: The periods for which it stays open, that of the cut included.
        max_opening: The largest area of a connected group of open stands.
        already_open: A column of the stands: for how many of the first periods each is open from
            an earlier cut.
        where: Only the stands whose columns have these values. Other stands are no part of this
            rule's openings, and do not join them up.
        periods: The periods in which the rule holds: a list, or a range such as `{"to": 4}`. A
            stand that was cut before them counts for as long as it is open.
        min_opening: Not available. A plan that gives it is refused.
        name: What messages and results call the rule.

    Example:
        >>> import standwise as sw
        >>> openings = sw.Adjacency("clearcut", green_up=2, max_opening=48.6)
        >>> scenic = sw.Adjacency("clearcut", max_opening=5, where={"zone": "scenic"})
    """

    section: ClassVar[str] = "adjacency"
    order: ClassVar[int] = 4
    output_keys: ClassVar[tuple[str, ...]] = ("opening",)

    opening: Text
    _: KW_ONLY
    green_up: Counting = 1
    max_opening: Positive | None = None
    already_open: Text | None = None
    where: Where | None = None
    periods: Periods | None = None
    min_opening: Any = None
    name: Text | None = None

    def default_name(self) -> str:
        return "adjacency"

    def sentence(self, forest: Forest) -> str:
        text = "no two neighbours open together"
        if self.max_opening is not None:
            text = f"no opening larger than {self._amount(self.max_opening, forest)}"
        text += when_words(self.periods)
        text += f" among the stands{scope_words(self.where)}" if self.where else ""
        return f"{text}, where {self.opening} opens a stand for {count(self.green_up, 'period')}"

    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        if self.min_opening is not None:
            remedy = "Leave it out. Only the largest size can be limited, with max_opening."
            problem = "a least size for openings is not available"
            yield Fault(problem, remedy, key=f"{key}, min_opening")
        if forest is None:
            return
        faults = list(self._faults(forest, key))
        faults += selection_faults(forest, self.where, None, key, collector)
        yield from faults
        if not faults and not collector.faults:  # after a fault, the neighbours may stand as none
            for warning in self._warnings(forest, key):
                collector.warn(warning)

    def add_to(self, builder: Builder) -> None:
        builder.add_openings(self.openings(builder.forest))

    def kept_whole(self, forest: Forest) -> Bools:
        return matching(forest, self.where)

    def relaxation(self, forest: Forest) -> Relaxation[Self]:
        def allow(area: float) -> str:
            return f"allow openings of {figure(area, 12)} {forest.area_unit}".rstrip()

        steps = [
            Step(
                replace(self, green_up=periods),
                f"shorten green-up to {count(periods, 'period')}",
                1 - periods / self.green_up,
            )
            for periods in range(min(self.green_up, forest.periods) - 1, 0, -1)
            if self.max_opening is None
        ]
        return Relaxation(self, {"max": End("max_opening", 1, allow)}, steps=steps)

    def openings(self, forest: Forest) -> Openings:
        alternative, cut = (forest.outputs[self.opening][:, 1:] > 0).nonzero()
        lags = np.arange(min(self.green_up, forest.periods))
        alternative, period = np.repeat(alternative, len(lags)), (cut[:, None] + lags).ravel()
        inherited, inside = self._inherited(forest), matching(forest, self.where)
        keep = (period < forest.periods) & inside[forest.owner[alternative]]
        keep[keep] = ~inherited[forest.owner[alternative[keep]], period[keep]]
        places, shape = (alternative[keep], period[keep]), (len(forest.names), forest.periods)
        opens = sp.csr_array((np.ones(keep.sum(), bool), places), shape)
        if self.periods is not None:
            held = np.array(self.held(forest)) - 1
            opens, inherited = opens[:, held].sorted_indices(), inherited[:, held]
        return Openings(opens, inherited & inside[:, None], inside, *self._sizes(forest))

    def automaton(self, forest: Forest) -> Automaton:
        """Labels each arc of the forest's network with the periods for which it stays open."""
        assert forest.paths is not None
        cuts = (forest.paths.marks(self.opening)[0][:, 1:] > 0).sum(axis=1) > 0
        periods = min(self.green_up, forest.periods)

        def step(period: int, labels: Ints, arcs: Ints) -> Ints:
            return np.where(cuts[arcs], periods, np.maximum(labels - 1, 0))

        return Automaton(np.zeros(len(forest.ids), int), step)

    def open_under(self, schedule: Schedule) -> Bools:
        """By stand, and by period in which the rule holds."""
        forest = schedule.forest
        cut = (schedule.yields(self.opening)[:, 1:] > 0).toarray()
        new = [cut[:, max(t - self.green_up, 0) : t].any(axis=1) for t in self.held(forest)]
        old = self._inherited(forest)[:, np.array(self.held(forest)) - 1]
        return np.asarray((old | np.array(new).T) & matching(forest, self.where)[:, None])

    def check(self, schedule: Schedule, name: str) -> Iterator[RuleStatus]:
        forest = schedule.forest
        inherited, (size, largest) = self._inherited(forest), self._sizes(forest)
        inside = matching(forest, self.where)
        if (split := schedule.split & inside).any():
            yield split_status(name, forest, split)
        for period, is_open in zip(self.held(forest), self.open_under(schedule).T, strict=True):
            old = inherited[:, period - 1]
            opening, sizes = label_openings(forest, is_open, size)
            sizes[np.bincount(opening, is_open & ~old) == 0] = 0
            too_large = sizes > largest * (1 + TOLERANCE)
            if not too_large.any():
                level = float(sizes.max())
                detail = f"the largest opening is {self._amount(level, forest)}"
                yield self._standing(forest, name, period, level, detail)
                continue
            members = pl.DataFrame({"opening": opening, "stand": forest.ids})
            found = members.filter(too_large[opening]).group_by("opening", maintain_order=True)
            for number, stands in found.agg("stand").iter_rows():
                yield self._breach(forest, name, period, float(sizes[number]), stands)

    def _breach(
        self, forest: Forest, name: str, period: int, size: float, ids: list[str]
    ) -> RuleStatus:
        stands = f"stand{'s' * (len(ids) > 1)} {listing(ids, 30)}"
        detail = f"the neighbouring {stands} are open together"
        if self.max_opening is not None:
            area, largest = (self._amount(end, forest) for end in (size, self.max_opening))
            detail = f"the opening of {stands} has an area of {area}, above {largest}"
        return self._standing(forest, name, period, size, detail, tuple(ids))

    def _standing(
        self,
        forest: Forest,
        name: str,
        period: int,
        size: float,
        detail: str,
        ids: tuple[str, ...] = (),
    ) -> RuleStatus:
        """`ids` are the stands of an opening that is too large."""
        largest, unit = self.max_opening or 1.0, forest.area_unit if self.max_opening else "stands"
        missed = size - largest if ids else 0
        return RuleStatus(
            name, None, period, size, None, largest, missed, bool(ids), 0.0, detail, ids, unit
        )

    def _amount(self, size: float, forest: Forest) -> str:
        if self.max_opening is None:
            return count(int(size), "stand")
        return f"{figure(size)} {forest.area_unit}".rstrip()

    def _sizes(self, forest: Forest) -> tuple[Floats, float]:
        if self.max_opening is None or forest.area is None:
            return np.ones(len(forest.ids)), 1.0
        return forest.area, self.max_opening

    def held(self, forest: Forest) -> list[int]:
        return sorted(named_periods(forest, self.periods))

    def _periods_open(self, forest: Forest) -> Floats:
        """NaN where the cell is not a number."""
        if self.already_open is None:
            return np.zeros(len(forest.ids))
        cells = as_text(forest.attributes[self.already_open]).fill_null("0")
        return cells.cast(pl.Float64, strict=False).to_numpy()

    def _inherited(self, forest: Forest) -> Bools:
        return np.arange(forest.periods) < self._periods_open(forest)[:, None]

    def _faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        yield from unknown_output(forest, self.opening, f"{key}, opening")
        if self.opening in forest.outputs and not forest.has_periods(self.opening):
            problem, remedy = "this output has no values by period", "Name the harvest's output."
            yield Fault(problem, remedy, key=f"{key}, opening", value=self.opening)
        else:
            yield from period_faults(forest, self.opening, self.periods, key)
        if forest.neighbours is None:
            remedy = "Give a map as the stands' file, or a file of neighbours."
            yield Fault("the stands' neighbours are not known", remedy, key=key)
        if self.max_opening is not None and forest.area is None:
            yield Fault("max_opening needs the stands' areas", NEEDS_AREAS, key=key)
        column, key = self.already_open, f"{key}, already_open"
        if column is not None and column not in forest.attributes.columns:
            remedy = suggestion(column, forest.attributes.columns, "columns")
            yield Fault("the stands have no such column", remedy, key=key, value=column)
        elif column is not None:
            periods, cells = self._periods_open(forest), as_text(forest.attributes[column])
            remedy = "Write for how many more periods it is open: 0, 1, 2 and so on."
            wrong = ~(np.isfinite(periods) & (periods >= 0) & (periods == np.floor(periods)))
            for stand in np.flatnonzero(wrong)[:20].tolist():
                problem = f"stand {forest.ids[stand]} has no whole number of periods"
                yield Fault(problem, remedy, key=key, column=column, value=cells[stand])

    def _warnings(self, forest: Forest, key: str) -> Iterator[str]:
        lead = "" if key == f"[{self.section}]" else f"{key}: "  # to tell several rules apart
        inside, (size, largest) = matching(forest, self.where), self._sizes(forest)
        if forest.neighbours is not None and not len(forest.neighbours):
            yield "No stand has a neighbour, so openings are limited only stand by stand. " + _APART
        limit = f"max_opening ({self._amount(largest, forest)})"
        largest *= 1 + TOLERANCE
        if (alone := inside & (size > largest)).any():
            never = (
                "never opened" if self.periods is None else f"never open{when_words(self.periods)}"
            )
            yield f"{lead}Larger than {limit}, and so {never}: {named_stands(forest, alone, 20)}."
        old = inside & (self._periods_open(forest) >= self.held(forest)[0])
        opening, sizes = label_openings(forest, old, size)
        if (breach := old & (sizes[opening] > largest)).any():
            stands = named_stands(forest, breach, 20)
            yield f"{lead}Already in too large an opening, which may not grow: {stands}."


def label_openings(forest: Forest, is_open: Bools, size: Floats) -> tuple[Ints, Floats]:
    """A number for each stand's opening, and each opening's size. A closed stand's is empty."""
    from scipy.sparse.csgraph import connected_components

    assert forest.neighbours is not None
    joined = forest.neighbours[is_open[forest.neighbours].all(axis=1)]
    graph = sp.coo_array((np.ones(len(joined)), tuple(joined.T)), (len(size), len(size)))
    opening = connected_components(graph, directed=False)[1]
    return opening, np.bincount(opening, size * is_open).astype(np.float64)
