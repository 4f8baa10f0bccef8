"""Compressed files and the parts of archives, unpacked within the limits."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from standwise.errors import Fault, InputError
from standwise.inputs import limits
from standwise.words import listing, quoted

OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@contextmanager
def unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        remedy = "Copy or save it again, without a password."
        raise InputError(Fault(f"it cannot be unpacked ({error})", remedy, name)) from None


def refuse_oversize(size: int, packed: int, name: str) -> None:
    if size > limits.MOST_BYTES:
        problem = f"it holds more than {limits.MOST_BYTES / 2**30:g} GiB, which is the limit"
        raise InputError(Fault(problem, "Save the table as Parquet.", name))
    if size > max(limits.FREELY_UNPACKED, limits.MOST_PACKING * packed):
        problem = f"it unpacks to more than {limits.MOST_PACKING} times its size, as no table does"
        raise InputError(Fault(problem, "If you trust it, unpack it yourself.", name))


def open_part(archive: zipfile.ZipFile, part: str | zipfile.ZipInfo, name: str) -> IO[bytes]:
    """`zipfile` stops at the size that the archive declares, so that size can be trusted."""
    about = archive.getinfo(part) if isinstance(part, str) else part
    refuse_oversize(about.file_size, about.compress_size, name)
    return archive.open(about)


def unpacked(path: Path, opener: Callable[[Path], Any]) -> bytes:
    packed, size, pieces = path.stat().st_size, 0, []
    with unpacking(str(path)), opener(path) as file:
        while piece := file.read(2**24):
            size += len(piece)
            refuse_oversize(size, packed, str(path))
            pieces.append(piece)
    return b"".join(pieces)


def zipped_text(archive: zipfile.ZipFile, suffixes: tuple[str, ...], name: str) -> bytes:
    parts = [p for p in archive.namelist() if p.lower().endswith(suffixes) and "__MACOSX" not in p]
    if len(parts) != 1:
        held = listing([quoted(part) for part in parts]) or "no CSV file"
        remedy = "Unzip it, and name the one table."
        raise InputError(Fault(f"it should hold one table, and holds {held}", remedy, name))
    with open_part(archive, parts[0], name) as file:
        return file.read()
