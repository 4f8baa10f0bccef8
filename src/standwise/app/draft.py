"""A plan's text with its unsaved changes, which are on disk before the page is told of them."""

import codecs
import hashlib
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from standwise.app.folder import OWN, keep, own_path, recall
from standwise.errors import Fault, FaultCollector, InputError
from standwise.inputs.formats.disk import unreadable
from standwise.inputs.formats.text import as_utf8
from standwise.reports.safe_writing import staged, write_whole
from standwise.reports.writers import text_writer

_MOST_STEPS = 100


class Step(NamedTuple):
    """The text after a change, and words for that change."""

    words: str
    text: str


class _Journal(NamedTuple):
    digest: str  # of the file that the changes were made to
    saved: str
    steps: list[Step]
    place: int


class Draft:
    """`notices` say what was found when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path, self.notices = path, list[str]()
        self._name = f"{path.name}.changes.json"
        self._now = self._fresh()
        self.opened = self._now.saved
        kept = recall(path.parent, self._name, _Journal, self.notices)
        if (
            kept
            and kept.place in range(len(kept.steps))
            and kept.steps[kept.place].text != self.text
        ):
            self._now = kept
            self.notices.append("Your unsaved changes from last time are back. Undo removes them.")

    @property
    def text(self) -> str:
        return self._now.steps[self._now.place].text

    @property
    def unsaved(self) -> bool:
        return self.text != self._now.saved

    @property
    def changed_on_disk(self) -> bool:
        try:
            return _digest(self.path.read_bytes()) != self._now.digest
        except OSError:
            return self.path.exists()  # if it is gone, saving harms nothing

    def words(self, way: int) -> str | None:
        """For the change that Undo (-1) or Redo (1) would act on, if there is one."""
        _, _, steps, place = self._now
        return steps[place + (way > 0)].words if 0 <= place + way < len(steps) else None

    def change(self, words: str, text: str) -> None:
        self._become(self._after(Step(words, text)))

    def go(self, way: int) -> None:
        self._become(self._now._replace(place=self._now.place + way))

    def reload(self) -> str:
        """Takes the file as it is now. Undo brings back the changes. Gives words for the step."""
        disk, words = self._fresh(), f"Read {self.path.name} again"
        after = self._now if disk.saved == self.text else self._after(Step(words, disk.saved))
        self._become(after._replace(digest=disk.digest, saved=disk.saved))
        return words

    def save(self) -> None:
        """Keeps the file's line ends, byte-order mark and permissions, and a link to it."""
        target = self.path.resolve()
        old = self._bytes() if target.exists() else b""
        if old and not os.access(target, os.W_OK):
            raise InputError(Fault("it is read-only", "Save a copy.", str(self.path)))
        new = (self.text.replace("\n", "\r\n") if b"\r" in old else self.text).encode()
        new = codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8) + new

        def write(path: Path) -> None:
            path.write_bytes(new)
            if old:
                shutil.copymode(target, path)

        with staged(target.parent, {target.name: write}):
            if self.changed_on_disk:
                problem = "it has been changed on disk since the page read it, and was not replaced"
                remedy = "Save a copy, or read the file again."
                raise InputError(Fault(problem, remedy, str(self.path)))
        self._become(self._now._replace(digest=_digest(new), saved=self.text))

    def forget(self) -> None:
        """For changes that have been saved under another name."""
        keep(self.path.parent, self._name, None)

    def _after(self, step: Step) -> _Journal:
        steps = [*self._now.steps[: self._now.place + 1], step][-_MOST_STEPS:]
        return self._now._replace(steps=steps, place=len(steps) - 1)

    def _become(self, journal: _Journal) -> None:
        unsaved = journal.steps[journal.place].text != journal.saved
        try:
            self._spare_other()
            keep(self.path.parent, self._name, journal if unsaved else None)
        except InputError as error:
            self.notices.append(f"Your changes will be lost if Standwise stops. {error}")
        self._now = journal

    def _spare_other(self) -> None:
        """Another server may have the plan open, and have kept changes of its own since ours."""
        other = recall(self.path.parent, self._name, _Journal, self.notices)
        if other is None or other.place not in range(len(other.steps)):
            return
        if (text := other.steps[other.place].text) not in (step.text for step in self._now.steps):
            name = f"{self.path.stem}-{_digest(text.encode())[:6]}.toml"
            write_whole(own_path(self.path.parent, name), text_writer(text))
            self.notices.append(
                f"Another page has this plan open. Its unsaved text is kept as {OWN}/{name}."
            )

    def _fresh(self) -> _Journal:
        raw, collector = self._bytes(), FaultCollector(quiet=True)
        text = as_utf8(raw, str(self.path), None, collector, "Save it as UTF-8.").decode()
        self.notices += collector.warnings
        text = re.sub(r"\r\n?", "\n", text)
        return _Journal(_digest(raw), text, [Step("", text)], 0)

    def _bytes(self) -> bytes:
        try:
            return self.path.read_bytes()
        except OSError as error:
            raise unreadable(self.path, error) from None


def _digest(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()
