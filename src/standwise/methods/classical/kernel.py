"""Implicit enumeration over sparse columns, after Geoffrion (1967, 1968).

A partial solution is a `path` of fixed variables. One is `underlined` once its other value has
been accounted for. The best completion sets every free variable to 0, since no cost is negative.
"""

import math
from typing import TypeAlias

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.classical import codes as c
from standwise.methods.compiler import kernel

# cost, starts, rows, entries, price, first, group
Form: TypeAlias = tuple[Ints, Ints, Ints, Ints, Floats, Ints, Ints]
# value, path, underlined, slack, taken, free (both by group), marks, space (by depth), sums
State: TypeAlias = tuple[Ints, Ints, Ints, Ints, Ints, Ints, Ints, Floats, Floats]
_FORM = "Tuple((i8[:], i8[:], i8[:], i8[:], f8[:], i8[:], i8[:]))"
_STATE = "Tuple((i8[:], i8[:], i8[:], i8[:], i8[:], i8[:], i8[:], f8[:], f8[:]))"


@kernel(_FORM, _STATE, "i8", "i8")
def _add(form: Form, state: State, j: int, sign: int) -> None:
    cost, starts, rows, entries, _, _, group = form
    _, _, _, slack, taken, _, marks, _, _ = state
    marks[c.COST] += sign * cost[j]
    taken[group[j]] += sign
    for k in range(starts[j], starts[j + 1]):
        slack[rows[k]] += sign * entries[k]


@kernel(_FORM, _STATE, "i8", "i8", "b1")
def _fix(form: Form, state: State, j: int, to: int, forced: bool) -> None:
    value, path, underlined, _, _, free, marks, space, sums = state
    depth, group = marks[c.DEPTH], form[6][j]
    value[j], path[depth], underlined[depth] = to, j, forced
    space[depth + 1] = space[depth] * (1 if to else free[group]) / (free[group] + 1)
    if forced:
        sums[c.ACCOUNTED] += space[depth] - space[depth + 1]
    free[group] -= 1
    marks[c.DEPTH] += 1
    if to:
        _add(form, state, j, 1)
    if to or not forced:
        marks[c.STAGE] = c.FRESH


@kernel(_FORM, _STATE)
def backtrack(form: Form, state: State) -> None:
    """Complements and underlines the last variable not yet underlined. Depth -1 is the end."""
    value, path, underlined, _, _, free, marks, space, sums = state
    depth = marks[c.DEPTH] - 1
    sums[c.ACCOUNTED] += space[depth + 1]
    while depth >= 0 and underlined[depth]:
        j = path[depth]
        if value[j]:
            _add(form, state, j, -1)
        value[j] = c.FREE
        free[form[6][j]] += 1
        depth -= 1
    if depth >= 0:
        j = path[depth]
        value[j], underlined[depth] = 1 - value[j], 1
        _add(form, state, j, 2 * value[j] - 1)
        space[depth + 1] = space[depth] - space[depth + 1]
    marks[c.DEPTH], marks[c.STAGE] = depth + 1 if depth >= 0 else -1, c.FRESH


@kernel("i8[:]", "f8[:]", "f8")
def _failing_row(slack: Ints, price: Floats, room: float) -> int:
    """A hard row below zero, or the goal whose penalty uses up the room; else -1."""
    for i in range(len(slack)):
        if slack[i] < 0:
            room += price[i] * slack[i] * (1 - 1e-14)
            if room <= 0:
                return i
    return -1


@kernel(_FORM, _STATE, "i8[:]", "i8[:]", "i8[:]", "i8[:]")
def _survey(form: Form, state: State, useful: Ints, reach: Ints, most: Ints, seen: Ints) -> int:
    """Lists the free variables that the cutoff affords, and how high they can raise each row."""
    cost, starts, rows, entries, _, _, group = form
    value, _, _, slack, taken, _, marks, _, _ = state
    for i in range(len(slack)):
        reach[i], seen[i] = slack[i], -1
    count, room = 0, marks[c.CUTOFF] - marks[c.COST]
    for j in range(len(cost)):
        if value[j] == c.FREE and not taken[group[j]] and cost[j] <= room:
            useful[count] = j
            count += 1
            for k in range(starts[j], starts[j + 1]):
                i = rows[k]
                counted = most[i] if seen[i] == group[j] else 0
                if entries[k] > counted:
                    reach[i] += entries[k] - counted
                    most[i], seen[i] = entries[k], group[j]
    return count


@kernel(_FORM, _STATE, "i8[:]")
def _least_infeasible(form: Form, state: State, useful: Ints) -> int:
    """Balas's rule: of the variables that help a broken row, the one that leaves least broken."""
    cost, starts, rows, entries, _, _, _ = form
    slack = state[3]
    best, best_gain, best_helps = useful[0], -np.inf, False
    for j in useful:
        gain, helps = 0.0, False
        for k in range(starts[j], starts[j + 1]):
            now = slack[rows[k]]
            gain += min(now + entries[k], 0) - min(now, 0)
            helps |= now < 0 < entries[k]
        if (helps, gain, -cost[j]) > (best_helps, best_gain, -cost[best]):
            best, best_gain, best_helps = j, gain, helps
    return int(best)


@kernel("f8", "f8")
def _log_chance(mean: float, variance: float) -> float:
    """That a whole number of this mean and variance, taken to be normal, is not below zero."""
    deviations = (mean + 0.5) / math.sqrt(max(variance, 1e-3))
    if deviations > 5:
        return 0.0
    if deviations < -20:  # where the tail itself would underflow
        return -0.5 * deviations**2 - 3.9
    return math.log(0.5 * math.erfc(-deviations / math.sqrt(2)))


@kernel(_FORM, _STATE, "i8[:]")
def _most_promising(form: Form, state: State, useful: Ints) -> tuple[int, int]:
    """Graves and Whinston's rule: the variable and value that leave the best chance of success.

    Free variables are taken as random, and the rows and the cutoff as independent tests.
    """
    cost, starts, rows, entries, _, _, group = form
    _, _, _, slack, _, free, marks, _, _ = state
    mean, variance = slack.astype(np.float64), np.zeros(len(slack))
    room, spread = float(marks[c.CUTOFF] - marks[c.COST]), 0.0
    for j in useful:
        p = 1 / (free[group[j]] + 1)
        room -= p * cost[j]
        spread += p * (1 - p) * float(cost[j]) ** 2
        for k in range(starts[j], starts[j + 1]):
            mean[rows[k]] += p * entries[k]
            variance[rows[k]] += p * (1 - p) * float(entries[k]) ** 2
    before = np.empty(len(slack))
    for i in range(len(slack)):
        before[i] = _log_chance(mean[i], variance[i])
    best, best_to, best_gain = useful[0], 1, -np.inf
    for j in useful:
        p = 1 / (free[group[j]] + 1)
        for to in (1, 0):
            left = spread - p * (1 - p) * float(cost[j]) ** 2
            gain = _log_chance(room - (to - p) * cost[j], left)
            for k in range(starts[j], starts[j + 1]):
                i, entry = rows[k], float(entries[k])
                left = variance[i] - p * (1 - p) * entry**2
                gain += _log_chance(mean[i] + (to - p) * entry, left) - before[i]
            if gain > best_gain:
                best, best_to, best_gain = j, to, gain
    return int(best), best_to


@kernel(_FORM, _STATE, "i8[:]", "f8[:]", "f8")
def _filter(form: Form, state: State, useful: Ints, surrogate: Floats, allowed: float) -> int:
    """Tests `surrogate @ x + constant + allowed >= 0`, and fixes what it forces. -1: no news."""
    group, value, path = form[6], state[0], state[1]
    depth = state[6][c.DEPTH]
    room = surrogate[-1] + allowed
    for j in path[:depth]:
        room += surrogate[j] * value[j]
    best, second = np.zeros(len(form[5])), np.zeros(len(form[5]))
    for j in useful:
        second[group[j]] = max(second[group[j]], min(best[group[j]], surrogate[j]))
        best[group[j]] = max(best[group[j]], surrogate[j])
    room += best.sum()
    if room < 0:
        return c.SURROGATE_FAILS
    for j in useful:
        g = group[j]
        if state[4][g]:
            continue
        if room - best[g] + surrogate[j] < 0:
            _fix(form, state, j, 0, True)
        elif room - best[g] + second[g] < 0:
            _fix(form, state, j, 1, True)
    return c.FORCED if state[6][c.DEPTH] > depth else -1


@kernel(_FORM, _STATE, "f8[:, :]", "i8", "i8")
def advance(form: Form, state: State, surrogates: Floats, search: int, steps: int) -> int:
    """Takes so many steps, or fewer if the driver is needed, and says what the last one did."""
    price, slack, marks, sums = form[4], state[3], state[6], state[8]
    listed = np.empty(len(form[0]), np.int64)
    reach, most, seen = np.empty_like(slack), np.empty_like(slack), np.empty_like(slack)
    did = c.BRANCHED
    for _ in range(steps):
        marks[c.NODES] += marks[c.STAGE] == c.FRESH
        room = marks[c.CUTOFF] - marks[c.COST] + sums[c.SPARE]
        did = c.TOO_COSTLY if marks[c.COST] > marks[c.CUTOFF] else -1
        if did < 0 and marks[c.STAGE] == c.FRESH:
            marks[c.STAGE] = c.OFFERED
            if _failing_row(slack, price, room) < 0:
                return c.FEASIBLE
        useful = listed[: _survey(form, state, listed, reach, most, seen) if did < 0 else 0]
        if did < 0:
            marks[c.WHICH] = _failing_row(reach, price, room)
            did = c.ROW_FAILS if marks[c.WHICH] >= 0 else -1 if len(useful) else c.NOTHING_FREE
        for k in range(len(surrogates)):
            if did < 0:
                spare = sums[c.SPARE] if np.isfinite(price).any() else 0.0
                did = _filter(form, state, useful, surrogates[k], marks[c.CUTOFF] + spare)
        if did < 0 and search == c.SURROGATE and marks[c.STAGE] != c.WEIGHED:
            marks[c.STAGE] = c.WEIGHED
            return c.NEEDS_WEIGHTS
        if did < 0:
            if search == c.PROBABILISTIC:
                j, to = _most_promising(form, state, useful)
            else:
                j, to = _least_infeasible(form, state, useful), 1
            _fix(form, state, j, to, False)
            did = c.BRANCHED
        elif did != c.FORCED:
            backtrack(form, state)
        if marks[c.DEPTH] < 0 or sums[c.ACCOUNTED] >= sums[c.ENOUGH]:
            break
    return did
