"""Outputs that count a stand, or its area, wherever another output passes a threshold."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import scipy.sparse as sp
from pydantic.dataclasses import dataclass

from standwise.arrays import Bools, Floats, Ints, Sparse, owners
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Number, Text
from standwise.forest.forest import Forest
from standwise.forest.measures import Figures
from standwise.forest.outputs import NEEDS_AREAS, Given
from standwise.words import figure, quoted

_LAST_DIGITS = 1e-12  # a figure that is this close to a threshold differs by rounding alone


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Threshold:
    """What `AreaWhere` and `CountWhere` share."""

    at_least: Number | None = None
    at_most: Number | None = None
    per: Literal["stand", "area"] | None = None

    @property
    def uses(self) -> list[str]:
        raise NotImplementedError

    def faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        if self.per == "area" and forest.area is None:
            yield Fault('per = "area" needs the stands\' areas', NEEDS_AREAS, key=key)
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            yield Fault("at_least is above at_most", "Lower at_least, or raise at_most.", key=key)

    def on_arcs(self, values: Sparse, forest: Forest, ends: Ints) -> Sparse:
        """1 for each arc that counts. Period t owns the arcs from `ends[t - 1]` up to `ends[t]`."""
        if self.at_least is None and self.at_most is None:
            return (values > 0).astype(float)
        if not self._inside(np.zeros(1))[0]:
            return self._between(values, forest).astype(float)
        period, dated = owners(ends) + 1, values.nnz == 0 or bool(values.indices.any())
        arcs = np.flatnonzero(dated | (period == forest.periods))
        columns = period[arcs] * dated
        inside = self._inside(values[arcs, columns])
        return sp.csr_array((np.ones(inside.sum()), (arcs[inside], columns[inside])), values.shape)

    def _counted(self, given: Given, name: str, collector: FaultCollector) -> Figures:
        """1 wherever the stand counts."""
        source = self._as_read(given)
        if self.at_least is None and self.at_most is None:
            counted, start = source.values > 0, None if source.start is None else source.start > 0
        else:
            counted = self._between(source.values, given.forest)
            start = None if source.start is None else self._inside(source.start)
            self._warn(given, name, source.values, counted, collector)
        late = {years: part.astype(float) for years, part in _first_parts(counted, source).items()}
        return Figures(
            counted.astype(float), late=late, start=None if start is None else start.astype(float)
        )

    def _as_read(self, given: Given) -> Figures:
        source, forest = given.figures[self.uses[0]], given.forest
        if self.per is None or source.kind == "mean":
            return source
        if self.per == "stand" or forest.area is None:
            return given.whole(source)
        return given.whole(source).scaled(1 / np.where(forest.area, forest.area, 1)[forest.owner])

    def _inside(self, figures: Floats) -> Bools:
        low = -np.inf if self.at_least is None else self.at_least
        high = np.inf if self.at_most is None else self.at_most
        low, high = low - _LAST_DIGITS * abs(low), high + _LAST_DIGITS * abs(high)
        return (figures >= low) & (figures <= high)

    def _between(self, values: Sparse, forest: Forest) -> Sparse:
        inside = self._inside(values.data)
        if not self._inside(np.zeros(1))[0]:
            counted = sp.csr_array((inside, values.indices, values.indptr), values.shape, copy=True)
            counted.eliminate_zeros()
            return counted
        # Zeros count too, so the answer is dense, but only where the output has a meaning.
        dated = forest.periods > 0 and (values.nnz == 0 or bool(values.indices.any()))
        meant = (np.arange(forest.periods + 1) > 0) == dated
        cells, places = np.tile(meant, (values.shape[0], 1)), values.tocoo()
        cells[places.row, places.col] = inside
        return sp.csr_array(cells)

    def _warn(
        self, given: Given, name: str, values: Sparse, counted: Sparse, collector: FaultCollector
    ) -> None:
        key, source = f"[outputs] {name}", quoted(self.uses[0])
        if self.per is None and self.uses[0] in given.mixed:
            collector.warn(
                f"{key}: {source} adds figures of different kinds, so its threshold reads the "
                'whole stand\'s. Add per = "stand" to confirm that, or per = "area".'
            )
        elif values.nnz and not counted.nnz and not given.forest.partial:
            per_area = self.per is None and given.figures[self.uses[0]].kind == "per area"
            hint = ' per unit of area. For the whole stand\'s figure, add per = "stand"'
            collector.warn(
                f"{key} counts no stand at any time: {source} lies between "
                f"{figure(values.min())} and {figure(values.max())}{hint * per_area}."
            )


@dataclass(frozen=True, config=STRICT)
class AreaWhere(Threshold):
    """The stand's area wherever an output is above zero, or lies between two thresholds.

    A threshold reads the figure as the table, curve or simulator gives it: per unit of area, if
    it is multiplied by the area afterwards.

    Args:
        area_where: The output to read.
        at_least: The least figure that counts.
        at_most: The greatest figure that counts. An empty cell is zero, and so counts.
        per: `"stand"` reads the whole stand's figure, and `"area"` that per unit of area.

    Example:
        >>> import standwise as sw
        >>> old_forest = sw.AreaWhere("age", at_least=120)
    """

    area_where: Text

    @property
    def uses(self) -> list[str]:
        return [self.area_where]

    def faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        if forest.area is None:
            yield Fault("area_where needs the stands' areas", NEEDS_AREAS, key=key)
        yield from Threshold.faults(self, forest, key)

    def derive(self, given: Given, name: str, collector: FaultCollector) -> Figures:
        forest = given.forest
        assert forest.area is not None
        counted = self._counted(given, name, collector)._replace(unit=forest.area_unit)
        return counted.scaled(forest.area[forest.owner])


@dataclass(frozen=True, config=STRICT)
class CountWhere(Threshold):
    """1 for a stand wherever an output is above zero, or lies between two thresholds.

    Args:
        count_where: The output to read.
        at_least, at_most, per: As for `AreaWhere`.

    Example:
        >>> import standwise as sw
        >>> stands_cut = sw.CountWhere("volume")
    """

    count_where: Text

    @property
    def uses(self) -> list[str]:
        return [self.count_where]

    def derive(self, given: Given, name: str, collector: FaultCollector) -> Figures:
        if given.forest.divisible is not None:
            collector.warn(
                f"[outputs] {name}: a stand that is split counts by its shares, so ten stands of "
                "which a tenth qualifies count as one. To count stands as such, keep them whole."
            )
        return self._counted(given, name, collector)._replace(unit="stands")


def _first_parts(counted: Sparse, source: Figures) -> dict[float, Sparse]:
    """An area falls in the first year of its period in which its source has a value."""
    parts: dict[float, Sparse] = {}
    if source.late:
        early = abs(source.values - sum(source.late.values())) > _LAST_DIGITS * abs(source.values)
        left = counted > early
        for years in sorted(source.late):
            parts[years] = left.multiply(source.late[years] != 0).tocsr()
            left = left > parts[years]
    return parts
