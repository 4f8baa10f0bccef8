"""Finds the covers that split blocks overfill, and puts prices on them."""

import numpy as np

from standwise.arrays import Bools, Floats
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import CoverRows, Sites, WeightedColumns
from standwise.program.covers import Covers

_LARGEST = 24  # sites in one cover
_STEP = 4.0  # the most that a price moves at once, in temperatures


@kernel(Sites, "f8[:, :]", "b1[:, :]", "b1[:]", "UniTuple(i8[:], 3)")
def find_overfull(
    sites: Sites, openness: Floats, inherited: Bools, pairs_only: Bools, out: Covers
) -> int:
    """Grows covers greedily from each partly open site and each of its neighbours.

    A clique, in which every two sites are too large together, may have one site open. A cover,
    which is connected and too large, may have all but one. Fills the arrays of `out` as far as
    they go, and says how many covers are in them.
    """
    starts, neighbours, size, ceilings, rule_of = sites
    first, nodes, most = out
    layers = openness.shape[1]
    members = np.empty(_LARGEST, np.int64)
    found = 0
    for node in range(openness.size):
        seed, layer = divmod(node, layers)
        if openness[seed, layer] < 0.2 or inherited[seed, layer]:
            continue
        rule = rule_of[layer]
        ceiling, cliques_only = ceilings[rule], pairs_only[rule]
        for link in range(starts[seed], starts[seed + 1]):
            second = np.int64(neighbours[link])
            total = openness[seed, layer] + openness[second, layer]
            area = size[rule, seed] + size[rule, second]
            clique = area > ceiling
            if total < (0.6 if clique else 1.02) or (cliques_only and not clique):
                continue
            members[0], members[1], count = seed, second, 2
            while count < _LARGEST and (clique or area <= ceiling):
                pick, best = np.int64(-1), -np.inf
                for place in range(1 if clique else count):
                    for entry in range(starts[members[place]], starts[members[place] + 1]):
                        site = np.int64(neighbours[entry])
                        fits = clique or total + openness[site, layer] > count + 0.02
                        for other in range(count):
                            fits = fits and members[other] != site
                            if fits and clique:
                                linked = False
                                for back in range(starts[site], starts[site + 1]):
                                    linked |= neighbours[back] == members[other]
                                fits = (
                                    linked
                                    and size[rule, site] + size[rule, members[other]] > ceiling
                                )
                        merit = openness[site, layer]
                        if not clique:
                            merit = min(size[rule, site], 1.01 * ceiling - area) / (1.01 - merit)
                        if fits and merit > best:
                            pick, best = site, merit
                if pick < 0:
                    break
                members[count] = pick
                count += 1
                total += openness[pick, layer]
                area += size[rule, pick]
            limit = 1 if clique else count - 1
            if area <= ceiling or total < limit + 0.02:
                continue
            if found == len(most) or first[found] + count > len(nodes):
                return found
            for place in range(count):
                nodes[first[found] + place] = members[place] * layers + layer
            most[found], first[found + 1] = limit, first[found] + count
            found += 1
    return found


@kernel(WeightedColumns, CoverRows, "i8", "f8[:]")
def price_covers(columns: WeightedColumns, covers: CoverRows, passes: int, prices: Floats) -> None:
    """Coordinate descent on the smoothed dual: each price in turn makes its cover just full.

    Steps overshoot, as in Young's over-relaxation, because prices spread slowly across a map.
    """
    first, opens, weights, temperature = columns
    cover_first, blocks, layers, room = covers
    odds = np.empty(_LARGEST)
    for _ in range(passes):
        for cover in range(len(room)):
            line, count = opens[layers[cover]], 0
            for member in range(cover_first[cover], cover_first[cover + 1]):
                block = blocks[member]
                if block >= 0:
                    is_open, closed = 0.0, 1e-300
                    for column in range(np.uint64(first[block]), np.uint64(first[block + 1])):
                        is_open += weights[column] * line[column]
                        closed += weights[column] * (1 - line[column])
                    odds[count] = min(is_open / closed, 1e12)
                    count += 1
            step, factor = 0.0, 1.0
            least = max(-prices[cover] / temperature, -_STEP)
            for _ in range(2):
                full, slope = 0.0, 1e-12
                for member in range(count):
                    shut = 1 / (1 + odds[member] * factor)
                    full += 1 - shut
                    slope += shut * (1 - shut)
                step = min(max(step + min(max((full - room[cover]) / slope, -2), 2), least), _STEP)
                if step == 0:
                    break
                factor = np.exp(-step)
            if abs(step) < 1e-3:
                continue
            step = max(1.4 * step, least)
            factor = np.exp(-step) - 1
            prices[cover] = max(prices[cover] + step * temperature, 0.0)
            for member in range(cover_first[cover], cover_first[cover + 1]):
                block = blocks[member]
                if block >= 0:
                    for column in range(np.uint64(first[block]), np.uint64(first[block + 1])):
                        weights[column] *= 1 + factor * line[column]
