"""Simulated annealing on an augmented Lagrangian, whose prices start at the LP's.

With e a hard row's excess, y its price and s its stiffness, the row costs

    max over p >= 0 of  p e - (p - y)^2 / (2 s).

A goal caps p, or charges for it, as in the smoothed dual. A move that loses d is accepted with the
chance exp(-d / T). Openings can put the right prices far from the LP's, and a flow's rows must
move together. So after each temperature y takes a Newton step, with the smoothed dual's Hessian
and the choice's own excess as the gradient.
"""

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, run_max
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.kernels.arguments import (
    AnnealStage,
    AnnealState,
    Blocks,
    Csr,
    Openings,
    Ranking,
    unsigned,
)
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.space import Space

_LOGARITHMS = np.log((np.arange(1024) + 0.5) / 1024)
_STIFFNESS = 0.1  # times T over a typical term squared, so that a row strays by about three terms
_PULL = 0.3  # of the usual update of multipliers, which is added to the Newton step


class Multipliers:
    """Each row's price. `firmness` scales the quadratic penalties."""

    def __init__(self, dual: SmoothedDual, prices: Floats) -> None:
        self.dual, self.prices, self.firmness = dual, prices.copy(), 1.0

    def terms(self, temperature: float) -> Floats:
        """By rows, with two quotients that the kernel would otherwise work out at every move."""
        dual = self.dual
        stiffness = _STIFFNESS * self.firmness * temperature / dual.typical**2
        quotients = 1 / (1 + stiffness * dual.curvature), 0.5 / stiffness
        return np.column_stack([self.prices, stiffness, dual.cap, dual.curvature, *quotients])

    def pull(self, excess: Floats, terms: Floats) -> float:
        """What the quadratic penalties add to the price of a typical term, in a usual row."""
        paid = np.clip((self.prices + terms[:, 1] * excess) * terms[:, 4], 0, self.dual.cap)
        added = (paid - self.prices) * self.dual.typical
        return float(np.sqrt(added @ added / max(int(np.count_nonzero(added)), 1)))

    def update(self, excess: Floats, terms: Floats, smoothed: Iterate, rate: float) -> None:
        dual, temperature = self.dual, smoothed.temperature
        paid = np.clip((self.prices + terms[:, 1] * excess) * terms[:, 4], 0, dual.cap)
        beyond = excess - dual.curvature * paid
        # As in an interior-point method, a price with little room to move is held back.
        room = np.where(beyond < 0, paid, dual.cap - paid) + 1e-9 * temperature / dual.typical
        added = temperature * (np.abs(beyond) / room + dual.curvature)
        added += dual.typical * (0.3 * dual.typical + 0.1 * np.abs(beyond))  # for want of near-ties
        step = dual.newton.solve(smoothed.covariance, smoothed.shares, added, temperature * beyond)
        change = rate * (np.nan_to_num(step) + _PULL * (paid - self.prices))
        self.prices = np.clip(self.prices + change, 0, dual.cap)


class Annealer:
    """Works on choices in which a block that fits nowhere has the column -1."""

    def __init__(self, worker: Worker, program: Program, multipliers: Multipliers) -> None:
        worker.spend(work.annealing_setup(len(program.value)))
        self.worker, self.program, self.multipliers = worker, program, multipliers
        self.blocks = Blocks(program.first, program.value, *Csr.of(program.usage))
        self.openings = Openings.of(program.space or _no_space(program))
        self.by_total = program.weights.T.tocsr()
        lagrangian = program.value - program.usage @ (self.by_total @ multipliers.prices)
        lagrangian -= run_max(lagrangian, program.first)[program.block]
        order = np.argsort(program.block + lagrangian / (2 * lagrangian.min() - 1e-300))
        self.ranking = Ranking(unsigned(order), lagrangian)

    def rank(self) -> Floats:
        """Each column's Lagrangian value at the present prices, less the best in its block."""
        from standwise.methods.decomposition.kernels.anneal import rank_columns

        self.worker.spend(work.column_ranking(self.program.usage.nnz + len(self.program.value)))
        rank_columns(self.blocks, self.by_total @ self.multipliers.prices, self.ranking)
        return self.ranking.lagrangian

    def run(
        self,
        choice: Ints,
        temperatures: Floats,
        sweeps: int,
        rate: float = 0,
        only: Ints | None = None,
    ) -> Ints:
        """Sweeps over the blocks, or `only` some, at each temperature. Prices move at `rate`."""
        from standwise.methods.decomposition.kernels.anneal import CHAIN, anneal

        program, worker, multipliers = self.program, self.worker, self.multipliers
        choice, hottest = choice.astype(np.int64), temperatures[0]
        sites, excess = len(self.openings.block), program.excess(choice[choice >= 0])
        queue, seen = np.empty(sites, np.uint32), np.empty(sites, np.int64)
        room = excess.copy(), queue, seen, np.empty(CHAIN, np.int64), np.empty(CHAIN, np.int64)
        state = AnnealState(choice, self.openings.under(choice), excess, *room)
        given = self.blocks, self.ranking, self.openings, Csr.of(self.by_total)
        order = unsigned(np.arange(program.blocks) if only is None else only)
        smoothed = multipliers.dual.at(multipliers.prices, hottest) if rate else None
        for temperature in temperatures:
            # The penalties cool more slowly than the choice, which draws it to the rows.
            cooled = np.sqrt(temperature / hottest)
            terms, seed = multipliers.terms(cooled * hottest), worker.random.integers(2**63)
            unassigned_cost = 10 * (temperature - self.rank().min())  # far worse than any column
            allowance = (
                multipliers.pull(excess, terms)
                if program.space
                else unassigned_cost + 100 * hottest
            )
            stage = AnnealStage(
                order, sweeps, temperature, allowance, _LOGARITHMS, unassigned_cost, np.uint64(seed)
            )
            worker.spend(work.annealing_stage(sweeps * len(order)))
            worker.spend(work.annealing_steps(anneal(*given, terms, state, stage)))
            if smoothed is not None and choice.min() >= 0:
                multipliers.update(excess, terms, smoothed, rate * cooled)
        return choice


def _no_space(program: Program) -> Space:
    blocks, never = program.blocks, np.zeros((program.blocks, 1), bool)
    opens, neighbours = sp.csr_array((len(program.value), 1)), sp.csr_array((blocks, blocks))
    inside, size, rule = np.zeros((1, blocks), bool), np.zeros((1, blocks)), np.zeros(1, np.int64)
    return Space(neighbours, inside, size, np.ones(1), rule, np.arange(blocks), opens, never, never)
