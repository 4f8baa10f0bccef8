"""The sequences of treatments that ages and intervals allow, as a network that knows no curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, offsets
from standwise.forest.network import Network, alike
from standwise.inputs.growth.treatments import Growth, Treatment

_CLOSE = 1e-9  # years; ages are sums of period lengths
_UNLIMITED = -1


class States(NamedTuple):
    """All that decides a stand's future, but for its curves."""

    age: Floats  # below zero while the stand waits to regenerate
    wait: Floats  # years until the next treatment is allowed
    source: Ints  # the treatment, from 1, that put it on its curve, or 0 if it began there
    share: Floats  # of that curve, which thinnings have left
    left: Ints  # for each treatment: times that it may still be done
    moved: Bools  # for each treatment: it has moved the stand to another curve in this rotation

    def take(self, rows: Ints) -> "States":
        return States._make(column[rows] for column in self)

    def merged(self) -> tuple["States", Ints]:
        """The distinct states, and the place of each of these among them."""
        first, place = alike([*self[:4], *self.left.T, *self.moved.T])
        return self.take(first), place


class Steps(NamedTuple):
    """For each arc: its treatment, from 1 or else 0, and the state that it starts from."""

    choice: Ints
    age: Floats
    source: Ints
    share: Floats


@dataclass(frozen=True)
class Timing:
    growth: Growth
    treatments: Sequence[Treatment]
    periods: int
    period_length: float

    def network(self, age: Floats, permitted: Bools, most: int) -> tuple[Network, Steps, States]:
        """Also gives the states in which the last period's arcs end.

        Raises `OverflowError` if there would be more than `most` arcs.
        """
        times = [min(t.max_times or _UNLIMITED, self.periods) for t in self.treatments]
        left, zeros = np.where(permitted, times, 0).astype(np.int16), np.zeros(len(age))
        moved = np.zeros(permitted.shape, bool)
        states, entry = States(age, zeros, zeros.astype(np.int16), zeros + 1, left, moved).merged()
        layers, counts, levels, targets = [0], [], [], []
        for _ in range(self.periods):
            parent, choice = np.nonzero(self._allowed(states))
            layers.append(layers[-1] + len(states.age))
            counts.append(np.bincount(parent))
            levels.append((choice, states.age[parent], states.source[parent], states.share[parent]))
            if sum(len(level[0]) for level in levels) > most:
                raise OverflowError
            ending = self._after(states.take(parent), choice)
            states, place = ending.merged()
            targets.append(layers[-1] + place)
        steps = Steps._make(map(np.concatenate, zip(*levels, strict=True)))
        target = np.concatenate(targets)[: -len(ending.age)]
        shape, arcs = (len(steps.age), layers[-1]), np.arange(len(target))
        network = Network(
            entry=entry,
            layers=np.array(layers),
            first=offsets(np.concatenate(counts)),
            leads_to=sp.csr_array((np.ones(len(target)), (arcs, target)), shape),
            treatments=pl.Series(["", *(t.name for t in self.treatments)]).gather(steps.choice),
            outputs={},
        )
        return network, steps, ending

    def _allowed(self, states: States) -> Bools:
        allowed = np.ones((len(states.age), len(self.treatments) + 1), bool)
        allowed[:, 1:] = (states.left != 0) & ~states.moved & (states.wait <= _CLOSE)[:, None]
        for choice, treatment in enumerate(self.treatments, start=1):
            allowed[:, choice] &= states.age >= treatment.min_age - _CLOSE
            if treatment.max_age is not None:
                allowed[:, choice] &= states.age <= treatment.max_age + _CLOSE
        return allowed

    def _after(self, states: States, choice: Ints) -> States:
        age, wait, source, share, left, moved = states
        for place, treatment in enumerate(self.treatments):
            done = choice == place + 1
            wait[done] = self.growth.min_interval
            left[done, place] -= treatment.max_times is not None
            moved[done, place] = treatment.to_curve is not None
            if treatment.remove is not None and treatment.to_curve is None:
                share[done] *= 1 - treatment.remove
            else:
                source[done], share[done] = place + 1, 1
            if treatment.is_clearcut:
                age[done], moved[done] = -self.growth.regeneration_delay, False
        age, wait = np.round(age + self.period_length, 12), np.maximum(wait - self.period_length, 0)
        return States(age, wait, source, share, left, moved)
