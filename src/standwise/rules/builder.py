"""The builder, to which rules and objectives add their blocks, rows and lazy constraints."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from standwise.arrays import ROUNDING, Bools, Floats, Ints, Sparse, offsets, owners, run_counts
from standwise.fields import By, Where
from standwise.forest import Forest
from standwise.forest.selection import Group, Groups, grouped
from standwise.program import Program
from standwise.program.lazy import Cuts, LazyRows, Monotone
from standwise.program.space import Space
from standwise.rules.compiled import BlockKey, Compiled, RowKey
from standwise.rules.merging import Merging, merged_space, merging
from standwise.rules.openings import Openings, layered_space
from standwise.rules.ties import Tie, differences, joined, matchable
from standwise.sparse_rows import by_rows, rows_of

Total: TypeAlias = int  # a sum over the chosen columns, on which rows are written
Span: TypeAlias = tuple[int, ...]  # periods; 0 stands for values with no period


class Row(NamedTuple):
    """`low <= sum of weight * total <= high`, where a total is summed over the periods named."""

    terms: dict[Span, float]
    low: float
    high: float
    period: int | None  # that the row is about, if it is about one


@dataclass
class _Ledger:
    """The totals of one output for one grouping of stands: where those of each span start."""

    output: str
    groups: Groups
    starts: dict[Span, Total] = field(default_factory=dict)


class Builder:
    """Gathers a program. Rules on the same output and stands share their totals.

    A rule asks for totals (`totals`, `add_totals`, `add_block`), and then constrains them
    (`add_row`, `add_rows`, `add_lazy`) or puts a value on them (`add_value`). Whatever it adds is
    keyed by the rule's name, which `begin` sets.
    """

    def __init__(self, forest: Forest) -> None:
        self.forest = forest
        self._rule = ""  # the objective, until a rule begins
        self._rules: dict[str, int] = {}
        self._allowed = np.ones(len(forest.names), bool)
        self._barred: dict[str, Bools] = {}
        self._divisible = np.zeros(len(forest.ids), bool)
        if forest.divisible is not None:
            self._divisible |= forest.divisible
        self._ties: list[Tie] = []
        self._values: Floats | None = None
        self._total_values: dict[Total, float] = {}
        self._totals = 0
        self._ledgers: dict[str, _Ledger] = {}
        self._matrices: list[tuple[Total, Sparse]] = []
        self._blocks: list[tuple[BlockKey, Total, Floats, bool]] = []
        self._keys: list[RowKey] = []
        self._seen: Counter[RowKey] = Counter()
        self._rows: list[tuple[float, float, bool, int]] = []
        self._entries: list[tuple[int, Total, float]] = []
        self._lazy: list[tuple[Sequence[Total], Callable[[Floats], Cuts], Monotone]] = []
        self._lazy_rules: list[str] = []
        self._openings: list[Openings] = []

    def begin(self, rule: str) -> None:
        """What is added from here on belongs to this rule."""
        self._rule = rule
        self._rules[rule] = len(self._rules)

    def exclude(self, alternatives: Bools) -> None:
        """Takes alternatives away. Every stand must keep one."""
        self._barred[self._rule] = alternatives | self._barred.get(self._rule, False)

    def keep_whole(self, stands: Bools) -> None:
        """These stands take one alternative each, even if they are divisible."""
        self._divisible &= ~stands

    def tie(self, groups: Groups, pattern: Ints) -> None:
        """The stands of each group are whole, and take alternatives of the same `pattern`."""
        self.keep_whole(groups.of_stand >= 0)
        self._ties.append(Tie(self._rule, groups, pattern))

    def totals(
        self, output: str, span: Span, where: Where | None = None, by: By | None = None
    ) -> range:
        """An output's sum over some periods, for each group of stands in the order of `groups`."""
        ledger = self._ledger(output, where, by)
        if span not in ledger.starts:
            ledger.starts[span] = self._new_totals(len(ledger.groups.names)).start
        return range(ledger.starts[span], ledger.starts[span] + len(ledger.groups.names))

    def add_totals(self, parts: Sparse) -> range:
        """A total for each column of a matrix that has a row per alternative."""
        totals = self._new_totals(parts.shape[1])
        self._matrices.append((totals.start, sp.csr_array(parts, dtype=float)))
        return totals

    def add_block(self, name: str, levels: Sequence[float], divisible: bool = False) -> Total:
        """An auxiliary decision. Gives its total, which takes one of the `levels`.

        If the block is divisible, the total may also lie anywhere between them.
        """
        total = self._new_totals(1).start
        key = BlockKey(self._rule, name)
        distinct = np.unique(np.array(levels, float))
        self._blocks.append((key, total, distinct, divisible and len(distinct) > 1))
        return total

    def add_row(
        self,
        terms: Mapping[Total, float],
        low: float = -np.inf,
        high: float = np.inf,
        *,
        group: Group = (),
        period: int | None = None,
        penalty: float | None = None,
        squared: bool = False,
    ) -> None:
        """Holds a weighted sum of totals between two ends, or charges `penalty` for each unit out.

        `group` and `period` go into the row's key, and so into conflicts and prices.
        """
        rule = self._rules.get(self._rule, -1)
        for side, sign, end in (("max", 1, high), ("min", -1, low)):
            if np.isfinite(end) and penalty != 0:
                key, row = RowKey(self._rule, group, period, side), len(self._rows)
                self._keys.append(key._replace(number=self._seen[key]))
                self._seen[key] += 1
                self._entries += [(row, total, sign * w) for total, w in terms.items() if w]
                self._rows.append((sign * end, penalty or np.inf, squared, rule))

    def add_rows(
        self,
        output: str,
        rows: Sequence[Row],
        where: Where | None = None,
        by: By | None = None,
        penalty: float | None = None,
        squared: bool = False,
    ) -> None:
        """The same rows on one output for each group of stands."""
        if penalty == 0:
            return
        totals = {span: self.totals(output, span, where, by) for row in rows for span in row.terms}
        for place, group in enumerate(self.groups(output, where, by).names):
            for terms, low, high, period in rows:
                self.add_row(
                    {totals[span][place]: weight for span, weight in terms.items()},
                    *(low, high),
                    group=group,
                    period=period,
                    penalty=penalty,
                    squared=squared,
                )

    def groups(self, output: str, where: Where | None, by: By | None) -> Groups:
        return self._ledger(output, where, by).groups

    def add_lazy(
        self, totals: Sequence[Total], separate: Callable[[Floats], Cuts], monotone: Monotone = 0
    ) -> None:
        """A constraint with too many rows to list, which are added as schedules break them.

        `separate` is given the levels of the `totals`, and gives rows over them that those levels
        break and no valid schedule does. `monotone` is -1 if lowering a total never breaks the
        constraint, 1 if raising one never does, and 0 if either may.
        """
        self._lazy.append((totals, separate, monotone))
        self._lazy_rules.append(self._rule)

    def add_openings(self, openings: Openings) -> None:
        """A lazy constraint on the size of openings, which the engine knows how to search."""
        self._openings.append(openings)
        self.keep_whole(openings.inside)

    def add_value(self, terms: Mapping[Total, float]) -> None:
        """Adds a weighted sum of totals to what is maximised."""
        for total, weight in terms.items():
            self._total_values[total] = self._total_values.get(total, 0) + weight

    def add_alternative_values(self, values: Floats) -> None:
        """Adds a value for each alternative to what is maximised."""
        self._values = values if self._values is None else self._values + values

    def build(self, merge: bool = True) -> Compiled:
        """Without `merge`, every stand keeps a block of its own, and ties are all rows."""
        forest, levels = self.forest, [block[2] for block in self._blocks]
        allowed = self._allowed = matchable(forest, self._ties, self._barred)
        columns = int(np.count_nonzero(allowed)) + sum(map(len, levels))
        space = layered_space(
            forest, self._openings, allowed, len(forest.ids) + len(levels), columns
        )
        merged = self._hold_ties(space, merge)
        counts = np.diff(forest.first) if allowed.all() else run_counts(allowed, forest.first)
        usage, value = self._usage(), np.zeros(columns)
        if self._values is not None:
            value[: counts.sum()] = self._values if allowed.all() else self._values[allowed]
        if self._total_values:
            value += usage[:, list(self._total_values)] @ list(self._total_values.values())
        row, total, weight = np.array(self._entries, float).reshape(-1, 3).T
        places = row.astype(np.int32), total.astype(np.int32)
        limit, penalty, squared, rule = np.array(self._rows, float).reshape(-1, 4).T.copy()
        extent = np.append(self._divisible, [block[3] for block in self._blocks]).astype(float)
        program = Program(
            first=offsets(np.append(counts, [*map(len, levels)]).astype(np.int64)),
            value=value,
            usage=usage,
            weights=sp.csr_array((weight, places), (len(limit), self._totals)),
            limit=limit,
            penalty=penalty,
            squared=squared.astype(bool),
            rule=rule.astype(np.int64),
            folded_size=np.zeros(len(limit)),
            extent=extent if extent.any() else None,
            space=space,
        )
        program = program if merged is None else _with_merged_blocks(program, merged)
        lazy = (LazyRows(program.usage[:, list(own)], find, safe) for own, find, safe in self._lazy)
        return Compiled(
            forest,
            replace(program, lazy=tuple(lazy)),
            np.flatnonzero(allowed),
            merged,
            self._keys,
            [block[0] for block in self._blocks],
            levels,
            list(self._rules),
            self._lazy_rules,
            [tie.rule for tie in self._ties],
        )

    def _hold_ties(self, space: Space | None, merge: bool) -> Merging | None:
        """Merges the tied stands that can be merged, and adds rows for the rest."""
        ties, merged = joined(self._ties), None
        loose: list[Ints] = [np.flatnonzero(tie.groups.of_stand >= 0) for tie in ties]
        if merge and ties:
            merged, loose = merging(self.forest, ties, self._allowed, space)
        for tie, stands in zip(ties, loose, strict=True):
            self._rule = tie.rule
            parts, groups = differences(self.forest, tie, stands, self._allowed)
            for total, group in zip(self.add_totals(parts), groups.tolist(), strict=True):
                self.add_row({total: 1}, high=0, group=tie.groups.names[group])
        return merged

    def _new_totals(self, count: int) -> range:
        self._totals += count
        return range(self._totals - count, self._totals)

    def _ledger(self, output: str, where: Where | None, by: By | None) -> _Ledger:
        key = repr((output, where, by))
        if key not in self._ledgers:
            self._ledgers[key] = _Ledger(output, grouped(self.forest, where, by))
        return self._ledgers[key]

    def _spans(self, ledger: _Ledger) -> Sparse:
        """Periods by totals, for the ledger's first group."""
        spans = sp.lil_array((self.forest.periods + 1, self._totals))
        for span, start in ledger.starts.items():
            spans[list(span), start] = 1
        return spans.tocsr()

    def _usage(self) -> Sparse:
        """Columns by totals."""
        forest = self.forest
        ledgers = [
            (forest.contributions(own.output, own.groups), self._spans(own), own.groups)
            for own in self._ledgers.values()
        ]

        def usage_of(rows: slice) -> Sparse:
            shape, parts = (rows.stop - rows.start, self._totals), []
            for figures, spans, groups in ledgers:
                sums = _net_sums(rows_of(figures, rows), spans)
                if not groups.is_everything:
                    group = np.repeat(groups.of_stand[forest.owner[rows]], np.diff(sums.indptr))
                    totals = (sums.indices + np.maximum(group, 0)).astype(sums.indices.dtype)
                    sums = sp.csr_array((sums.data * (group >= 0), totals, sums.indptr), shape)
                parts.append(sums)
            for start, matrix in self._matrices:
                own = rows_of(matrix, rows)
                parts.append(sp.csr_array((own.data, own.indices + start, own.indptr), shape))
            usage = sum(parts, sp.csr_array(shape))
            usage = usage if self._allowed[rows].all() else usage[self._allowed[rows]]
            usage.sort_indices()
            return usage

        usage = by_rows(usage_of, len(forest.names), sum(own[0].nnz for own in ledgers))
        if self._blocks:
            levels = np.concatenate([block[2] for block in self._blocks])
            totals = np.array([total for _, total, own, _ in self._blocks for _ in own], np.int32)
            places = np.arange(len(levels), dtype=np.int32), totals
            added = sp.csr_array((levels, places), (len(levels), self._totals))
            usage = sp.vstack([usage, added], format="csr")
            usage.eliminate_zeros()
        usage.has_sorted_indices = True
        return usage


def _with_merged_blocks(program: Program, merged: Merging) -> Program:
    """The auxiliary blocks stay as they are, after the stands'."""
    stands, (new, old) = len(merged.block), merged.takes.shape
    takes = sp.block_diag([merged.takes, sp.eye_array(len(program.value) - old)], "csr")
    usage = _net_sums(program.usage.T.tocsr(), takes.T.tocsr()).T.tocsr()
    usage.eliminate_zeros()
    usage.sort_indices()
    leads, extent = np.unique(merged.block, return_index=True)[1], program.extent
    space = program.space
    return replace(
        program,
        first=np.append(merged.first, program.first[stands + 1 :] + new - old),
        value=takes @ program.value,
        usage=usage,
        extent=None if extent is None else np.append(extent[leads], extent[stands:]),
        space=space and merged_space(space, merged.block, takes.indices[takes.indptr[:-1]]),
    )


def _net_sums(figures: Sparse, spans: Sparse) -> Sparse:
    """`figures @ spans`, less the rounding error that is left where terms cancel."""
    sums = figures @ spans
    if figures.data.min(initial=0) < 0 and sums.nnz:
        # Unsorted, each look-up would pass over a whole row.
        gross = (abs(figures) @ spans).sorted_indices()[owners(sums.indptr), sums.indices]
        cancel = np.abs(sums.data) < 1e-5 * gross
        digit = 10.0 ** np.floor(np.log10(0.2 * ROUNDING * gross[cancel]))
        sums.data[cancel] = np.rint(sums.data[cancel] / digit) * digit
    return sums
