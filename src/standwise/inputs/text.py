"""Bytes on disk as UTF-8 text."""

import codecs
from pathlib import Path

from standwise.errors import Fault, InputError, Review
from standwise.words import quoted, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS_UTF8 = 'Save it as UTF-8 ("CSV UTF-8" in Excel).'


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError) and path.parent.is_dir():
        beside = [entry.name for entry in path.parent.iterdir() if entry.is_file()]
        remedy = suggestion(path.name, sorted(beside), "files in that folder")
        return InputError(Fault("there is no such file", remedy, str(path)))
    remedy = "Check the path, and close the file in any program that holds it."
    return InputError(Fault(f"it cannot be read ({error.strerror})", remedy, str(path)))


def read_utf8(path: Path, review: Review) -> bytes:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        for mark, encoding in _MARKS:
            if raw.startswith(mark):
                return raw.decode(encoding).encode()
        if b"\0" in raw:
            raise InputError(Fault("this is not plain text", _SAVE_AS_UTF8, str(path)))
        raw = raw.removeprefix(codecs.BOM_UTF8)
        return raw if raw.isascii() or _is_utf8(raw) else _from_windows(raw, path, review)
    except UnicodeError:
        raise InputError(Fault("its text cannot be decoded", _SAVE_AS_UTF8, str(path))) from None


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeError:
        return False
    return True


def _from_windows(raw: bytes, path: Path, review: Review) -> bytes:
    text = raw.decode("cp1252")
    sample = next(line for line in text.splitlines() if not line.isascii())
    review.warn(
        f"{path} is not UTF-8, so it was read as Western European Windows text, as in "
        f"{quoted(sample)}. If those letters are wrong: {_SAVE_AS_UTF8}"
    )
    return text.encode()
