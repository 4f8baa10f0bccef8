"""The terms of outputs, such as `? pine ? cut volume`, and their values on the network's arcs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets, owners
from standwise.forest.network import spread
from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.forms import Linear
from standwise.inputs.woodstock.landscape import Land, Mask
from standwise.inputs.woodstock.states import Offers, States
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


class Arcs(NamedTuple):
    """What some arcs do. Each matrix has a row for each offer, end or node, and a column an arc."""

    period: Ints
    offers: Offers
    of_offers: Sparse
    ends: Land
    of_ends: Sparse
    nodes: Land
    of_nodes: Sparse

    @classmethod
    def of(cls, states: States, arcs: Ints | None = None) -> "Arcs":
        """By default, all of them."""
        first, offers = states.network.first, states.offers
        starts = sp.csr_array((np.ones(first[-1]), np.arange(first[-1]), first))
        if arcs is None:
            taken, reached = states.taken.T.tocsr(), states.reached.T.tocsr()
            return cls(states.period, offers, taken, states.ends, reached, states.nodes, starts)
        (offer, taken), (end, reached), (node, starts) = (
            _used(matrix[arcs]) for matrix in (states.taken, states.reached, starts.T.tocsr())
        )
        parts, counts = spread(offers.first, offer)
        before, after = offers.before.only(offer), offers.after.only(parts)
        own = Offers(offers.action[offer], before, offsets(counts), offers.share[parts], after)
        ends, nodes = states.ends.only(end), states.nodes.only(node)
        return cls(states.period[arcs], own, taken, ends, reached, nodes, starts)


def _used(matrix: Sparse) -> tuple[Ints, Sparse]:
    """The columns that have entries, and those columns as rows."""
    used, place = np.unique(matrix.indices, return_inverse=True)
    shape = matrix.shape[0], len(used)
    return used, sp.csr_array((matrix.data, place, matrix.indptr), shape).T.tocsr()


class TermValues:
    """`forms` are the outputs, whose atoms are terms. All values are for one unit of area.

    A constant is shared out over the `area`, so that the forest's total has all of it.
    """

    def __init__(
        self, states: States, actions: Actions, forms: Mapping[str, Linear], area: float
    ) -> None:
        self.states, self.actions, self.yields = states, actions.listed, actions.yields
        self.forms, self.area = forms, area
        self._recent: dict[bytes, tuple[Arcs, Sparse, dict[str, Sparse]]] = {}

    @cached_property
    def _all(self) -> Arcs:
        return Arcs.of(self.states)

    def output(self, name: str) -> Sparse:
        """As a network has it."""
        return self.on_arcs(self.forms[name])

    def along(self, name: str, paths: Sparse) -> Sparse:
        """Its sums over some paths. The same paths are asked for with one output after another."""
        key = b"".join(part.tobytes() for part in (paths.indptr, paths.indices, paths.data))
        if (known := self._recent.get(key)) is None:
            arcs, shares = _used(paths)
            known = Arcs.of(self.states, arcs), shares.T.tocsr(), {}
            self._recent = dict([*self._recent.items()][-2:]) | {key: known}
        own, shares, sums = known
        if name not in sums:
            sums[name] = (shares @ self.on_arcs(self.forms[name], own)).sorted_indices()
        return sums[name]

    def on_arcs(self, form: Linear, arcs: Arcs | None = None) -> Sparse:
        arcs = arcs or self._all
        found = (form.constant / self.area)[arcs.period]
        for term, weight in form.weights.items():
            assert isinstance(term, Term)
            if not term.inventory:
                land, shares = arcs.offers.before, arcs.of_offers
                rows, values = self._treated(term, arcs.offers)
            else:
                land = arcs.nodes if term.actions else arcs.ends
                shares = arcs.of_nodes if term.actions else arcs.of_ends
                rows, values = self._standing(term, land)
            found += (values * weight[land.period[rows]]) @ shares[rows]
        first = np.zeros(len(found) + 1, np.int32)
        np.cumsum(kept := found != 0, out=first[1:])
        cells = found[kept], arcs.period[kept].astype(np.int32), first
        return sp.csr_array(cells, (len(found), len(form.constant)))

    def at_start(self, name: str) -> Floats:
        """For each stand before any treatment, which is period 0."""
        network, form = self.states.network, self.forms[name]
        first = self.states.nodes.only(np.arange(network.layers[1]))
        found = np.full(len(first.kind), form.constant[0] / self.area)
        for term, weight in form.weights.items():
            if isinstance(term, Term) and term.inventory:
                rows, values = self._standing(term, first._replace(period=0 * first.period))
                found[rows] += values * weight[0]
        return found[network.entry]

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

    def _treated(self, term: Term, offers: Offers) -> tuple[Ints, Floats]:
        """A `*PARTIAL` yield is its value before the action, less its value after."""
        name = term.value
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
