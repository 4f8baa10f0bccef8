"""Draws a Woodstock model, writes its text, and solves it as one linear program of its own.

The program has a variable for the area of each state that takes each action in each period.
"""

from collections import defaultdict
from itertools import pairwise, permutations, product
from random import Random

import numpy as np
from scipy.optimize import linprog

KINDS = list(product("ab", "xy"))
WORDS = [{"?": "ab", "a": "a", "!a": "b", "all": "ab"}, {"?": "xy", "x": "x", "y": "y"}]
SIZE = 600  # variables


def fits(mask, kind):
    return all(own in words[word] for own, word, words in zip(kind, mask, WORDS, strict=True))


class Drawn:
    def __init__(self, seed, splits=True):
        self.random = random = Random(seed)
        self.periods = random.randint(2, 4)
        self.areas = [
            (
                random.choice(KINDS),
                random.randint(0, 6),
                random.choice([0, 0, 2]),
                random.randint(5, 50),
            )
            for _ in range(4)
        ]
        self.curves = {kind: sorted(random.sample(range(100), 6)) for kind in KINDS}
        self.lifespan = random.randint(6, 10)
        self.actions = [self._action(name, splits) for name in ("cut", "thin")]
        random.shuffle(self.actions)
        self.mask = self._mask()
        self.excluded = random.randint(1, 2 * self.periods)
        self._simulate()
        self.lines = []
        self._optimize()

    def _mask(self):
        return [self.random.choice(["?", *words]) for words in WORDS]

    def _action(self, name, splits):
        random = self.random
        shares = [60, 40] if splits and name == "cut" and random.random() < 0.3 else [100]
        return {
            "name": name,
            "resets": name == "cut",
            "exempt": random.random() < 0.3,
            "mask": self._mask(),
            "age": random.randint(1, 4),
            "volume": random.randint(30, 90),
            "partial": name == "thin" and random.random() < 0.7,
            "old": random.randint(2, 5),
            "targets": [
                [
                    (
                        random.choice("?ab") + random.choice("?xy"),
                        share,
                        random.choice([None, None, 1]),
                        random.choice([0, 0, 1, 2]),
                    )
                    for share in shares
                ]
                for _ in range(2)
            ],
        }

    def files(self):
        act, trn = [], []
        for own in self.actions:
            name, mask = own["name"], " ".join(own["mask"])
            act += [f"*ACTION {name} {'NY'[own['resets']]} {'_LOCKEXEMPT' * own['exempt']}"]
            act += [
                f"*OPERABLE {name}",
                f"{mask} _AGE >= {own['age']} OR vol >= {own['volume']} AND _CP <= 2",
            ]
            act += [f"*PARTIAL {name}", "vol"] * own["partial"]
            trn += [f"*CASE {name}"]
            for test, targets in zip(
                [f"@AGE({own['old']}.._MAXAGE)", ""], own["targets"], strict=True
            ):
                trn += [f"*SOURCE ? ? {test}"]
                trn += [
                    f"*TARGET {' '.join(kind)} {share}"
                    + f" _AGE {age}" * bool(age)
                    + f" _LOCK {lock}" * bool(lock)
                    for kind, share, age, lock in targets
                ]
        sections = {
            "run": [f"*LENGTH {self.periods}"],
            "lan": ["*THEME", "a", "b", "*AGGREGATE all", "a b", "*THEME", "x", "y"],
            "are": [
                f"*A {' '.join(kind)} {age} {area}" + f" _LOCK {lock}" * bool(lock)
                for kind, age, lock, area in self.areas
            ],
            "yld": [
                *(
                    f"*Y {' '.join(k)}\nvol 1 {' '.join(map(str, v))}"
                    for k, v in self.curves.items()
                ),
                "*YT ? ?\nprice 1 3 2",
            ],
            "act": act,
            "trn": trn,
            "lif": [f"? ? {self.lifespan}"],
            "out": [
                "*OUTPUT h\n*SOURCE cut vol + ? ? thin vol",
                "*OUTPUT a(_TH1)\n*SOURCE ? ? cut _AREA",
                f"*OUTPUT s\n*SOURCE {' '.join(self.mask)} _INVENT vol",
                "*OUTPUT v\n*SOURCE (h - a * 5) * price - 7",
                "*OUTPUT mean\n*SOURCE h / a",
                "*LEVEL lev\n*LEVEL other",
            ],
            "opt": ["*EXCLUDE", f"thin {self.excluded}", *self.lines],
        }
        return {f"m.{ending}": "\n".join(lines) + "\n" for ending, lines in sections.items()}

    # An expression is a vector: a constant, then a weight for each variable.

    def variable(self, low=0):
        self.lows.append(low)
        return np.eye(1, SIZE, len(self.lows))[0]

    def volume(self, kind, age):
        return self.curves[kind][min(age, 6) - 1] if age else 0

    def _simulate(self):
        self.lows, self.rows, self.one = [], [], np.eye(1, SIZE)[0]
        self.out = {name: [0 * self.one] * (self.periods + 1) for name in ("h", "a", "a(b)", "s")}
        land = defaultdict(int)
        for kind, age, lock, area in self.areas:
            land[kind, age, lock] += area * self.one
        self._stock(0, land)
        for period in range(1, self.periods + 1):
            for action in self.actions:
                if (action["name"], period) != ("thin", self.excluded):
                    land = self._offer(action, period, land)
            grown = defaultdict(int)
            for (kind, age, lock), area in land.items():
                grown[kind, age * (age < self.lifespan) + 1, max(lock - 1, 0)] += area
            self._stock(period, land := grown)
        self.out["v"] = [
            (h - 5 * a) * (3 if period == 1 else 2) - 7 * self.one
            for period, (h, a) in enumerate(zip(self.out["h"], self.out["a"], strict=True))
        ]

    def _stock(self, period, land):
        own = [
            area * self.volume(k, age) for (k, age, _), area in land.items() if fits(self.mask, k)
        ]
        self.out["s"][period] = sum(own, 0 * self.one)

    def _offer(self, action, period, land):
        after, out = defaultdict(int), self.out
        for (kind, age, lock), area in land.items():
            removed = self.volume(kind, age)
            ready = age >= action["age"] or (removed >= action["volume"] and period <= 2)
            if ready and fits(action["mask"], kind) and (action["exempt"] or not lock):
                treated = self.variable()
                self.rows.append(area := area - treated)
                for mask, share, new, bar in action["targets"][age < action["old"]]:
                    to = tuple(
                        own if word == "?" else word for own, word in zip(kind, mask, strict=True)
                    )
                    new = new or age * (not action["resets"])
                    after[to, new, max(lock, bar)] += treated * share / 100
                    removed -= action["partial"] * self.volume(to, new) * share / 100
                out["h"][period] = out["h"][period] + removed * treated
                for name in ("a", "a(b)")[: 1 + (kind[0] == "b")] * (action["name"] == "cut"):
                    out[name][period] = out[name][period] + treated
            after[kind, age, lock] += area
        return after

    def _optimize(self):
        random, one, each = self.random, self.one, range(1, self.periods + 1)
        h, a, b, s, v = self.out.values()
        lev, other = ([None, *(self.variable() for _ in each)] for _ in range(2))
        number, steps = random.randint(100, 2500), list(pairwise(each))
        # Each has its rows, none of which may be below 0.
        constraints = {
            f"h <= {number}": [number * one - h[t] for t in each],
            f"v >= {number // 5}": [v[t] - number // 5 * one for t in each],
            "2 * a(b) = a": [sign * (2 * b[t] - a[t]) for t in each for sign in (1, -1)],
            "s >= 0.6 * s[0]": [s[t] - 0.6 * s[0] for t in each],
            "s - 0.9 * s[-1] >= 0": [s[t] - 0.9 * s[t - 1] for t in each],
            "h >= 0.5 * h[1]": [h[t] - 0.5 * h[1] for t in each],
            "mean <= 70": [70 * a[t] - h[t] for t in each],
            f"_SUM(h) <= {2 * number}": [2 * number * one - sum(h[1 : t + 1]) for t in each],
            "h <= 1.2 * _AVG(h,1.._LENGTH)": [1.2 * sum(h[1:]) / len(each) - h[t] for t in each],
            "_NDY(h)": [h[t] - h[u] for u, t in steps],
            "_NDY(h + s)": [h[t] + s[t] - h[u] - s[u] for u, t in steps],
            "_EVEN(a)": [sign * (a[t] - a[u]) for u, t in steps for sign in (1, -1)],
            "_EVEN(h,20%)": [h[t] - 0.8 * h[u] for t, u in permutations(each, 2)],
            "_EVEN(h + a,20%)": [
                h[t] + a[t] - 0.8 * (h[u] + a[u]) for t, u in permutations(each, 2)
            ],
            "_SEQ(h,30%,10%)": [
                row for u, t in steps for row in (1.3 * h[u] - h[t], h[t] - 0.9 * h[u])
            ],
            "_SEQ(2 * h,30%,10%)": [
                2 * row for u, t in steps for row in (1.3 * h[u] - h[t], h[t] - 0.9 * h[u])
            ],
            "h - lev - 50 = 0": [
                sign * (h[t] - lev[t] - 50 * one) for t in each for sign in (1, -1)
            ],
            "_EVEN(lev)": [sign * (lev[t] - lev[u]) for u, t in steps for sign in (1, -1)],
            "h <= 1.1 * lev": [1.1 * lev[t] - h[t] for t in each],
            "lev - other = a": [
                sign * (lev[t] - other[t] - a[t]) for t in each for sign in (1, -1)
            ],
            f"other <= {number}": [number * one - other[t] for t in each],
        }
        self.lines += (
            ["*CONSTRAINTS", "lev <= h 1.._LENGTH"]
            if (tied := random.random() < 0.4)
            else ["*CONSTRAINTS"]
        )
        self.rows += [h[t] - lev[t] for t in each] * tied
        penalty = 0 * one
        for text in random.sample(list(constraints), random.randint(1, 4)):
            weight = random.choice([0, 0, 0.5, 3])
            self.lines.append(f"{text} 1.._LENGTH" + f" _GOAL(g,{weight})" * bool(weight))
            for row in constraints[text]:
                missed = self.variable() if weight else 0 * one
                self.rows.append(row + missed)
                penalty = penalty + weight * missed
        aims = {"h": h, "v": v, "h + 0.5 * s": [x + 0.5 * y for x, y in zip(h, s, strict=True)]}
        aims["h - s[-1]"] = [None, *(h[t] - s[t - 1] for t in each)]
        aims |= {"lev": lev, "lev + a": [None, *(lev[t] + a[t] for t in each)]} if tied else {}
        text, first = random.choice(list(aims)), random.randint(1, 2)
        sense, values = (
            random.choice(["_MAX", "_MAX", "_MIN", "_MAXMIN", "_MINMAX"]),
            aims[text][first:],
        )
        self.sign, self.aim = 1 if sense.startswith("_MAX") else -1, sum(values)
        if len(sense) > 4:
            self.aim = self.variable(None)
            self.rows += [self.sign * (value - self.aim) for value in values]
        self.aim = self.aim - 2 * self.sign * penalty
        self.lines += [
            "*OBJECTIVE",
            f"{sense} {text} {'+-'[self.sign > 0]} 2 * _PENALTY(_ALL) {first}.._LENGTH",
        ]

    def optimum(self):
        """None if there is no schedule."""
        rows, used = np.array(self.rows), slice(1, len(self.lows) + 1)
        bounds = [(low, None) for low in self.lows]
        found = linprog(-self.sign * self.aim[used], -rows[:, used], rows[:, 0], bounds=bounds)
        assert found.status in (0, 2)
        return None if found.status else self.aim[0] - self.sign * found.fun
