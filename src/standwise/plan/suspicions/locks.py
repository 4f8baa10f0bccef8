"""Locks that name one treatment, where alternatives are whole sequences of treatments."""

import json
import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from standwise.arrays import Bools
from standwise.fields import listed, texts
from standwise.forest import Forest
from standwise.rules.lock import Lock
from standwise.rules.rule import Rule
from standwise.words import count, listing, quoted

_THEN = " + "  # joins the steps of a grown alternative's name, as in "thin 2 + clearcut 5"
_STEP = re.compile(r"(.+) (\d+)")
_MOST_IDS = 8


def partial_sequences(forest: Forest, name: str, rules: Mapping[str, Rule]) -> Iterator[str]:
    lock = rules[name]
    assert isinstance(lock, Lock)
    named = [str(text) for text in listed(lock.fix or lock.forbid or [])]
    named = [text for text in named if _steps(forest, text)]
    if not named:
        return
    left = np.ones(len(forest.names), bool)
    for other in rules.values():
        if (
            other is not lock
            and _may_meet(lock, other)
            and (barred := other.barred(forest)) is not None
        ):
            left &= ~barred
    barred = lock.barred(forest)
    if lock.fix is not None:
        yield from _later_barred(forest, name, named, barred & left)
    else:
        locked = np.logical_or.reduceat(barred, forest.first[:-1])[forest.owner]
        yield from _longer_left(forest, name, named, locked & left & ~barred)


def _may_meet(lock: Lock, other: Rule) -> bool:
    """Spares a plan with a lock for each of many stands from looking at every pair."""
    ours, theirs = texts(lock.stands), texts(getattr(other, "stands", None))
    return not (ours and theirs and set(ours).isdisjoint(theirs))


def _later_barred(forest: Forest, name: str, fixed: list[str], barred: Bools) -> Iterator[str]:
    names = forest.names.filter(barred)
    for text in fixed:
        later = names.str.starts_with(text + _THEN)
        if not later.any():
            continue
        stands = np.unique(forest.owner[barred][later.to_numpy()])
        keys = [f"require = {_toml(what)} and periods = [{t}]" for what, t in _steps(forest, text)]
        yield (
            f"{quoted(name)} fixes {quoted(text)} as the whole future of "
            f"{_stands(forest.ids.gather(stands))}, which rules out later treatments, as in "
            f"{quoted(names.filter(later)[0])}. To leave those open, write {keys[0]} in place of "
            f"fix{''.join(f', and another lock with {more}' for more in keys[1:])}."
        )
        return


def _longer_left(forest: Forest, name: str, forbidden: list[str], left: Bools) -> Iterator[str]:
    names = forest.names.filter(left)
    for text in forbidden:
        (treatment, period), *more = _steps(forest, text)
        longer = names.filter(
            (_THEN + names + _THEN).str.contains(_THEN + text + _THEN, literal=True)
        )
        if len(longer) and not more:
            yield (
                f"{quoted(name)} forbids {quoted(text)} on its own, but not as part of a sequence "
                f"such as {quoted(longer[0])}. To rule out those too, write "
                f"bar = {_toml(treatment)} and periods = [{period}] in place of forbid."
            )
            return


def _steps(forest: Forest, alternative: str) -> list[tuple[str, int]]:
    """Each treatment and its period, or nothing if the name is not that of a grown sequence."""
    found = [_STEP.fullmatch(step) for step in alternative.split(_THEN)]
    steps = [(step[1], int(step[2])) for step in found if step and step[1] in forest.outputs]
    return steps if len(steps) == len(found) else []


def _stands(ids: pl.Series) -> str:
    if len(ids) == 1:
        return f"stand {ids[0]}"
    return f"{count(len(ids), 'stand')} ({listing(ids.head(_MOST_IDS).to_list(), total=len(ids))})"


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
