"""The smoothed dual of a program with a space, in which a node pays a charge for being open.

The charges are the prices of covers and of windows. If no legal choice pays more than E in all,

    E + L(y), with each column's value less the charges of the nodes that it opens,

is a bound. It is minimised by turns in the rows' prices, the covers' and the windows'.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from standwise.arrays import ROUNDING, Floats, Ints, run_max
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.cover_pricing import PricedCovers
from standwise.methods.decomposition.dual.smoothed import SmoothedDual
from standwise.methods.decomposition.dual.window_pricing import PricedWindows
from standwise.methods.decomposition.kernels import load_kernel_files
from standwise.methods.decomposition.kernels.arguments import WeightedColumns
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program.bound import Bound, bound_at
from standwise.program.covers import node_usage

_STAGES = 20
_MOMENTUM = 0.8  # of the last round's change, since prices spread slowly across a map
_OVERFULL = 0.3  # a cover's excess that shows its price to be far too low
_REACH = 100  # temperatures by which a price can rise in two stages
_EARLIEST = 1.0  # the work before which the search gains more than windows would
_EAGERNESS = 8  # windows that would close an eighth of the gap wait for as much work as they cost


def price_space(worker: Worker, dual: SmoothedDual, pricing: Pricing) -> Pricing:
    """Prices covers, until the bound improves by only a small part of the gap."""
    # Whatever the bound gains is room in which a steady search can leave stands alone.
    enough = np.clip(worker.limits.gap / (5 if worker.limits.kept is None else 20), 1e-6, 1e-3)
    spatial = SpatialDual(worker, dual, pricing, [])
    for better, gain in spatial.stages():
        pricing = better
        worker.note(clusters_priced=int((spatial.covers.prices > 0).sum()))
        if pricing.covers is not None and pricing.cover_prices is not None:
            priced = pricing.cover_prices > 0
            covers = pricing.covers.only(priced), pricing.cover_prices[priced]
            worker.coordinator.publish(worker, covers=covers)
        if gain <= enough * abs(pricing.bound.value):
            break
    return pricing


class WindowBound:
    """Windows cost several times as much as covers, so they wait until they seem worth it."""

    def __init__(self, worker: Worker, pricing: Pricing) -> None:
        self.worker, self.pricing = worker, pricing
        self.wanted: dict[int, Ints] = {}  # for each rule, the sites that need a window
        self.gain, self.cost = 0.0, 0.0
        space, covers, prices = pricing.part.program.space, pricing.covers, pricing.cover_prices
        if space is None or covers is None or prices is None:
            return
        openness = pricing.iterate.shares @ node_usage(pricing.part.program)
        split = (np.abs(openness - 0.5) < 0.45).reshape(space.settled.shape)
        rule_of = space.rule[covers.layers(space)]
        for rule in np.unique(rule_of[prices > 0]).tolist():
            own, layers = rule_of == rule, space.rule == rule
            # What windows gain of a cover's price, by trial. Cliques fall short only round cycles
            # of split sites, which takes many such sites.
            crowding = split[space.inside[rule]][:, layers].mean()
            weakness = np.where(covers.most > 1, 2 * crowding, 0.4 * crowding**2)
            self.gain += float(prices[own] @ weakness[own])
            self.wanted[rule] = np.unique(covers.only(own).nodes // space.layers)
            self.cost += work.windows_expected(len(self.wanted[rule]), layers.sum())

    def due(self) -> bool:
        best = self.worker.incumbent
        # With no schedule they may prove that there is none, but the search for one comes first.
        gap = 4 * _EAGERNESS * self.gain if best.choice is None else best.bound - best.value
        worthwhile = _EAGERNESS * self.gain * self.worker.work > self.cost * gap
        return bool(self.wanted) and worthwhile and self.worker.work > _EARLIEST

    def tighten(self) -> Pricing:
        """Prices windows and covers, until the bound improves by only a small part of the gap."""
        worker, pricing, wanted, self.wanted = self.worker, self.pricing, self.wanted, {}
        program = pricing.part.program
        assert program.space is not None
        load_kernel_files(worker, "windows")
        windows = [PricedWindows(worker, program.space, *own) for own in wanted.items()]
        spatial = SpatialDual(worker, SmoothedDual(program, worker), pricing, windows)
        for better, gain in spatial.stages():
            pricing = better
            worker.catch_up()
            if gain <= 0.02 * min(worker.incumbent.bound - worker.incumbent.value, self.gain):
                break
        return pricing


class SpatialDual:
    """The prices of the rows, the covers and any windows, and the descent that moves them."""

    def __init__(
        self, worker: Worker, dual: SmoothedDual, pricing: Pricing, windows: list[PricedWindows]
    ) -> None:
        program = dual.program
        assert program.space is not None
        self.dual, self.program, self.space, self.worker = dual, program, program.space, worker
        self.covers, self.windows = PricedCovers(worker, self.space), windows
        self.usage = node_usage(program)
        opens = np.ascontiguousarray(self.space.opens.T.toarray(), np.float32)
        temperature = (0.02 if windows else 0.01) * dual.value_range
        self.columns = WeightedColumns(
            program.first, opens, np.ones(len(program.value)), temperature
        )
        prices = np.clip(pricing.iterate.prices, dual.initial_prices(temperature), 0.99 * dual.cap)
        self.pricing, self.iterate = pricing, replace(pricing.iterate, prices=prices)

    def stages(self) -> Iterator[tuple[Pricing, float]]:
        """Halves the temperature each time. Gives the best so far, and what the stage gained."""
        before, cooling, covers, pricing = np.inf, False, self.covers, self.pricing
        for _ in range(_STAGES):
            (self._with_windows if self.windows else self._with_covers)()
            bound = self.bound()
            self.worker.update_bound(bound.value)
            if bound.value == -np.inf:
                return
            if bound.value <= pricing.bound.value:
                pricing = replace(pricing, bound=bound, iterate=self.iterate)
                pricing = replace(pricing, covers=covers.covers, cover_prices=covers.prices.copy())
            yield pricing, before - bound.value
            cooling, temperature = cooling or not self._too_cold(), self.columns.temperature
            self.columns = self.columns._replace(temperature=temperature * (0.5 if cooling else 4))
            before = bound.value if cooling else np.inf

    def bound(self) -> Bound:
        program, charges, prices = self.program, self._charges(), self.iterate.prices
        self.worker.spend(work.spatial_bound(self.usage.nnz + program.usage.nnz))
        earnings = self.covers.earnings() + sum(own.earnings(self.columns) for own in self.windows)
        earnings, paid = earnings + ROUNDING * charges.sum(), self.usage @ charges
        offset = program.offset + earnings + 0.1 * ROUNDING * abs(program.offset)
        bound = bound_at(replace(program, value=program.value - paid, offset=offset), prices)
        if bound.value < program.worst_value():  # Farkas's test
            question = replace(program.without_value(), value=-paid, offset=earnings)
            if bound_at(question, prices[program.hard]).value < 0:
                return replace(bound, value=-np.inf)
        return bound

    def _too_cold(self) -> bool:
        """A price moves by a few temperatures at a time, and some must rise by a stand's value."""
        program, covers = self.program, self.covers
        ranges = run_max(program.value, program.first) + run_max(-program.value, program.first)
        worth = run_max(np.append(ranges, 0)[covers.rows.blocks], covers.rows.first)
        excess = covers.excess(self._openness()) * (worth > _REACH * self.columns.temperature)
        # On a large map, a few covers are always somewhat overfull at first.
        at_stake = (worth * excess)[excess > _OVERFULL].sum()
        return bool(at_stake > 0.005 * ranges.sum() or (excess > 3 * _OVERFULL).any())

    def _with_covers(self) -> None:
        for number in range(3):
            self._price_rows(self.iterate.prices)
            if number == 0:
                self.covers.separate(self._openness())
            self.covers.sweep(self.columns, passes=4)

    def _with_windows(self) -> None:
        rows_before, before = self.iterate.prices, [own.prices for own in self.windows]
        for number in range(16):
            for place, own in enumerate(self.windows):
                ahead = own.prices + _MOMENTUM * (own.prices - before[place])
                before[place], own.prices = own.prices, np.maximum(ahead, 0)
            rows = self.iterate.prices
            self._price_rows(self.dual.step_inside(rows, _MOMENTUM * (rows - rows_before), 0.5))
            rows_before = rows
            if number % 4 == 0:
                self.covers.separate(self._openness())
            self.covers.sweep(self.columns, passes=1)
            for own in self.windows:
                own.sweep(self.columns)

    def _price_rows(self, prices: Floats) -> None:
        """Takes a Newton step from these prices, and brings the columns' weights up to date."""
        program, temperature = self.program, self.columns.temperature
        self.worker.spend(work.charging(self.usage.nnz + program.usage.nnz))
        value = program.value - self.usage @ self._charges()
        dual = self.dual.with_value(value)
        self.iterate, _ = dual.minimise(prices, temperature, temperature, steps=1)
        lagrangian = value - program.usage @ (program.weights.T @ self.iterate.prices)
        behind = (run_max(lagrangian, program.first)[program.block] - lagrangian) / temperature
        np.exp(-np.minimum(behind, 200), out=self.columns.weights)

    def _charges(self) -> Floats:
        return sum((own.charges() for own in self.windows), self.covers.charges())

    def _openness(self) -> Floats:
        settled = self.space.settled
        return np.asarray((self.iterate.shares @ self.usage).reshape(settled.shape) + settled)
