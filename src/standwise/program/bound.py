"""The Lagrangian bound. Any prices give a valid one, so no fault in finding them can falsify it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from standwise.arrays import ROUNDING, TOLERANCE, Floats, Ints, joined, owners, run_max
from standwise.program.program import Piece, Program
from standwise.sparse_rows import sizes_of


@dataclass(frozen=True, eq=False)
class Bound:
    """No choice beats `value`, and none that takes column j beats `value - reduced_cost[j]`."""

    value: float
    reduced_cost: Floats
    prices: Floats


def bound_at(program: Program, prices: Floats, tolerance: float = TOLERANCE) -> Bound:
    """Covers every choice that meets the hard rows within `tolerance`, and our own rounding.

    A row that a divisible column feeds gets no tolerance, and such a column no reduced cost.
    """
    prices = _admissible(program, prices)
    leeway = leeway_of(program, prices, tolerance)
    charge, allowance = program.weights.T @ prices, abs(program.weights).T @ leeway
    reduced_cost = np.empty(len(program.value))
    step = program.idle[program.block] if program.mixed else None

    def best_of(piece: Piece) -> Floats:
        lagrangian = piece.value - piece.usage @ charge
        if step is not None:
            # The amount of a step from an idle column is unlimited, or may as well be. So it gets
            # no leeway, and a gain that is lost in the last digits of its terms is taken for none.
            steps = np.flatnonzero(step[piece.columns])
            terms = _terms(program, prices, steps + piece.columns.start)
            lagrangian[steps[lagrangian[steps] <= 0.1 * ROUNDING * terms]] = 0
            lagrangian += ~step[piece.columns] * (sizes_of(piece.usage) @ allowance)
        elif leeway.any():
            lagrangian += sizes_of(piece.usage) @ allowance
        best = run_max(lagrangian, piece.first)
        reduced_cost[piece.columns] = best.take(owners(piece.first)) - lagrangian
        return best

    best = joined(program.each_piece(best_of))
    if program.mixed:
        best, reduced_cost[program.divisible[program.block]] = program.times_amount(best), 0
    squared = program.squared
    paid = prices * program.limit + leeway * program.folded_size
    paid[squared] += prices[squared] ** 2 / (4 * program.penalty[squared])
    value = program.offset + best.sum() + paid.sum()
    value += 0.1 * ROUNDING * (abs(program.offset) + np.abs(best).sum() + np.abs(paid).sum())
    return Bound(float(value), reduced_cost, prices)


def leeway_of(program: Program, prices: Floats, tolerance: float) -> Floats:
    """For each row, what a choice may gain by missing it, for each unit of its terms' sizes."""
    tolerances = np.where(program.divisible_rows, 0, tolerance)
    return np.asarray(prices * np.where(program.hard, tolerances + 2 * ROUNDING, ROUNDING))


def proves_infeasible(program: Program, prices: Floats) -> bool:
    """Farkas's test: weighted by the prices, the hard rows are broken by every choice."""
    return bound_at(program.without_value(), prices[program.hard]).value < 0


def refined(program: Program, prices: Floats) -> Floats:
    """A solver's prices, less the error that leaves gains on divisible columns that have none.

    It is one step of iterative refinement, by least squares on the Lagrangian values near zero.
    """
    from scipy.sparse.linalg import lsmr

    lagrangian, terms = program.value - program.matrix @ prices, _terms(program, prices)
    near = program.idle[program.block] & (np.abs(lagrangian) < 1e-9 * terms)
    if not near.any():
        return prices
    system = sp.diags_array(1 / terms[near]) @ program.matrix[near] @ sp.diags_array(prices)
    error = lagrangian[near] / terms[near]
    change = lsmr(system, error, atol=1e-10, btol=1e-6, conlim=0, maxiter=2000)[0]
    return np.asarray(prices + prices * change)


def _terms(program: Program, prices: Floats, columns: Ints | slice = slice(None)) -> Floats:
    """The summed size of the terms of these columns' Lagrangian values."""
    priced = abs(program.usage[columns]) @ (abs(program.weights).T @ prices)
    return np.asarray(np.abs(program.value[columns]) + priced)


def _admissible(program: Program, prices: Floats) -> Floats:
    prices = np.nan_to_num(prices, nan=0.0, posinf=0.0)
    prices = np.clip(prices, 0, np.where(program.squared, np.inf, program.penalty))
    # Pricing both ends of a range only weakens the bound.
    both = np.minimum(prices[program.ranges], prices[program.ranges + 1])
    prices[program.ranges] -= both
    prices[program.ranges + 1] -= both
    return prices
