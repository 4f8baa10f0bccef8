"""Times the whole command `solve` on generated forests with too many alternatives to list.

python benchmarks/network.py [--stands 100000] [PLAN ...]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from reading import apart, write_grown

HEADING = """\
| Plan | Alternatives | Listed | Gap, % | Solving, s | Whole command, s | CPU, s | Peak GB |
|---|--:|--:|--:|--:|--:|--:|--:|"""
MODEL = '[horizon]\nperiods = {}\nperiod_length = 10\n[woodstock]\nfile = "model.pri"\n'
MAPPED = 'themes = ["species", "site", "state"]\nage = "age"\n[stands]\nfile = "map.gpkg"\n'
THINNED = """\
[[treatments]]
name = "thin"
remove = 0.25
min_age = 30
max_age = 50
[[flows]]
output = "removed_volume"
max_decrease = 0.05
max_increase = 0.05
"""


def write_model(folder, periods, stands):
    """The bundled Woodstock model, on its strata or on a grid of so many stands."""
    import numpy as np
    import pyogrio.raw
    import shapely

    from standwise.examples import write_example

    write_example("woodstock", folder)
    (folder / "plan.toml").write_text(MODEL.format(periods) + MAPPED * bool(stands), "utf-8")
    if not stands:
        return
    random, number = np.random.default_rng(1), np.arange(stands)
    y, x = (300.0 * place for place in np.divmod(number, int(stands**0.5)))
    width = random.uniform(30, 300, stands)
    columns = {
        "stand": number,
        "species": random.choice(["pine", "spruce"], stands).astype(object),
        "site": random.choice(["good", "poor"], stands).astype(object),
        "state": np.full(stands, "natural", object),
        "age": random.integers(1, 15, stands),
    }
    shapes = shapely.to_wkb(shapely.box(x + 5e5, y + 5e6, x + 5e5 + width, y + 5e6 + 300))
    kind = {"geometry_type": "Polygon", "crs": "EPSG:32610"}
    pyogrio.raw.write(folder / "map.gpkg", shapes, [*columns.values()], [*columns], **kind)


def write_thinned(folder, stands):
    write_grown(folder, stands, stands)
    with (folder / "plan.toml").open("a", encoding="utf-8") as plan:
        plan.write(THINNED)


def alternatives(plan):
    from standwise import read_plan

    return read_plan(plan).forest.alternatives


def measure(title, plan, out):
    began = time.perf_counter()
    words = [sys.executable, "-m", "standwise", "solve", plan, "--out", out]
    process, used = subprocess.Popen(words, stdout=subprocess.DEVNULL), "| | "
    if sys.platform == "win32":
        process.wait()
    else:
        usage = os.wait4(process.pid, 0)[2]
        gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        used = f"| {usage.ru_utime + usage.ru_stime:.1f} | {gigabytes:.1f} "
    seconds = time.perf_counter() - began
    result = json.loads((out / "result.json").read_text("utf-8"))
    gap = "none" if result["gap"] is None else f"{100 * result['gap']:.2g}"
    total = apart(alternatives, plan)
    listed = result["counts"].get("alternatives_listed", total)
    times = f"{result['solve_seconds']:.1f} | {seconds:.1f}"
    print(f"| {title} | {total:.2g} | {listed:,} | {gap} | {times} {used}|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", type=Path, help="in place of the generated ones")
    parser.add_argument("--stands", type=int, default=100_000)
    asked = parser.parse_args()
    stands, fifth = asked.stands, asked.stands // 5
    cases = {
        "The Woodstock example's strata, 40 periods": (write_model, 40, 0),
        f"The same model on {stands:,} polygons, 20 periods": (write_model, 20, stands),
        f"{fifth:,} stands with a curve each, thinned, 20 periods": (write_thinned, fifth),
    }
    print(HEADING, flush=True)
    for case in asked.plans or cases:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            if not asked.plans:
                apart(cases[case][0], folder, *cases[case][1:])
            measure(case, case if asked.plans else folder / "plan.toml", folder / "results")


if __name__ == "__main__":
    main()
