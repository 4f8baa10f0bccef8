"""FVS's summary and carbon tables, as each stand's alternatives and their outputs."""

from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from standwise.arrays import Floats, Sparse
from standwise.errors import Fault, InputError
from standwise.forest import Horizon
from standwise.inputs.fvs.cases import case_keys, read_cases
from standwise.inputs.fvs.reports import Reports, read_reports, warn_of_gaps, with_horizon
from standwise.inputs.fvs.tables import FvsTables
from standwise.inputs.sections import ACRE, HECTARE, StandColumns
from standwise.inputs.tables.alternatives import Alternatives, Read, stand_of_rows
from standwise.inputs.tables.stands import Stands
from standwise.inputs.tables.table import Table, plain, positions
from standwise.words import count

_DESCRIPTIONS = ("Age", "QMD", "TopHt", "SDI", "CCF")  # of a stand, whatever its area
_CARBON_FLOWS = ("Total_Removed_Carbon", "Carbon_Released_From_Fire")
_CARBON_STOCKS = (
    "Aboveground_Total_Live",
    "Aboveground_Merch_Live",
    "Belowground_Live",
    "Belowground_Dead",
    "Standing_Dead",
    "Forest_Down_Dead_Wood",
    "Forest_Floor",
    "Forest_Shrub_Herb",
    "Total_Stand_Carbon",
)
_PRODUCTS = "Merch_Carbon_Stored"


def read_simulated(
    tables: FvsTables,
    stands: Stands | None,
    columns: StandColumns,
    horizon: Horizon,
    wanted: Collection[str],
) -> Read | None:
    summary, review = tables.summary, tables.summary.review
    before = len(review.faults)
    if (stand_column := summary.need_ids("StandID", None)) is None:
        return None
    ids, stand = stand_of_rows(summary, stand_column, stands)
    keys = case_keys(summary)
    cases = read_cases(summary, keys, summary.ids(stand_column, "stand"), tables.cases)
    scale = _scale(summary, stands, columns)
    if len(review.faults) > before:
        return None
    owner = stand[cases["row"].to_numpy()]
    cases, owner = cases[np.argsort(owner, kind="stable")], np.sort(owner)
    reports = read_reports(summary, positions(keys, cases["key"]), len(cases), horizon)
    if reports is None:
        return None
    reports = with_horizon(reports)
    spelling = {plain(name): name for name in wanted}
    amounts = dict(_summary_amounts(reports))
    amounts |= _carbon(tables, cases["key"], reports.horizon, spelling)
    amounts = {spelling.get(plain(name), name): scale * output for name, output in amounts.items()}
    outputs = dict(amounts)
    for name in _DESCRIPTIONS:
        if (name == "Age" or plain(name) in spelling) and (column := summary.find(name)):
            outputs[spelling.get(plain(name), name)] = reports.stock(*_levels(reports, column))[0]
    periods = len(reports.edges) - 1
    found = Alternatives(ids, owner, cases["name"], pl.DataFrame(), outputs, periods)
    per_area = list(amounts) if stands is not None and stands.area is not None else []
    return Read(found, stands, summary.name, reports.horizon, per_area)


def _scale(summary: Table, stands: Stands | None, columns: StandColumns) -> float:
    """FVS's units of area in one of the stands'."""
    names = [plain(name) for name in summary.frame.columns]
    metric = any(name.endswith(("tph", "cum")) for name in names)
    unit = "hectare" if metric else "acre"
    if not metric and not any(name.endswith(("tpa", "ft")) for name in names):
        remedy = "Export the summary with FVS's own headings, such as Tpa, MCuFt and RMCuFt."
        raise InputError(
            Fault("it has none of FVS's columns of volume or trees", remedy, summary.name)
        )
    if stands is None or stands.area is None:
        summary.review.warn(
            f"FVS's values are per {unit}, and the plan gives no areas, so each stand counts as "
            f"one {unit}. Add [stands], with a file of areas."
        )
        return 1.0
    if not metric and columns.area_unit is None:
        problem = "FVS's values are per acre, and the unit of the stands' areas is not stated"
        remedy = 'Add area_unit = "acres" or "hectares".'
        summary.review.add(Fault(problem, remedy, key="[stands]"))
    return columns.square_metres / (HECTARE if metric else ACRE)


def _summary_amounts(reports: Reports) -> Iterator[tuple[str, Sparse]]:
    """A column with a twin that starts with R is a stock, and the twin its removals."""
    table, cut = reports.table, np.zeros(len(reports.year), bool)
    for column in table.frame.columns:
        twin = table.find(f"R{column}")
        if twin is None and plain(column) != "ba":
            continue
        before, after = _levels(reports, column)
        if twin is not None:
            removed = reports.values(twin, required=False) * ~reports.second
            after, cut = np.maximum(before - removed, 0), cut | (removed != 0)
            yield twin, reports.flow(removed)
        yield from zip((column, f"ending_{column}"), reports.stock(before, after), strict=True)
    outside = cut & ((reports.period == 0) | (reports.period == len(reports.edges)))
    if outside.any():
        table.review.warn(
            f"{table.name}: the plan leaves out {count(int(outside.sum()), 'cut')} before "
            f"{reports.edges[0]:g} or from {reports.edges[-1]:g} on, outside its horizon."
        )


def _levels(reports: Reports, column: str) -> tuple[Floats, Floats]:
    """Before and after the year's cut. FVS_Summary has the latter in a column that starts AT."""
    before = reports.values(column)
    treated = reports.table.find(f"AT{column}")
    return before, before if treated is None else reports.values(treated)


def _carbon(
    tables: FvsTables, keys: pl.Series, horizon: Horizon, wanted: Collection[str]
) -> Iterator[tuple[str, Sparse]]:
    used = {name.removeprefix("ending") for name in wanted}
    needed = any(plain(name) in used for name in (*_CARBON_STOCKS, *_CARBON_FLOWS, _PRODUCTS))
    for table in (tables.carbon, tables.products):
        if table is None:
            continue
        reports = read_reports(table, positions(case_keys(table), keys), len(keys), horizon)
        if reports is None:
            continue
        uncut_have_none = table is tables.products
        if not uncut_have_none and (missing := int((np.diff(reports.starts) == 0).sum())):
            table.review.warn(
                f"{table.name} lacks {count(missing, 'case')}, so its columns are not outputs. "
                "Run every case with the carbon reports."
            )
            continue
        if needed:
            table.review.warn(
                "FVS does not record its unit of carbon, which is taken to be per the same area as "
                "the volumes. Check that the run's CarbCalc keyword did not change that."
            )
        if needed and not uncut_have_none:
            warn_of_gaps(reports)
        for name in (*_CARBON_STOCKS, _PRODUCTS):
            if column := table.find(name):
                values = reports.values(column)
                stocks = reports.stock(values, values, from_zero=uncut_have_none)
                yield from zip((name, f"ending_{name}"), stocks, strict=True)
        for name in _CARBON_FLOWS:
            if column := table.find(name):
                yield name, reports.flow(reports.values(column, required=False))
