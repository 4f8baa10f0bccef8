"""A group's rows as knapsacks: sharing out the costs among them, and a search that they guide."""

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import (
    GroupBeam,
    GroupColumns,
    Knapsacks,
    Tables,
)

_STEP = 0.7  # a half would make the two agree, and going further converges sooner
_TINY = 1e-150  # keeps ratios finite, and products clear of the slow subnormal numbers


@kernel("f8[:]", "f8[:]", "i8", "f8")
def _add_shifted(out: Floats, table: Floats, shift: int, factor: float) -> None:
    begin, end = max(0, -shift), min(len(out), len(out) - shift)
    for cell in range(max(end - begin, 0)):
        out[np.uint64(begin + cell)] += factor * table[np.uint64(begin + cell + shift)]


@kernel("f8[:]", "f8[:]", "i8")
def _dot_shifted(one: Floats, table: Floats, shift: int) -> float:
    begin, end, total = max(0, -shift), min(len(one), len(one) - shift), _TINY**2
    for cell in range(max(end - begin, 0)):
        total += one[np.uint64(begin + cell)] * table[np.uint64(begin + cell + shift)]
    return total


@kernel("f8[:]", "f8[:]")
def _normalise(out: Floats, table: Floats) -> None:
    total = _TINY
    for cell in range(len(table)):
        total += table[cell]
    for cell in range(len(table)):
        out[cell] = table[cell] / total + _TINY


@kernel(GroupColumns, Knapsacks, Tables, "f8[:, :]", "f8[:, :]", "f8[:]", "f8[:]", "f8[:]", "f8")
def balance_costs(
    group: GroupColumns,
    knapsacks: Knapsacks,
    tables: Tables,
    ends: Floats,
    reached: Floats,
    left: Floats,
    charge: Floats,
    weight: Floats,
    temperature: float,
) -> None:
    """One pass that moves cost between the columns (`left`) and the items (`charge`).

    Each slot in turn is changed so that its block and its row agree on the shares of its items.
    `reached` has a row more than there are rows, and `weight` a place for each column.
    """
    first, _, _ = group
    first_slot, row, first_item, amount, starts, columns, origin = knapsacks
    cells, after, current = tables
    size, spare = cells.shape[1], reached[len(origin)]
    for one in range(len(origin)):
        current[one] = one
        for cell in range(size):
            cells[one, cell] = np.exp(-min(ends[one, cell] / temperature, 300.0))
            reached[one, cell] = cell == int(origin[one] * size)
    for slot in range(len(row) - 1, -1, -1):
        after[slot], current[row[slot]] = current[row[slot]], len(origin) + slot
        out, later = cells[len(origin) + slot], cells[after[slot]]
        for cell in range(size):
            out[cell] = later[cell]
        for item in range(first_item[slot], first_item[slot + 1]):
            factor = np.exp(min(max(-charge[item] / temperature, -150.0), 150.0))
            _add_shifted(out, later, int(np.floor(amount[item] * size)), factor)
        _normalise(out, out)
    for block in range(len(first) - 1):
        least, total = np.inf, 0.0
        for column in range(first[block], first[block + 1]):
            least = min(least, left[column])
        for column in range(first[block], first[block + 1]):
            weight[column] = np.exp(-min((left[column] - least) / temperature, 300.0))
            total += weight[column]
        for slot in range(first_slot[block], first_slot[block + 1]):
            here, later, rest = reached[row[slot]], cells[after[slot]], total
            for place in range(starts[first_item[slot]], starts[first_item[slot + 1]]):
                rest -= weight[columns[place]]
            total = rest = max(rest, 1e-12 * total)
            none = _dot_shifted(here, later, 0)
            for cell in range(size):
                spare[cell] = here[cell]
            for item in range(first_item[slot], first_item[slot + 1]):
                shift, share = int(np.floor(amount[item] * size)), 0.0
                for place in range(starts[item], starts[item + 1]):
                    share += weight[columns[place]]
                in_row = (
                    np.log(_dot_shifted(here, later, shift) / none) - charge[item] / temperature
                )
                in_block = np.log(share / rest + _TINY)
                move = _STEP * (min(max(in_row, -60.0), 25.0) - min(max(in_block, -60.0), 25.0))
                charge[item] += move * temperature
                factor = np.exp(move)
                total += share * factor
                for place in range(starts[item], starts[item + 1]):
                    left[columns[place]] -= move * temperature
                    weight[columns[place]] *= factor
                factor = np.exp(min(max(-charge[item] / temperature, -150.0), 150.0))
                _add_shifted(spare, here, -shift, factor)
            _normalise(here, spare)


@kernel(Knapsacks, Tables, "f8[:]", "f8")
def fill_tables(knapsacks: Knapsacks, tables: Tables, charge: Floats, barred: float) -> None:
    """From the rows' ends, the least that each slot and the later ones cost in their row.

    An item takes an activity within one cell to one of two cells, and the cheaper is counted.
    """
    _, row, first_item, amount, _, _, origin = knapsacks
    cells, after, current = tables
    size = cells.shape[1]
    for one in range(len(origin)):
        current[one] = one
    for slot in range(len(row) - 1, -1, -1):
        after[slot], current[row[slot]] = current[row[slot]], len(origin) + slot
        out, later = cells[len(origin) + slot], cells[after[slot]]
        for cell in range(size):
            out[cell] = later[cell]
        for item in range(first_item[slot], first_item[slot + 1]):
            lower, paid = int(np.floor(amount[item] * size)), charge[item]
            for shift in range(lower, lower + 2):
                begin, end = max(0, -shift), min(size, size - shift)
                for cell in range(max(end - begin, 0)):
                    place = np.uint64(begin + cell)
                    cost = paid + later[np.uint64(begin + cell + shift)]
                    out[place] = cost if cost < out[place] else out[place]


@kernel("f8[:]", "i8[:]", "i8", "i8")
def _keep_least(scores: Floats, children: Ints, count: int, width: int) -> tuple[int, float]:
    """Keeps at most `width` of the least scores. Gives how many, and the least of the others."""
    if count <= width:
        return count, np.inf
    low, high = np.inf, -np.inf
    for place in range(count):
        low, high = min(low, scores[place]), max(high, scores[place])
    for _ in range(60):
        middle, below = (low + high) / 2, 0
        for place in range(count):
            below += scores[place] <= middle
        if below > width:
            high = middle
        else:
            low = middle
            if below >= 0.8 * width:
                break
    kept, dropped = 0, np.inf
    for place in range(count):
        if scores[place] <= low and kept < width:
            scores[kept], children[kept] = scores[place], children[place]
            kept += 1
        else:
            dropped = min(dropped, scores[place])
    return kept, dropped


@kernel(GroupColumns, Knapsacks, Tables, GroupBeam, "f8[:]", "f8[:]", "f8")
def search_group(
    group: GroupColumns,
    knapsacks: Knapsacks,
    tables: Tables,
    beam: GroupBeam,
    cost: Floats,
    later: Floats,
    barred: float,
) -> tuple[int, float, int]:
    """A beam search, by the least cost that a state can end with.

    `later` is the least that is left of the costs, summed from each block on. Gives the number of
    final states, the least score of a state that was dropped, and the steps taken.
    """
    first, starts, items = group
    first_slot, row, first_item, amount, _, _, origin = knapsacks
    cells, after, current = tables
    activity, paid, trail, scores, children, changes = beam
    size, width, rows = cells.shape[1], paid.shape[1], len(origin)
    states, dropped, steps = 1, np.inf, 0
    for one in range(rows):
        activity[0, 0, one] = origin[one]
    paid[0, 0] = 0
    for block in range(len(first) - 1):
        old, new = block % 2, 1 - block % 2
        for slot in range(first_slot[block], first_slot[block + 1]):
            current[row[slot]] = after[slot]
        count, cutoff = 0, barred / 2
        for state in range(states):
            base = paid[old, state] + later[block + 1]
            for one in range(rows):
                base += cells[current[one], int(activity[old, state, one] * size)]
            for slot in range(first_slot[block], first_slot[block + 1]):
                level, table = activity[old, state, row[slot]], after[slot]
                none = cells[table, int(level * size)]
                for item in range(first_item[slot], first_item[slot + 1]):
                    cell = int((level + amount[item]) * size)
                    changes[item] = (cells[table, cell] if cell < size else barred) - none
            for column in range(first[block], first[block + 1]):
                score = base + cost[column]
                for place in range(starts[column], starts[column + 1]):
                    score += changes[items[place]]
                if score < cutoff:
                    scores[count], children[count] = score, state * len(cost) + column
                    count += 1
                    if count == len(scores):
                        count, least = _keep_least(scores, children, count, width)
                        cutoff = min(cutoff, least)
        steps += states * (2 * rows + starts[first[block + 1]] - starts[first[block]] + 30)
        states, least = _keep_least(scores, children, count, width)
        if min(cutoff, least) < barred / 2:
            dropped = min(dropped, cutoff, least)
        for state in range(states):
            parent, column = children[state] // len(cost), children[state] % len(cost)
            trail[block, state] = children[state]
            paid[new, state] = paid[old, parent] + cost[column]
            for one in range(rows):
                activity[new, state, one] = activity[old, parent, one]
            slot = first_slot[block]
            for place in range(starts[column], starts[column + 1]):
                while items[place] >= first_item[slot + 1]:
                    slot += 1
                activity[new, state, row[slot]] += amount[items[place]]
    return states, dropped, steps
