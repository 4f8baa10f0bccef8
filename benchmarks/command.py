"""Times the whole command on problem one, and `--help`, beside importing our libraries alone.

python benchmarks/command.py [--runs 15]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from standwise.examples import write_example

LIBRARIES = (
    "import highspy, jinja2, numpy, polars, pydantic.fields, scipy.sparse, typer, xlsxwriter"
)


def seconds(*arguments: str) -> float:
    cached = {
        name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
    }
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=cached)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=15)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        plan, out = write_example("problem-one", Path(folder)), Path(folder, "results")
        commands = {
            "`solve`, problem one": ("-m", "standwise", "solve", str(plan), "--out", str(out)),
            "`--help`": ("-m", "standwise", "--help"),
            "Importing the libraries alone": ("-c", LIBRARIES),
        }
        # In turns, and without the first round, which fills the caches.
        rounds = [[seconds(*command) for command in commands.values()] for _ in range(runs + 1)][1:]
    print("| Command | Median, s | Range, s |", "|---|--:|--:|", sep="\n")
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        print(f"| {name} | {statistics.median(times):.2f} | {min(times):.2f} to {max(times):.2f} |")


if __name__ == "__main__":
    main()
