"""Turns a plan into a program."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import cast

import numpy as np

from standwise.arrays import Bools
from standwise.forest import Forest
from standwise.plan.objective import Objective
from standwise.plan.plan import Plan
from standwise.rules.builder import Builder
from standwise.rules.compiled import Compiled
from standwise.rules.rule import Rule

_known: ContextVar[list[object] | None] = ContextVar("known", default=None)


def compile_plan(plan: Plan) -> Compiled:
    known = _known.get()
    if known and known[0] is plan:
        return cast(Compiled, known[1])
    compiled = compile_rules(plan.forest, plan.named_rules, plan.aim)
    if known == []:
        known += plan, compiled
    return compiled


@contextmanager
def compiled_once() -> Iterator[None]:
    """Keeps the first program that is compiled, so that explaining a result can use it again."""
    before = _known.set([])
    try:
        yield
    finally:
        _known.reset(before)


def compile_rules(
    forest: Forest, rules: Mapping[str, Rule | None], objective: Objective | None = None
) -> Compiled:
    """The program of some rules, by their names. One that is None has been removed."""
    builder = Builder(forest)
    if objective is not None:
        objective.add_to(builder)
    for name, rule in rules.items():
        if rule is not None:
            builder.begin(name)
            rule.add_to(builder)
    return builder.build()


def allowed_alternatives(forest: Forest, rules: Iterable[Rule]) -> Bools:
    """Those that no rule excludes outright."""
    allowed = np.ones(len(forest.names), bool)
    for rule in rules:
        if (barred := rule.barred(forest)) is not None:
            allowed &= ~barred
    return allowed
