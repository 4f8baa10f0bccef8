"""The engine for divisible stands: prices them as if they were whole, and then splits them.

If some stands are whole, the engine's heuristics choose for all, and sifting spreads the divisible
ones afresh to suit each such choice. The exact search is always of the true program.
"""

from dataclasses import replace
from functools import cached_property, partial
from math import inf

import numpy as np

from standwise.arrays import Ints, run_argmax
from standwise.methods.decomposition import solve as engine
from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.pricing import find_prices
from standwise.methods.decomposition.exact.proof import search_and_prove
from standwise.methods.decomposition.kernels import load_kernels
from standwise.methods.decomposition.presolve import presolve
from standwise.methods.decomposition.primal.core_search import CoreSearch, repair_relaxation
from standwise.methods.decomposition.primal.spatial_search import SpatialSearch
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.divisible.linear import PATIENCE, solve_linear
from standwise.methods.divisible.sifting import entry_order, sift
from standwise.methods.divisible.whole_stands import WholeStandsWorker
from standwise.methods.highs.exact import search_exactly
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.parallel import on_cores
from standwise.program import RestrictedProgram

_CLOSE = 0.1  # of the gap; a spread that is so near its own bound is good enough


def run(worker: Worker) -> None:
    load_kernels(worker)
    with engine.blas().limit(limits=1):
        _run(worker)


def _run(worker: Worker) -> None:
    # Whole stands may come within the gap at once, but the user has asked for better than those.
    worker.coordinator.wait_for_proof(until=PATIENCE)
    whole = WholeStandsWorker(worker)
    with on_cores(worker.limits.threads):
        part = presolve(worker)
        if part is None:
            worker.update_bound(-inf)
            return
        if whole.part(part).program.divisible.all():  # so no stand is left to price
            worker.coordinator.wait_for_proof(until=0)
            search_exactly(worker, part)
            return
        priced = find_prices(whole, whole.part(part), bool(part.program.divisible.all()))
    program = part.program
    # Where many blocks tie, a draw by their shares keeps the rows roughly in place.
    likely = np.log(np.maximum(priced.iterate.shares, 1e-300))
    drawn = run_argmax(likely + worker.random.gumbel(size=len(likely)), program.first)
    if program.divisible.all():
        solve_linear(worker, part, entry_order(worker, program, drawn, priced.bound.reduced_cost))
        return
    search = _MixedSearch(worker, part, priced, drawn)
    search.begin()
    worker.coordinator.wait_for_proof(until=0)
    workers = min(worker.limits.threads, engine.MOST_WORKERS)
    for _ in range(1, workers):
        worker.branch(partial(_search_until_stopped, part, priced, drawn))
    search_and_prove(worker, replace(priced, part=part), search.step, alone=workers == 1)


def _search_until_stopped(
    part: RestrictedProgram, priced: Pricing, drawn: Ints, worker: Worker
) -> None:
    search = _MixedSearch(worker, part, priced, drawn)
    while True:
        search.step()


class _MixedSearch:
    """One worker's heuristic. A choice that breaks rows is spread too, since that may mend them."""

    def __init__(
        self, worker: Worker, part: RestrictedProgram, priced: Pricing, drawn: Ints
    ) -> None:
        self.worker, self.whole, self.part = worker, WholeStandsWorker(worker), part
        self.reduced_cost, self.drawn = priced.bound.reduced_cost, drawn
        self.pricing, program = priced.without_slacks(), part.program
        self.unspread = replace(
            program.with_rows(program.hard & ~program.divisible_rows), extent=None
        )
        self.seen: set[bytes] = set()
        self.due = 0.0  # spreading gets no more work than the heuristic

    @cached_property
    def search(self) -> CoreSearch | SpatialSearch:
        return engine.heuristic(self.whole, self.pricing)

    def begin(self) -> None:
        worker, program, start = self.worker, self.part.program, self.worker.incumbent.choice
        if worker.limits.start is not None and start is not None:
            self._spread(start)
        if program.space is None:  # often the divisible stands can make up for any rounding
            self._spread(self.part.expand(self.drawn))
            worker.coordinator.wait_for_proof(until=0)
            worker.spend(0)
        if program.space is None and program.effective_rows > FEW_ROWS:
            repair_relaxation(self.whole, self.pricing)
        self.step()

    def step(self) -> None:
        worker = self.worker
        self.search.step()
        if (began := worker.work) >= self.due:
            if not self._spread(self.whole.incumbent.choice):
                self._spread(self.search.latest)
            self.due = 2 * worker.work - began

    def _spread(self, full: Ints | None) -> bool:
        """Submits the best spread for the whole stands of a choice. Says whether they were new."""
        worker, part, program = self.worker, self.part, self.part.program
        if full is None or not program.mixed:
            return False
        # Presolve may have dropped a column of the choice. The draw stands in for it.
        places = np.minimum(np.searchsorted(part.columns, full[part.blocks]), len(part.columns) - 1)
        choice = np.where(part.columns[places] == full[part.blocks], places, self.drawn)
        if (key := choice[~program.divisible].tobytes()) in self.seen:
            return False
        self.seen.add(key)
        worker.spend(work.scoring(program.usage.nnz))
        if self.unspread.score(choice) is None:
            return True
        keep = program.divisible[program.block]
        keep[choice] = True
        rows = program.divisible_rows | ~program.hard
        rest = replace(program, space=None).with_rows(rows).restrict(keep)
        own = rest.shrink(choice)
        assert own is not None
        order = entry_order(worker, rest.program, own, self.reduced_cost[rest.columns])
        for found in sift(worker, rest.program, order):
            if found.solution is None:
                break
            solution = rest.expand_solution(program, found.solution)
            worker.submit(*part.expand_solution(worker.program, solution))
            best = worker.incumbent.value
            if found.bound <= best + _CLOSE * worker.limits.gap * abs(found.value):
                break
        return True
