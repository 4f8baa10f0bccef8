"""Time and peak memory of reading large generated plans.

    python benchmarks/reading.py [STANDS]

With 100,000 stands, the default, the table has ten million rows. Each plan is read in a process of
its own, after its imports. The table is read five times, in turns with Polars' own `read_csv`.
"""

import multiprocessing
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

GROWN = """\
[horizon]
periods = 20
period_length = 5
[stands]
file = "stands.csv"
[growth]
curves = "curves.csv"
prices = { volume = 40 }
discount_rate = 0.03
[[treatments]]
name = "clearcut"
min_age = 60
cost = 1500
[objective]
maximize = "npv"
"""
TABLED = '[alternatives]\nfile = "table.csv"\n[objective]\nmaximize = "income"\n'


def write_grown(folder, stands, curves):
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)
    inventory = {
        "stand": np.arange(stands),
        "area": random.uniform(1, 20, stands).round(2),
        "age": random.integers(0, 130, stands),
        "curve": np.arange(stands) % curves,
    }
    pl.DataFrame(inventory).write_csv(folder / "stands.csv")
    curve, age = np.repeat(np.arange(curves), 20), np.tile(np.arange(10, 201, 10), curves)
    volume = random.uniform(250, 700, curves)[curve] * (1 - np.exp(-0.03 * age)) ** 3
    points = {"curve": curve, "age": age, "volume": volume.round(1)}
    pl.DataFrame(points).write_csv(folder / "curves.csv")
    (folder / "plan.toml").write_text(GROWN, encoding="utf-8")


def write_table(folder, stands):
    import numpy as np
    import polars as pl

    random, row = np.random.default_rng(1), np.arange(stands * 100)
    table = pl.DataFrame(
        {"stand": row // 100, "alternative": row // 10 % 10, "period": row % 10 + 1}
    )
    table = table.with_columns(
        alternative=pl.format("regime {}", "alternative"),
        **{
            name: random.uniform(0, 5000, len(row)).round(2)
            for name in ("volume", "income", "stock")
        },
    )
    table.write_csv(folder / "table.csv")
    (folder / "plan.toml").write_text(TABLED, encoding="utf-8")


def read_by_polars(table):
    import polars as pl

    start = time.perf_counter()
    pl.read_csv(table)
    return time.perf_counter() - start


def read(plan):
    from standwise import read_plan

    start, used = time.perf_counter(), time.process_time()
    size = read_plan(plan).forest.size
    seconds = time.perf_counter() - start
    timing = f"{size}; {seconds:.1f} s ({time.process_time() - used:.1f} s of CPU)"
    if sys.platform == "win32":
        return seconds, timing
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return seconds, f"{timing}, {gigabytes:.1f} GB"


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main(stands):
    cases = {
        "Grown from 100 curves": (write_grown, stands, 100),
        "Grown, a curve for each stand": (write_grown, stands, stands),
        f"A CSV file of {stands * 100:,} rows": (write_table, stands),
    }
    for title, (write, *sizes) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            apart(write, Path(folder), *sizes)
            plan, table = Path(folder, "plan.toml"), Path(folder, "table.csv")
            if not table.exists():
                print(f"{title}: {apart(read, plan)[1]}", flush=True)
                continue
            turns = [(apart(read, plan), apart(read_by_polars, table)) for _ in range(5)]
            (ours, words), theirs = map(statistics.median_low, zip(*turns, strict=True))
            print(f"{title}: {words}; {ours / theirs:.1f} times Polars' {theirs:.2f} s", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
