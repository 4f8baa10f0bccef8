import threading
import time

import numpy as np
import pytest

import standwise as sw
from standwise import arrays, parallel
from standwise.parallel import each, on_cores
from standwise.plan.compiler import compile_plan
from standwise.program.bound import bound_at


def test_tasks_run_side_by_side_and_answer_in_order():
    both = threading.Barrier(2, timeout=30)

    def task(number):
        both.wait()
        return each(abs, [number, -number]), np.geterr()["over"]

    with on_cores(2), np.errstate(over="ignore"):
        assert each(task, range(6)) == [([k, k], "ignore") for k in range(6)]


def test_the_first_error_is_raised_once_no_task_is_running():
    ended, both = [], threading.Barrier(2, timeout=30)

    def task(number):
        both.wait()
        time.sleep(0.05 * (number == 0))
        ended.append(number)
        raise ValueError(number)

    with on_cores(2):
        with pytest.raises(ValueError, match="0"):
            each(task, range(5))
        assert sorted(ended) == [0, 1]


@pytest.mark.parametrize("longest", [1, 3, 30])
def test_owners_pass_over_empty_runs(longest):
    counts = np.r_[0, np.random.default_rng(0).integers(0, longest + 1, 3000), 0]
    expected = [run for run, count in enumerate(counts) for _ in range(count)]
    assert arrays.owners(arrays.offsets(counts)).tolist() == expected


def in_small_pieces(monkeypatch):
    for module in (parallel, arrays):
        monkeypatch.setattr(module, "LARGE", 100)
    monkeypatch.setattr(parallel, "PIECE", 700)


def figures(plan):
    program = compile_plan(plan).program
    random = np.random.default_rng(0)
    keep = random.random(len(program.value)) < 0.1
    keep[program.first[1:] - 1] = True
    part, bound = program.restrict(keep), bound_at(program, random.random(len(program.limit)))
    best = arrays.run_argmax(program.value, program.first)
    loose = program.with_rows(program.excess(best) <= 0)
    return [
        *(one.usage.toarray() for one in (program, part.program)),
        *(part.columns, part.blocks, part.base, part.program.first, part.program.value),
        *(part.program.limit, part.program.folded_size, part.program.offset),
        *(bound.value, bound.reduced_cost, best, loose.score(best)),
        *(*program.terms, program.lowest, program.highest),
    ]


def test_a_program_in_pieces_is_the_same_program(monkeypatch):
    plan = sw.example("synthetic", stands=150, spatial="none")
    whole = figures(plan)
    in_small_pieces(monkeypatch)
    assert len(compile_plan(plan).program.each_piece(id)) > 3
    with on_cores(3):
        for ours, theirs in zip(figures(plan), whole, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-11)


def test_the_first_search_step_is_the_same_on_any_number_of_cores(monkeypatch):
    in_small_pieces(monkeypatch)
    plan = sw.example("synthetic", stands=1000, spatial="none")
    one, three = (sw.solve(plan, gap=0.02, threads=threads) for threads in (1, 3))
    assert (one.status, one.objective, one.bound) == ("optimal", three.objective, three.bound)
