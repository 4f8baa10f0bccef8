"""The ACTIONS, TRANSITIONS and LIFESPAN sections."""

import re
from math import inf

from standwise.inputs.woodstock.actions import DEATH, Action, Clause, Target, read_end, read_filters
from standwise.inputs.woodstock.lines import KEYWORDS, Line, blocks
from standwise.inputs.woodstock.yields import Test, Yields
from standwise.words import quoted, suggestion

_COMPARISON = re.compile(r"([^\s<>=()]+)\s*(<=|>=|=<|=>|<|>|=)\s*([^\s<>=()]+)")
_ROUNDED = 0.011  # of percentages that add up to 100, such as three times 33.33


class Actions:
    """`listed` has the actions in the order in which they are offered, and death last."""

    def __init__(self, lines: list[Line], yields: Yields, length: int) -> None:
        self.yields, self.landscape, self.notes = yields, yields.landscape, yields.notes
        self._length = length
        self._named: dict[str, Action] = {}
        self.groups: dict[str, list[str]] = {}
        self._death = Action("_DEATH", None, yields)
        self._has_own_death = False
        for line in lines:
            if line.keyword == "*action":
                with self.notes.gathering():
                    self._declare(line)
        self._named[DEATH] = self._death
        self.listed = list(self._named.values())
        for head, body in blocks(lines):
            with self.notes.gathering():
                self._read(head, body)
        for action in self.listed:
            if action.line and not action.ways and not self.notes.faults:
                text = f"{action.name} has no *OPERABLE land, so it is never done."
                self.notes.warn(action.line, text, "actions that are never operable")

    def numbers(self, name: str) -> tuple[int, ...]:
        """The places in `listed` of an action or a group's actions. An unknown name has none."""
        names = self.groups.get(name.lower(), [name.lower()])
        return tuple(number for number, known in enumerate(self._named) if known in names)

    def knows(self, name: str) -> bool:
        return name.lower() in self._named or name.lower() in self.groups

    def _declare(self, line: Line) -> None:
        _, name, flag, *rest = [*line.words, "", ""]
        line.refuse_unknown([name.lower()])
        if flag.lower() not in ("y", "n"):
            raise line.fault("the action cannot be read", "Write its name, and then Y or N.")
        if "+" in name:
            raise line.fault("+ joins actions in an alternative's name", "Rename this one.", name)
        if name.lower() in self._named:
            raise line.fault("this action is declared twice", "Keep one.", name)
        for word in rest:
            if word.lower() in KEYWORDS - {"_lockexempt"}:
                raise line.refusal(word)
        if name.lower() == DEATH:
            self._death.resets_age = flag.lower() == "y"
        else:
            exempt = "_lockexempt" in map(str.lower, rest)
            self._named[name.lower()] = Action(name, line, self.yields, flag.lower() == "y", exempt)

    def _read(self, head: Line, body: list[Line]) -> None:
        if head.keyword == "*action":
            for line in body:
                raise line.unexpected(
                    line.words[0], "Put *OPERABLE and the action's name above it."
                )
        elif head.keyword == "*operable":
            action = self._action(_subject(head), head)
            self._has_own_death |= action.is_death
            for line in body:
                with self.notes.gathering():
                    action.ways += self._ways(line)
        elif head.keyword == "*partial":
            action = self._action(_subject(head), head)
            for line in body:
                line.refuse_unknown()
                for name in re.findall(r"[^\s,]+", line.text):
                    action.partial.add(name.lower())
                    if not self.yields.knows(name.lower()):
                        text = f"no yield is called {quoted(name)}, so *PARTIAL does nothing to it."
                        self.notes.warn(line, text, "unknown yields in *PARTIAL")
        elif head.keyword == "*aggregate" and head.words[1:]:
            head.refuse_unknown()
            if head.words[1].lower() in self._named:
                raise head.fault("an action has this name", "Rename the group.", head.words[1])
            self.notes.warn_if_empty(head, body)
            members = self.groups.setdefault(head.words[1].lower(), [])
            for line, name in [(own, word) for own in body for word in own.words]:
                members += self.groups.get(name.lower()) or [self._action(name, line).name.lower()]
                members[:] = dict.fromkeys(members)
        else:
            raise head.unexpected(head.words[0], "Begin with *ACTION.")

    def _action(self, name: str, line: Line) -> Action:
        if name.lower() not in self._named:
            line.refuse_unknown()
            remedy = suggestion(name, [action.name for action in self.listed], "actions")
            raise line.fault("there is no such action", remedy, name)
        return self._named[name.lower()]

    def _ways(self, line: Line) -> list[Clause]:
        """AND binds more tightly than OR."""
        mask, words = self.landscape.mask(line.words, line)
        ways = [
            tuple(self._test(part, line) for part in re.split(r"(?i) and ", way))
            for way in re.split(r"(?i) or ", " ".join(words))
            if words
        ]
        return [Clause(mask, tests) for tests in ways or [()]]

    def _test(self, text: str, line: Line) -> Test:
        line._replace(text=text).refuse_unknown()
        if not (found := _COMPARISON.fullmatch(text)):
            remedy = "After the mask, write conditions such as _AGE >= 8 AND volume >= 100."
            raise line.fault("the condition cannot be read", remedy, text)
        name, sign, word = found[1].lower(), found[2], found[3]
        self.yields.require(name, line)
        end = self._length if word.lower() == "_length" else read_end(word, line, self.yields)
        if sign in ("<", ">"):
            return Test(name, end, inf, True) if sign == "<" else Test(name, -inf, end, True)
        return Test(name, -inf if "<" in sign else end, inf if ">" in sign else end)

    def read_lifespans(self, lines: list[Line]) -> None:
        if lines and self._has_own_death:
            self.notes.warn(lines[0], "the lifespans are not used: *OPERABLE _DEATH replaces them.")
            return
        for line in lines:
            with self.notes.gathering():
                mask, rest = self.landscape.mask(line.words, line)
                if len(rest) != 1:
                    raise line.unexpected(" ".join(rest[1:]), "Write a mask, and then one age.")
                age = read_end(rest[0], line, self.yields)
                self._death.ways.append(Clause(mask, (Test("_age", age, inf),)))

    def read_transitions(self, lines: list[Line]) -> None:
        for case, inside in blocks(lines, "*case"):
            with self.notes.gathering():
                if case.keyword != "*case":
                    raise case.unexpected(case.words[0], "Begin with *CASE and an action's name.")
                name = _subject(case)
                if name.lower() in self.groups or name.startswith("_"):
                    self._action(name, case)
                sources = [self._source(head, body) for head, body in blocks(inside, "*source")]
                if name.lower() in self._named:
                    self._named[name.lower()].sources += sources
                else:
                    text = f"no action is called {quoted(name)}, so its transitions are not used."
                    self.notes.warn(case, text, "transitions of unknown actions")

    def _source(self, head: Line, body: list[Line]) -> tuple[Clause, list[Target]]:
        if head.keyword != "*source":
            raise head.unexpected(head.words[0], "Write *SOURCE and a mask.")
        mask, rest = self.landscape.mask(head.words[1:], head)
        tests = read_filters(" ".join(rest), head, self.yields)
        for test in tests:
            self.yields.require(test.name, head)
        targets = [self._target(line) for line in body]
        total = sum(target.share for target in targets)
        if abs(total - 100) > _ROUNDED:
            raise head.fault(f"its targets add up to {total:g}%", "Make them add up to 100.")
        if abs(total - 100) > 1e-9:
            text = f"the targets add up to {total:.10g}%, and are scaled to 100."
            self.notes.warn(head, text, "rounded percentages")
        return Clause(mask, tests), [t._replace(share=t.share / total) for t in targets if t.share]

    def _target(self, line: Line) -> Target:
        if line.keyword != "*target":
            raise line.unexpected(line.words[0], "Write *TARGET, a mask and a percentage.")
        words, after = self.landscape.split(line.words[1:], line)
        percent, *rest = *after, " "
        codes = [-1 if w == "?" else self.landscape.code(t, w, line) for t, w in enumerate(words)]
        share, given = self.notes.number(percent.strip().removesuffix("%"), line), {}
        if share < 0:
            raise line.fault("the percentage is negative", "Correct it.", percent)
        for key, value in zip(rest[:-1:2], rest[1::2], strict=False):
            if self.yields.knows(key.lower()) or (key.lower() == "_age" and value[0].isalpha()):
                problem = "Standwise does not read a target age that is given by a yield"
                raise line.fault(problem, "Write _AGE and a number.", f"{key} {value}".strip())
            if key.lower() not in ("_age", "_lock") or key.lower()[1:] in given:
                raise line.unexpected(key, "After the percentage, write only _AGE n and _LOCK n.")
            given[key.lower()[1:]] = self.notes.whole(value.strip(), line, f"the {key[1:].lower()}")
        return Target(tuple(codes), share, **given)


def _subject(line: Line) -> str:
    """The action that a line such as `*CASE cut` is about."""
    if len(line.words) != 2:
        keywords = [word for word in line.words[2:] if word[0] in "_*@"]
        word = (keywords or line.words[2:] or [""])[0]
        raise line.unexpected(word, "Write the action's name, and nothing more.")
    return line.words[1]
