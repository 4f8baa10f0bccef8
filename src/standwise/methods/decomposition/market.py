"""Prices on the linking rows, by Newton's method on a smoothed dual.

At a temperature T each block spreads itself over its near-best columns, which makes the
Lagrangian dual smooth, and its Hessian is the covariance of the rows. A barrier of weight `margin`
keeps prices positive, and leaves each row a slack worth `margin`. Cooling both leads to the LP's
prices in a few dozen passes, whatever the number of rows.
"""

import copy
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse, run_max
from standwise.methods.decomposition.columns import Columns
from standwise.methods.race import Lane
from standwise.program import Program

_DENSE = 300  # rows or totals; beyond this the Hessian is built and factorised as a sparse matrix


@dataclass(frozen=True, eq=False)
class Point:
    """What the blocks do at some prices and temperature."""

    prices: Floats
    temperature: float
    shares: Floats  # empty from a market `without_shares`
    slack: Floats
    covariance: Floats | None  # of the totals, if they are few
    dual: float  # the bound at these prices, give or take the tolerance
    log_partition: float
    loss: float  # expected, against each block's best column

    @property
    def entropy(self) -> float:
        return self.log_partition + self.loss / self.temperature


class Market:
    """Finds prices for one program."""

    def __init__(self, program: Program, lane: Lane, pool: Executor | None = None) -> None:
        self.program, self.lane = program, lane
        self.columns = Columns(program, pool)
        self.dense = max(program.weights.shape) <= _DENSE
        self.weights = program.weights.toarray() if self.dense else program.weights
        self.typical = _typical_terms(program)
        self.spread = _typical_stake(program, self.typical)
        self.cap = np.where(program.squared, np.inf, program.penalty)
        self.curvature = np.where(program.squared, 0.5 / program.penalty, 0)
        # A slight charge on prices keeps them finite where a row has no room, as in an equality.
        self.drag = self.typical / (100 * self.spread)
        self.gives_shares = True

    def without_shares(self) -> "Market":
        """Writing them out takes as long as the pass, and only a sparse Hessian needs them."""
        other = copy.copy(self)
        other.gives_shares = not self.dense
        return other

    def with_value(self, value: Floats) -> "Market":
        other = copy.copy(self)
        other.columns = copy.copy(self.columns)
        other.columns.arrays = value, *self.columns.arrays[1:]
        return other

    def opening_prices(self, margin: float) -> Floats:
        return np.minimum(0.1 * margin / self.typical, self.cap / 2)

    def at(self, prices: Floats, temperature: float) -> Point:
        from standwise.methods.decomposition.kernels.pricing import clear_choices, soft_choices

        program = self.program
        self.lane.spend(1e-4 + 6e-9 * self.columns.size)
        self.lane.count("pricing_passes")
        charge = self.weights.T @ prices
        shares = np.zeros(len(program.value) * self.gives_shares)
        side = len(charge) * self.dense

        def price_run(first: Ints) -> tuple[Floats, Floats, Floats]:
            mean, lower = np.zeros(len(charge)), np.zeros((side, side))
            arrays = first, *self.columns.arrays, charge, temperature, shares, mean
            close = np.empty(len(first), np.uint32)
            clear, count = clear_choices(*arrays, close)
            best, *sums = soft_choices(*arrays, close[:count], lower)
            return np.array([clear + best, *sums]), mean, lower

        sums, mean, lower = map(np.add.reduce, zip(*self.columns.each_run(price_run), strict=True))
        paid = prices @ (program.limit + self.curvature * prices / 2)
        return Point(
            prices=prices,
            temperature=temperature,
            shares=shares,
            slack=program.limit - self.weights @ mean,
            covariance=lower + lower.T - np.diag(lower.diagonal()) if self.dense else None,
            dual=float(program.offset + sums[0] + paid),
            log_partition=float(sums[1]),
            loss=float(sums[2]),
        )

    def centre(
        self,
        prices: Floats,
        temperature: float,
        margin: float,
        floor: float = -np.inf,
        steps: int = 25,
    ) -> tuple[Point, bool]:
        """Minimises the smoothed dual, and says whether it got there. Gives up below `floor`."""
        point = self.at(prices, temperature)
        # Primal estimates of each price's room on either side, as in interior-point methods.
        below, above = margin / prices, margin / (self.cap - prices)
        for _ in range(steps):
            prices, headroom = point.prices, self.cap - point.prices
            slope = point.slack - self.aim(prices, margin)
            step = self._newton_step(point, slope, below / prices + above / headroom)
            promise = -slope @ step
            if not np.isfinite(promise) or point.dual < floor:
                break
            if promise < 0.2 * min(margin, 10 * temperature):
                return point, True
            moved = self._line_search(point, step, slope, margin)
            if moved is None:
                break
            change, point = moved.prices - prices, moved
            below = _near((margin - below * change) / prices, margin / point.prices)
            above = _near((margin + above * change) / headroom, margin / (self.cap - point.prices))
        return point, False

    def cool(self, point: Point, before: Point | None, factor: float) -> Floats:
        """Prices to start from at a lower temperature: they are nearly linear in it."""
        if before is None:
            return point.prices
        ahead = point.temperature * (1 - factor) / (before.temperature - point.temperature)
        return self._inside(point.prices, ahead * (point.prices - before.prices), factor)

    def aim(self, prices: Floats, margin: float) -> Floats:
        """The slack that each row has at the centre. A goal's may be negative."""
        barrier = 1 / prices - 1 / (self.cap - prices) - self.drag
        return np.asarray(margin * barrier - self.curvature * prices)

    def leeway(self, prices: Floats, margin: float) -> Floats:
        """How far each row may stray from its aim before that costs about `margin`."""
        barrier = prices**-2 + (self.cap - prices) ** -2
        return np.asarray(np.sqrt(margin**2 * barrier + margin * self.curvature))

    def binding(self, prices: Floats, margin: float) -> float:
        """About how many rows have less leeway than one block can use up."""
        return float(np.minimum(self.typical / self.leeway(prices, margin), 1).sum())

    def _height(self, point: Point, margin: float) -> float:
        prices = point.prices
        capped = np.isfinite(self.cap)
        barrier = np.log(prices).sum() + np.log(self.cap[capped] - prices[capped]).sum()
        smooth = point.dual + point.temperature * point.log_partition
        return float(smooth + margin * (self.drag @ prices - barrier))

    def _inside(self, prices: Floats, step: Floats, left: float) -> Floats:
        """Takes the step, but leaves each price the share `left` of its room on either side."""
        highest = np.minimum(prices + (1 - left) * (self.cap - prices), self.cap * (1 - 1e-14))
        return np.asarray(np.minimum(np.maximum(prices + step, left * prices), highest))

    def _line_search(
        self, point: Point, step: Floats, slope: Floats, margin: float
    ) -> Point | None:
        reach = 10 * (np.abs(point.prices * self.typical).max() + self.spread)
        length = min(1.0, reach / np.abs(step * self.typical).max())
        height = self._height(point, margin)
        for _ in range(12):
            prices = self._inside(point.prices, length * step, 0.05)
            expected = slope @ (prices - point.prices)
            if expected >= 0:
                length *= 0.5
                continue
            trial = self.at(prices, point.temperature)
            rise = self._height(trial, margin) - height
            if rise <= 0.01 * expected:
                return trial
            length *= np.clip(-expected / (2 * (rise - expected)), 0.05, 0.5)
        return None

    def _newton_step(self, point: Point, slope: Floats, barrier: Floats) -> Floats:
        covariance = point.covariance if self.dense else self._sparse_covariance(point.shares)
        hessian = self.weights @ covariance @ self.weights.T / point.temperature
        diagonal = np.abs(hessian.diagonal())
        added = barrier + self.curvature + 1e-11 * diagonal
        scale = (diagonal + added) ** -0.5
        self.lane.spend(1e-4 + (1e-11 * len(slope) ** 3 if self.dense else 5e-8 * hessian.nnz))
        try:
            if self.dense:
                system = (hessian + np.diag(added)) * scale * scale[:, None]
                return np.asarray(-scale * np.linalg.solve(system, scale * slope))
            from scipy.sparse.linalg import splu

            system = (
                sp.diags_array(scale) @ (hessian + sp.diags_array(added)) @ sp.diags_array(scale)
            )
            factors = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
            return np.asarray(-scale * factors.solve(scale * slope))
        except (np.linalg.LinAlgError, RuntimeError):  # singular
            return np.full(len(slope), np.nan)

    def _sparse_covariance(self, shares: Floats) -> Sparse:
        program = self.program
        undecided = run_max(shares, program.first) < 1 - 1e-7
        live = np.flatnonzero((shares > 1e-10) & undecided[program.block])
        usage = program.usage[live]
        self.lane.spend(1e-3 + 6e-8 * usage.nnz)
        places = program.block[live], np.arange(len(live))
        means = sp.csr_array((shares[live], places), (program.blocks, len(live))) @ usage
        return usage.T @ (sp.diags_array(shares[live]) @ usage) - means.T @ means


def _near(estimate: Floats, centred: Floats) -> Floats:
    return np.asarray(np.minimum(np.maximum(estimate, centred / 100), centred * 100))


def _typical_terms(program: Program) -> Floats:
    """The size of a usual term in each row."""
    usage, totals = program.usage, program.usage.shape[1]
    sums = np.bincount(usage.indices, np.abs(usage.data), totals)
    mean = sums / np.maximum(np.bincount(usage.indices, minlength=totals), 1)
    typical = np.sqrt(program.weights**2 @ mean**2)
    return np.where(typical > 0, typical, np.abs(program.limit) + 1e-9)


def _typical_stake(program: Program, typical: Floats) -> float:
    """The value that rides on a usual block's choice."""
    stakes = run_max(program.value, program.first) + run_max(-program.value, program.first)
    goals = program.penalties(typical) / max(int((~program.hard).sum()), 1)
    return float(stakes.mean() or goals or 1.0)
