"""Numbers and lists as they read in a sentence."""

import difflib
import math
from collections.abc import Iterable, Sequence

FORMULA_START = r"'*[=+\-@\t\r]"  # text that a spreadsheet would run, behind any guards


def figure(value: float, digits: int = 6) -> str:
    """A number with thousands separators, at least `digits` significant and no trailing zeros."""
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def amounts(values: Sequence[float | None]) -> list[str]:
    """A column of numbers with the same decimals, and a blank for each None."""
    places = 0 if max(map(abs, filter(None, values)), default=0) >= 1000 else 2
    return [
        "" if v is None else f"{v:,.{places}f}" if abs(v) >= 10**-places else figure(v, 2)
        for v in values
    ]


def percent(share: float, digits: int = 3) -> str:
    return f"{figure(100 * share, digits)}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    text = str(text)
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def listing(items: Sequence[object], most: int = 8, total: int | None = None) -> str:
    """`a, b and c`, cut short after `most`. `total` is for items that were already cut short."""
    names = [str(item) for item in items[:most]]
    if left := (total or len(items)) - len(names):
        names.append(f"{left:,} more")
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def suggestion(wrong: str, known: Iterable[str], what: str) -> str:
    """A remedy for a name that is not among the known ones."""
    by_lower = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(wrong.lower(), by_lower, n=1):
        return f"Did you mean {quoted(by_lower[near[0]])}?"
    if not by_lower:
        return f"There are no {what} to choose from."
    return f"Use one of the {what}: {listing([quoted(name) for name in by_lower.values()], 20)}."


def printable(text: str) -> str:
    """Spells out control characters, so that a user's text cannot steer a terminal."""
    return "".join(c if c.isprintable() or c in "\n\xa0" else repr(c)[1:-1] for c in text)
