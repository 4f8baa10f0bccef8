"""Small plans with divisible stands, solved in fractions.

Every choice of the whole stands is tried, and the simplex method spreads the others.
"""

import functools
import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np

from standwise import Adjacency, Lock
from tests.oracles.brute_force import aims, exact, random_case, rule_rows, varied_case, weights

_MOST_CHOICES = 12


@functools.cache
def split_case(seed):
    """A third have every stand marked as divisible, and the others have some."""
    random = np.random.default_rng([seed, 2])
    others = itertools.count(seed // 2, 1001)
    while True:
        case = (random_case, varied_case)[seed % 2](next(others))
        marked = random.random(len(case.counts)) < (1 if seed % 3 == 0 else 0.7)
        found = SplitCase(case, marked)
        if (found.free & (case.counts > 1)).any() and len(found.choices) <= _MOST_CHOICES:
            return found


class SplitCase:
    """Shares are by [stand, alternative]. `leeway` is the tolerance on hard rules, or 0."""

    def __init__(self, case, marked):
        forest = replace(case.plan.forest, divisible=marked)
        self.case, self.plan, self.free = case, replace(case.plan, forest=forest), marked.copy()
        for rule in self.plan.rules:
            if isinstance(rule, Adjacency):
                self.free &= ~case.groups(rule)[0]
        self.choices = np.unique(case.choices * ~self.free, axis=0)

    def shares(self, schedule):
        shares = np.zeros((len(self.free), 4), object)
        for stand, name, share in schedule.table()[:, :3].rows():
            shares[int(stand[1:]), int(name[1:])] = Fraction(share)
        return shares

    def value(self, shares, leeway=Fraction(1, 10**7)):
        """More is better, and minus infinity breaks a hard rule."""
        taken = np.all(shares[np.arange(len(shares)), self.case.choices] > 0, axis=1)
        split = (shares > 0).sum(axis=1) > 1
        if (split & ~self.free).any() or not self._allowed(self.plan.rules)[taken].all():
            return -np.inf
        value = min((terms * shares).sum() for terms in self._aims())
        for terms, most, cost, power in self._rows(self.plan.rules, leeway):
            if (missed := (terms * shares).sum() - most) > 0:
                value -= np.inf if cost is None else cost * missed**power
        return float(value)

    def best(self, leeway=0, rules=None):
        """The value of the best schedule. With squared goals, it is that of a very good one."""
        rows = list(self._rows(self.plan.rules if rules is None else rules, leeway))
        allowed = self.case.choices[self._allowed(self.plan.rules if rules is None else rules)]
        best = -np.inf
        for choice in self.choices:
            own = allowed[np.all(allowed * ~self.free == choice, axis=1)]
            if len(own):
                columns = [(s, a) for s in range(len(choice)) for a in set(own[:, s].tolist())]
                best = max(best, self._spread(tuple(np.array(columns).T), rows))
        return best

    def _spread(self, columns, rows):
        """The variables are the shares, each goal's cost, and the objective as a difference."""
        goals = [row for row in rows if row[2] is not None]
        none, each = np.zeros(len(goals), int), np.eye(len(goals), dtype=int)
        system = [([*-terms[columns], *none, 1, -1], 0) for terms in self._aims()]
        system += [([*t[columns], *none, 0, 0], most) for t, most, cost, _ in rows if cost is None]
        for stand, sign in itertools.product(range(len(self.free)), (1, -1)):
            system.append(([*sign * (columns[0] == stand), *none, 0, 0], sign))
        missed, best = [0] * len(goals), -np.inf
        for _ in range(6 if any(power == 2 for *_, power in goals) else 1):
            for own, at, (terms, most, cost, power) in zip(each, missed, goals, strict=True):
                slope = cost * power * at ** (power - 1)  # of the tangent at the last miss
                end = slope * (most + at) - cost * at**power
                system.append(([*slope * terms[columns], *-own, 0, 0], end))
            point = simplex([0] * len(columns[0]) + [-1] * len(goals) + [1, -1], system)
            if point is None:
                break
            shares = point[: len(columns[0])]
            missed = [max(terms[columns] @ shares - most, 0) for terms, most, *_ in goals]
            costs = (cost * at**power for at, (*_, cost, power) in zip(missed, goals, strict=True))
            best = max(best, float(point[-2] - point[-1] - sum(costs)))
            missed = [Fraction(f"{float(at):.3g}") for at in missed]
        return best

    def _allowed(self, rules):
        """Of the whole schedules: does it keep the locks and the adjacency rules?"""
        kept = [self.case.judge(rule)[0] for rule in rules if isinstance(rule, Lock | Adjacency)]
        return np.all([np.ones(len(self.case.choices), bool), *kept], axis=0)

    def _aims(self):
        if not self.plan.objective:
            return [np.zeros((len(self.free), 4), int)]
        parts = self.plan.sign * self.case.parts(self.plan.objective)
        return [parts[..., span].sum(axis=2) for span in aims(self.plan, parts)]

    def _rows(self, rules, leeway):
        """Terms, the most that they may add up to, and for a goal its cost and its power."""
        case = self.case
        for rule in rules:
            for inside in () if isinstance(rule, Lock | Adjacency) else case.groups(rule):
                parts, area = functools.partial(case.parts, inside=inside), exact(case.area[inside])
                start = exact(case.start.get(rule.output, 0))
                start = start * weights(rule.output, case.area, inside)
                for terms, most, per in rule_rows(rule, parts, area.sum(), start):
                    if rule.is_goal:
                        power = 2 if rule.penalty_shape == "squared" else 1
                        yield terms, most, exact(rule.penalty) / Fraction(per) ** power, power
                    else:
                        yield terms - abs(terms) * leeway, most, None, 1


def simplex(value, system):
    """The best x >= 0 with `terms @ x <= most` in each row, or None. It follows Bland's rule."""
    # The variable after x relieves every row, and the first phase drives it to zero.
    width = len(value)
    lines = [[*terms, -1, most] for terms, most in system]
    lines += [[*(-v for v in value), 0, 0], [*[0] * width, 1, 0]]
    table = np.array(
        [[Fraction(int(a) if isinstance(a, np.integer) else a) for a in line] for line in lines]
    )
    outside, inside = list(range(width + 1)), list(range(width + 1, width + 1 + len(system)))

    def pivot(i, j):
        row, column = table[i] / table[i, j], table[:, j].copy()
        some = np.flatnonzero(column)
        table[some] -= np.outer(column[some], row)
        table[i], table[:, j] = row, -column / column[i]
        table[i, j] = 1 / column[i]
        inside[i], outside[j] = outside[j], inside[i]

    def improve(line, barred):
        while gains := [j for j, v in enumerate(outside) if table[line, j] < 0 and v != barred]:
            j = min(gains, key=outside.__getitem__)
            rows = np.flatnonzero(table[:-2, j] > 0)
            pivot(min(rows, key=lambda i: (table[i, -1] / table[i, j], inside[i])), j)

    if table[:-2, -1].min() < 0:
        pivot(table[:-2, -1].argmin(), width)
        improve(-1, None)
        if table[-1, -1] < 0:
            return None
        if width in inside:
            pivot(inside.index(width), np.flatnonzero(table[inside.index(width), :-1])[0])
    improve(-2, width)
    return np.array(
        [table[inside.index(j), -1] if j in inside else 0 for j in range(width)], object
    )
