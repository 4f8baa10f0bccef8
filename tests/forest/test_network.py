"""Counting, listing and naming the paths of a network."""

import numpy as np
import polars as pl
import pytest

from standwise.forest.network_list import Paths
from standwise.forest.network_paths import named_paths
from tests.oracles.networks import (
    OUTPUTS,
    as_network,
    every_flow,
    figures_of,
    name_of,
    random_states,
)

ENTRY = [2, 0, 2]


@pytest.mark.parametrize("splits", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_list_is_that_of_plain_recursion(seed, splits):
    periods = 1 + seed % 4 if seed < 2 else 4
    states = random_states(np.random.default_rng(seed), periods, splits=splits)
    network = as_network(states, ENTRY)
    paths = Paths.of(network, 1e6)
    found = np.hstack([paths.per_unit(network.outputs[name]).toarray() for name in OUTPUTS])
    flows = [list(every_flow(states, state)) for state in ENTRY]
    assert paths.complete
    assert paths.total == sum(map(len, flows))
    for stand, own in enumerate(flows):
        rows = slice(*paths.first[stand : stand + 2])
        own = {frozenset(flow.items()): flow for flow in own}.values()
        expected = [[v for o in OUTPUTS for v in figures_of(states, f, o, periods)] for f in own]
        names = paths.names.gather(paths.path[rows])
        assert sorted(found[rows].tolist()) == sorted(expected)
        assert names.is_unique().all()
        if not splits:
            assert names.to_list() == [name_of(states, flow) for flow in own]


@pytest.mark.parametrize("splits", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_name_gives_its_path_back(seed, splits):
    states = random_states(np.random.default_rng(seed), 4, splits=splits)
    network = as_network(states, [0])
    paths = Paths.of(network, 1e6)
    wrong = pl.Series(["fell", "fell 9", "burn 1", "thin 2 + thin 1", "", "none 1", "(thin) 1"])
    names = pl.concat([paths.names, wrong])
    found, arcs = named_paths(network, np.zeros(len(names), int), names)
    assert found.tolist() == [k for k, name in enumerate(paths.names) if "%" not in name]
    assert np.array_equal(arcs.toarray(), paths.arcs[found].toarray())
