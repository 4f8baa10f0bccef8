"""Small random plans, and their optimum by trying every schedule with arithmetic of our own."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import polars as pl

from standwise import Adjacency, Flow, InputError, Limit, Lock, Plan, read_forest

OUTPUTS = ("wood", "money", "stock")


@dataclass
class Case:
    plan: Plan
    yields: dict  # output -> [stand, alternative, period], with period 0 for no period
    zone: np.ndarray
    choices: np.ndarray  # [schedule, stand]

    def values(self, rules=None):
        """Every schedule's value, more being better, or minus infinity if it breaks a rule."""
        value = np.zeros(len(self.choices))
        if self.plan.objective:
            value += self.plan.sign * self.terms(self.plan.objective).sum(axis=(1, 2))
        for rule in self.plan.rules if rules is None else rules:
            for inside in self.groups(rule):
                value -= self.cost(rule, inside)
        return value

    def terms(self, output):
        return self.yields[output][np.arange(len(self.zone)), self.choices]

    def groups(self, rule):
        where = getattr(rule, "where", None)
        inside = np.isin(self.zone, where["zone"]) if where else self.zone == self.zone
        if getattr(rule, "by", None):
            return [inside & (self.zone == zone) for zone in set(self.zone[inside])]
        return [inside]

    def cost(self, rule, inside):
        if isinstance(rule, Lock):
            return np.where(self.locked_out(rule, inside), np.inf, 0)
        if isinstance(rule, Adjacency):
            return np.where(self.too_open(rule), np.inf, 0)
        cost = 0
        terms = self.terms(rule.output)[:, inside]
        for term, low, high in (limit_rows if isinstance(rule, Limit) else flow_rows)(rule, terms):
            level = term.sum(axis=1)
            miss = np.maximum(np.maximum(low - level, level - high), 0)
            if rule.is_goal:
                cost = cost + rule.penalty * miss ** (2 if rule.penalty_shape == "squared" else 1)
            else:
                allowed = 1e-7 * abs(term).sum(axis=1) + 1e-14 * abs(terms).sum(axis=(1, 2)) * (
                    isinstance(rule, Flow)
                )
                cost = cost + np.where(miss > allowed, np.inf, 0)
        return cost

    def too_open(self, rule):
        forest, stands = self.plan.forest, len(self.zone)
        near = np.eye(stands, dtype=bool)
        near[*forest.neighbours.T] = near[*forest.neighbours.T[::-1]] = True
        size, largest = (
            (forest.area, rule.max_opening) if rule.max_opening else (np.ones(stands), 1)
        )
        left = forest.attributes["left"].to_numpy() * bool(rule.already_open)
        cut, broken = self.terms(rule.opening) > 0, False
        for t in range(1, cut.shape[2]):
            is_open = cut[:, :, max(t - rule.green_up + 1, 1) : t + 1].any(axis=2) | (left >= t)
            joined = near & is_open[:, :, None] & is_open[:, None, :]
            for _ in range(3):
                joined = joined @ joined
            broken = broken | ((joined @ size > largest) & (left < t)).any(axis=1)
        return broken

    def locked_out(self, rule, inside):
        if rule.stands:
            inside = inside & np.isin([f"s{k}" for k in range(len(inside))], rule.stands)
        if rule.bar:
            return self.terms(rule.bar)[:, inside][:, :, rule.periods].any(axis=(1, 2))
        named = np.isin(self.choices[:, inside], [int(a[1:]) for a in rule.fix or rule.forbid])
        return (~named if rule.fix else named).any(axis=1)


def limit_rows(rule, terms):
    periods = list(rule.periods or range(1, terms.shape[2]))
    spans = [[period] for period in periods]
    if rule.per == "horizon" or rule.output == "stock":
        spans = [periods if rule.periods else [0, *periods]]
    low = np.broadcast_to(-np.inf if rule.min is None else rule.min, len(spans))
    high = np.broadcast_to(np.inf if rule.max is None else rule.max, len(spans))
    return [(terms[:, :, span].sum(axis=2), low[k], high[k]) for k, span in enumerate(spans)]


def flow_rows(rule, terms):
    for t in range(1 if rule.relative_to == "mean" else 2, terms.shape[2]):
        base = {
            "mean": terms[:, :, 1:].mean(axis=2),
            "first": terms[:, :, 1],
            "previous": terms[:, :, t - 1],
        }[rule.relative_to]
        if rule.max_decrease is not None:
            yield terms[:, :, t] - (1 - rule.max_decrease) * base, 0, np.inf
        if rule.max_increase is not None:
            yield terms[:, :, t] - (1 + rule.max_increase) * base, -np.inf, 0


@functools.cache
def random_case(seed):
    """Odd seeds have a map."""
    random = np.random.default_rng(seed)
    while True:
        try:
            case = draw_case(random, spatial=seed % 2 == 1)
        except InputError:  # locks that contradict each other, or a filter that matches nothing
            continue
        if case.values().max() < case.values([]).max() or random.random() < 0.15:
            return case  # most of the plans in which no rule matters are drawn again


def draw_case(random, spatial):
    stands, periods = random.integers(1, 9), random.integers(1, 5)
    counts = random.integers(1, 5, stands)
    yields = {name: draw_yields(random, name, stands, periods) for name in OUTPUTS}
    if spatial:
        counts = np.maximum(counts, random.integers(1, 4))
        yields["wood"] *= random.random(yields["wood"].shape) < 1.5 / periods
        yields["wood"][random.random(stands) < 0.8, 0] = 0
    zone = random.choice(["north", "south", "east"], stands)
    rows = [
        (f"s{s}", f"a{a}", t or None, *(yields[name][s, a, t] for name in OUTPUTS))
        for s in range(stands)
        for a in range(counts[s])
        for t in range(periods + 1)
    ]
    schema = {"stand": pl.String, "alternative": pl.String, "period": pl.Int64}
    table = pl.DataFrame(rows, schema | dict.fromkeys(OUTPUTS, pl.Float64), orient="row")
    forest = read_forest(
        table.sample(fraction=1, shuffle=True, seed=1),
        pl.DataFrame(
            {
                "stand": [f"s{s}" for s in range(stands)],
                "zone": zone,
                "area": random.integers(1, 7, stands),
                "left": random.choice([0, 0, 0, 1, 2], stands),
            }
        ),
        neighbours=pl.DataFrame(
            [(f"s{a}", f"s{b}") for a, b in random.integers(stands, size=(2 * stands, 2))],
            ["stand", "neighbour"],
            orient="row",
        ),
    )
    # Limits are set round one schedule's levels, so that they bind and can often be met.
    pattern = {name: yields[name][np.arange(stands), random.integers(counts)] for name in OUTPUTS}
    rules = [draw_rule(random, pattern, zone) for _ in range(random.integers(0, 4))]
    if spatial:
        largest = None if random.random() < 0.4 else float(random.integers(5, 13))
        options = {"green_up": random.integers(1, 4), "already_open": random.choice([None, "left"])}
        rules = [*rules[: random.integers(3)], Adjacency("wood", max_opening=largest, **options)]
    output = str(random.choice([*OUTPUTS, *["wood"] * 4 * spatial]))
    objective = [{"maximize": output}, {"maximize": output}, {"minimize": output}, {}]
    plan = Plan(forest, **objective[random.integers(4)], rules=rules)
    return Case(plan, yields, zone, np.array(list(itertools.product(*map(range, counts)))))


def draw_yields(random, name, stands, periods):
    shape = (stands, 4, periods + 1)
    kind = random.choice(["whole", "real", "signed", "wild"], p=[0.35, 0.3, 0.2, 0.15])
    values = random.integers(1, 10, shape) * 1.0 if kind == "whole" else random.uniform(1, 9, shape)
    if kind == "signed":
        values -= 4
    if kind == "wild":
        values *= 10 ** random.uniform(-3, 3, shape)
    if random.random() < 0.3:
        values *= 10.0 ** random.integers(-6, 10)
    if name == "stock":
        values[:, :, 1:] = 0
        return values
    values[:, :, 0] = 0
    return values * (random.random(shape) < 0.75)


def draw_rule(random, pattern, zone):
    def maybe(value, chance=0.5):
        return value if random.random() < chance else None

    periods = pattern["wood"].shape[1] - 1
    some = sorted({int(t) for t in random.integers(1, periods + 1, 2)})
    where = maybe({"zone": [str(name) for name in random.choice(zone, 2)]}, 0.25)
    kind = random.choice(["limit", "flow", "lock"], p=[0.6, 0.27, 0.13])
    if kind == "lock":
        names = [f"a{a}" for a in random.integers(4, size=2)]
        actions = [{"fix": names}, {"forbid": names[:1]}, {"bar": "wood", "periods": some[:1]}]
        stands = maybe([f"s{random.integers(len(zone))}"], 0.7)
        return Lock(stands=stands, where=where, **actions[random.integers(3)])
    if kind == "flow":
        down, up = (float(share) for share in random.choice([0, 0.1, 0.3, 0.6], 2))
        sides = [(down, up), (down, None), (None, up)][random.integers(3)]
        return Flow(
            str(random.choice(OUTPUTS[:2])),
            max_decrease=sides[0],
            max_increase=sides[1],
            relative_to=str(random.choice(["previous", "first", "mean"])),
            where=where,
            by=maybe("zone", 0.15),
        )
    output = str(random.choice(OUTPUTS))
    per, named = (
        str(random.choice(["period", "horizon"])),
        maybe(some) if output != "stock" else None,
    )
    terms = pattern[output][np.isin(zone, where["zone"]) if where else slice(None)]
    spans = limit_rows(Limit(output, per=per, periods=named), terms[None])
    level = np.array([term.sum() for term, _, _ in spans])
    level += abs(level) * random.choice([0, 0, 0, 0.3, -0.3])
    room = abs(level) * random.choice([0, 0.05, 0.3])
    low, high = (level - room).tolist(), (level + room).tolist()
    ends = [(low, high), (low, None), (None, high), (min(low), max(high))][random.integers(4)]
    goal = {}
    if random.random() < 0.35:
        shape = str(random.choice(["linear", "squared"]))
        goal = {"penalty": float(10 ** random.uniform(-2, 2)), "penalty_shape": shape}
    scope = {"where": where, "by": maybe("zone", 0.15)}
    return Limit(output, min=ends[0], max=ends[1], per=per, periods=named, **scope, **goal)
