"""Plans from the texts of one plan file, with its data read no more often than is needed."""

import time
from contextlib import suppress
from pathlib import Path

import standwise as sw
from standwise.app.difference import Data
from standwise.app.folder import refuse_outside
from standwise.errors import FaultCollector
from standwise.inputs.forest import Wanted
from standwise.inputs.overrides import file_keys
from standwise.inputs.plan_file import build_plan, named_files, wanted_by
from standwise.inputs.plan_text import parse_document
from standwise.inputs.scenarios import read_scenarios
from standwise.reports.pages.provenance import input_files

_QUICK_SECONDS = 3.0  # of reading


class Reader:
    """`opened` is the plan's text when it was opened, which may name files anywhere."""

    def __init__(self, path: Path, opened: str = "") -> None:
        self.path, self._allowed = path, set[str]()
        with suppress(sw.InputError):
            self._allowed = set(file_keys(parse_document(opened, path)))
        self._forests: dict[str, sw.Forest] = {}
        self._later = Wanted()
        self._stamps: dict[Path, object] = {}
        self._checksums: dict[Path, str] = {}

    def confine(self, text: str) -> None:
        refuse_outside(parse_document(text, self.path), self.path, self._allowed)

    def read(self, text: str, aside: bool = False) -> sw.Plan:
        """A plan that is read `aside` leaves the forest that is kept in its place."""
        document = parse_document(text, self.path)
        refuse_outside(document, self.path, self._allowed)
        for file in named_files(document, self.path)[1:]:
            if (stamp := _stamp(file)) != self._stamps.get(file, "unseen"):
                if file in self._stamps:
                    self._forests.clear()
                [(_, size, checksum)] = input_files([file])
                # A file that is too large for a checksum is told by its time.
                known = checksum if checksum.isalnum() else f"{size} {stamp}"
                self._stamps[file], self._checksums[file] = stamp, known
        forests, quiet = dict(self._forests) if aside else self._forests, FaultCollector(True)
        try:
            plan = build_plan(document, self.path, quiet, forests, self._later)
        except sw.InputError:
            if self._later == Wanted():
                raise
            # The fault may lie in what only an earlier plan named.
            plan = build_plan(document, self.path, FaultCollector(True), forests, Wanted())
            self._later = self._later if aside else Wanted()
        if not aside:
            self._later = wanted_by(plan.aim, plan.rules, self._later)
        return plan

    def data(self, plan: sw.Plan) -> Data:
        """Of a plan that has just been read."""
        home = self.path.parent
        names = {f: f.relative_to(home) if f.is_relative_to(home) else f for f in plan.files[1:]}
        return {name.as_posix(): self._checksums.get(file, "") for file, name in names.items()}

    def changed_files(self, plan: sw.Plan | None) -> list[str]:
        """Those of a plan's data that are no longer as they were when they were last read."""
        files = plan.files[1:] if plan else ()
        return [file.name for file in files if _stamp(file) != self._stamps.get(file)]

    def scenario_faults(self, text: str) -> list[sw.Fault]:
        """The page solves no scenario, but an edit may take away a rule that one names."""
        try:
            if "scenarios" in (document := parse_document(text, self.path)):
                self.confine(text)
                read_scenarios(self.path, {}, document)
        except sw.InputError as error:
            return list(error.faults)
        return []

    def read_afresh(self, text: str) -> sw.Plan:
        """Where that takes little time, it also makes ready for a rule on any output."""
        self._forests.clear()
        began, self._later = time.perf_counter(), Wanted()
        plan = self.read(text)
        if time.perf_counter() - began > _QUICK_SECONDS:
            return plan
        self._later = wanted_by(plan.aim, plan.rules, Wanted(list(plan.forest.outputs)))
        return self.read(text)


def _stamp(file: Path) -> object:
    try:
        found = file.stat()
    except (OSError, ValueError):
        return None
    return found.st_mtime_ns, found.st_size
