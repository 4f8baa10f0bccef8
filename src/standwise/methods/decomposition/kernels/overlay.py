"""Adds columns to a choice for as long as all their openings, laid over each other, are legal."""

import numpy as np

from standwise.arrays import Bools, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import Openings

_ONE = np.uint64(1)


@kernel("i8[:]", "i4[:]", Openings, "u8[:, :]", "i8[:, :]", "b1[:]")
def overlay(
    columns: Ints, block_of: Ints, openings: Openings, is_open: Ints, room: Ints, fits: Bools
) -> None:
    """Clears `fits` for each of the columns in turn that does not. `room` is 2 by sites, of 0."""
    opens, _, site_of, _, starts, neighbours, size, ceilings = openings
    queue, seen, visit = room[0], room[1], 0
    for place, column in enumerate(columns):
        site = site_of[block_of[column]]
        for word in range(len(ceilings)):
            layers = opens[word, column]
            while layers and fits[place]:
                layer = layers & (~layers + _ONE)
                layers ^= layer
                visit += 1
                queue[0], seen[site] = site, visit
                area, done, count = size[word, site], 0, 1
                while done < count and area <= ceilings[word]:
                    for link in range(starts[queue[done]], starts[queue[done] + 1]):
                        other = neighbours[link]
                        if is_open[word, other] & layer and seen[other] != visit:
                            queue[count], seen[other] = other, visit
                            count += 1
                            area += size[word, other]
                    done += 1
                fits[place] = area <= ceilings[word]
        for word in range(len(ceilings) * fits[place]):
            is_open[word, site] |= opens[word, column]
