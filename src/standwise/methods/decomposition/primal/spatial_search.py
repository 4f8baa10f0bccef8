"""One worker's search of a program with a space: annealing, crossover, then rounding.

Annealing keeps every opening legal and the rows roughly in place. The differences between its
result and its start fall into independent components, and the better of each is kept. Beam rounding
then meets the rows exactly, with changes that are legal in any mixture. Where it cannot, the choice
goes to repair. Only the rows' prices are needed, so the search can begin before covers are priced.
"""

from dataclasses import replace

import numpy as np

from standwise.arrays import Floats, Ints, run_argmax
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.smoothed import SmoothedDual
from standwise.methods.decomposition.primal.annealing import Annealer, Multipliers
from standwise.methods.decomposition.primal.beam_settings import MarginTuner
from standwise.methods.decomposition.primal.block_coordinate import BlockCoordinateSearch
from standwise.methods.decomposition.primal.crossover import Changes, Crossover, differences
from standwise.methods.decomposition.primal.period_search import PeriodSearch, closes_in_turn
from standwise.methods.decomposition.primal.repair import Repair
from standwise.methods.decomposition.primal.spatial_repair import SpatialRepair
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker

_FIRST_HEAT = 0.4  # the first temperature, as a share of the blocks' mean reduced cost
_FIRST_MOVES, _MORE_MOVES = 12_000, 3_000  # at each temperature, and what each step adds
_MOST_SWEEPS = 10
_STAGES = 6  # temperatures in a fall by the factor e
_FIRST_RATE, _RATE = 1.5, 0.5  # of the prices' Newton steps
_LOSS = 5  # temperatures; a block that has lost more may be placed afresh
_PATIENCE = 5  # steps with nothing valid, before the current choice goes to repair
_OVERLAID = 2_000  # columns in an overlay, and one more for every three blocks
_FEW = 40  # blocks for each binding row, below which the period search is used too


class SpatialSearch:
    """`current` is the best choice by the augmented Lagrangian. Its rows may be a little off."""

    def __init__(self, worker: Worker, pricing: Pricing) -> None:
        self.worker, self.pricing, self.program = worker, pricing, pricing.part.program
        assert self.program.space is not None
        self.space = self.program.space
        self.hot = 0.005 * pricing.value_range  # the temperatures at which annealing begins
        self.cold = 0.1 * self.hot  # and ends
        self.tuner = MarginTuner(0.1 * pricing.margin(worker.limits.gap), widest=512)
        self.tuner.attempts = 5  # a wide beam costs little beside annealing
        self.repair: SpatialRepair | None = None
        self._price(pricing.iterate.prices)
        sizes = abs(self.program.usage) @ (abs(self.program.weights).T @ pricing.iterate.prices)
        self.sizes = 0.01 + sizes / (2 * sizes.mean() + 1e-300)
        self.current: Ints = np.full(self.program.blocks, -1)
        self.known = -np.inf  # the best value that this search has found or crossed with
        few = max(self.program.blocks / _FEW, 1) < pricing.binding.sum()
        self.by_periods = few and closes_in_turn(self.program)
        self.steps, self.periods_due, self.found_valid = 0, 2, False

    @property
    def latest(self) -> Ints | None:
        """`current` in the worker's program, once every block has a column."""
        return self.pricing.part.expand(self.current) if self.current.min() >= 0 else None

    def reprice(self, pricing: Pricing) -> None:
        """Goes on from the current choice, with other values for the same columns."""
        prices = self.multipliers.prices + pricing.iterate.prices - self.pricing.iterate.prices
        self.pricing, self.program = pricing, pricing.part.program
        self._price(np.clip(prices, 0, self.multipliers.dual.cap))

    def begin_at(self, choice: Ints) -> None:
        """Blocks with the column -1, or in an opening that is too large, are placed afresh."""
        program, space = self.program, self.space
        choice = np.where(
            choice < 0, run_argmax(self.pricing.iterate.shares, program.first), choice
        )
        for _, sites in space.oversized(space.open_under(choice)):
            blocks = space.block_at[sites]
            choice[blocks[blocks >= 0]] = -1
        self.current = choice
        if (unplaced := np.flatnonzero(choice < 0)).size:
            self.current = self.annealer.run(choice, self._temperatures(), 5, only=unplaced)

    def step(self) -> None:
        self.steps, began = self.steps + 1, self.worker.work
        stuck = 0 if self.tuner.found_valid else min(self.steps - 1, 20)
        self.multipliers.firmness = 1.3**stuck
        changes = self._build() if self.current.min() < 0 else self._improve()
        if self.current.min() < 0:
            return
        for _ in range(2):  # again if rounding, more than annealing, is what loses value
            self._round_and_tune(changes)
            lost = self._lagrangian_value() - self.worker.incumbent.value
            if lost < 0.3 * self.cold * self.program.blocks:
                break
        if self.by_periods and self.steps >= self.periods_due:
            before = self.known
            self._round_by_periods(2 * self.worker.work - began)
            self.periods_due = self.steps + (1 if self.known > before else 3)
        # The beam seldom meets many rows at once.
        if (self.steps > _PATIENCE and not self.found_valid) or len(self.program.limit) > FEW_ROWS:
            self.repair = self.repair or SpatialRepair(self.worker, self.pricing)
            self.repair.run(self.current)

    def round(self, tuner: MarginTuner, changes: Changes) -> Ints | None:
        """Meets the rows with the cheap ones of `changes` and an overlay. Submits what it finds."""
        changes, found = self._with_overlay(changes), None
        if not len(changes.columns):
            return self.current if self._submit(self.current) else None
        crossover = Crossover(self.program, self.current, changes)
        prices = self._prices()
        search = BlockCoordinateSearch(self.worker, crossover.program, prices, lambda: tuner)
        for choice in map(crossover.child, search.run_pass()):
            found = choice if self._submit(choice) else found
        if found is None and not self.found_valid and not search.seems_valid:
            repair = Repair(self.worker, crossover.program.whole(), prices, self.pricing.typical)
            self._submit(crossover.child(repair.repaired(search.choice)))
        return found

    def _round_and_tune(self, changes: Changes) -> None:
        """No two overlays are alike, so the margin follows the slack that the beam leaves."""
        tuner = self.tuner
        margin, settled = tuner.margin, tuner.found_valid
        found = self.round(tuner, changes)
        if found is None:
            tuner.margin = min(margin * (1.3 if settled else 2), 100 * tuner.first_margin)
        else:
            slack = np.maximum(-self.program.excess(found), 0) * self.program.hard
            paid = self.multipliers.prices @ slack / max(self.pricing.binding.sum(), 1)
            factor = np.clip(0.7 * paid / margin, 0.25, 2) ** 0.5
            tuner.margin = max(factor * margin, 1e-4 * tuner.first_margin)

    def _round_by_periods(self, until: float) -> None:
        """The period search, on one overlay after another."""
        term = float(self.pricing.term_values.mean())
        while self.worker.work < until:
            keep = np.zeros(len(self.program.value), bool)
            keep[self.current] = keep[self._with_overlay(Changes.none()).columns] = True
            core = replace(self.program, space=None).restrict(keep)
            if not core.program.blocks:
                return
            search = PeriodSearch(self.worker, core, self._prices(), term)
            search.width = min(10 * self.steps, 200)
            if (choice := search.attempt()) is not None:
                self._submit(choice)

    def _prices(self) -> Floats:
        """The multipliers, moved inside the smoothed dual's barriers."""
        lowest, highest = self.pricing.iterate.prices / 10, 0.99 * self.multipliers.dual.cap
        return np.clip(self.multipliers.prices, lowest, highest)

    def _price(self, prices: Floats) -> None:
        self.multipliers = Multipliers(SmoothedDual(self.program, self.worker), prices)
        self.annealer = Annealer(self.worker, self.program, self.multipliers)
        self.repair = None

    def _temperatures(self) -> Floats:
        return np.geomspace(self.hot, self.cold, int(_STAGES * np.log(self.hot / self.cold)))

    def _heat(self, temperature: float) -> None:
        """Annealing ends at about the gap's share for one block, if that is low."""
        best = self.worker.incumbent
        self.hot = max(temperature, 1e-3 * self.pricing.value_range)
        share = np.inf if best.choice is None else (best.bound - best.value) / self.program.blocks
        self.cold = float(np.clip(share, self.hot / 1000, self.hot / 10))

    def _build(self) -> Changes:
        """Places each block where it fits, then anneals. Each further try is hotter."""
        annealer = self.annealer
        placed = annealer.run(self.current, np.full(1, self.hot), 2)
        first = _FIRST_HEAT * -annealer.rank()[placed[placed >= 0]].sum() / len(placed)
        self._heat(first if self.steps == 1 else min(1.5 * self.hot, self.pricing.value_range))
        # Rounding may give up a fifth as much as annealing does at its coldest.
        margin = self.cold * len(placed) / (5 * max(self.pricing.binding.sum(), 1))
        self.tuner.margin = np.clip(margin, self.tuner.first_margin, 10 * self.tuner.first_margin)
        sweeps = int(np.clip(_FIRST_MOVES / len(placed), 2, 2 * _MOST_SWEEPS))
        self.current = annealer.run(placed, self._temperatures(), sweeps, _FIRST_RATE)
        return Changes.none()

    def _improve(self) -> Changes:
        """Crosses `current` with any better choice of another worker's, and with its own copy."""
        best, blocks = self.worker.incumbent, self.program.blocks
        if best.choice is not None and best.value > self.known:
            self.known = best.value
            if (theirs := self.pricing.part.shrink(best.choice)) is not None:
                self._cross(theirs)
        sweeps = int(np.clip(_MORE_MOVES * self.steps / blocks, 2, _MOST_SWEEPS))
        other = self.annealer.run(self._kicked(), self._temperatures(), sweeps, _RATE)
        if other.min() < 0:
            return Changes.none()
        changes = self._cross(other)
        # Too high a temperature merges the differences into one component.
        merged = np.bincount(changes.group).max(initial=0) > 0.1 * blocks + 3
        mean_cost = -self.annealer.ranking.lagrangian[other].mean()
        self._heat(min(self.hot * (0.8 if merged else 1.3), mean_cost))
        return changes

    def _kicked(self) -> Ints:
        """Forces in some of the blocks that have lost far more than annealing would risk."""
        random, choice = self.worker.random, self.current.copy()
        losers = np.flatnonzero(self.annealer.rank()[choice] < -_LOSS * self.hot)
        losers = random.permutation(losers)[: random.binomial(len(losers), random.random())]
        choice[losers] = -1
        return self.annealer.run(choice, np.full(1, self.hot), 1, only=losers)

    def _cross(self, other: Ints) -> Changes:
        """Makes `current` its best child with `other`. Gives the components that were not taken."""
        self.worker.spend(work.crossover(self.space.settled.size))
        one, changes = self.current, differences(self.program, self.current, other)
        if not len(changes.columns):
            return changes
        crossover = Crossover(self.program, one, changes)
        annealer = Annealer(self.worker, crossover.program, self.multipliers)
        temperatures = self.cold * np.geomspace(2, 0.1, 4)
        self.current = crossover.child(annealer.run(crossover.program.first[:-1], temperatures, 10))
        return changes._replace(columns=(one + other - self.current)[crossover.blocks])

    def _with_overlay(self, changes: Changes) -> Changes:
        """The cheap changes, and the cheapest columns that are legal with all of them at once."""
        from standwise.methods.decomposition.kernels.overlay import overlay

        program, openings, current = self.program, self.annealer.openings, self.current
        self.worker.spend(work.overlay(len(program.value), self.space.settled.size))
        lagrangian, most = self.annealer.rank(), _OVERLAID + program.blocks // 3
        cost = lagrangian[current][program.block] - lagrangian
        costs = np.bincount(changes.group, cost[changes.columns])
        changes = changes.only(costs[changes.group] < 2 * self.hot)
        changed = current.copy()
        changed[program.block[changes.columns]] = changes.columns
        free = (changed == current)[program.block]
        free[current] = False
        columns = np.flatnonzero(free)
        # By cost alone, slivers would take every place, and leave no way to move the rows far.
        size = self.sizes[columns] + self.sizes[current[program.block[columns]]]
        cost = (cost[free] + self.cold) / size
        cost *= self.worker.random.exponential(size=len(cost))
        columns = columns[np.argsort(cost)[: 16 * most]]
        is_open = openings.under(current) | openings.under(changed)
        fits, room = np.ones(len(columns), bool), np.zeros((2, len(openings.block)), np.int64)
        overlay(columns, program.block, openings, is_open, room, fits)
        columns = columns[fits][:most]
        singles = columns, columns, program.blocks + program.block[columns]
        return Changes(*map(np.concatenate, zip(changes, singles, strict=True)))

    def _lagrangian_value(self) -> float:
        program, prices = self.program, self.multipliers.prices
        excess = program.excess(self.current)
        cost = prices @ (excess * program.hard) + program.penalties(excess)
        return float(program.offset + program.value[self.current].sum() - cost)

    def _submit(self, choice: Ints) -> bool:
        self.worker.spend(work.spatial_scoring(self.space.settled.size))
        value = self.worker.submit(self.pricing.part.expand(choice))
        if value is not None:
            self.known, self.found_valid = max(self.known, value), True
        return value is not None
