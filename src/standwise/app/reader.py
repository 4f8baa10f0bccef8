"""Plans from the texts of one plan file, with its data read no more often than is needed."""

import time
from contextlib import suppress
from pathlib import Path

import standwise as sw
from standwise.app.folder import refuse_outside
from standwise.errors import FaultCollector
from standwise.inputs.forest import Wanted
from standwise.inputs.overrides import file_keys
from standwise.inputs.plan_file import build_plan, named_files, wanted_by
from standwise.inputs.plan_text import parse_document

_QUICK_SECONDS = 3.0  # of reading


class Reader:
    """`opened` is the plan's text when it was opened, which may name files anywhere."""

    def __init__(self, path: Path, opened: str = "") -> None:
        self.path, self._allowed = path, set[str]()
        with suppress(sw.InputError):
            self._allowed = set(file_keys(parse_document(opened, path)))
        self._forests: dict[str, sw.Forest] = {}
        self._later, self._files = Wanted(), dict[Path, object]()

    def confine(self, text: str) -> None:
        refuse_outside(parse_document(text, self.path), self.path, self._allowed)

    def read(self, text: str, aside: bool = False) -> sw.Plan:
        """A plan that is read `aside` leaves the forest that is kept in its place."""
        document = parse_document(text, self.path)
        refuse_outside(document, self.path, self._allowed)
        files = {file: _stamp(file) for file in named_files(document, self.path)[1:]}
        if any(self._files.get(file, stamp) != stamp for file, stamp in files.items()):
            self._forests.clear()
        self._files |= files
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
