"""A model's objective and constraints as a plan's."""

from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations
from math import inf, isnan
from pathlib import Path
from typing import Any

import numpy as np

from standwise.arrays import Floats
from standwise.fields import Periods
from standwise.forest.schedule import unused
from standwise.inputs.woodstock.constraint import Constraint, Key, Row
from standwise.inputs.woodstock.forms import Linear
from standwise.inputs.woodstock.levels import Definitions, Ends, level_tops, linked, span
from standwise.inputs.woodstock.lines import Line
from standwise.inputs.woodstock.optimize import Aim, Optimization, Statement
from standwise.inputs.woodstock.outputs import Level
from standwise.rules.flow import Flow
from standwise.rules.limit import Limit
from standwise.rules.periods import period_words
from standwise.rules.rule import Rule
from standwise.words import listing

_WORST = "the worst period", 0  # a level that stands for it


class Translation:
    """`start` has each output's total before any treatment, and `totals` ends that it lies within.

    `objective` has the arguments of `Plan`. If it is no output of the model, `added` has it.
    """

    def __init__(
        self, optimization: Optimization, start: Mapping[str, float], totals: Ends, taken: list[str]
    ) -> None:
        self.notes, self.length = optimization.notes, optimization.length
        self._start, self._totals = start, totals
        self.definitions = Definitions()
        self.objective: dict[str, Any] = {}
        self.added: dict[str, Linear] = {}
        self._gains: dict[Key, float] = {}
        self._lines: dict[str, Line] = {}
        self._quotients: set[str] = set()
        rules: dict[str, Rule] = {}
        rows: list[Row] = []
        for statement in optimization.statements:
            # A line that is written twice is two rules, since a goal then costs twice.
            text, costs = statement.text, optimization.costs(statement)
            text += f" ({len(self._lines) + 1})" * (text in self._lines)
            self._lines[text] = statement.line
            self._quotients |= {text} if statement.is_quotient else set()
            if (rule := self._plain(statement, text, *costs)) is not None:
                rules[text] = rule
            else:
                rows += self._rows(statement, text, *costs)
        rows = self.definitions.eliminate(rows)
        if (aim := optimization.aim) is not None and (aim.form.weights or aim.form.constant.any()):
            rows += self._aim(aim, taken)
        rules |= {group[0].text: self._constraint(group) for group in linked(rows)}
        self.rules = [rules[text] for text in self._lines if text in rules]

    def _plain(self, statement: Statement, name: str, over: float, under: float) -> Rule | None:
        """A limit or a flow, if it says the same. Those have better charts and explanations."""
        form, kind, periods = statement.form, statement.kind, statement.periods
        output = _only_output(form, periods)
        if output is None or statement.is_quotient or over != under or not periods:
            return None
        keys: dict[str, Any] = {"name": name, "periods": self._periods(periods)}
        keys["penalty"] = None if over == inf else over
        ends = (0.0 - form.constant[periods]).tolist()
        if not kind.startswith("_"):
            end = ends if len(set(ends)) > 1 else ends[0]
            keys |= {side: end for side, sign in (("min", "<="), ("max", ">=")) if kind != sign}
            return Limit(output, **keys)
        if any(ends) or len(periods) < 2 or max(statement.shares, default=0) >= 5:
            return None
        if kind == "_even" and statement.shares:
            return Flow(output, max_decrease=statement.shares[0], relative_to="highest", **keys)
        rise, fall = statement.shares or (0.0 if kind == "_even" else None, 0.0)
        return Flow(output, max_decrease=fall, max_increase=rise, **keys)

    def _periods(self, periods: list[int]) -> Periods | None:
        if len(periods) == self.length:
            return None
        is_range = len(periods) > 2 and periods[-1] - periods[0] == len(periods) - 1
        return {"from": periods[0], "to": periods[-1]} if is_range else periods

    def _rows(self, statement: Statement, text: str, over: float, under: float) -> Iterator[Row]:
        outside = []
        for period, weights, sign in _comparisons(statement):
            row = self._expression(statement.form, weights, text, period)
            if isnan(row.low):
                outside.append(period)
            else:
                low, high = -inf if sign == "<=" else row.low, inf if sign == ">=" else row.low
                yield row._replace(low=low, high=high, over=over, under=under)
        if outside:
            when = period_words(list(dict.fromkeys(outside)))
            told = (
                f"{statement.text} would read outside the horizon in {when}, and is left out there."
            )
            self.notes.warn(statement.line, told, "constraints that read outside the horizon")

    def _expression(
        self, form: Linear, weights: Mapping[int, float], text: str, period: int
    ) -> Row:
        """A weighted sum of the form's periods, with its constant negated as `low`."""
        terms: dict[Key, float] = {}
        levels: dict[Key, float] = {}
        constant = 0.0
        for own, factor in weights.items():
            constant += factor * float(form.constant[own])
            for atom, read, weight in form.terms(own):
                name, sums = (atom.name, levels) if isinstance(atom, Level) else (str(atom), terms)
                if read:
                    sums[name, read] = sums.get((name, read), 0) + factor * weight
                elif sums is terms:
                    constant += factor * weight * self._start[name]
        terms, levels = ({key: w for key, w in own.items() if w} for own in (terms, levels))
        if np.isinf(constant) or not np.isfinite([*terms.values(), *levels.values()]).all():
            raise self._lines[text].fault("its numbers are too large to hold", "Correct them.")
        return Row(text, period, terms, levels, 0.0 - constant, inf)

    def _aim(self, aim: Aim, taken: list[str]) -> list[Row]:
        """What is linear in the outputs is an output. What is left goes to the levels' rules."""
        sign, text = 1 if aim.maximize else -1, unused(" ".join(aim.line.words), self._lines)
        self._lines[text] = aim.line
        rows = [self._expression(aim.form, {t: 1}, text, t) for t in aim.periods]
        rows = [self.definitions.substituted(row) for row in rows]
        if any(isnan(row.low) for row in rows):
            raise aim.line.fault("the objective reads outside the horizon", "Name other periods.")
        by_period = all(read == row.period for row in rows for _, read in row.terms)
        keys = {"periods": self._periods(aim.periods) if by_period else None}
        found: list[Row] = []
        if aim.worst and (not by_period or any(row.levels for row in rows)):
            self._gains[_WORST], keys = sign, {}
            ends = [(row.low, inf) if aim.maximize else (-inf, row.low) for row in rows]
            found = [
                row._replace(levels={**row.levels, _WORST: -1}, low=low, high=high)
                for row, (low, high) in zip(rows, ends, strict=True)
            ]
            rows = []
        weights: dict[Any, Floats] = {}
        constant = np.zeros(self.length + 1)
        for row in rows:
            constant[row.period] = -row.low
            for (name, read), weight in row.terms.items():
                weights.setdefault(name, np.zeros(self.length + 1))[read] += weight
            for key, weight in row.levels.items():
                self._gains[key] = self._gains.get(key, 0) + sign * weight
        # A level that only the objective has still needs a rule.
        found += [Row(text, key[1], {}, {key: 1}, 0, inf) for key in self._gains if key != _WORST]
        form = Linear(weights, constant)
        output = by_period and not constant.any() and _only_output(form, aim.periods)
        if not output:
            output = aim.text if aim.text not in taken else unused("objective", taken)
            self.added[output] = form
        measure = "worst period" if aim.worst and rows else "total"
        self.objective = {
            "maximize" if aim.maximize else "minimize": output,
            "measure": measure,
            **keys,
        }
        return found

    def _constraint(self, rows: list[Row]) -> Constraint:
        texts = list(dict.fromkeys(row.text for row in rows))
        line, ends = self._lines[texts[0]], self._ends(rows)
        sizes = [abs(end) for row in rows for end in (row.low, row.high) if abs(end) < inf]
        scale: float | None = (
            max(sizes) or max(max(map(abs, span(row.terms, self._totals))) for row in rows) / 10
        )
        words = f"as written in line {line.number} of {Path(line.file).name}"
        if defined := {
            key[0]: 0 for key, row in self.definitions.known.items() if row.text in texts
        }:
            words += f", which defines {listing(list(defined))}; a level is never below 0"
        if texts[0] in self._quotients:
            words, scale = f"{words}; its figures are multiplied by its divisor", None
        if texts[1:]:
            words = f"these lines of {Path(line.file).name} together, since they share levels"
        gains = {key: gain for key, gain in self._gains.items() if key in ends and gain}
        return Constraint("; ".join(texts), words, tuple(rows), ends, gains, scale)

    def _ends(self, rows: list[Row]) -> Ends:
        worst = [row for row in rows if _WORST in row.levels]
        levels = list(dict.fromkeys(key for row in rows for key in row.levels if key != _WORST))
        wanted = {key for key in levels if self._gains.get(key, 0) > 0}
        wanted |= {k for row in worst for k, w in row.levels.items() if w * self._gains[_WORST] > 0}
        others = [row for row in rows if _WORST not in row.levels]
        tops = level_tops(others, levels, wanted, self._totals) if levels else {}
        if endless := list(dict.fromkeys(name for (name, _), top in tops.items() if top == inf)):
            problem = (
                f"Standwise needs a ceiling on {listing(endless)}, and no constraint gives one"
            )
            remedy = f"Add one that is high enough, such as {endless[0]} <= 1e9 1.._LENGTH."
            raise self._lines[rows[0].text].fault(problem, remedy)
        ends = {key: (0.0, top) for key, top in tops.items()}
        sides = [
            terms + own - (row.low if row.low > -inf else row.high)
            for row in worst
            for terms, own in zip(
                span(row.terms, self._totals),
                span({key: w for key, w in row.levels.items() if key != _WORST}, ends),
                strict=True,
            )
        ]
        reach = max(map(abs, sides), default=0) * (1 + 1e-9)
        return ends | ({_WORST: (-reach, reach)} if worst else {})


def _only_output(form: Linear, periods: list[int]) -> str | None:
    """The output, if in these periods the form is just that and a constant."""
    if len(form.weights) != 1 or form.looks_elsewhere or not np.isfinite(form.constant).all():
        return None
    [(atom, weights)] = form.weights.items()
    return atom if isinstance(atom, str) and (weights[periods] == 1).all() else None


def _comparisons(statement: Statement) -> Iterator[tuple[int, dict[int, float], str]]:
    """Each row's period, the weight of the form in each period, and how it compares with 0."""
    kind, periods, shares = statement.kind, statement.periods, statement.shares
    if not kind.startswith("_"):
        yield from ((period, {period: 1.0}, kind) for period in periods)
    elif kind == "_even" and shares:
        yield from ((t, {t: 1, s: shares[0] - 1}, ">=") for t, s in permutations(periods, 2))
    elif kind == "_seq":
        for before, period in pairwise(periods):
            yield period, {period: 1, before: -1 - shares[0]}, "<="
            yield period, {period: 1, before: shares[1] - 1}, ">="
    else:
        sign = "=" if kind == "_even" else ">="
        yield from ((t, {t: 1.0, before: -1.0}, sign) for before, t in pairwise(periods))
