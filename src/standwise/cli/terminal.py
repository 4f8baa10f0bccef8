"""What every command shares: exit codes, faults, warnings and the summary."""

import functools
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Annotated, Any

import typer

from standwise.cli.startup import defer_numpy_extras
from standwise.errors import InputError, log
from standwise.words import count, printable

Scenario = Annotated[
    str | None, typer.Option(metavar="NAME", help="A scenario of the Woodstock model.")
]
Periods = Annotated[int | None, typer.Option(help="The number of periods to plan.")]


class Exit(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    IMPOSSIBLE = 3
    UNKNOWN = 4


def command(function: Callable[..., Exit]) -> Callable[..., None]:
    """Gives a command its warnings, its exit code, and faults without a traceback."""

    @functools.wraps(function)
    def run(**arguments: Any) -> None:
        handler = _Warnings()
        log.addHandler(handler)
        try:
            defer_numpy_extras()
            code = function(**arguments)
        except InputError as error:
            tell(f"Found {count(len(error.faults), 'fault')}:", "red")
            for fault in error.faults:
                tell(f"- {fault}".replace("\n", "\\n"))
            code = Exit.BAD_INPUT
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            tell(f"The system refused: {place}{error.strerror or error}.", "red")
            code = Exit.BAD_INPUT
        except KeyboardInterrupt:
            tell("Stopped by Ctrl-C, before there was anything to keep.")
            code = Exit.UNKNOWN
        finally:
            log.removeHandler(handler)
        raise typer.Exit(int(code))

    return run


def say(text: str) -> None:
    """Writes to standard output."""
    typer.echo(printable(text))


def say_json(content: dict[str, Any]) -> None:
    from standwise.reports.writers import as_json

    typer.echo(as_json(content), nl=False)


def tell(text: str, colour: str | None = None) -> None:
    """Writes to standard error. Colour is left out when that is not a terminal."""
    typer.secho(printable(text), fg=colour, file=sys.stderr)


def show_summary(summary: str, code: Exit) -> None:
    verdict, _, rest = printable(summary).partition("\n")
    typer.secho(verdict, bold=True, fg="green" if code == Exit.DONE else "red")
    typer.echo(rest)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A second, impatient Ctrl-C must not lose the schedule that the first one asked for."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"Warning: {record.getMessage()}", "yellow")
