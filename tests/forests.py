"""Forests for tests: one small enough to check by eye, and generated ones of any size."""

import numpy as np
import polars as pl

from standwise import Flow, Horizon, Limit, Plan, Sum, read_forest

STANDS = "stand,area,zone\nA,10,north\nB,20,north\nC,5,south\n"
ALTERNATIVES = """\
stand,alternative,period,volume,stock
A,early,1,100,
A,late,2,130,
A,none,,,150
B,early,1,200,
B,late,2,210,
B,none,,,220
C,early,1,50,
C,late,2,90,
C,none,,,100
"""
PLAN = """\
format = 1
[stands]
file = "stands.csv"
[alternatives]
file = "alternatives.csv"
[objective]
maximize = "volume"
"""


def write_small(folder, rules="", stands=STANDS, alternatives=ALTERNATIVES):
    folder("stands.csv", stands)
    folder("alternatives.csv", alternatives)
    return folder("plan.toml", PLAN + rules)


def small_forest(**options):
    tables = (pl.read_csv(text.encode()) for text in (ALTERNATIVES, STANDS))
    return read_forest(*tables, **options)


def generated_tables(stands, periods=10, districts=1, seed=0):
    random = np.random.default_rng(seed)
    age = random.uniform(30, 110, (stands, 1)) + 5 * np.arange(periods)
    volume = random.uniform(200, 600, (stands, 1)) * (1 - np.exp(-0.025 * age)) ** 3
    income = volume * random.uniform(30, 50, (stands, 1)) - 900
    yields = {
        "stand": np.repeat(np.arange(stands), periods),
        "period": np.tile(np.arange(1, periods + 1), stands),
        "volume": volume.ravel().round(2),
        "income": income.ravel().round(2),
    }
    attributes = {
        "stand": np.arange(stands),
        "area": random.uniform(2, 25, stands).round(2),
        "district": np.arange(stands) % districts,
    }
    return pl.DataFrame(yields), pl.DataFrame(attributes)


def generated_forest(stands, periods=10, districts=1, seed=0):
    return read_forest(
        *generated_tables(stands, periods, districts, seed),
        cut="at most once",
        per_area=True,
        horizon=Horizon(period_length=5),
        outputs={"npv": Sum({"income": 1}, discount_rate=0.03)},
    )


def even_flow(stands, periods=10, change=0.05):
    rules = [Flow("volume", max_decrease=change, max_increase=change), Limit("volume", min=1)]
    return Plan(generated_forest(stands, periods), maximize="npv", rules=rules)


def write_even_flow(folder, stands):
    for table, name in zip(generated_tables(stands), ("yields", "stands"), strict=True):
        table.write_parquet(folder.path / f"{name}.parquet")
    return folder(
        "plan.toml",
        """
        stands = { file = "stands.parquet" }
        alternatives = { file = "yields.parquet", cut = "at most once", per_area = true }
        outputs = { npv = { sum = { income = 1 }, discount_rate = 0.1 } }
        objective = { maximize = "npv" }
        flows = [{ output = "volume", max_decrease = 0.05, max_increase = 0.05 }]
        """,
    )


def picks(result):
    return result.schedule.table()["alternative"].to_list()
