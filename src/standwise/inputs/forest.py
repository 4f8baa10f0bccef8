"""Puts the tables together as a forest."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Literal

import numpy as np
import polars as pl

from standwise.arrays import offsets
from standwise.errors import Fault, Review
from standwise.forest import AreaWhere, Forest, Horizon, Sum
from standwise.forest.outputs import NEEDS_AREAS, times_area, unknown_output, with_outputs
from standwise.inputs.alternatives import Alternatives, read_alternatives
from standwise.inputs.neighbour_file import read_neighbours
from standwise.inputs.sections import (
    TOLERANCE_METRES,
    AlternativeColumns,
    AreaUnit,
    Contact,
    StandColumns,
)
from standwise.inputs.sources import Source, is_map, read_table
from standwise.inputs.stands import Stands, read_stands
from standwise.inputs.table import Table


def read_forest(
    alternatives: Source,
    stands: Source | None = None,
    *,
    id: str = "stand",
    area: str | None = None,
    area_unit: AreaUnit = "hectares",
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
    horizon: Horizon | None = None,
    outputs: Mapping[str, Sum | AreaWhere] | None = None,
    neighbours: Source | bool = True,
    corners: bool = False,
    tolerance: float = TOLERANCE_METRES,
) -> Forest:
    """Reads a forest from files or from pandas, GeoPandas or Polars frames.

    The arguments are the plan file's keys: those of `[stands]`, then those of `[alternatives]`.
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
    forest = build_forest(alternatives, layout, stands, columns, horizon, outputs or {}, (), review)
    if forest is not None and neighbours is not False and neighbours is not None:
        pairs = None if neighbours is True else neighbours
        forest = with_neighbours(forest, pairs, contact, columns, review)
    review.raise_faults()
    assert forest is not None
    return forest


def build_forest(
    source: Source,
    layout: AlternativeColumns,
    stands_source: Source | None,
    columns: StandColumns,
    horizon: Horizon,
    derived: Mapping[str, Sum | AreaWhere | None],
    wanted: Collection[str],
    review: Review,
) -> Forest | None:
    """Builds what it can in spite of faults, so that the rules can be reviewed against it too."""
    table, stands = _tables(source, stands_source, columns, review)
    if table is None:
        return None
    per_area = [] if isinstance(layout.per_area, bool) else list(layout.per_area)
    used = [name for recipe in derived.values() if recipe for name in recipe.uses]
    wanted = {*wanted, *per_area, *used}
    found = read_alternatives(table, layout, stands, horizon, wanted - set(derived))
    if found is None or not len(found.owner) or (stands is None and stands_source is not None):
        return None
    forest = _assemble(found, stands, table.name, horizon)
    del table, found  # they are several times the forest's size
    forest = _scaled(forest, list(forest.outputs) if layout.per_area is True else per_area, review)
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


def _tables(
    source: Source, stands_source: Source | None, columns: StandColumns, review: Review
) -> tuple[Table | None, Stands | None]:
    """The table of alternatives, and the stands. One file or frame may serve as both."""
    if stands_source is None:
        return read_table(source, "alternatives", review), None
    paths = isinstance(source, str | PathLike) and isinstance(stands_source, str | PathLike)
    shared = stands_source == source if paths else stands_source is source
    if is_map(stands_source):
        from standwise.inputs.maps.stand_map import map_stands, read_map

        table = None if shared else read_table(source, "alternatives", review)
        if (found := read_map(stands_source, columns, review)) is None:
            return table, None
        return found.table if shared else table, map_stands(found, columns, shared)
    for key in ("measure_area", "number_rows", "layer", "crs"):
        if getattr(columns, key):
            remedy = "Remove it, or give a map as the stands' file."
            review.add(Fault("this key is for maps", remedy, key=f"[stands], {key}"))
    table = read_table(source, "alternatives", review)
    stands_table = table if shared else read_table(stands_source, "stands", review)
    return table, None if stands_table is None else read_stands(stands_table, columns, shared)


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


def _scaled(forest: Forest, per_area: list[str], review: Review) -> Forest:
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
