"""What is kept of a model once it has been read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from standwise.arrays import Floats
from standwise.forest import Forest, Schedule
from standwise.inputs.woodstock.constraint import Constraint, Key, Row
from standwise.inputs.woodstock.forms import Atom, Form, evaluate, leaves
from standwise.inputs.woodstock.outputs import Level
from standwise.inputs.woodstock.sequence import Sequences
from standwise.rules.rule import Rule


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WoodstockModel:
    """A `SourceModel`. `formulas` are the outputs that are only reported."""

    files: Sequence[Path]
    objective: Mapping[str, Any]
    actions: Sequence[str]
    constraints: Sequence[Rule]
    formulas: Mapping[str, Form]
    levels: Mapping[Key, Row]  # those that equations define
    start: Mapping[str, float]
    sequences: Sequences

    def rules(self, with_objective: bool) -> Sequence[Rule]:
        return [
            replace(rule, gains={}) if isinstance(rule, Constraint) and not with_objective else rule
            for rule in self.constraints
        ]

    def reported(self, schedule: Schedule) -> dict[str, Floats]:
        """A level is 0 in a period in which no constraint has it."""
        atoms = {a for form in self.formulas.values() for own in leaves(form) for a in own.weights}
        atoms |= {name for row in self.levels.values() for name, _ in row.terms}
        values: dict[Atom, Floats] = {}
        for atom in atoms:
            values[atom] = np.zeros(schedule.forest.periods + 1)
            if isinstance(atom, str):
                values[atom] = np.append(self.start[atom], schedule.by_period(atom)[1:])
        rules = [rule for rule in self.constraints if isinstance(rule, Constraint)]
        levels = {key: value for rule in rules for key, value in rule.levels(schedule).items()}
        for key, row in self.levels.items():
            parts = [weight * values[name][t] for (name, t), weight in row.terms.items()]
            parts += [weight * levels.get(free, 0) for free, weight in row.levels.items()]
            levels[key] = sum(parts) - row.low
        for (name, period), value in levels.items():
            if Level(name) in values:
                values[Level(name)][period] = value
        known: dict[Form, Floats] = {}
        with np.errstate(all="ignore"):
            return {name: evaluate(form, values, known)[1:] for name, form in self.formulas.items()}

    def schedule_text(self, schedule: Schedule) -> str:
        return self.sequences.text(schedule)

    def replay(self, path: Path, forest: Forest) -> Schedule:
        return self.sequences.replay(path, forest)
