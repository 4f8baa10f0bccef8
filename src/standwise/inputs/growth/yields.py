"""What each arc of a grown network yields on one unit of area."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse
from standwise.forest import Horizon
from standwise.forest.measures import names_a_density
from standwise.forest.network import Unfolded
from standwise.inputs.growth.curves import Curves
from standwise.inputs.growth.sequences import States, Steps
from standwise.inputs.growth.treatments import Growth, Treatment


def output_names(growth: Growth, treatments: Sequence[Treatment], curves: Curves) -> list[str]:
    names = [f"{kind}{name}" for name in curves.columns for kind in ("", "removed_", "ending_")]
    names = [name for name in names if name not in [f"removed_{mean}" for mean in growth.means]]
    names += ["age", *(treatment.name for treatment in treatments)]
    has_money = growth.prices or any(t.prices or t.cost is not None for t in treatments)
    names += ["income", "cost"] if has_money else []
    return names + (["npv"] if growth.discount_rate is not None else [])


@dataclass(frozen=True, eq=False)
class Yields:
    """The network of `steps` is unfolded into `grown`, where a label is a row of `sources`.

    That row has the curve that a stand starts on, then the one to which each treatment leads.
    """

    growth: Growth
    treatments: Sequence[Treatment]
    curves: Curves
    horizon: Horizon
    steps: Steps
    ending: States
    grown: Unfolded
    sources: Ints

    def output(self, name: str) -> Sparse:
        """One of those that `output_names` lists."""
        with np.errstate(over="ignore", invalid="ignore"):  # reported with the output's name
            if name in self.curves.columns:
                return self._dated(partial(self._standing, name), treated=False)
            for place, treatment in enumerate(self.treatments):
                if name == treatment.name:
                    return self._dated(partial(self._chosen, np.eye(len(self.treatments))[place]))
            kind, _, column = name.partition("_")
            if kind == "removed":
                return self._dated(partial(self._removed, column))
            if kind == "ending":
                return self._undated(self._left(column))
            if name == "npv":
                return self._net_present_value()
            dated = {"age": self._age, "income": self._income, "cost": self._cost}
            return self._dated(dated[name], treated=name != "age")

    def _dated(self, values_of: Callable[[Ints], Floats], treated: bool = True) -> Sparse:
        """With `treated`, only the arcs that have a treatment have a value."""
        ends = self.grown.network.arc_layers
        starts, values, counts = np.zeros(ends[-1] + 1, np.int32), [], []
        for begin, end in pairwise(ends):
            counted = (self.steps.choice > 0) | (not treated)
            arcs = begin + np.flatnonzero(counted[self.grown.arc[begin:end]])
            found = values_of(arcs)
            starts[arcs + 1] = found != 0
            values.append(found[found != 0])
            counts.append(len(values[-1]))
        periods = np.repeat(np.arange(1, len(ends), dtype=np.int32), counts)
        parts = np.concatenate(values), periods, np.cumsum(starts, out=starts)
        return sp.csr_array(parts, (ends[-1], len(ends)))

    def _undated(self, values: Floats) -> Sparse:
        """From a value for each arc of the last period."""
        ends, filled = self.grown.network.arc_layers, np.flatnonzero(values).astype(np.int32)
        return sp.csr_array(
            (values[filled], (ends[-2] + filled, 0 * filled)), (ends[-1], len(ends))
        )

    def _chosen(self, values: Sequence[float] | Floats, arcs: Ints) -> Floats:
        """From a value for each treatment."""
        return np.asarray(np.append(0.0, values)[self.steps.choice[self.grown.arc[arcs]]])

    def _thins(self, column: str) -> bool:
        return column not in self.growth.means or names_a_density(column)

    def _stock(self, column: str, arcs: Ints, states: Steps | States, rows: Ints) -> Floats:
        curve = self.sources[self.grown.label[arcs], states.source[rows]]
        stock = self.curves.columns[column].at(curve, states.age[rows])
        return states.share[rows] * stock if self._thins(column) else stock

    def _before_and_after(self, column: str, arcs: Ints) -> tuple[Floats, Floats]:
        step = self.grown.arc[arcs]
        before, choice = self._stock(column, arcs, self.steps, step), self.steps.choice[step]
        after = before.copy()
        for place, treatment in enumerate(self.treatments, start=1):
            done = np.flatnonzero(choice == place)
            if treatment.remove is not None and treatment.to_curve is None:
                after[done] *= 1 - self._thins(column) * treatment.remove
            else:
                curve = self.sources[self.grown.label[arcs[done]], place]
                age = self.steps.age[step[done]] * (not treatment.is_clearcut)
                after[done] = self.curves.columns[column].at(curve, age)
        return before, after

    def _standing(self, column: str, arcs: Ints) -> Floats:
        return self._before_and_after(column, arcs)[1]

    def _removed(self, column: str, arcs: Ints) -> Floats:
        shares = [
            1 if t.is_clearcut else np.nan if t.remove is None else t.remove
            for t in self.treatments
        ]
        share = self._chosen(shares, arcs)
        removed = share * self._stock(column, arcs, self.steps, self.grown.arc[arcs])
        before, after = self._before_and_after(column, arcs[np.isnan(share)])
        removed[np.isnan(share)] = np.maximum(before - after, 0)
        return removed

    def _left(self, column: str) -> Floats:
        arcs = np.arange(*self.grown.network.arc_layers[-2:])
        rows = self.grown.arc[arcs] - (len(self.steps.age) - len(self.ending.age))
        return self._stock(column, arcs, self.ending, rows)

    def _age(self, arcs: Ints) -> Floats:
        cleared = self._chosen([treatment.is_clearcut for treatment in self.treatments], arcs)
        return np.maximum(self.steps.age[self.grown.arc[arcs]], 0) * (1 - cleared)

    def _income(self, arcs: Ints) -> Floats:
        income = np.zeros(len(arcs))
        for column in self.curves.columns:
            usual = _price(column, self.growth.prices)
            if any(prices := [_price(column, t.prices, usual) for t in self.treatments]):
                income += self._removed(column, arcs) * self._chosen(prices, arcs)
        return income

    def _cost(self, arcs: Ints) -> Floats:
        return self._chosen([treatment.cost or 0 for treatment in self.treatments], arcs)

    def _net_present_value(self) -> Sparse:
        rate, periods = self.growth.discount_rate or 0, self.grown.network.periods
        net = self._dated(lambda arcs: self._income(arcs) - self._cost(arcs))
        net.data *= self.horizon.discount_factors(rate, periods)[net.indices]
        if not (prices := self.growth.ending_prices):
            return net
        left = np.sum([self._left(c) * prices[c] for c in self.curves.columns if c in prices], 0)
        at_the_end = np.float64(1 + rate) ** -(periods * self.horizon.period_length)
        return net + self._undated(left * at_the_end)


def _price(name: str, prices: Mapping[str, float] | None, otherwise: float = 0) -> float:
    return (prices or {}).get(name, otherwise)
