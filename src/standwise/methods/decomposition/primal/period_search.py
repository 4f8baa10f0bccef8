"""A beam search that fills one total at a time, which under even flow is one period at a time.

Beam rounding decides one block at a time, so all the rows close together in its last steps. With
few blocks to a period that seldom succeeds. Here each block's columns form a tree, which branches
on the amount of the first total, then of the second, and so on. A stage takes one branch in every
block, and meets exactly the hard rows that have no later total. The beam keeps the states with
the least

    -sum_k log x_k + y s / m + z' (I + S)^-1 z / 2,

where x_k is the smoothed dual's share of block k's node, s the slack of the rows that have been
met, and m the margin. The last term is beam rounding's, for the other rows.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Ints, Singles, offsets, owners, run_max
from standwise.methods.decomposition.dual.smoothed import Iterate, SmoothedDual
from standwise.methods.decomposition.kernels import load_kernel_files
from standwise.methods.decomposition.kernels.arguments import Branches, PeriodStates
from standwise.methods.decomposition.primal.local_search import improve_locally
from standwise.methods.decomposition.subproblems import FEW_ROWS
from standwise.methods.runtime import work
from standwise.methods.runtime.worker import Worker
from standwise.program import Program, RestrictedProgram

_ENTROPY = 16  # of the shares, for each binding row, at the first temperature
_LEAST_SHARE = 1e-5  # of the block's likeliest; a column with less is left out, until that fails
_LISTED = 64  # sets of changes for each half of the blocks, in a full beam
_CHAINS = 2_000_000  # steps of local search after each pass
_MOST_NODES = 2_000_000  # states times blocks
_SAMPLE = 3_000  # blocks; enough to tell how each total is fed


def stage_order(program: Program) -> Ints:
    """The totals as they come, but first one that most rows weigh, and last any that most feed.

    So is a total that its blocks feed whatever they take, such as one district's ending stock.
    """
    if program.blocks > _SAMPLE:
        blocks = np.random.default_rng(0).choice(program.blocks, _SAMPLE, replace=False)
        program = program.with_blocks(np.sort(blocks))[0]
    usage, totals = program.usage, program.usage.shape[1]
    feeding = np.bincount(usage.indices, minlength=totals)
    keys = np.sort(program.block[owners(usage.indptr)].astype(np.int64) * totals + usage.indices)
    pairs = keys[np.diff(keys, prepend=-1) > 0]  # np.unique takes several times as long
    theirs = np.bincount(pairs % totals, np.diff(program.first)[pairs // totals], totals)
    fed = (feeding > len(program.value) / 2) | (feeding > 0.95 * theirs)
    weighed = np.bincount(program.weights.indices, minlength=totals) > len(program.limit) / 2
    return np.lexsort((~weighed, fed))


def closes_in_turn(program: Program) -> bool:
    """Do the hard rows end at many different totals, as those of a flow or a floor by period do?"""
    totals = program.usage.shape[1]
    if totals < 3 or max(program.effective_rows, totals) > FEW_ROWS:
        return False
    weighed = program.weights[program.hard].toarray()[:, stage_order(program)[::-1]] != 0
    return bool(2 * len(np.unique(weighed.argmax(axis=1))) > totals)


class PeriodSearch:
    """Too low a temperature leaves no way to meet the rows, and too high a one costs value."""

    def __init__(
        self, worker: Worker, core: RestrictedProgram, prices: Floats, term: float
    ) -> None:
        """`term` is what a typical term of a binding row is worth."""
        load_kernel_files(worker, "periods")
        program = core.program
        self.worker, self.core, self.order = worker, core, stage_order(program)
        self.dual = dual = SmoothedDual(program, worker)
        self.hottest = 0.1 * term
        self.temperature = self.hottest * min(0.1, 5 / program.blocks)
        most = 0.55 * np.log(np.diff(program.first)).sum()
        for _ in range(8):
            iterate, _ = dual.minimise(prices, self.temperature, self.temperature)
            prices, binding = iterate.prices, dual.binding(iterate.prices, self.temperature)
            wanted = min(_ENTROPY * min(binding, len(self.order)), most)
            factor = float(np.clip(wanted / (iterate.entropy + 1), 0.4, 2.5) ** 1.5)
            self.temperature = min(factor * self.temperature, self.hottest)
            if 0.7 < factor < 1.4:
                break
        self.prices = prices
        self.least_share = _LEAST_SHARE
        self.width, self.best, self.attempts = 48.0, -np.inf, 0

    def attempt(self) -> Ints | None:
        """A choice of the core's parent that meets its hard rows, if one is found."""
        worker, program, dual, random = (
            self.worker,
            self.core.program,
            self.dual,
            self.worker.random,
        )
        temperature = self.temperature * 1.4 ** random.uniform(-1, 1)
        # A wider margin fails less often, so the first attempts have one.
        margin = temperature * 2 ** random.uniform(max(1.2 - 0.3 * self.attempts, -0.5), 1.5)
        iterate, converged = dual.minimise(self.prices, temperature, margin)
        if converged:
            self.prices = iterate.prices
        likeliest = run_max(iterate.shares, program.first)[program.block]
        core = program.restrict(iterate.shares > self.least_share * likeliest)
        self.width = min(1.3 * self.width, _MOST_NODES / (core.program.blocks + 200))
        choice = None
        if core.program.blocks:
            iterate = replace(iterate, shares=iterate.shares[core.columns])
            choice = _Beam(core.program, self.order, dual, iterate, margin).run(
                worker, int(self.width)
            )
        worker.count("period_searches")
        self.attempts += 1
        score = None
        if choice is not None:
            choice = improve_locally(dual, self.prices, core.expand(choice), _CHAINS, worker)
            score = program.score(choice)
        if choice is None or score is None:
            self.temperature = min(1.25 * self.temperature, self.hottest)
            self.least_share = max(self.least_share / 10, 1e-9)
            return None
        if score.value > self.best:
            self.best, self.temperature = score.value, 0.85 * temperature
        self.temperature *= 0.96
        self.least_share = min(2 * self.least_share, _LEAST_SHARE)
        return self.core.expand(choice)


class _Level:
    """The nodes of the blocks' trees at one depth, and what is still uncertain below them."""

    def __init__(self, node: Ints, usage: Floats, shares: Floats) -> None:
        self.node = node  # of each column
        self.column = np.empty(node.max() + 1, np.int64)  # one of each node's
        self.column[node] = np.arange(len(node))
        self.share = np.bincount(node, shares)
        within = sp.csr_array((shares / self.share[node], (node, np.arange(len(node)))))
        self.mean: Floats = within @ usage
        apart = usage - self.mean[node]
        self.covariance: Floats = apart.T @ (apart * shares[:, None])
        self.known: Bools = (usage == usage[self.column[node]]).all(axis=0)  # of each total

    def split(self, amount: Floats) -> Ints:
        """Each column's node one level down. They are numbered in the order of their parents."""
        order = np.lexsort((amount, self.node))
        new = (np.diff(self.node[order]) != 0) | (np.diff(amount[order]) != 0)
        node = np.zeros_like(self.node)
        node[order[1:]] = np.cumsum(new)
        return node

    def totals(self, states: Ints) -> Floats:
        """What each state's totals are expected to be."""
        starts = np.arange(len(states) + 1) * states.shape[1]
        shape = len(states), len(self.share)
        taken = sp.csr_array((np.ones(states.size), states.ravel(), starts), shape)
        return np.asarray(taken @ self.mean)


class _Beam:
    """One pass through the totals. Its choice may break the rows that close last."""

    def __init__(
        self, program: Program, order: Ints, dual: SmoothedDual, iterate: Iterate, margin: float
    ) -> None:
        self.program, self.order, self.shares = program, order, iterate.shares
        self.usage, self.weights = program.usage.toarray(), program.weights.toarray()
        self.slack_cost = iterate.prices / margin
        self.tolerance = dual.slack_tolerance(iterate.prices, margin)
        self.root = _Level(program.block.astype(np.int64), self.usage, self.shares)
        # The totals to aim at: one more Newton step, since the rows must be met exactly.
        mean, along = self.root.mean.sum(axis=0), self.weights @ self.root.covariance
        target = program.limit - dual.target_slack(iterate.prices, margin)
        spread = along @ self.weights.T + np.diag(self.tolerance**2)
        self.correction = np.linalg.lstsq(spread, target - self.weights @ mean)[0] @ along
        self.aim = mean + self.correction

    def run(self, worker: Worker, width: int) -> Ints | None:
        from standwise.methods.decomposition.kernels.periods import fill_total

        program, level = self.program, self.root
        states: Ints = np.arange(program.blocks, dtype=np.int32)[None]
        totals = level.totals(states)
        for total in self.order:
            if level.known[total]:
                continue
            worker.spend(work.period_stage(len(self.usage), len(self.order), states.size))
            below = _Level(level.split(self.usage[:, total]), self.usage, self.shares)
            met = self._met(level.known | (np.arange(len(level.known)) == total))
            branches, expected = self._branches(level, below, total, met, totals)
            given = PeriodStates(states, *self._window(totals, total, met), expected)
            kept, scores = np.empty((width, program.blocks), np.int32), np.empty(width)
            listed = int(_LISTED * min(width / len(states), 100) ** 0.5)
            steps = fill_total(given, branches, listed, kept, scores, worker.coordinator.halt)
            worker.spend(work.period_beam(*steps))
            level, states = below, kept[np.argsort(scores)[: np.isfinite(scores).sum()]]
            totals = level.totals(states)
            excess = (totals @ self.weights.T - program.limit) * self._met(level.known)
            valid = (excess <= 1e-12 * (np.abs(totals) @ np.abs(self.weights).T)).all(axis=1)
            if not valid.any():
                return level.column[states[0]] if len(states) and level.known.all() else None
            states, totals = states[valid], totals[valid]
        choices = level.column[states]
        penalties = program.penalties(totals @ self.weights.T - program.limit)
        return np.asarray(choices[np.argmax(program.value[choices].sum(axis=1) - penalties)])

    def _met(self, known: Bools) -> Bools:
        """The hard rows that weigh only these totals."""
        return np.asarray(self.program.hard & ~self.weights[:, ~known].any(axis=1))

    def _window(self, totals: Floats, total: int, met: Bools) -> tuple[Floats, Floats]:
        """The least and the most of the total that each state can take."""
        weights, limit = self.weights[met], self.program.limit[met]
        own = weights[:, total]
        ends = totals[:, [total]] + (limit - totals @ weights.T) / np.where(own == 0, 1, own)
        return ends[:, own < 0].max(1, initial=-np.inf), ends[:, own > 0].min(1, initial=np.inf)

    def _precision(self, level: _Level, met: Bools) -> Floats:
        """Of the totals: how hard it is for later stages to make up for a distance from `aim`."""
        rows = self.weights[~met] / self.tolerance[~met, None]
        spread = rows @ level.covariance @ rows.T + np.eye(len(rows))
        return np.asarray(rows.T @ np.linalg.lstsq(spread, rows)[0])

    def _branches(
        self, level: _Level, below: _Level, total: int, met: Bools, totals: Floats
    ) -> tuple[Branches, Singles]:
        """Also gives the shift that each state is expected to have after this stage."""
        values, vectors = np.linalg.eigh(self._precision(below, met))
        units = (vectors * np.sqrt(values.clip(0)))[:, values > 1e-9 * values.max()]
        units = np.pad(units, ((0, 0), (0, -units.shape[1] % 8)))  # for the vector registers
        block = self.program.block[below.column]
        apart = below.mean - self.root.mean[block]
        apart[block == 0] -= self.correction
        cost = -np.log(below.share) - apart @ (self.slack_cost[met] @ self.weights[met])
        first = offsets(np.bincount(level.node[below.column]))
        shift = (apart @ units).astype(np.float32)
        pulled = self._precision(level, self._met(level.known)) @ (
            level.covariance - below.covariance
        )
        expected = ((totals - self.aim) @ (units - pulled @ units)).astype(np.float32)
        return Branches(first, self.usage[below.column, total], cost, shift), expected
