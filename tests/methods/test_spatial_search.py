"""The search of a map: its choices are legal before they are checked, and the first comes early."""

import numpy as np
import polars as pl
import pytest

import standwise as sw
from standwise.methods.decomposition.dual import pricing
from standwise.methods.decomposition.primal.spatial_search import SpatialSearch
from standwise.plan.compiler import compile_plan

ALONE = {"method": "decomposition", "gap": 0, "threads": 1, "time_limit": 600}


def forest_of(cuts, area, pairs):
    """`cuts` has a stand, a period and an income for each alternative but doing nothing."""
    yields = pl.DataFrame(cuts, ["stand", "period", "income"], orient="row")
    return sw.read_forest(
        yields.with_columns(volume=1.0),
        pl.DataFrame({"stand": range(len(area)), "area": area}),
        neighbours=pl.DataFrame(pairs, ["stand", "neighbour"], orient="row"),
        cut="at most once",
    )


def test_layers_beyond_one_word_of_bits_keep_to_two_rules(monkeypatch):
    random, stands = np.random.default_rng(0), 60
    area = random.integers(5, 15, stands)
    # Income peaks where one word ends and the next begins.
    cuts = [
        (stand, period, area[stand] * (100 - abs(period - 65) + random.random()))
        for stand in range(stands)
        for period in range(1, 71)
    ]
    forest = forest_of(cuts, area, [(stand, stand + 1) for stand in range(stands - 1)])
    rules = [sw.Adjacency("volume", green_up=2), sw.Adjacency("volume", green_up=6, max_opening=25)]
    plan = sw.Plan(forest, maximize="income", rules=rules)
    compiled, submit, searched = compile_plan(plan), SpatialSearch._submit, []

    def noting(search, choice):
        searched.append(compiled.schedule(search.pricing.part.expand(choice)))
        return submit(search, choice)

    monkeypatch.setattr(SpatialSearch, "_submit", noting)
    result = sw.solve(plan, work_limit=0.3, **ALONE)
    assert searched
    assert all(sw.check(plan, schedule).valid for schedule in searched[:10])
    assert result.gap < 0.01


@pytest.mark.parametrize("threads", [1, 2])
def test_a_schedule_does_not_wait_for_the_covers(threads, monkeypatch):
    monkeypatch.setattr(pricing, "price_space", lambda worker, *_: worker.spend(np.inf))
    plan = sw.example("synthetic", stands=500, spatial="openings")
    result = sw.solve(plan, work_limit=0.4, **ALONE | {"threads": threads})
    assert result.gap < 0.03
