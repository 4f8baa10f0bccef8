"""Outputs that are derived from other outputs."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, replace
from typing import Annotated

import numpy as np
import scipy.sparse as sp
from pydantic import Field
from pydantic.dataclasses import dataclass

from standwise.arrays import Sparse
from standwise.errors import Fault, Review
from standwise.fields import STRICT, Number, Text
from standwise.forest.forest import Forest
from standwise.words import suggestion

NEEDS_AREAS = 'Give a [stands] table with an area column, and name it with area = "...".'


@dataclass(frozen=True, config=STRICT)
class Sum:
    """A weighted sum of outputs, discounted if a yearly rate is given."""

    sum: Annotated[Mapping[str, Number], Field(min_length=1)]
    _: KW_ONLY
    discount_rate: Annotated[Number, Field(gt=-1)] = 0

    @property
    def uses(self) -> list[str]:
        return list(self.sum)

    def derive(self, forest: Forest) -> Sparse:
        with np.errstate(over="ignore", invalid="ignore"):  # with_outputs reports that
            total: Sparse = sum(weight * forest.outputs[name] for name, weight in self.sum.items())
            factors = forest.horizon.discount_factors(self.discount_rate, forest.periods)
            total.data *= factors[total.indices]
        total.eliminate_zeros()
        return total


@dataclass(frozen=True, config=STRICT)
class AreaWhere:
    """The stand's area wherever an output is above zero, or reaches `at_least`."""

    area_where: Text
    _: KW_ONLY
    at_least: Number | None = None

    @property
    def uses(self) -> list[str]:
        return [self.area_where]

    def derive(self, forest: Forest) -> Sparse:
        source = forest.outputs[self.area_where]
        if self.at_least is None:
            counted = source > 0
        elif self.at_least > 0:
            counted = source >= self.at_least
        else:
            # Zeros count too, so the answer is dense, but only where the output has a meaning.
            dated = np.arange(forest.periods + 1) > 0
            meant = dated == forest.has_periods(self.area_where)
            counted = sp.csr_array((source.toarray() >= self.at_least) & meant)
        return times_area(counted, forest)


def times_area(output: Sparse, forest: Forest) -> Sparse:
    assert forest.area is not None
    area = np.repeat(forest.area[forest.owner], np.diff(output.indptr))
    scaled = sp.csr_array((output.data * area, output.indices, output.indptr), output.shape)
    if not scaled.data.all():
        scaled = scaled.copy()  # its index arrays are shared
        scaled.eliminate_zeros()
    return scaled


def with_outputs(
    forest: Forest, derived: Mapping[str, Sum | AreaWhere | None], review: Review
) -> Forest:
    """Adds each output in turn. A faulty one (None) stands as zeros, and causes no more faults."""
    for name, recipe in derived.items():
        faults = list(_faults(name, recipe, forest, derived)) if recipe else []
        review.extend(faults)
        output = blank_output(forest) if faults or recipe is None else recipe.derive(forest)
        if not np.isfinite(output.data).all():
            remedy = "Check its weights and discount rate."
            review.add(Fault("its values are too large to hold", remedy, key=f"[outputs] {name}"))
        if isinstance(recipe, Sum):
            warn_of_percentage(recipe.discount_rate, name, review)
        forest = replace(forest, outputs={**forest.outputs, name: output})
    return forest


def warn_of_percentage(rate: float, output: str, review: Review) -> None:
    if rate >= 1:
        review.warn(f"The discount rate of {output} is {100 * rate:g}% a year. For 3%, write 0.03.")


def blank_output(forest: Forest) -> Sparse:
    return sp.csr_array((len(forest.names), forest.periods + 1))


def unknown_output(forest: Forest, name: str, key: str) -> Iterator[Fault]:
    if name not in forest.outputs:
        remedy = suggestion(name, forest.outputs, "outputs")
        yield Fault("there is no such output", remedy, key=key, value=name)


def _faults(
    name: str, recipe: Sum | AreaWhere, forest: Forest, derived: Mapping[str, object]
) -> Iterator[Fault]:
    key = f"[outputs] {name}"
    if name in forest.outputs:
        yield Fault("the table already has this output", "Give the new one another name.", key=key)
    for used in recipe.uses:
        if used in derived and used not in forest.outputs:
            remedy = "An output may use only those above it: move that one up."
            yield Fault("this output is not defined yet", remedy, key=key, value=used)
        else:
            yield from unknown_output(forest, used, key)
    if isinstance(recipe, AreaWhere) and forest.area is None:
        yield Fault("area_where needs the stands' areas", NEEDS_AREAS, key=key)
