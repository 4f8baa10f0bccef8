"""What a user can do with a forest whose alternatives are too many to list."""

import pickle
from dataclasses import replace
from threading import Event

import numpy as np
import polars as pl
import pytest

import standwise as sw
from standwise.analysis.scenarios.dask import solve_parts
from standwise.forest import network_list
from standwise.forest.network_forest import flow_schedule, in_full
from standwise.solving.paths import relaxation, search
from standwise.solving.paths.model import PathModel
from standwise.solving.paths.near import cheapest_paths
from tests.oracles.networks import OUTPUTS, as_network, random_states
from tests.oracles.paths import network_forest

FLOW = sw.Flow("wood", max_decrease=0.1, max_increase=0.1)


def forest_of(stands, periods, splits=False, seed=3, **keys):
    random = np.random.default_rng(seed)
    states = random_states(random, periods, 4, splits)
    ids, area = np.arange(stands), random.uniform(1, 9, stands).round(2)
    table = pl.DataFrame({"stand": ids, "area": area, "block": ids // 3, "zone": ids % 2})
    pairs = pl.DataFrame({"stand": ids[:-1], "neighbour": ids[1:]})
    network = as_network(states, random.integers(4, size=stands))
    return network_forest(network, table, pairs=pairs, **keys)


@pytest.fixture(scope="module")
def vast():
    return sw.Plan(forest_of(200, 30), maximize="money", rules=[FLOW])


@pytest.mark.parametrize("flow_arcs", [0, 10**6])
@pytest.mark.parametrize("divisible", [False, True])
def test_hundreds_of_stands_score_as_they_do_with_every_path_listed(
    monkeypatch, divisible, flow_arcs
):
    monkeypatch.setattr(relaxation, "FLOW_ARCS", flow_arcs)
    monkeypatch.setattr(search, "FIRST_FREE", 100)
    forest = forest_of(400, 6, divisible=divisible)
    rules = [FLOW, sw.Limit("age", min=55, by="zone", penalty=100)]
    plans = [sw.Plan(one, maximize="money", rules=rules) for one in (forest, in_full(forest, ""))]
    priced, listed = (sw.solve(plan, gap=1e-3 * (not divisible)) for plan in plans)
    assert priced.status == listed.status == "optimal"
    assert priced.counts["alternatives_listed"] < len(plans[1].forest.names) / 2
    assert priced.bound >= listed.objective * (1 - 1e-9)
    assert listed.bound >= priced.objective * (1 - 1e-9)


@pytest.mark.parametrize(
    "rule", [sw.Adjacency("wood", max_opening=12), sw.Together("block", "wood")], ids=type
)
def test_a_spatial_rule_is_priced_nearly_as_well_as_on_the_full_list(monkeypatch, rule):
    forest = forest_of(150, 6)
    plan = sw.Plan(forest, maximize="money", rules=[rule])
    listed, free = sw.solve(plan, gap=0.01, threads=1), sw.solve(replace(plan, rules=[]))
    monkeypatch.setattr(search, "SPATIAL_IN_FULL", 0)
    monkeypatch.setattr(search, "EXACT_ARCS", 0)
    monkeypatch.setattr(search, "FIRST_WIDTH", 2)
    priced = sw.solve(plan, gap=0.02, threads=1)
    assert not listed.plan.forest.partial
    assert priced.status == "optimal"
    assert listed.objective <= priced.bound < 0.98 * free.objective


def test_paths_that_differ_only_in_when_they_open_are_both_listed():
    idle, cut = dict.fromkeys(OUTPUTS, 0), dict.fromkeys(OUTPUTS, 0) | {"wood": 5}
    states = {
        (1, 0): [("", {0: 1}, idle), ("fell", {1: 1}, cut)],
        (1, 1): [("", {1: 1}, idle)],
        (2, 0): [("", {}, idle), ("fell", {}, cut)],
        (2, 1): [("", {}, idle)],
    }
    stands, pairs = pl.DataFrame({"stand": [1, 2], "area": 1}), pl.DataFrame({"a": [1], "b": [2]})
    forest = network_forest(as_network(states, [0, 0]), stands, pairs=pairs)
    plan = sw.Plan(forest, maximize="wood", rules=[sw.Adjacency("wood")])
    model = PathModel(forest, plan.named_rules, plan.aim)
    _, paths, floor = cheapest_paths(model, model.value, np.array([0]), 10)
    assert (paths.shape[0], floor.item()) == (3, np.inf)


def test_a_map_too_large_to_copy_gets_a_schedule_and_the_bound_without_its_rule(monkeypatch, vast):
    monkeypatch.setattr(search, "MOST_COPIED", 0)
    plan = replace(vast, rules=[sw.Adjacency("wood", max_opening=20)])
    result, free = sw.solve(plan, gap=0.25, threads=1), sw.solve(replace(vast, rules=[]))
    assert (result.status, result.check.valid) == ("optimal", True)
    assert result.bound == pytest.approx(free.objective, 1e-3)
    with pytest.raises(sw.InputError, match="keeping so many stands together needs every"):
        sw.solve(replace(vast, rules=[sw.Together("block", "wood")]))


def test_results_are_written_and_read_back(vast, tmp_path):
    result = sw.solve(vast, gap=0.01)
    assert (result.status, vast.forest.alternatives > 1e9) == ("optimal", True)
    why = sw.explain(result)
    assert len(why.prices)
    assert why.runners_up["next_best"].null_count() == 0
    sw.write_results(result, tmp_path, explanation=why)
    again = sw.check(vast, sw.read_schedule(tmp_path / "schedule.csv", vast.forest))
    assert (again.valid, again.objective) == (True, pytest.approx(result.objective))
    assert not again.schedule.moved_from(result.schedule).any()
    assert "at most" in sw.explain(again, time_limit=0.5).notes[0]


def test_a_run_with_a_work_limit_repeats(vast):
    one, other = (sw.solve(vast, gap=0, work_limit=0.2) for _ in range(2))
    assert one.stopped_by == "work_limit"
    assert (one.objective, one.bound) == (other.objective, other.bound)


@pytest.mark.parametrize("most", [0, 10**6])
def test_a_run_with_no_time_to_search_gives_the_schedule_that_does_least(most):
    rules = [replace(FLOW, relative_to="highest", max_increase=None), sw.Adjacency("wood")]
    plan = sw.Plan(forest_of(12, 8, most=most), maximize="money", rules=rules)
    result = sw.solve(plan, work_limit=1e-9)
    assert (result.status, result.check.valid) == ("feasible", True)
    assert result.schedule.table()["alternative"].unique().to_list() == ["none"]


def test_a_stopped_run_keeps_its_start(vast):
    first, stop = sw.solve(vast, gap=0.01), Event()
    stop.set()
    again = sw.solve(vast, gap=0, start=first, stop=stop)
    assert (again.stopped_by, again.objective) == ("interrupt", first.objective)


def test_a_steady_run_moves_fewer_stands(vast):
    first = sw.solve(vast, gap=0.01)
    plan = replace(vast, rules=[replace(FLOW, max_decrease=0.08)])
    runs = [sw.solve(plan, gap=0.01, start=first, steady=steady) for steady in (True, False)]
    few, many = (run.schedule.moved_from(first.schedule).sum() for run in runs)
    assert runs[0].status == "optimal"
    assert few < many / 2


def test_a_lock_from_a_table_fixes_paths_that_were_never_listed(vast):
    old = sw.solve(replace(vast, maximize="wood", rules=[])).schedule.table().head(20)
    dated = pl.DataFrame({"stand": [30, 31], "period": [9, 20]})
    locks = [sw.Lock(file=old), sw.Lock(file=dated, require="wood")]
    schedule = sw.solve(replace(vast, rules=locks)).schedule
    assert schedule.table().head(20).equals(old)
    assert schedule.yields("wood")[[30, 31], [9, 20]].all()


def test_locks_that_contradict_each_other_are_named(vast):
    locks = [
        sw.Lock(stands=[7], require="wood", periods=[5, 6], name="sold"),
        sw.Lock(stands=[7], require="wood", periods=[20, 21], name="later"),
        sw.Lock(bar="wood", periods={"to": 8}, name="nesting"),
    ]
    with pytest.raises(sw.InputError, match='"sold" and "nesting" contradict each other'):
        replace(vast, rules=locks)
    with pytest.raises(sw.InputError, match="none of the locked stands has this alternative"):
        replace(vast, rules=[sw.Lock(fix="fell 31")])


def test_a_result_comes_back_from_a_cluster(vast):
    rest = {"maximize": "money", "rules": [FLOW], "settings": sw.Settings(gap=0.01)}
    remote = solve_parts(pickle.loads(pickle.dumps(vast.forest)), {}, pickle.dumps(rest))
    assert pickle.loads(pickle.dumps(remote)).result(vast).objective == remote.objective


ASKS = {
    "finding options": lambda plan, _: sw.find_options(plan, count=2, within=0.2),
    "a trade-off": lambda plan, _: sw.find_tradeoff(plan, "wood", points=2),
    "exporting a plan": lambda plan, folder: sw.export_plan(plan, folder / "plan.lp"),
    "the method enumeration": lambda plan, _: sw.solve(plan, method="enumeration"),
}


@pytest.mark.parametrize("purpose", ASKS)
def test_what_needs_every_path_lists_them_or_is_refused_by_name(purpose, vast, tmp_path):
    with pytest.raises(sw.InputError, match=f"{purpose} needs every alternative listed"):
        ASKS[purpose](vast, tmp_path)
    ASKS[purpose](sw.Plan(forest_of(3, 3), maximize="money"), tmp_path)


def test_a_whole_stand_that_a_treatment_splits_is_listed_or_refused(monkeypatch):
    assert not forest_of(3, 3, splits=True).partial
    with pytest.raises(sw.InputError, match='"fell" and "thin" can split the land of 3 stands'):
        forest_of(3, 12, splits=True)
    monkeypatch.setattr(network_list, "_MOST_SPLIT", 0)
    plan = sw.Plan(forest_of(3, 12, splits=True, divisible=True), maximize="wood")
    with pytest.raises(sw.InputError, match="so keeping it whole needs every alternative"):
        sw.solve(replace(plan, rules=[sw.Adjacency("wood")]))
    with pytest.raises(sw.InputError, match="a lock other than bar"):
        replace(plan, rules=[sw.Lock(require="wood")])


def test_land_that_splits_is_solved_and_its_schedule_read_back_or_replayed():
    forest = forest_of(5, 20, splits=True, divisible=True)
    result = sw.solve(plan := sw.Plan(forest, maximize="money", rules=[FLOW]), gap=0)
    schedule = result.schedule
    assert (result.status, forest.alternatives > 1e30) == ("optimal", True)
    land = schedule.part_shares * forest.area[schedule.part_stands]
    replayed = flow_schedule(forest, land @ schedule.forest.paths.arcs_of(schedule.taken))
    for again in (sw.read_schedule(schedule.table(), forest), replayed):
        checked = sw.check(plan, again)
        assert (checked.valid, checked.objective) == (True, pytest.approx(result.objective))
