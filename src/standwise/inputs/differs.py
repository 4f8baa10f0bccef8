"""The output that measures how far a schedule is from an earlier one."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import scipy.sparse as sp
from pydantic.dataclasses import dataclass

from standwise.arrays import Floats, Ints
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT
from standwise.forest import Forest
from standwise.forest.measures import Figures
from standwise.forest.network_list import Carried
from standwise.forest.outputs import NEEDS_AREAS, Given
from standwise.inputs.file import Reading
from standwise.inputs.sources import read_table
from standwise.inputs.table_argument import TableArgument, with_keys
from standwise.inputs.tables.schedule import COLUMNS, Rows, partial, schedule_rows, shares_of
from standwise.words import count, figure, listing

_MOST_IDS = 20


@dataclass(frozen=True, config=STRICT)
class DiffersFrom(Reading):
    """The stand's area, with no period, if its alternative is not that of an earlier schedule.

    A limit, a goal or a trade-off on it holds a new schedule near the old one. Alternatives are
    matched by name. A stand that the old schedule lacks, or whose old alternative no longer
    exists, counts whatever it takes. A warning names those, and the stands that have gone.

    A divisible stand counts by the share of it that takes an alternative which it did not have.

    Args:
        differs_from: A path, `File` or frame with the columns `stand` and `alternative`, such as
            an earlier run's `schedule.csv`.
        sheet, header_row, decimal, encoding: How to read the file, as for `File`.

    Example:
        >>> import polars as pl
        >>> import standwise as sw
        >>> stands = pl.DataFrame({"stand": ["A", "B"], "area": [4, 9]})
        >>> yields = pl.DataFrame({"stand": ["A", "B"], "volume_1": [9, 5], "volume_2": [11, 8]})
        >>> old = pl.DataFrame({"stand": ["A", "B"], "alternative": [1, 1]})
        >>> outputs = {"changed": sw.DiffersFrom(old)}
        >>> forest = sw.read_forest(
        ...     yields, stands, wide="{output}_{period}", cut="once", outputs=outputs
        ... )
        >>> plan = sw.Plan(forest, maximize="volume", rules=[sw.Limit("changed", max=5)])
        >>> sw.solve(plan).objective
        16.0
    """

    differs_from: TableArgument

    @property
    def uses(self) -> list[str]:
        return []

    def faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        if forest.area is None:
            yield Fault("differs_from needs the stands' areas", NEEDS_AREAS, key=key)

    def derive(self, given: Given, name: str, collector: FaultCollector) -> Figures:
        forest = given.forest
        assert forest.area is not None
        area = forest.area[forest.owner]
        if (rows := self._rows(forest, name, collector)) is not None and not forest.partial:
            area *= 1 - _kept(rows)
        values = sp.csr_array(area[:, None])
        values.resize((len(area), forest.periods + 1))
        return Figures(values, unit=forest.area_unit)

    def carried(self, forest: Forest, name: str) -> Carried:
        """Every path counts in its last period, and those of the old schedule take that back."""
        assert forest.paths is not None
        ends, named = forest.paths.network.arc_layers, []
        last = np.arange(*ends[-2:], dtype=np.int32)
        values = sp.csr_array((np.ones(len(last)), (last, 0 * last)), (ends[-1], len(ends)))
        if (rows := self._rows(forest, name, FaultCollector(quiet=True))) is not None:
            kept, listed = _kept(rows), rows.forest
            while len(left := np.flatnonzero(kept)):
                left = left[kept[left] == kept[left[0]]]
                stands, first = np.unique(listed.owner[left], return_index=True)
                names = pl.repeat(None, len(forest.ids), dtype=pl.String, eager=True)
                names.scatter(stands, listed.names.gather(left[first]))
                named.append((names, -kept[left[0]] * np.eye(len(ends))[0]))
                kept[left[first]] = 0
        return Carried(values, None, tuple(named))

    def _rows(self, forest: Forest, name: str, collector: FaultCollector) -> Rows | None:
        before = len(collector.faults)
        table = read_table(with_keys(self.differs_from, self), "schedule", collector, COLUMNS)
        if table is None or (rows := schedule_rows(table, forest)) is None:
            return None
        for warning in _unmatched(rows, forest) if len(collector.faults) == before else ():
            collector.warn(f"[outputs] {name}: {table.name} {warning}")
        return rows


def _kept(rows: Rows) -> Floats:
    """The share of each alternative that is no change."""
    kept, forest = shares_of(rows), rows.forest
    if forest.divisible is None:
        return kept
    return np.where(forest.divisible[forest.owner], np.ceil(kept), kept)


def _unmatched(rows: Rows, forest: Forest) -> Iterator[str]:
    def named(ids: pl.Series) -> str:
        shown = listing(ids.head(_MOST_IDS).to_list(), _MOST_IDS, len(ids))
        return f"{count(len(ids), 'stand')} ({shown})"

    def counted(stands: Ints, shares: Floats | float = 1.0) -> str:
        assert forest.area is not None
        area = f"{figure((forest.area[stands] * shares).sum())} {forest.area_unit}"
        return f"Their {area} count as changed in every schedule."

    new = np.setdiff1d(np.arange(len(forest.ids)), rows.stand)
    lost = (rows.stand >= 0) & (rows.alternative < 0) & (rows.share > 0)
    split = np.unique(rows.stand[partial(rows)])
    if len(new):
        yield f"has no row for {named(forest.ids.gather(new))}. {counted(new)}"
    if lost.any():
        stands = named(rows.ids.filter(lost).unique(maintain_order=True))
        area = counted(rows.stand[lost], rows.share[lost])
        yield f"gives {stands} an alternative that no longer exists. {area}"
    if forest.divisible is not None and len(split := split[forest.divisible[split]]):
        stands = named(forest.ids.gather(split))
        yield f"splits {stands}. New shares of the same alternatives do not count as a change."
    if len(gone := rows.ids.filter(rows.stand < 0).unique(maintain_order=True)):
        yield f"has {named(gone)} that the plan does not. Those rows are left out."
