"""What an expression comes to in each period, before any schedule is known."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from standwise.arrays import Floats
from standwise.inputs.woodstock.yields import divided

Atom: TypeAlias = Hashable  # what a schedule gives a value in each period, such as an output


@dataclass(frozen=True, eq=False)
class Linear:
    """A constant plus weighted atoms, for each period from 0.

    An atom's weights are a vector if each period reads only itself. Otherwise they are a matrix,
    with a column for each period that is read. The constant is NaN in a period that would read
    outside the horizon.
    """

    weights: Mapping[Atom, Floats]
    constant: Floats

    @classmethod
    def of(cls, atom: Atom, periods: int) -> "Linear":
        return cls({atom: np.ones(periods + 1)}, np.zeros(periods + 1))

    @property
    def looks_elsewhere(self) -> bool:
        """Does any period read another?"""
        matrices = any(weights.ndim == 2 for weights in self.weights.values())
        return matrices or bool(np.isnan(self.constant).any())

    def times(self, factors: Floats | float) -> "Linear":
        scaled = {atom: (weights.T * factors).T for atom, weights in self.weights.items()}
        return Linear(scaled, self.constant * factors)

    def over(self, periods: Floats) -> "Linear":
        """Row t of `periods` weighs the periods that make up the new period t. Zeros are none."""
        weights = {atom: periods @ _matrix(own) for atom, own in self.weights.items()}
        missing = np.isnan(self.constant)
        constant = periods @ np.where(missing, 0, self.constant)
        return Linear(
            weights, np.where(periods[:, missing].any(1) | ~periods.any(1), np.nan, constant)
        )

    def terms(self, period: int) -> Iterator[tuple[Atom, int, float]]:
        """Each atom that a period reads, with the period that it is read in and its weight."""
        for atom, weights in self.weights.items():
            if weights.ndim == 2:
                read = np.flatnonzero(weights[period]).tolist()
                yield from ((atom, other, float(weights[period, other])) for other in read)
            elif weights[period]:
                yield atom, period, float(weights[period])


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """A product or quotient of two expressions that both depend on the schedule, or has one."""

    operator: str
    left: "Form"
    right: "Form"


Form: TypeAlias = Linear | Nonlinear


def total(forms: Sequence[Form]) -> Form:
    if len(forms) == 1:
        return forms[0]
    linear = [form for form in forms if isinstance(form, Linear)]
    if len(linear) < len(forms):
        return Nonlinear("+", total(forms[: len(forms) // 2]), total(forms[len(forms) // 2 :]))
    weights: dict[Atom, Floats] = {}
    for form in linear:
        for atom, own in form.weights.items():
            if (old := weights.get(atom)) is not None:
                own = old + own if old.ndim == own.ndim else _matrix(old) + _matrix(own)
            weights[atom] = own
    return Linear(weights, np.sum([form.constant for form in linear], axis=0))


def product(left: Form, right: Form) -> Form:
    if isinstance(left, Linear) and isinstance(right, Linear):
        if not right.weights:
            return left.times(right.constant)
        if not left.weights:
            return right.times(left.constant)
    return Nonlinear("*", left, right)


def quotient(left: Form, right: Form) -> Form:
    """Division by 0 gives 0."""
    if isinstance(left, Linear) and isinstance(right, Linear) and not right.weights:
        return left.times(divided(np.ones(len(right.constant)), right.constant))
    return Nonlinear("/", left, right)


def numerator(form: Form) -> Linear | None:
    """If the form is linear, itself. If it is a / b - k, then a - k b. Otherwise None."""
    found = _fraction(form, [1000])
    return None if found is None else found[0]


def _fraction(form: Form, steps: list[int]) -> tuple[Linear, Linear | None] | None:
    if isinstance(form, Linear):
        return form, None
    steps[0] -= 1
    left = _fraction(form.left, steps) if steps[0] > 0 else None
    if left is None or (right := _fraction(form.right, steps)) is None:
        return None
    if form.operator == "/" and left[1] is None and right[1] is None:
        return left[0], right[0]
    (top, bottom), (other, below) = (right, left) if left[1] is None else (left, right)
    if (
        bottom is None
        or below is not None
        or other.weights
        or (form.operator == "/" and not left[1])
    ):
        return None
    if form.operator == "+":
        made = total([top, bottom.times(other.constant)])
    else:
        made = product(top, other) if form.operator == "*" else quotient(top, other)
    assert isinstance(made, Linear)
    return made, bottom


def leaves(form: Form) -> list[Linear]:
    forms, seen = [form], {form}
    for own in forms:
        if isinstance(own, Nonlinear):
            forms += [new for new in {own.left: 0, own.right: 0} if new not in seen]
            seen |= {own.left, own.right}
    return [own for own in forms if isinstance(own, Linear)]


def evaluate(form: Form, atoms: Mapping[Atom, Floats], known: dict[Form, Floats]) -> Floats:
    """Its value in each period, given those of the atoms. `known` keeps the parts' values."""
    if form not in known:
        if isinstance(form, Linear):
            parts = (_matrix(weights) @ atoms[atom] for atom, weights in form.weights.items())
            known[form] = sum(parts, form.constant)
        else:
            left, right = (evaluate(side, atoms, known) for side in (form.left, form.right))
            known[form] = {"+": np.add, "*": np.multiply}.get(form.operator, divided)(left, right)
    return known[form]


def _matrix(weights: Floats) -> Floats:
    return weights if weights.ndim == 2 else np.diag(weights)
