"""Turns each of the engine's optional steps off in turn, on generated forests that use it.

python benchmarks/heuristics.py [STEP ...] [--plans PLAN ...] [--seeds 3]

Runs have one thread and a limit on work, so their gaps do not depend on the machine's speed.
"""

import argparse
import statistics
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp

import standwise as sw
import standwise.methods.auto  # now, so that no module is first imported with a step turned off

ENGINE = "standwise.methods.decomposition."
WORK = 3


def _nothing(*_):
    return None


def _no_exchanges(worker, local, value, *_):
    return sp.csr_array((0, len(value)))


# For each step: what to replace, with what, and the plans on which to try that.
STEPS = {
    "period search": ("primal.core_search.closes_in_turn", _nothing, ["60"]),
    "chains": (
        "primal.block_coordinate.improve_locally",
        lambda dual, prices, choice, *_: choice,
        ["1000"],
    ),
    "repair": (
        "primal.repair.Repair.repaired",
        lambda self, choice: choice,
        ["1000 districts owners"],
    ),
    "subproblems": ("subproblems.FEW_ROWS", 10**9, ["1000 districts openings"]),
    "groups": ("solve.search_by_groups", _nothing, ["1000 districts", "1000 districts openings"]),
    "exchanges": ("groups.search.find_exchanges", _no_exchanges, ["1000 districts", "1000 owners"]),
    "spatial repair": (
        "primal.spatial_repair.SpatialRepair.run",
        _nothing,
        ["1000 districts openings"],
    ),
    "windows": ("dual.spatial.WindowBound.due", _nothing, ["1000 neighbours"]),
    "branch and bound": ("solve.with_branch_and_bound", lambda *given: given[-1], ["20"]),
}


@cache
def plan_of(name: str) -> sw.Plan:
    """The number of stands, then any adjacency rule, and the groups that have a ceiling."""
    if name.endswith(".toml"):
        return sw.read_plan(name)
    stands, *words = name.split()
    spatial = next((word for word in words if word in ("neighbours", "openings")), "none")
    plan = sw.example("synthetic", stands=int(stands), spatial=spatial)
    forest, rules, random = plan.forest, list(plan.rules), np.random.default_rng(0)
    for column, size, share in (("districts", 16, 0.09), ("owners", 40, 0.08)):
        if column in words:
            count = int(stands) // size
            group = {column: random.permutation(int(stands)) % count}
            forest = replace(forest, attributes=forest.attributes.with_columns(**group))
            most = share * forest.area.sum() / count
            rules.append(sw.Limit("clearcut", max=most, by=column, name=column))
    return replace(plan, forest=forest, rules=rules)


def gap(name: str, seeds: int) -> str:
    settings = {"gap": 1e-5, "threads": 1, "work_limit": WORK, "time_limit": 3600}
    gaps = [sw.solve(plan_of(name), seed=seed, **settings).gap for seed in range(seeds)]
    return f"{statistics.median(np.inf if one is None else 100 * one for one in gaps):.2g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("steps", nargs="*", metavar="STEP", help=", ".join(STEPS))
    parser.add_argument("--plans", nargs="+", help="plan files, in place of the generated ones")
    parser.add_argument("--seeds", type=int, default=3)
    asked = parser.parse_args()
    usual = cache(lambda name: gap(name, asked.seeds))
    print("| Step | Plan | Gap with it, % | Without it, % |\n|---|---|--:|--:|")
    for step in asked.steps or STEPS:
        target, instead, names = STEPS[step]
        for name in asked.plans or names:
            with patch(ENGINE + target, instead):
                without = gap(name, asked.seeds)
            print(f"| {step} | {name} | {usual(name)} | {without} |", flush=True)


if __name__ == "__main__":
    main()
