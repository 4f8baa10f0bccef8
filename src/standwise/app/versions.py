"""Named versions of a plan with their schedules, and two of them side by side."""

from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

import standwise as sw
from standwise.app.difference import Data, Scored, difference
from standwise.app.folder import keep, recall
from standwise.app.gestures import refusal
from standwise.app.reader import Reader
from standwise.reports.pages.comparing import MOST_CHARTS, period_chart
from standwise.reports.pages.stands import cut_periods
from standwise.reports.tables.frames import outputs_by_use, period_label
from standwise.reports.terminal.summary import objective_amount, objective_words
from standwise.solving.result import relative_gap
from standwise.words import percent, quoted

NOW = "The plan now"


class Version(NamedTuple):
    """`data` has the checksums of the files for which the bound was proved."""

    text: str
    schedule: dict[str, list[str | float]]
    value: str
    bound: float | None
    data: Data


class Versions:
    """They are read again before each change, since another server may have the plan open too."""

    def __init__(self, plan: Path, notices: list[str]) -> None:
        self._place, self._notices = (plan.parent, f"{plan.name}.versions.json"), notices
        self.named = self._stored()

    def add(self, name: str, text: str, scored: Scored) -> None:
        self.named, checked = self._stored(), scored.checked
        if not name or name == NOW or name in self.named:
            raise refusal("a version needs a name of its own", "Write another.")
        table = checked.schedule.table().select(pl.col("^(stand|alternative|share)$"))
        value = objective_amount(checked.plan, checked.objective, 7)
        version = Version(text, table.to_dict(as_series=False), value, scored.bound, scored.data)
        self.become(self.named | {name: version})

    def remove(self, name: str) -> None:
        self.become({other: kept for other, kept in self._stored().items() if other != name})

    def become(self, named: dict[str, Version]) -> None:
        keep(*self._place, named or None)
        self.named = named

    def get(self, name: str) -> Version:
        if name not in self.named:
            raise refusal(f"there is no version {quoted(name)}", "Choose another.")
        return self.named[name]

    def scored(self, name: str, reader: Reader) -> Scored:
        """Checked again, since the data may have changed. The bound then holds no longer."""
        version = self.get(name)
        plan = reader.read(version.text, aside=True)
        checked = sw.check(plan, sw.read_schedule(pl.DataFrame(version.schedule), plan.forest))
        if not checked.valid:
            problem = f"the data have changed, and {quoted(name)} now breaks its own rules"
            raise refusal(problem, "Restore it, and name the new schedule.")
        data = reader.data(plan)
        return Scored(checked, version.bound if version.data == data else None, data)

    def _stored(self) -> dict[str, Version]:
        return recall(*self._place, dict[str, Version], self._notices) or {}


def comparison(sides: list[tuple[str, Scored]], shown: sw.Forest) -> dict[str, Any]:
    """For the macro `comparison`. It has maps if both are of the stands that the page shows."""
    (_, first), (_, second) = sides
    names, checks = [name for name, _ in sides], [scored.checked for _, scored in sides]
    plans = [checked.plan for checked in checks]
    said = [{n: r.sentence(p.forest) for n, r in p.named_rules.items()} for p in plans]
    rules = [
        (name, *(own.get(name, "none") for own in said))
        for name in said[0] | said[1]
        if plans[0].named_rules.get(name) != plans[1].named_rules.get(name)
    ]
    outputs = [
        name
        for name in outputs_by_use(plans[1])
        if all(name in plan.forest.outputs and plan.forest.has_periods(name) for plan in plans)
    ]
    charts = [
        period_chart(
            plans[1].forest.heading(output),
            {
                n: c.schedule.by_period(output)[1:].tolist()
                for n, c in zip(names, checks, strict=True)
            },
        )
        for output in outputs[:MOST_CHARTS]
    ]
    changed = difference(first, second)
    mapped = shown.polygons is not None and all(p.forest.ids.equals(shown.ids) for p in plans)
    return {
        "sides": [(name, _tiles(scored)) for name, scored in sides],
        "difference": changed,
        "rules": rules,
        "charts": charts,
        "maps": {"moved": changed.moved, "sides": list(map(_map, checks))} if mapped else None,
    }


def _tiles(scored: Scored) -> list[tuple[str, str]]:
    checked, gap = scored.checked, relative_gap(scored.checked.objective, scored.bound)
    return [
        (objective_words(checked), objective_amount(checked.plan, checked.objective, 7)),
        ("Gap", "not known" if gap is None else percent(gap, 2)),
    ]


def _map(checked: sw.Check) -> dict[str, Any]:
    """As much of a page's stand data as its colours need."""
    forest = checked.schedule.forest
    names = forest.names.gather(checked.schedule.chosen).to_list()
    return {
        "periods": [period_label(forest, t + 1) for t in range(forest.periods)],
        "columns": [{"cells": names}] * 2,
        "readings": cut_periods(checked, len(names)),
    }
