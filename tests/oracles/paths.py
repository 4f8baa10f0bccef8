"""Small random plans on a network, whose paths are found by plain recursion and all tried."""

import functools
import itertools
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from standwise import CountWhere, DiffersFrom, InputError, Limit, Lock, Plan, Together
from standwise.errors import FaultCollector
from standwise.forest import Horizon
from standwise.inputs.forest import Derived, Wanted, build_forest, with_neighbours
from standwise.inputs.networks import network_alternatives
from standwise.inputs.origins import load_stands
from standwise.inputs.sections import Contact, StandColumns
from standwise.inputs.tables.alternatives import Read
from tests.oracles import brute_force as brute
from tests.oracles.networks import (
    OUTPUTS,
    as_network,
    every_flow,
    figures_of,
    name_of,
    random_states,
)

_MOST_SCHEDULES = 30_000


@dataclass(frozen=True)
class Given:
    """Hands a network over as a reader does. With `most = 0`, no stand's paths are listed."""

    network: object
    start: dict
    most: float

    def read(self, source, columns, horizon, wanted, collector):
        stands = load_stands(source, columns, collector)
        found = network_alternatives(self.network, stands.ids, self.start, most=self.most)
        return Read(found, stands, "stands", horizon, ["wood", "money", "stock"], ["age"])


def network_forest(network, stands, outputs=None, start=None, most=0, pairs=None, **keys):
    collector, columns = FaultCollector(quiet=True), StandColumns(**keys)
    origin, derived = Given(network, start or {}, most), Derived(outputs or {}, {})
    forest = build_forest(origin, stands, columns, Horizon(), derived, Wanted(), collector)
    collector.raise_faults()
    return with_neighbours(forest, pairs, Contact(), columns, collector)


@dataclass
class PathCase(brute.Case):
    names: list = field(default_factory=list)  # of each stand's paths

    def place(self, schedule):
        taken = zip(self.names, schedule.table()["alternative"], strict=True)
        return np.ravel_multi_index([names.index(name) for names, name in taken], self.counts)

    def judge(self, rule):
        if not isinstance(rule, Together):
            return super().judge(rule)
        periods = brute.named(rule.periods, self.plan.forest.periods)
        yields, meets = self.terms(rule.output)[:, :, periods] != 0, True
        for inside in self.groups(replace(rule, by="zone")):
            label = f"zone {self.zone[inside][0]}"
            same = (yields[:, inside] == yields[:, inside][:, :1]).all(axis=(1, 2))
            meets = meets & (same | (label in (rule.released or [])))
        return meets, []

    def locked_out(self, rule, inside):
        if rule.bar:
            return super().locked_out(rule, inside)
        if rule.stands:
            inside = inside & np.isin([f"s{k}" for k in range(len(inside))], rule.stands)
        if rule.require:
            periods = brute.named(rule.periods, self.plan.forest.periods)
            return ~self.terms(rule.require)[:, inside][:, :, periods].any(axis=2).all(axis=1)
        named = [np.isin(names, rule.fix or rule.forbid) for names in self.names]
        listed = np.array([own[taken] for own, taken in zip(named, self.choices.T, strict=True)])
        return (~listed if rule.fix else listed)[inside].any(axis=0)


@functools.cache
def path_case(seed, divisible=False, splits=False):
    """One in three has spatial rules, unless its stands are divisible."""
    random = np.random.default_rng([seed, divisible, splits])
    while True:
        case = _draw_forest(random, divisible, splits)
        for _ in range(10 if case else 0):
            try:
                plan = _draw_plan(random, case, seed % 3 == 2 and not divisible, splits)
            except InputError:  # locks that contradict each other, or a filter that fits nothing
                continue
            drawn = replace(case, plan=plan, _costs={})
            best = drawn.values().max()
            if -np.inf < best < drawn.values([]).max() or random.random() < 0.1:
                return drawn


def _draw_forest(random, divisible, splits):
    periods, stands = int(random.integers(2, 5)), int(random.integers(1, 6))
    states, entry = random_states(random, periods, splits=splits), random.integers(3, size=stands)
    flows = [list(itertools.islice(every_flow(states, state), 200)) for state in entry]
    counts, area = np.array([*map(len, flows)]), random.integers(1, 7, stands)
    if counts.max() > (40 if divisible else 199) or not 1 < counts.prod() <= _MOST_SCHEDULES:
        return None
    names = [[name_of(states, flow) for flow in own] for own in flows]
    threshold = brute.draw_threshold(random)
    threshold = replace(threshold, per=None) if threshold.per else threshold
    old = [str(random.choice(own)) for own in names]
    yields = {
        name: np.zeros((stands, counts.max(), periods + 1))
        for name in (*OUTPUTS, "old", "sales", "changed")
    }
    for stand, own in enumerate(flows):
        for place, flow in enumerate(own):
            for name in OUTPUTS:
                scale = 1 if name == "age" else area[stand]
                yields[name][stand, place] = scale * np.array(
                    figures_of(states, flow, name, periods)
                )
            yields["changed"][stand, place, 0] = area[stand] * (names[stand][place] != old[stand])
            for (period, state, arc), share in flow.items():
                figures = states[period, state][arc][2]
                read = np.full((1, 1, 2), figures[threshold.area_where])
                passes = brute.area_where(threshold, read, area[[stand]])[0, 0, 1]
                yields["old"][stand, place, period] += share * passes
                yields["sales"][stand, place, period] += share * (figures["wood"] > 0)
    ids, zone = [f"s{s}" for s in range(stands)], random.choice(["north", "south"], stands)
    table = {"stand": ids, "zone": zone, "area": area, "even": area % 2}
    table["left"] = random.integers(3, size=stands) * (random.random(stands) < 0.3)
    outputs = {"old": threshold, "sales": CountWhere("wood")}
    if not splits:
        outputs["changed"] = DiffersFrom(pl.DataFrame({"stand": ids, "alternative": old}))
    pairs = [pair for pair in itertools.combinations(ids, 2) if random.random() < 0.7]
    forest = network_forest(
        as_network(states, entry),
        pl.DataFrame(table),
        outputs,
        pairs=pl.DataFrame(pairs, ["a", "b"], orient="row") if pairs else None,
        divisible=divisible,
    )
    start = {name: abs(yields[name]).max(axis=(1, 2)) for name in brute.OUTPUTS}
    plan = Plan(replace(forest, start=start), maximize="wood")
    return PathCase(plan, yields, zone, area, counts, start, names=names)


def _draw_plan(random, case, spatial, splits):
    forest, stands = case.plan.forest, np.arange(len(case.area))
    taken = random.integers(case.counts)
    pattern = {name: values[stands, taken] for name, values in case.yields.items()}

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def lock():
        stand, periods = random.integers(len(stands)), brute.draw_periods(random, forest.periods)
        names = [str(name) for name in random.choice(case.names[stand], 3)]
        actions = [{"bar": "wood", "periods": periods}, {"require": "wood", "periods": periods}]
        action = actions[0] if splits else pick(*actions, {"fix": names}, {"forbid": names})
        return Lock(stands=pick([f"s{stand}"], [f"s{stand}"], None), **action)

    def rule():
        kind = pick("plain", "plain", "plain", "varied", "varied", "lock", "sales", "changed")
        if kind == "varied":
            return brute.draw_varied_rule(random, forest)
        if kind == "sales":
            return Limit("sales", **{pick("min", "max"): pick(1, 2)})
        if kind == "changed" and not splits:
            return Limit("changed", **{pick("min", "max"): int(pattern["changed"].sum()) // 2})
        drawn = brute.draw_rule(random, pattern, case.zone, case.area)
        if drawn.is_goal:  # the magnitudes have their own tests
            drawn = replace(drawn, penalty=float(np.clip(drawn.penalty, 0.01, 100)))
        return lock() if kind == "lock" or isinstance(drawn, Lock) else drawn

    rules = [rule() for _ in range(random.integers(1, 4))]
    if spatial and random.random() < 0.7:
        first = brute.draw_adjacency(random)
        rules += brute.with_more_adjacency(random, first, case.zone, forest.periods)
    if spatial and random.random() < 0.5:
        rules.append(Together("zone", "wood", periods=brute.draw_periods(random, forest.periods)))
    aim = {pick("maximize", "maximize", "minimize"): pick("wood", "money", "age", "old")}
    aim |= {"measure": pick("total", "total", "worst period")}
    aim |= {"periods": brute.draw_periods(random, forest.periods)}
    return Plan(forest, **pick(aim, aim, aim, {"maximize": "stock"}), rules=rules)
