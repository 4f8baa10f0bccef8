"""Stands, curves and treatments, as alternatives. Stands that are alike are grown once."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from standwise.arrays import Bools, Ints
from standwise.errors import Fault, FaultCollector
from standwise.forest import Forest, Horizon
from standwise.forest.measures import names_a_mean
from standwise.forest.network import MOST_ARCS, OnDemand, alike, unfolded
from standwise.forest.network_list import MOST_LISTED, MOST_LISTED_VALUES
from standwise.forest.outputs import NEEDS_AREAS, warn_of_percentage
from standwise.forest.selection import as_text, matching, selection_faults
from standwise.inputs.growth.curves import Curves, read_ages, read_curves
from standwise.inputs.growth.sequences import Timing
from standwise.inputs.growth.treatments import Growth, Treatment
from standwise.inputs.growth.yields import Yields, output_names
from standwise.inputs.networks import network_alternatives
from standwise.inputs.tables.alternatives import Alternatives
from standwise.inputs.tables.stands import Stands
from standwise.inputs.tables.table import Table, positions
from standwise.words import quoted, suggestion

_FEWER = (
    "Allow fewer: narrow min_age and max_age, set max_times on a treatment or min_interval under "
    "[growth], or use fewer and longer periods."
)


def grow(
    growth: Growth,
    treatments: Sequence[Treatment],
    stands: Stands,
    horizon: Horizon,
    wanted: Collection[str],
    collector: FaultCollector,
) -> Alternatives | None:
    before = len(collector.faults)
    priced = [growth.prices, growth.ending_prices, *(t.prices for t in treatments)]
    columns = {name.removeprefix("removed_").removeprefix("ending_") for name in wanted}
    columns |= {*growth.means, *(name for prices in priced for name in prices or {})}
    curves = read_curves(growth, columns, collector)
    stands = stands.used_by([name for treatment in treatments for name in treatment.where or {}])
    collector.extend(_faults(growth, treatments, curves, horizon, collector))
    if stands.area is None:
        collector.add(Fault("curves need the stands' areas", NEEDS_AREAS, key="[growth]"))
    table = stands.table
    curve = _curves_of(table, growth.curve, "[growth] curve", curves, required=True)
    age_column = table.need(growth.age, "[growth] age")
    age = np.zeros(len(table)) if age_column is None else read_ages(table, age_column)
    targets, permitted = _choices(growth, treatments, stands, curve, curves, collector)
    if len(collector.faults) > before or curves is None or not len(table):
        return None
    assert horizon.periods is not None

    timing = Timing(growth, treatments, horizon.periods, horizon.period_length)
    sources = np.column_stack([curve, targets])
    first, label = alike(list(sources.T))
    try:
        timed, steps, ending = timing.network(age, permitted, MOST_ARCS // 5)
        grown = unfolded(timed, timed.entry, label, most=MOST_ARCS)
    except OverflowError:
        problem = "the stands can reach too many different states to be grown"
        collector.add(Fault(problem, _FEWER, key="[[treatments]]"))
        return None
    for place, treatment in enumerate(treatments, start=1):
        if not (steps.choice == place).any():
            collector.warn(f"{_key(treatment)}: no stand is of an age for it within the horizon.")
    grown = grown._replace(arc=grown.arc.astype(np.min_scalar_type(len(steps.age))))
    yields = Yields(growth, treatments, curves, horizon, steps, ending, grown, sources[first])
    outputs = OnDemand(output_names(growth, treatments, curves), yields.output)
    start = {name: points.at(curve, age) for name, points in curves.columns.items()} | {"age": age}
    dense = len(curves.columns) + 1  # the stocks and the age have a value in every period
    most = min(MOST_LISTED, MOST_LISTED_VALUES // (dense * horizon.periods))
    network = replace(grown.network, outputs=outputs)
    return network_alternatives(network, stands.ids, start, most=most)


def _key(treatment: Treatment) -> str:
    return f"[[treatments]] {quoted(treatment.name)}"


def _curves_of(
    table: Table, name: str, key: str, curves: Curves | None, required: bool = False
) -> Ints:
    """The curve that a column gives each stand, or -1."""
    column = table.need_ids(name, key)
    if column is None or curves is None:
        return np.full(len(table), -1, np.int32)
    written = table.ids(column, "curve") if required else as_text(table.frame[column])
    curve = positions(written, curves.names)
    unknown = (curve < 0) & written.is_not_null().to_numpy()
    remedy = "Add it there, or correct the name. Names are text: 007 is not 7."
    table.fault(unknown, column, f"this curve is not in {curves.file}", remedy)
    return curve


def _choices(
    growth: Growth,
    treatments: Sequence[Treatment],
    stands: Stands,
    curve: Ints,
    curves: Curves | None,
    collector: FaultCollector,
) -> tuple[Ints, Bools]:
    """By stand and treatment: the curve that it leads to, and whether the stand may have it."""
    table, regrowth = stands.table, curve
    if growth.next_curve is not None:
        named = _curves_of(table, growth.next_curve, "[growth] next_curve", curves)
        regrowth = np.where(named >= 0, named, curve)
    targets = np.full((len(table), len(treatments)), -1, np.int32)
    permitted = np.ones(targets.shape, bool)
    ungrown = _ungrown(stands, [name for t in treatments for name in t.where or {}])
    for place, treatment in enumerate(treatments):
        key = _key(treatment)
        faults = list(selection_faults(ungrown, treatment.where, None, key, collector))
        collector.extend(faults)
        permitted[:, place] = not faults and matching(ungrown, treatment.where)
        if treatment.is_clearcut:
            targets[:, place] = regrowth
        elif treatment.to_curve is not None:
            targets[:, place] = _curves_of(table, treatment.to_curve, f"{key}, to_curve", curves)
            permitted[:, place] &= targets[:, place] >= 0
    return targets, permitted


def _ungrown(stands: Stands, columns: Collection[str]) -> Forest:
    """The stands alone, so that `where` means what it does in a rule."""
    return Forest(
        ids=stands.ids,
        area=None,
        attributes=stands.table.frame,
        first=np.arange(len(stands.ids) + 1),
        names=pl.repeat("none", len(stands.ids), eager=True),
        labels=pl.DataFrame(),
        outputs={},
        periods=0,
        horizon=Horizon(),
        attribute_numbers=stands.attribute_numbers(columns) if columns else {},
    )


def _faults(
    growth: Growth,
    treatments: Sequence[Treatment],
    curves: Curves | None,
    horizon: Horizon,
    collector: FaultCollector,
) -> Iterator[Fault]:
    if horizon.periods is None:
        remedy = "Add periods, and period_length in years."
        yield Fault("curves need the number of periods", remedy, key="[horizon]")
    if not treatments:
        remedy = 'Add [[treatments]] with name = "clearcut" and a min_age.'
        yield Fault("the plan has no treatments to choose among", remedy, key="[growth]")
    for treatment in treatments:
        if treatment.max_age is not None and treatment.min_age > treatment.max_age:
            remedy = "Lower min_age, or raise max_age."
            yield Fault("min_age is above max_age", remedy, key=_key(treatment))
        if treatment.is_clearcut and "thin" in treatment.name.lower():
            collector.warn(f"{_key(treatment)} is a clearcut, since it has no remove or to_curve.")
    yield from _money_faults(growth, treatments, curves, collector)
    if curves is not None:
        yield from _mean_faults(growth, treatments, curves, collector)
        for name, times in Counter(output_names(growth, treatments, curves)).items():
            if times > 1:
                remedy = f"Rename the treatment, or the column in {curves.file}."
                yield Fault("two outputs would have this name", remedy, key="[growth]", value=name)


def _mean_faults(
    growth: Growth, treatments: Sequence[Treatment], curves: Curves, collector: FaultCollector
) -> Iterator[Fault]:
    thinned = any(treatment.remove and not treatment.to_curve for treatment in treatments)
    for name in growth.means:
        if name != "age" and name not in curves.columns:
            remedy = suggestion(name, curves.columns, "columns")
            yield Fault("the curves have no such column", remedy, key="[growth], means", value=name)
        elif thinned and not names_a_mean(name):
            collector.warn(
                f"A thinning is taken to leave the mean {quoted(name)} as it is, as it does a "
                "height. If it should change, give the thinned stand a curve with to_curve."
            )


def _money_faults(
    growth: Growth,
    treatments: Sequence[Treatment],
    curves: Curves | None,
    collector: FaultCollector,
) -> Iterator[Fault]:
    prices = {"[growth], prices": growth.prices, "[growth], ending_prices": growth.ending_prices}
    prices |= {f"{_key(treatment)}, prices": treatment.prices for treatment in treatments}
    for key, names in prices.items():
        for name in names or {}:
            if curves is not None and name not in curves.columns:
                remedy = suggestion(name, curves.columns, "columns")
                yield Fault("the curves have no such column", remedy, key=key, value=name)
            elif name in growth.means:
                remedy = "Price an amount such as volume, or take this column out of means."
                yield Fault("a mean has no price", remedy, key=key, value=name)
    rate, key = growth.discount_rate, "[growth], discount_rate"
    if rate is None and growth.ending_prices:
        yield Fault("ending_prices count in npv, which needs a rate", "Add one, or 0.", key=key)
    if rate is not None and not any(prices.values()) and not any(t.cost for t in treatments):
        remedy = "Add prices, such as { volume = 50 }, or a cost to a treatment."
        yield Fault("there is nothing to discount", remedy, key=key)
    warn_of_percentage(rate or 0, "npv", collector)
