"""A program with no whole stand is an LP. It is solved to its optimum, whatever the gap."""

from dataclasses import replace
from math import inf

import numpy as np

from standwise.arrays import ROUNDING, Floats, run_max
from standwise.methods.divisible.sifting import Sifted, sift
from standwise.methods.highs.exact import search_exactly
from standwise.methods.runtime.worker import Worker
from standwise.program import Program, RestrictedProgram
from standwise.program.general import GeneralProgram

PATIENCE = 30.0  # units of work, after which the gap that was asked for is enough


def is_linear(program: Program) -> bool:
    """Is it a plan whose blocks are all divisible, with all its rows listed?"""
    if isinstance(program, GeneralProgram) or program.lazy or not program.mixed:
        return False
    return bool(program.divisible.all() and np.all(program.amount == 1))


def solve_linear(worker: Worker, part: RestrictedProgram, order: Floats | None = None) -> None:
    """The part's blocks are all divisible. `order` is that in which its columns are sifted."""
    program = replace(part.program, space=None)
    worker.coordinator.wait_for_proof(until=PATIENCE)
    worker.update_bound(program.top)
    least = inf
    for found in sift(worker, program, order):
        if found.solution is None:
            worker.update_bound(-inf)
            return
        if found.bound <= least:
            least, prices = found.bound, np.zeros(len(worker.program.limit))
            prices[program.original_rows] = found.prices
            worker.coordinator.publish(worker, prices=prices)
        value = worker.submit(*part.expand_solution(worker.program, found.solution))
        proved = value is not None and (found.bound == found.value or _is_zero(program, found))
        worker.update_bound(worker.incumbent.value if proved else found.bound)
    worker.coordinator.wait_for_proof(until=0)
    worker.spend(0)
    search_exactly(worker, part)


def _is_zero(program: Program, found: Sifted) -> bool:
    """Are the value and the bound both zero, but for rounding? No relative gap closes there."""
    sizes = np.abs(program.value)
    if not sizes.any():
        return False
    # The median keeps a few huge figures from making real ones look like rounding.
    usual = min(run_max(sizes, program.first).sum(), program.blocks * np.median(sizes[sizes > 0]))
    gross = abs(program.weights) @ abs(program.usage).sum(axis=0) + program.folded_size
    noise = ROUNDING * min(4 * found.prices @ gross, 100 * usual)
    return bool(max(abs(found.value), found.bound) <= noise)
