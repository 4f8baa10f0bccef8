"""The linear programs that divisible blocks need: their best spread, and the test for a ray."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import NEGLIGIBLE, ROUNDING, Floats, Ints, run_argmax
from standwise.errors import Fault, InputError
from standwise.methods.highs.adapter import Options, Report
from standwise.methods.highs.runner import run_highs
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.bound import Bound, bound_at, refined
from standwise.program.integer import Conversion, Known
from standwise.program.lazy import CutPool, Solution
from standwise.program.variables import Variables, without_far_extents

_TIGHT_ROWS: Options = {"primal_feasibility_tolerance": 1e-10}
TIGHT: Options = {**_TIGHT_ROWS, "dual_feasibility_tolerance": 1e-10}

_MOST_ROUNDS = 200  # of tangents, and of cuts
_NOISES = (1e-12, 0.0, 1e-9)  # sizes below which a solver's numbers may stand for zero


class Completion(NamedTuple):
    """The best valid solution found, and a bound on all: minus infinity if none is better.

    Better means by more than what is `negligible`. `prices` are those of the least bound found.
    """

    solution: Solution | None
    bound: float
    prices: Floats | None = None
    negligible: float = 0.0


class Completer:
    """Finds the best spread of the divisible blocks for a choice of the whole ones."""

    def __init__(self, worker: Worker, pool: CutPool) -> None:
        self.worker, self.pool, program = worker, pool, pool.program
        self.divisible = program.divisible[program.block]
        lazy = tuple(one for one in program.lazy if not one.features(program)[self.divisible].nnz)
        self.whole = replace(program.with_rows(~program.divisible_rows), lazy=lazy)

    def complete(self, choice: Ints) -> Completion:
        program, keep = self.pool.program, self.divisible.copy()
        keep[choice] = True
        unspread = Solution(np.where(program.divisible, program.first[:-1], choice))
        if self.whole.score(*unspread) is None:
            self.pool.note(unspread._replace(shares=program.shares_of(unspread.choice)))
            return Completion(None, -inf)
        bound = inf
        for _ in range(_MOST_ROUNDS):
            relaxed = self.pool.relaxation()
            part = relaxed.with_rows(relaxed.divisible_rows | ~relaxed.hard).restrict(keep)
            found, bound = optimum(self.worker, part.program)[:2]
            if found is None:
                break
            solution = part.expand_solution(program, found)
            if program.score(*solution) is not None:
                return Completion(solution, bound)
            bound = bound if bound > -inf else relaxed.value_of(solution)
            if not self.pool.note(solution):
                break
        return Completion(None, bound)


def has_ray(worker: Worker, program: Program) -> bool:
    """Can the blocks of infinite extent add to the value without end, from any valid solution?"""
    if program.top < inf:
        return False
    blocks = np.flatnonzero(np.isinf(program.amount))
    cone, columns = program.with_blocks(blocks)
    unit, zeros = Variables(program).unit[columns], np.zeros(len(cone.limit))
    cone = replace(
        cone,
        value=cone.value * unit,
        usage=sp.csr_array(sp.diags_array(unit) @ cone.usage),
        extent=np.ones(len(blocks)),
        limit=zeros,
        folded_size=zeros,
        offset=0.0,
        # In the end a square outgrows any gain.
        penalty=np.where(cone.squared, inf, cone.penalty),
        squared=zeros > 0,
    )
    ray = optimum(worker, cone).solution
    if ray is None or ray.shares is None:
        return False
    noise = 10 * ROUNDING * ray.shares
    strays = cone.excess_of_shares(ray.shares) > noise @ abs(cone.matrix)
    steps = columns[(ray.shares > 0) & ~np.isin(np.arange(len(columns)), cone.first)]
    # What a lazy constraint says far out is not known.
    watched = any(one.features(program)[steps].nnz for one in program.lazy)
    gains = cone.value_of(ray) > noise @ np.abs(cone.value)
    return bool(gains and not watched and not strays[cone.hard].any())


def unbounded(what: str = "the objective") -> InputError:
    remedy = "Check its sense, and add the bounds or rows that are missing."
    return InputError(Fault(f"{what} is unbounded: it can be improved without end", remedy))


def dual_bound(conversion: Conversion, program: Program, report: Report, tolerance: float) -> Bound:
    """The Lagrangian bound at a solver's duals.

    A large extent magnifies their noise, so they are cleaned until the bound is the solver's own.
    """
    assert report.duals is not None
    best = bound_at(program, conversion.prices(report.duals), tolerance)
    promised = report.bound * conversion.value_unit
    sizes = np.abs(report.duals) / np.abs(report.duals).max(initial=1e-300)
    for noise in _NOISES if program.mixed else ():
        if best.value <= promised + NEGLIGIBLE / 100 * abs(promised):
            break
        prices = refined(program, conversion.prices(report.duals * (sizes >= noise)))
        best = min(best, bound_at(program, prices, tolerance), key=lambda one: one.value)
    return best


def _filled(program: Program, shares: Floats) -> Floats:
    """The shares, with what is left of each finite extent on its block's idle column."""
    first, filled = program.first[:-1], shares.copy()
    rest = program.amount - np.add.reduceat(shares, first)
    filled[first] += np.where(program.idle & np.isfinite(rest), rest, 0)
    return filled


def _bound_margin(program: Program, solution: Solution, prices: Floats) -> float:
    """About what a bound at these prices allows for rounding, so that no value can reach it."""
    gross = abs(program.weights) @ (solution.shares @ abs(program.usage)) + program.folded_size
    return 4 * ROUNDING * float(prices @ gross)


def optimum(worker: Worker, program: Program) -> Completion:
    """For a program of divisible blocks and rows alone. The bound is ours, and not HiGHS's."""
    if not program.blocks:
        nothing = Solution(np.zeros(0, np.int64))
        return Completion(nothing if program.score(*nothing) else None, -inf)
    # Whole blocks that have been folded in leave their rounding in the limits.
    wider = replace(program, limit=program.limit + 10 * ROUNDING * program.folded_size)
    # Tight prices come second, since they may chase a gain that is only rounding.
    attempts: list[tuple[Program, Options]] = [
        (program, _TIGHT_ROWS),
        (program, {**TIGHT, "presolve": "off"}),
        (wider, {"presolve": "off"}),
    ]
    if (open_ended := without_far_extents(program)) is not None:
        attempts.insert(0, (open_ended, _TIGHT_ROWS))
    best, known, bound, report = None, None, inf, Report("failed")
    surest, prices, negligible = -inf, None, 0.0
    for written, options in attempts:
        conversion, touch = Conversion(written, tolerant=False), list[Floats]()
        for _ in range(_MOST_ROUNDS if program.squared.any() else 1):
            report = run_highs(worker, conversion.model(touch, known=known), options)
            if report.point is None or report.duals is None:
                break
            if (proved := dual_bound(conversion, program, report, 0)).value < bound:
                bound, prices = proved.value, proved.prices
            for noise in _NOISES:
                shares = conversion.variables.shares(report.point, noise)
                shares = shares if written is not open_ended else _filled(program, shares)
                solution = Solution(run_argmax(shares, program.first), shares)
                if score := program.score(*solution):
                    # Huge amounts that cancel may seem better by their rounding alone.
                    sure = score.value - ROUNDING * float(np.abs(program.value) @ shares)
                    if sure > surest:
                        surest = sure
                        best, known = solution, Known(*score, max(program.top - score.value, 0))
                    break
            if best is not None and known is not None and prices is not None:
                margin = min(_bound_margin(program, best, prices), NEGLIGIBLE * abs(known.value))
                negligible = max(conversion.negligible(known), margin)
            if known is not None and bound <= known.value + negligible:
                return Completion(best, -inf, prices, negligible)
            touch.append(program.excess_of_shares(shares))
            if any(np.allclose(touch[-1], earlier, 1e-9, 0) for earlier in touch[:-1]):
                break  # so a further tangent would add nothing
    bound = -inf if best is None and report.status == "infeasible" else bound
    return Completion(best, bound, prices, negligible)
