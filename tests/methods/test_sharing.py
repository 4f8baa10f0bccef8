"""Workers take up each other's choices, and the same ones every time."""

import threading
import time

import numpy as np
import pytest
import scipy.sparse as sp

from standwise.methods import auto
from standwise.methods.registry import run_method
from standwise.methods.runtime.outcome import Limits
from standwise.program import Program


def run(monkeypatch, first, second):
    """The program has one block, whose column j is worth j."""
    none = np.zeros(0)
    usage, weights = sp.csr_array((20, 0)), sp.csr_array((0, 0))
    program = Program(
        np.array([0, 20]), np.arange(20.0), usage, weights, *[none] * 2, none > 0, none, none
    )

    def both(worker):
        worker.branch(second)
        first(worker)

    monkeypatch.setattr(auto, "run", both)
    return run_method("auto", program, Limits(threads=2, seconds=20))


@pytest.mark.parametrize("delays", [(0.01, 0), (0, 0.01)])
def test_a_worker_gets_the_older_findings_whichever_thread_is_held_up(monkeypatch, delays):
    seen = []

    def find(worker):
        for column in range(1, 11):
            time.sleep(delays[0])
            worker.spend(1)
            worker.submit(np.array([column]))

    def take(worker):
        for _ in range(3):
            time.sleep(delays[1])
            worker.spend(3)
            seen.append((worker.catch_up(), worker.incumbent.value))
        seen.append((worker.catch_up(), worker.incumbent.value))

    run(monkeypatch, find, take)
    assert seen == [(True, 2), (True, 4), (True, 7), (False, 7)]


def test_nobody_waits_for_a_silent_worker_or_hears_from_it_early(monkeypatch):
    seen, passed = [], threading.Event()

    def find(worker):
        worker.fall_silent(10)
        worker.submit(np.array([5]))
        seen.append(passed.wait(10))

    def take(worker):
        for _ in range(2):
            worker.spend(10)
            better = worker.catch_up()
            passed.set()
            seen.append(f"better {better}")

    run(monkeypatch, find, take)
    assert True in seen
    assert [one for one in seen if one is not True] == ["better False", "better True"]


@pytest.mark.parametrize("delays", [(0.05, 0), (0, 0.05)])
def test_prices_that_come_after_the_end_of_a_run_are_not_given(monkeypatch, delays):
    """The next run may start from them, and must repeat too."""

    def price(worker):
        time.sleep(delays[0])
        for level in (1.0, 2.0, 3.0):
            worker.spend(2)
            worker.coordinator.publish(worker, prices=np.array([level]))

    def finish(worker):
        time.sleep(delays[1])
        worker.spend(3)
        worker.submit(np.array([19]))
        worker.update_bound(19)

    assert run(monkeypatch, price, finish).prices.tolist() == [1]
