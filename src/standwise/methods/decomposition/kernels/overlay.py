"""Adds columns to a choice for as long as all their openings, laid over each other, are legal."""

import numpy as np

from standwise.arrays import Bools, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import Openings, Sites


@kernel("i8[:]", "i4[:]", Openings, Sites, "u1[:, :]", "b1[:]")
def overlay(
    columns: Ints, block_of: Ints, openings: Openings, sites: Sites, is_open: Ints, keep: Bools
) -> None:
    """Sets `keep` for each of the columns in turn that fits. `is_open` is layers by sites."""
    open_starts, open_layers, site_of, _ = openings
    starts, neighbours, size, ceilings, rule_of = sites
    queue, seen = np.empty(is_open.shape[1], np.int64), np.full(is_open.shape[1], -1)
    for column in columns:
        site, fits = site_of[block_of[column]], True
        for entry in range(open_starts[column], open_starts[column + 1]):
            layer = open_layers[entry]
            rule = rule_of[layer]
            queue[0], seen[site] = site, entry
            area, done, count = size[rule, site], 0, 1
            while fits and done < count and area <= ceilings[rule]:
                for link in range(starts[queue[done]], starts[queue[done] + 1]):
                    other = neighbours[link]
                    if is_open[layer, other] and seen[other] != entry:
                        queue[count], seen[other] = other, entry
                        count += 1
                        area += size[rule, other]
                done += 1
            fits = fits and area <= ceilings[rule]
        if fits:
            keep[column] = True
            for entry in range(open_starts[column], open_starts[column + 1]):
                is_open[open_layers[entry], site] = 1
