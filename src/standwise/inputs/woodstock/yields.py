"""What each yield comes to on a piece of land, and the conditions that are put on it."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from standwise.arrays import Bools, Floats, Ints, offsets, owners
from standwise.errors import InputError
from standwise.inputs.woodstock.expressions import Call, Chain, Name, Node, walk
from standwise.inputs.woodstock.landscape import ANY_LAND, Land, Landscape, Mask, Masks
from standwise.inputs.woodstock.lines import Line, Notes
from standwise.inputs.woodstock.yield_blocks import TIMINGS, Definition
from standwise.words import quoted, suggestion

MOST_DEEP = 40  # yields or outputs that are defined by each other
_MOST_STEPS = 100_000  # in working out one yield
_MOST_AGES = 5_000_000  # in the table of all the curves of one name
_BUILT_IN = ("_age", "_cp", "_maxage")
_OVER_AGES = ("_mai", "_cai", "_shift", "_ytp")


def divided(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom != 0)


_OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    **dict.fromkeys(("+", "_sum"), operator.add),
    **dict.fromkeys(("-", "_subtract"), operator.sub),
    **dict.fromkeys(("*", "_multiply"), operator.mul),
    **dict.fromkeys(("/", "_divide"), divided),
    "_max": np.maximum,
    "_min": np.minimum,
    "^": np.power,
    "_equation": operator.add,
}


def within(values: Floats, low: Floats | float, high: Floats | float) -> Bools:
    """Both ends count, and the rounding of an interpolated value must not move it past one."""
    spare = 1e-12 * np.abs(values)
    return (values + spare >= low) & (values - spare <= high)


class Test(NamedTuple):
    """`_age`, `_cp` or a yield lies between two ends, or if `negated` it does not."""

    name: str
    low: float
    high: float
    negated: bool = False


class _Tables:
    """The points of a name's definitions, end to end on one axis so that one search serves all."""

    def __init__(self, definitions: Sequence[Definition]) -> None:
        points = [np.array(sorted(d.points.items()) or [(0.0, 0.0)]) for d in definitions]
        self.first, self.last = (np.array([own[end, 0] for own in points]) for end in (0, -1))
        self.shift = offsets(np.ceil(self.last).astype(np.int64) + 1)
        self.at = np.concatenate([own[:, 0] + self.shift[k] for k, own in enumerate(points)])
        self.values = np.concatenate([own[:, 1] for own in points])
        self.by_period = np.array([d.by_period for d in definitions])
        formulas: dict[Node, int] = {None: -1}  # each with the first definition that has it
        self.formula = np.array(
            [formulas.setdefault(d.formula, k) for k, d in enumerate(definitions)]
        )

    def read(self, block: Ints, land: Land) -> tuple[Floats, Bools]:
        """The values, and where a line from zero to the first point would give others."""
        stepped, first = self.by_period[block], self.first[block]
        at = np.where(stepped, land.period, land.age)
        if at.dtype.kind == "i" and self._whole is not None:
            place = np.minimum(at.clip(min=0) + self.shift[block], self.shift[1:][block] - 1)
            values = self._whole[place]
        else:
            values = self._between(block, at)
        early = at < first
        return np.where(early, 0.0, values), early & ~stepped & (at > 0) & (values != 0)

    @cached_property
    def _whole(self) -> Floats | None:
        """The value at each whole age, which is quicker to look up than to interpolate."""
        if self.shift[-1] > _MOST_AGES:
            return None
        block = owners(self.shift)
        return self._between(block, np.arange(len(block)) - self.shift[block])

    def _between(self, block: Ints, at: Ints) -> Floats:
        place = np.clip(at, self.first[block], self.last[block]) + self.shift[block]
        values, stepped = np.interp(place, self.at, self.values), self.by_period[block]
        values[stepped] = self.values[np.searchsorted(self.at, place[stepped], "right") - 1]
        return np.asarray(values)


class Yields:
    """`step` is the age that land gains in a period."""

    def __init__(
        self,
        definitions: dict[str, list[Definition]],
        landscape: Landscape,
        step: int,
        notes: Notes,
    ) -> None:
        self.definitions, self.landscape, self.step, self.notes = (
            definitions,
            landscape,
            step,
            notes,
        )
        curves = (d for own in definitions.values() for d in own if d.points and not d.by_period)
        self.oldest = max((max(curve.points) for curve in curves), default=0.0)
        self._indexes = {name for theme in landscape.themes for name in theme.indexes}
        self._prepared: dict[str, tuple[Masks, _Tables]] = {}
        self._masks: dict[tuple[Mask, ...], Masks] = {}  # the names of one block share theirs
        self._sound: set[str] = set()
        self._steps = 0

    def require(self, name: str, line: Line) -> None:
        """Raises whatever would keep a yield, which this line uses, from being worked out."""
        pending, seen = [(name, line)], {name}
        for own, user in pending:
            if own in self._sound or own in _BUILT_IN:
                continue
            if own not in self.definitions and own not in self._indexes:
                known = [found[0].name for found in self.definitions.values()]
                if own[0] in "_@#":
                    raise user.unexpected(own)
                raise user.fault("there is no such yield", suggestion(own, known, "yields"), own)
            for definition in self.definitions.get(own, []):
                if definition.error is not None:
                    raise definition.error
                used = [other for other in self._uses(definition) if other not in seen]
                pending += [(other, definition.line) for other in used]
                seen.update(used)
        self._sound |= seen

    def _uses(self, definition: Definition) -> Iterator[str]:
        """The names in its formula, but for those that only a `_SUM` has and nothing defines."""
        excused: set[int] = set()
        for node in walk(definition.formula):
            if isinstance(node, Call) and node.function == "_discountfactor":
                excused.add(id(node.arguments[2]))
            for part in (
                node.arguments if isinstance(node, Call) and node.function == "_sum" else ()
            ):
                if isinstance(part, Name) and not self.knows(part.text) and part.text[0] != "_":
                    excused.add(id(part))
                    text = f"no yield is called {quoted(part.text)}, so it counts 0 in the _SUM."
                    self.notes.warn(definition.line, text, "sums of yields that are not defined")
            if isinstance(node, Name) and id(node) not in excused:
                yield node.text

    def knows(self, name: str) -> bool:
        return name in self.definitions or name in self._indexes

    def is_usable(self, name: str) -> bool:
        try:
            self.require(name, self.definitions[name][0].line)
        except InputError:
            return False
        return True

    def warn_of_unusable(self) -> None:
        for own in self.definitions.values():
            try:
                self.require(own[0].name.lower(), own[0].line)
            except InputError as error:
                text = f"Nothing needs the yield {own[0].name}, which cannot be worked out: {error}"
                self.notes.warn_once(text, text, "yields that are left out")

    def series(self, name: str, length: int) -> Floats | None:
        """A yield's value in each period from 0, unless it may depend on the land."""
        names = [name]
        for own in names:
            first = self.definitions.get(own, [None])[0]
            if own != "_cp" and (not first or first.mask or (first.points and not first.by_period)):
                return None
            nodes = list(walk(first.formula)) if first else []
            if any(isinstance(node, Call) and node.function in _OVER_AGES for node in nodes):
                return None
            names += [
                new for new in dict.fromkeys(self._uses(first) if first else ()) if new not in names
            ]
        zeros = np.zeros(length + 1, np.int64)
        return self.values(name, Land(zeros + ANY_LAND, zeros, zeros, np.arange(length + 1)))

    def values(self, name: str, land: Land) -> Floats:
        """For a name that has passed `require`."""
        self._steps = 0
        with np.errstate(all="ignore"):
            return self._named(name, land, {}, 0)

    def passing(self, tests: Sequence[Test], land: Land) -> Bools:
        """Each test is put only to the land that has passed those before it."""
        rows = np.arange(len(land.kind))
        for name, low, high, negated in tests:
            rows = rows[within(self.values(name, land.only(rows)), low, high) != negated]
        return np.bincount(rows, minlength=len(land.kind)) > 0

    def _named(
        self, name: str, land: Land, known: dict[str, Floats], depth: int, summed: bool = False
    ) -> Floats:
        """`known` keeps what has been worked out for this land, with NaN where no block fits."""
        if name not in known:
            known[name] = self._defined(name, land, known, depth + 1)
        missing = np.isnan(known[name])
        if missing.any() and not summed:
            text = f"{name} is not given for {self.landscape.describe(land.kind[missing][0])}"
            text = f"The yield {text}. Where it is not given, it counts 0."
            self.notes.warn_once(name, text, "yields that are not given for all land")
        return np.where(missing, 0.0, known[name])

    def _defined(self, name: str, land: Land, known: dict[str, Floats], depth: int) -> Floats:
        if name in _BUILT_IN:
            given = {"_age": land.age, "_cp": land.period}.get(name, np.inf)
            return np.full(len(land.kind), given, float)
        if name not in self.definitions:
            return self.landscape.index(name, land.kind)
        definitions = self.definitions[name]
        self._steps += 1
        if depth > MOST_DEEP or self._steps > _MOST_STEPS:
            problem = f"the yield is defined by itself, or through more than {MOST_DEEP} others"
            raise definitions[0].line.fault(problem, "Define it more directly.", name)
        if name not in self._prepared:
            own_masks = tuple(definition.mask for definition in definitions)
            masks = self._masks.setdefault(own_masks, Masks(self.landscape, own_masks))
            self._prepared[name] = masks, _Tables(definitions)
        masks, tables = self._prepared[name]
        block, found = masks.match(land.kind), np.full(len(land.kind), np.nan)
        formula = np.where(block < 0, -2, tables.formula[block])
        for number in (np.flatnonzero(np.bincount(formula + 2)[1:]) - 1).tolist():
            rows = formula == number
            own = land if rows.all() else land.only(rows)
            if number < 0:
                found[rows], doubtful = tables.read(block[rows], own)
                if doubtful.any():
                    self._warn_of_start(definitions[block[rows][doubtful][0]])
            else:
                shared = known if own is land else {}
                values = self._value(definitions[number].formula, own, shared, depth)
                found[rows] = self._finite(values, definitions[number], own)
        return found

    def _warn_of_start(self, curve: Definition) -> None:
        self.notes.warn_once(
            "below the first age",
            f"{curve.line.file}, line {curve.line.number}: {curve.name} is needed below its first "
            f"age, {min(curve.points):g}. This and any other such curve count 0 there, as in ws3, "
            "where FMT would draw a line from age 0. To settle it, give them values from age 0.",
        )

    def _finite(self, values: Floats, definition: Definition, land: Land) -> Floats:
        if (wrong := ~np.isfinite(values)).any():
            where = f"{self.landscape.describe(land.kind[wrong][0])} at age {land.age[wrong][0]}"
            self.notes.warn_once(
                f"no value of {definition.name}",
                f"{definition.line.file}, line {definition.line.number}: the formula of "
                f"{definition.name} has no value for {where}. Where it has none, it counts 0.",
            )
        return np.where(wrong, 0.0, values)

    def _value(self, node: Node, land: Land, known: dict[str, Floats], depth: int) -> Floats:
        if isinstance(node, float):
            return np.full(len(land.kind), node)
        if isinstance(node, Name):
            return self._named(node.text, land, known, depth)
        if isinstance(node, Chain):
            total = self._value(node.first, land, known, depth)
            for sign, part in node.rest:
                total = _OPERATORS[sign](total, self._value(part, land, known, depth))
            return total
        assert isinstance(node, Call)
        function, arguments = node.function, node.arguments
        if function in _OVER_AGES:
            return self._over_ages(node, land, known, depth)
        values = [
            self._named(part.text, land, known, depth, summed=True)
            if function == "_sum" and isinstance(part, Name)
            else self._value(part, land, known, depth)
            for part in arguments[: 2 if function == "_discountfactor" else None]
        ] or [np.zeros(len(land.kind))]
        if function == "_discountfactor":
            assert isinstance(arguments[2], Name)
            return (1 + values[0]) ** (-values[1] * (land.period - TIMINGS[arguments[2].text]))
        if function == "_range":
            inside = [within(*values[k : k + 3]) for k in range(0, len(values), 3)]
            return np.asarray(np.all(inside, axis=0), float)
        if function in _OPERATORS:
            return reduce(_OPERATORS[function], values)
        return (
            values[0] / 100
            if function == "%"
            else {"ln": np.log, "exp": np.exp}[function](values[0])
        )

    def _over_ages(self, call: Call, land: Land, known: dict[str, Floats], depth: int) -> Floats:
        """These functions count ages in periods, whatever the unit of the model's ages."""
        curve, number = (*call.arguments, 1.0)[:2]
        given = self._value(number, land, known, depth)

        def at(other: Land) -> Floats:
            return self._value(curve, other, {}, depth + 1)

        if call.function == "_shift":
            return at(land._replace(age=np.asarray(land.age + given * self.step)))
        if call.function == "_ytp":
            pairs, place = np.unique([land.kind, land.period], axis=1, return_inverse=True)
            ages = np.arange(int(self.oldest) + 2)
            kind, period = pairs.repeat(len(ages), axis=1)
            values = at(Land(kind, np.tile(ages, pairs.shape[1]), 0 * kind, period))
            peak = values.reshape(-1, len(ages)).argmax(axis=1)[place.ravel()]
            return np.asarray((peak - land.age) / self.step)
        now = self._value(curve, land, known, depth)
        if call.function == "_mai":
            return divided(now, land.age / self.step * given)
        return divided(now - at(land._replace(age=land.age - self.step)), given)
