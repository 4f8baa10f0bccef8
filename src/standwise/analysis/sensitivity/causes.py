"""Why a schedule yields nothing or much less than it might. Each cause is shown by solving."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from standwise.analysis.subsolves import SubSolves
from standwise.arrays import TOLERANCE, Floats, Ints, run_max
from standwise.methods import Incumbent, Outcome
from standwise.plan.compiler import allowed_alternatives
from standwise.plan.suspicions.flows import carried_zeros, equalities
from standwise.rules.adjacency import Adjacency
from standwise.rules.compiled import Compiled
from standwise.solving import Result
from standwise.words import count, listing, quoted

POOR = 0.05  # a smaller loss to adjacency, or to stands being whole, is not worth a note
_MOST = 0.5  # nor a smaller loss to another rule, which its price describes well enough
_NEAR = 0.01  # of a goal's figure
_GAP = 1e-3  # is close enough to say what a rule costs
_SECONDS = 3.0  # for each question
_MOST_TRIED = 8  # rules


class Causes:
    """Notes on a result that has a schedule. Values have the sign that makes more better."""

    def __init__(self, result: Result, compiled: Compiled, subsolves: SubSolves) -> None:
        assert result.check is not None
        self.result, self.compiled, self.subsolves = result, compiled, subsolves
        self.plan, self.schedule = result.plan._on(compiled.forest), result.check.schedule
        self.value = self.plan.sign * result.check.objective
        self.bound = np.inf if result.bound is None else self.plan.sign * result.bound
        aim, forest, program = self.plan.aim, self.plan.forest, compiled.program
        values = np.zeros(len(forest.names)) if aim.output is None else aim.values(forest)
        tops = run_max(values, forest.first)
        # Under no rule at all.
        self.free = (
            float(tops.sum()) if aim.is_total and not forest.partial else aim.ceiling(forest)
        )
        self.nothing_pays = aim.is_total and values.any() and not (tops.any() or self.free)

        if any(rule.adds_value for rule in self.plan.rules):
            self.nothing_pays, self.free = False, self.value  # without them there is no objective
        # Near zero a share means nothing, so a loss must also be more than the rules' tolerance.
        slack = program.penalties(TOLERANCE * np.abs(program.limit))
        self.noise = float(TOLERANCE * np.abs(tops).sum() + slack)
        self.carriers: list[str] = []  # flows that hold periods to an empty one
        self.whole: Incumbent | None = None  # the best of whole stands with no adjacency, if known
        if program.space is None:
            self.whole = Incumbent(value=self.value, bound=self.bound)

    def plain(self) -> Iterator[str]:
        """The causes that come first: nothing that pays, an empty period, and adjacency."""
        plan, rules = self.plan, self.plan.named_rules
        if self.value == 0 and self.nothing_pays:
            side = "above" if plan.maximize else "below"
            yield (
                f"The total is 0 because no alternative has {plan.objective} {side} zero, and no "
                "rule calls for one that does worse."
            )
        allowed = allowed_alternatives(plan.forest, plan.rules)
        for zero in carried_zeros(plan.forest, rules, allowed):
            self.carriers += zero.flows
            yield f"{zero.cause}, and {zero.effect}."
        spatial = [name for name, rule in rules.items() if isinstance(rule, Adjacency)]
        if spatial and self._beats(self.free, self.value, POOR):
            self.whole = self._without(*spatial)
            notes = list(self._cost(spatial, self.whole, POOR))
            yield from notes
            # Rules that overlap may cost much together and nothing alone, but never the reverse.
            for name in spatial[:_MOST_TRIED] if notes and len(spatial) > 1 else ():
                yield from self._cost([name], self._without(name), POOR)

    def of_rules(self) -> Iterator[str]:
        """The other rules that cost most of the objective, and what it would be without each."""
        if self.free > 0 and self._beats(self.free, self.bound, _MOST):
            rules = self.plan.named_rules
            names = dict.fromkeys([*self.carriers, *rules])
            for name in [n for n in names if not isinstance(rules[n], Adjacency)][:_MOST_TRIED]:
                yield from self._cost([name], self._without(name), _MOST)

    def of_size(self, relaxed: Outcome | None) -> Iterator[str]:
        """What is lost by not splitting stands. `relaxed` is the plan's LP, if it was solved.

        Adjacency is left out on both sides: split stands slip through it, however small they are.
        """
        whole, program, lead = self.whole, self.compiled.program, ""
        if (
            whole is None
            or self.plan.divisible.all()
            or not self._beats(self.free, whole.value, POOR)
        ):
            return
        if program.space is not None:
            program, lead = replace(program, space=None), "without adjacency, "
            relaxed = self._briefly(functools.partial(self.subsolves.run, "lp", program))
        if relaxed is None or (shares := relaxed.shares) is None:
            return
        # The LP's own value, since its bound has a margin that makes a loss out of nothing.
        split = float(program.value @ shares - program.penalties(program.excess_of_shares(shares)))
        partial = ((shares > 1e-6) & (shares < 1 - 1e-6))[: len(self.compiled.alternatives)]
        partial &= ~program.divisible[program.block[: len(partial)]]
        if not partial.any() or not self._beats(split, whole.value, POOR):
            return
        # It must matter beside the plan's own score, and goals that are all but met are no loss.
        near = 0 if self.plan.objective else program.penalties(_NEAR * np.abs(program.limit))
        if split - whole.value <= max(POOR * abs(self.value), float(near)):
            return
        split = split if abs(split) > self.noise else 0.0
        could = f"{lead}split stands could score {self._amount(split)}"
        some = "only some split" if self.plan.divisible.any() else ""
        if not self._beats(split, whole.bound, POOR):
            yield (
                f"{could[0].upper()}{could[1:]}, and the best found with {some or 'whole ones'} is "
                f"{self._amount(whole.value)}. The search ended before it showed whether "
                f"{'the plan' if some else 'whole ones'} can do better: allow more time, or a "
                "smaller gap."
            )
            return
        kept = f"with {some} the plan" if some else "whole stands"
        could += f", and {kept} can do no better than {self._amount(whole.bound)}."
        exact = equalities(self.plan.forest, self.plan.named_rules)
        if names := [quoted(name) for flows, _ in exact for name in flows]:
            yield f"Whole stands seldom give the equal periods of {listing(names)}: {could}"
            return
        yield f"The stands are too large for these rules: {could}"
        yield self._remedy(self.compiled.alternatives[partial], relaxed.prices)

    def _remedy(self, split: Ints, prices: Floats | None) -> str:
        forest, names = self.plan.forest, self.compiled.rules
        stands = np.unique(forest.owner[split])
        if forest.area is not None:
            stands = stands[np.argsort(-forest.area[stands], kind="stable")]
        ids = listing(forest.ids.gather(stands[:8]).to_list(), total=len(stands))
        rules = self.compiled.program.rule
        priced = rules[:0] if prices is None else rules[prices > 0]
        binding = (
            listing([quoted(names[rule]) for rule in np.unique(priced[priced >= 0])]) or "the rules"
        )
        return (
            f"It would help to divide the {count(len(stands), 'stand')} that the LP splits ({ids}) "
            f"into smaller ones, to use longer periods, or to loosen {binding}."
        )

    def _without(self, *names: str) -> Incumbent | None:
        rules = {**self.plan.named_rules, **dict.fromkeys(names)}
        ask = functools.partial(
            self.subsolves.solve, "auto", rules, self.plan.aim, start=self.schedule
        )
        outcome = self._briefly(ask)
        return None if outcome is None or outcome.incumbent.choice is None else outcome.incumbent

    def _cost(self, names: list[str], without: Incumbent | None, share: float) -> Iterator[str]:
        if without is None or not self._beats(without.value, self.value, share):
            return
        gives = self._amount(without.value if abs(without.value) > self.noise else 0.0)
        rules = listing([quoted(name) for name in names])
        rules, it = (rules, "it") if len(names) == 1 else (f"{rules} together", "them")
        if not without.proved:
            gives += " or better"
        if self._beats(without.value, self.bound, share):
            best = "gives" if self.bound == self.value else "can do no better than"
            yield (
                f"Much is lost to {rules}: without {it} the plan would give {gives}, and "
                f"with {it} the plan {best} {self._amount(self.bound)}."
            )
        else:
            yield (
                f"Much may be lost to {rules}: without {it} the plan would give {gives}, and "
                f"the best found with {it} is {self._amount(self.value)}."
            )

    def _briefly(self, ask: Callable[[float], Outcome | None]) -> Outcome | None:
        """`ask` is given its share of the time."""
        subsolves, limits = self.subsolves, self.subsolves.limits
        subsolves.limits = replace(limits, gap=max(limits.gap, _GAP))
        outcome = ask(min(0.5, _SECONDS / max(subsolves.seconds_left, 1)))
        subsolves.limits = limits
        return outcome

    def _beats(self, more: float, less: float, share: float) -> bool:
        return more - less > share * max(abs(more), abs(less)) + self.noise

    def _amount(self, value: float) -> str:
        return self.plan.forest.quantity(self.plan.sign * value, self.plan.objective)
