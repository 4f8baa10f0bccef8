"""A network's paths as the stands' alternatives, and the plan's derived outputs on its arcs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.arrays import Floats, Sparse, owners
from standwise.errors import Fault, FaultCollector, InputError
from standwise.forest import AreaWhere, Forest, Sum
from standwise.forest.measures import Figures
from standwise.forest.network import Network, OnDemand
from standwise.forest.network_forest import splitting, with_list
from standwise.forest.network_list import Carried, Paths
from standwise.forest.outputs import Given, Recipe
from standwise.forest.thresholds import Threshold
from standwise.inputs.differs import DiffersFrom
from standwise.inputs.tables.alternatives import Alternatives, Read

FEW = 20_000  # alternatives, which are searched as quickly as they are priced on the network
_FEW_EACH_ARC = 3  # and so are these, up to...
_MANY = 1_000_000
_SMALL = 1_000_000  # alternatives, whose outputs are all worked out at once


def network_alternatives(
    network: Network,
    ids: pl.Series,
    start: Mapping[str, Floats],
    collector: FaultCollector | None = None,
    most: float | None = None,
) -> Alternatives:
    """`start` has an output's figure for each stand, per unit of area, before any treatment.

    All paths are listed if they number at most `most`, which by default is where listing them
    becomes the slow way.
    """
    usual = max(FEW, min(_FEW_EACH_ARC * int(network.first[-1]), _MANY))
    paths = Paths.of(network, usual if most is None else most)
    names, owner = paths.alternative_names(), owners(paths.first)
    return Alternatives(
        ids, owner, names, pl.DataFrame(), network.outputs, network.periods, start, paths
    )


def network_forest(
    read: Read,
    forest: Forest,
    derived: Mapping[str, Recipe | None],
    wanted: Collection[str],
    with_outputs: Callable[[Read, Forest], Forest],
    collector: FaultCollector,
) -> Forest | None:
    """Gives the forest its outputs. Every path is listed after all if the network will not do.

    `with_outputs` is what is done with the alternatives of any source.
    """
    assert forest.paths is not None
    assert read.area_scale == 1
    paths = replace(forest.paths, area=forest.area, per_area=frozenset(read.per_area))
    used = {name for recipe in derived.values() if recipe for name in recipe.uses}
    blank = sp.csr_array((len(forest.names), forest.periods + 1))
    given = {
        n: paths.per_unit(paths.network.outputs[n]) if n in used else blank
        for n in paths.network.outputs
    }
    found = replace(read.alternatives, owner=forest.owner, outputs=given)
    forest = with_outputs(read._replace(alternatives=found), replace(forest, paths=paths))
    ready = {
        name: forest.outputs[name] for name in forest.outputs if name in used or name in derived
    }
    # A threshold must read each part of land that is split, and not their mean.
    if forest.partial or paths.network.splits:
        carried = _carried(forest, derived) if not collector.faults else {}
        if isinstance(carried, dict):
            paths, ready = replace(paths, derived=_or_blank(carried, derived, paths)), {}
        whole = np.ones(len(forest.ids), bool) if forest.divisible is None else ~forest.divisible
        fault = carried if isinstance(carried, Fault) else splitting(forest, whole)
        if forest.partial and fault is not None:
            if (full := paths.in_full()) is None:
                collector.add(fault)
                return None
            return network_forest(
                read, with_list(forest, full), derived, wanted, with_outputs, collector
            )
    forest = replace(forest, paths=paths, outputs=OnDemand(forest.outputs, paths.figures, ready))
    for name in forest.outputs:
        try:
            if name in wanted or (paths.complete and len(forest.names) <= _SMALL):
                forest.outputs[name]
        except InputError as error:
            collector.extend(error.faults)
            return None
    return forest


def _or_blank(
    carried: dict[str, Carried], derived: Collection[str], paths: Paths
) -> dict[str, Carried]:
    """After a fault, the derived outputs stand as zeros."""
    blank = Carried(sp.csr_array((paths.arcs.shape[1], paths.network.periods + 1)))
    return {name: carried.get(name, blank) for name in derived}


def _carried(forest: Forest, derived: Mapping[str, Recipe | None]) -> dict[str, Carried] | Fault:
    assert forest.paths is not None
    found: dict[str, Carried] = {}
    paths = replace(forest.paths, derived=found)
    for name, recipe in derived.items():
        made = None
        if isinstance(recipe, Sum):
            made = _sum(recipe, {used: paths.carried(used) for used in recipe.uses}, forest)
        elif isinstance(recipe, Threshold):
            made = _threshold(recipe, paths.carried(recipe.uses[0]), forest)
        elif isinstance(recipe, DiffersFrom) and forest.partial:
            made = recipe.carried(forest, name)
        if made is None:
            what = (
                "a threshold on the whole stand's figure" if isinstance(recipe, Threshold) else ""
            )
            return paths.refusal(what or "this output", f"[outputs] {name}")
        found[name] = made
    return found


def _sum(recipe: Sum, terms: dict[str, Carried], forest: Forest) -> Carried:
    """A sum is linear, so each part of its terms is added up on its own."""
    assert forest.area is not None
    if not forest.means.issuperset(terms):
        for name in forest.means.intersection(terms):
            terms[name] = Carried(terms[name].per_stand * (1 / forest.area.sum()))

    def added(parts: Mapping[str, Sparse | None]) -> Sparse | None:
        if not (given := {name: part for name, part in parts.items() if part is not None}):
            return None
        some = replace(recipe, sum={name: recipe.sum[name] for name in given})
        figures = {name: Figures(part) for name, part in given.items()}
        return some.derive(Given(forest, figures, 1), "", FaultCollector(quiet=True)).values

    named = [
        (names, row.toarray()[0])
        for name, term in terms.items()
        for names, values in term.named
        if (row := added({name: sp.csr_array(values[None])})) is not None
    ]
    per_area, per_stand = (added({name: terms[name][k] for name in terms}) for k in (0, 1))
    return Carried(per_area, per_stand, tuple(named))


def _threshold(recipe: Threshold, source: Carried, forest: Forest) -> Carried | None:
    """None unless what it reads of an arc is the same for stands of any area."""
    assert forest.paths is not None
    assert forest.area is not None
    name, sign_only = recipe.uses[0], recipe.at_least is None and recipe.at_most is None
    if source.named or (source.per_area is not None and source.per_stand is not None):
        return None
    if source.per_area is None:
        values, alike = source.per_stand, sign_only or recipe.per != "area" or name in forest.means
    else:
        values, alike = source.per_area, recipe.per is None and name in forest.per_area
        # Times an area of zero, any figure is zero.
        areas = isinstance(recipe, AreaWhere) or bool(forest.area.all())
        alike = alike or (areas and (sign_only or recipe.per == "area"))
    if not alike:
        return None
    counted = recipe.on_arcs(values, forest, forest.paths.network.arc_layers)
    return Carried(counted) if isinstance(recipe, AreaWhere) else Carried(None, counted)
