"""Auxiliary blocks, divisible blocks and lazy constraints, against enumeration."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from standwise.methods import Incumbent, Limits, Outcome, run_method
from standwise.methods.registry import CLASSICAL
from standwise.methods.runtime.outcome import UnsuitedError
from standwise.plan import Settings
from standwise.program import Program
from standwise.program.bound import bound_at
from standwise.program.lazy import Cuts, LazyRows, with_lazy_as_rows
from standwise.solving.rescoring import Noise
from standwise.solving.running import findings

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "8")))
STANDS, OPTIONS, PERIODS, MOST = 5, 3, 3, 64
CHOICES = np.array(list(itertools.product(range(OPTIONS), repeat=STANDS)))
CHOICES += OPTIONS * np.arange(STANDS)


def drawn(seed):
    """Each stand column's value, and its yield in each period."""
    random = np.random.default_rng(seed)
    return random.random(STANDS * OPTIONS), random.integers(0, 10, (STANDS * OPTIONS, PERIODS))


def worst_period(seed, levels=(-8, MOST), extent=1.0):
    """The stands' value plus the least period's yield, which a last block's level stands for."""
    value, yields = drawn(seed)
    usage = sp.block_diag([yields, np.reshape(levels, (-1, 1))], "csr", float)
    return Program(
        first=np.append(OPTIONS * np.arange(STANDS + 1), STANDS * OPTIONS + len(levels)),
        value=np.append(value, levels),
        usage=sp.csr_array(usage),
        weights=sp.csr_array(np.column_stack([-np.eye(PERIODS), np.ones(PERIODS)])),
        limit=np.zeros(PERIODS),
        penalty=np.full(PERIODS, np.inf),
        squared=np.zeros(PERIODS, bool),
        rule=np.arange(PERIODS),
        folded_size=np.zeros(PERIODS),
        extent=np.append(np.zeros(STANDS), extent) if extent else None,
    )


def values(seed):
    value, yields = drawn(seed)
    return value[CHOICES].sum(axis=1) + yields[CHOICES].sum(axis=1).min(axis=1)


def with_rows_hidden(program):
    """The same program, whose rows are told only one at a time."""
    rows = program.weights.toarray()

    def separate(levels):
        broken = np.flatnonzero(rows @ levels > 1e-9)[:1]
        return Cuts(rows[broken], np.zeros(len(broken)))

    lazy = LazyRows(program.usage, separate)
    return replace(program.with_rows(np.zeros(PERIODS, bool)), lazy=(lazy,), origin=None)


LAST_BLOCKS = {
    "whole": (range(MOST), 0),
    "shares": ((-8, MOST), 1),
    "three levels": ((MOST, 3, -8), 1),
    "own units": ((0, 1), MOST),
    "endless": ((0, 1), np.inf),
}


def assert_proves(outcome, best):
    assert outcome.incumbent.value == pytest.approx(best, rel=1e-10)
    assert outcome.incumbent.proved
    assert not outcome.warnings


@pytest.mark.parametrize("block", LAST_BLOCKS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_last_block_finds_the_worst_period(seed, block):
    program = worst_period(seed, *LAST_BLOCKS[block])
    method = ["auto", "highs"][seed % 2]
    assert_proves(run_method(method, program, Limits(seconds=20)), values(seed).max())


@pytest.mark.parametrize("block", ["whole", "shares", "own units"])
@pytest.mark.parametrize("seed", SEEDS)
def test_lazy_rows_give_what_listed_rows_do(seed, block):
    listed = worst_period(seed, *LAST_BLOCKS[block])
    program, method = with_rows_hidden(listed), ["auto", "highs"][seed % 2]
    assert_proves(run_method(method, program, Limits(seconds=20)), values(seed).max())
    bounds = [run_method("lp", one, Limits()).incumbent.bound for one in (listed, program)]
    assert values(seed).max() <= bounds[0] == pytest.approx(bounds[1])
    assert with_lazy_as_rows(program) is None


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_engine_takes_whole_blocks_and_lazy_rows(seed, hidden):
    program = worst_period(seed, *LAST_BLOCKS["whole"])
    program = with_rows_hidden(program) if hidden else program
    assert_proves(run_method("decomposition", program, Limits(seconds=60)), values(seed).max())


@pytest.mark.parametrize("extent", [MOST, np.inf])
@pytest.mark.parametrize("squared", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_goals_weigh_on_a_divisible_block(seed, squared, extent):
    """With one goal, the level passes the first period's yield by 1/4 if squared, and else not."""
    program = worst_period(seed, (0, 1), extent).with_rows(np.arange(PERIODS) == 0)
    program = replace(program, penalty=np.array([2.0]), squared=np.array([squared]))
    value, yields = drawn(seed)
    best = (value + yields[:, 0])[CHOICES].sum(axis=1).max() + squared / 8
    found = run_method("auto", program, Limits(gap=1e-6, seconds=20)).incumbent
    assert found.within(1e-6)
    assert found.value - 1e-12 <= best <= found.bound + 1e-7


@pytest.mark.parametrize("block", LAST_BLOCKS)
def test_a_start_is_completed_and_proves_nothing(monkeypatch, block):
    monkeypatch.setattr("standwise.methods.highs.whole.run", lambda worker: None)
    worst = values(1).argmin()
    limits = Limits(gap=0.5, start=CHOICES[worst])
    found = run_method("highs", worst_period(1, *LAST_BLOCKS[block]), limits).incumbent
    assert (found.value, found.bound) == (pytest.approx(values(1)[worst]), np.inf)


@pytest.mark.parametrize("block", LAST_BLOCKS)
def test_any_prices_give_a_true_bound(block):
    program = worst_period(2, *LAST_BLOCKS[block])
    bounds = [bound_at(program, p).value for p in np.random.default_rng(0).random((50, PERIODS))]
    assert values(2).max() <= min(bounds) < 2 * values(2).max()


def test_shares_must_spread_each_extent():
    program, choice = worst_period(0), np.append(CHOICES[0], STANDS * OPTIONS)
    shares = program.shares_of(choice)
    assert program.score(choice, shares).value == pytest.approx(drawn(0)[0][CHOICES[0]].sum() - 8)
    for last in ([0.5, 0], [1.5, -0.5], [0, 1], [np.nan, 0]):
        assert program.score(choice, np.append(shares[:-2], last)) is None


@pytest.mark.parametrize("hidden", [False, True])
def test_a_restricted_program_scores_as_its_parent(hidden):
    program = worst_period(3, (0, 1), 20.0)
    program = with_rows_hidden(program) if hidden else program
    keep = ~np.isin(np.arange(len(program.value)), [0, 1, STANDS * OPTIONS])
    part, valid = program.restrict(keep), []
    for choice in CHOICES[CHOICES[:, 0] == 2]:
        own = part.shrink(np.append(choice, STANDS * OPTIONS + 1))
        score = part.program.score(own)
        valid.append(drawn(3)[1][choice].sum(axis=0).min() >= 20)
        assert (score is not None) == valid[-1]
        assert not score or score.value == pytest.approx(drawn(3)[0][choice].sum() + 20)
    assert 0 < sum(valid) < len(valid)


@pytest.mark.parametrize("method", [*CLASSICAL, "decomposition"])
def test_methods_refuse_by_name(method):
    with pytest.raises(UnsuitedError, match=f"{method} cannot .* continuous variables"):
        run_method(method, worst_period(0, (0, 1), 20.0), Limits())
    if method in CLASSICAL:
        with pytest.raises(UnsuitedError, match=f"{method} cannot .* cannot be listed"):
            run_method(method, with_rows_hidden(worst_period(0, range(9), 0)), Limits())


@pytest.mark.parametrize(
    ("rechecked", "improvable", "bound"),
    [(11, True, 12), (12, True, 12), (11, False, None), (13, True, None), (9, True, None)],
)
def test_a_recheck_may_improve_on_auxiliary_blocks_up_to_the_bound(rechecked, improvable, bound):
    outcome = Outcome(Incumbent(CHOICES[0], 10.0, 1e-12, 12.0), "time_limit", 1.0, 1.0)
    found = findings(outcome, 1, Settings(), (), rechecked, lambda: Noise(1e-11, 1), improvable)
    assert found["bound"] == bound
