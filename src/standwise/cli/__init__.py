"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import importlib
import os
import pkgutil
import sys
import threading
from typing import Annotated

import typer

from standwise import __version__
from standwise.cli.startup import start_quickly
from standwise.cli.streams import guard_streams
from standwise.cli.terminal import Exit, command, tell

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# Every module here with a function of its own name is a command.
for _file in pkgutil.iter_modules(__path__):
    _module = importlib.import_module(f"{__name__}.{_file.name}")
    if (_function := getattr(_module, _file.name, None)) is not None:
        app.command(getattr(_module, "NAME", None))(command(_function))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"standwise {__version__}")
        raise typer.Exit


@app.callback()
def _standwise(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Which whole stands to cut, and when, with proof of how close that is to the best possible."""


def main() -> None:
    start_quickly()
    output, code = guard_streams(), 0
    try:
        app(prog_name="standwise")
    except SystemExit as leaving:
        code = int(leaving.code or 0)
    sys.stdout.flush()
    if output is not None and output.lost:
        tell(f"Standard output cannot be written ({output.lost.strerror}). No file is affected.")
        code = Exit.BAD_INPUT
    sys.stderr.flush()
    if any(thread.name.startswith("standwise") for thread in threading.enumerate()):
        # The results are written, and a step that is still winding up must not hold the user.
        os._exit(code)
    gc.freeze()  # or Python would search every module for garbage as it shuts down
    sys.exit(int(code))
