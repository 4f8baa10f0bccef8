"""Random networks as plain dictionaries, and their paths by plain recursion."""

import itertools
from collections import Counter

import numpy as np
import polars as pl
import scipy.sparse as sp

from standwise.forest.network import Network

OUTPUTS = (
    "wood",
    "money",
    "age",
    "stock",
)  # as in brute_force: age is a mean, and stock has no period


def random_states(random, periods, width=3, splits=False):
    """For each period and state, its arcs: a treatment, shares by next state, and figures."""
    states = {}
    for period, state in itertools.product(range(1, periods + 1), range(width)):
        arcs = states[period, state] = []
        for treatment in ["", *(t for t in ("fell", "thin") if random.random() < 0.6)]:
            split = splits and treatment and random.random() < 0.3
            after = random.choice(width, 2 if split else 1, replace=False).tolist()
            figures = {
                "wood": int(random.integers(1, 30)) * bool(treatment) * (random.random() < 0.8),
                "money": int(random.integers(-5, 20)) * (random.random() < 0.5),
                "age": 10 * int(random.integers(1, 13)),
                "stock": int(random.integers(0, 20)) * (period == periods),
            }
            shares = dict(zip(after, [0.75, 0.25] if split else [1], strict=True))
            arcs.append((treatment, shares if period < periods else {}, figures))
    return states


def as_network(states, entry):
    number = {node: k for k, node in enumerate(states)}
    periods = max(period for period, _ in states)
    arcs = [(period, *arc) for (period, _), own in states.items() for arc in own]
    leads_to = np.zeros((len(arcs), len(states)))
    outputs = {name: np.zeros((len(arcs), periods + 1)) for name in OUTPUTS}
    for k, (period, _, shares, figures) in enumerate(arcs):
        for state, share in shares.items():
            leads_to[k, number[period + 1, state]] = share
        for name, value in figures.items():
            outputs[name][k, 0 if name == "stock" else period] = value
    return Network(
        entry=np.array(entry),
        layers=np.arange(periods + 1) * (len(states) // periods),
        first=np.cumsum([0, *map(len, states.values())]),
        leads_to=sp.csr_array(leads_to),
        treatments=pl.Series([arc[1] for arc in arcs]),
        outputs={name: sp.csr_array(values) for name, values in outputs.items()},
    )


def every_flow(states, state, period=1):
    """Each way through, as the share of the land on each (period, state, place among its arcs)."""
    for place, (_, shares, _) in enumerate(states[period, state]):
        onward = [list(every_flow(states, after, period + 1)) for after in shares]
        for parts in itertools.product(*onward):
            flow = Counter({(period, state, place): 1})
            for share, part in zip(shares.values(), parts, strict=True):
                flow.update({arc: share * amount for arc, amount in part.items()})
            yield flow


def figures_of(states, flow, output, periods):
    """With no period, then in each period, for one unit of area."""
    values = [0] * (periods + 1)
    for (period, state, place), share in flow.items():
        values[0 if output == "stock" else period] += (
            share * states[period, state][place][2][output]
        )
    return values


def name_of(states, flow):
    """For a flow that does not split."""
    steps = [(states[period, state][place][0], period) for period, state, place in sorted(flow)]
    return " + ".join(f"{what} {period}" for what, period in steps if what) or "none"
