"""Times the whole command on a Woodstock model, beside ws3 on the same linear program.

python benchmarks/ws3_peer MODEL.are PYTHON [--runs 3]

PYTHON is an interpreter that has ws3. The model has ages in years, an action `harvest` and a yield
`totvol`, as ws3's own models do.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PLAN = """\
horizon = {{ periods = 10, period_length = 10 }}
woodstock = {{ file = '{file}', age_unit = "years" }}
outputs.value = {{ sum = {{ harvest_totvol = 0.85 }} }}
objective.maximize = "value"
flows = [
  {{ output = "harvest_totvol", relative_to = "first", max_decrease = 0.05, max_increase = 0.05 }},
  {{ output = "harvest", relative_to = "first", max_decrease = 0.05, max_increase = 0.05 }},
]
"""


def run(*command: object) -> tuple[float, float, float]:
    """Seconds on the clock and of the processor, and the optimum."""
    cached = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    began, used = time.perf_counter(), sum(os.times()[2:4])
    out = subprocess.run(
        list(map(str, command)), check=True, capture_output=True, env=cached
    ).stdout
    optimum = json.loads(out)["objective"] if "--json" in command else float(out.split()[-1])
    return time.perf_counter() - began, sum(os.times()[2:4]) - used, optimum


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("python", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        plan, model = Path(folder, "plan.toml"), given.model.resolve()
        plan.write_text(PLAN.format(file=model), "utf-8")
        ours = (
            sys.executable,
            "-m",
            "standwise",
            "solve",
            plan,
            "--json",
            "--out",
            Path(folder, "out"),
        )
        commands = {
            "ws3": (given.python, Path(__file__).with_name("solve.py"), model),
            "`solve`": ours,
            "`solve --no-report`": (*ours, "--no-report"),
        }
        run(*ours)  # fills the caches
        rounds = [[run(*command) for command in commands.values()] for _ in range(given.runs)]
    print("| Command | Median, s | Range, s | Processor, s | Times as fast | Optimum |")
    print("|---|--:|--:|--:|--:|--:|")
    theirs = statistics.median(own[0][0] for own in rounds)
    for name, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        times, used, optima = zip(*runs, strict=True)
        median, spread = statistics.median(times), f"{min(times):.1f} to {max(times):.1f}"
        figures = f"{statistics.median(used):.1f} | {theirs / median:.0f} | {optima[0]:,.2f}"
        print(f"| {name} | {median:.1f} | {spread} | {figures} |")


if __name__ == "__main__":
    main()
