"""Random plans of some hundreds of stands, each built round a valid schedule or to have none."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from standwise import (
    Adjacency,
    AreaWhere,
    DiffersFrom,
    Flow,
    Limit,
    Lock,
    Plan,
    Together,
    read_forest,
)
from tests.oracles.brute_force import aims, draw_periods, groups, named, rule_rows, spans

ZONES = ["north", "south", "east"]
_UNDATED = ("stock", "changed")
_WIDTH = 20  # stands in a row of the map


class Landscape:
    """Alternative `t` cuts a stand in period `t`, and alternative 0 leaves it.

    `witness` meets the hard rules if the plan is `possible`. Nothing does if it is not. About the
    share `divisible` of the stands may be split. A choice is then a table of shares.
    """

    def __init__(self, seed, divisible=0.0):
        self.random = random = np.random.default_rng(seed)
        self.stands = np.arange(random.integers(100, 701))
        self.periods = int(random.integers(3, 9))
        self.area = random.integers(10, 250, len(self.stands)) / 10
        self.zone = random.choice(ZONES, len(self.stands))
        beside = [(s, s + 1) for s in self.stands[:-1] if (s + 1) % _WIDTH]
        self.pairs = np.array(beside + [(s, s + _WIDTH) for s in self.stands[:-_WIDTH]])
        self.blocks = np.arange(90).reshape(-1, random.choice([2, 3, 6]))
        self.marked = np.random.default_rng([seed, 1]).random(len(self.stands)) < divisible
        forest = self._draw_forest()
        self.witness = random.integers(self.periods + 1, size=len(self.stands))
        together = random.random() < 0.2
        if together:
            self.witness[self.blocks] = self.witness[self.blocks[:, :1]]
        rules = self._draw_adjacency() if random.random() < 0.3 else []
        if together:
            self.witness[self.blocks[self._apart(self.witness)]] = 0
            rules.append(Together(by="block", output="wood"))
        kinds = [self._draw_limit, self._draw_goal, self._draw_flow, self._draw_lock]
        rules += [
            kinds[k]() for k in random.choice(4, random.integers(1, 6), p=[0.4, 0.2, 0.3, 0.1])
        ]
        self.possible = bool(random.random() < 0.6)
        self.conflict = [] if self.possible else self._draw_conflict(rules)
        rules = [*rules, *self.conflict]
        sense = ["maximize", "maximize", "maximize", "minimize", None][random.integers(5)]
        objective = {sense: str(random.choice(["money", "money", *self.yields]))} if sense else {}
        if objective and objective[sense] not in _UNDATED and random.random() < 0.3:
            objective["measure"] = ["total", "worst period"][int(random.random() < 0.7)]
            objective["periods"] = [None, {"from": 2}][random.integers(2)]
        self.plan = Plan(
            forest, **objective, rules=[rules[k] for k in random.permutation(len(rules))]
        )

    def choice(self, schedule):
        table = schedule.table().sort(pl.col("stand").cast(int))
        stand, taken = table[:, :2].cast(pl.Int64).to_numpy().T
        if "share" not in table.columns:
            return taken
        shares = np.zeros((len(self.stands), self.periods + 1))
        shares[stand, taken] = table["share"]
        assert shares.min() >= 0
        assert abs(shares.sum(axis=1) - 1).max() < 1e-12
        assert not ((shares > 0).sum(axis=1) > 1)[self.whole()].any()
        return shares

    def whole(self):
        whole = ~self.marked
        for rule in self.plan.rules:
            if isinstance(rule, Adjacency):
                whole |= self._groups(rule)[0]
            whole[self.blocks] |= isinstance(rule, Together)
        return whole

    def lp_value(self):
        """The optimum with every stand split, under locks, limits, flows and linear goals."""
        plan, each = self.plan, np.eye(self.periods + 1)
        upper, rows = np.ones((len(self.stands), len(each))), []

        def parts(output, inside=True):
            weight = self.area * inside if output == "age" else np.ones(len(self.area)) * inside
            return (
                self.yields[output]
                * (weight / (weight.sum() if output == "age" else 1))[:, None, None]
            )

        for rule in plan.rules:
            if isinstance(rule, Lock):
                upper[[int(stand) for stand in rule.stands]] *= ~self._locked_out(rule)
                continue
            for inside in self._groups(rule):
                own = rule_rows(rule, partial(parts, inside=inside), self.area[inside].sum(), None)
                rows += [
                    (t.ravel(), most, rule.is_goal and rule.penalty / per) for t, most, per in own
                ]
        gains = plan.sign * parts(plan.objective) if plan.objective else 0 * parts("wood")
        rows += [(-gains[..., span].sum(axis=2).ravel(), 0, None) for span in aims(plan, gains)]
        terms, most, costs = zip(*rows, strict=True)
        # After the shares come each row's excess, and the objective.
        linking = np.c_[np.array(terms, float), -np.eye(len(rows)), [c is None for c in costs]]
        ones = sp.kron(sp.eye_array(len(upper)), np.ones((1, len(each))), "csr")
        ones.resize(len(upper), linking.shape[1])
        ends = [*((0, end) for end in upper.ravel()), *((0, None if c else 0) for c in costs)]
        cost = [*0 * upper.ravel(), *(c or 0 for c in costs), -1]
        found = linprog(cost, linking, most, ones, np.ones(len(upper)), [*ends, (None, None)])
        return {0: found.fun and -found.fun, 2: -np.inf}[found.status]

    def value(self, choice, rules=None):
        """More is better, and minus infinity breaks a hard rule."""
        plan = self.plan
        value = 0.0
        if plan.objective:
            parts = self.parts(plan.objective, choice)
            value = min(plan.sign * parts[:, span].sum() for span in aims(plan, parts))
        return value - sum(self._cost(rule, choice) for rule in rules or plan.rules)

    def parts(self, output, choice, inside=slice(None)):
        """[part, period]: what the stands `inside` add to their total, or to their mean age."""
        shares = self._shares(choice)[inside]
        stand, taken = np.nonzero(shares)
        terms = self.yields[output][self.stands[inside][stand], taken] * shares[stand, taken, None]
        area = self.area[inside]
        return terms * (area / area.sum())[stand, None] if output == "age" else terms

    def _shares(self, choice):
        return choice if choice.ndim == 2 else np.eye(self.periods + 1)[choice]

    def _locked_out(self, rule):
        listed = [int(name) for name in rule.fix or rule.forbid or rule.periods]
        return np.isin(np.arange(self.periods + 1), listed, invert=bool(rule.fix or rule.require))

    def _groups(self, rule):
        return groups(rule, {"zone": self.zone, "area": self.area, "even": self.stands % 2})

    def _cost(self, rule, choice):
        shares = self._shares(choice)
        if isinstance(rule, Adjacency):
            return np.inf if self._too_open(rule, shares.argmax(axis=1)).any() else 0
        if isinstance(rule, Together):
            return np.inf if self._apart(shares.argmax(axis=1)).any() else 0
        if isinstance(rule, Lock):
            own = shares[[int(stand) for stand in rule.stands]]
            return np.inf if own[:, self._locked_out(rule)].any() else 0
        cost = 0
        for inside in self._groups(rule):
            parts = partial(self.parts, choice=choice, inside=inside)
            for terms, most, per in rule_rows(rule, parts, self.area[inside].sum(), None):
                missed = max(float(terms.sum() - most), 0)
                if rule.is_goal:
                    power = 2 if rule.penalty_shape == "squared" else 1
                    cost += rule.penalty * (missed / per) ** power
                elif missed > abs(terms).sum() / 10**7:
                    return np.inf
        return cost

    def _apart(self, choice):
        return np.ptp(choice[self.blocks], axis=1) > 0

    def _too_open(self, rule, choice):
        """The stands that are ever in too large an opening."""
        size = self.area if rule.max_opening else np.ones(len(choice))
        found = np.zeros(len(choice), bool)
        (inside,) = self._groups(rule)
        for t in named(rule.periods, self.periods):
            is_open = inside & (choice > max(t - rule.green_up, 0)) & (choice <= t)
            joined = self.pairs[is_open[self.pairs].all(axis=1)]
            graph = sp.csr_array((np.ones(len(joined)), tuple(joined.T)), (len(choice),) * 2)
            opening = connected_components(graph, directed=False)[1]
            largest = (rule.max_opening or 1) * (1 + 1e-7)
            found |= is_open & (np.bincount(opening, size)[opening] > largest)
        return found

    def _draw_forest(self):
        random, shape = self.random, (len(self.stands), 1, 1)
        cut, t = np.arange(self.periods + 1)[:, None], np.arange(self.periods + 1)
        start = 5.0 * random.integers(4, 25, shape)
        age = np.where((cut > 0) & (t > cut), 10 * (t - cut), start + 10 * t)
        area = self.area.reshape(shape)
        stock = (area * random.uniform(200, 600, shape) * (1 - np.exp(-0.025 * age)) ** 3).round(1)
        wood = stock * ((t == cut) & (t > 0))
        money = (wood * random.uniform(30, 50, shape) - 2000 * area * (wood > 0)) / 1.3**t
        given = {"wood": wood, "money": money.round(2), "age": age * (t > 0)}
        given["stock"] = stock[:, :, -1:] * (t == 0)
        self.yields = given | {"old": area * (given["age"] >= 100)}
        last = random.integers(self.periods + 1, size=shape)
        self.yields["changed"] = area * ((cut != last) & (t == 0))
        last_year = pl.DataFrame({"stand": self.stands, "alternative": last.ravel()})
        stand, alternative, period = np.indices(age.shape).reshape(3, -1)
        table = pl.DataFrame(
            {"stand": stand, "alternative": alternative, "period": period}
            | {name: figures.ravel() for name, figures in given.items()}
        )
        return read_forest(
            table.with_columns(pl.col("period").replace(0, None)),
            pl.DataFrame(
                {
                    "stand": self.stands,
                    "area": self.area,
                    "zone": self.zone,
                    "even": self.stands % 2,
                    "marked": self.marked,
                    "block": [
                        s // self.blocks.shape[1] if s < 90 else None for s in self.stands.tolist()
                    ],
                }
            ),
            divisible="marked" if self.marked.any() else False,
            means=["age"],
            outputs={"old": AreaWhere("age", at_least=100), "changed": DiffersFrom(last_year)},
            neighbours=pl.DataFrame(self.pairs, ["stand", "neighbour"], orient="row"),
        )

    def _draw_adjacency(self):
        """One rule on the whole map, or up to three with their own stands and periods."""
        random, rules = self.random, []
        scoped = random.random() < 0.6
        for _ in range(random.integers(1, 4) if scoped else 1):
            largest = [None, 30.0, 60.0, 15.0][random.integers(3 + scoped)]
            rule = Adjacency("wood", max_opening=largest, green_up=int(random.integers(1, 3)))
            if scoped:
                wheres = [None, {"zone": {"not": "north"}}, {"area": {"above": 5}}]
                where, periods = wheres[random.integers(3)], draw_periods(random, self.periods)
                rule = replace(rule, where=where, periods=periods)
            while (too_open := self._too_open(rule, self.witness)).any():
                self.witness[too_open & (random.random(len(too_open)) < 0.4)] = 0
            rules.append(rule)
        return rules

    def _draw_scope(self):
        wheres = [{"zone": self.random.choice(ZONES, 2).tolist()}, {"area": {"above": 5}}, None]
        where = wheres[self.random.choice(3, p=[0.2, 0.1, 0.7])]
        by = ["zone", ["zone", "even"], None][self.random.choice(3, p=[0.2, 0.1, 0.7])]
        return {"where": where, "by": by}

    def _levels(self, output, scope):
        """[group, period]: the witness's totals."""
        masks = self._groups(Limit(output, **scope))
        parts = (self.parts(output, self.witness, inside) for inside in masks)
        return np.array([part.sum(axis=0) for part in parts])

    def _draw_limit(self, shift=0):
        random, scope = self.random, self._draw_scope()
        output = str(random.choice(list(self.yields)))
        some = sorted({*random.integers(1, self.periods + 1, 2).tolist()})
        rule = Limit(
            output,
            per="horizon" if random.random() < 0.25 else "period",
            periods=some if output not in _UNDATED and random.random() < 0.3 else None,
            **scope,
        )
        totals = self._levels(output, scope) * (1 + shift)
        if output == "old" and rule.per == "period" and random.random() < 0.6:
            rule = replace(rule, share_of="area")
            totals /= np.array([[self.area[inside].sum()] for inside in self._groups(rule)])
        levels = np.array([totals[:, span].sum(axis=1) for span in spans(rule, self.periods)])
        room = abs(levels) * random.choice([0, 0.01, 0.1, 0.3])
        low, high = (levels - room).min(axis=1).tolist(), (levels + room).max(axis=1).tolist()
        if rule.share_of:
            low, high = (np.clip(end, 0, 1).tolist() for end in (low, high))
        ends = [(low, high), (low, None), (None, high)][random.integers(3)]
        return replace(rule, min=ends[0], max=ends[1])

    def _draw_goal(self):
        random = self.random
        power = random.uniform(-4, 2) if random.random() < 0.8 else random.uniform(3, 12)
        shape = str(random.choice(["linear", "squared"]))
        rule = self._draw_limit(shift=random.choice([0, 0.5, -0.5]))
        return replace(rule, penalty=float(10**power), penalty_shape=shape)

    def _draw_flow(self):
        random, scope = self.random, self._draw_scope()
        output = str(random.choice(["wood", "wood", "age"]))
        periods = {"from": 2} if random.random() < 0.25 else None
        levels = self._levels(output, scope)[:, named(periods, self.periods)]
        if not levels.all():
            return self._draw_limit()
        ratios = {
            "previous": levels[:, 1:] / levels[:, :-1],
            "first": levels / levels[:, :1],
            "mean": levels / levels.mean(axis=1, keepdims=True),
            "highest": levels[:, :, None] / levels[:, None, :],
        }
        base, room = str(random.choice(list(ratios))), random.choice([0, 0.02])
        down = float(np.clip(1 - ratios[base].min() + room, 0, 1))
        up = float(max(ratios[base].max() - 1 + room, 0)) if random.random() < 0.7 else None
        rule = Flow(output, max_decrease=down, max_increase=up, relative_to=base, **scope)
        if random.random() < 0.2:
            rule = replace(rule, max_decrease=down / 2, penalty=float(10 ** random.uniform(-2, 3)))
        return replace(rule, periods=periods)

    def _draw_lock(self):
        random, taken = self.random, int(self.random.choice(self.witness))
        stands = [str(stand) for stand in np.flatnonzero(self.witness == taken)[:10]]
        other = taken % self.periods + 1
        actions = [
            {"fix": [str(taken)]},
            {"forbid": [str(other)]},
            {"bar": "wood", "periods": [other]},
            {"require": "wood", "periods": sorted({taken or other, other})},
        ]
        return Lock(stands=stands, **actions[random.integers(4 if taken else 3)])

    def _draw_conflict(self, rules):
        """Rules that cannot hold together, whatever the others are."""
        level = float(self.yields["wood"][:, 1].sum()) / self.periods / 2
        most = float(self.yields["wood"].sum(axis=2).max(axis=1).sum())
        kinds = [
            [
                Flow("wood", max_increase=0.1),
                Limit("wood", max=level, periods=[1]),
                Limit("wood", min=1.25 * level, periods=[3]),
            ],
            [Limit("wood", min=1.01 * most / self.periods)],
            [Limit("wood", max=level / 3.1, by="zone"), Limit("wood", min=level, periods=[2])],
            [Limit("age", max=60, by="zone", periods=[3]), Limit("age", min=61, periods=[3])],
            [
                Limit("old", min=0.62 * self.area.sum(), periods=[2]),
                Limit("age", max=60, periods=[2]),
            ],
        ]
        if not any(isinstance(rule, Adjacency | Lock | Together) for rule in rules):
            kinds.append([Adjacency("wood"), Lock(stands=["0", "1"], fix=["2"])])
        return kinds[self.random.integers(len(kinds))]
