"""Narrows a conflict between rules down to the periods and groups of stands that cause it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import TypeAlias

import numpy as np

from standwise.analysis.subsolves import SubSolves
from standwise.arrays import Bools
from standwise.methods import Outcome
from standwise.plan.compiler import compile_rules
from standwise.rules.compiled import RowKey
from standwise.rules.network_builder import NetworkBuilder
from standwise.words import listing

Ask: TypeAlias = Callable[[SubSolves, str], Outcome | None]  # given a method


def conflict_places(subsolves: SubSolves, names: Sequence[str]) -> tuple[list[RowKey], Ask]:
    """The rows of the named rules that are needed for the conflict, and a way to solve for those.

    Rows are dropped in halves, then quarters and so on, as long as the rest stay impossible.
    """
    plan = subsolves.plan
    rules = {name: plan.named_rules[name] for name in names}
    compiled = None if plan.forest.partial else compile_rules(plan.forest, rules)
    rows = (compiled or NetworkBuilder.of(plan.forest, rules, None).build()).rows

    def ask(keep: Bools, solver: SubSolves, method: str) -> Outcome | None:
        if compiled is None:
            return solver.solve(method, rules, dropped=set(compress(rows, ~keep)))
        return solver.run(method, compiled.program.with_rows(keep))

    keep = np.ones(len(rows), bool)
    size = len(keep)
    while size > 1:
        size, kept = (size + 1) // 2, np.flatnonzero(keep)
        for begin in range(0, len(kept), size):
            rest = keep.copy()
            rest[kept[begin : begin + size]] = False
            if subsolves.seconds_left <= 0:
                subsolves.sure = False
            elif subsolves.is_impossible(ask(rest, subsolves, "auto")):
                keep = rest
    return list(compress(rows, keep)), partial(ask, keep)


def conflict_sentences(
    subsolves: SubSolves, names: Sequence[str], places: list[RowKey]
) -> list[str]:
    plan, sentences = subsolves.plan, []
    for name in names:
        sides: dict[tuple[str, str | None], list[int | None]] = {}
        for place in places:
            if place.rule == name:
                sides.setdefault((place.side, place.group_label), []).append(place.period)
        parts = [_side_words(*key, periods) for key, periods in sides.items()]
        at = f" At fault: {listing(parts, 12)}." if parts else ""
        sentences.append(f"{name}: {plan.named_rules[name].sentence(plan.forest)}.{at}")
    return sentences


def _side_words(side: str, group: str | None, periods: list[int | None]) -> str:
    dated = [period for period in dict.fromkeys(periods) if period is not None]
    words = f"its {side}imum" + (f" for {group}" if group else "")
    return words + (f" in period{'s' * (len(dated) > 1)} {listing(dated, 30)}" if dated else "")
