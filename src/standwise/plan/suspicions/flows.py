"""Flows that leave whole stands little choice but to yield nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from standwise.arrays import TOLERANCE, Bools
from standwise.forest import Forest
from standwise.forest.selection import group_label, grouped
from standwise.plan.reach import yielding
from standwise.rules.flow import Flow
from standwise.rules.limit import Limit
from standwise.rules.periods import period_words
from standwise.rules.rule import Rule
from standwise.rules.scope import scope_words
from standwise.words import count, listing, quoted


class CarriedZero(NamedTuple):
    """Periods that can yield nothing, and the flows that hold other periods to them."""

    flows: list[str]
    cause: str
    effect: str

    @property
    def warning(self) -> str:
        return (
            f"{self.cause}, and {self.effect}. Check the figures and locks for that time, leave "
            "it out of the flow with periods, or use a limit with a min and a max."
        )


def exact_flows(forest: Forest, rules: Mapping[str, Rule]) -> Iterator[str]:
    return (text for _, text in equalities(forest, rules))


def equalities(forest: Forest, rules: Mapping[str, Rule]) -> Iterator[tuple[list[str], str]]:
    """The flows that hold all periods exactly equal, and a warning of it.

    Equal periods meet with room to spare any side that allows a change, so only sides of 0 count.
    One is enough against the mean or the highest, since no period can then be above another.
    Otherwise it takes a floor and a ceiling, whether against the period before or the first.
    """
    flows = {
        name: rule for name, rule in rules.items() if isinstance(rule, Flow) and not rule.is_goal
    }
    if forest.periods < 2:
        return
    alone = [
        name
        for name, flow in flows.items()
        if [flow.max_decrease, flow.max_increase].count(0)
        + (flow.relative_to in ("mean", "highest"))
        >= 2
    ]
    found = [[name] for name in alone]
    for (one, floor), (other, ceiling) in product(flows.items(), repeat=2):
        same = floor.output == ceiling.output and (floor.where or {}) == (ceiling.where or {})
        same &= floor.held_periods(forest) == ceiling.held_periods(forest)
        nested = floor.by == ceiling.by or None in (floor.by, ceiling.by)
        exact = floor.max_decrease == 0 == ceiling.max_increase
        if same and nested and exact and one not in alone and other not in alone:
            found.append([one, other])
    for names in found:
        flow = flows[names[0]]
        scope = scope_words(flow.where, flow.by if flow.by == flows[names[-1]].by else None)
        when = period_words(flow.periods) if flow.periods else "every period"
        text = (
            f"{listing([quoted(name) for name in names])} "
            f"{'together force' if names[1:] else 'forces'} {forest.title(flow.output)} to be "
            f"exactly equal in {when}{scope}. Whole stands seldom add up so, unless they "
            "yield nothing. Allow a small change, such as 0.05, in place of 0."
        )
        yield names, text


def carried_zeros(
    forest: Forest, rules: Mapping[str, Rule], allowed: Bools
) -> Iterator[CarriedZero]:
    """Rules on the same output and stands are taken together, since one may pass a zero on."""
    alike: dict[str, dict[str, Flow | Limit]] = defaultdict(dict)
    for name, rule in rules.items():
        if isinstance(rule, Flow | Limit) and not rule.is_goal:
            alike[repr((rule.output, rule.where, rule.by))][name] = rule
    for together in alike.values():
        if any(isinstance(rule, Flow) for rule in together.values()):
            yield from _carried_zero(forest, together, allowed)


def _carried_zero(
    forest: Forest, rules: Mapping[str, Flow | Limit], allowed: Bools
) -> Iterator[CarriedZero]:
    rule = next(iter(rules.values()))
    groups = grouped(forest, rule.where, rule.by)
    empty = ~yielding(forest, rule.output, allowed, groups)
    empty[:, 0] = False
    capped = []
    for name, limit in rules.items():
        for row in limit.rows(forest) if isinstance(limit, Limit) else ():
            if row.high <= 0 and row.period is not None and not empty[:, row.period].all():
                empty[:, row.period] = True
                capped.append(quoted(name))
    if not empty.any():
        return
    zero, carriers = _spread(forest, rules, empty)
    stuck = np.flatnonzero((zero & ~empty).any(axis=1))
    if not len(stuck):
        return
    group = int(stuck[0])
    names = [name for name, used in carriers.items() if used[group]]
    causes, effects = (np.flatnonzero(cells[group]).tolist() for cells in (empty, zero & ~empty))
    scope = scope_words(rule.where)
    if label := group_label(groups.names[group]):
        scope += f" for {label}"
        scope += f" (and {count(len(stuck) - 1, 'more such group')})" if len(stuck) > 1 else ""
    if capped:
        scope += f" under {listing(list(dict.fromkeys(capped)))}"
    elif not allowed.all():
        unlocked = yielding(forest, rule.output, np.ones_like(allowed), groups)
        scope += " under the locks" * bool(unlocked[group, causes].any())
    signed = forest.outputs[rule.output].data.min(initial=0) < 0
    yield CarriedZero(
        names,
        f"{_periods(causes).capitalize()} can yield no {rule.output}{scope}",
        f"{listing([quoted(name) for name in names])} {'carry' if names[1:] else 'carries'} that "
        f"zero to {_periods(effects)}" + ", whose sum cannot be above zero" * bool(signed),
    )


def _spread(
    forest: Forest, rules: Mapping[str, Flow | Limit], empty: Bools
) -> tuple[Bools, dict[str, Bools]]:
    """By group, the periods that are held to zero, and the flows that had a part in that.

    A row keeps some periods below a multiple of others. If those others are zero, so are they.
    A ceiling on the mean does the same if too few periods are left to make up that mean.
    """
    flows, links = {name: rule for name, rule in rules.items() if isinstance(rule, Flow)}, []
    for name, flow in flows.items():
        for row in flow.rows(forest):
            weights = np.zeros(forest.periods + 1)
            for span, weight in row.terms.items():
                weights[list(span)] += weight if row.high == 0 else -weight
            links.append((name, weights < 0, weights > 0))
    zero, before = empty.copy(), -1
    carriers = {name: np.zeros(len(zero), bool) for name in rules}
    while zero.sum() > before:
        before = zero.sum()
        for name, above, below in (*links, *reversed(links)):
            held = zero[:, above].all(axis=1) & ~zero[:, below].all(axis=1)
            zero[np.ix_(held, below)] = True
            carriers[name] |= held
        for name, flow in flows.items():
            if flow.relative_to == "mean" and flow.max_increase is not None:
                periods = list(flow.held_periods(forest))
                left = (~zero[:, periods]).sum(axis=1)
                held = (left > 0) & (left * (1 + flow.max_increase + TOLERANCE) < len(periods))
                zero[np.ix_(held, periods)] = True
                carriers[name] |= held
    return zero, carriers


def _periods(numbers: list[int]) -> str:
    unbroken = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    return f"periods {numbers[0]} to {numbers[-1]}" if unbroken else period_words(numbers)
