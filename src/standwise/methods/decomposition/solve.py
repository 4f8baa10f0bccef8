"""The method `decomposition`: presolve, find prices, then search and prove side by side.

Every worker runs a primal heuristic from its own seed. The first also hands cores to HiGHS, and the
second runs our own branch and bound on a small program.
"""

from dataclasses import replace
from functools import cache, partial
from math import inf

from threadpoolctl import ThreadpoolController

from standwise.methods.decomposition.dual.core import Pricing
from standwise.methods.decomposition.dual.pricing import find_prices
from standwise.methods.decomposition.dual.spatial import WindowBound
from standwise.methods.decomposition.exact.branch_and_bound import with_branch_and_bound
from standwise.methods.decomposition.exact.proof import search_and_prove
from standwise.methods.decomposition.groups.search import search_by_groups
from standwise.methods.decomposition.kernels import load_kernels
from standwise.methods.decomposition.presolve import presolve
from standwise.methods.decomposition.primal.core_search import CoreSearch, repair_relaxation
from standwise.methods.decomposition.primal.portfolio import Portfolio, Search
from standwise.methods.decomposition.primal.proximal import ProximalSearch
from standwise.methods.decomposition.primal.spatial_search import SpatialSearch
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.highs.exact import search_exactly
from standwise.methods.runtime.worker import Worker
from standwise.parallel import on_cores

MOST_WORKERS = 8  # more would mostly wait for the interpreter's lock


def run(worker: Worker) -> None:
    load_kernels(worker)
    # The matrices are small, and BLAS's own threads would only fight ours.
    with blas().limit(limits=1), on_cores(worker.limits.threads):
        _run(worker)


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _run(worker: Worker) -> None:
    part = presolve(worker)
    if part is None:
        worker.update_bound(-inf)
        return
    if part.program.divisible.all():
        search_exactly(worker, part)
        return
    # Covers take long to price, and a search from nothing does not need them.
    early = part.program.space is not None and worker.limits.start is None
    priced = find_prices(worker, part, before_covers=partial(_begin, worker) if early else None)
    pricing = priced.without_slacks()
    if worker.program.space is None and part.program.effective_rows > FEW_ROWS:
        repair_relaxation(worker, pricing)
    search = _search(worker, priced)
    search.step()  # on a large forest this is often all it takes
    if not early:
        _branch(worker, priced)
    windows = WindowBound(worker, priced)

    def step() -> None:
        if windows.due():
            windows.tighten()
        search.step()

    alone = worker.limits.threads == 1
    turn = with_branch_and_bound(worker, priced, step) if alone else step
    search_and_prove(worker, replace(priced, part=part), turn, alone)


def heuristic(worker: Worker, pricing: Pricing) -> CoreSearch | SpatialSearch:
    return (CoreSearch if worker.program.space is None else SpatialSearch)(worker, pricing)


def _search(worker: Worker, priced: Pricing) -> Portfolio:
    """The search by groups goes first where the plain one is slow, and nothing rules it out."""
    program = priced.part.program
    plain = partial(_plain_search, worker, priced.without_slacks())
    grouped = partial(search_by_groups, worker, priced)
    if program.effective_rows > FEW_ROWS and not program.space and worker.limits.kept is None:
        return Portfolio(worker, [grouped, plain], head_start=1)
    return Portfolio(worker, [plain, grouped], head_start=0.05)


def _plain_search(worker: Worker, pricing: Pricing) -> Search:
    plain = partial(heuristic, worker, pricing)
    steady = worker.limits.kept is not None and worker.limits.gap > 0
    return ProximalSearch(worker, pricing, plain) if steady else plain()


def _begin(worker: Worker, priced: Pricing) -> None:
    """Starts the other workers. One that is alone takes a single step."""
    if worker.limits.threads == 1:
        _search(worker, priced).step()
    _branch(worker, priced)


def _branch(worker: Worker, priced: Pricing) -> None:
    for _ in range(1, min(worker.limits.threads, MOST_WORKERS)):
        worker.branch(partial(_search_until_stopped, priced))


def _search_until_stopped(priced: Pricing, worker: Worker) -> None:
    step = _search(worker, priced).step
    if worker.number == 1:
        step = with_branch_and_bound(worker, priced, step)
    while True:
        step()
        worker.catch_up()
