"""Sifting: solves a linear program of very many columns on a few of them at a time.

HiGHS solves the program on a working set K, in which most blocks have one column and so drop out.
With v the Lagrangian values at its prices y, the bound on all the columns is

    L(y) = the bound within K + sum_k (max_{j in k} v_j - max_{j in k and K} v_j).

Columns with a gain in that sum enter the set, until none has. Columns leave only when the
value has risen, so the rounds end. The answer is a vertex, which splits no more blocks than there
are binding rows.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from standwise.arrays import ROUNDING, Bools, Floats, Ints, run_argmax, run_max
from standwise.methods.divisible.strata import Strata
from standwise.methods.highs.continuous import optimum
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.bound import bound_at, proves_infeasible
from standwise.program.lazy import Solution

_SPARE, _SPARE_PER_ROW = 1_000, 2  # columns that enter at first, beyond one for each block
_GROWTH = 1.3  # of that number, in each round
_SHUFFLE = 2.0  # the spread of the logarithm of the noise in the columns' order


class Sifted(NamedTuple):
    """A valid solution, with a bound and its prices. If it is optimal, the bound is its value.

    With no solution, the bound is minus infinity: there is none.
    """

    solution: Solution | None
    value: float
    bound: float
    prices: Floats
    negligible: float = 0.0  # what the true bound may be above an optimal value


def entry_order(worker: Worker, program: Program, choice: Ints, reduced_cost: Floats) -> Floats:
    """For each column, about how far the prices must move before it ties with the chosen one.

    The stands of a stratum tie all at once, and noise keeps them from crowding out the others.
    """
    usage, first, block = abs(program.usage), program.first, program.block
    sizes = run_max(usage @ (1 / np.maximum(usage.sum(axis=0), 1e-300)), first)
    apart = np.abs(reduced_cost - reduced_cost[choice][block])
    apart /= np.where(sizes > 0, sizes, 1)[block]
    apart += 1e-12 * apart.mean() or 1.0
    order = apart * np.exp(_SHUFFLE * worker.random.standard_normal(len(apart)))
    order[choice] = 0
    return np.asarray(order)


def sift(worker: Worker, program: Program, order: Floats | None = None) -> Iterator[Sifted]:
    """Gives the outcome of each round, for a program of rows and of divisible blocks of extent 1.

    The columns whose `order` is 0, one in each block, should nearly meet the rows. With no order,
    all columns are taken at once. The rounds end early if HiGHS's answers cannot be confirmed.
    """
    if order is None:
        order = np.zeros(len(program.value))
    elif program.blocks > _SPARE and 2 * len((strata := Strata(program)).leads) < program.blocks:
        for found in _sift_strata(worker, strata, order):
            yield found
            if found.bound == found.value:
                return
    yield from _sift(worker, program, order)


def _sift_strata(worker: Worker, strata: Strata, order: Floats) -> Iterator[Sifted]:
    program, merged = strata.whole, strata.program()
    for found in _sift(worker, merged, strata.of_leads(order)):
        if found.solution is None or found.solution.shares is None:
            return
        worker.spend(work.sifting_round(program.usage.nnz + len(program.value)))
        solution = strata.spread(merged, found.solution.shares)
        if (score := program.score(*solution)) is None:
            return
        bound = bound_at(program, found.prices, 0).value
        best = bound <= score.value + found.negligible or score.value >= program.top
        yield Sifted(solution, score.value, score.value if best else bound, found.prices)


def _sift(worker: Worker, program: Program, order: Floats) -> Iterator[Sifted]:
    sifter, found = _Sifter(worker, order, program), None
    for found in sifter.rounds(program):
        yield found
    if found is not None or not program.hard.any():
        return
    # Phase one: each hard row becomes a goal, at a cost for the share by which it is missed.
    hard = program.without_value()
    size = abs(hard.weights) @ abs(hard.usage).sum(axis=0) + np.abs(hard.limit)
    elastic = replace(hard, penalty=1 / np.where(size > 0, size, 1))
    for found in sifter.rounds(elastic):
        assert found.solution is not None
        assert found.solution.shares is not None
        if program.score(*found.solution) is not None:
            # A plan may be possible only within the tolerance that its rules' checks allow.
            missed = np.maximum(program.excess_of_shares(found.solution.shares), 0) * program.hard
            yield from sifter.rounds(replace(program, limit=program.limit + missed))
            return
        if proves_infeasible(replace(hard, extent=None), found.prices):
            break
    if found is not None and proves_infeasible(hard, found.prices):
        yield Sifted(None, -inf, -inf, np.zeros(len(program.limit)))


class _Sifter:
    """Keeps the working set from one program to the next. They all have the same columns."""

    def __init__(self, worker: Worker, order: Floats, program: Program) -> None:
        self.worker, self.order = worker, order
        self.spare = _SPARE + _SPARE_PER_ROW * program.effective_rows
        self.keep = order == 0
        self.keep[_least(order, ~self.keep, self.spare)] = True

    def rounds(self, program: Program) -> Iterator[Sifted]:
        """Gives nothing if the working set has no solution."""
        plain = replace(program, extent=None)  # whose bound has every column's reduced cost
        before, solution, score = -inf, None, None
        while True:
            self.worker.spend(work.sifting_round(program.usage.nnz + len(program.value)))
            self.worker.count("sifting_rounds")
            part = program.restrict(self.keep)
            found = optimum(self.worker, part.program)
            new = found.solution and part.expand_solution(program, found.solution)
            # At the very edge of what is possible a point may fail, while its prices still serve.
            if new is not None and (valid := program.score(*new)) is not None:
                solution, score = new, valid
            elif found.prices is None:
                return
            if solution is None or score is None:
                return
            prices = np.zeros(len(program.limit)) if found.prices is None else found.prices
            bound = bound_at(plain, prices, 0)
            behind = -run_max(np.where(self.keep, -bound.reduced_cost, -inf), program.first)
            gain = behind[program.block] - bound.reduced_cost
            negligible = max(found.negligible, score.rounding)
            settled = behind.sum() <= negligible / 1000
            confirmed = settled and solution is new and found.bound == -inf
            if confirmed or bound.value <= score.value + negligible or score.value >= program.top:
                yield Sifted(solution, score.value, score.value, bound.prices, negligible)
                return
            yield Sifted(solution, score.value, bound.value, bound.prices)
            attractive = gain > ROUNDING * np.abs(program.value)
            if settled or not attractive.any():
                return
            if score.value > before + negligible:
                self._leave(solution, bound.reduced_cost)
            before = score.value
            self._enter(program, gain, attractive)

    def _leave(self, solution: Solution, reduced_cost: Floats) -> None:
        """Of the columns that the solution does not use, only the nearest to a tie stay."""
        assert solution.shares is not None
        used = solution.shares > 0
        staying = _least(reduced_cost, self.keep & ~used, self.spare)
        self.keep = used
        self.keep[staying] = True

    def _enter(self, program: Program, gain: Floats, attractive: Bools) -> None:
        """The prices of a small set may be wild, so half of what enters goes by the first order."""
        best = np.zeros(len(gain), bool)
        best[run_argmax(gain, program.first)] = True
        self.keep[_least(-gain, attractive & best, self.spare // 2)] = True
        self.keep[_least(self.order, attractive, self.spare // 2)] = True
        self.spare = int(_GROWTH * self.spare)


def _least(numbers: Floats, among: Bools, count: int) -> Ints:
    places = np.flatnonzero(among)
    return (
        places[np.argpartition(numbers[places], count)[:count]] if count < len(places) else places
    )
