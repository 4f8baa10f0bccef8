"""The paths of a network that are a forest's alternatives, which may be only some of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Floats, Ints, Sparse, offsets, owners
from standwise.forest.measures import times_rows
from standwise.forest.network import Network, spread
from standwise.forest.network_paths import along, every_path, follow, path_names


class Carried(NamedTuple):
    """An output as a sum over a path's arcs. Each part has the columns of `Network.outputs`.

    `named` has pairs of a name for each stand, and what the path of that name adds for each unit
    of area.
    """

    per_area: Sparse | None = None
    per_stand: Sparse | None = None
    named: tuple[tuple[pl.Series, Floats], ...] = ()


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
    derived: Mapping[str, Carried] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network, most: float) -> "Paths":
        """Every path if there are at most so many, and otherwise each stand's that does least."""
        counts = network.path_counts()
        total = float(counts[network.entry].sum())
        roots, root = np.unique(network.entry, return_inverse=True)
        if total <= most:
            first, arcs, names = every_path(network, roots, counts)
        else:
            arcs = follow(network, roots, lambda period, path, node: network.first[node])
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

    def arcs_of(self, alternatives: Ints) -> Sparse:
        """A row for each of some alternatives, with the share of its stand that takes each arc."""
        return self.arcs[self.path[alternatives]].astype(float)

    def per_unit(self, values: Sparse) -> Sparse:
        """Values of the arcs as those of the alternatives."""
        sums = along(self.arcs, values)
        alone = len(self.path) == sums.shape[0] and bool((np.diff(self.path) == 1).all())
        return sums if alone else sums[self.path]

    def figures(self, output: Carried, area: Floats) -> Sparse:
        """Each alternative's, for its whole stand."""
        if output.per_area is None:
            return self.per_unit(output.per_stand)
        owner, values = owners(self.first), self.per_unit(output.per_area)
        for names, added in output.named:
            same = (self.names.gather(self.path) == names.gather(owner)).fill_null(False)
            values = values + sp.csr_array(same.to_numpy()[:, None]) @ sp.csr_array(added[None])
        values = times_rows(values, area[owner])
        return values if output.per_stand is None else values + self.per_unit(output.per_stand)

    def with_more(self, stands: Ints, rows: Ints, arcs: Sparse) -> tuple["Paths", Ints]:
        """Gives each of the `stands` one of the `rows` of `arcs`, unless it has that path already.

        The second answer is the alternative that each then is.
        """
        names = pl.concat([self.names, path_names(self.network, arcs)])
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
            first=offsets(np.bincount(stand[kept])),
            path=path,
        )
        return more, np.argsort(order)[place[len(self.path) :]]
