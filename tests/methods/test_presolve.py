"""Dominance under lazy constraints, on one block that can be checked by eye."""

import numpy as np
import pytest
import scipy.sparse as sp

from standwise.methods import Incumbent, Limits
from standwise.methods.decomposition.presolve import presolve
from standwise.methods.runtime.coordinator import Coordinator
from standwise.methods.runtime.worker import Worker
from standwise.program import Program
from standwise.program.lazy import Cuts, LazyRows

# The best column has a middling feature. The others have less, more and the same.
VALUE, FEATURE = [9.0, 5.0, 4.0, 3.0], [1, 0, 2, 1]


def kept_columns(*directions):
    feature = sp.csr_array(np.array(FEATURE)[:, None])
    program = Program(
        first=np.array([0, 4]),
        value=np.array(VALUE),
        usage=sp.csr_array(np.ones((4, 1))),
        weights=sp.csr_array(np.ones((1, 1))),
        limit=np.ones(1),
        penalty=np.full(1, np.inf),
        squared=np.zeros(1, bool),
        rule=np.zeros(1, int),
        folded_size=np.zeros(1),
        lazy=tuple(LazyRows(feature, lambda _: Cuts.joined([], 1), way) for way in directions),
    )
    worker = Worker(Coordinator(program, Limits()), 0, Incumbent(), 0.0)
    worker.coordinator.post = lambda *_: None  # there is no run to report to
    part = presolve(worker)
    return sorted({*part.columns.tolist(), *part.base.tolist()})


@pytest.mark.parametrize(
    ("directions", "kept"),
    [((), [0]), ((-1,), [0, 1]), ((1,), [0, 2]), ((0,), [0, 1, 2]), ((-1, 1), [0, 1, 2])],
)
def test_a_worse_column_stays_only_if_a_lazy_constraint_may_need_it(directions, kept):
    assert kept_columns(*directions) == kept
