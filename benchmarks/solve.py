"""Solves plans with the default method, each in a process of its own, and prints a table.

    python benchmarks/solve.py [PLAN ...] [--stands 1000 10000] [--time-limit 10] [--seeds 1]

With no plan it generates forests of the sizes given, with flow alone and with each spatial rule.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import standwise
from standwise.examples import write_example


def peak_megabytes() -> str:
    if sys.platform == "win32":
        return "-"
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):,.0f}"


def measure(path: Path, time_limit: float, seed: int) -> str:
    plan = standwise.read_plan(path)
    result = standwise.solve(plan, method="auto", gap=1e-4, time_limit=time_limit, seed=seed)
    cells = [
        f"{path.parent.name}/{path.stem}",
        f"{len(plan.forest.ids):,}",
        *(
            "none" if value is None else f"{value:,.0f}"
            for value in (result.objective, result.bound)
        ),
        "-" if result.gap is None else f"{result.gap:.4%}",
        f"{result.solve_seconds:.2f}",
        peak_megabytes(),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", type=Path)
    parser.add_argument("--stands", nargs="+", type=int, default=[1000, 10000])
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    asked = parser.parse_args()
    print(
        "| Plan | Stands | Objective | Bound | Gap | Seconds | Peak MB |",
        "|---" + "|--:" * 6 + "|",
        sep="\n",
    )
    with tempfile.TemporaryDirectory() as folder:
        plans = asked.plans or [
            write_example(
                "synthetic", Path(folder, spatial + str(size)), stands=size, spatial=spatial
            )
            for size in asked.stands
            for spatial in ("none", "neighbours", "openings")
        ]
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            for plan in plans:
                for seed in range(asked.seeds):
                    print(pool.submit(measure, plan, asked.time_limit, seed).result(), flush=True)


if __name__ == "__main__":
    main()
