"""What every page shares: escaping, the styles, and its scripts and data held inside it."""

import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup

from standwise import __version__
from standwise.words import figure, percent

_HERE = Path(__file__).parent


def render(template: str, context: Mapping[str, Any]) -> str:
    """Fills a template that extends `shell.html`, which needs `title`."""
    made = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    return environment().get_template(template).render(context, version=__version__, made=made)


def compact(data: object) -> str:
    return json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


@cache
def environment(*others: Path) -> jinja2.Environment:
    """`others` are further folders that hold `templates` and `assets`."""
    folders = (*others, _HERE)
    made = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder / "templates" for folder in folders]),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.globals.update(asset=partial(_asset, folders))
    made.filters.update(figure=figure, percent=percent, script_data=_script_data)
    return made


class _Compiled(jinja2.FileSystemBytecodeCache):
    """A page can be made without it, so a full disk or a damaged entry is no fault."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> _Compiled | None:
    """Compiling takes longer than all the rest of a small page.

    Jinja keeps the results in a temporary folder that is the user's alone, and sees a template's
    changes. It does not see the environment's, so this file is part of each entry's name.
    """
    try:
        maker = zlib.crc32(Path(__file__).read_bytes() + jinja2.__version__.encode())
        return _Compiled(pattern=f"standwise-{maker:x}-%s.cache")
    except (OSError, RuntimeError):
        return None


def _asset(folders: tuple[Path, ...], name: str) -> Markup:
    files = (folder / "assets" / name for folder in folders)
    return Markup(next(filter(Path.exists, files)).read_text("utf-8"))


def _script_data(data: object) -> Markup:
    """JSON in which no text can end its script element."""
    return Markup(compact(data).replace("<", "\\u003c"))
