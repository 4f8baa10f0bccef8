"""The sequences of treatments that ages and intervals allow, as a tree with a level per period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats, Ints
from standwise.inputs.growth.treatments import Growth, Treatment

_CLOSE = 1e-9  # years; ages are sums of period lengths
_UNLIMITED = -1
_MOST_STATES = 200_000


class States(NamedTuple):
    """All that decides which treatments may come next. The last two have a column for each."""

    age: Floats  # below zero while the stand waits to regenerate
    wait: Floats  # years until the next treatment is allowed
    left: Ints  # times that it may still be done
    moved: Bools  # it has moved the stand to another curve in this rotation

    def take(self, rows: Ints) -> "States":
        return States(self.age[rows], self.wait[rows], self.left[rows], self.moved[rows])


class Level(NamedTuple):
    """A period's branches. `choice` is 0 for no treatment, and `age` is that before it."""

    parent: Ints
    choice: Ints
    age: Floats


@dataclass(frozen=True)
class Timing:
    growth: Growth
    treatments: Sequence[Treatment]
    periods: int
    period_length: float

    def start(self, age: Floats, permitted: Bools) -> States:
        times = [min(t.max_times or _UNLIMITED, self.periods) for t in self.treatments]
        left = np.where(permitted, times, 0).astype(np.int16)
        return States(age, np.zeros(len(age)), left, np.zeros(permitted.shape, bool))

    def count(self, states: States, stands: Floats, enough: float) -> tuple[float, bool]:
        """The alternatives of so many `stands` in each state, and whether all were counted.

        Branches that reach one state have the same future, so they are counted together.
        """
        for _ in range(self.periods):
            level, states = self._step(states)
            first, group = alike([states.age, states.wait, *states.left.T, *states.moved.T])
            states = states.take(first)
            stands = np.bincount(group, stands[level.parent]).astype(np.float64)
            if stands.sum() > enough and (len(first) > _MOST_STATES or stands.sum() > 1e15):
                return float(stands.sum()), False
        return float(stands.sum()), True

    def tree(self, states: States) -> tuple[list[Level], Floats]:
        """The levels, and each leaf's age at the end. A root's leaves lie together, none first."""
        levels = []
        for _ in range(self.periods):
            level, states = self._step(states)
            levels.append(level)
        return levels, states.age

    def _step(self, states: States) -> tuple[Level, States]:
        allowed = np.ones((len(states.age), len(self.treatments) + 1), bool)
        allowed[:, 1:] = (states.left != 0) & ~states.moved & (states.wait <= _CLOSE)[:, None]
        for choice, treatment in enumerate(self.treatments, start=1):
            allowed[:, choice] &= states.age >= treatment.min_age - _CLOSE
            if treatment.max_age is not None:
                allowed[:, choice] &= states.age <= treatment.max_age + _CLOSE
        parent, choice_made = np.nonzero(allowed)
        age, wait, left, moved = states.take(parent)
        level = Level(parent.astype(np.int32), choice_made.astype(np.int16), age.copy())
        for place, treatment in enumerate(self.treatments):
            done = choice_made == place + 1
            wait[done] = self.growth.min_interval
            left[done, place] -= treatment.max_times is not None
            moved[done, place] = treatment.to_curve is not None
            if treatment.is_clearcut:
                age[done], moved[done] = -self.growth.regeneration_delay, False
        length = self.period_length
        return level, States(np.round(age + length, 12), np.maximum(wait - length, 0), left, moved)


def alike(columns: Sequence[Floats | Ints | Bools]) -> tuple[Ints, Ints]:
    """The first row of each group of equal rows, and each row's group."""
    frame = pl.DataFrame({str(k): np.ascontiguousarray(cells) for k, cells in enumerate(columns)})
    leader = frame.with_row_index().select(pl.first("index").over(frame.columns)).to_series()
    return np.unique(leader.to_numpy(), return_inverse=True)
