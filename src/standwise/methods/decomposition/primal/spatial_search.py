"""One worker's search of a program with a space: simulated annealing, then crossover.

Annealing keeps every opening legal and the rows roughly in place. The differences between its
result and its start fall into independent components (Whitley, Hains and Howe 2009). Beam rounding
chooses among those to meet the rows exactly. Where it cannot, the choice goes to repair.
"""

from dataclasses import replace

import numpy as np

from standwise.arrays import Floats, Ints, run_argmax
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.primal.annealing import Annealer, Multipliers
from standwise.methods.decomposition.primal.beam_settings import MarginTuner
from standwise.methods.decomposition.primal.block_coordinate import BlockCoordinateSearch
from standwise.methods.decomposition.primal.crossover import Crossover
from standwise.methods.decomposition.primal.spatial_repair import SpatialRepair
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker

_TEMPERATURES = np.geomspace(1, 0.15, 30)  # of one annealing run, as shares of its first
_PRICE_RATE = 0.1  # of a full multiplier update at each temperature, since the excess is noisy
_PATIENCE = 5  # steps with nothing valid, before the current choice goes to repair
_OVERLAID = 2_000  # columns that are tried in an overlay, and one more for every three blocks


class SpatialSearch:
    """`current` is the best choice by the augmented Lagrangian. Its rows may be a little off."""

    def __init__(self, worker: Worker, pricing: Pricing) -> None:
        self.worker, self.pricing = worker, pricing
        self.program = program = pricing.part.program
        assert program.space is not None
        self.nodes = program.space.settled.size
        self.temperature = 0.015 * pricing.value_range
        self.tuner = MarginTuner(pricing.margin(worker.limits.gap), widest=512)
        self.found_valid = False
        worker.spend(work.annealing_setup(len(program.value)))
        inset = 0.2 * pricing.typical
        self.multipliers = Multipliers(program, pricing.iterate.prices, self._stiffness(), inset)
        self.annealer = Annealer(worker, program, self.multipliers)
        self.current: Ints = np.full(program.blocks, -1)
        self.steps = 0
        self.repair: SpatialRepair | None = None

    @property
    def latest(self) -> Ints | None:
        """`current` in the worker's program, once every block has a column."""
        return self.pricing.part.expand(self.current) if self.current.min() >= 0 else None

    def reprice(self, pricing: Pricing) -> None:
        """Goes on from the current choice, with other values for the same columns."""
        self.multipliers.prices += pricing.iterate.prices - self.pricing.iterate.prices
        self.multipliers.prices = np.clip(self.multipliers.prices, 0, self.multipliers.cap)
        self.pricing, self.program, self.repair = pricing, pricing.part.program, None
        self.worker.spend(work.annealing_setup(len(self.program.value)))
        self.annealer = Annealer(self.worker, self.program, self.multipliers)

    def begin_at(self, choice: Ints) -> None:
        """Blocks with the column -1, or in an opening that is too large, are placed afresh."""
        program, space = self.program, self.annealer.space
        choice = np.where(
            choice < 0, run_argmax(self.pricing.iterate.shares, program.first), choice
        )
        for _, sites in space.oversized(space.open_under(choice)):
            blocks = space.block_at[sites]
            choice[blocks[blocks >= 0]] = -1
        self.current = choice
        if (unplaced := np.flatnonzero(choice[program.block] < 0)).size:
            temperatures = self.temperature * _TEMPERATURES[::6]
            self.current = self.annealer.run(choice, unplaced, temperatures, 3 * len(unplaced), 0)

    def step(self) -> None:
        self.steps += 1
        if self.current.min() < 0:
            self._build()
        else:
            self._anneal_and_cross()
        # The beam seldom meets many rows at once.
        stuck = self.steps > _PATIENCE and not self.found_valid
        if (stuck or len(self.program.limit) > FEW_ROWS) and self.current.min() >= 0:
            self.repair = self.repair or SpatialRepair(self.worker, self.pricing)
            self.repair.run(self.current)

    def round_overlay(self, tuner: MarginTuner) -> None:
        """Meets the rows with the cheapest columns that are legal even if all are open at once."""
        from standwise.methods.decomposition.kernels.overlay import overlay

        program, annealer, current = self.program, self.annealer, self.current
        if current.min() < 0:
            return
        self.worker.spend(work.overlay(len(program.value), self.nodes))
        cost = self.pricing.bound.reduced_cost
        cost = cost - cost[current][program.block]
        cost += 0.5 * self.temperature * self.worker.random.random(len(cost))
        cost[current] = np.inf
        columns = np.argsort(cost)[: _OVERLAID + program.blocks // 3]
        is_open = np.ascontiguousarray(annealer.space.open_under(current).T, np.uint8)
        keep = np.isinf(cost)
        overlay(columns, program.block, annealer.openings, annealer.sites, is_open, keep)
        core, prices = replace(program, space=None).restrict(keep), self.pricing.iterate.prices
        search = BlockCoordinateSearch(self.worker, core.program, prices, lambda: tuner)
        for choice in map(core.expand, search.run_pass()):
            self._submit(choice)
            self.current = choice

    def _build(self) -> None:
        """Places the relaxation's likeliest columns, then anneals until every block has one."""
        run, blocks = self.annealer.run, self.program.blocks
        temperature = self.temperature * 1.5 ** min(self.steps - 1, 12)
        likeliest = run_argmax(self.pricing.iterate.shares, self.program.first)
        current = run(self.current, likeliest, np.full(1, temperature), 2 * blocks, 0)
        self.current = run(
            current, self._proposals(), temperature * _TEMPERATURES, 3 * blocks, _PRICE_RATE
        )
        if self.current.min() >= 0:
            self._submit(self.current)

    def _anneal_and_cross(self) -> None:
        blocks = self.program.blocks
        self.multipliers.stiffness = self._stiffness()
        moves = int(np.clip(1e4 * self.steps / blocks, 2, 6) * blocks)
        other = self.annealer.run(
            self.current, self._proposals(), self.temperature * _TEMPERATURES, moves, _PRICE_RATE
        )
        self.worker.spend(work.crossover(self.nodes))
        crossover = Crossover(self.program, self.current, other)
        # A high temperature merges the differences into one component, and a low one makes none.
        largest, differing = np.bincount(crossover.component).max(initial=0), len(crossover.blocks)
        apart = largest > 0.1 * blocks + 3 or differing > 0.2 * blocks + 10
        self.temperature = min(self.temperature * (0.8 if apart else 1.2), self.pricing.value_range)
        self.temperature = max(self.temperature, 1e-6 * self.pricing.value_range)
        if differing:
            self._round(crossover)
            self.current = crossover.child(self._best_setting(crossover))

    def _stiffness(self) -> Floats:
        """Stiffer while nothing valid has been found, at the cost of freezing the map sooner."""
        stuck = 0 if self.tuner.found_valid else min(self.tuner.attempts, 20)
        return 0.1 * 1.3**stuck * self.temperature / self.pricing.typical**2

    def _proposals(self) -> Ints:
        """Columns, drawn the more often the smaller their reduced cost."""
        chance = 1 / (1 + (self.pricing.bound.reduced_cost / (2 * self.temperature)) ** 3)
        draws = (4 * chance + self.worker.random.random(len(chance))).astype(np.int64)
        return np.repeat(np.arange(len(draws)), draws)

    def _round(self, crossover: Crossover) -> None:
        lowest = self.pricing.iterate.prices / 10
        prices = np.clip(self.multipliers.prices, lowest, 0.99 * self.multipliers.cap)
        for setting in BlockCoordinateSearch(
            self.worker, crossover.program, prices, lambda: self.tuner
        ).run_pass():
            self._submit(crossover.child(setting))

    def _best_setting(self, crossover: Crossover) -> Ints:
        program = crossover.program
        annealer = Annealer(self.worker, program, self.multipliers)
        every = np.arange(len(program.value))
        temperatures = self.temperature * np.geomspace(0.1, 0.01, 4)
        return annealer.run(program.first[:-1], every, temperatures, 10 * len(every), 0)

    def _submit(self, choice: Ints) -> None:
        self.worker.spend(work.spatial_scoring(self.nodes))
        self.found_valid |= self.worker.submit(self.pricing.part.expand(choice)) is not None
