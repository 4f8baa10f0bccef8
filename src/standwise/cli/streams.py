"""Standard output and error that never end a run, whether they are closed, full or narrow."""

import errno
import io
import os
import sys
from typing import Any, TextIO

_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # as after `| head`; the latter is Windows' word


class Outlet(io.FileIO):
    """Takes every write. `failure` is the first that the system refused; the rest are dropped."""

    failure: OSError | None = None

    def write(self, content: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(content)
            except OSError as error:
                self.failure = error
        return len(content)

    @property
    def lost(self) -> OSError | None:
        """The failure, unless the reader had only seen enough."""
        return None if self.failure and self.failure.errno in _READER_LEFT else self.failure


def guard_streams() -> Outlet | None:
    """Gives the outlet of standard output, unless that is a terminal."""
    sys.stdout, outlet = _guarded(sys.stdout)
    sys.stderr, _ = _guarded(sys.stderr)
    return outlet


def _guarded(stream: TextIO | None) -> tuple[TextIO, Outlet | None]:
    # The encoding is the user's, and may lack a letter in a stand's name.
    errors = "backslashreplace"
    if stream is None:
        outlet, encoding = Outlet(os.devnull, "w"), "utf-8"
    elif _is_plain_file(stream):
        outlet, encoding = Outlet(stream.fileno(), "w", closefd=False), stream.encoding
    else:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=errors)
        return stream, None
    buffer = io.BufferedWriter(outlet)
    return io.TextIOWrapper(buffer, encoding, errors, line_buffering=True), outlet


def _is_plain_file(stream: TextIO) -> bool:
    """Windows' console is not, and nor is what a notebook puts in its place."""
    return stream in (sys.__stdout__, sys.__stderr__) and not stream.isatty()
