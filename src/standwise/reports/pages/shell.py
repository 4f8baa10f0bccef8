"""What every page shares: escaping, the styles, and its scripts and data held inside it."""

import json
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from standwise.reports.files import version
from standwise.words import figure, percent

_HERE = Path(__file__).parent


def render(template: str, context: Mapping[str, Any]) -> str:
    """Fills a template that extends `shell.html`, which needs `title`."""
    made = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    return _environment().get_template(template).render(context, version=version(), made=made)


def compact(data: object) -> str:
    return json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(asset=_asset)
    environment.filters.update(figure=figure, percent=percent, script_data=_script_data)
    return environment


def _asset(name: str) -> Markup:
    return Markup((_HERE / "assets" / name).read_text("utf-8"))


def _script_data(data: object) -> Markup:
    """JSON in which no text can end its script element."""
    return Markup(compact(data).replace("<", "\\u003c"))
