"""Times the solve after an edit, and counts the stands that it moves, with and without `steady`.

python benchmarks/edits.py [PLAN ...] [--stands 1000 10000] [--seeds 3] [--each]

Without a plan it uses the generated forest. Each edit is made to the first plan, whose result is
the start. Building the model and the recheck count.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import standwise as sw

GAP, SECONDS = 0.001, 5
HEADING = """\
| Plan | Steady | Median, s | Longest, s | Median CPU, s | Median moved | Most moved | Within 0.1% |
|---|---|--:|--:|--:|--:|--:|--:|"""


def edits(plan: sw.Plan, first: sw.Result, seed: int) -> dict[str, sw.Plan]:
    forest, rules, random = plan.forest, list(plan.rules), np.random.default_rng(seed)
    free = np.flatnonzero(np.bincount(forest.owner) > 3)

    def forbid(count: int) -> list[sw.Lock]:
        """A lock for each alternative that the drawn stands have."""
        stands = random.choice(free, min(count, len(free)), replace=False)
        names = forest.names.gather(first.schedule.chosen[stands]).to_numpy()
        return [
            sw.Lock(stands=forest.ids.gather(stands[names == name]).to_list(), forbid=[name])
            for name in np.unique(names)
        ]

    def scaled(key: str, factor: float) -> list:
        """The first rule that has a number for the key."""
        for rule in rules:
            if isinstance(figure := getattr(rule, key, None), int | float):
                return [replace(r, **{key: figure * factor}) if r is rule else r for r in rules]
        return rules

    changed = {
        "Forbid one": [*rules, *forbid(1)],
        "Forbid thirty": [*rules, *forbid(30)],
        "Raise a floor": scaled("min", 1.03),
        "Lower a floor": scaled("min", 0.97),
        "Tighten a flow": scaled("max_decrease", 0.5),
        "Loosen a flow": scaled("max_decrease", 1.5),
        "Smaller openings": scaled("max_opening", 0.9),
        "Remove a rule": rules[1:],
    }
    return {name: replace(plan, rules=new) for name, new in changed.items() if new != rules}


def measure(name: str, plan: sw.Plan, seeds: int, each: bool) -> None:
    """The two take turns, so that a slow spell falls on both alike."""
    runs = {False: [], True: []}
    for seed in range(seeds):
        first = sw.solve(plan, gap=GAP, time_limit=2 * SECONDS, seed=seed)
        for edit, new in edits(plan, first, seed).items():
            for steady, own in runs.items():
                began, cpu = time.perf_counter(), time.process_time()
                result = sw.solve(new, start=first, steady=steady, gap=GAP, time_limit=SECONDS)
                times = time.perf_counter() - began, time.process_time() - cpu
                if result.schedule is not None:
                    moved = np.count_nonzero(result.schedule.chosen != first.schedule.chosen)
                    own.append((*times, moved, result.status == "optimal"))
                    if each:
                        spent = f"{times[0]:.2f} s, CPU {times[1]:.2f}, work {result.work:.2f}"
                        print(f"{edit:17} {steady=:d} {spent}, gap {result.gap:.3%}, {moved} moved")
    for steady, own in runs.items():
        seconds, cpu, moved, reached = np.transpose(own)
        times = f"{np.median(seconds):.2f} | {seconds.max():.2f} | {np.median(cpu):.2f}"
        counts = f"{np.median(moved):.0f} | {moved.max():.0f} | {reached.sum():.0f} of {len(own)}"
        print(f"| {name} | {'yes' if steady else 'no'} | {times} | {counts} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", type=Path)
    parser.add_argument("--stands", nargs="+", type=int, default=[1000, 10_000])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--each", action="store_true", help="also print every solve")
    given = parser.parse_args()
    print(HEADING)
    for path in given.plans:
        measure(f"{path.parent.name}/{path.stem}", sw.read_plan(path), given.seeds, given.each)
    for stands in [] if given.plans else given.stands:
        for spatial in ("none", "openings"):
            plan = sw.example("synthetic", stands=stands, spatial=spatial)
            measure(f"{stands:,} stands, {spatial}", plan, given.seeds, given.each)


if __name__ == "__main__":
    main()
