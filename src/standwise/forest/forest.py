"""Stands, their alternatives, and what each alternative yields."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import polars as pl

from standwise.arrays import Floats, Ints, Sparse, owners
from standwise.forest.horizon import Horizon
from standwise.words import count


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forest:
    """An immutable, validated forest. Make one with `read_forest` or `read_plan`.

    Stand `s` owns the alternatives `first[s]` to `first[s + 1]`. Each output is a sparse matrix
    with a row per alternative: column `t` is period `t`, and column 0 holds values with no period.
    """

    ids: pl.Series
    area: Floats | None
    attributes: pl.DataFrame
    first: Ints
    names: pl.Series
    labels: pl.DataFrame
    outputs: Mapping[str, Sparse]
    periods: int
    horizon: Horizon
    neighbours: Ints | None = None  # a row per pair of stands, each pair once, the lower first
    polygons: Any = None  # an array of Shapely geometries, one per stand
    crs: str | None = None  # of the polygons
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "outputs", MappingProxyType(dict(self.outputs)))
        for array in (self.area, self.first, *(output.data for output in self.outputs.values())):
            if array is not None:
                array.flags.writeable = False

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"outputs": dict(self.outputs)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"<Forest of {self.size}>"

    @property
    def size(self) -> str:
        """Stands, alternatives and periods, in words."""
        counts = {"stand": len(self.ids), "alternative": len(self.names), "period": self.periods}
        return ", ".join(count(number, noun) for noun, number in counts.items() if number)

    @cached_property
    def owner(self) -> Ints:
        """The stand of each alternative."""
        return owners(self.first)

    def has_periods(self, output: str) -> bool:
        """False for an output, such as an ending stock, that belongs to the horizon as a whole."""
        matrix = self.outputs[output]
        return self.periods > 0 and (matrix.nnz == 0 or bool(np.any(matrix.indices)))
