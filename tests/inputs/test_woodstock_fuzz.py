"""A damaged Woodstock model gives a plan or a fault with a place and a remedy, and nothing else.

STANDWISE_SEEDS=10000 makes a longer run of it.
"""

import os
import re
from functools import cache
from random import Random

import numpy as np
import pytest

import standwise as sw
from standwise.examples.woodstock import woodstock
from standwise.inputs.woodstock.lines import KEYWORDS
from tests.oracles.woodstock import Drawn

SEEDS = range(int(os.environ.get("STANDWISE_SEEDS", "150")))
ODD = [
    *sorted(KEYWORDS),
    *"()[],+-*/^%=?!#@{};0é\0\n",
    *("<=", "..", "-1", "1e999", "1e308", "0.5", "99999", "nan"),
    *(
        "_TH1",
        "_TH9",
        "(_TH1)",
        "[-9]",
        "[9]",
        "1..3",
        "#c",
        "__import__('os')",
        "ENDFOR",
        "*X",
        "OR",
    ),
    *(
        "\nFOREACH i IN (_TH1)\n",
        "\nFOR i := 1 TO 2\n",
        "\n*INCLUDE m.out\n",
        "_GOAL(g,1)",
        "_SUM()",
    ),
]
MORE = {
    "m.con": "c 2\nlist 1 2 3\n",
    "m.yld": "*YC ? ?\nFOREACH k IN (1..2)\ny_k _EQUATION(#c * vol ^ 0.5 - LN(k))\nENDFOR\n"
    "z _MAI(vol)\nw _YTP(vol)\nr _RANGE(vol,1,50)\nq _SHIFT(z,1)\n*Y a ?\n_AGE t\n0 1\n4 9\n"
    "*YT ? ?\nd _DISCOUNTFACTOR(4%,5,HALF)\n",
    "m.out": "*OUTPUT o\n*SOURCE a ? @YLD(z,0..90) cut y_1 * d * t + _INVENT(cut) w + _INVENT q\n"
    "*LEVEL fixed\n*SOURCE #list\n",
    "m.seq": "a x 3 0 cut 1\n",
}


@cache
def model(seed):
    if seed % 4 == 0:
        return {
            n.replace("model", "m"): t.replace("model.", "m.")
            for n, t in woodstock().items()
            if "model" in n
        } | {"m.seq": "pine good natural 9 1 clearcut 1\n", "m.run": "*LENGTH 3"}
    files = Drawn(seed, splits=False).files()
    return files | {name: files.get(name, "") + text for name, text in MORE.items()}


def damaged(random, text):
    words = re.findall(r"\w+|\W", text)
    place, kind = random.randrange(len(words)), random.randrange(5)
    if kind == 0:
        return "".join(words[:place])
    new = random.choice(words if kind == 1 else ODD)
    words[place : place + (kind != 2)] = [] if kind == 3 else [f" {new} " if kind == 2 else new]
    return "".join(words)


def is_read(seed, folder):
    for file in folder.path.iterdir():
        file.unlink()
    random, files = Random(seed), dict(model(seed % 50 if seed % 4 else 0))
    for name in random.choices([*files, *["m.out", "m.opt", "m.yld"] * 3], k=random.randint(1, 2)):
        files[name] = damaged(random, files[name] + "\n")
    for name, text in files.items():
        folder(name, text)
    try:
        plan = sw.read_plan("m.lan")
        assert all(np.isfinite(output.data).all() for output in plan.forest.outputs.values())
        checked = sw.check(plan, sw.read_schedule("m.seq", plan.forest))
        assert len(checked.schedule.totals()) == plan.forest.periods
    except sw.InputError as error:
        faults = error.faults
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise
    else:
        return True
    assert [fault for fault in faults if not fault.remedy or not fault.file] == [], seed
    return False


@pytest.mark.filterwarnings("error")
def test_damaged_models(folder):
    assert {is_read(seed, folder) for seed in SEEDS} == {True, False}
