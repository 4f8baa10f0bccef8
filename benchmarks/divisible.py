"""Times plans with divisible stands beside HiGHS on the whole model, in one run.

python benchmarks/divisible.py [--stands 17000 100000] [--seconds 60]
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import standwise as sw

HEADING = """\
| Stands | Divisible | Rules | `auto`, s | Gap, % | `highs`, s |
|--:|---|---|--:|--:|--:|"""


def timed(plan: sw.Plan, method: str, seconds: float) -> tuple[str, sw.Result]:
    began = time.perf_counter()
    result = sw.solve(plan, method=method, gap=1e-4, time_limit=seconds)
    took = time.perf_counter() - began
    return f"{took:.2f}" if result.status == "optimal" else f"over {seconds:g}", result


def measure(stands: int, seconds: float) -> None:
    plan = sw.example("synthetic", stands=stands, spatial="none")
    flow, stock = (plan.named_rules[name] for name in ("Even flow", "Ending stock"))
    equal = replace(flow, max_decrease=0, max_increase=0, by="species")
    for marked, every in (("All", 1), ("Half", 2)):
        forest = replace(plan.forest, divisible=np.arange(stands) % every == 0)
        for name, rule in (("Even flow", flow), ("Equal periods by species", equal)):
            own = replace(plan, forest=forest, rules=[rule, stock])
            (ours, result), (theirs, _) = (timed(own, m, seconds) for m in ("auto", "highs"))
            gap = "none" if result.gap is None else f"{100 * result.gap:.1g}"
            print(f"| {stands:,} | {marked} | {name} | {ours} | {gap} | {theirs} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stands", nargs="+", type=int, default=[17_000, 100_000])
    parser.add_argument("--seconds", type=float, default=60)
    asked = parser.parse_args()
    sw.solve(sw.example("synthetic", spatial="none"), gap=0.01)  # loads the compiled code
    print(HEADING, flush=True)
    for stands in asked.stands:
        measure(stands, asked.seconds)


if __name__ == "__main__":
    main()
