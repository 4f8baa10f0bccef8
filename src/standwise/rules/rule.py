"""What every rule provides, and the list of the kinds of rule."""

import importlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Self

from standwise.arrays import Bools
from standwise.errors import Fault, FaultCollector
from standwise.forest import Forest, Schedule
from standwise.rules.builder import Builder
from standwise.rules.relaxation import Relaxation
from standwise.rules.status import RuleStatus


class Rule(ABC):
    """A frozen Pydantic dataclass, whose fields are its keys in the plan file.

    `add_to` feeds the methods. `check` judges what they find, and so must share no code with it.

    Attributes:
        section: The heading of the rule in the plan file, as in `[[limits]]`.
        order: Rules of a lower order come first in a plan that is read from a file.
        output_keys: The keys that name outputs.
        column_keys: The keys that name columns of the stands, or are tables with such names.
    """

    section: ClassVar[str]
    order: ClassVar[int] = 100
    output_keys: ClassVar[tuple[str, ...]] = ("output",)
    column_keys: ClassVar[tuple[str, ...]] = ("by", "where")
    name: str | None

    @abstractmethod
    def default_name(self) -> str:
        """What messages and results call a rule that has no `name`."""

    @abstractmethod
    def sentence(self, forest: Forest) -> str:
        """What the rule asks for, in a forester's words and the forest's units."""

    @abstractmethod
    def faults(self, forest: Forest | None, key: str, collector: FaultCollector) -> Iterator[Fault]:
        """What is wrong with the rule, which stands at `key` in the plan.

        `forest` is None if it could not be read: the rule is then judged by itself.
        """

    @abstractmethod
    def add_to(self, builder: Builder) -> None:
        """Adds the rule's blocks, rows and lazy constraints."""

    @abstractmethod
    def check(self, schedule: Schedule, name: str) -> Iterator[RuleStatus]:
        """How a schedule stands against the rule, in each group and period."""

    def relaxation(self, forest: Forest) -> Relaxation[Self]:
        """How the rule can be loosened. By default it can only be removed."""
        return Relaxation(self)

    def barred(self, forest: Forest) -> Bools | None:
        """The alternatives that the rule excludes outright. They are checked early."""
        return None

    def kept_whole(self, forest: Forest) -> Bools | None:
        """The stands that are whole under this rule, even if they are divisible."""
        return None

    @property
    def is_goal(self) -> bool:
        """May the rule be missed, at a cost?"""
        return getattr(self, "penalty", None) is not None

    @property
    def adds_value(self) -> bool:
        """Is a part of the objective in the rule's own blocks? `check` gives it as a penalty."""
        return False

    @property
    def limited_total(self) -> str | None:
        """The output whose total for the whole forest is the level of the rule's statuses."""
        return None

    @property
    def outputs(self) -> list[str]:
        """The outputs that the rule names."""
        return [name for key in self.output_keys if (name := getattr(self, key, None))]

    @property
    def columns(self) -> list[str]:
        """The columns of the stands that the rule names."""
        given = [getattr(self, key, None) or () for key in self.column_keys]
        return [name for names in given for name in ([names] if isinstance(names, str) else names)]


def rule_kinds() -> dict[str, type[Rule]]:
    """Each class of rule that a file of this package defines, by its section in the plan file."""
    package = importlib.import_module("standwise.rules")
    files = [f"{package.__name__}.{file.name}" for file in pkgutil.iter_modules(package.__path__)]
    for file in files:
        importlib.import_module(file)
    kinds = [kind for kind in Rule.__subclasses__() if kind.__module__ in files]
    return {
        kind.section: kind for kind in sorted(kinds, key=lambda kind: (kind.order, kind.section))
    }
