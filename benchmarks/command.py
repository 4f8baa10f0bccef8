"""Times whole commands, from starting Python to the last file written.

    python benchmarks/command.py [--runs 15]
    python benchmarks/command.py PLAN ... [--beside OTHER/src] [--first-run] [--runs 5]

With no plan, it times problem one and `--help` beside importing our libraries alone. With plans,
it times `solve` with and without the report, in turns with the same command of another checkout.
`--first-run` starts every command with no compiled kernels.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import standwise
from standwise.examples import write_example

LIBRARIES = (
    "import highspy, jinja2, numpy, polars, pydantic.fields, scipy.sparse, typer, xlsxwriter"
)


def seconds(*arguments: str, **settings: str) -> float:
    cached = {
        name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
    }
    began = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, capture_output=True, env=cached | settings)
    return time.perf_counter() - began


def in_turns(commands: list[Callable[[], float]], runs: int) -> list[tuple[float, ...]]:
    """Each command's times, without the first round, which fills the caches."""
    rounds = [[command() for command in commands] for _ in range(runs + 1)]
    return list(zip(*rounds[1:], strict=True))


def spread(times: tuple[float, ...]) -> str:
    return f"{statistics.median(times):.2f} | {min(times):.2f} to {max(times):.2f}"


def small_commands(folder: Path, runs: int) -> None:
    plan, out = write_example("problem-one", folder), folder / "results"
    commands = {
        "`solve`, problem one": ("-m", "standwise", "solve", str(plan), "--out", str(out)),
        "`--help`": ("-m", "standwise", "--help"),
        "Importing the libraries alone": ("-c", LIBRARIES),
    }
    found = in_turns([partial(seconds, *command) for command in commands.values()], runs)
    print("| Command | Median, s | Range, s |", "|---|--:|--:|", sep="\n")
    for name, times in zip(commands, found, strict=True):
        print(f"| {name} | {spread(times)} |")


def large_commands(folder: Path, asked: argparse.Namespace) -> None:
    sources = [Path(standwise.__file__).parents[1], *filter(None, [asked.beside])]

    def solving(number: int, *arguments: str) -> float:
        # The caches are kept apart, so that nothing is written to either checkout.
        kernels = tempfile.mkdtemp(dir=folder) if asked.first_run else folder / f"kernels{number}"
        return seconds(
            *("-m", "standwise", "solve", *arguments, "--out", str(folder / f"results{number}")),
            PYTHONPATH=str(sources[number].resolve()),
            PYTHONPYCACHEPREFIX=str(folder / "bytecode"),
            NUMBA_CACHE_DIR=str(kernels),
        )

    other = " The other, s | Range, s | Share |" * bool(asked.beside)
    print(f"| Command | Median, s | Range, s |{other}")
    print("|---|--:|--:|" + "--:|" * other.count("|"))
    for plan in asked.plans:
        for flags in [[]] if asked.first_run else [[], ["--no-report"]]:
            commands = [partial(solving, k, str(plan), *flags) for k in range(len(sources))]
            found = in_turns(commands, asked.runs or 5)
            cells = [" ".join([f"{plan.parent.name}/{plan.stem}", *flags]), *map(spread, found)]
            cells += [
                f"{statistics.median(found[0]) / statistics.median(t):.2f}" for t in found[1:]
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", type=Path)
    parser.add_argument("--beside", type=Path, help="the src folder of another checkout")
    parser.add_argument("--first-run", action="store_true")
    parser.add_argument("--runs", type=int)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if asked.plans:
            large_commands(Path(folder), asked)
        else:
            small_commands(Path(folder), asked.runs or 15)


if __name__ == "__main__":
    main()
