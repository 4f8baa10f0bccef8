"""Decisions already made: alternatives that are fixed or forbidden, outputs barred or required."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
import polars as pl
import scipy.sparse as sp
from pydantic.dataclasses import dataclass

from standwise.arrays import Bools, Ints
from standwise.errors import Fault, FaultCollector
from standwise.fields import STRICT, Names, Periods, Text, Where, texts
from standwise.forest import Forest, Schedule
from standwise.forest.network import unfolded
from standwise.forest.network_forest import NAMING, splitting, with_named, with_paths
from standwise.forest.network_labels import Automaton, Product, by_name, by_output, product
from standwise.forest.network_list import FEWER
from standwise.forest.network_paths import least_paths, renumbered
from standwise.forest.outputs import unknown_output
from standwise.forest.selection import matching, named_stands, selection_faults
from standwise.rules.builder import Builder
from standwise.rules.periods import named_periods, period_faults, period_words, when_words
from standwise.rules.relaxation import Relaxation
from standwise.rules.release import PartsStatus, Release, released_words
from standwise.rules.rule import Rule
from standwise.rules.scope import scope_words, stand_yields
from standwise.words import count, listing, quoted, suggestion


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Lock(Rule):
    """A lock whose stands are in the plan itself. The public `Lock` adds those from a file."""

    section: ClassVar[str] = "locks"
    order: ClassVar[int] = 3
    output_keys: ClassVar[tuple[str, ...]] = ("bar", "require")

    stands: Names | None = None
    where: Where | None = None
    fix: Names | None = None
    forbid: Names | None = None
    bar: Text | None = None
    require: Text | None = None
    periods: Periods | None = None
    released: Names | None = None
    name: Text | None = None

    def default_name(self) -> str:
        return "lock"

    def sentence(self, forest: Forest) -> str:
        stands = self._stand_words(forest) + scope_words(self.where) + released_words(self.released)
        if self.outputs:
            return f"{'no' if self.bar else 'some'} {self.outputs[0]}{self._when()} from {stands}"
        if self.fix is not None:
            return f"only alternative {' or '.join(texts(self.fix))} for {stands}"
        return f"not alternative {' or '.join(texts(self.forbid))} for {stands}"

    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        faults = list(self._key_faults(key))
        if forest is not None:
            faults += self._name_faults(forest, key, collector)
            faults = faults or list(self._path_faults(forest, key))
            faults = faults or list(self._alternative_faults(with_allowed(forest, [self]), key))
        yield from faults

    def add_to(self, builder: Builder) -> None:
        builder.exclude(self.barred(builder.forest))

    def add_all_but(self, builder: Builder, most: int) -> None:
        """A divisible stand counts in full however small the share that breaks the lock."""
        forest = builder.forest
        barred, divisible = np.flatnonzero(self.barred(forest)), forest.divisible
        stand = forest.owner[barred]
        own = (
            np.full(len(stand), -1) if divisible is None else np.where(divisible[stand], stand, -1)
        )
        stands, total = np.unique(np.append(-1, own), return_inverse=True)
        places = barred.astype(np.int32), total[1:].astype(np.int32)
        parts = sp.csr_array((np.ones(len(barred)), places), (len(forest.names), len(stands)))
        whole, *shares = builder.add_totals(parts)
        released = [builder.add_block(f"stand {stand}", [0, 1]) for stand in stands[1:]]
        for share, block in zip(shares, released, strict=True):
            builder.add_row({share: 1, block: -1}, high=0)
        builder.add_row(dict.fromkeys([whole, *released], 1), high=most)

    def relaxation(self, forest: Forest) -> Relaxation[Any]:
        return Release(self, scale=int(self._locked(forest).sum()))

    def barred(self, forest: Forest) -> Bools:
        ruled_out = self._ruled_out(forest, np.arange(len(forest.names)))
        return np.asarray(ruled_out & self._locked(forest)[forest.owner])

    def automaton(self, forest: Forest) -> Automaton:
        """Bars the same paths of the forest's network, listed or not."""
        assert forest.paths is not None
        locked = self._locked(forest)
        if not self.outputs:
            start, sets, names = self._name_sets(forest)
            action: Literal["fix", "forbid"] = "fix" if self.forbid is None else "forbid"
            return by_name(forest.paths.network, start * locked, sets, names, action)
        (values, yields), (start, spans) = forest.paths.marks(self.outputs[0]), self._spans(forest)
        if self.bar is not None:
            return by_output(values, start * locked * yields, spans, "bar")
        # A stand with no area gets a span of no periods, in which it cannot yield.
        start = np.where(yields, start, len(spans)) * locked
        return by_output(values, start, np.vstack([spans, spans[0] & False]), "require")

    def check(self, schedule: Schedule, name: str) -> Iterator[PartsStatus]:
        forest = schedule.forest
        offends = np.bincount(schedule.part_stands, self._ruled_out(forest, schedule.taken)) > 0
        offends &= self._locked(forest)
        ids = tuple(forest.ids.filter(offends))
        found = len(ids)
        detail = f"broken by {count(found, 'stand')}: {listing(ids, 20)}" if ids else "kept"
        yield PartsStatus(
            name,
            None,
            None,
            found,
            None,
            0,
            found,
            found > 0,
            0.0,
            detail,
            (),
            "stands",
            offenders=ids,
        )

    @property
    def _actions(self) -> int:
        return sum(key is not None for key in (self.fix, self.forbid, self.bar, self.require))

    def _stand_words(self, forest: Forest) -> str:
        if ids := texts(self.stands):
            several = "each of the stands" if self.require else "stands"
            return f"{several if ids[1:] else 'stand'} {listing(ids)}"
        return "every stand" if self.require else "all stands"

    def _when(self) -> str:
        several = not isinstance(self.periods, list | tuple) or len(self.periods) > 1
        if self.require and self.periods is not None and several:
            return f" in at least one of {period_words(self.periods)}"
        return when_words(self.periods)

    def _locked(self, forest: Forest) -> Bools:
        locked = matching(forest, self.where)
        if self.stands is not None:
            locked &= forest.ids.is_in(texts(self.stands)).to_numpy()
        return np.asarray(locked & ~forest.ids.is_in(texts(self.released)).to_numpy())

    def _name_sets(self, forest: Forest) -> tuple[Ints, Ints, pl.Series]:
        """Each stand's set of names, from 1. Then the set of each name, and the names."""
        names = pl.Series(texts(self.fix) + texts(self.forbid), dtype=pl.String)
        return np.ones(len(forest.ids), int), np.ones(len(names), int), names

    def _spans(self, forest: Forest) -> tuple[Ints, Bools]:
        """Each stand's row, from 1, of a table of the columns in which the output counts."""
        span = np.isin(np.arange(forest.periods + 1), self._span(forest))
        return np.ones(len(forest.ids), int), np.array([span, span])

    def _span(self, forest: Forest) -> list[int]:
        return named_periods(forest, self.periods) + ([] if self.periods else [0])

    def _ruled_out(self, forest: Forest, alternatives: Ints) -> Bools:
        """Which of these the lock would rule out, if it covered their stands."""
        if self.outputs:
            return np.asarray(self._yields(forest, alternatives) == (self.bar is not None))
        named = forest.names.gather(alternatives).is_in(texts(self.fix) + texts(self.forbid))
        return np.asarray(named.to_numpy() == (self.fix is None))

    def _yields(self, forest: Forest, alternatives: Ints) -> Bools:
        span = self._span(forest)
        return stand_yields(abs(forest.outputs[self.outputs[0]]), span)[alternatives] > 0

    def _key_faults(self, key: str) -> Iterator[Fault]:
        if self._actions != 1:
            remedy = "Give one of them, and write another lock for each other."
            problem = "a lock takes exactly one of fix, forbid, bar and require"
            yield Fault(problem, remedy, key=key)
        if self.periods is not None and not self.outputs:
            remedy = 'Add bar = "<output>" or require = "<output>", or leave periods out.'
            yield Fault("periods go with bar or require only", remedy, key=f"{key}, periods")

    def _name_faults(self, forest: Forest, key: str, collector: FaultCollector) -> Iterator[Fault]:
        for action in self.output_keys:
            if output := getattr(self, action):
                yield from unknown_output(forest, output, f"{key}, {action}")
                yield from period_faults(forest, output, self.periods, key)
        for name in ("stands", "released"):
            ids = pl.Series(texts(getattr(self, name)), dtype=pl.String)
            for stand in ids.filter(~ids.is_in(forest.ids.implode())):
                yield Fault(
                    "there is no such stand", "Check the id.", key=f"{key}, {name}", value=stand
                )
        yield from selection_faults(forest, self.where, None, key, collector)

    def _path_faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        """Each part of split land goes its own way, so only `bar` can be held arc by arc."""
        if forest.partial and self.bar is None:
            fault = splitting(forest, self._locked(forest), "a lock other than bar")
            yield from [replace(fault, key=key, remedy=FEWER)] if fault else []

    def _alternative_faults(self, forest: Forest, key: str) -> Iterator[Fault]:
        locked = self._locked(forest)
        for name in texts(self.fix) + texts(self.forbid) if forest.partial else ():
            stands = np.flatnonzero(locked)
            forest = with_named(forest, stands, pl.repeat(name, len(stands), eager=True))
        if not locked.any():
            remedy = "None of the stands listed passes where: change one of the two."
            remedy = "Remove the lock, or release fewer stands." if self.released else remedy
            yield Fault("the rule matches no stand", remedy, key=key)
            return
        known = forest.names.filter(locked[forest.owner]).unique(maintain_order=True)
        for action, names in (("fix", self.fix), ("forbid", self.forbid)):
            for name in texts(names):
                if name not in known:
                    remedy = suggestion(name, known.head(1000), "alternatives")
                    remedy = NAMING if forest.partial else remedy
                    problem = "none of the locked stands has this alternative"
                    yield Fault(problem, remedy, key=f"{key}, {action}", value=name)
        if self.require:
            unable = np.logical_and.reduceat(self.barred(forest), forest.first[:-1])
            yield from self._unable_faults(forest, unable, key) if unable.any() else ()

    def _unable_faults(self, forest: Forest, unable: Bools, key: str) -> Iterator[Fault]:
        stands = named_stands(forest, unable)
        problem = f"no alternative of {stands} yields {self.require}{self._when()}"
        remedy = (
            f"{self._when_it_can(forest, int(unable.argmax()))} Change the periods or the stands."
        )
        yield Fault(problem, remedy, key=f"{key}, require")

    def _when_it_can(self, forest: Forest, stand: int) -> str:
        own = forest.outputs[self.outputs[0]][forest.first[stand] : forest.first[stand + 1]]
        if forest.paths is not None and forest.partial:
            network, (values, yields) = forest.paths.network, forest.paths.marks(self.outputs[0])
            entry = network.entry[[stand]]
            own = values[unfolded(network, entry, 0 * entry).arc] * yields[stand]
        periods = [int(period) for period in np.unique(own.nonzero()[1]) if period]
        when = f"can yield it in {period_words(periods)}" if periods else "yields it in no period"
        return f"Stand {forest.ids[stand]} {when}."


def allowed_paths(forest: Forest, rules: Iterable[Rule]) -> Product:
    """The part of the forest's network that the locks among these rules leave."""
    assert forest.paths is not None
    automata = [rule.automaton(forest) for rule in rules if isinstance(rule, Lock)]
    return product(forest.paths.network, automata)


def with_allowed(forest: Forest, rules: Sequence[Rule]) -> Forest:
    """Where only some paths are listed, also lists one that the locks allow, if a stand has any.

    If one has none, the same is done without each lock, so that the list shows which are to blame.
    """
    locks = [rule for rule in rules if isinstance(rule, Lock)]
    if forest.paths is None or not (forest.partial and locks):
        return forest
    width, found = forest.paths.arcs.shape[1], [allowed_paths(forest, locks)]
    if found[0].stuck.any():
        found += [allowed_paths(forest, [*locks[:k], *locks[k + 1 :]]) for k in range(len(locks))]
    for network, arc, *_ in found:
        roots, root = np.unique(network.entry, return_inverse=True)
        paths = renumbered(least_paths(network, roots), arc, width)
        forest = with_paths(forest, np.arange(len(root)), root, paths)
    return forest


def contradictions(forest: Forest, barred: dict[str, Bools]) -> Iterator[Fault]:
    """Faults for stands with no alternative left, given what each named rule bars."""
    if not barred:
        return
    left = ~np.logical_or.reduce(list(barred.values()))
    stuck = ~np.logical_or.reduceat(left, forest.first[:-1])
    while stuck.any():
        stand = int(stuck.argmax())
        own = slice(forest.first[stand], forest.first[stand + 1])
        blamed = list(barred)
        for name in barred:
            rest = [other for other in blamed if other != name]
            if rest and np.logical_or.reduce([barred[other][own] for other in rest]).all():
                blamed = rest
        together = np.logical_or.reduce([barred[name] for name in blamed])
        alike = np.logical_and.reduceat(together, forest.first[:-1]) & stuck
        stuck &= ~alike
        ids = forest.ids.filter(alike)
        stands = f"{count(len(ids), 'stand')} ({listing(ids.head(8).to_list(), total=len(ids))})"
        names = listing([quoted(name) for name in blamed])
        if len(blamed) > 1:
            problem = f"{names} contradict each other, and leave {stands} no alternative"
        else:
            problem = f"{names} leaves {stands} no alternative"
        yield Fault(problem, "Loosen a lock, or leave those stands out of it.", key="[[locks]]")
