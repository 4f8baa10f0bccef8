"""Solves published cases, from a folder that holds them, and compares with their known answers."""

import logging
import math
import sys
from pathlib import Path

from woodstock_answers import comparisons

import standwise

# The plan, the method, and the optimum or relaxation to its last printed digit.
ANSWERS = [
    ("purdue/problem-one.toml", "auto", 2467),
    ("purdue/problem-one.toml", "decomposition", 2467),
    ("purdue/impossible.toml", "auto", None),
    ("chile/npv.toml", "auto", 952_948.4216),
    ("chile/npv.toml", "decomposition", 952_948.4216),
    ("british-columbia/strata.toml", "lp", 227_949.887),
    ("british-columbia/strata.toml", "auto", 0),
    ("west73/target.toml", "auto", 5_500_330.2793),
]


def agrees(result: standwise.Result, answer: float | None) -> bool:
    if answer is None:
        return result.status == "infeasible"
    proved = result.status in ("optimal", "relaxation") and result.bound is not None
    return proved and math.isclose(result.bound, answer, rel_tol=0, abs_tol=5e-4)


def main(cases: Path) -> int:
    wrong = 0
    for name, method, answer in ANSWERS:
        result = standwise.solve(standwise.read_plan(cases / name), method=method, gap=0)
        wrong += not agrees(result, answer)
        print("right" if agrees(result, answer) else "WRONG", name, method, result)
    logging.disable(logging.WARNING)  # the public models have many slips
    compared = list(comparisons(cases / "woodstock"))
    for right, text in compared:
        if not right:
            wrong += 1
            print("WRONG", text)
    print(f"Woodstock models: {sum(right for right, _ in compared)} of {len(compared)} are right")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
