"""Depth-first branch and bound, with a dual simplex method on a dense inverse.

The simplex method only proposes prices. Every node and column is ruled out by a Lagrangian bound
that is computed afresh from those, so its rounding errors cost time but never a schedule.
"""

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.compiler import kernel
from standwise.methods.decomposition.kernels.arguments import Relaxation, Splits, Tree

_PIVOTS = 200  # at one node; it is then split as it stands
_URGENT, _BARRED = 1, 2
_ZERO = 1e-7


@kernel(Relaxation, Splits, Tree, "i8", "f8", "i8", "i8[:]", "f8[:, :]")
def search_tree(
    lp: Relaxation,
    sets: Splits,
    tree: Tree,
    depth: int,
    cutoff: float,
    effort: int,
    choice: Ints,
    scratch: Floats,
) -> tuple[int, int, int]:
    """Goes on from the node at `depth`, and leaves out all that cannot beat `cutoff`.

    Stops after `effort` steps, or with a `choice` that may beat it; its first is otherwise -1.
    Gives the new depth, which is -1 at the end, and the steps and nodes that it took.
    """
    starts, totals, amounts, weight_starts, rows, weights, value, block, limit, cap, error = lp
    split_starts, splits, split_block, priority, cover_starts, members, room = sets
    columns, place, allowed, branch, bounds, basis, inverse, level, reduced_cost = tree
    linking, size, blocks = len(limit), basis.shape[1], len(choice)
    alpha, entering, prices, best = scratch[0], scratch[1], scratch[2], scratch[3]
    left, inside, share, marked = scratch[4], scratch[5], scratch[6], scratch[7]
    weighed, factors, ends, steps, nodes = scratch[8], scratch[9], scratch[10], 0, 0
    choice[0] = -1

    def drop(at: int, count: int) -> int:
        column, last = columns[at], columns[count - 1]
        columns[at], columns[count - 1], place[last], place[column] = last, column, at, count - 1
        return count - 1

    def weigh(vector: Floats) -> None:
        for total in range(len(weight_starts) - 1):
            weighed[total] = 0
            for entry in range(weight_starts[total], weight_starts[total + 1]):
                weighed[total] += vector[rows[entry]] * weights[entry]

    def product(column: int) -> float:
        """Of a column and the vector that was last weighed."""
        summed = 0.0
        for entry in range(starts[column], starts[column + 1]):
            summed += weighed[totals[entry]] * amounts[entry]
        return summed

    while depth >= 0 and steps < effort and choice[0] < 0:
        count, split, taken = allowed[depth], branch[depth] // 2, branch[depth] % 2
        basic, matrix, x, cost = basis[depth], inverse[depth], level[depth], reduced_cost[depth]
        duals, bound, nodes = matrix[size], bounds[depth], nodes + 1
        if split >= 0:
            for at in range(count - 1, -1, -1):
                column, within = columns[at], 0
                if block[column] == split_block[split]:
                    for entry in range(split_starts[column], split_starts[column + 1]):
                        within |= splits[entry] == split
                    if within != taken:
                        count = drop(at, count)

        for _ in range(_PIVOTS):
            out, steepest = -1, 0.0
            for row in range(size):
                if x[row] < -_ZERO or (x[row] > _ZERO and place[basic[row]] >= count):
                    norm = 0.0
                    for other in range(size):
                        norm += matrix[row, other] ** 2
                    if x[row] ** 2 > steepest * norm:
                        out, steepest = row, x[row] ** 2 / norm
            if out < 0:
                break
            sign, line = 1.0 if x[out] > 0 else -1.0, matrix[out]
            # If no column stops it sooner, the step takes the bound well below the cutoff.
            into, step = -1, (1.001 * max(bound - cutoff, 0) + 1e-6) / abs(x[out])
            weigh(line)
            for one in range(blocks):
                ends[one] = line[linking + one]
            for at in range(count):
                column = columns[at]
                slope = alpha[at] = sign * (product(column) + ends[block[column]])
                if max(cost[column], 0) + 1e-10 < step * (slope - _ZERO):
                    into, step = at, (max(cost[column], 0) + 1e-10) / slope
            steps += 2 * count + 6 * size
            if into >= 0:
                step = max(cost[columns[into]], 0) / alpha[into]
            bound -= step * abs(x[out])
            for other in range(size):
                duals[other] -= step * sign * line[other]
            if into < 0:
                break
            for at in range(count):
                cost[columns[at]] -= step * alpha[at]
            column, pivot = columns[into], sign * alpha[into]
            moved, basic[out] = x[out] / pivot, column
            for other in range(size):
                entering[other] = line[other] / pivot
                factors[other] = (
                    matrix[other, linking + block[column]] if block[column] < blocks else 0
                )
            for entry in range(starts[column], starts[column + 1]):
                for fed in range(weight_starts[totals[entry]], weight_starts[totals[entry] + 1]):
                    for row in range(size):
                        factors[row] += matrix[row, rows[fed]] * weights[fed] * amounts[entry]
            for row in range(size):
                factor = factors[row]
                if abs(factor) > 1e-13:
                    x[row] -= factor * moved
                    for other in range(size):
                        matrix[row, other] -= factor * entering[other]
                    steps += size // 4
            for other in range(size):
                line[other] = entering[other]
            x[out] = moved

        bound = 0.0
        for row in range(linking):
            prices[row] = min(duals[row], cap[row]) if duals[row] > 0 else 0
            bound += prices[row] * (limit[row] + error[row])
        for one in range(blocks + 1):
            best[one], left[one] = -np.inf, 0
        weigh(prices)
        for at in range(count):
            column = columns[at]
            cost[column] = product(column) - value[column]
            best[block[column]] = max(best[block[column]], -cost[column])
        for one in range(blocks):
            bound += best[one]
        best[blocks], steps = 0, steps + 4 * count + 100
        if bound <= cutoff:
            depth -= 1
            continue

        for one in range(len(split_block)):
            inside[one] = share[one] = marked[one] = 0
        for at in range(count - 1, -1, -1):
            column = columns[at]
            cost[column] += best[block[column]]
            if block[column] < blocks and bound - cost[column] <= cutoff:
                count = drop(at, count)
                continue
            left[block[column]] += 1
            for entry in range(split_starts[column], split_starts[column + 1]):
                inside[splits[entry]] += 1
        for row in range(size):
            for entry in range(split_starts[basic[row]], split_starts[basic[row] + 1]):
                share[splits[entry]] += x[row]
        allowed[depth], bounds[depth] = count, bound
        steps += 4 * count + 2 * len(split_block) + 2 * len(members)

        # A full cover bars its other members, and one that the LP overfills is split first.
        broken = False
        for cover in range(len(room)):
            sure, filled = 0, 0.0
            for one in members[cover_starts[cover] : cover_starts[cover + 1]]:
                sure, filled = sure + (inside[one] == left[split_block[one]]), filled + share[one]
            broken |= sure > room[cover]
            if filled > room[cover] + (1e-6 if sure == room[cover] else 0.99):
                for one in members[cover_starts[cover] : cover_starts[cover + 1]]:
                    marked[one] = max(marked[one], _BARRED if sure == room[cover] else _URGENT)
        chosen, highest = -1, -np.inf
        for one in range(len(split_block)):
            if 0 < inside[one] < left[split_block[one]]:
                score = share[one] - 2
                if marked[one] and share[one] > 1e-7:
                    score = 1e200 * marked[one] + 1e199 * share[one]
                elif 1e-6 < share[one] < 1 - 1e-6:
                    score = priority[one] * share[one] * (1 - share[one])
                if chosen < 0 or score > highest:
                    chosen, highest = one, score
        if highest < 0 and not broken:
            for at in range(count):
                if block[columns[at]] < blocks:
                    choice[block[columns[at]]] = columns[at]
            for row in range(size):
                if x[row] > 0.5 and block[basic[row]] < blocks and place[basic[row]] < count:
                    choice[block[basic[row]]] = basic[row]
        if chosen < 0 or broken:
            depth -= 1
            continue
        branch[depth] = 2 * chosen
        if marked[chosen] == _BARRED:
            continue
        depth += 1
        allowed[depth], bounds[depth], branch[depth] = count, bound, 2 * chosen + 1
        for row in range(size):
            basis[depth, row], level[depth, row] = basic[row], x[row]
        for row in range(size + 1):
            for other in range(size):
                inverse[depth, row, other] = matrix[row, other]
        for at in range(count):
            reduced_cost[depth, columns[at]] = cost[columns[at]]
        steps += size * size // 4
    return depth, steps, nodes
