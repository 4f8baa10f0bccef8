"""Annealing in which no opening is ever too large: a move ejects the blocks in its way.

A set of layers is a word of bits, so one test compares a column with a neighbour in 64 of them.
"""

import numpy as np

from standwise.arrays import Floats
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import (
    AnnealStage,
    AnnealState,
    Blocks,
    Csr,
    Openings,
    Ranking,
)

CHAIN = 6  # the most blocks that one move changes
# Chances in 256: that an ejected block may eject others, and that it passes over a column.
_EJECT, _SKIP_EJECTING, _SKIP = 128, 50, 5
_FITS, _IMMOVABLE = -1, -2
_NONE, _ONE = np.uint64(0), np.uint64(1)
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)  # Knuth's


@kernel(Blocks, "f8[:]", Ranking)
def rank_columns(blocks: Blocks, charge: Floats, ranking: Ranking) -> None:
    """Prices the columns, and sorts each block's by insertion, since they are nearly in order."""
    first, value, starts, totals, amounts = blocks
    ranked, lagrangian = ranking
    for block in range(len(first) - 1):
        begin, end = np.uint64(first[block]), np.uint64(first[block + 1])
        for column in range(begin, end):
            worth = value[column]
            for entry in range(starts[column], starts[column + 1]):
                worth -= amounts[entry] * charge[totals[entry]]
            lagrangian[column] = worth
        for place in range(begin + _ONE, end):
            moving, at = ranked[place], np.uint64(place)
            while at > begin and lagrangian[ranked[at - _ONE]] < lagrangian[moving]:
                ranked[at] = ranked[at - _ONE]
                at -= _ONE
            ranked[at] = moving
        best = lagrangian[ranked[begin]]
        for column in range(begin, end):
            lagrangian[column] -= best


@kernel(Blocks, Ranking, Openings, Csr, "f8[:, :]", AnnealState, AnnealStage)
def anneal(
    blocks: Blocks,
    ranking: Ranking,
    openings: Openings,
    weights: Csr,
    terms: Floats,
    state: AnnealState,
    stage: AnnealStage,
) -> int:
    """Tries a move from each of the stage's blocks in turn, and says how many steps that took.

    A move gives the block one of the columns whose loss could be accepted, and ejects the blocks in
    its way. Each of those takes its best column that fits or, by chance, ejects others in turn.
    """
    first, _, total_starts, totals, amounts = blocks
    ranked, lagrangian = ranking
    opens, settled, site_of, block_at, starts, neighbours, size, ceilings = openings
    row_starts, rows, weight = weights
    choice, is_open, excess, costs, queue, seen, moved, was = state
    order, sweeps, temperature, allowance, logarithms, unassigned_cost, random = stage
    words, steps, visit = len(ceilings), 0, 0

    def put(block: int, column: int) -> None:
        choice[block], site = column, site_of[np.uint32(block)]
        for word in range(words):
            own = opens[word, np.uint32(column)] if column >= 0 else _NONE
            is_open[word, site] = settled[word, site] | own

    def row_cost(row: int) -> float:
        """The augmented Lagrangian, less the part that is in the columns' Lagrangian values."""
        price, beyond, curvature = terms[row, 0], excess[row], terms[row, 3]
        paid = min(max((price + terms[row, 1] * beyond) * terms[row, 4], 0.0), terms[row, 2])
        change = paid - price
        return float(change * (beyond - change * terms[row, 5]) - curvature * paid * paid / 2)

    for site in range(len(seen)):
        seen[site] = 0
    for row in range(len(excess)):
        costs[row] = row_cost(row)
    for turn in range(sweeps * len(order)):
        block = order[np.uint32(turn) % np.uint32(len(order))]
        random = random * _MULTIPLIER + _INCREMENT
        least = temperature * logarithms[random >> np.uint64(54)]  # the worst change to accept
        held, begin, end = choice[block], np.uint32(first[block]), np.uint32(first[block + 1])
        gain = -lagrangian[np.uint32(held)] if held >= 0 else unassigned_cost
        if held >= 0:
            options = 0
            for place in range(begin, end):
                if gain + lagrangian[ranked[place]] < least - allowance:
                    break
                options += 1
            if options < 2:
                continue
            draw = np.int64(random >> np.uint64(32) & np.uint64(0xFFFFF))
            drawn = np.uint32(begin + (draw * (options - 1) >> 20))
            begin = np.uint32(begin + options - 1) if ranked[drawn] == held else drawn
            end = np.uint32(begin + 1)
        # From here on, `gain` supposes that each ejected block will get its best column.
        moved[0], was[0], done, count, failed = block, held, 0, 1, False
        while done < count and not failed:
            block = np.uint32(moved[done])
            site, proposed = site_of[block], done == 0 and held >= 0
            random = random * _MULTIPLIER + _INCREMENT
            ejects = proposed or (count < CHAIN - 1 and np.int64(random >> np.uint64(56)) < _EJECT)
            barred = _NONE
            if not proposed:
                begin, end = np.uint32(first[block]), np.uint32(first[block + 1])
            if not ejects:
                room = ceilings[0] - size[0, site]
                for link in range(starts[site], starts[site + 1]):
                    other = neighbours[link]
                    barred |= is_open[0, other] if size[0, other] > room else _NONE
            taken = -1
            for place in range(begin, end):
                column = ranked[place]
                if not proposed:
                    if gain + lagrangian[column] < least - allowance:
                        break
                    if opens[0, column] & barred or column == was[done]:
                        continue
                    random = random * _MULTIPLIER + _INCREMENT
                    if np.int64(random >> np.uint64(56)) < (_SKIP_EJECTING if ejects else _SKIP):
                        continue
                blocker = _FITS
                for word in range(words):
                    layers = opens[word, column]
                    while layers and blocker != _IMMOVABLE:
                        # Measures the opening in one layer. It can be larger only in `others`.
                        layer, others = layers & (~layers + _ONE), _NONE
                        visit += 1
                        queue[0], seen[site] = site, visit
                        room, reached, members = ceilings[word] - size[word, site], 0, 1
                        while reached < members and room >= 0:
                            member = queue[reached]
                            reached += 1
                            for link in range(starts[member], starts[member + 1]):
                                other = neighbours[link]
                                if not is_open[word, other] & layer:
                                    others |= is_open[word, other]
                                elif seen[other] != visit:
                                    queue[members], seen[other] = other, visit
                                    members += 1
                                    room -= size[word, other]
                        steps += reached
                        if room >= 0:
                            layers &= others
                            continue
                        random = random * _MULTIPLIER + _INCREMENT
                        draw = np.int64(random >> np.uint64(44))
                        other = queue[np.uint32(members - 1 - (draw * (members - 1) >> 20))]
                        blocker = int(block_at[other])
                        movable = ejects and count < CHAIN and not settled[word, other] & layer
                        for earlier in range(count):
                            movable = movable and moved[earlier] != blocker
                        if not movable:
                            blocker = _IMMOVABLE
                            break
                        moved[count], was[count] = blocker, choice[blocker]
                        gain -= lagrangian[np.uint32(was[count])]
                        put(blocker, -1)
                        count += 1
                if blocker != _IMMOVABLE:
                    taken = int(np.int64(column))
                    break
            put(moved[done], taken)
            gain += lagrangian[np.uint32(taken)] if taken >= 0 else -unassigned_cost
            failed = gain < least - allowance or (done == 0 and taken < 0)
            done += 1
        steps += 2 * done
        # The rows are changed, and changed back if that costs too much.
        for sign in (1.0, -1.0):
            if failed:
                break
            for step in range(2 * count):
                changed = was[step >> 1] if step & 1 else choice[moved[step >> 1]]
                if changed >= 0:
                    column, factor = np.uint32(changed), -sign if step & 1 else sign
                    for entry in range(total_starts[column], total_starts[column + 1]):
                        total, amount = totals[entry], factor * amounts[entry]
                        for term in range(row_starts[total], row_starts[total + 1]):
                            row = rows[term]
                            excess[row] += amount * weight[term]
                            gain += costs[row]
                            costs[row] = row_cost(row)
                            gain -= costs[row]
                        steps += 1 + (row_starts[total + 1] - row_starts[total] >> 2)
            if sign > 0 and gain >= least:
                count = 0
                break
        for step in range(count):
            put(moved[step], was[step])
    return steps
