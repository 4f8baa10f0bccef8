"""The parts of the page as they should now be. A browser asks for those that it has not seen."""

import secrets
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from standwise.inputs.formats.disk import legible
from standwise.reports.pages.shell import compact, environment

_HERE = Path(__file__).parent


class Screen:
    """A part is HTML for the element of its name, or data for the script."""

    def __init__(self) -> None:
        self.id, self.revision = secrets.token_hex(4), 0
        self._parts: dict[str, tuple[int, str]] = {}
        self._lock = threading.Lock()

    def show(self, parts: Mapping[str, object]) -> None:
        texts = {name: compact(part) for name, part in parts.items()}
        with self._lock:
            new = {n: text for n, text in texts.items() if text != self._parts.get(n, (0, ""))[1]}
            self.revision += bool(new)
            self._parts |= {name: (self.revision, text) for name, text in new.items()}

    def since(self, revision: int) -> str:
        """As JSON."""
        with self._lock:
            parts = (
                f'"{name}":{text}' for name, (at, text) in self._parts.items() if at > revision
            )
            head = f'"screen":"{self.id}","revision":{self.revision}'
            return legible(f'{{{head},"parts":{{{",".join(parts)}}}}}')


def page(template: str, **context: Any) -> str:
    return legible(environment(_HERE).get_template(template).render(context))


def panel(name: str, *arguments: Any, **named: Any) -> str:
    """A macro of `templates/panels.html`."""
    macros = environment(_HERE).get_template("panels.html").module
    return str(getattr(macros, name)(*arguments, **named))
