"""One alternative for every stand, or shares of several for a stand that is divisible."""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import NEGLIGIBLE, Bools, Floats, Ints, Sparse, run_argmax
from standwise.forest.forest import Forest
from standwise.forest.measures import times_rows
from standwise.forest.selection import Groups
from standwise.parallel import each
from standwise.words import percent


@dataclass(frozen=True, eq=False)
class Schedule:
    """One alternative for every stand of a forest, or shares of several for a divisible stand.

    Get one from `read_schedule`, or as a result's `schedule`. `check` tells whether it meets a
    plan's rules. A stand with one of the alternatives that it takes is a part, so a whole stand is
    one part.

    Attributes:
        forest: The forest that it schedules.
        chosen: For each stand, the position of its alternative among all the forest's, or of the
            one with its largest share. This is not part of the API: use `table`.
        shares: The share of each of the forest's alternatives, or None if no stand is split. Nor
            is this part of the API.

    Example:
        >>> import standwise as sw
        >>> schedule = sw.solve(sw.example("problem-one")).schedule
        >>> schedule.table()["alternative"].to_list()
        ['3', '2', '5', '1', '4']
    """

    forest: Forest
    chosen: Ints
    shares: Floats | None = None

    def __post_init__(self) -> None:
        first = self.forest.first
        if len(self.chosen) != len(first) - 1 or np.any(
            (self.chosen < first[:-1]) | (self.chosen >= first[1:])
        ):
            raise ValueError("a schedule gives every stand exactly one of its own alternatives")
        if self.shares is not None:
            apart = np.abs(np.add.reduceat(self.shares, first[:-1]) - 1)
            if not (self.shares.min() >= 0 and apart.max() <= NEGLIGIBLE):
                raise ValueError("a stand's shares are not negative, and add up to 1")
            if self.forest.divisible is None or (self.split & ~self.forest.divisible).any():
                raise ValueError("only a divisible stand may be split")

    @classmethod
    def from_shares(cls, forest: Forest, shares: Floats) -> "Schedule":
        """The schedule that gives each of the forest's alternatives this share of its stand."""
        split = np.count_nonzero(shares) > len(forest.ids)
        return cls(forest, run_argmax(shares, forest.first), shares if split else None)

    @cached_property
    def taken(self) -> Ints:
        """The alternative of each part, in ascending order."""
        return self.chosen if self.shares is None else np.flatnonzero(self.shares)

    @cached_property
    def part_stands(self) -> Ints:
        return np.arange(len(self.chosen)) if self.shares is None else self.forest.owner[self.taken]

    @cached_property
    def part_shares(self) -> Floats:
        return np.ones(len(self.chosen)) if self.shares is None else self.shares[self.taken]

    @property
    def split(self) -> Bools:
        """The stands that take more than one alternative."""
        return np.bincount(self.part_stands) > 1

    def all_shares(self) -> Floats:
        """The share of each of the forest's alternatives."""
        return np.bincount(self.taken, self.part_shares, len(self.forest.names)).astype(float)

    def moved_from(self, other: "Schedule") -> Floats:
        """The share of each stand that takes another alternative than it does in `other`."""
        if other.forest is not self.forest:  # they list different paths of one network
            ours, theirs = (one._parts() for one in (self, other))
            same = ours.join(theirs, on=["stand", "name"])
            kept = np.minimum(same["share"].to_numpy(), same["share_right"].to_numpy())
            moved = 1 - np.bincount(same["stand"], kept, len(self.chosen))
            return np.where(moved > NEGLIGIBLE, moved, 0)
        if self.shares is None and other.shares is None:
            return np.asarray(self.chosen != other.chosen, float)
        more = np.maximum(self.all_shares() - other.all_shares(), 0)
        moved = np.add.reduceat(more, self.forest.first[:-1])
        return np.where(moved > NEGLIGIBLE, moved, 0)

    def _parts(self) -> pl.DataFrame:
        names, stands = self.forest.names.gather(self.taken), self.part_stands.astype(np.int64)
        return pl.DataFrame({"stand": stands, "name": names, "share": self.part_shares})

    def share_words(self) -> pl.Series:
        """For each stand that is split, as in `late 62%, early 38%`. Null for the others."""
        parts = np.flatnonzero(self.split[self.part_stands])
        found: dict[int, list[str]] = {}
        for part in parts[np.argsort(-self.part_shares[parts], kind="stable")].tolist():
            name, share = self.forest.names[int(self.taken[part])], self.part_shares[part]
            found.setdefault(int(self.part_stands[part]), []).append(f"{name} {percent(share, 3)}")
        cells = [", ".join(found.get(stand, ())) or None for stand in range(len(self.chosen))]
        return pl.Series("shares", cells, pl.String)

    @cached_property
    def _known(self) -> dict[str, Sparse]:
        return {}

    def _rows(self, output: str) -> Sparse:
        """Kept, since every table and page asks for them again."""
        if output not in self._known:
            self._known[output] = self.forest.yields(output, self.taken)
        return self._known[output]

    def part_yields(self, output: str) -> Sparse:
        """A row per part: its share of an amount, or its own figure of a mean."""
        rows = self._rows(output)
        if self.shares is None or output in self.forest.means:
            return rows
        return times_rows(rows, self.part_shares)

    def terms(self, output: str, groups: Groups) -> Sparse:
        """A row per part: what it adds to its group's total. `part_groups` adds these up."""
        if output not in self.forest.means:
            return self.part_yields(output)
        weights = self.forest.area_shares(groups)[self.part_stands] * self.part_shares
        return times_rows(self.part_yields(output), weights)

    def part_groups(self, groups: Groups) -> Groups:
        """The same groups, of parts in place of stands."""
        return Groups(groups.of_stand[self.part_stands], groups.names)

    def yields(self, output: str) -> Sparse:
        """A row per stand: what it yields with no period, then in each period."""
        rows = self._rows(output)
        if self.shares is None:
            return rows
        places = self.part_stands, np.arange(len(self.taken), dtype=np.int32)
        return (sp.csr_array((self.part_shares, places)) @ rows).sorted_indices()

    def contributions(self, output: str, groups: Groups | None = None) -> Sparse:
        """As `yields`, but a mean is weighted by the stand's share of its group's area."""
        if output not in self.forest.means:
            return self.yields(output)
        return times_rows(self.yields(output), self.forest.area_shares(groups))

    def by_period(self, output: str) -> Floats:
        """The forest's total with no period, then in each period."""
        rows = self.contributions(output)
        return np.bincount(rows.indices, rows.data, rows.shape[1]).astype(float)

    def table(self) -> pl.DataFrame:
        """Lists each stand's alternative.

        Returns:
            A frame with a row per stand, in the forest's order. Its columns are `stand`,
            `alternative`, `area` if the areas are known, and the alternative's labels. If the
            forest has divisible stands, there is a row for each alternative that a stand takes,
            with its `share`, and `area` is that share of the stand's.

        Example:
            >>> import standwise as sw
            >>> schedule = sw.solve(sw.example("problem-one")).schedule
            >>> schedule.table().select("stand", "alternative").row(0)
            ('1', '3')
        """
        return self._table.clone()

    @cached_property
    def _table(self) -> pl.DataFrame:
        forest, stands = self.forest, self.part_stands
        columns = {
            "stand": forest.ids if self.shares is None else forest.ids.gather(stands),
            "alternative": forest.names.gather(self.taken),
        }
        if forest.divisible is not None:
            columns["share"] = pl.Series(self.part_shares)
        if forest.area is not None:
            columns["area"] = pl.Series(forest.area[stands] * self.part_shares)
        for label in forest.labels:
            columns[unused(label.name, columns)] = label.gather(self.taken)
        return pl.DataFrame(columns)

    def totals(self) -> pl.DataFrame:
        """Adds up each output over the stands, period by period.

        Returns:
            A frame with `period`, `year` if the horizon has a first year, and a column per output.
            A mean is weighted by area. If some values have no period, such as an ending stock,
            a last row with a null period holds them.

        Example:
            >>> import standwise as sw
            >>> schedule = sw.solve(sw.example("problem-one")).schedule
            >>> schedule.totals()["volume"].sum()
            2467.0
        """
        forest = self.forest
        periods: list[int | None] = [*range(1, forest.periods + 1), None]
        columns = {"period": pl.Series(periods, dtype=pl.Int64)}
        if forest.horizon.first_year is not None:
            years = [forest.horizon.year(t) if t else None for t in periods]
            columns[unused("year", forest.outputs)] = pl.Series(years, dtype=pl.Int64)
        any_undated = not forest.periods
        totals = each(self.by_period, forest.outputs, len(self.taken) * (forest.paths is None))
        for name, sums in zip(forest.outputs, totals, strict=True):
            any_undated |= bool(sums[0]) or not forest.has_periods(name)
            columns[unused(name, columns)] = pl.Series(np.roll(sums, -1))
        for name, values in ({} if forest.model is None else forest.model.reported(self)).items():
            columns[unused(name, columns)] = pl.Series([*values, None], nan_to_null=True).fill_nan(
                None
            )
        return pl.DataFrame(columns).head(forest.periods + any_undated)


def unused(name: str, taken: Container[str]) -> str:
    """The name, lengthened until no other column has it."""
    while name in taken:
        name += "_"
    return name
