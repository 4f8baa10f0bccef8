"""Exchanges: changes of a few blocks after which the local rows still hold, as when two stands of
a district swap their periods.

A set of exchanges is independent if they share no block, and each local row has room for all their
increases at once. Any of them can then be made, so each is a block with two columns.
"""

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Sparse, offsets
from standwise.methods.decomposition.kernels import load_kernel_files
from standwise.methods.decomposition.kernels.arguments import Csr, Moves
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program

_LENGTH = 4  # moves in one exchange
_EFFORT = 1_000  # steps of the search from each move
_MOVES, _MOST_MOVES = 8, 60_000  # for each block on average, and in all: those that cost least


def find_exchanges(
    worker: Worker, local: Program, value: Floats, prices: Floats, choice: Ints, blocks: Bools
) -> Sparse:
    """Independent exchanges among some blocks, by columns: 1 if taken, and -1 if given up.

    `local` has the local rows alone, and `value` is net of the shared rows' prices.
    A goal counts as met at its present level.
    """
    load_kernel_files(worker, "exchanges")
    from standwise.methods.decomposition.kernels import exchanges as kernels

    lagrangian = value - local.usage @ (local.weights.T @ prices)
    cost = np.where(blocks[local.block], lagrangian[choice][local.block] - lagrangian, np.inf)
    cost[choice] = np.inf
    count = min(_MOVES * int(blocks.sum()), _MOST_MOVES, int(np.isfinite(cost).sum()))
    to = np.argpartition(cost, count)[:count]
    to = to[np.argsort(cost[to], kind="stable")]
    block, cost = local.block[to], cost[to]
    entries = np.tile([1.0, -1.0], count), np.column_stack([to, choice[block]]).ravel()
    moved = sp.csr_array((*entries, 2 * np.arange(count + 1)), (count, len(value)))
    change = moved @ local.matrix
    relief = (-change).maximum(0).T.tocsr()
    relief.eliminate_zeros()
    room = np.maximum(-local.excess(choice), 0) + 1e-10 * np.abs(local.limit)
    chains, gains = np.full((count, _LENGTH), -1), np.full(count, -np.inf)
    moves, most = Moves(block, moved @ value, *Csr.of(change)), np.abs(cost).max(initial=0)
    steps, reliefs = 0, Csr.of(relief)
    for length in (2, _LENGTH):  # a deep search may use up its effort before it has tried each swap
        stack = np.empty((3, length), np.int64)
        steps += kernels.find_exchanges(
            moves, reliefs, cost, room.copy(), most, _EFFORT, chains, gains, stack
        )
    worker.spend(work.exchanges(len(value), count, steps))

    found = np.flatnonzero(np.isfinite(gains))
    noise = most * 10 ** worker.random.uniform(-4, -1) * worker.random.random(len(found))
    chains = chains[found[np.argsort(noise - gains[found], kind="stable")]]
    links = chains >= 0
    starts = offsets(links.sum(axis=1))
    made = sp.csr_array((np.ones(starts[-1]), chains[links], starts), (len(chains), count))
    owns = sp.csr_array((np.ones(count), block, np.arange(count + 1)), (count, local.blocks))
    needs, taken = (
        sp.hstack([(made @ change).maximum(0), made @ owns], "csr"),
        np.empty(len(chains), bool),
    )
    kernels.pack(Csr.of(needs), np.append(room, np.ones(local.blocks)), taken)
    return made[taken] @ moved
