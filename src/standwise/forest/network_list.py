"""The paths of a network that are a forest's alternatives, which may be only some of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import log10
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets, owners
from standwise.errors import Fault, InputError
from standwise.forest.measures import times_rows
from standwise.forest.network import Deferred, Network, spread
from standwise.forest.network_paths import along, every_path, least_paths, path_names
from standwise.words import count, quoted

FEWER = "Use fewer periods, or allow fewer treatments."
MOST_LISTED = 20_000_000  # alternatives
MOST_LISTED_VALUES = 500_000_000  # their stocks and ages, over all periods
_MOST_SPLIT = 2_000_000  # alternatives, where land is split


class Carried(NamedTuple):
    """An output as a sum over a path's arcs. Each part has the columns of `Network.outputs`.

    `named` has pairs of a name for each stand, and what the path of that name adds for each unit
    of area.
    """

    per_area: Sparse | None = None
    per_stand: Sparse | None = None
    named: tuple[tuple[pl.Series, Floats], ...] = ()

    @property
    def has_periods(self) -> bool:
        parts = [part for part in self[:2] if part is not None and part.nnz]
        return not parts or any(part.indices.any() for part in parts)


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths:
    """Stands that enter the network at one node share the paths that are listed for them.

    If the list is not `complete`, nothing that is true of every alternative need be true of
    every path.
    """

    network: Network
    total: float  # the paths of all the stands, listed or not
    complete: bool
    arcs: Sparse  # paths by arcs: the share of the land that takes each
    names: pl.Series  # of each path
    first: Ints  # stand s owns the alternatives from first[s] up to first[s + 1]
    path: Ints  # of each alternative
    area: Floats | None = None
    per_area: frozenset[str] = frozenset()  # the network's outputs that are multiplied by the area
    derived: Mapping[str, Carried] = field(default_factory=dict)
    known: dict[object, Any] = field(default_factory=dict)  # of all paths, so every list shares it

    @classmethod
    def of(cls, network: Network, most: float) -> "Paths":
        """Every path if there are at most so many, and otherwise each stand's that does least."""
        counts = network.path_counts()
        total = float(counts[network.entry].sum())
        roots, root = np.unique(network.entry, return_inverse=True)
        if total <= most:
            first, arcs, names = every_path(network, roots, counts)
        else:
            arcs = least_paths(network, roots)
            first, names = np.arange(len(roots) + 1), path_names(network, arcs)
        path, each = spread(first, root)
        return cls(
            network=network,
            total=total,
            complete=total <= most,
            arcs=arcs,
            names=names,
            first=offsets(each),
            path=path.astype(np.int32),
        )

    @property
    def size(self) -> str:
        """All the paths, in words."""
        if self.total < 1e15:
            return count(int(self.total), "alternative")
        power = min(log10(self.total), 300)
        return f"{'about' if power < 300 else 'over'} 10^{power:.0f} alternatives"

    def alternative_names(self) -> pl.Series:
        return self.names if self._unshared else self.names.gather(self.path)

    @property
    def _unshared(self) -> bool:
        """Is each alternative the path of its own number?"""
        return len(self.path) == len(self.names) and bool((np.diff(self.path) == 1).all())

    def arcs_of(self, alternatives: Ints) -> Sparse:
        """A row for each of some alternatives, with the share of its stand that takes each arc."""
        return self.arcs[self.path[alternatives]].astype(float)

    def per_unit(self, values: Sparse, alternatives: Ints | None = None) -> Sparse:
        """Values of the arcs as those of all alternatives, or of some."""
        if alternatives is not None:
            paths, place = np.unique(self.path[alternatives], return_inverse=True)
            return along(self.arcs[paths], values)[place]
        sums = along(self.arcs, values)
        return sums if self._unshared else sums[self.path]

    def carried(self, output: str) -> Carried:
        if output in self.derived:
            return self.derived[output]
        values = self.network.outputs[output]
        return Carried(values) if output in self.per_area else Carried(None, values)

    def has_periods(self, output: str) -> bool:
        return bool(self._deferred(output)) or self.carried(output).has_periods

    def _deferred(self, output: str) -> Deferred | None:
        outputs = self.network.outputs
        if not isinstance(outputs, Deferred) or output in outputs.ready or output in self.derived:
            return None
        return outputs

    def figures(self, output: str, alternatives: Ints | None = None) -> Sparse:
        """An output of all alternatives or some, each for its whole stand."""
        rows = slice(None) if alternatives is None else alternatives
        if deferred := self._deferred(output):
            assert self.area is not None
            sums = deferred.along(output, self.arcs[self.path[rows]])
            return times_rows(sums, self.area[owners(self.first)[rows]])
        per_area, per_stand, named = self.carried(output)
        values: Sparse = 0 if per_stand is None else self.per_unit(per_stand, alternatives)
        if per_area is not None:
            assert self.area is not None
            owner, sums = owners(self.first)[rows], self.per_unit(per_area, alternatives)
            for names, added in named:
                same = self.names.gather(self.path[rows]).eq_missing(names.gather(owner))
                sums = sums + sp.csr_array(same.to_numpy()[:, None]) @ sp.csr_array(added[None])
            sums = times_rows(sums, self.area[owner])
            values = sums if per_stand is None else sums + values
        if not np.isfinite(values.data).all():
            remedy = "Check its figures, prices, weights and discount rate."
            raise InputError(Fault(f"{output} is too large to hold", remedy))
        return values

    def marks(self, output: str) -> tuple[Sparse, Bools]:
        """Arcs' values that have the signs of an output, and the stands of which that is so.

        The other stands have no area, and so none of the output.
        """
        per_area, per_stand, named = self.carried(output)
        if named or (per_area is not None and per_stand is not None):
            what = f"a lock or a spatial rule on {quoted(output)}, which mixes kinds of figures,"
            raise InputError(self.refusal(what))
        assert self.area is not None
        return per_stand if per_area is None else per_area, (self.area > 0) | (per_area is None)

    def extremes(
        self, output: str, span: Sequence[int], within: tuple[Network, Ints] | None
    ) -> Floats:
        """Each stand's least and greatest sum of an output over some columns, on any path.

        `within` is a network with only some of the paths, and our arc for each of its own.
        For an output that mixes kinds of figures, they may be further out than any path.
        """
        assert self.area is not None
        per_area, per_stand, named = self.carried(output)
        (network, arcs), ends = within or (self.network, slice(None)), np.zeros((2, len(self.area)))
        counted = np.isin(np.arange(network.periods + 1), span).astype(float)
        for _, added in named:
            ends = ends + np.sort([0, added @ counted])[:, None] * self.area
        for part, scale in ((per_area, self.area), (per_stand, 1)):
            if part is not None and (gains := (part @ counted)[arcs]).any():
                until = None if 0 in span else max(span)
                found = [s * network.best(s * gains, until)[0][network.entry] for s in (-1, 1)]
                ends = ends + scale * np.array(found)
        return ends

    def refusal(self, purpose: str, key: str | None = None) -> Fault:
        """Of a `purpose` that needs every path listed."""
        problem = f"{purpose} needs every alternative listed, and {self.size} are too many"
        return Fault(problem, FEWER, key=key)

    def in_full(self) -> "Paths | None":
        """With every path listed, if that can be done."""
        most = (
            _MOST_SPLIT if self.network.splits else MOST_LISTED_VALUES // 3 // self.network.periods
        )
        if self.complete or self.total > min(most, MOST_LISTED):
            return self if self.complete else None
        full = Paths.of(self.network, self.total)
        return replace(full, area=self.area, per_area=self.per_area, derived=self.derived)

    def with_more(
        self, stands: Ints, rows: Ints, arcs: Sparse, names: pl.Series
    ) -> tuple["Paths", Ints]:
        """Lists for each of the `stands` one of the `rows` of `arcs` and `names`, if it is new.

        The second answer is the alternative that each then is.
        """
        names = pl.concat([self.names, names])
        stand = np.append(owners(self.first), stands).astype(np.int64)
        path = np.append(self.path, len(self.names) + rows)
        name = names.rank("dense").to_numpy().astype(np.int64)
        keys = stand * (len(name) + 1) + name[path]
        _, kept, place = np.unique(keys, return_index=True, return_inverse=True)
        order = np.lexsort((kept, stand[kept]))
        used, path = np.unique(path[kept[order]], return_inverse=True)
        more = replace(
            self,
            arcs=sp.vstack([self.arcs, arcs], format="csr")[used],
            names=names.gather(used),
            first=offsets(np.bincount(stand[kept], minlength=len(self.first) - 1)),
            path=path,
        )
        return more, np.argsort(order)[place[len(self.path) :]]
