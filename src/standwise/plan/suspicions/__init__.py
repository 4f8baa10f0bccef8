"""Warnings on a plan that is valid, but probably not what was meant."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from weakref import WeakKeyDictionary

from standwise.arrays import Bools
from standwise.errors import log, warn_on_failure
from standwise.forest import Forest
from standwise.forest.selection import matching
from standwise.plan.objective import Objective
from standwise.plan.suspicions.figures import (
    empty_objective,
    empty_outputs,
    empty_periods,
    no_choice,
    odd_scale,
)
from standwise.plan.suspicions.flows import carried_zeros, exact_flows
from standwise.plan.suspicions.limits import idle_or_impossible, share_of_no_area
from standwise.plan.suspicions.locks import partial_sequences
from standwise.plan.suspicions.openings import idle_openings, long_green_up
from standwise.rules.adjacency import Adjacency
from standwise.rules.flow import Flow
from standwise.rules.limit import Limit
from standwise.rules.lock import Lock
from standwise.rules.rule import Rule

_MOST_STEPS = 500_000_000  # each limit takes a pass over a network for each period

# A question's key holds all that its answer depends on, but for the forest.
_Question = tuple[tuple[str | None, ...], Callable[[], Iterable[str]]]

# Scenarios make many plans of one forest, which are neither to work these out nor log them again.
_ANSWERS: WeakKeyDictionary[Forest, dict[object, tuple[str, ...]]] = WeakKeyDictionary()


def suspicions(
    forest: Forest, aim: Objective, rules: Mapping[str, Rule], allowed: Bools, divisible: Bools
) -> tuple[str, ...]:
    """Logs those that are new for this forest. `allowed` are the alternatives that locks leave."""
    answers = _ANSWERS.setdefault(forest, {})
    found: list[str] = []
    for key, ask in _questions(forest, aim, rules, allowed, divisible):
        if key not in answers:
            answer: tuple[str, ...] = ()
            with warn_on_failure("A warning on the plan"):
                answer = tuple(ask())
            for text in answer:
                if not any(text in earlier for earlier in tuple(answers.values())):
                    log.warning(text)
            answers[key] = answer
        found += answers[key]
    return tuple(dict.fromkeys(found))


def _questions(
    forest: Forest, aim: Objective, rules: Mapping[str, Rule], allowed: Bools, divisible: Bools
) -> Iterator[_Question]:
    # A question that reads the alternatives is not asked of a list of only some.
    objective, listed = aim.output, not forest.partial
    locks = repr([rule for rule in rules.values() if isinstance(rule, Lock)])
    summed = {name: rule for name, rule in rules.items() if isinstance(rule, Limit | Flow)}
    arcs = 0 if listed or forest.paths is None else int(forest.paths.network.first[-1])
    affordable = len(summed) * arcs * forest.periods <= _MOST_STEPS
    if objective is not None and listed and not any(rule.adds_value for rule in rules.values()):
        yield ("objective", objective, locks), partial(empty_objective, forest, objective, allowed)
    if not aim.is_total:
        yield ("worst", repr(aim), locks), partial(empty_periods, forest, aim, allowed)
    if listed:
        yield ("zeros", objective), partial(empty_outputs, forest, objective)
        yield ("choice",), partial(no_choice, forest)
        for output in filter(None, [objective, *(rule.output for rule in summed.values())]):
            yield ("scale", output), partial(odd_scale, forest, output)
    for name, rule in rules.items():
        key = name, repr(rule), locks
        if isinstance(rule, Limit):
            if affordable:
                yield ("limit", *key), partial(idle_or_impossible, forest, name, rule, allowed)
            yield ("share", *key), partial(share_of_no_area, forest, name, rule)
        elif isinstance(rule, Lock) and listed:
            yield ("lock", *key), partial(partial_sequences, forest, name, rules)
        elif isinstance(rule, Adjacency):
            yield ("green-up", *key), partial(long_green_up, forest, name, rule)
            if listed:
                yield ("openings", *key), partial(idle_openings, forest, name, rule, allowed)
    of_whole = {
        name: rule
        for name, rule in summed.items()
        if not (divisible.any() and (divisible & matching(forest, rule.where)).any())
    }
    yield ("exact", repr(of_whole)), partial(exact_flows, forest, of_whole)
    yield (
        ("carried", repr(summed), locks),
        lambda: (zero.warning for zero in carried_zeros(forest, rules, allowed)),
    )
