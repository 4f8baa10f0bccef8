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
from standwise.inputs.sections import AlternativeColumns, StandColumns
from standwise.inputs.sources import Source, read_table
from standwise.inputs.stands import Stands, read_stands


def read_forest(
    alternatives: Source,
    stands: Source | None = None,
    *,
    id: str = "stand",
    area: str | None = None,
    stand: str = "stand",
    alternative: str = "alternative",
    period: str | None = None,
    wide: str | None = None,
    per_area: bool | Sequence[str] = False,
    cut: Literal["once", "at most once"] | None = None,
    horizon: Horizon | None = None,
    outputs: Mapping[str, Sum | AreaWhere] | None = None,
    neighbours: Source | None = None,
) -> Forest:
    """Reads a forest from files or from pandas or Polars frames.

    The arguments are the plan file's keys: `id` and `area` of `[stands]`, then those of
    `[alternatives]`. Raises `InputError` with every fault that it finds.
    """
    review = Review()
    layout = AlternativeColumns(
        stand=stand, alternative=alternative, period=period, wide=wide, per_area=per_area, cut=cut
    )
    columns = StandColumns(id=id, area=area)
    horizon = horizon or Horizon()
    forest = build_forest(alternatives, layout, stands, columns, horizon, outputs or {}, (), review)
    if forest is not None and neighbours is not None:
        forest = with_neighbours(forest, neighbours, review)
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
    table = read_table(source, "alternatives", review)
    stands = None
    if stands_source is not None:
        paths = isinstance(source, str | PathLike) and isinstance(stands_source, str | PathLike)
        shared = stands_source == source if paths else stands_source is source
        stands_table = table if shared else read_table(stands_source, "stands", review)
        if stands_table is not None:
            stands = read_stands(stands_table, columns, shared)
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


def with_neighbours(forest: Forest, source: Source, review: Review) -> Forest:
    """Neighbours that cannot be read stand as none, and cause no more faults."""
    pairs = read_neighbours(source, forest.ids, review)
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
