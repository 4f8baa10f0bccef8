"""A network's paths as the stands' alternatives."""

from collections.abc import Mapping

import polars as pl

from standwise.arrays import Floats, owners
from standwise.errors import Fault, FaultCollector
from standwise.forest.network import Network, OnDemand
from standwise.forest.network_list import Paths
from standwise.inputs.tables.alternatives import Alternatives


def network_alternatives(
    network: Network,
    ids: pl.Series,
    start: Mapping[str, Floats],
    collector: FaultCollector,
    most: float | None = None,
) -> Alternatives | None:
    """`start` has an output's figure for each stand, per unit of area, before any treatment.

    All paths are listed if they number at most `most`, which by default is where listing them
    becomes the slow way.
    """
    paths = Paths.of(network, 2_000_000 if most is None else most)
    if not paths.complete:
        problem = f"the stands have {paths.total:.3g} alternatives, which are too many to list"
        collector.add(Fault(problem, "Use fewer periods."))
        return None
    outputs = OnDemand(list(network.outputs), lambda name: paths.per_unit(network.outputs[name]))
    names, owner = paths.names.gather(paths.path), owners(paths.first)
    return Alternatives(ids, owner, names, pl.DataFrame(), outputs, network.periods, start, paths)
