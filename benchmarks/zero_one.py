"""Times methods on published 0-1 programs.

    python benchmarks/zero_one.py FILE ... [--methods a,b] [--time-limit S]

A file is MPS or LP, or a .txt of knapsack problems in OR-Library's layout, such as Petersen's.
"""

import argparse
from pathlib import Path

import numpy as np

from standwise.inputs.model_file import read_model
from standwise.solving import Model, solve_model


def knapsacks(path):
    numbers = map(float, path.read_text(encoding="ascii").split())
    for number in range(1, int(next(numbers)) + 1):
        items, rows, _ = int(next(numbers)), int(next(numbers)), next(numbers)
        profit, weight, room = (np.fromiter(numbers, float, n) for n in (items, rows * items, rows))
        name = f"{path.stem} {number}"
        yield Model(profit, weight.reshape(rows, items), high=room, maximize=True, name=name)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--methods", default="enumeration,probabilistic,surrogate,auto")
    parser.add_argument("--time-limit", type=float, default=60)
    asked = parser.parse_args()
    print("| Program | Size | Method | Status | Objective | Seconds | Nodes | Cuts |")
    print("|---|---|---|---|--:|--:|--:|--:|")
    for path in asked.files:
        for model in knapsacks(path) if path.suffix == ".txt" else [read_model(path)]:
            for method in asked.methods.split(","):
                result = solve_model(model, method=method, gap=0, time_limit=asked.time_limit)
                cells = [model.name, model.size, method, result.status, result.objective]
                cells += [f"{result.solve_seconds:.3f}", *map(result.counts.get, ["nodes", "cuts"])]
                print("|", " | ".join("" if c is None else str(c) for c in cells), "|", flush=True)


if __name__ == "__main__":
    main()
