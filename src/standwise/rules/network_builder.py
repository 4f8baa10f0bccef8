"""A builder that tells what each total is made of, so that it can be summed over arcs."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from standwise.arrays import Bools, Floats, Ints, Sparse
from standwise.errors import InputError
from standwise.forest import Forest
from standwise.forest.selection import Groups
from standwise.program import Program
from standwise.rules.builder import Builder
from standwise.rules.lock import Lock
from standwise.rules.rule import Rule


class Term(NamedTuple):
    """A stand on an arc adds its `factor` times `values @ spans` to the totals of its `group`."""

    values: Sparse  # arcs by periods
    named: tuple[tuple[pl.Series, Floats], ...]  # as in `Carried`
    spans: Sparse  # periods by totals, which are the first group's
    group: Ints
    factor: Floats
    by_area: bool  # is the factor in proportion to the area, within each group?


class NetworkBuilder(Builder):
    """It leaves out locks and ties. It is `opaque` if a rule reads the alternatives themselves."""

    opaque = False

    @classmethod
    def of(
        cls, forest: Forest, rules: Mapping[str, Rule | None], aim: Callable[[Builder], None] | None
    ) -> Self:
        builder = cls(forest)
        if aim is not None:
            aim(builder)
        for name, rule in rules.items():
            if rule is not None and not isinstance(rule, Lock):
                builder.begin(name)
                rule.add_to(builder)
        return builder

    def exclude(self, alternatives: Bools) -> None:
        self.opaque = True

    def tie(self, groups: Groups, pattern: Ints) -> None:
        self.keep_whole(groups.of_stand >= 0)

    def add_totals(self, parts: Sparse) -> range:
        self.opaque = True
        return super().add_totals(parts)

    def terms(self) -> list[Term]:
        forest, found = self.forest, []
        assert forest.paths is not None
        assert forest.area is not None
        for ledger in self._ledgers.values():
            per_area, per_stand, named = forest.paths.carried(ledger.output)
            spans, group = self._spans(ledger), ledger.groups.of_stand
            if per_area is not None:
                found.append(Term(per_area, named, spans, group, forest.area, True))
            if per_stand is not None:
                mean = ledger.output in forest.means
                factor = forest.area_shares(ledger.groups) if mean else np.ones(len(group))
                by_area = mean and not factor[(forest.area == 0) & (group >= 0)].any()
                found.append(Term(per_stand, (), spans, group, factor, by_area))
        return found

    def values(self) -> Floats:
        """What a unit of each total adds to the objective."""
        assert self.forest.paths is not None
        values = np.zeros(self._totals)
        values[list(self._total_values)] = list(self._total_values.values())
        if self._values is not None or values[self._unknown()].any():
            raise InputError(self.forest.paths.refusal("this objective"))
        return values

    def known_rows(self, program: Program) -> Bools:
        """Those whose totals are all sums over arcs, or auxiliary decisions."""
        return np.asarray(abs(program.weights) @ self._unknown() == 0)

    def _unknown(self) -> Bools:
        unknown = np.zeros(self._totals, bool)
        for start, parts in self._matrices:
            unknown[start : start + parts.shape[1]] = True
        return unknown
