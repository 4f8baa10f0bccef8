"""A section's lines without comments, and with its includes, loops and constants written out."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from standwise.errors import Fault, InputError
from standwise.inputs.formats.disk import unreadable
from standwise.inputs.woodstock.lines import KEYWORDS, Line, Notes, is_number

MOST_NESTED = 12  # loops and includes inside each other
MOST_ADDED_LINES = 1_000_000  # by loops and includes, each turn of a loop counting as one more
MOST_ADDED_LETTERS = 100_000_000

_COMMENT = re.compile(r";[^\n]*|\{[^}]*\}?")
_LOOP = re.compile(r"(?i)foreach\s|for\s+\S+\s*:=")
_DIRECTIVE = re.compile(rf"{_LOOP.pattern}|endfor\b|\*include\s")
_FOREACH = re.compile(r"(?i)foreach\s+(\S+)\s+in\s*\((.*)\)")
_FOR = re.compile(r"(?i)for\s+(\S+?)\s*:=\s*(\S+)\s+to\s+(\S+)")
_KEPT = KEYWORDS | {"foreach", "for", "endfor", "in", "to", "and", "or", "exp", "ln"}
_KEPT |= {"full", "half", "none"}

Variables = tuple[tuple[str, str], ...]  # of the loops around a line, each with its value


def read_text(path: Path) -> str:
    try:
        return re.sub(r"\r\n?", "\n", _decoded(path.read_bytes())).rstrip("\x1a")
    except OSError as error:
        raise unreadable(path, error) from None


def read_lines(path: Path) -> list[Line]:
    """The lines that are left when comments are taken out."""
    text, name = read_text(path), str(path)
    if "\0" in text:
        raise InputError(Fault("this is not plain text", "Save it as UTF-8.", name))

    def blank(comment: re.Match[str]) -> str:
        if comment[0][0] == "{" and comment[0][-1] != "}":
            line = Line("", name, text.count("\n", 0, comment.start()) + 1)
            raise line.fault("this comment never ends", "Close it with }.")
        return " " + "\n" * comment[0].count("\n")

    lines = enumerate(map(str.strip, _COMMENT.sub(blank, text).split("\n")), start=1)
    return [Line(line, name, number) for number, line in lines if line]


def _decoded(raw: bytes) -> str:
    """A file that several editors have had may be UTF-8 in some lines and Latin-1 in others."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        lines = raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        return "".join(map(_decoded, lines)) if lines[1:] else lines[0].decode("cp1252", "replace")


def find_inside(root: Path, folder: Path, name: str, line: Line) -> Path | None:
    """A file that is named from `folder` as Windows would find it. It must lie under `root`."""
    path, name = folder, name.strip("\"'").replace("\\", "/")
    try:
        for part in name.split("/"):
            if not (path / part).exists() and path.is_dir():
                part = next(
                    (f.name for f in path.iterdir() if f.name.lower() == part.lower()), part
                )
            path = path / part
        if re.match("/|[A-Za-z]:", name) or not path.resolve().is_relative_to(root.resolve()):
            remedy = "Copy it into that folder, and name it from there."
            raise line.fault("this file is outside the model's folder", remedy, name)
        return path if path.is_file() else None
    except (OSError, RuntimeError):  # a name that is too long, or links in a ring
        raise line.fault("this file cannot be looked for", "Check its name.", name) from None


class Text:
    """Reads the sections of one model, which share their constants.

    `length` and `attributes` serve loops, and are set once their own sections have been read.
    """

    def __init__(self, root: Path, notes: Notes) -> None:
        self.root, self.notes = root, notes
        self.files: list[Path] = []
        self.length: int | None = None
        self.attributes: Callable[[int, str | None, Line], list[str]] | None = None
        self._constants: dict[str, list[str]] = {}
        self._lines = self._letters = 0

    def section(self, name: str, path: Path | None) -> list[Line]:
        return list(self._section(name, path))

    def define_constants(self, path: Path | None) -> None:
        values = None
        for line in self._section("constants", path):
            line.refuse_unknown()
            name, *words = line.words
            if is_number(name) and values is not None:
                words.insert(0, name)
            elif not re.fullmatch(r"[^\W\d]\w*", name := name.removeprefix("#")) or not words:
                raise line.unexpected(line.text, "Write a name, and then its value or values.")
            else:
                if self._constants.get(name.lower(), words) != words:
                    text = f"{name} is defined again, and this value is used."
                    self.notes.warn(line, text, "constants that are defined twice")
                values = self._constants[name.lower()] = []
            for word in words:
                if not is_number(word.removesuffix("%")) and re.search(r"[+*/^()#]|^-|\d-", word):
                    raise line.unexpected(
                        word, "A constant holds numbers or names, and no formula."
                    )
            values += words

    def _section(self, name: str, path: Path | None) -> Iterator[Line]:
        if path is not None:
            self.files.append(path)
            lines = read_lines(path)
            headed = bool(lines) and lines[0].text.lower() == name
            yield from self._expanded(lines[headed:], (), 0)

    def _expanded(self, lines: Sequence[Line], variables: Variables, depth: int) -> Iterator[Line]:
        place = 0
        while place < len(lines):
            line, place = self._filled(lines[place], variables), place + 1
            if depth:
                self._count(line, 1, len(line.text))
            if not _DIRECTIVE.match(line.text):
                yield line
            elif depth >= MOST_NESTED:
                problem = f"loops and includes are nested more than {MOST_NESTED} deep"
                raise line.fault(problem, "Nest fewer, and see that no file includes itself.")
            elif line.keyword:
                yield from self._expanded(self._included(line), variables, depth + 1)
            elif _LOOP.match(line.text):
                body = self._body(lines, place)
                name, values = self._turns(line)
                for value in values:
                    self._count(line, 1, 0)
                    yield from self._expanded(body, (*variables, (name, value)), depth + 1)
                place += len(body) + 1
            else:
                raise line.fault("this ENDFOR closes no loop", "Remove it.")

    def _filled(self, line: Line, variables: Variables) -> Line:
        """With the loops' variables and then the constants replaced. Keywords stay whole."""
        if not variables and "#" not in line.text:
            return line

        def in_word(match: re.Match[str]) -> str:
            word = match[0]
            if re.fullmatch(r"(?i)_th\d+", word):
                return word
            if word[0] in "*@" and word.lower() not in _KEPT:
                return word[0] + re.sub(r".+", in_word, word[1:])
            for name, value in variables:
                if name in word.lower() and (word.lower() == name or word.lower() not in _KEPT):
                    parts = re.split(re.escape(name), word, flags=re.IGNORECASE)
                    self._count(line, 0, len(value) * len(parts))
                    word = value.join(parts)
            return word

        def constant(match: re.Match[str]) -> str:
            values, before = (
                self._constants.get(match[1].lower(), [match[0]]),
                text[: match.start()],
            )
            written = (", " if before.count("(") > before.count(")") else " ").join(values)
            self._count(line, 0, len(written) + len(before) // 100)
            return f"({written})" if text[match.end() :].lstrip().startswith("^") else written

        text = re.sub(r"[*@]?\w+", in_word, line.text) if variables else line.text
        return line._replace(text=re.sub(r"#(\w+)", constant, text))

    def _count(self, line: Line, lines: int, letters: int) -> None:
        self._lines += lines
        self._letters += letters
        if self._lines > MOST_ADDED_LINES or self._letters > MOST_ADDED_LETTERS:
            problem = (
                f"loops, includes and constants add more than {MOST_ADDED_LINES:,} lines or "
                f"{MOST_ADDED_LETTERS:,} letters"
            )
            raise line.fault(problem, "Use masks and aggregates in place of some loops.")

    def _included(self, line: Line) -> list[Line]:
        name = line.text.split(None, 1)[1]
        file = find_inside(self.root, Path(line.file).parent, name, line)
        file = file or find_inside(self.root, self.root, name, line)
        if file is None and re.fullmatch(r"_\w+", name):
            raise line.refusal(name)
        if file is None:
            raise line.fault("there is no such file", "Name it from the model's folder.", name)
        self.files.append(file)
        self._count(line, 100, file.stat().st_size)  # opening a file takes as long as many lines
        return read_lines(file)

    def _body(self, lines: Sequence[Line], start: int) -> Sequence[Line]:
        depth = 1
        for end in range(start, len(lines)):
            depth += bool(_LOOP.match(lines[end].text)) - (lines[end].text.lower() == "endfor")
            if not depth:
                return lines[start:end]
        text = "this loop has no ENDFOR, so it runs to the end of the file."
        self.notes.warn(lines[start - 1], text)
        return lines[start:]

    def _turns(self, line: Line) -> tuple[str, list[str]]:
        """A loop's variable and its values."""
        counted, loop = _FOR.fullmatch(line.text), _FOREACH.fullmatch(line.text)
        if (found := counted or loop) and not re.fullmatch(r"\w+", found[1]):
            raise line.fault("this cannot be a variable", "Use letters, digits and _.", found[1])
        if counted:
            return counted[1].lower(), self._numbers(counted.groups()[1:], line)
        if not loop:
            line.refuse_unknown()
            raise line.unexpected(line.text, "Write FOREACH x IN (1..3), or FOR x := 1 TO 3.")
        listed, values = re.sub(r"\s*(\.\.|[()])\s*", r"\1", loop[2]), []
        for item in re.findall(r"[^\s,]+", listed):
            if theme := re.fullmatch(r"(?i)_th(\d{1,4})(?:\((.+)\))?", item):
                if self.attributes is None:
                    raise line.fault("the themes are not known here", "List the values.", item)
                values += self.attributes(int(theme[1]), theme[2], line)
            elif ".." in item:
                values += self._numbers(item.split("..", 1), line)
            elif re.search("^#|[()]", item):
                raise line.unexpected(item, "Write a range, a list of words, or a theme.")
            else:
                values.append(item)
            if len(values) > MOST_ADDED_LINES:
                self._count(line, len(values), 0)
        return loop[1].lower(), values

    def _numbers(self, ends: Sequence[str], line: Line) -> list[str]:
        first, last = (
            self.length
            if end.lower() == "_length" and self.length
            else self.notes.whole(end, line, "the end of a loop")
            for end in ends
        )
        if first > last:
            self.notes.warn(line, f"a loop from {first} to {last} has no turns.", "empty loops")
        return [str(number) for number in range(first, last + 1)]
