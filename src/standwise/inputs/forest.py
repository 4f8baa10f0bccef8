"""Puts the tables together as a forest."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from standwise.arrays import offsets
from standwise.errors import Fault, InputError, Review
from standwise.forest import AreaWhere, Forest, Horizon, Sum
from standwise.forest.outputs import NEEDS_AREAS, times_area, unknown_output, with_outputs
from standwise.inputs.growth.treatments import Growth, Treatment
from standwise.inputs.origins import Grown, Origin, Simulated, Tabled
from standwise.inputs.sections import (
    TOLERANCE_METRES,
    AlternativeColumns,
    AreaUnit,
    Contact,
    StandColumns,
)
from standwise.inputs.sources import Source
from standwise.inputs.tables.alternatives import Alternatives
from standwise.inputs.tables.neighbours import read_neighbours
from standwise.inputs.tables.stands import Stands


class Wanted(NamedTuple):
    """The outputs, and the columns of the stands, that a plan names."""

    outputs: Collection[str] = ()
    columns: Collection[str] = ()


def read_forest(
    alternatives: Source | None = None,
    stands: Source | None = None,
    *,
    id: str = "stand",
    area: str | None = None,
    area_unit: AreaUnit | None = None,
    measure_area: bool = False,
    number_rows: bool = False,
    layer: str | None = None,
    crs: str | None = None,
    stand: str = "stand",
    alternative: str = "alternative",
    period: str | None = None,
    wide: str | None = None,
    per_area: bool | Sequence[str] = False,
    cut: Literal["once", "at most once"] | None = None,
    growth: Growth | None = None,
    treatments: Sequence[Treatment] = (),
    fvs: Source | None = None,
    horizon: Horizon | None = None,
    outputs: Mapping[str, Sum | AreaWhere] | None = None,
    neighbours: Source | bool = True,
    corners: bool = False,
    tolerance: float = TOLERANCE_METRES,
) -> Forest:
    """Reads a forest from files or from pandas, GeoPandas or Polars frames.

    The arguments are the plan file's keys: those of `[stands]`, then those of `[alternatives]`.
    In place of a table of alternatives, give `growth` and `treatments`, or `fvs` output.
    `neighbours` is a table of pairs. Without one they are found from the stands' map, if there is
    a map, by `corners` and `tolerance`; False saves that time.
    Raises `InputError` with every fault that it finds.
    """
    review = Review()
    layout = AlternativeColumns(
        stand=stand, alternative=alternative, period=period, wide=wide, per_area=per_area, cut=cut
    )
    columns = StandColumns(
        id=id,
        area=area,
        area_unit=area_unit,
        measure_area=measure_area,
        number_rows=number_rows,
        layer=layer,
        crs=crs,
    )
    contact = Contact(corners=corners, tolerance=tolerance)
    horizon = horizon or Horizon()
    origins: list[Origin] = [] if alternatives is None else [Tabled(alternatives, layout)]
    origins += [] if growth is None else [Grown(growth, treatments)]
    origins += [] if fvs is None else [Simulated(fvs)]
    if len(origins) != 1:
        remedy = "Give one of alternatives, growth and fvs."
        raise InputError(Fault("the alternatives must come from one place", remedy))
    if (treatments and growth is None) or (alternatives is None and layout != AlternativeColumns()):
        remedy = "Give treatments only with growth, and a table's keys only with alternatives."
        raise InputError(Fault("some of the arguments would not be used", remedy))
    forest = build_forest(origins[0], stands, columns, horizon, outputs or {}, Wanted(), review)
    if forest is not None and neighbours is not False and neighbours is not None:
        pairs = None if neighbours is True else neighbours
        forest = with_neighbours(forest, pairs, contact, columns, review)
    review.raise_faults()
    assert forest is not None
    return forest


def build_forest(
    origin: Origin,
    stands_source: Source | None,
    columns: StandColumns,
    horizon: Horizon,
    derived: Mapping[str, Sum | AreaWhere | None],
    wanted: Wanted,
    review: Review,
) -> Forest | None:
    """Builds what it can in spite of faults, so that the rules can be reviewed against it too."""
    used = [name for recipe in derived.values() if recipe for name in recipe.uses]
    outputs = {*wanted.outputs, *used} - set(derived)
    read = origin.read(stands_source, columns, horizon, outputs, review)
    if read is None or not len(read.alternatives.owner):
        return None
    stands = None if read.stands is None else read.stands.used_by(wanted.columns)
    forest = _assemble(read.alternatives, stands, read.file, read.horizon)
    per_area = read.per_area
    del read  # scaling copies the outputs, and need not keep both
    forest = _scaled(forest, per_area, review)
    return replace(with_outputs(forest, derived, review), warnings=tuple(review.warnings))


def with_neighbours(
    forest: Forest, source: Source | None, contact: Contact, columns: StandColumns, review: Review
) -> Forest:
    """From a table, or else from the polygons. After a fault they stand as none."""
    if source is None and forest.polygons is None:
        return forest
    pairs = None
    if source is not None:
        pairs = read_neighbours(source, forest.ids, review)
    elif not review.faults:
        from standwise.inputs.maps.stand_map import map_neighbours

        assert forest.area is not None
        stated = forest.area.sum() * columns.square_metres
        pairs = map_neighbours(forest.polygons, forest.crs, stated, contact, review)
    pairs = np.empty((0, 2), np.int64) if pairs is None else pairs
    return replace(forest, neighbours=pairs, warnings=tuple(review.warnings))


def _assemble(found: Alternatives, stands: Stands | None, file: str, horizon: Horizon) -> Forest:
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
        outputs=found.outputs,
        periods=found.periods,
        horizon=horizon,
        polygons=None if stands is None or stands.polygons is None else stands.polygons[present],
        crs=None if stands is None else stands.crs,
    )


def _scaled(forest: Forest, per_area: Sequence[str], review: Review) -> Forest:
    key = "[alternatives] per_area"
    for name in per_area:
        review.extend(unknown_output(forest, name, key))
    if per_area and forest.area is None:
        review.add(Fault("per_area needs the stands' areas", NEEDS_AREAS, key=key))
        return forest
    outputs = {
        name: times_area(output, forest) if name in per_area else output
        for name, output in forest.outputs.items()
    }
    return replace(forest, outputs=outputs)
