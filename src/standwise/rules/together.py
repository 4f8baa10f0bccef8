"""Stands that are treated together, such as those of one harvest block."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, replace
from typing import Any, ClassVar

import numpy as np
from pydantic.dataclasses import dataclass

from standwise.arrays import Bools, Ints
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, By, Names, Periods, Text, Where, listed, texts
from standwise.forest import Forest, Schedule
from standwise.forest.outputs import unknown_output
from standwise.forest.selection import Groups, group_label, grouped, named_stands, selection_faults
from standwise.rules.builder import Builder
from standwise.rules.periods import named_periods, period_faults, period_words
from standwise.rules.relaxation import Relaxation
from standwise.rules.release import PartsStatus, Release, released_words
from standwise.rules.rule import Rule
from standwise.rules.scope import scope_words
from standwise.rules.status import split_status
from standwise.rules.ties import Tie, differences, matchable, pattern_numbers, still_possible
from standwise.words import count, listing, suggestion

_MOST_NAMED = 8


@dataclass(frozen=True, config=STRICT)
class Together(Rule):
    """Stands with the same value in a column yield an output in the same periods.

    Args:
        by: A column of the stands, or a list of them. A stand with an empty cell is in no group.
        output: In each period, all the stands of a group yield some of this, or none of them does.
        where: Only the stands whose columns have these values.
        periods: Only in these periods: a list, or a range such as `{"to": 3}`.
        released: Groups that need not be kept together, as results name them: `"block 7"`.
        name: What messages and results call the rule.

    Example:
        >>> import polars as pl
        >>> import standwise as sw
        >>> stands = pl.DataFrame({"stand": ["A", "B"], "block": [7, 7]})
        >>> yields = pl.DataFrame({"stand": ["A", "B"], "volume_1": [9, 5], "volume_2": [7, 8]})
        >>> forest = sw.read_forest(yields, stands, wide="{output}_{period}", cut="once")
        >>> plan = sw.Plan(forest, maximize="volume", rules=[sw.Together("block", "volume")])
        >>> sw.solve(plan).schedule.table()["alternative"].to_list()
        ['2', '2']
    """

    section: ClassVar[str] = "together"
    order: ClassVar[int] = 5

    by: By
    output: Text
    _: KW_ONLY
    where: Where | None = None
    periods: Periods | None = None
    released: Names | None = None
    name: Text | None = None

    def default_name(self) -> str:
        return f"{self.output} together"

    def sentence(self, forest: Forest) -> str:
        stands = f"the stands of each {listing(listed(self.by))}{scope_words(self.where)}"
        within = "" if self.periods is None else f", within {period_words(self.periods)}"
        within += released_words(self.released)
        return f"{stands} yield {self.output} in the same periods{within}"

    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        if forest is None:
            return
        faults = [
            *unknown_output(forest, self.output, f"{key}, output"),
            *period_faults(forest, self.output, self.periods, key),
            *selection_faults(forest, self.where, None, key, collector),
        ]
        for column in (name for name in listed(self.by) if name not in forest.attributes.columns):
            remedy = suggestion(column, forest.attributes.columns, "columns")
            faults.append(
                Fault("the stands have no such column", remedy, key=f"{key}, by", value=column)
            )
        yield from (faults := faults or list(self._released_faults(forest, key)))
        for warning in () if faults else self._warnings(forest):
            collector.warn(f"{key}: {warning}")

    def add_to(self, builder: Builder) -> None:
        builder.tie(self._groups(builder.forest), self._patterns(builder.forest))

    def add_all_but(self, builder: Builder, most: int) -> None:
        forest = builder.forest
        tie = self.tie(forest, "")
        stands, every = np.flatnonzero(tie.groups.of_stand >= 0), np.ones(len(forest.names), bool)
        builder.keep_whole(self.kept_whole(forest))
        parts, groups = differences(forest, tie, stands, every)
        broken = {g: builder.add_block(f"group {g}", [0, 1]) for g in np.unique(groups).tolist()}
        for total, group in zip(builder.add_totals(parts), groups.tolist(), strict=True):
            builder.add_row({total: 1, broken[group]: -1}, high=0)
        builder.add_row(dict.fromkeys(broken.values(), 1), high=most)

    def kept_whole(self, forest: Forest) -> Bools:
        return self._groups(forest).of_stand >= 0

    def tie(self, forest: Forest, name: str) -> Tie:
        return Tie(name, self._groups(forest), self._patterns(forest))

    def marks(self, forest: Forest) -> Ints:
        """For each arc of the forest's network: 1 if it yields, and 2 more for an undated part."""
        assert forest.paths is not None
        values = forest.paths.marks(self.output)[0] != 0
        dated, undated = (values[:, part].sum(axis=1) > 0 for part in (slice(1, None), slice(1)))
        return np.asarray(dated + 2 * undated if forest.has_periods(self.output) else undated)

    def periods_tied(self, forest: Forest) -> list[int]:
        return named_periods(forest, self.periods)

    def relaxation(self, forest: Forest) -> Relaxation[Any]:
        groups = np.setdiff1d(self._groups(forest).of_stand, [-1])
        return Release(self, scale=len(groups), noun="group")

    def check(self, schedule: Schedule, name: str) -> Iterator[PartsStatus]:
        """A status for each group that is apart, whose level is the periods in which it is."""
        forest, span = schedule.forest, np.array(self._span(schedule.forest))
        groups = self._held(forest)
        yields = (schedule.yields(self.output)[:, span] != 0).toarray()
        found = np.zeros((len(groups.names) + 1, len(span)), int)  # the last row is for no group
        np.add.at(found, groups.of_stand, yields)
        members = np.bincount(groups.of_stand + 1, minlength=len(found))[1:, None]
        apart = (found[:-1] > 0) & (found[:-1] < members)
        split = schedule.split & self.kept_whole(forest)
        for group in np.unique(groups.of_stand[split]).tolist():
            label, apart[group] = str(group_label(groups.names[group])), False
            status = split_status(name, forest, split & (groups.of_stand == group))
            yield PartsStatus(**vars(replace(status, group=label)), offenders=(label,))
        if not apart.any() and not split.any():
            yield PartsStatus(name, None, None, 0, None, 0, 0, False, detail="kept", unit="periods")
            return
        ids = np.array(forest.ids.to_list(), object)
        order = np.argsort(groups.of_stand, kind="stable")
        stands = np.split(order, np.searchsorted(groups.of_stand[order], np.arange(len(members))))
        for group in np.flatnonzero(apart.any(axis=1)).tolist():
            own, label = stands[group + 1], str(group_label(groups.names[group]))
            times, first = int(apart[group].sum()), int(apart[group].argmax())
            does = yields[own, first]
            when = f" in period {span[first]}" if span[first] else ""
            detail = (
                f"{self.output}{when} comes from {_stands(ids[own[does]].tolist())} but not from "
                f"{_stands(ids[own[~does]].tolist())}"
            )
            detail += f", and they differ in {count(times - 1, 'more period')}" * (times > 1)
            yield PartsStatus(
                name,
                label,
                None,
                times,
                None,
                0,
                times,
                True,
                0.0,
                detail,
                (),
                "periods",
                offenders=(label,),
            )

    def _span(self, forest: Forest) -> list[int]:
        return named_periods(forest, self.periods) + ([] if self.periods else [0])

    def _released_faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        if self.released:
            known = [str(group_label(name)) for name in grouped(forest, self.where, self.by).names]
            for label in sorted(set(texts(self.released)) - set(known)):
                remedy = suggestion(label, known, "groups")
                yield Fault("there is no such group", remedy, key=f"{key}, released", value=label)

    def _held(self, forest: Forest) -> Groups:
        groups, free = grouped(forest, self.where, self.by), set(texts(self.released))
        gone = [k for k, name in enumerate(groups.names) if free and group_label(name) in free]
        return Groups(np.where(np.isin(groups.of_stand, gone), -1, groups.of_stand), groups.names)

    def _groups(self, forest: Forest) -> Groups:
        """A stand that is alone in its group is in none."""
        groups = self._held(forest)
        alone = np.bincount(groups.of_stand + 1)[groups.of_stand + 1] == 1
        return Groups(np.where(alone, -1, groups.of_stand), groups.names)

    def _patterns(self, forest: Forest) -> Ints:
        return pattern_numbers(forest.outputs[self.output][:, self._span(forest)])

    def _warnings(self, forest: Forest) -> Iterator[str]:
        tie = self.tie(forest, "")
        of_stand = tie.groups.of_stand
        if (of_stand < 0).all():
            yield f"no two stands have the same {listing(listed(self.by))}, so it does nothing."
            return
        if forest.partial:
            return

        def some(alternatives: Bools) -> Bools:
            return np.logical_or.reduceat(alternatives, forest.first[:-1])

        yields = abs(forest.outputs[self.output][:, self._span(forest)]).sum(axis=1) > 0
        left = still_possible(forest, [tie], ())
        if (idle := some(yields) & some(left) & ~some(yields & left)).any():
            groups = np.unique(of_stand[idle])
            labels = [group_label(tie.groups.names[group]) for group in groups[:_MOST_NAMED]]
            yield (
                f"the stands of {listing(labels, total=len(groups))} cannot all yield "
                f"{self.output} in the same periods, so {named_stands(forest, idle)} that could "
                "alone will yield none."
            )


def refuse_broken_groups(forest: Forest, rules: Mapping[str, Rule]) -> None:
    """Raises `InputError` for each group that cannot be kept together, by itself or under locks."""
    ties = [rule.tie(forest, name) for name, rule in rules.items() if isinstance(rule, Together)]
    if ties and not forest.partial:
        barred = {name: rule.barred(forest) for name, rule in rules.items()}
        matchable(forest, ties, {name: out for name, out in barred.items() if out is not None})


def _stands(ids: list[str]) -> str:
    return f"stand{'s' * (len(ids) > 1)} {listing(ids)}"
