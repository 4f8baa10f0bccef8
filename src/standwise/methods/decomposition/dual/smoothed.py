"""The Lagrangian dual with entropy smoothing (Nesterov 2005), minimised by Newton's method.

At a temperature T, each block gives its column j a share x_j in proportion to exp(v_j / T). That
replaces the maximum in L(y) by a smooth function:

    L_T(y) = y b + T sum_k log sum_{j in k} exp(v_j / T).

Its gradient is the slack b - A x. Its Hessian is the covariance of the rows under x, divided by T.
A goal with a linear penalty p caps its price at p. One with a squared penalty adds y^2 / (4 p).

A logarithmic barrier, -m sum_i log y_i, keeps prices positive, and another keeps them below their
caps. At the minimum, row i is left with the slack m / y_i, so the barrier's weight m is the value
given up on each row to stay inside it. It is called the `margin`. As T and m fall to zero, the
minimiser tends to the LP's prices.
"""

import copy
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np

from standwise.arrays import Floats
from standwise.methods.decomposition.columns import Columns
from standwise.methods.decomposition.dual.newton import NewtonSystem
from standwise.methods.decomposition.kernels.arguments import Blocks
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program

_PADDING = 32  # values
_TRUST = 10.0  # temperatures by which a typical term may change in price at the first step


@dataclass(frozen=True, eq=False)
class Iterate:
    """The smoothed dual and its derivatives at some prices and temperature."""

    prices: Floats
    temperature: float
    shares: Floats  # empty from a dual `without_shares`
    slack: Floats
    covariance: Floats  # of the totals: the lower triangle, or empty if they are too many
    bound: float  # the bound at these prices, give or take the tolerance
    log_partition: float
    mean_reduced_cost: float  # under the shares, summed over the blocks

    @property
    def entropy(self) -> float:
        return self.log_partition + self.mean_reduced_cost / self.temperature


class SmoothedDual:
    """Finds prices for one program."""

    def __init__(self, program: Program, worker: Worker) -> None:
        self.program, self.worker = program, worker
        self.newton = NewtonSystem(program, worker)
        self.covariance_size, self.weights = self.newton.covariance_size, self.newton.weights
        self.columns = Columns(program, overhead=self.covariance_size**2)
        self.typical = typical_terms(program)
        self.value_range = _value_range(program, self.typical)
        self.cap = np.where(program.squared, np.inf, program.penalty)
        self.curvature = np.where(program.squared, 0.5 / program.penalty, 0)
        # A slight charge on prices keeps them finite where a row has no room, as in an equality.
        self.regulariser = self.typical / (100 * self.value_range)
        self.gives_shares = True

    def without_shares(self) -> "SmoothedDual":
        """Writing them out takes as long as the pass, and only a huge Hessian needs them."""
        other = copy.copy(self)
        other.gives_shares = not self.covariance_size
        return other

    def with_value(self, value: Floats) -> "SmoothedDual":
        other = copy.copy(self)
        other.columns = copy.copy(self.columns)
        other.columns.blocks = self.columns.blocks._replace(value=value)
        return other

    def initial_prices(self, margin: float) -> Floats:
        return np.minimum(0.1 * margin / self.typical, self.cap / 2)

    def at(self, prices: Floats, temperature: float) -> Iterate:
        """One pricing pass over the columns."""
        from standwise.methods.decomposition.kernels.pricing import clear_choices, soft_choices

        program, side = self.program, self.covariance_size
        self.worker.spend(work.pricing_pass(self.columns.size, side))
        self.worker.count("pricing_passes")
        charge = self.weights.T @ prices
        shares = np.zeros(len(program.value) * self.gives_shares)

        def price_run(run: Blocks) -> tuple[Floats, Floats, Floats]:
            # Padded, since threads that write to one line of the cache hold each other up.
            own = np.zeros(len(charge) + side**2 + 2 * _PADDING)[_PADDING:-_PADDING]
            mean, lower = own[: len(charge)], own[len(charge) :].reshape(side, side)
            close = np.empty(len(run.first), np.uint32)
            clear, count = clear_choices(run, charge, temperature, shares, mean, close)
            best, *sums = soft_choices(run, charge, temperature, shares, mean, close[:count], lower)
            return np.array([clear + best, *sums]), mean, lower

        parts = zip(*self.columns.each_run(price_run), strict=True)
        sums, mean, lower = (reduce(iadd, part) for part in parts)
        paid = prices @ (program.limit + self.curvature * prices / 2)
        return Iterate(
            prices=prices,
            temperature=temperature,
            shares=shares,
            slack=program.limit - self.weights @ mean,
            covariance=lower,
            bound=float(program.offset + sums[0] + paid),
            log_partition=float(sums[1]),
            mean_reduced_cost=float(sums[2]),
        )

    def minimise(
        self,
        prices: Floats,
        temperature: float,
        margin: float,
        floor: float = -np.inf,
        steps: int = 25,
    ) -> tuple[Iterate, bool]:
        """Minimises the smoothed dual, and says whether it got there. Gives up below `floor`."""
        iterate = self.at(prices, temperature)
        # Primal estimates of each price's room on either side, as in interior-iterate methods.
        below, above = margin / prices, margin / (self.cap - prices)
        enough, trust = 0.2 * min(margin, 10 * temperature), np.inf
        if not self.newton.dense:
            enough, trust = enough * max(len(prices) / 10, 1), _TRUST * temperature
        for _ in range(steps):
            prices, headroom = iterate.prices, self.cap - iterate.prices
            slope = iterate.slack - self.target_slack(prices, margin)
            # Among many rows some have no near-tie, and their huge steps would cut short the rest.
            damping = np.abs(slope) * self.typical / trust
            added = temperature * (below / prices + above / headroom + self.curvature + damping)
            step = self.newton.solve(
                iterate.covariance, iterate.shares, added, -temperature * slope
            )
            decrement = -slope @ step
            if not np.isfinite(decrement) or iterate.bound < floor:
                break
            if decrement < enough:
                return iterate, True
            moved = self._line_search(iterate, step, slope, margin)
            if moved is None:
                break
            change, iterate = moved.prices - prices, moved
            # The trust region grows after a nearly full step, and shrinks after a shortened one.
            trust *= (
                3 if slope @ change < -0.9 * decrement else 0.5 if trust > 3 * temperature else 1
            )
            below = _clipped((margin - below * change) / prices, margin / iterate.prices)
            above = _clipped(
                (margin + above * change) / headroom, margin / (self.cap - iterate.prices)
            )
        return iterate, False

    def extrapolate(self, iterate: Iterate, before: Iterate | None, factor: float) -> Floats:
        """Prices to start from at a lower temperature: they are nearly linear in it."""
        if before is None:
            return iterate.prices
        ahead = iterate.temperature * (1 - factor) / (before.temperature - iterate.temperature)
        return self.step_inside(iterate.prices, ahead * (iterate.prices - before.prices), factor)

    def target_slack(self, prices: Floats, margin: float) -> Floats:
        """The slack that each row has at the minimum. A goal's may be negative."""
        barrier = 1 / prices - 1 / (self.cap - prices) - self.regulariser
        return np.asarray(margin * barrier - self.curvature * prices)

    def slack_tolerance(self, prices: Floats, margin: float) -> Floats:
        """How far each row may stray from its target before that costs about `margin`."""
        barrier = prices**-2 + (self.cap - prices) ** -2
        return np.asarray(np.sqrt(margin**2 * barrier + margin * self.curvature))

    def binding(self, prices: Floats, margin: float) -> float:
        """About how many rows have less slack tolerance than one block can use up."""
        return float(np.minimum(self.typical / self.slack_tolerance(prices, margin), 1).sum())

    def _objective(self, iterate: Iterate, margin: float) -> float:
        """The smoothed dual with its barrier."""
        prices = iterate.prices
        capped = np.isfinite(self.cap)
        barrier = np.log(prices).sum() + np.log(self.cap[capped] - prices[capped]).sum()
        smooth = iterate.bound + iterate.temperature * iterate.log_partition
        return float(smooth + margin * (self.regulariser @ prices - barrier))

    def step_inside(self, prices: Floats, step: Floats, left: float) -> Floats:
        """Takes the step, but leaves each price the share `left` of its room on either side."""
        highest = np.minimum(prices + (1 - left) * (self.cap - prices), self.cap * (1 - 1e-14))
        return np.asarray(np.minimum(np.maximum(prices + step, left * prices), highest))

    def _line_search(
        self, iterate: Iterate, step: Floats, slope: Floats, margin: float
    ) -> Iterate | None:
        """Backtracks by quadratic interpolation until Armijo's condition holds."""
        reach = 10 * (np.abs(iterate.prices * self.typical).max() + self.value_range)
        length = min(1.0, reach / np.abs(step * self.typical).max())
        before = self._objective(iterate, margin)
        for _ in range(12):
            prices = self.step_inside(iterate.prices, length * step, 0.05)
            expected = slope @ (prices - iterate.prices)
            if expected >= 0:
                length *= 0.5
                continue
            trial = self.at(prices, iterate.temperature)
            rise = self._objective(trial, margin) - before
            if rise <= 0.01 * expected:
                return trial
            length *= np.clip(-expected / (2 * (rise - expected)), 0.05, 0.5)
        return None


def _clipped(estimate: Floats, central: Floats) -> Floats:
    """Keeps a primal estimate within a factor of 100 of its value on the central path."""
    return np.asarray(np.minimum(np.maximum(estimate, central / 100), central * 100))


def typical_terms(program: Program) -> Floats:
    """The size of a typical term in each row. A divisible block's one large term is none."""
    counts, sizes = program.terms
    mean = sizes / np.maximum(counts, 1)
    if program.mixed:
        mean[program.usage[program.divisible[program.block]].indices] = 0
    typical = np.sqrt(program.weights**2 @ mean**2)
    return np.where(typical > 0, typical, np.abs(program.limit) + 1e-9)


def _value_range(program: Program, typical: Floats) -> float:
    """The mean range of value within a block, or failing that, a goal's typical penalty."""
    ranges = program.highest - program.lowest
    goals = program.penalties(typical) / max(int((~program.hard).sum()), 1)
    return float(ranges[~program.divisible].mean() or goals or 1.0)
