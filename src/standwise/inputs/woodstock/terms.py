"""The terms of outputs, such as `? pine ? cut volume`, and their values on the network's arcs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, owners
from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.landscape import Land, Mask
from standwise.inputs.woodstock.states import States
from standwise.inputs.woodstock.yields import Test, divided


@dataclass(frozen=True)
class Term:
    """The sum of area times a yield, or with none the area, over the land that it takes.

    That is the land that takes one of the `actions`, or else the inventory at the period's end.
    With both, it is the land that is operable for one of them at the period's start.
    """

    inventory: bool
    actions: tuple[int, ...] = ()
    value: str = ""
    mask: Mask = ()
    tests: tuple[Test, ...] = ()
    text: str = field(default="", compare=False)
    factors: tuple[tuple[str, str], ...] = ()  # further yields, each after `*` or `/`


class TermValues:
    """All values are for one unit of area."""

    def __init__(self, states: States, actions: Actions) -> None:
        self.states, self.actions, self.yields = states, actions.listed, actions.yields

    def on_arcs(self, weights: Mapping[Term, Floats], constant: Floats) -> Sparse:
        """A sum of terms, with a weight and a constant for each period, as a network's output."""
        states = self.states
        found = constant[states.period] if constant.any() else np.zeros(len(states.period))
        for term, weight in weights.items():
            if not term.inventory:
                land, arcs = states.offers.before, self._of_offers
                rows, values = self._treated(term)
            else:
                land = states.nodes if term.actions else states.ends
                arcs = self._of_nodes if term.actions else self._of_ends
                rows, values = self._standing(term, land)
            found += (values * weight[land.period[rows]]) @ arcs[rows]
        first = np.zeros(len(found) + 1, np.int32)
        np.cumsum(kept := found != 0, out=first[1:])
        cells = found[kept], states.period[kept].astype(np.int32), first
        return sp.csr_array(cells, (len(found), len(constant)))

    def at_start(self, weights: Mapping[Term, Floats], constant: Floats) -> Floats:
        """The same sum for each stand before any treatment, which is period 0."""
        network = self.states.network
        first = self.states.nodes.only(np.arange(network.layers[1]))
        found = np.full(len(first.kind), constant[0])
        for term, weight in weights.items():
            if term.inventory:
                rows, values = self._standing(term, first._replace(period=0 * first.period))
                found[rows] += values * weight[0]
        return found[network.entry]

    @cached_property
    def _of_offers(self) -> Sparse:
        return self.states.taken.T.tocsr()

    @cached_property
    def _of_ends(self) -> Sparse:
        return self.states.reached.T.tocsr()

    @cached_property
    def _of_nodes(self) -> Sparse:
        first = self.states.network.first
        return sp.csr_array((np.ones(first[-1]), np.arange(first[-1]), first))

    def _rows(self, term: Term, land: Land, wanted: Bools | bool = True) -> Ints:
        rows = np.flatnonzero(self.yields.landscape.matching(term.mask)[land.kind] & wanted)
        return rows[self.yields.passing(term.tests, land.only(rows))] if term.tests else rows

    def _values(self, term: Term, land: Land) -> Floats:
        return self.yields.values(term.value, land) if term.value else np.ones(len(land.kind))

    def _scaled(self, values: Floats, term: Term, land: Land) -> Floats:
        for sign, name in term.factors:
            own = self.yields.values(name, land)
            values = values * own if sign == "*" else divided(values, own)
        return values

    def _standing(self, term: Term, land: Land) -> tuple[Ints, Floats]:
        rows = self._rows(term, land)
        if term.actions:
            own = land.only(rows)
            rows = rows[np.any([self.actions[k].operable(own) for k in term.actions], axis=0)]
        land = land.only(rows)
        return rows, self._scaled(self._values(term, land), term, land)

    def _treated(self, term: Term) -> tuple[Ints, Floats]:
        """A `*PARTIAL` yield is its value before the action, less its value after."""
        offers, name = self.states.offers, term.value
        rows = self._rows(term, offers.before, np.isin(offers.action, term.actions))
        land = offers.before.only(rows)
        values = self._values(term, land)
        if partial := [k for k in term.actions if name in self.actions[k].partial]:
            offer = owners(offers.first)
            parts = np.isin(offer, rows[np.isin(offers.action[rows], partial)])
            after = offers.share[parts] * self.yields.values(name, offers.after.only(parts))
            removed = values - np.bincount(offer[parts], after, len(offers.action))[rows]
            values = np.where(np.abs(removed) > 1e-12 * np.abs(values), removed, 0)
        return rows, self._scaled(values, term, land)
