"""The generated plans: Standwise's synthetic forest, at several sizes and under several rules."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import standwise
from standwise.examples import write_example
from standwise.examples.bulletin import generated_problem_one

_DATA = """
format = 1
stands = { file = "districts.csv" }
alternatives = { file = "alternatives.csv", per_area = true }
horizon = { period_length = 5 }
outputs.npv = { sum = { income = 1 }, discount_rate = 0.03 }
outputs.cut_area = { area_where = "clearcut" }
"""
_DISTRICTS = 125  # with eight periods, a thousand rows


def _forest(folder: Path, stands: int, rule: str, seed: int = 1) -> Path:
    place, spatial = folder / rule / f"{stands}-stands", "none" if rule == "flow" else rule
    plan = write_example("synthetic", place, stands=stands, spatial=spatial, seed=seed)
    return plan.rename(plan.with_stem(rule))


def against_peers(folder: Path) -> Iterator[Path]:
    for stands, rule in ((40, "flow"), (10_000, "flow"), (1000, "neighbours")):
        yield _forest(folder, stands, rule)


def small(folder: Path) -> Iterator[Path]:
    """Plans that HiGHS settles in seconds."""
    for name in ("problem-one", "problem-two"):
        yield write_example(name, folder / name)
    for size in (15, 30, 50, 70):
        (place := folder / f"problem-one-{size}").mkdir()
        for file, text in generated_problem_one(size).items():
            (place / file).write_text(text, encoding="utf-8")
        yield place / "plan.toml"
    yield _forest(folder, 12, "flow")


def by_size(folder: Path) -> Iterator[Path]:
    for stands in (100, 1000, 10_000, 100_000):
        yield _forest(folder, stands, "flow")
    for stands in (1000, 10_000):
        yield _forest(folder, stands, "openings")


def by_rule(folder: Path) -> Iterator[Path]:
    for stands in (2000, 20_000):
        plan = _forest(folder, stands, "flow", seed=2)
        for name, text in _rules(plan).items():
            plan.with_stem(name).write_text(_DATA + text, encoding="utf-8")
            yield plan.with_stem(name)


def _rules(path: Path) -> dict[str, str]:
    """Levels come from what the forest yields under its own plan, so that the rules bind."""
    plan = standwise.read_plan(path)
    forest, totals = plan.forest, standwise.solve(plan, gap=0.005).schedule.totals()
    stands = pl.DataFrame({"stand": forest.ids, "area": forest.area})
    districts = np.random.default_rng(0).permutation(len(stands)) % _DISTRICTS
    stands.with_columns(district=districts).write_csv(path.with_name("districts.csv"))
    cut, area = totals["volume"].head(8).mean(), forest.area.sum()
    best = 'objective.maximize = "npv"\n'
    ending = plan.named_rules["Ending stock"].min
    stock = f'[[limits]]\noutput = "ending_stock"\nmin = {ending}\n'
    flow, volume = '[[flows]]\noutput = "volume"\n', '[[limits]]\noutput = "volume"\n'
    even = flow + "max_decrease = 0.1\nmax_increase = 0.1\n"
    local = '[[limits]]\noutput = "cut_area"\nby = "district"\n'
    target = f"{volume}min = {cut}\nmax = {cut}\n"
    return {
        "non-declining": f"{best}{stock}{flow}max_decrease = 0\n",
        "districts": f"{best}{stock}{even}{local}max = {0.09 * area / _DISTRICTS}\n",
        "least-area": f'objective.minimize = "cut_area"\n{stock}{volume}min = {0.8 * cut}\n',
        "goals": f"{best}{stock}{target}penalty = 30\n",
        "squared-goals": f'{best}{stock}{target}penalty = {200 / cut}\npenalty_shape = "squared"\n',
    }


SUITES = {"peers": against_peers, "small": small, "sizes": by_size, "rules": by_rule}
