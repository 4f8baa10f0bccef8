"""Random Woodstock models have the optimum of an independent linear program.

STANDWISE_SEEDS=1000 makes a longer run of it.
"""

import os
from itertools import pairwise, product

import numpy as np
import pytest

import standwise as sw
from standwise.forest.network_forest import in_full
from standwise.inputs import networks
from tests.oracles.woodstock import Drawn

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "60")))


def written(folder, drawn):
    """Levels that a goal ties to each other both ways have no ceiling that can be derived."""
    files = drawn.files()
    if "lev - other = a 1.._LENGTH _GOAL" in files["m.opt"]:
        files["m.opt"] += "*CONSTRAINTS\nlev + other <= 50000 1.._LENGTH"
    for name, text in files.items():
        folder(name, text)
    return drawn


@pytest.fixture(autouse=True)
def few_paths_listed(seed, monkeypatch):
    """Every other model is solved on its network."""
    if seed % 2:
        monkeypatch.setattr(networks, "FEW", 0)
        monkeypatch.setattr(networks, "_FEW_EACH_ARC", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_and_its_schedule(folder, seed):
    drawn = written(folder, Drawn(seed))
    plan, optimum = sw.read_plan("m.lan"), drawn.optimum()
    result = sw.solve(plan, gap=0)
    if optimum is None:
        assert result.status == "infeasible"
        return
    assert [result.objective, result.bound] == pytest.approx([optimum] * 2, rel=1e-6, abs=1e-4)
    sw.write_results(result, "results", report=False)
    replayed = sw.read_schedule("results/schedule.seq", plan.forest)
    for name in ("h", "s", "a(b)"):
        totals = (own.totals()[name].to_list() for own in (replayed, result.schedule))
        assert next(totals) == pytest.approx(next(totals), abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_whole_stands_get_the_best_of_all_their_schedules(folder, seed):
    drawn = written(folder, Drawn(seed, splits=False))
    rows = [
        f"{k},{','.join(kind)},{age},{area}"
        for k, (kind, age, _, area) in enumerate(drawn.areas[:2])
    ]
    folder("stands.csv", "\n".join(["stand,theme1,theme2,age,area", *rows]))
    forest = sw.read_forest(woodstock="m.lan", stands="stands.csv", horizon=sw.Horizon(periods=2))
    plan = sw.Plan(forest)
    listed = in_full(forest, "the test")
    choices = product(*(range(*ends) for ends in pairwise(listed.first)))
    checks = [sw.check(plan, sw.Schedule(listed, np.array(choice))) for choice in choices]
    values = [plan.sign * checked.objective for checked in checks if checked.valid]
    result = sw.solve(plan, gap=0)
    assert result.status == ("optimal" if values else "infeasible")
    if values:
        assert plan.sign * result.objective == pytest.approx(max(values), rel=1e-6, abs=1e-4)
        sw.write_results(result, "results", report=False)
        replayed = sw.read_schedule("results/schedule.seq", forest)
        assert replayed.table().equals(result.schedule.table())
