"""One pass over the columns at given prices."""

import numpy as np

from standwise.arrays import Floats, Ints
from standwise.methods.compiler import kernel

_FAR = 25.0  # a column this many temperatures behind its block's best gets no share
_SLIGHT = 1e-7  # a share too small to matter to the curvature


@kernel("i8[:]", "f8[:]", "u4[:]", "u4[:]", "f8[:]", "f8[:]", "f8", "f8[:]", "f8[:]", "f8[:, :]")
def soft_choices(
    first: Ints,
    value: Floats,
    starts: Ints,
    totals: Ints,
    amounts: Floats,
    charge: Floats,
    temperature: float,
    shares: Floats,
    mean: Floats,
    covariance: Floats,
) -> tuple[float, float, float]:
    """Shares each block among its columns in proportion to exp(priced value / temperature).

    Adds the totals' mean and, unless that array is empty, the lower triangle of their covariance.
    Gives the sums over blocks of the best priced value, the log of the partition function
    relative to that best, and the expected loss against it (Nesterov 2005, entropy smoothing).
    """
    best_sum, log_sum, loss_sum = 0.0, 0.0, 0.0
    own = np.zeros(len(mean))
    seen = np.full(len(mean), -1)
    touched = np.empty(len(mean), np.uint32)
    for block in range(len(first) - 1):
        begin, end = np.uint64(first[block]), np.uint64(first[block + 1])
        best = -np.inf
        for column in range(begin, end):
            worth = value[column]
            for entry in range(starts[column], starts[column + np.uint64(1)]):
                worth -= amounts[entry] * charge[totals[entry]]
            shares[column] = worth
            best = max(best, worth)
        weight, loss = 0.0, 0.0
        for column in range(begin, end):
            behind = best - shares[column]
            share = 0.0
            if behind < _FAR * temperature:
                share = np.exp(-behind / temperature) if behind > 0 else 1.0
                weight += share
                loss += share * behind
            shares[column] = share
        best_sum += best
        if weight > 1:
            log_sum += np.log(weight)
            loss_sum += loss / weight
        undecided = len(covariance) > 0 and weight > 1 + _SLIGHT
        count = 0
        for column in range(begin, end):
            if shares[column] == 0:
                continue
            shares[column] /= weight
            entries = range(starts[column], starts[column + np.uint64(1)])
            for entry in entries:
                mean[totals[entry]] += shares[column] * amounts[entry]
            if not undecided or shares[column] < _SLIGHT * _SLIGHT:
                continue
            for entry in entries:
                total, amount = totals[entry], shares[column] * amounts[entry]
                if seen[total] != block:
                    seen[total], own[total], touched[count] = block, 0.0, total
                    count += 1
                own[total] += amount
                for other in range(starts[column], entry + np.uint32(1)):
                    covariance[total, totals[other]] += amount * amounts[other]
        for a in range(count):
            for b in range(a + 1):
                high, low = max(touched[a], touched[b]), min(touched[a], touched[b])
                covariance[high, low] -= own[high] * own[low]
    return best_sum, log_sum, loss_sum
