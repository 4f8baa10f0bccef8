"""Schedules as Woodstock's `.seq` files: the area of each state that takes each action."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from standwise.arrays import Floats, Ints, Sparse, owners
from standwise.errors import FaultCollector, InputError
from standwise.forest import Forest, Schedule
from standwise.forest.network_forest import flow_schedule
from standwise.forest.network_paths import NONE
from standwise.inputs.tables.schedule import read_schedule
from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.actions import DEATH
from standwise.inputs.woodstock.landscape import Land
from standwise.inputs.woodstock.lines import Line, Notes
from standwise.inputs.woodstock.states import States
from standwise.inputs.woodstock.text import read_lines, read_text
from standwise.words import count, figure, suggestion

_ROUNDED = 1e-4  # of an area, and in units of area: what a file's few decimals may lose
_ALL = 2e-6  # units of area, so little that to leave it can only be rounding
_PART = re.compile(r'(?m)^; (\{"stand":.*\})$')
_USE_CSV = "Check the run's schedule.csv, which names the stands."


class Entry(NamedTuple):
    """A line of the file. Its `offers` differ in their locks, and the least lock comes first."""

    line: Line
    period: int
    action: int
    area: float
    offers: list[int]


@dataclass(frozen=True, eq=False)
class Sequences:
    """An offer is an action that a state may take in a period. `taken` is arcs by offers."""

    themes: int
    kinds: list[str]
    actions: list[str]
    action: Ints
    before: Land
    taken: Sparse
    passed: Sparse
    of_records: bool  # are the stands the model's own?

    @classmethod
    def of(cls, states: States, actions: Actions, of_records: bool) -> "Sequences":
        landscape, offers = actions.landscape, states.offers
        kinds = [landscape.describe(kind) for kind in range(len(landscape.kinds))]
        names, arcs = [action.name for action in actions.listed], (states.taken, states.passed)
        return cls(
            len(landscape.themes), kinds, names, offers.action, offers.before, *arcs, of_records
        )

    def text(self, schedule: Schedule) -> str:
        """The format does not say which stands are treated, so comments at the end do."""
        sums = self._treated(schedule)
        offer, area = np.flatnonzero(sums), sums[sums != 0]
        land = self.before.only(offer)
        areas, own_area = np.unique(area, return_inverse=True)
        columns = {
            "attributes": pl.Series(self.kinds).gather(land.kind),
            "age": pl.Series(land.age),
            "area": pl.Series(
                [np.format_float_positional(own, 12, trim="-") for own in areas.tolist()],
                dtype=pl.String,
            ).gather(own_area),
            "lock": pl.Series(land.lock),
            "action": pl.Series(self.actions).gather(self.action[offer]),
            "period": pl.Series(land.period),
        }
        if not land.lock.any():
            del columns["lock"]
        heading = f"; Written by Standwise: {', '.join(columns)}\n"
        line = pl.concat_str(pl.all(), separator=" ") + "\n"
        lines = pl.DataFrame(columns).select(line).to_series().to_list()
        forest = schedule.forest
        parts = pl.DataFrame(
            {
                "stand": forest.ids.gather(schedule.part_stands),
                "alternative": forest.names.gather(schedule.taken),
                "share": schedule.part_shares,
            }
        ).filter((pl.col("alternative") != NONE) | (pl.col("share") < 1))
        return "".join(
            [heading, *lines, *(f"; {own}\n" for own in parts.write_ndjson().split("\n")[:-1])]
        )

    def _treated(self, schedule: Schedule) -> Floats:
        """The area that takes each offer."""
        forest = schedule.forest
        assert forest.paths is not None
        assert forest.area is not None
        area = forest.area[schedule.part_stands] * schedule.part_shares
        return np.asarray(area @ forest.paths.arcs_of(schedule.taken) @ self.taken)

    def replay(self, path: Path, forest: Forest) -> Schedule:
        notes = Notes(FaultCollector())
        entries = list(self._entries(path, forest.periods, notes))
        notes.raise_faults()
        if parts := _PART.findall(read_text(path)):
            if (schedule := self._of_stands(parts, entries, forest)) is not None:
                return schedule
            notes.collector.warn(
                f"{path}: the comments that name stands do not agree with its lines or with this "
                "plan, and are not used."
            )
        return flow_schedule(forest, self.flow(entries, forest, notes))

    def _entries(self, path: Path, periods: int, notes: Notes) -> Iterator[Entry]:
        offers: dict[tuple[str, int, int, int], list[tuple[int, int]]] = {}
        kinds = [kind.lower() for kind in self.kinds]
        columns = (column.tolist() for column in (*self.before, self.action))
        for number, (kind, age, lock, period, action) in enumerate(zip(*columns, strict=True)):
            offers.setdefault((kinds[kind], age, period, action), []).append((lock, number))
        actions = {name.lower(): number for number, name in enumerate(self.actions)}
        lines = read_lines(path)
        for line in lines[bool(lines) and lines[0].text.lower() == "schedule" :]:
            with notes.gathering():
                words = re.sub(r"(?i)\s+_(existing|future)$", "", line.text).split()
                line._replace(text=" ".join(words[self.themes :])).refuse_unknown(actions)
                if len(words) - self.themes not in (4, 5):
                    remedy = (
                        f"Write {count(self.themes, 'attribute')}, age, area, action and period."
                    )
                    raise line.unexpected(line.text, remedy)
                *state, name, when = words[self.themes :]
                age, *locks = (notes.whole(word, line, "an age or a lock") for word in state[::2])
                area, period = notes.number(state[1], line), notes.whole(when, line, "a period")
                if name.lower() not in actions:
                    raise line.fault(
                        "there is no such action", suggestion(name, self.actions, "actions"), name
                    )
                if area < 0 or not period:
                    raise line.fault("the area is negative, or the period is 0", "Correct it.")
                if period > periods:
                    notes.warn_once(
                        "late",
                        f"{path}: the lines after period {periods}, the last, are left out.",
                    )
                    continue
                key = " ".join(words[: self.themes]).lower(), age, period, actions[name.lower()]
                fitting = [k for lock, k in sorted(offers.get(key, [])) if locks in ([], [lock])]
                yield Entry(line, period, key[3], area, fitting)

    def flow(self, entries: list[Entry], forest: Forest, notes: Notes) -> Floats:
        """The area on each arc.

        Land takes an offer by the share that the file treats of the land that is there. An arc
        has the product of those shares, or for an offer that it passes over, of the rest.
        """
        assert forest.paths is not None
        assert forest.area is not None
        network, asked = forest.paths.network, dict[tuple[int, int], list[Entry]]()
        for entry in sorted(entries, key=lambda entry: len(entry.offers)):
            asked.setdefault((entry.period, entry.action), []).append(entry)
        is_whole = 1 if forest.divisible is None else ~forest.divisible
        land = np.array(
            [
                np.bincount(network.entry, forest.area * own, network.layers[-1])
                for own in (1, is_whole)
            ],
            float,
        )
        flow, death = np.zeros(network.first[-1]), len(self.actions) - 1
        # Until an offer is settled any share will do, since the arcs of all its outcomes add up.
        share = np.where(self.action == death, 1, 0.5)
        for period in range(1, network.periods + 1):
            nodes, arcs, first, leads_to = network.layer(period)
            taken, passed = self.taken[arcs], self.passed[arcs]
            offered, present = taken + passed, land[:, nodes][:, owners(first)]
            for action in range(len(self.actions)):
                on_arcs = present * _products(taken, share) * _products(passed, 1 - share)
                there, whole = on_arcs @ offered
                own = (self.action == action) & (self.before.period == period)
                treated = self._allotted(asked.get((period, action), []), there, whole, notes)
                share[own] = 1 if action == death else treated[own]
            flow[arcs] = on_arcs[0]
            land += on_arcs @ leads_to
        notes.raise_faults()
        return flow

    def _allotted(self, entries: list[Entry], there: Floats, whole: Floats, notes: Notes) -> Floats:
        """The share that they treat of each offer's land. `whole` is that of whole stands."""
        left = there.copy()
        for entry in entries:
            rest = entry.area
            for offer in entry.offers:
                part = min(rest, left[offer])
                left[offer], rest = left[offer] - part, rest - part
            if rest > _ROUNDED * (1 + entry.area):
                problem = (
                    f"it treats an area of {figure(entry.area, 9)}, and only "
                    f"{figure(entry.area - rest, 9)} of that land can take the action then"
                )
                remedy = "Is it this scenario's schedule? An earlier line may be at fault."
                notes.add(entry.line.fault(problem, remedy))
        share = np.where(left < there, 1 - left / np.where(there > 0, there, 1), 0)
        share[(share > 0.5) & (left <= np.where(whole > 0, _ROUNDED * there, _ALL))] = 1
        for entry in entries:
            divides = any(whole[offer] > 0 and 0 < share[offer] < 1 for offer in entry.offers)
            if divides and self.actions[entry.action].lower() != DEATH:
                problem = (
                    "it treats only some of the land in a state, and does not say which stands"
                )
                raise entry.line.fault(
                    problem, f"{_USE_CSV} Or set divisible = true under [stands]."
                )
            if not self.of_records and any(0 < share[offer] < 1 for offer in entry.offers):
                text = "the file names no stands, so all that are in one state are treated alike."
                notes.warn(entry.line, text)
        return np.asarray(share)

    def _of_stands(self, parts: list[str], entries: list[Entry], forest: Forest) -> Schedule | None:
        """The schedule that the comments give, if it treats just what the lines do."""
        try:
            schema = {"stand": pl.String, "alternative": pl.String, "share": pl.Float64}
            named = pl.read_ndjson("\n".join(parts).encode(), schema=schema)
            rest = forest.ids.to_frame("stand").join(named, "stand", "anti")
            table = pl.concat([named, rest.with_columns(alternative=pl.lit(NONE), share=1.0)])
            schedule = read_schedule(table, forest)
        except (InputError, pl.exceptions.PolarsError):
            return None
        left = self._treated(schedule)
        size = _ROUNDED * (1 + left)
        for entry in entries:
            if not entry.offers and entry.area:
                return None
            left[entry.offers[:1]] -= entry.area
        return schedule if (np.abs(left) <= size).all() else None


def _products(matrix: Sparse, factors: Floats) -> Floats:
    """For each row, the product of the factors of its columns."""
    found = np.ones(matrix.shape[0])
    np.multiply.at(found, owners(matrix.indptr), factors[matrix.indices])
    return found
