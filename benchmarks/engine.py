"""Times the pricing pass beside reading its arrays once, and solving on one core and on two.

python benchmarks/engine.py [PLAN ...] [--stands 300000]
"""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import standwise
from standwise.methods import Incumbent, Limits
from standwise.methods.decomposition.dual.pricing import relax
from standwise.methods.decomposition.dual.smoothed import SmoothedDual
from standwise.methods.decomposition.kernels.pricing import clear_choices
from standwise.methods.runtime.coordinator import Coordinator
from standwise.methods.runtime.worker import Worker
from standwise.parallel import on_cores
from standwise.plan.compiler import compile_plan

HEADING = """\
| Plan | Arrays, MB | Reading them, ms | Pricing pass | With near-ties | On two cores \
| Solving on one core, s | On two, s | Gain |
|---|--:|--:|--:|--:|--:|--:|--:|--:|"""


def medians(jobs: list[Callable[[], object]], rounds: int) -> list[float]:
    """The jobs take turns, so that a slow spell falls on all alike."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, own in zip(jobs, times, strict=True):
            began = time.perf_counter()
            job()
            own.append(time.perf_counter() - began)
    return [statistics.median(own) for own in times]


def solving_seconds(plan: standwise.Plan, seed: int, threads: int) -> float:
    """The whole call, with compiling the plan and the recheck."""
    began = time.perf_counter()
    standwise.solve(plan, gap=1e-4, seed=seed, threads=threads)
    return time.perf_counter() - began


def measure(name: str, plan: standwise.Plan) -> str:
    program = compile_plan(plan).program
    worker = Worker(Coordinator(program, Limits()), 0, Incumbent(), 0.0)
    worker.spend = lambda _: None  # there is no run to end
    worker.update_bound = lambda _: None
    dual = SmoothedDual(program, worker).without_shares()
    with on_cores(2):
        iterate = relax(worker, dual, 1e-4 / 30)[0]
        arrays, at = dual.columns.blocks, (iterate.prices, iterate.temperature)
        charge, close = dual.weights.T @ iterate.prices, np.empty(program.blocks, np.uint32)
        words = [array.view(np.uint8)[: array.nbytes // 8 * 8].view(np.uint64) for array in arrays]
        read, *passes = medians(
            [
                lambda: [array.sum() for array in words],
                lambda: clear_choices(arrays, charge, at[1], np.zeros(0), 0 * charge, close),
                on_cores(1)(lambda: dual.at(*at)),
                lambda: dual.at(*at),
            ],
            rounds=21,
        )
    solving = [[solving_seconds(plan, seed, n) for n in (1, 2)] for seed in range(5)]
    alone, shared = np.median(solving, axis=0)
    cells = [
        name,
        f"{sum(array.nbytes for array in arrays) / 2**20:.0f}",
        f"{1000 * read:.1f}",
        *(f"{seconds / read:.1f} x" for seconds in passes),
        *(f"{figure:.2f}" for figure in (alone, shared, alone / shared)),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", type=Path)
    parser.add_argument("--stands", type=int, default=300_000)
    asked = parser.parse_args()
    print(HEADING, flush=True)
    for path in asked.plans:
        print(measure(f"{path.parent.name}/{path.stem}", standwise.read_plan(path)), flush=True)
    if not asked.plans:
        plan = standwise.example("synthetic", stands=asked.stands, spatial="none")
        print(measure(f"Synthetic, {asked.stands:,} stands", plan))


if __name__ == "__main__":
    main()
