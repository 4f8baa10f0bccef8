"""FVS's yearly reports on each case, fitted to the plan's periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse
from standwise.errors import Fault, InputError
from standwise.fields import MOST_PERIODS
from standwise.forest import Horizon
from standwise.inputs.tables.table import Table
from standwise.words import count

_YEARS = 10_000


@dataclass(frozen=True)
class Reports:
    """A table's rows, in order of case and year. `second` marks the row after a year's cut."""

    table: Table
    order: Ints
    case: Ints
    year: Floats
    second: Bools
    cases: int
    horizon: Horizon

    def values(self, column: str, required: bool = True) -> Floats:
        numbers = self.table.numbers(column)
        if required:
            self.table.fault(np.isnan(numbers), column, "the value is missing", "Export it again.")
        return np.nan_to_num(numbers)[self.order]

    @cached_property
    def starts(self) -> Ints:
        """Each case's first row, and then the number of rows."""
        return np.searchsorted(self.case, np.arange(self.cases + 1))

    @cached_property
    def edges(self) -> Floats:
        """The year in which each period starts, and then that in which the horizon ends."""
        horizon = self.horizon
        assert horizon.periods is not None
        assert horizon.first_year is not None
        years = horizon.first_year + np.arange(horizon.periods + 1) * horizon.period_length
        return np.round(years, 6).astype(np.float64)

    @cached_property
    def period(self) -> Ints:
        """0 before the horizon, and one more than the last period after it."""
        return np.searchsorted(self.edges, self.year, "right")

    @cached_property
    def _reached(self) -> Ints:
        """By case and edge, the first row that is not before the edge."""
        wanted = np.arange(self.cases)[:, None] * _YEARS + np.clip(self.edges, 0, _YEARS - 0.5)
        return np.searchsorted(self.case * _YEARS + self.year, wanted)

    def flow(self, amounts: Floats) -> Sparse:
        """What happens in a year, summed by period."""
        inside = (self.period > 0) & (self.period < len(self.edges)) & (amounts != 0)
        places = self.case[inside].astype(np.int32), self.period[inside].astype(np.int32)
        return sp.csr_array((amounts[inside], places), (self.cases, len(self.edges)))

    def stock(
        self, before: Floats, after: Floats, from_zero: bool = False
    ) -> tuple[Sparse, Sparse]:
        """What stands after each period's last report, and what stands when the horizon ends."""
        before, after = np.append(before, 0), np.append(after, 0)
        first, reached = self.starts[:-1, None], self._reached
        levels = np.where(reached > first, after[reached - 1], 0 if from_zero else before[first])
        last = reached[:, -1]
        on_the_day = (last < self.starts[1:]) & (np.append(self.year, 0)[last] == self.edges[-1])
        ending = np.zeros(levels.shape)
        ending[:, 0] = np.where(on_the_day, before[last], levels[:, -1])
        levels[:, 0] = 0
        return sp.csr_array(levels), sp.csr_array(ending)


def read_reports(table: Table, case: Ints, cases: int, horizon: Horizon) -> Reports | None:
    """`case` is -1 for a row that is not to be read."""
    table, case = table.only(case >= 0), case[case >= 0].astype(np.int64)
    faults = len(table.review.faults)
    if (column := table.need("Year", None)) is None:
        return None
    year = table.numbers(column)
    wrong = ~((year >= 0) & (year < _YEARS) & (year % 1 == 0))
    table.fault(wrong, column, "this is not a year", "Export the table again.")
    code = np.zeros(len(table))
    if code_column := table.find("RmvCode"):
        code = table.numbers(code_column)
        remedy = "It should be 0, or 1 and 2 for the rows before and after a cut."
        table.fault(~np.isin(code, (0, 1, 2)), code_column, "this code is not known", remedy)
    if len(table.review.faults) > faults:
        return None
    keys = (case * _YEARS + year) * 2 + (code == 2)
    remedy = "Export one row for each case and year, or FVS_Summary2 with its RmvCode and CaseID."
    table.repeats(keys, column, "case and year", remedy)
    order = np.argsort(keys, kind="stable")
    return Reports(table, order, case[order], year[order], code[order] == 2, cases, horizon)


def with_horizon(reports: Reports) -> Reports:
    """Fills in what the plan leaves open with the years that every case covers."""
    name, review, horizon = reports.table.name, reports.table.review, reports.horizon
    firsts, lasts = reports.year[reports.starts[:-1]], reports.year[reports.starts[1:] - 1]
    first_year = int(firsts.max()) if horizon.first_year is None else horizon.first_year
    if horizon.first_year is None and firsts.min() < first_year:
        review.warn(
            f"{name}: its cases start from {firsts.min():.0f} to {first_year}, so the plan starts "
            f"in {first_year}. Set first_year under [horizon] to change that."
        )
    periods = horizon.periods or max(
        1, int(np.ceil((lasts.min() - first_year) / horizon.period_length))
    )
    if periods > MOST_PERIODS or first_year > lasts.max():
        problem = f"its years, {firsts.min():.0f} to {lasts.max():.0f}, do not fit the horizon"
        remedy = "Set first_year, period_length and periods under [horizon]."
        raise InputError(Fault(problem, remedy, name))
    reports = replace(reports, horizon=replace(horizon, first_year=first_year, periods=periods))
    warn_of_gaps(reports)
    return reports


def warn_of_gaps(reports: Reports) -> None:
    name, review, edges = reports.table.name, reports.table.review, reports.edges
    firsts, lasts = reports.year[reports.starts[:-1]], reports.year[reports.starts[1:] - 1]
    if late := int((firsts >= edges[1]).sum()):
        review.warn(
            f"{name}: {count(late, 'case')} not yet begun in period 1. Until then, each has its "
            "first stocks and no removals. A later first_year under [horizon] avoids that."
        )
    if early := int((lasts < edges[-1]).sum()):
        review.warn(
            f"{name}: {count(early, 'case')} ended before the horizon does, in {edges[-1]:g}. "
            "Each then keeps its last stocks. Run FVS for longer, or plan for fewer periods."
        )
    reported = np.isin(np.arange(1, len(edges)), reports.period)
    between = (edges[1:] > firsts.min()) & (edges[:-1] <= lasts.max())
    if empty := int((between & ~reported).sum()):
        review.warn(
            f"{name} has no year in {count(empty, 'period')}, so nothing can be cut then. Set "
            "period_length under [horizon] to the length of FVS's cycles."
        )
