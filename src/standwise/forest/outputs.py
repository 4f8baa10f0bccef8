"""Outputs that are derived from other outputs."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import Annotated, Protocol

import numpy as np
import scipy.sparse as sp
from pydantic import Field
from pydantic.dataclasses import dataclass

from standwise.arrays import Floats, Sparse
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Number, Plain, listed
from standwise.forest.forest import Forest
from standwise.forest.measures import PER_AREA_LABEL, Figures, warn_of_summed_means
from standwise.parallel import each
from standwise.sparse_rows import by_rows, rows_of
from standwise.words import count, listing, quoted, suggestion

NEEDS_AREAS = 'Give a [stands] table with an area column, and name it with area = "...".'


class Recipe(Protocol):
    """How an output of `[outputs]` is derived."""

    @property
    def uses(self) -> list[str]:
        """The outputs that it is made of."""

    def faults(self, forest: Forest, key: str) -> Iterator[Fault]: ...

    def derive(self, given: "Given", name: str, collector: FaultCollector) -> Figures: ...


@dataclass(frozen=True, config=STRICT)
class Sum:
    """A weighted sum of outputs, discounted if a yearly rate is given.

    A sum of means is a mean, and a sum of figures per unit of area is read as one by a threshold.

    Args:
        sum: The weight of each output, by its name. A list gives a weight for each period, and
            values with no period then count 0.
        discount_rate: Yearly, so 0.03 is 3%. Values with no period are not discounted.

    Example:
        >>> import standwise as sw
        >>> npv = sw.Sum({"income": 1, "cost": -1}, discount_rate=0.03)
    """

    sum: Annotated[Mapping[str, Annotated[Number | Sequence[Number], Plain]], Field(min_length=1)]
    _: KW_ONLY
    discount_rate: Annotated[Number, Field(gt=-1)] = 0

    @property
    def uses(self) -> list[str]:
        return list(self.sum)

    def faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        for name, weights in self.sum.items():
            if isinstance(weights, Sequence) and len(weights) != forest.periods:
                problem = f"{name} has {count(len(weights), 'weight')}"
                remedy = f"Give one number, or one for each of the {forest.periods} periods."
                yield Fault(problem, remedy, key=key, value=str(list(weights)))

    def derive(self, given: "Given", name: str, collector: FaultCollector) -> Figures:
        warn_of_percentage(self.discount_rate, name, collector)
        terms = self._terms(given, name, collector)
        late: dict[float, Sparse] = {}

        def added(rows: slice) -> Sparse:
            pairs = zip(terms, self.sum.values(), strict=True)
            return sum(_weighted(rows_of(term.values, rows), weight) for term, weight in pairs)

        with np.errstate(over="ignore", invalid="ignore"):  # with_outputs reports that
            total = by_rows(added, terms[0].values.shape[0], sum(t.values.nnz for t in terms))
            for (used, weight), term in zip(self.sum.items(), terms, strict=True):
                for years, part in term.late.items():
                    late[years] = late.get(years, 0) + _weighted(part, weight)
                if isinstance(weight, Sequence) and not term.values.indices.all():
                    collector.warn(
                        f"[outputs] {name}: the values of {quoted(used)} that have no period count "
                        "0, since it has a weight for each period."
                    )
            values, late = self._discounted(total, late, given.forest)
        units = {term.unit for term in terms}
        plain = len(units) == 1 and all(weight in (1, -1) for weight in self.sum.values())
        return Figures(
            values, terms[0].kind, units.pop() if plain else "", late, self._start(terms)
        )

    def _start(self, terms: list[Figures]) -> Floats | None:
        """It is not discounted, and has the first period's weights."""
        starts = [term.start for term in terms if term.start is not None]
        weights = [listed(weight)[0] for weight in self.sum.values()]
        return np.asarray(weights @ np.array(starts)) if len(starts) == len(terms) else None

    def _terms(self, given: "Given", name: str, collector: FaultCollector) -> list[Figures]:
        """Terms of different kinds are added as their parts in the forest's totals."""
        terms = [given.figures[used] for used in self.sum]
        if len({term.kind for term in terms}) == 1:
            return terms
        if means := [quoted(used) for used in self.sum if given.figures[used].kind == "mean"]:
            collector.warn(
                f"[outputs] {name} adds amounts to the mean of {listing(means)}, which is taken "
                "over the whole forest, even in a rule on some of its stands."
            )
        given.mixed.add(name)
        shares = given.forest.area_shares()[given.forest.owner]
        return [t.scaled(shares) if t.kind == "mean" else given.whole(t) for t in terms]

    def _discounted(
        self, total: Sparse, late: dict[float, Sparse], forest: Forest
    ) -> tuple[Sparse, dict[float, Sparse]]:
        factors = forest.horizon.discount_factors(self.discount_rate, forest.periods)
        for matrix in (total, *late.values()) if self.discount_rate else ():
            matrix.data *= factors[matrix.indices]
        for years, part in late.items():
            late[years] = part * np.float64(1 + self.discount_rate) ** -years
            total = total - part + late[years] if self.discount_rate else total
        total.eliminate_zeros()
        return total, late


class Given:
    """A forest's outputs as they were read, and as they are derived.

    `area_scale` is how many of the units of area that the figures are for make one of the stands'.
    """

    def __init__(self, forest: Forest, figures: dict[str, Figures], area_scale: float) -> None:
        self.forest, self.figures, self.area_scale = forest, figures, area_scale
        self.mixed: set[str] = set()  # sums whose terms are of different kinds

    def whole(self, figures: Figures) -> Figures:
        """Multiplied by the area, if they are per unit of area."""
        if figures.kind != "per area":
            return figures
        return figures.scaled(self._areas)

    @cached_property
    def _areas(self) -> Floats:
        assert self.forest.area is not None
        return np.repeat(self.area_scale * self.forest.area, np.diff(self.forest.first))


def with_outputs(
    given: Given,
    derived: Mapping[str, Recipe | None],
    units: Mapping[str, str],
    collector: FaultCollector,
) -> Forest:
    """The forest with its outputs for whole stands, each derived one added in turn.

    A faulty one (None) stands as zeros, and causes no more faults.
    """
    forest, figures = given.forest, given.figures
    for name in figures:
        figures[name] = figures[name]._replace(unit=_unit(name, figures, units))
        if name.startswith("ending_") and _stem(name) in figures and figures[name].start is None:
            stock = figures[_stem(name)]
            start = stock.start if stock.kind == figures[name].kind else None
            figures[name] = figures[name]._replace(start=start)
    for name, recipe in derived.items():
        faults = list(_faults(name, recipe, given, derived)) if recipe else []
        collector.extend(faults)
        blank = Figures(sp.csr_array((len(forest.names), forest.periods + 1)))
        made = blank if faults or recipe is None else recipe.derive(given, name, collector)
        figures[name] = made._replace(unit=units.get(name, made.unit))
        if isinstance(recipe, Sum) and not faults:
            amounts = [used for used in recipe.uses if figures[used].kind != "mean"]
            warn_of_summed_means(amounts, f"added up over the stands in {name}", collector)
    collector.extend(_unit_faults(units, figures))
    kinds = {name: output.kind for name, output in figures.items()}
    for name, unit in units.items():
        if kinds.get(name) == "per area" and re.search(PER_AREA_LABEL, unit):
            collector.warn(
                f"[units] {name}: its totals are multiplied by the area, so their label should not "
                f"be {quoted(unit)}. Leave the area out of it."
            )

    def scale(name: str) -> bool:  # in place, since each may be large
        figures[name] = given.whole(figures[name]._replace(late={}))
        return bool(np.isfinite(figures[name].values.data).all())

    for name, finite in zip(figures, each(scale, figures, len(forest.names)), strict=True):
        if not finite:
            remedy = "Check its figures, prices, weights and discount rate."
            collector.add(
                Fault("its values are too large to hold", remedy, key=f"[outputs] {name}")
            )
    starts = {name: output.start for name, output in figures.items()}
    return replace(
        forest,
        outputs={name: output.values for name, output in figures.items()},
        means=frozenset(name for name in kinds if kinds[name] == "mean"),
        per_area=frozenset(name for name in kinds if kinds[name] == "per area"),
        start={
            name: start[forest.first[:-1]] for name, start in starts.items() if start is not None
        },
        units={name: output.unit for name, output in figures.items() if output.unit},
    )


def warn_of_percentage(rate: float, output: str, collector: FaultCollector) -> None:
    if rate >= 1:
        collector.warn(
            f"The discount rate of {output} is {100 * rate:g}% a year. For 3%, write 0.03."
        )


def warn_of_summing(forest: Forest, output: str, collector: FaultCollector) -> None:
    """For an output whose total a rule or the objective takes."""
    if output in forest.outputs and output not in forest.means:
        warn_of_summed_means([output], "added up over the stands", collector, forest.warnings)


def unknown_output(forest: Forest, name: str, key: str) -> Iterator[Fault]:
    return unknown_name(forest.outputs, name, key)


def unknown_name(outputs: Collection[str], name: str, key: str) -> Iterator[Fault]:
    if name not in outputs:
        remedy = suggestion(name, outputs, "outputs")
        yield Fault("there is no such output", remedy, key=key, value=name)


def _weighted(values: Sparse, weight: float | Sequence[float]) -> Sparse:
    if not isinstance(weight, Sequence):
        return values if weight == 1 else weight * values  # a sum is always a copy
    data = values.data * np.append(0.0, weight)[values.indices]
    return sp.csr_array((data, values.indices, values.indptr), values.shape, copy=True)


def _stem(name: str) -> str:
    return name.removeprefix("removed_").removeprefix("ending_")


def _unit(name: str, figures: Mapping[str, Figures], units: Mapping[str, str]) -> str:
    """What is removed of a stock, or left of it, has the stock's unit."""
    inherited = units.get(_stem(name)) if _stem(name) in figures else None
    return units.get(name, inherited or figures[name].unit)


def _unit_faults(units: Mapping[str, str], outputs: Collection[str]) -> Iterator[Fault]:
    for name in units:
        if name == "area" and name not in outputs:
            remedy = "Areas take their unit from area_unit under [stands]."
            yield Fault("this is not an output", remedy, key="[units]", value=name)
        else:
            yield from unknown_name(outputs, name, "[units]")


def _faults(
    name: str, recipe: Recipe, given: Given, derived: Mapping[str, object]
) -> Iterator[Fault]:
    key = f"[outputs] {name}"
    if name in given.figures:
        yield Fault("the table already has this output", "Give the new one another name.", key=key)
    for used in recipe.uses:
        if used in derived and used not in given.figures:
            remedy = "An output may use only those above it: move that one up."
            yield Fault("this output is not defined yet", remedy, key=key, value=used)
        else:
            yield from unknown_name(given.figures, used, key)
    yield from recipe.faults(given.forest, key)
