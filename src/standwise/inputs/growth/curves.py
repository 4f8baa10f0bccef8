"""Yield curves: linear between points, starting from zero, and level after the last."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from standwise.arrays import Floats, Ints
from standwise.errors import Fault, FaultCollector
from standwise.inputs.growth.treatments import Growth
from standwise.inputs.limits import OLDEST
from standwise.inputs.sources import read_table
from standwise.inputs.tables.table import Table, positions
from standwise.words import count, quoted


@dataclass(frozen=True)
class Points:
    """One column's points, in order of curve and then age. Every curve has one at age zero."""

    curve: Ints
    age: Floats
    value: Floats

    @cached_property
    def order(self) -> Floats:
        return _order(self.curve, self.age)

    def at(self, curve: Ints, age: Floats) -> Floats:
        """Bare land, whose age is below zero, has what the curve starts with."""
        age = np.clip(age, 0, OLDEST)
        low = np.searchsorted(self.order, _order(curve, age), "right") - 1
        high = np.minimum(low + 1, len(self.age) - 1)
        between = (self.curve[high] == curve) & (high > low)
        step = np.where(between, self.age[high] - self.age[low], np.inf)
        rise = self.value[high] - self.value[low]
        return np.asarray(self.value[low] + rise * (age - self.age[low]) / step)


@dataclass(frozen=True)
class Curves:
    file: str
    names: pl.Series
    columns: dict[str, Points]


def read_curves(
    growth: Growth, wanted: Collection[str], collector: FaultCollector
) -> Curves | None:
    """A column that is `wanted` must hold numbers. Other columns of text are passed over."""
    table = read_table(growth.curves, "curves", collector, ("curve", "age"))
    if table is None:
        return None
    table = table.respelt(wanted)
    curve_column = table.need_ids(table.find("curve") or table.find(growth.curve) or "curve", None)
    age_column = table.need(table.find("age") or table.find(growth.age) or "age", None)
    if curve_column is None or age_column is None:
        return None
    written = table.ids(curve_column, "curve")
    names = written.drop_nulls().unique(maintain_order=True)
    table.warn_of_lookalikes(curve_column, names)
    curve, age = positions(written, names), read_ages(table, age_column)
    table.repeats(_order(curve, age), age_column, "curve and age", "Keep one row for each age.")
    columns = {
        column: _points(table, column, curve, age, len(names))
        for column in table.frame.columns
        if column not in (curve_column, age_column)
        and (column in wanted or table.share_of_numbers(column) >= 0.5)
    }
    if not columns:
        remedy = "Add a column of yields per unit of area, such as volume."
        collector.add(Fault("it has no column of numbers but the age", remedy, table.name))
    return Curves(table.name, names, columns)


def read_ages(table: Table, column: str) -> Floats:
    age = table.numbers(column)
    table.fault(np.isnan(age), column, "the age is missing", "Fill it in, in years.")
    remedy = f"Write an age from 0 to {OLDEST:,} years, and not a calendar year."
    table.fault((age < 0) | (age > OLDEST), column, "this cannot be an age", remedy)
    return age


def _order(curve: Ints, age: Floats) -> Floats:
    return curve * (OLDEST + 1.0) + age


def _points(table: Table, column: str, curve: Ints, age: Floats, curves: int) -> Points:
    value = table.numbers(column)
    filled = ~np.isnan(value)
    if not filled.all():
        table.collector.warn(
            f"{table.name}: the column {quoted(column)} has "
            f"{count(int((~filled).sum()), 'empty cell')}, the first in row "
            f"{table.rows[~filled][0]}. The curve passes over such an age: write 0 for none."
        )
    unstarted = np.setdiff1d(np.arange(curves), curve[filled & (age == 0)])
    zeros = np.zeros(len(unstarted))
    curve = np.append(curve[filled], unstarted)
    age, value = np.append(age[filled], zeros), np.append(value[filled], zeros)
    order = np.argsort(_order(curve, age), kind="stable")
    return Points(curve[order], age[order], value[order])
