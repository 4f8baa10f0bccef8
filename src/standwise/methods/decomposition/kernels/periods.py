"""One stage of the period search: the best ways to fill one total, from each state of a beam."""

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import Branches, PeriodStates

_CHANGES = 64  # in each half; a set of them is the bits of one word


@kernel("f8[:]", "i8[:]", "f8")
def _replace_worst(scores: Floats, places: Ints, score: float) -> int:
    """Puts a score in a heap instead of the highest, and gives the place that this one had."""
    place, at = places[0], 0
    while 2 * at + 1 < len(scores):
        below = 2 * at + 1
        if below + 1 < len(scores) and scores[below + 1] > scores[below]:
            below += 1
        if scores[below] <= score:
            break
        scores[at], places[at], at = scores[below], places[below], below
    scores[at], places[at] = score, place
    return int(place)


@kernel("f8[:, :]", "i8[:]", "f8", "f8[:, :, :]", "i8[:, :]")
def _list_sets(
    changes: Floats, rivals: Ints, most: float, lists: Floats, members: Ints
) -> tuple[int, float]:
    """Lists the sets of changes that cost up to `most`, by amount (Horowitz and Sahni 1974).

    `changes` and `lists[0]` have an amount and a cost in each row. `most` is lowered while the list
    is over a quarter full, and is given back with the list's length.
    """
    size, layer, room = 1, len(changes) % 2, members.shape[1] - 1
    lists[layer, 0, 0] = lists[layer, 0, 1] = members[layer, 0] = 0
    for change in range(len(changes) - 1, -1, -1):  # the dearest first, which keeps lists short
        amount, cost, rival = changes[change, 0], changes[change, 1], rivals[change]
        old, new, had, has = lists[layer], lists[1 - layer], members[layer], members[1 - layer]
        most *= 0.8 if 4 * size > room else 1
        kept = plain = 0
        for at in range(size + 1):
            if at < size and (old[at, 1] + cost > most or had[at] & rival):
                continue
            total = old[at, 0] + amount if at < size else np.inf
            while plain < size and old[plain, 0] <= total:
                new[kept, 0], new[kept, 1], has[kept] = old[plain, 0], old[plain, 1], had[plain]
                kept, plain = min(kept + (old[plain, 1] <= most), room), plain + 1
            if at < size:
                new[kept, 0], new[kept, 1] = total, old[at, 1] + cost
                has[kept], kept = had[at] | 1 << change, min(kept + 1, room)
        size, layer = kept, 1 - layer
    return size, most


@kernel(PeriodStates, Branches, "i8", "i4[:, :]", "f8[:]", "u1[:]")
def fill_total(
    states: PeriodStates, branches: Branches, listed: int, kept: Ints, scores: Floats, halt: Ints
) -> tuple[int, int]:
    """Keeps the sets of branches, one for each block, with the least cost + |shift|^2 / 2.

    The square is at least its tangent at `expected`, which leaves a multiple-choice knapsack.
    Its LP gives a base and reduced costs. About `listed` cheap sets of changes to the base are
    listed for each half of the blocks, and are paired so that the total fits. Fills `kept` and its
    `scores`, and gives the numbers of simple steps and of vector operations.
    """
    nodes, lows, highs, expected = states
    first, amount, cost, shift = branches
    blocks, directions = nodes.shape[1], shift.shape[1]
    heap, places = np.full(len(kept), np.inf), np.arange(len(kept))
    linear, base, free = np.empty(len(cost)), np.empty(blocks, np.int32), np.empty(blocks, np.int64)
    side = np.empty(blocks, np.int64)
    cheap, cheap_cost = np.empty((2 * _CHANGES + 1, 2), np.int64), np.empty(2 * _CHANGES + 1)
    changes, rivals = np.empty((2, _CHANGES, 2)), np.empty((2, _CHANGES), np.int64)
    owner, taken = np.empty((2, _CHANGES), np.int64), np.empty((2, _CHANGES), np.int64)
    lists, members = np.empty((2, 2, 4 * listed, 2)), np.empty((2, 2, 4 * listed), np.int64)
    apart, summed = np.empty(directions, np.float32), np.empty(directions, np.float32)
    counts, sizes = np.zeros(2, np.int64), np.zeros(2, np.int64)
    steps, vectors, reach = 0, 0, 30.0
    for state in range(len(nodes)):
        if halt[0]:
            break
        low, high, total, bound, frees = lows[state], highs[state], 0.0, 0.0, 0
        for block in range(blocks):
            begin, end = first[nodes[state, block]], first[nodes[state, block] + 1]
            base[block], free[frees], side[block] = begin, block, -1
            frees += end - begin > 1
            for branch in range(begin, end):
                along = np.float32(0)
                for direction in range(directions):
                    along += expected[state, direction] * shift[branch, direction]
                linear[branch] = cost[branch] + along
                if linear[branch] < linear[base[block]]:
                    base[block] = branch
            total, bound = total + amount[base[block]], bound + linear[base[block]]
            vectors += end - begin
        for direction in range(directions):
            bound -= expected[state, direction] ** 2 / 2

        # The LP, by the greedy rule. `price` is that of the end at which the total comes to rest.
        sign, edge, price = (1.0, low, 0.0) if total < low else (-1.0, high, 0.0)
        while sign * (edge - total) > 0 and bound < heap[0]:
            price, moved, best = np.inf, -1, -1
            for block in free[:frees]:
                for branch in range(first[nodes[state, block]], first[nodes[state, block] + 1]):
                    gain = sign * (amount[branch] - amount[base[block]])
                    if gain > 0 and linear[branch] - linear[base[block]] < price * gain:
                        price, moved, best = (
                            (linear[branch] - linear[base[block]]) / gain,
                            block,
                            branch,
                        )
            steps += 2 * frees
            if moved < 0:
                bound = np.inf
                break
            gain = sign * (amount[best] - amount[base[moved]])
            bound += price * min(gain, sign * (edge - total))
            total, base[moved] = total + sign * gain, best
        if not bound < heap[0] or low > high:
            continue

        most, found = min(reach, heap[0] - bound), 0
        for block in free[:frees]:
            for branch in range(first[nodes[state, block]], first[nodes[state, block] + 1]):
                extra = linear[branch] - linear[base[block]]
                extra -= sign * price * (amount[branch] - amount[base[block]])
                if extra <= most and branch != base[block]:
                    at, found = found, min(found + 1, 2 * _CHANGES)
                    while at and cheap_cost[at - 1] > extra:
                        cheap[at, 0], cheap[at, 1] = cheap[at - 1, 0], cheap[at - 1, 1]
                        cheap_cost[at], at = cheap_cost[at - 1], at - 1
                    cheap[at, 0], cheap[at, 1], cheap_cost[at] = block, branch, extra
        counts[0] = counts[1] = 0
        for at in range(found):
            block, branch = cheap[at, 0], cheap[at, 1]
            if side[block] < 0:
                side[block] = counts[1] < counts[0]
            half = side[block]
            change = counts[half]
            if change < _CHANGES:
                changes[half, change, 0] = amount[branch] - amount[base[block]]
                changes[half, change, 1], rivals[half, change] = max(cheap_cost[at], 0), 0
                owner[half, change], taken[half, change] = block, branch
                for other in range(change):
                    rivals[half, other] |= (owner[half, other] == block) << change
                counts[half] += 1
        lowered = most
        for _ in range(4):  # lists that ran far over have lost sets, so they are made again
            before = lowered
            for half in range(2):
                sizes[half], lowered = _list_sets(
                    changes[half, : counts[half]], rivals[half], lowered, lists[half], members[half]
                )
            steps += found * found // 4 + 8 * (sizes[0] + sizes[1])
            if lowered > 0.5 * before:
                break
            lowered = (lowered * before) ** 0.5
        if lowered < most or most == reach:
            reach = max(lowered * (1.1 if max(sizes[0], sizes[1]) < listed else 0.97), 1e-6)

        for direction in range(directions):
            apart[direction] = -expected[state, direction]
        for block in range(blocks):
            for direction in range(directions):
                apart[direction] += shift[base[block], direction]
        vectors += blocks
        left, right, begin = lists[0, 0], lists[1, 0], sizes[1]
        if price > 0:
            span = min(heap[0] - bound, 3 * lowered + 1) / price
            low, high = max(low, edge - span), min(high, edge + span)
        for a in range(sizes[0]):
            so_far = total + left[a, 0]
            while begin and so_far + right[begin - 1, 0] >= low:
                begin -= 1
            for b in range(begin, sizes[1]):
                if so_far + right[b, 0] > high:
                    break
                steps += 1
                score = bound + left[a, 1] + right[b, 1]
                score += sign * price * (so_far + right[b, 0] - edge) if price > 0 else 0
                if score >= heap[0]:
                    continue
                for direction in range(directions):
                    summed[direction] = apart[direction]
                for half in range(2):
                    bits, change = np.uint64(members[half, 0, b if half else a]), 0
                    while bits:
                        if bits & np.uint64(1):
                            new, old = taken[half, change], base[owner[half, change]]
                            for direction in range(directions):
                                summed[direction] += shift[new, direction] - shift[old, direction]
                            vectors += 2
                        bits, change = bits >> np.uint64(1), change + 1
                square = np.float32(0)
                for direction in range(directions):
                    square += summed[direction] ** 2
                if score + square / 2 >= heap[0]:
                    continue
                place = _replace_worst(heap, places, score + square / 2)
                for block in range(blocks):
                    kept[place, block] = base[block]
                for half in range(2):
                    for change in range(counts[half]):
                        if members[half, 0, b if half else a] >> change & 1:
                            kept[place, owner[half, change]] = taken[half, change]
                vectors += 20
    for at in range(len(heap)):
        scores[places[at]] = heap[at]
    return steps, vectors
