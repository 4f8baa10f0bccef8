"""Beam rounding: turns split blocks into whole ones, keeping every row just inside its limit.

This is number partitioning in several rows at once, at which local search alone is poor. A beam
search decides the blocks in turn, the coarsest first. Let z be a partial choice's distance from
the target slack, and S the covariance of the blocks still undecided, both in units of each row's
slack tolerance. Taking those blocks' total as Gaussian, the beam keeps the states with the least

    z' (I + S)^-1 z / 2 - w sum_j log x_j,

where the sum is over the columns taken, x is their share, and w is `value_weight`. The first term
is minus the log of the chance of ending on target, and the second is a scaled reduced cost.
"""

import numpy as np

from standwise.arrays import Bools, Floats, Ints, Singles, offsets, owners, run_argmax
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.kernels.arguments import (
    BeamColumns,
    BeamRows,
    BeamStates,
    Lookahead,
)
from standwise.methods.decomposition.primal.beam_settings import BeamSettings
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker

_MOST_BLOCKS = 1000  # ordering them takes time that grows with their square
_REDUCTION = 0.4  # of the temperature at each stage; gentle, so as not to overshoot the entropy


def reduce_entropy(
    dual: SmoothedDual, prices: Floats, settings: BeamSettings, worker: Worker
) -> tuple[Iterate, Floats]:
    """Lowers the temperature until few enough blocks are undecided for the beam to do well.

    Also gives the prices of the first stage, which are a good start for the next attempt.
    """
    temperature, before, perturbed = 2 * settings.margin, None, False
    next_start, stalls = prices, 0
    for stage in range(25):
        iterate, converged = dual.minimise(prices, temperature, settings.margin)
        next_start = iterate.prices if converged and stage == 0 else next_start
        stalls += not converged
        binding = dual.binding(iterate.prices, settings.margin)
        if (
            iterate.entropy <= settings.entropy * min(binding + 5, 25) / _REDUCTION**0.5
            or stalls > 2
        ):
            break
        prices = dual.extrapolate(iterate, before if converged else None, _REDUCTION)
        before = iterate if converged else None
        if (
            not perturbed
            and iterate.mean_reduced_cost <= settings.noise * settings.margin * binding
        ):
            # No temperature parts columns that are exactly tied, so Gumbel noise does.
            value = dual.program.value
            dual = dual.with_value(value + temperature * worker.random.gumbel(size=len(value)))
            prices, before, perturbed = iterate.prices, None, True
        temperature *= _REDUCTION
    return iterate, next_start


def round_by_beam(
    dual: SmoothedDual, iterate: Iterate, settings: BeamSettings, worker: Worker
) -> list[Ints]:
    """A few whole choices near the iterate's shares, the likeliest first. They may break rows."""
    from standwise.methods.decomposition.kernels.beam import follow_trail, order_blocks, search_beam

    program = dual.program
    winners = run_argmax(iterate.shares, program.first)
    columns, first = _options(iterate.shares, program.block, program.first, settings.options)
    if not len(columns):
        return [winners]
    blocks, block = program.block[columns[first[:-1]]], owners(first)
    share = iterate.shares[columns] / np.add.reduceat(iterate.shares[columns], first[:-1])[block]
    use = (program.usage[columns] @ program.weights.T).toarray()
    use -= use[first[:-1]][block]  # as changes from the winners, so that unmoved rows stay zero
    mean = np.add.reduceat(use * share[:, None], first[:-1])
    target = dual.target_slack(iterate.prices, settings.margin)
    unit = settings.row_scale * dual.slack_tolerance(iterate.prices, settings.margin)
    unit = np.maximum(unit, 1e-4 * dual.typical)
    residual = (-program.excess(winners) - mean.sum(axis=0) - target) / unit
    shift = (use - mean[block]) / unit

    rows, steps, halt = len(unit), len(blocks), worker.coordinator.halt
    entropy = -np.add.reduceat(share * np.log(share), first[:-1])
    entropy *= worker.random.uniform(1, 1.2, steps)  # so that attempts differ in their order
    shapes = shift.shape, (len(share), settings.options), (steps, rows)
    lookahead = Lookahead(*(np.zeros(shape, np.float32) for shape in shapes))
    width = int(np.clip(settings.width, 16, 4e9 / (len(share) * (rows + 10))))
    worker.spend(work.beam_ordering(rows, len(share)))
    order = order_blocks(first, shift, _single(shift.T), share, entropy, lookahead, halt)

    residuals, values = np.zeros((2, rows, width), np.float32), np.zeros((2, width))
    residuals[0, :, 0] = residual
    trail = np.empty((steps, width), np.int32)
    cost = -settings.value_weight * np.log(share) + (lookahead.pull * shift).sum(axis=1) / 2
    slope = unit * iterate.prices / settings.margin
    worker.spend(work.beam_search(rows, len(share), width))
    options = BeamColumns(first, _single(shift), _single(cost), program.value[columns])
    targets = BeamRows(_single(target / unit), _single(slope), _single(program.hard))
    beam = BeamStates(residuals, values, trail)
    states = search_beam(order, options, lookahead, targets, beam, halt)
    worker.count("beam_searches")

    excess = -(residuals[steps % 2, :, :states].T * unit + target)
    broken = (np.maximum(excess / unit - 1e-3, 0) * program.hard).sum(axis=1)
    value = values[steps % 2, :states] - program.penalties(excess)
    choices = []
    for state in np.lexsort((-value, broken))[:4]:
        choices.append(winners.copy())
        choices[-1][blocks] = columns[follow_trail(order, first, trail, state)]
    return choices or [winners]


def _options(shares: Floats, block: Ints, first: Ints, most: int) -> tuple[Ints, Ints]:
    """The likeliest columns of the least decided blocks, and where each block's columns start."""
    largest = np.maximum.reduceat(shares, first[:-1])
    likely = shares > 1e-3 * largest[block]
    undecided = np.flatnonzero(np.add.reduceat(likely, first[:-1]) > 1)
    chosen = np.zeros(len(largest), bool)
    chosen[undecided[np.argsort(largest[undecided], kind="stable")[:_MOST_BLOCKS]]] = True
    columns = np.flatnonzero(likely & chosen[block])
    columns = columns[np.lexsort((-shares[columns], block[columns]))]
    counts = np.bincount(block[columns], minlength=len(largest))[chosen]
    starts = offsets(counts)
    rank = np.arange(len(columns)) - starts[owners(starts)]
    return columns[rank < most], offsets(np.minimum(counts, most))


def _single(array: Floats | Bools) -> Singles:
    # Prices grow without end in a subproblem that cannot meet its rows.
    return np.ascontiguousarray(np.clip(array, -1e15, 1e15), np.float32)
