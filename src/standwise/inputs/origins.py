"""Where a forest's alternatives come from, each read together with the stands.

The readers of maps, curves, FVS output and Woodstock models are imported when a plan needs them.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Protocol

import numpy as np
import polars as pl

from standwise.errors import Fault, FaultCollector, InputError
from standwise.fields import listed
from standwise.forest import Horizon
from standwise.forest.measures import warn_of_summed_means
from standwise.forest.selection import as_text
from standwise.inputs.formats.grid import Use
from standwise.inputs.growth.treatments import Growth, Treatment
from standwise.inputs.sections import AlternativeColumns, StandColumns
from standwise.inputs.several_files import Joined, as_sources, read_files
from standwise.inputs.sources import Source, is_map, is_workbook, read_table
from standwise.inputs.tables.alternatives import Read, read_alternatives
from standwise.inputs.tables.areas import per_area_outputs, warn_of_unused_areas
from standwise.inputs.tables.cells import wide_pattern
from standwise.inputs.tables.rows import chosen_rows
from standwise.inputs.tables.stands import Stands, read_stands
from standwise.inputs.tables.strata import KEY, for_each_stand, rows_of_strata
from standwise.inputs.tables.table import FILE, Table, plain
from standwise.inputs.woodstock.settings import Woodstock
from standwise.words import listing, quoted

_MULTIPLIED = "multiplied by the area and added up"


class Origin(Protocol):
    def read(
        self,
        stands_source: Source | None,
        columns: StandColumns,
        horizon: Horizon,
        wanted: Collection[str],
        collector: FaultCollector,
    ) -> Read | None:
        """`wanted` are the outputs that the plan names."""


@dataclass(frozen=True)
class Tabled:
    source: Source | Sequence[Source]
    layout: AlternativeColumns

    def read(
        self,
        stands_source: Source | None,
        columns: StandColumns,
        horizon: Horizon,
        wanted: Collection[str],
        collector: FaultCollector,
    ) -> Read | None:
        layout = self.layout
        if faults := list(self._faults(stands_source)):
            collector.extend(faults)
            return None
        table, stands = self._tables(stands_source, columns, collector)
        if table is None:
            return None
        file = table.name + ", among the rows that the plan keeps" * bool(layout.rows)
        if layout.match and stands is not None:
            table = rows_of_strata(table, layout.match, stands, file)
        if table is None:
            return None
        named = [*([] if isinstance(layout.per_area, bool) else layout.per_area), *layout.means]
        own = None if layout.match else stands
        found = read_alternatives(table, layout, own, horizon, {*wanted, *named})
        if found is None or not len(found.owner) or (stands is None and stands_source is not None):
            return None
        if layout.match and stands is not None:
            found = for_each_stand(found, layout.match, stands)
            self._warn_of_whole_stands(table, found.outputs)
        elif stands is not None:
            warn_of_unused_areas(table, layout, stands, columns)
        per_area, units = per_area_outputs(table, layout, found, stands, columns)
        warn_of_summed_means(per_area, _MULTIPLIED, collector)
        return Read(found, stands, file, horizon, per_area, layout.means, units=units)

    def _faults(self, stands_source: Source | None) -> Iterator[Fault]:
        layout = self.layout
        if layout.match and stands_source is None:
            remedy = f"Add [stands], with a file that has each stand's area and {layout.match}."
            yield Fault("match needs a table of stands", remedy, key=KEY)
        if layout.match and layout.stand != "stand":
            remedy = "Remove stand. The stands' own ids are named with id under [stands]."
            yield Fault("match takes the place of stand", remedy, key=KEY)
        if layout.cut and not isinstance(layout.alternative, str):
            problem = "with cut, each period is an alternative, and no columns name it"
            yield Fault(problem, "Remove alternative, or cut.", key="[alternatives] alternative")

    def _warn_of_whole_stands(self, table: Table, outputs: Collection[str]) -> None:
        amounts = [quoted(name) for name in outputs if name not in self.layout.means]
        if amounts and self.layout.per_area is False:
            table.collector.warn(
                f"{table.name}: every stand of a {self.layout.match} gets the same "
                f"{listing(amounts)}, whatever its area. If the figures are per hectare or acre, "
                "set per_area = true under [alternatives]. If they are not, set per_area = []."
            )

    def _tables(
        self, stands_source: Source | None, columns: StandColumns, collector: FaultCollector
    ) -> tuple[Table | None, Stands | None]:
        """The table of alternatives, and the stands. One file or frame may serve as both."""
        layout, (source, *others) = self.layout, as_sources(self.source) or [""]
        shared = stands_source is source
        if isinstance(source, str | PathLike) and isinstance(stands_source, str | PathLike):
            shared = Path(source) == Path(stands_source)
        shared = shared and not others
        if shared and is_map(source):
            from standwise.inputs.maps.stand_map import map_stands, read_map

            if (found := read_map(source, columns, collector)) is None:
                return None, None
            return chosen_rows(found.table, layout.rows, {}), map_stands(found, columns, shared)
        hints = [layout.match or layout.stand, *([] if layout.cut else listed(layout.alternative))]
        names = [*hints, *(layout.rows or {})]
        used = [*names, layout.period or ""]
        dated = wide_pattern(layout.wide) if layout.wide and not layout.period else None
        use = None if shared else Use([*names, FILE], dated)
        joined = read_files(self.source, "alternatives", collector, hints, used, use)
        table = None if joined is None else chosen_rows(joined.table, layout.rows, joined.short)
        if stands_source is None or (shared and table is None):
            return table, None
        stands = load_stands(stands_source, columns, collector, table if shared else None)
        if joined and table and stands and joined.short and plain(hints[0]) == FILE:
            table = _with_extensions(joined._replace(table=table), layout, stands)
        return table, stands


def _with_extensions(joined: Joined, layout: AlternativeColumns, stands: Stands) -> Table:
    """The column `file` has the extensions after all, if the stands' ids or strata do."""
    table, column = joined.table, layout.match and stands.table.find(layout.match)
    ids = as_text(stands.table.frame[column]) if column else stands.ids
    if not ids.is_in(list(joined.short)).any():
        return table
    whole = {short: name for name, short in joined.short.items()}
    return replace(table, frame=table.frame.with_columns(pl.col(FILE).replace(whole)))


@dataclass(frozen=True)
class Grown:
    growth: Growth
    treatments: Sequence[Treatment]

    def read(
        self,
        stands_source: Source | None,
        columns: StandColumns,
        horizon: Horizon,
        wanted: Collection[str],
        collector: FaultCollector,
    ) -> Read | None:
        from standwise.inputs.growth.grow import grow

        if stands_source is None:
            remedy = "Add [stands], with a file that has each stand's area, curve and age."
            collector.add(Fault("curves need a table of stands", remedy, key="[growth]"))
            return None
        if (stands := load_stands(stands_source, columns, collector)) is None:
            return None
        found = grow(self.growth, self.treatments, stands, horizon, wanted, collector)
        if found is None:
            return None
        means = ["age", *(f"{end}{name}" for name in self.growth.means for end in ("", "ending_"))]
        units = {"age": "years"} | {t.name: columns.area_label for t in self.treatments}
        per_area = [name for name in found.outputs if name not in means]
        columns_read = [name for name in per_area if f"ending_{name}" in per_area]
        warn_of_summed_means(columns_read, _MULTIPLIED, collector)
        return Read(found, stands, stands.table.name, horizon, per_area, means, units=units)


@dataclass(frozen=True)
class Simulated:
    source: Source
    means: Sequence[str] = ()

    def read(
        self,
        stands_source: Source | None,
        columns: StandColumns,
        horizon: Horizon,
        wanted: Collection[str],
        collector: FaultCollector,
    ) -> Read | None:
        from standwise.inputs.fvs.simulated import read_simulated
        from standwise.inputs.fvs.tables import read_fvs_tables

        stands = None if stands_source is None else load_stands(stands_source, columns, collector)
        try:
            tables = read_fvs_tables(self.source, collector)
            if stands is None and stands_source is not None:
                return None
            return read_simulated(tables, stands, columns, horizon, wanted, self.means)
        except InputError as error:
            collector.extend(error.faults)
            return None


@dataclass(frozen=True)
class Modelled:
    model: Woodstock

    def read(
        self,
        stands_source: Source | None,
        columns: StandColumns,
        horizon: Horizon,
        wanted: Collection[str],
        collector: FaultCollector,
    ) -> Read | None:
        from standwise.inputs.woodstock.forest import read_woodstock

        stands = None if stands_source is None else load_stands(stands_source, columns, collector)
        if stands is None and stands_source is not None:
            return None
        try:
            with np.errstate(all="ignore"):  # figures that are too large are faults
                return read_woodstock(self.model, stands, columns, horizon, wanted, collector)
        except InputError as error:
            collector.extend(error.faults)
        except RecursionError:
            problem = "its yields or outputs are nested too deeply"
            collector.add(Fault(problem, "Define them more directly.", str(self.model.file)))
        return None


def load_stands(
    source: Source, columns: StandColumns, collector: FaultCollector, shared: Table | None = None
) -> Stands | None:
    """`shared` is the table of alternatives, if it came from the same file or frame."""
    if is_map(source):
        from standwise.inputs.maps.stand_map import map_stands, read_map

        found = read_map(source, columns, collector)
        return None if found is None else map_stands(found, columns)
    for key in ("measure_area", "number_rows", "layer", "crs"):
        if getattr(columns, key):
            remedy = "Remove it, or give a map as the stands' file."
            collector.add(Fault("this key is for maps", remedy, key=f"[stands], {key}"))
    table = shared
    # A workbook's other sheet may hold the stands.
    if shared is None or (is_workbook(source) and not shared.files):
        table = read_table(source, "stands", collector, [columns.id])
    if table is None:
        return None
    return read_stands(table, columns, shared is not None and shared.name == table.name)
