"""A program with no whole stand is an LP. It is solved to its optimum, whatever the gap."""

from dataclasses import replace
from math import inf

import numpy as np

from standwise.arrays import Floats
from standwise.methods.divisible.sifting import sift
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
            worker.coordinator.prices = prices
        value = worker.submit(*part.expand_solution(worker.program, found.solution))
        proved = value is not None and found.bound == found.value
        worker.update_bound(worker.incumbent.value if proved else found.bound)
    worker.coordinator.wait_for_proof(until=0)
    worker.spend(0)
    search_exactly(worker, part)
