"""The data, an objective and rules."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

import numpy as np

from standwise.arrays import Bools
from standwise.errors import FaultCollector
from standwise.fields import Periods
from standwise.forest import Forest
from standwise.forest.selection import named_stands
from standwise.forest.source_model import SourceModel
from standwise.plan.objective import Measure, Objective
from standwise.plan.settings import Settings
from standwise.plan.suspicions import suspicions
from standwise.rules.adjacency import Adjacency
from standwise.rules.lock import contradictions, with_allowed
from standwise.rules.rule import Rule
from standwise.words import quoted


@dataclass(frozen=True, eq=False)
class Plan:
    """A forest, an objective, and the rules that a schedule must meet.

    With no objective, the plan minimises its goals' penalties.

    Args:
        forest: From `read_forest`, or another plan's.
        maximize: The output whose total over the horizon is to be as large as it can be.
        minimize: In place of that, the output to keep small.
        measure: `"worst period"` takes the output's least period in place of its total, or under
            `minimize` its greatest.
        periods: Only these periods count in the objective: a list, or a range such as
            `{"from": 2}`.
        rules: Limits, flows, locks and other rules.
        name: A title for reports.
        settings: When to stop solving, and by which method to solve.
        files: Those that the plan was read from, which results are never written over.
        with_model: If the forest is a Woodstock model's, its constraints come before `rules`, but
            for those whose names they take, and its objective stands if none is given. False
            leaves both out.

    Attributes:
        warnings: On the data, and on what is valid but probably not meant. They are also logged.
        divisible: An array that marks the stands which a schedule may split. They are the forest's
            divisible stands, less those that a spatial rule keeps whole.

    Raises:
        InputError: With every fault that is found in the objective and the rules.

    Example:
        >>> import standwise as sw
        >>> forest = sw.example("problem-one").forest
        >>> plan = sw.Plan(forest, maximize="volume", rules=[sw.Limit("volume", max=1000)])
        >>> sw.solve(plan).status
        'optimal'
    """

    forest: Forest
    _: KW_ONLY
    maximize: str | None = None
    minimize: str | None = None
    measure: Measure = "total"
    periods: Periods | None = None
    rules: Sequence[Rule] = ()
    name: str | None = None
    settings: Settings = field(default_factory=Settings)
    files: tuple[Path, ...] = ()
    with_model: bool = True
    warnings: tuple[str, ...] = field(init=False)
    divisible: Bools = field(init=False, repr=False)
    aim: Objective = field(init=False, repr=False, kw_only=False)
    _suspicions: tuple[str, ...] = field(init=False, repr=False, kw_only=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rules", tuple(self.rules))
        if self.with_model and self.forest.model is not None:
            self._take_from(self.forest.model)
        collector = FaultCollector()
        aim = Objective(
            maximize=self.maximize or None,
            minimize=self.minimize or None,
            measure=self.measure,
            periods=self.periods,
        )
        object.__setattr__(self, "aim", aim)
        collector.extend(aim.faults(self.forest, collector))
        barred = collect_rule_faults(self.forest, self.rules, collector)
        collector.raise_faults()
        if self.forest.model and not (aim.output or any(rule.is_goal for rule in self.rules)):
            collector.warn(
                "Neither the model nor the plan has an objective, so any schedule that meets the "
                "rules will do. A plan file can give one under [objective]."
            )
        allowed = np.ones(len(self.forest.names), bool)
        for ruled_out in barred:
            allowed &= ~ruled_out
        object.__setattr__(self, "divisible", _divisible(self.forest, self.named_rules, collector))
        doubts = suspicions(self.forest, aim, self.named_rules, allowed, self.divisible)
        warnings = dict.fromkeys((*self.forest.warnings, *collector.warnings, *doubts))
        object.__setattr__(self, "_suspicions", doubts)
        object.__setattr__(self, "warnings", tuple(warnings))

    def _on(self, forest: Forest) -> "Plan":
        """The same plan for another list of the paths of its forest's network."""
        if forest is self.forest:
            return self
        plan = copy(self)
        object.__setattr__(plan, "forest", forest)
        return plan

    def _take_from(self, model: SourceModel) -> None:
        """A copy of the plan then has all of it already, and may drop or change any rule."""
        stated = self.objective or self.periods is not None or self.measure != "total"
        names = {rule.name for rule in self.rules}
        rules = [rule for rule in model.rules(not stated) if rule.name not in names]
        files = tuple(dict.fromkeys([*self.files, *model.files]))
        taken = {"rules": (*rules, *self.rules), "files": files, "with_model": False}
        for key, value in {**taken, **({} if stated else model.objective)}.items():
            object.__setattr__(self, key, value)

    @property
    def objective(self) -> str | None:
        """The output whose total is maximised or minimised."""
        return self.maximize or self.minimize

    @property
    def sign(self) -> int:
        """1 if more is better, -1 if less is."""
        return 1 if self.maximize else -1

    @property
    def named_rules(self) -> dict[str, Rule]:
        """The rules by the names that messages and results use."""
        return dict(zip(rule_names(self.rules), self.rules, strict=True))


def _divisible(forest: Forest, rules: Mapping[str, Rule], collector: FaultCollector) -> Bools:
    if (left := forest.divisible) is None:
        return np.zeros(len(forest.ids), bool)
    for name, rule in rules.items():
        if (whole := rule.kept_whole(forest)) is not None and (left & whole).any():
            collector.warn(
                f"A stand under {quoted(name)} cannot be split, so divisible does not apply to "
                f"{named_stands(forest, left & whole)}."
            )
            left = left & ~whole
    return left


def rule_names(rules: Sequence[Rule]) -> list[str]:
    """A distinct name for each rule: a name that is taken gets a number."""
    given = {rule.name for rule in rules}
    names: dict[str, None] = {}
    for rule in rules:
        name = stem = rule.name or rule.default_name()
        number = 1
        while name in names or (name in given and name != rule.name):
            number += 1
            name = f"{stem} ({number})"
        names[name] = None
    return list(names)


def rule_key(section: str, number: int, name: object, of_kind: int = 1) -> str:
    """A rule's place in the plan file, among `of_kind` rules of its section."""
    if section == Adjacency.section and of_kind == 1:
        return f"[{section}]"
    return f"[[{section}]] {quoted(name) if name else f'number {number}'}"


def collect_rule_faults(
    forest: Forest | None,
    rules: Sequence[Rule],
    collector: FaultCollector,
    keys: Sequence[str] = (),
) -> list[Bools]:
    """Gives the alternatives that each lock rules out.

    `keys` are the rules' places in the plan file, if counting them would not tell.
    """
    seen: Counter[str] = Counter()
    sound: dict[str, Rule] = {}
    kinds = Counter(rule.section for rule in rules)
    for place, (name, rule) in enumerate(zip(rule_names(rules), rules, strict=True)):
        seen[rule.section] += 1
        key = rule_key(rule.section, seen[rule.section], rule.name, kinds[rule.section])
        key = keys[place] if keys else key
        faults = list(rule.faults(forest, key, collector))
        collector.extend(faults)
        sound |= {} if faults else {name: rule}
    if forest is None:
        return []
    listed = with_allowed(forest, list(sound.values()))
    barred = {name: out for name, rule in sound.items() if (out := rule.barred(listed)) is not None}
    collector.extend(contradictions(listed, barred))
    return [] if forest.partial else list(barred.values())
