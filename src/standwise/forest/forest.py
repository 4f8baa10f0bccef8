"""Stands, their alternatives, and what each alternative yields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats, Ints, Sparse, owners
from standwise.forest.horizon import Horizon
from standwise.forest.measures import in_unit, times_rows, with_unit
from standwise.forest.network import OnDemand
from standwise.forest.network_list import Paths
from standwise.words import count, figure

if TYPE_CHECKING:
    from standwise.forest.selection import Groups
    from standwise.forest.source_model import SourceModel


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forest:
    """The stands, their alternatives, and what each alternative yields.

    A forest is validated and immutable. Get one from `read_forest`, or as a plan's `forest`.

    Attributes:
        ids: The stands' ids, as a Series of text in the order of the input.
        area: An array of the stands' areas, or None if they are unknown.
        attributes: A frame of the stands' columns, which rules use in `where` and `by`.
        periods: The number of periods.
        horizon: The periods' length, their first year, and when in a period money falls.
        warnings: What looked doubtful when the data was read.
        means: The names of the outputs that are averaged over stands, and never added up.
        units: The label of each output that has one.
        area_unit: The label of the areas, which is empty if there are none.
        divisible: An array that marks the stands which may be shared among their alternatives, or
            None if all are whole. A plan's spatial rules may still keep some whole.

    Example:
        >>> import standwise as sw
        >>> forest = sw.example("problem-one").forest
        >>> forest.ids.to_list(), forest.periods
        (['1', '2', '3', '4', '5'], 5)
    """

    ids: pl.Series
    area: Floats | None
    attributes: pl.DataFrame
    first: Ints  # stand s owns the alternatives from first[s] up to first[s + 1]
    names: pl.Series
    labels: pl.DataFrame
    # A row per alternative. Column t is period t, and column 0 holds values with no period.
    # The figures are the whole stand's, except those of the means.
    outputs: Mapping[str, Sparse]
    periods: int
    horizon: Horizon
    neighbours: Ints | None = None  # a row per pair of stands, each pair once, the lower first
    polygons: Any = None  # an array of Shapely geometries, one per stand
    crs: str | None = None  # of the polygons
    warnings: tuple[str, ...] = ()
    means: frozenset[str] = frozenset()
    per_area: frozenset[str] = frozenset()  # the outputs that have been multiplied by the area
    units: Mapping[str, str] = field(default_factory=dict)
    area_unit: str = ""
    start: Mapping[str, Floats] = field(default_factory=dict)  # each stand's, before any treatment
    attribute_numbers: Mapping[str, Floats] = field(default_factory=dict)  # of text such as 12,5
    divisible: Bools | None = None
    paths: Paths | None = None  # if the alternatives are paths of a network
    model: "SourceModel | None" = None

    def __post_init__(self) -> None:
        if not isinstance(self.outputs, OnDemand):
            object.__setattr__(self, "outputs", MappingProxyType(dict(self.outputs)))
        if self.divisible is not None and not self.divisible.any():
            object.__setattr__(self, "divisible", None)
        for array in (self.area, self.first, *(output.data for output in self.ready.values())):
            if array is not None:
                array.flags.writeable = False

    def __getstate__(self) -> dict[str, object]:
        lazy = isinstance(self.outputs, OnDemand)
        return vars(self) | {"outputs": self.outputs if lazy else dict(self.outputs)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"<Forest of {self.size}>"

    @property
    def size(self) -> str:
        """Stands, alternatives and periods, in words."""
        counts = {"stand": len(self.ids), "alternative": len(self.names), "period": self.periods}
        words = {noun: count(number, noun) for noun, number in counts.items() if number}
        if self.paths is not None and not self.paths.complete:
            words["alternative"] = self.paths.size
        return ", ".join(words.values())

    @property
    def alternatives(self) -> float:
        """How many there are, listed or not."""
        return self.paths.total if self.paths and self.partial else len(self.names)

    @property
    def partial(self) -> bool:
        """Are the alternatives only some of the paths of a network?"""
        return self.paths is not None and not self.paths.complete

    @property
    def ready(self) -> Mapping[str, Sparse]:
        """The outputs that are at hand. A network's others are worked out when asked for."""
        return self.outputs.ready if isinstance(self.outputs, OnDemand) else self.outputs

    def yields(self, output: str, alternatives: Ints) -> Sparse:
        """Some of an output's rows, which is cheaper than all where it is not at hand."""
        if output in self.ready or self.paths is None:
            return self.outputs[output][alternatives]
        return self.paths.figures(output, alternatives)

    @cached_property
    def owner(self) -> Ints:
        """The stand of each alternative."""
        return owners(self.first)

    def numbers(self, column: str) -> Floats:
        """A column of the attributes, with NaN where a cell is empty or no number."""
        if column in self.attribute_numbers:
            return self.attribute_numbers[column]
        return self.attributes[column].cast(pl.Float64, strict=False).to_numpy()

    def area_shares(self, groups: "Groups | None" = None) -> Floats:
        """Each stand's share of the forest's area, or its group's. With no area, all are equal."""
        group = np.zeros(len(self.ids), int) if groups is None else groups.of_stand + 1
        area = np.zeros(len(group)) if self.area is None else self.area
        area = np.where(np.bincount(group, area)[group] > 0, area, 1.0)
        return np.asarray(area / np.bincount(group, area)[group])

    def contributions(self, output: str, groups: "Groups | None" = None) -> Sparse:
        """What each alternative adds to the total of the forest, or of its stand's group."""
        if output not in self.means:
            return self.outputs[output]
        return times_rows(self.outputs[output], self.area_shares(groups)[self.owner])

    def unit(self, output: str | None) -> str:
        """The label of an output's figures, which may be empty."""
        return self.units.get(output or "", "")

    def quantity(self, value: float, output: str | None, digits: int = 6) -> str:
        """A figure of an output, with its unit."""
        return in_unit(figure(value, digits), self.unit(output))

    def title(self, output: str) -> str:
        """What a total of the output is called in a sentence."""
        return f"mean {output}" if output in self.means else output

    def heading(self, output: str) -> str:
        """The title with the unit, for a table or a chart of totals."""
        return with_unit(self.title(output), self.unit(output))

    def total_title(self, output: str) -> str:
        """What the output's total over the horizon is called, at the start of a line."""
        if output not in self.means:
            return f"Total {output}"
        return f"Mean {output}{', summed over the periods' * self.is_series_of_means(output)}"

    def is_series_of_means(self, output: str) -> bool:
        """Is it a mean in each of several periods, so that its sum over them says little?"""
        return output in self.means and self.periods > 1 and self.has_periods(output)

    def has_periods(self, output: str) -> bool:
        """False for an output, such as an ending stock, that belongs to the horizon as a whole."""
        if self.paths is not None and (self.partial or output not in self.ready):
            return self.paths.has_periods(output)
        matrix = self.outputs[output]
        return self.periods > 0 and (matrix.nnz == 0 or bool(np.any(matrix.indices)))
