"""What a planner can do with an open plan. `actions` are the methods that the page may call."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import standwise as sw
from standwise.app import downloads, entries, forms, gestures, plan_edits
from standwise.app.difference import Scored
from standwise.app.draft import Draft, Step
from standwise.app.folder import fault_lines, plain_name
from standwise.app.forms import Posted
from standwise.app.gestures import Decision, refusal
from standwise.app.plan_edits import Entry
from standwise.app.reader import Reader
from standwise.app.runs import Runs, Start
from standwise.app.screen import Screen, panel
from standwise.app.search import on_forest
from standwise.app.versions import NOW, Versions, comparison
from standwise.app.views import Question
from standwise.fields import Counting
from standwise.inputs.plan_file import readable_rules
from standwise.inputs.plan_text import parse_document
from standwise.plan.objective import Objective
from standwise.reports.safe_writing import write_whole
from standwise.reports.writers import text_writer
from standwise.words import listing, quoted

_MOST_ALTERNATIVES = 2_000  # of one stand, in a list to choose from


class Editor:
    template = "editor.html"
    actions = (
        *("form", "submit", "switch", "remove", "drag", "decide", "alternatives", "relax", "write"),
        *("undo", "redo", "stop", "search_on", "save", "save_copy", "reload", "reread", "look"),
        *("name_version", "restore_version", "remove_version", "compare"),
    )

    def __init__(self, path: Path, open_other: Callable[[Path], object]) -> None:
        self.draft, self.screen, self._open_other = Draft(path), Screen(), open_other
        self.folder, self.notices = path.parent, self.draft.notices
        self._versions = Versions(path, self.notices)
        self._reader = Reader(path, self.draft.opened)
        self.runs = Runs(self.screen, self._frame)
        self.plan: sw.Plan | None = None
        self._faults: list[str] = []
        self._scenario_faults: list[str] = []
        self.screen.show(self._frame())
        self.lock = threading.Lock()  # one action at a time, and none before the plan is read
        self.lock.acquire()
        threading.Thread(target=self._open, name="standwise", daemon=True).start()

    def form(self, section: str, stamp: str | None = None) -> dict[str, Any]:
        """For a rule, a new one of a section, or the objective."""
        kind, entry = self._kind(section), self._entry(section, stamp)
        title = f"{'Edit the' if entry else 'New'} {kind.__name__.lower()}"
        fields = self._fields(section, entry)
        off = entry is not None and not entry.on
        return {"dialog": panel("form", title, forms.summary(kind), section, stamp, fields, off)}

    def submit(self, section: str, posted: Posted, stamp: str | None = None) -> None:
        entry, text = self._entry(section, stamp), self.draft.text
        keys = forms.changes(self._fields(section, entry), posted)
        if section == "objective" and (keys.get("maximize") or keys.get("minimize")):
            keys = dict.fromkeys(["maximize", "minimize"]) | keys
        kept = (entry.keys if entry else {}) | keys
        kept = {key: value for key, value in kept.items() if value is not None}
        if entry is None:
            text = plan_edits.added(text, section, kept)
        elif kept or section != "objective":
            text = entries.changed(text, entry, keys)
        elif entry.keys:  # the plan is left with its goals alone
            text = plan_edits.removed(text, section, 0)
        self._change(Step("", text), "Change the objective" * (section == "objective"))

    def switch(self, section: str, stamp: str) -> None:
        entry = self._rule(section, stamp)
        if entry.on:
            self._drop("Switch off", entry, entries.switched_off)
        else:
            self._change(Step("", entries.changed(self.draft.text, entry, {})))

    def remove(self, section: str, stamp: str) -> None:
        self._drop("Remove", self._rule(section, stamp), entries.removed)

    def drag(
        self, stamp: str, side: Literal["min", "max"], group: str, period: str, value: float
    ) -> dict[str, Any]:
        entry = self._rule(stamp.partition(".")[0], stamp)
        if (checked := on_forest(self.runs.schedule, self._plan)) is None:
            raise refusal("there is no schedule to measure the limit against", "Edit the rule.")
        text = self.draft.text
        self._change(gestures.dragged(text, checked, entry, side, group, period, value))
        return {"changed": self.draft.text != text}

    def decide(
        self,
        decision: Decision,
        stands: list[str],
        output: str = "",
        period: Counting | None = None,
        alternative: str | None = None,
    ) -> None:
        """Locks the stands, or frees them."""
        schedule = self.runs.schedule
        step, notice = gestures.decided(
            self.draft.text,
            self._plan.forest,
            schedule,
            decision,
            stands,
            output,
            period,
            alternative,
        )
        self._change(step)
        self.notices += filter(None, [notice])

    def alternatives(self, stand: str) -> dict[str, Any]:
        """Where they are too many to list, these are the ones that the search has listed."""
        forest = (self.runs.schedule or self._plan).forest
        if (place := forest.ids.index_of(stand)) is None:
            raise refusal("there is no such stand", "Check the id.", stand)
        names = forest.names[int(forest.first[place]) : int(forest.first[place + 1])]
        return {"names": names.head(_MOST_ALTERNATIVES).to_list()}

    def relax(self, stamp: str) -> None:
        """Applies the least relaxation of an impossible plan."""
        answer = self.runs.answer
        self._refuse_stale(stamp)
        if answer is None or answer.why is None or answer.why.relaxed is None:
            raise refusal("no change that mends the plan is known", "Search on.")
        step = gestures.relaxed(self.draft.text, answer.result.plan, answer.why)
        self._change(step, start=answer.why.relaxed.schedule)

    def write(self, text: str, stamp: str) -> None:
        """Takes the plan's text as it has been typed."""
        self._refuse_stale(stamp)
        self._change(Step("Edit the plan's text", text.replace("\r\n", "\n")))

    def undo(self) -> None:
        self._go(-1, "Undo")

    def redo(self) -> None:
        self._go(1, "Redo")

    def stop(self) -> None:
        self.runs.stop()

    def search_on(self) -> None:
        self.runs.search_on()

    def save(self) -> None:
        self._reader.confine(self.draft.text)
        self.draft.save()

    def save_copy(self, name: str) -> None:
        """Saves under a new name in the same folder, and goes on with that file."""
        path = self.folder / plain_name(name.strip().removesuffix(".toml") + ".toml")
        if os.path.lexists(path):
            raise refusal("this file exists", "Write another name.", path.name)
        self._reader.confine(self.draft.text)
        write_whole(path, text_writer(self.draft.text))
        Versions(path, self.notices).become(self._versions.named)
        self.draft.forget()
        self._open_other(path)

    def reload(self) -> None:
        """Reads the plan file and its data again."""
        self._take(self.draft.reload(), self._reader.read_afresh)

    def reread(self) -> None:
        """Reads the data again, and keeps the unsaved changes."""
        self._take("Read the data again", self._reader.read_afresh)

    def look(self) -> None:
        """Changes nothing, so that the page learns whether the file has changed on disk."""

    def name_version(self, name: str) -> None:
        self._versions.add(name.strip(), self.draft.text, self._scored(NOW))

    def restore_version(self, name: str) -> None:
        """With its own schedule, unless the data have so changed that it breaks its rules."""
        step, start = Step(f"Restore {quoted(name)}", self._versions.get(name).text), None
        with suppress(sw.InputError):
            start = self._scored(name)
        self._change(step, start=start)
        self.notices += ["Its schedule does not fit the data now, so another is sought."] * (
            not start
        )

    def remove_version(self, name: str) -> None:
        self._versions.remove(name)

    def compare(self, first: str, second: str) -> dict[str, Any]:
        if first == second:
            raise refusal("these are the same", "Choose two versions. Name one first if need be.")
        found = comparison(
            [(name, self._scored(name)) for name in (first, second)], self._plan.forest
        )
        return {
            "html": panel("comparison", **found),
            "maps": found["maps"],
            "now": NOW in (first, second),
        }

    def download(self, name: str) -> bytes:
        with self.runs.lock:
            answer, stale = self.runs.answer, self._reader.changed_files(self.plan)
            unsaved = [
                f"This was solved with changes that had not been saved to {self.draft.path.name}."
            ] * self.draft.unsaved
        return downloads.content(
            name,
            answer,
            [*unsaved, *(f"{file} has changed since it was read for this." for file in stale)],
        )

    def draw(self) -> None:
        self.runs.draw()

    def close(self) -> None:
        self.runs.begin(None, "")

    @property
    def _plan(self) -> sw.Plan:
        if self.plan is None:
            raise refusal("the plan has faults", "Mend them in the tab Plan file.")
        return self.plan

    def _scored(self, name: str) -> Scored:
        scored = self.runs.scored if name == NOW else self._versions.scored(name, self._reader)
        if scored is None:
            raise refusal("the plan has no schedule yet", "Wait for one, or mend the plan.")
        return scored

    def _open(self) -> None:
        try:
            self._take("", self._reader.read_afresh)
        finally:
            self.lock.release()
            self.draw()

    def _go(self, way: int, verb: str) -> None:
        if (words := self.draft.words(way)) is not None:
            self.draft.go(way)
            self._take(f"{verb}: {words}", self._reader.read)

    def _take(self, words: str, read: Callable[[str], sw.Plan]) -> None:
        """Solves the draft, or else shows its faults."""
        self.runs.stop()
        try:
            plan, self._faults = read(self.draft.text), []
        except Exception as error:
            plan, self._faults = None, fault_lines(error, self.folder)
        self._solve(plan, words)

    def _change(self, step: Step, otherwise: str = "", start: Start = None) -> None:
        """A change with faults is refused. One with no words is called by the rule that is new."""
        if step.text == self.draft.text and start is None:
            return
        plan, old = self._reader.read(step.text), self.plan.rules if self.plan else ()
        rules = plan.named_rules.items()
        new = (f"{name}: {rule.sentence(plan.forest)}" for name, rule in rules if rule not in old)
        words = step.words or otherwise or next(new, "Change a rule")
        if len(old) != len(plan.rules) and "scenarios" in parse_document(
            step.text, self.draft.path
        ):
            self.notices.append("If the plan's [scenarios] number its rules, check those numbers.")
        with self.runs.lock:
            if step.text != self.draft.text:
                self.draft.change(words, step.text)
            self._faults = []
            self._solve(plan, words, start)

    def _solve(self, plan: sw.Plan | None, words: str, start: Start = None) -> None:
        text, self.plan = self.draft.text, plan
        faults = self._reader.scenario_faults(text) if plan else []
        self._scenario_faults = fault_lines(sw.InputError(*faults), self.folder)
        question = None if plan is None else Question(plan, text, self._reader.data(plan))
        self.runs.begin(question, words, start)

    def _drop(self, verb: str, entry: Entry, edit: Callable[[str, Entry], str]) -> None:
        name = entries.name_of(entry, self._plan, self.draft.text) or "a rule that was off"
        self._change(Step(f"{verb} {name}", edit(self.draft.text, entry)))

    def _kind(self, section: str) -> type:
        kinds: dict[str, type] = {"objective": Objective, **readable_rules()}
        if section not in kinds:
            raise refusal("there is no such kind of rule", "Choose another.", section)
        return kinds[section]

    def _fields(self, section: str, entry: Entry | None) -> list[forms.Field]:
        return forms.form_fields(
            self._kind(section), entry.keys if entry else {}, self._plan.forest
        )

    def _entry(self, section: str, stamp: str | None) -> Entry | None:
        if section == "objective" and self._plan:
            keys = parse_document(self.draft.text, self.draft.path).get(section, {})
            return Entry(section, 0, keys, True)
        return None if stamp is None else self._rule(section, stamp)

    def _rule(self, section: str, stamp: str) -> Entry:
        for entry, _ in entries.entries(self._plan, self.draft.text):
            if (entry.section, entry.stamp) == (section, stamp):
                return entry
        raise refusal("this rule has changed meanwhile", "Look at it again.")

    def _refuse_stale(self, stamp: str) -> None:
        if stamp != plan_edits.stamp(self.draft.text):
            raise refusal("the plan has changed meanwhile", "Look at it again.")

    def _frame(self) -> dict[str, Any]:
        draft, answer = self.draft, self.runs.answer
        result = answer.result if answer else None
        state = {
            "title": (self.plan and self.plan.name) or draft.path.stem,
            "file": draft.path.name,
            "unsaved": draft.unsaved,
            "undo": draft.words(-1),
            "redo": draft.words(1),
            "phase": self.runs.phase or ("faulty" if self._faults else "solving"),
            "open": result is not None and bool(result.gap != 0),
            "downloads": downloads.available(result),
        }
        named = [(name, version.value) for name, version in self._versions.named.items()]
        parts: dict[str, Any] = {
            "state": state,
            "text": {"text": draft.text, "stamp": plan_edits.stamp(draft.text)},
            "notices": panel(
                "notices",
                [*self.notices, *self._scenario_faults],
                draft.changed_on_disk and draft.path.name,
                listing(self._reader.changed_files(self.plan)),
            ),
            "versions": panel("versions", named, NOW),
        }
        if self.plan is None:
            words = "The plan cannot be solved as it is." if self._faults else "Reading the forest…"
            parts["status"] = panel("status", words, "bad" if self._faults else "busy", [], None)
            parts |= {
                "change": panel("faults", self._faults),
                "rules": "",
                "charts": "",
                "stands": None,
            }
        return parts
