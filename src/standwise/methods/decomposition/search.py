"""One lane's search of the core: attempt after attempt, with margins that adapt."""

import os
from math import inf

import numpy as np

from standwise.arrays import Floats, Ints, run_argmax
from standwise.methods.decomposition.balance import Style, balance, settle
from standwise.methods.decomposition.core import Pricing
from standwise.methods.decomposition.market import Market
from standwise.methods.decomposition.patches import Patch, find_patches
from standwise.methods.race import Lane
from standwise.program import Program

DEBUG = os.environ.get("DBG")
_CORE = 6_000  # columns beyond the tied ones, to begin with
_MOST_ROWS = 1_000  # of one patch; the beam's work grows with their square


class Search:
    """Holds a share for every column of the core, and improves on them one patch at a time."""

    def __init__(self, lane: Lane, pricing: Pricing) -> None:
        self.lane, self.pricing = lane, pricing
        self.extra = _CORE
        self.patches: list[Patch]
        self.tuners: list[_Tuner]
        self.shares: Floats
        self._open_core()

    def step(self) -> None:
        """One attempt on every patch."""
        lane, program = self.lane, self.core.program
        lane.spend(1e-3 + 2e-8 * lane.program.usage.nnz)
        improved = False
        for patch, tuner in zip(self.patches, self.tuners, strict=True):
            improved |= self._attempt(patch, tuner)
        choice = run_argmax(self.shares, program.first)
        if improved and lane.offer(self.core.expand(choice)) is not None:
            self.idle = -inf
        self.idle += 1
        if self.idle > 10 and len(program.value) < len(self.pricing.part.program.value):
            self.extra *= 4
            self._open_core()

    def _open_core(self) -> None:
        lane, pricing = self.lane, self.pricing
        lane.spend(5e-8 * len(pricing.bound.loss))
        self.core = pricing.core(self.extra + 20 * len(pricing.stakes))
        program = self.core.program
        self.idle = 0.0  # steps with no valid choice; once there is one, the core is wide enough
        self.patches = [Patch(program, blocks) for blocks in find_patches(program)]
        self.patches = [patch for patch in self.patches if 0 < patch.rows.sum() <= _MOST_ROWS]
        stakes = pricing.stakes
        margin = 0.1 * stakes.mean() if len(stakes) else 1e-3 * pricing.spread
        affordable = min(lane.limits.gap, 0.01) * abs(pricing.bound.value) / max(len(stakes), 1)
        margin = max(margin, 0.4 * affordable)
        self.tuners = [_Tuner(margin) for _ in self.patches]
        self.prices = pricing.point.prices
        self.shares = np.zeros(len(program.value))
        if len(self.patches) > 1:
            # Patches that wait their turn stand in at their mean, inside the rows that they share.
            point, _ = Market(program, lane).centre(self.prices, margin / 10, margin)
            self.shares = point.shares
        self.excess = program.excess_of_shares(self.shares)

    def _attempt(self, patch: Patch, tuner: "_Tuner") -> bool:
        lane = self.lane
        program = patch.program(self.shares, self.excess)
        market = Market(program, lane)
        style = tuner.style(lane.random)
        start = self.prices[patch.rows] if tuner.prices is None else tuner.prices
        point, tuner.prices = settle(market, start, style, lane)
        choices = balance(market, point, style, lane)
        merits = [_merit(program, choice, market.typical) for choice in choices]
        merit, held = max(merits), self.shares[patch.columns]
        taken = np.flatnonzero(held == 1)
        whole = len(taken) == program.blocks
        better = not whole or merit > _merit(program, taken, market.typical)
        tuner.learn(style, valid=merit[0] == 0, better=better)
        if better:
            shares = np.zeros(len(held))
            shares[choices[merits.index(merit)]] = 1
            self.shares[patch.columns] = shares
            self.excess[patch.rows] = program.excess_of_shares(shares)
        return better


class _Tuner:
    """Too small a margin finds nothing valid, and too large a one costs value: this adapts it."""

    def __init__(self, margin: float) -> None:
        self.margin = self.first_margin = margin
        self.good_margin = inf
        self.prices: Floats | None = None
        self.attempts = 0

    def style(self, random: np.random.Generator) -> Style:
        width = min(64 * 1.5 ** min(self.attempts, 20), 2048)
        margin = self.margin
        if self.good_margin < inf:
            margin = self.good_margin * np.exp(random.uniform(-0.7, 0.1))
        self.attempts += 1
        return Style.drawn(margin, int(width), random)

    def learn(self, style: Style, valid: bool, better: bool) -> None:
        if valid and (better or self.good_margin == inf):
            self.good_margin = style.margin
        elif valid:
            self.good_margin *= 0.95
        elif self.good_margin == inf:
            self.margin *= 1.6
            if self.margin > 100 * self.first_margin:
                self.margin = self.first_margin / 10


def _merit(program: Program, choice: Ints, typical: Floats) -> tuple[float, float]:
    """More is better: first how nearly the hard rows hold, then the value."""
    score = program.score(choice)
    if score is not None:
        return 0.0, score.value
    broken = np.maximum(program.excess(choice), 0) / typical
    return -float(broken[program.hard].sum()), 0.0
