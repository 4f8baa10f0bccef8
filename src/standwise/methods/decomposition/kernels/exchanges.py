"""Exchanges: short chains of moves after which the local rows still hold."""

import numpy as np

from standwise.arrays import Bools, Floats, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import Csr, Moves


@kernel(Moves, Csr, "f8[:]", "f8[:]", "f8", "i8", "i8[:, :]", "f8[:]", "i8[:, :]")
def find_exchanges(
    moves: Moves,
    reliefs: Csr,
    cost: Floats,
    room: Floats,
    most: float,
    effort: int,
    chains: Ints,
    gains: Floats,
    stack: Ints,
) -> int:
    """For each move, the chain that starts with it, gains most and fits in the rows' `room`.

    Each further move makes good a row that is overfilled. `reliefs` lists those of each row by
    rising `cost`, and a chain's costs may add up to `most`. A search ends after `effort` steps.
    """
    block, gain, starts, rows, amounts = moves
    relief_starts, relievers, relief = reliefs
    chain, place, short = stack[0], stack[1], stack[2]
    total = 0
    for first in range(len(gain)):
        move, depth, gained, spent, steps = first, 0, 0.0, 0.0, 0
        while move >= 0:
            chain[depth], short[depth] = move, -1
            gained, spent = gained + gain[move], spent + cost[move]
            for entry in range(starts[move], starts[move + 1]):
                room[rows[entry]] -= amounts[entry]
            for made in range(depth + 1):
                for entry in range(starts[chain[made]], starts[chain[made] + 1]):
                    steps += 1
                    if room[rows[entry]] < 0:
                        short[depth] = rows[entry]
            if short[depth] >= 0:
                place[depth] = relief_starts[short[depth]]
            elif gained > gains[first]:
                gains[first] = gained
                for made in range(len(chain)):
                    chains[first, made] = chain[made] if made <= depth else -1
            move = -1
            while move < 0 and depth >= 0:
                row = short[depth]
                if row >= 0 and depth + 1 < len(chain) and steps < effort:
                    while move < 0 and place[depth] < relief_starts[row + 1]:
                        other, enough = relievers[place[depth]], relief[place[depth]] >= -room[row]
                        place[depth] += 1
                        steps += 1
                        if spent + cost[other] > most:
                            break
                        for made in range(depth + 1):
                            enough = enough and block[chain[made]] != block[other]
                        if enough:
                            move = int(np.int64(other))
                if move >= 0:
                    depth += 1
                else:
                    last = chain[depth]
                    gained, spent = gained - gain[last], spent - cost[last]
                    for entry in range(starts[last], starts[last + 1]):
                        room[rows[entry]] += amounts[entry]
                    depth -= 1
        total += steps
    return total


@kernel(Csr, "f8[:]", "b1[:]")
def pack(needs: Csr, room: Floats, taken: Bools) -> None:
    """Takes each exchange in turn if what it needs is still there."""
    starts, resources, amounts = needs
    for one in range(len(taken)):
        taken[one] = True
        for entry in range(starts[one], starts[one + 1]):
            taken[one] &= amounts[entry] <= room[resources[entry]]
        for entry in range(starts[one], starts[one + 1]):
            room[resources[entry]] -= taken[one] * amounts[entry]
