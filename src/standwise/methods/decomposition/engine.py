"""The method `decomposition`: presolve, price, then search and prove side by side."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from math import inf

from threadpoolctl import ThreadpoolController

from standwise.methods.decomposition.core import Pricing
from standwise.methods.decomposition.kernels import load_kernels
from standwise.methods.decomposition.patches import FEW_ROWS
from standwise.methods.decomposition.presolve import presolve
from standwise.methods.decomposition.pricing import find_prices
from standwise.methods.decomposition.proof import search_and_prove
from standwise.methods.decomposition.search import CoreSearch, mend_relaxation
from standwise.methods.decomposition.space_search import SpaceSearch
from standwise.methods.highs.exact import search_exactly
from standwise.methods.race import Lane

_MOST_LANES = 8  # more would mostly wait for the interpreter's lock


def run(lane: Lane) -> None:
    load_kernels(lane)
    # The matrices are small, and BLAS's own threads would only fight ours.
    with _blas().limit(limits=1):
        _run(lane)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _run(lane: Lane) -> None:
    with ThreadPoolExecutor(lane.limits.threads, "standwise") as pool:
        part = presolve(lane, pool)
        if part is None:
            lane.prove(-inf)
            return
        if part.program.blocks == 0:
            search_exactly(lane, part)
            return
        pricing = find_prices(lane, part, pool)
    if lane.program.space is None and len(part.program.limit) > FEW_ROWS:
        mend_relaxation(lane, pricing)
    search = _search(lane, pricing)
    search.step()  # on a large forest this is often all it takes
    lanes = min(lane.limits.threads, _MOST_LANES)
    for _ in range(1, lanes):
        lane.branch(partial(_search_on, pricing))
    search_and_prove(lane, pricing, search.step, alone=lanes == 1)


def _search(lane: Lane, pricing: Pricing) -> CoreSearch | SpaceSearch:
    return (CoreSearch if lane.program.space is None else SpaceSearch)(lane, pricing)


def _search_on(pricing: Pricing, lane: Lane) -> None:
    search = _search(lane, pricing)
    while True:
        search.step()
