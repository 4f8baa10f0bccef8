"""Puts the tables together as a forest."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats, offsets
from standwise.errors import Fault, FaultCollector, InputError
from standwise.fields import Where
from standwise.forest import Forest, Horizon
from standwise.forest.measures import Figures
from standwise.forest.outputs import NEEDS_AREAS, Given, Recipe, unknown_name, with_outputs
from standwise.inputs.growth.treatments import Growth, Treatment
from standwise.inputs.origins import Grown, Modelled, Origin, Simulated, Tabled
from standwise.inputs.sections import (
    TOLERANCE_METRES,
    AlternativeColumns,
    AreaUnit,
    Contact,
    StandColumns,
)
from standwise.inputs.sources import Source
from standwise.inputs.tables.alternatives import Read
from standwise.inputs.tables.cells import ANY_OUTPUT
from standwise.inputs.tables.neighbours import read_neighbours
from standwise.inputs.tables.stands import Stands, divisible_stands
from standwise.inputs.woodstock.settings import Woodstock
from standwise.parallel import on_cores
from standwise.words import listing


class Wanted(NamedTuple):
    """The outputs, and the columns of the stands, that a plan names."""

    outputs: Collection[str] = ()
    columns: Collection[str] = ()


class Derived(NamedTuple):
    """The sections `[outputs]` and `[units]`. An output that could not be read is None."""

    outputs: Mapping[str, Recipe | None]
    units: Mapping[str, str]


def read_forest(
    alternatives: Source | Sequence[Source] | None = None,
    stands: Source | None = None,
    *,
    id: str = "stand",
    area: str | None = None,
    area_unit: AreaUnit | None = None,
    divisible: bool | str | None = None,
    measure_area: bool = False,
    number_rows: bool = False,
    layer: str | None = None,
    crs: str | None = None,
    stand: str = "stand",
    alternative: str | Sequence[str] = "alternative",
    period: str | None = None,
    wide: str | None = None,
    per_area: bool | Sequence[str] = False,
    means: Sequence[str] = (),
    cut: Literal["once", "at most once"] | None = None,
    match: str | None = None,
    rows: Where | None = None,
    growth: Growth | None = None,
    treatments: Sequence[Treatment] = (),
    fvs: Source | None = None,
    woodstock: Woodstock | str | PathLike[str] | None = None,
    horizon: Horizon | None = None,
    outputs: Mapping[str, Recipe] | None = None,
    units: Mapping[str, str] | None = None,
    neighbours: Source | bool = True,
    corners: bool = False,
    tolerance: float = TOLERANCE_METRES,
) -> Forest:
    """Reads a forest from files, or from pandas, GeoPandas or Polars frames.

    The arguments are named like the plan file's keys. Give exactly one of `alternatives`, `growth`,
    `fvs` and `woodstock`. Wherever a table is asked for, a path, a `File` or a frame will do.

    Args:
        alternatives: The table of what each stand's alternatives yield. A list, or a pattern such
            as `"runs/*.csv"`, is read as one table, with each file's name in the column `file`.
        stands: A table or map with a row per stand, which gives areas and attributes.
        id: The column of ids in `stands`.
        area: The column of areas. By default it is `area`, or else a map's polygons are measured.
        area_unit: `"hectares"`, the default, or `"acres"`. FVS output per acre needs it stated.
        divisible: True lets every stand be shared among its alternatives. The name of a column of
            `stands` lets those be shared that it marks with 1, true or yes. By default only a
            Woodstock model's own records are divisible.
        measure_area: Measure a map's polygons even though it has a column `area`.
        number_rows: Number a map's stands 1, 2, 3 by row, in a new column named by `id`.
        layer: The layer to read, if the file holds several maps.
        crs: The map's projection, such as `"EPSG:3067"`; `"metres"` or `"feet"` for a local grid.
        stand: The column of stand ids in `alternatives`.
        alternative: Its column of alternatives' names, or several, which are joined as `thin | 5`.
        period: Its column of periods. By default it is `period`, if there is one.
        wide: A pattern for headings that hold the period, such as `"P{period}_{output}"`.
        per_area: The outputs to multiply by the stand's area, or True for all amounts.
        means: The outputs, such as age, that are averaged over stands and never added up.
        cut: `"once"` or `"at most once"`, for a table with no column of alternatives. Each period
            in which a stand has a value is then one alternative.
        match: A column of both tables, in place of `stand`. Rows belong to every stand that has
            their value in it.
        rows: The rows of `alternatives` to read, chosen as `where` chooses stands.
        growth: Yield curves from which to grow the alternatives.
        treatments: What may be done to a stand, with `growth`.
        fvs: Output of the Forest Vegetation Simulator, whose management ids are the alternatives.
        woodstock: A `Woodstock` model, or its path. Any `stands` replace its areas.
        horizon: The number and length of the periods.
        outputs: Derived outputs by name, each a `Sum` or an `AreaWhere`.
        units: A label for each output's figures, such as `{"volume": "m³"}`. Nothing is converted.
        neighbours: A table of pairs of stands. True finds them from the map, if there is one, and
            False saves that time.
        corners: Whether polygons that touch at a point are neighbours.
        tolerance: The widest gap between neighbouring polygons, in metres.

    Returns:
        The forest. Anything doubtful in the data is logged, and kept in its `warnings`.

    Raises:
        InputError: With every fault that is found in the tables.
        pydantic.ValidationError: If an argument is of the wrong kind.

    Example:
        >>> import polars as pl
        >>> import standwise as sw
        >>> yields = pl.DataFrame({"stand": ["A", "B"], "volume_1": [9, 5], "volume_2": [11, 8]})
        >>> sw.read_forest(yields, wide="{output}_{period}", cut="at most once")
        <Forest of 2 stands, 6 alternatives, 2 periods>
    """
    collector = FaultCollector()
    layout = AlternativeColumns(
        stand=stand,
        alternative=alternative,
        period=period,
        wide=wide,
        per_area=per_area,
        cut=cut,
        match=match,
        rows=rows,
    )
    columns = StandColumns(
        id=id,
        area=area,
        area_unit=area_unit,
        divisible=(woodstock is not None and stands is None) if divisible is None else divisible,
        measure_area=measure_area,
        number_rows=number_rows,
        layer=layer,
        crs=crs,
    )
    contact = Contact(corners=corners, tolerance=tolerance)
    horizon = horizon or Horizon()
    measured = replace(layout, means=means)
    origins: list[Origin] = [] if alternatives is None else [Tabled(alternatives, measured)]
    if growth is not None:
        origins.append(Grown(replace(growth, means=[*growth.means, *measured.means]), treatments))
    origins += [] if fvs is None else [Simulated(fvs, measured.means)]
    if woodstock is not None:
        model = woodstock if isinstance(woodstock, Woodstock) else Woodstock(Path(woodstock))
        origins.append(Modelled(model))
    if len(origins) != 1:
        remedy = "Give one of alternatives, growth, fvs and woodstock."
        raise InputError(Fault("the alternatives must come from one place", remedy))
    unused = (treatments and growth is None) or (means and woodstock is not None)
    if unused or (alternatives is None and layout != AlternativeColumns()):
        remedy = "Give treatments only with growth, and a table's keys only with alternatives."
        raise InputError(Fault("some of the arguments would not be used", remedy))
    derived = Derived(outputs or {}, read_units({} if units is None else units, collector))
    forest = build_forest(
        origins[0], stands, columns, horizon, derived, Wanted([ANY_OUTPUT]), collector
    )
    if forest is not None and neighbours is not False and neighbours is not None:
        pairs = None if neighbours is True else neighbours
        forest = with_neighbours(forest, pairs, contact, columns, collector)
    collector.raise_faults()
    assert forest is not None
    return forest


@on_cores()
def build_forest(
    origin: Origin,
    stands_source: Source | None,
    columns: StandColumns,
    horizon: Horizon,
    derived: Derived,
    wanted: Wanted,
    collector: FaultCollector,
) -> Forest | None:
    """Builds what it can in spite of faults, so that the rules can be reviewed against it too."""
    used = [name for recipe in derived.outputs.values() if recipe for name in recipe.uses]
    outputs = {*wanted.outputs, *used, *derived.units} - set(derived.outputs)
    read = origin.read(stands_source, columns, horizon, outputs, collector)
    if read is None or not len(read.alternatives.owner):
        return None
    stands = None if read.stands is None else read.stands.used_by(wanted.columns)
    compared = None if ANY_OUTPUT in outputs else wanted.columns
    numbers = {} if stands is None else stands.attribute_numbers(compared)
    divisible = divisible_stands(columns.divisible, stands, len(read.alternatives.ids), collector)
    forest = _assemble(read, stands, numbers, divisible)
    unit = columns.area_label if read.area_unit is None else read.area_unit
    forest = replace(forest, area_unit="" if forest.area is None else unit)

    def given(read: Read, forest: Forest) -> Given:
        figures = _figures(read, forest, outputs, collector)
        for name in set(derived.outputs).intersection(read.replaceable):
            del figures[name]
        return Given(forest, figures, read.area_scale)

    finish = partial(
        with_outputs, derived=derived.outputs, units=derived.units, collector=collector
    )
    if forest.paths is not None:
        from standwise.inputs.networks import network_forest

        found = network_forest(
            read, forest, derived.outputs, outputs, lambda *parts: finish(given(*parts)), collector
        )
        return found and replace(found, warnings=tuple(collector.warnings))
    figures = given(read, forest)
    del read  # scaling copies the outputs, and need not keep both
    return replace(finish(figures), warnings=tuple(collector.warnings))


def read_units(given: object, collector: FaultCollector) -> dict[str, str]:
    """The labels of `[units]`, each on one line."""
    if not isinstance(given, Mapping):
        collector.add(Fault("this should be a section", "Head it with [units].", key="units"))
        return {}
    for name, unit in given.items():
        if not isinstance(unit, str):
            remedy = 'Write a label in quotation marks, such as "m³". Nothing is converted.'
            collector.add(Fault("this is not text", remedy, key=f"[units] {name}", value=str(unit)))
    return {name: " ".join(unit.split()) for name, unit in given.items() if isinstance(unit, str)}


def with_neighbours(
    forest: Forest,
    source: Source | None,
    contact: Contact,
    columns: StandColumns,
    collector: FaultCollector,
) -> Forest:
    """From a table, or else from the polygons. After a fault they stand as none."""
    if source is None and forest.polygons is None:
        return forest
    pairs = None
    if source is not None:
        pairs = read_neighbours(source, forest.ids, collector)
    elif not collector.faults:
        from standwise.inputs.maps.stand_map import map_neighbours

        assert forest.area is not None
        stated = forest.area.sum() * columns.square_metres
        pairs = map_neighbours(forest.polygons, forest.crs, stated, contact, collector, forest.ids)
    pairs = np.empty((0, 2), np.int64) if pairs is None else pairs
    return replace(forest, neighbours=pairs, warnings=tuple(collector.warnings))


def _assemble(
    read: Read, stands: Stands | None, numbers: Mapping[str, Floats], divisible: Bools
) -> Forest:
    found, file = read.alternatives, read.file
    counts = np.bincount(found.owner, minlength=len(found.ids))
    present = counts > 0
    if stands is not None:
        remedy = "Give it an alternative there, even one that does nothing, or delete this row."
        stands.table.fault(~present, stands.id_column, f"this stand is not in {file}", remedy)
    return Forest(
        ids=found.ids.filter(present).alias("stand"),
        area=None if stands is None or stands.area is None else stands.area[present],
        attributes=(
            pl.DataFrame({"stand": found.ids}) if stands is None else stands.table.frame
        ).filter(present),
        first=offsets(counts[present]),
        names=found.names.alias("alternative"),
        labels=found.labels,
        outputs={},
        periods=found.periods,
        horizon=read.horizon,
        attribute_numbers={column: values[present] for column, values in numbers.items()},
        polygons=None if stands is None or stands.polygons is None else stands.polygons[present],
        crs=None if stands is None else stands.crs,
        divisible=divisible[present],
        paths=found.paths,
        model=read.model,
    )


def _figures(
    read: Read, forest: Forest, wanted: Collection[str], collector: FaultCollector
) -> dict[str, Figures]:
    """Each output as it was read, with what it measures."""
    outputs, start, per_area = read.alternatives.outputs, read.alternatives.start, read.per_area
    for key, names in (("per_area", per_area), ("means", read.means)):
        for name in names:
            collector.extend(unknown_name(outputs, name, f"[alternatives] {key}"))
    if forest.area is None:
        if per_area:
            key = "[alternatives] per_area"
            collector.add(Fault("per_area needs the stands' areas", NEEDS_AREAS, key=key))
        if read.means and (wanted_means := [name for name in read.means if name in wanted]):
            collector.warn(
                f"The plan gives no areas, so every stand counts alike in the mean of "
                f"{listing(wanted_means)}. Add [stands], with a file of areas."
            )
        per_area = ()
    return {
        name: Figures(
            values,
            "mean" if name in read.means else "per area" if name in per_area else "whole stand",
            read.units.get(name, ""),
            read.late.get(name, {}),
            start[name][read.alternatives.owner] if name in start else None,
        )
        for name, values in outputs.items()
    }
