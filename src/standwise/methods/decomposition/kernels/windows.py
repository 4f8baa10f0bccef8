"""Lists the ways in which a window may be open as a decision diagram, and prices its sites."""

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import (
    Diagrams,
    DiagramScratch,
    WeightedColumns,
)

_LOG_2 = float(np.log(2))
_STEP = 8.0  # the most that one step corrects, in the logarithm of the odds
_SLIGHT = 1e-4  # shares below this are not told apart


@kernel("i8", "i8[:]", "i8", "i8", "i8[:]")
def _number(key: int, keys: Ints, begin: int, end: int, table: Ints) -> int:
    """The place of `key` in `keys[begin:end]`, or else `end`, where it is put."""
    slot = (key * 0x1E3779B97F4A7C15 >> 40) & (len(table) - 1)
    while begin <= table[slot] < end:
        if keys[table[slot]] == key:
            return int(table[slot])
        slot = (slot + 1) & (len(table) - 1)
    table[slot], keys[end] = end, key
    return end


@kernel("i8", "i8", "i8[:]", "f8[:]")
def _opening(seed: int, is_open: int, near: Ints, size: Floats) -> tuple[int, float]:
    """The open sites that are joined to those of `seed`, and their size. Sets are bits."""
    reached, done, total = seed & is_open, 0, 0.0
    while reached != done:
        left = reached & ~done
        site = int(np.log2(left & -left) + 0.5)
        done |= 1 << site
        total += size[site]
        reached |= near[site] & is_open
    return reached, total


@kernel("i8[:]", "f8[:]", "f8", "i8[:, :]", "i8[:]", "i8[:, :]")
def build_diagram(
    near: Ints, size: Floats, ceiling: float, scratch: Ints, ends: Ints, children: Ints
) -> int:
    """Fills `ends` and `children` as in `Diagrams`. Gives the states seen, or 0 if too many.

    Sites are decided from the last to the first. A state is the set of open sites whose opening
    can still grow. States that allow the same futures are then merged (Bryant 1986).
    """
    keys, table, closed, opened, number = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    keys[0], begin, end = 0, 0, 1
    for slot in range(len(table)):
        table[slot] = -1
    for site in range(len(near) - 1, -1, -1):
        frontier, count = 0, end
        for later in range(site):
            frontier |= near[later]
        for state in range(begin, end):
            if count + 2 > len(children):
                return 0
            for bit in range(2):
                is_open, child = keys[state] | bit << site, -1
                if _opening(1 << site, is_open, near, size)[1] <= ceiling:
                    growing = _opening(frontier, is_open, near, size)[0]
                    child = _number(growing, keys, end, count, table)
                    count = max(count, child + 1)
                (opened if bit else closed)[state] = child
        ends[site], begin, end = begin, end, count
    for slot in range(len(table)):
        table[slot] = -1
    seen, end, number[begin], count = end, begin, 1, 0
    for site in range(len(near)):
        begin, first = ends[site], count
        for state in range(begin, end):
            low, high = number[closed[state]], number[opened[state]] if opened[state] >= 0 else 0
            node = _number(low << 24 | high, keys, first, count, table)
            children[node, 0], children[node, 1] = low, high
            number[state], count = node + 2, max(count, node + 1)
        ends[site], end = count, begin
    return seen


@kernel(WeightedColumns, Diagrams, DiagramScratch, "f8", "b1", "f8[:, :]")
def price_windows(
    columns: WeightedColumns,
    diagrams: Diagrams,
    scratch: DiagramScratch,
    softness: float,
    move: bool,
    prices: Floats,
) -> float:
    """Gives the sum of the windows' earnings, smoothed upwards at the temperature `softness`.

    With `move`, each price then goes to where its window and its block open the site equally often.
    """
    first, opens, weights, temperature = columns
    levels, ends, children, blocks, layers, fixed = diagrams
    best, chance, flow, lane = scratch
    lanes, earnings, reach = np.uint64(len(layers)), 0.0, 1 / (16 * _LOG_2 * softness)
    high_sum, high_scale, low_scale = lane[0], lane[1], lane[2]
    for window in range(len(levels) - 1):
        base = ends[levels[window]] - 2
        for level in range(levels[window], levels[window + 1]):
            price = prices[level]
            for node in range(np.uint64(ends[level] - base), np.uint64(ends[level + 1] - base)):
                low, high = children[np.int64(node) + base]
                for t in range(lanes):
                    # log(1 + exp(-d)) is nearly log(2) (1 - d / (16 log 2))^8, which is quicker.
                    closed, opened = best[low, t], best[high, t] + price[t]
                    near = 1 - abs(opened - closed) * reach
                    near = near if near > 0 else 0.0
                    square = near * near
                    minor = 0.5 * near * square * square * square
                    larger = opened if opened > closed else closed
                    best[node, t] = larger + 2 * _LOG_2 * softness * minor * near
                    chance[node, t] = 1 - minor if opened > closed else minor
        root = ends[levels[window + 1]] - base - 1
        for t in range(lanes):
            earnings += best[root, t]
        if not move:
            continue
        for node in range(root + 1):
            for t in range(lanes):
                flow[node, t] = node == root
        for level in range(levels[window + 1] - 1, levels[window] - 1, -1):
            begin, end = np.uint64(ends[level] - base), np.uint64(ends[level + 1] - base)
            for t in range(lanes):
                high_sum[t] = 0
            for node in range(begin, end):
                for t in range(lanes):
                    high_sum[t] += flow[node, t] * chance[node, t]
            block = blocks[level]
            members = range(np.uint64(first[max(block, 0)]), np.uint64(first[block + 1]))
            for t in range(len(layers)):
                line, share, factor = opens[layers[t]], fixed[level, t], 1.0
                if share < 0:
                    is_open, total = 0.0, 1e-300
                    for column in members:
                        is_open += weights[column] * line[column]
                        total += weights[column]
                    share = is_open / total
                own = min(high_sum[t], 1.0)
                if share > own or prices[level, t] > 0:
                    odds = (share + _SLIGHT) * (1 - own + _SLIGHT)
                    odds /= (own + _SLIGHT) * (1 - share + _SLIGHT)
                    step = min(max(np.log(odds), -_STEP), _STEP)
                    step = max(step / (1 / temperature + 1 / softness), -prices[level, t])
                    prices[level, t] += step
                    factor, fall = np.exp(step / softness), np.exp(-step / temperature) - 1
                    for column in members:
                        weights[column] *= 1 + fall * line[column]
                low_scale[t] = 1 / (1 - own + own * factor)
                high_scale[t] = factor * low_scale[t]
            for node in range(begin, end):
                low, high = children[np.int64(node) + base]
                for t in range(lanes):
                    opened = flow[node, t] * chance[node, t]
                    flow[low, t] += (flow[node, t] - opened) * low_scale[t]
                    flow[high, t] += opened * high_scale[t]
    return earnings
