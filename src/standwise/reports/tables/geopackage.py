"""The schedule as a map, for QGIS and ArcGIS."""

import re
import warnings
from io import BytesIO
from typing import Any

import numpy as np
import polars as pl
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from standwise.errors import log
from standwise.forest import Schedule
from standwise.plan import Plan
from standwise.reports.tables.cuts import of_stands, stated_cuts
from standwise.reports.tables.frames import outputs_by_use, own_columns, stand_table
from standwise.reports.writers import Writer, buffered
from standwise.words import listing, quoted

_VERSION = "1.2"  # older ArcGIS and QGIS refuse, or warn of, the newest
_MOST_COLUMNS = 1990  # SQLite holds 2,000
_MOST_CELLS = 16_000_000  # of outputs by period, which take some seconds to write
_RESERVED = ("fid", "geom")


def schedule_writer(plan: Plan, schedule: Schedule) -> Writer:
    forest = schedule.forest
    return map_writer(_columns(plan, schedule), forest.polygons, forest.crs, "schedule")


def _columns(plan: Plan, schedule: Schedule) -> pl.DataFrame:
    """The same names on every map, for styles to rely on, and then the user's own columns."""
    forest, table = schedule.forest, stand_table(schedule)
    added = [*_shares(schedule), *_cuts(plan, schedule)]
    ours, theirs = [*table[:, :2], *added, *table[:, 2:]], own_columns(schedule, added)
    totals, by_period, dated = [], [], _by_period(plan)
    for output in forest.outputs:
        yields = schedule.yields(output).tocsc()
        stem = re.sub(r"\W", "_", output)
        whole = np.asarray(yields.sum(axis=1))
        if output not in forest.means:
            totals.append(pl.Series(f"{stem}_total", whole))
        elif not forest.has_periods(output):  # ages in several periods do not add up
            totals.append(pl.Series(stem, whole))
        if output in dated:
            periods = range(1, forest.periods + 1)
            by_period += [pl.Series(f"{stem}_{t}", yields[:, [t]].toarray()[:, 0]) for t in periods]
    columns = [*ours, *theirs, *totals, *by_period]
    if len(columns) > _MOST_COLUMNS:
        log.warning("schedule.gpkg cannot hold so many columns: it has no outputs by period.")
        columns = [*ours, *theirs, *totals][:_MOST_COLUMNS]
    taken = set(_RESERVED)
    for place, cells in enumerate(columns):
        name = cells.name
        while name.casefold() in taken:  # a GeoPackage's names ignore letter case
            name += "_"
        taken.add(name.casefold())
        columns[place] = cells.alias(name)
    return pl.DataFrame(columns)


def _by_period(plan: Plan) -> list[str]:
    """The outputs that get a column for each period. Those that the plan uses come first."""
    forest = plan.forest
    dated = [name for name in outputs_by_use(plan) if forest.has_periods(name)]
    most = max(_MOST_CELLS // max(len(forest.ids) * forest.periods, 1), 1)
    if left := [quoted(name) for name in dated[most:]]:
        log.warning(
            f"schedule.gpkg would be too large, so it has only the totals of {listing(left, 8)}."
        )
    return dated[:most]


def _shares(schedule: Schedule) -> list[pl.Series]:
    """A polygon cannot be drawn in parts, so one cell lists them."""
    return [] if schedule.forest.divisible is None else [schedule.share_words()]


def _cuts(plan: Plan, schedule: Schedule) -> list[pl.Series]:
    """When each stand is cut, if the plan tells: by `opening`, or else by `cut`."""
    forest = schedule.forest
    if (cut := stated_cuts(plan, schedule)) is None:
        return []
    periods = [(np.flatnonzero(row) + 1).tolist() for row in of_stands(schedule, cut)]
    first = [row[0] if row else None for row in periods]
    columns = [
        pl.Series("first_cut", first, pl.Int32),
        pl.Series("cuts", [", ".join(map(str, row)) or None for row in periods], pl.String),
    ]
    if forest.horizon.first_year is not None:
        years = [period and forest.horizon.year(period) for period in first]
        columns.append(pl.Series("first_cut_year", years, pl.Int32))
    return columns


def map_writer(
    table: pl.DataFrame, polygons: Any, crs: str | None, layer: str, date: str | None = None
) -> Writer:
    """With a `date` to stamp it with, the same map always gives the same bytes."""

    def write(content: BytesIO) -> None:
        before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": date or before})
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                warnings.filterwarnings("ignore", "Passed SRS uses")  # it is kept, without its code
                pyogrio.raw.write(
                    content,
                    shapely.to_wkb(np.where(shapely.is_empty(polygons), None, polygons)),
                    [_values(cells) for cells in table],
                    table.columns,
                    field_mask=[cells.is_null().to_numpy() for cells in table],
                    layer=layer,
                    driver="GPKG",
                    geometry_type="MultiPolygon",
                    promote_to_multi=True,
                    crs=crs,
                    dataset_options={"VERSION": _VERSION},
                )
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from None
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})

    return buffered(write)


def _values(cells: pl.Series) -> Any:
    """A column in a type that GDAL writes. Its nulls are masked apart."""
    if cells.dtype.is_integer():
        # Older ArcGIS has no 64-bit whole numbers.
        for kind in (pl.Int32, pl.Int64):
            if (fitted := cells.cast(kind, strict=False)).count() == cells.count():
                return fitted.fill_null(0).to_numpy()
    if cells.dtype == pl.Boolean:
        return cells.fill_null(False).to_numpy()
    if cells.dtype.is_float() or cells.dtype in (pl.Date, pl.Datetime):
        return cells.to_numpy()
    return cells.cast(pl.String).to_numpy()
