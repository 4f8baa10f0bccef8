"""Charts as SVG, which needs no script and prints sharply. Leather lays them out.

Their colours and type are in `assets/charts.css`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import leather  # type: ignore[import-untyped]
from markupsafe import Markup

from standwise.words import figure

_WIDTH, _HEIGHT = 400, 270
_LETTERS = 42  # of labels that fit along the foot
_STEPS = 5  # along an axis, or one more
_SUFFIXES = ((1e9, "bn"), (1e6, "M"), (1e3, "k"))


class Drawing(NamedTuple):
    """`legend` has a name and a style for each thing that needs explaining."""

    svg: Markup
    legend: list[tuple[str, str]]


@dataclass(frozen=True)
class Chart:
    """What the macro `parts.chart` shows."""

    title: str
    caption: str
    drawing: Drawing


class Bar(NamedTuple):
    label: str
    level: float
    min: float | None = None
    max: float | None = None
    missed: bool = False


class Line(NamedTuple):
    """`style` is a class in `charts.css`: "first", "second" or "third"."""

    name: str
    points: Sequence[tuple[float, float]]
    style: str = "first"


def bar_chart(bars: Sequence[Bar], x_title: str | None = None) -> Drawing:
    """Bars with their limits drawn across them. A bar that misses one is hatched."""
    labels = [bar.label for bar in bars]
    longest = min(max(map(len, labels)), max(_LETTERS // len(bars) - 1, 12))
    every = -(-len(bars) * (longest + 1) // _LETTERS)
    chart = leather.Chart()
    chart.set_x_scale(_Slots(len(bars)))
    ticks = list(range(0, len(bars), every))
    chart.add_x_axis(ticks, lambda place, *_: _cut_short(labels[place], longest), x_title)
    heights = [y for bar in bars for y in (0, bar.level, bar.min, bar.max) if y is not None]
    _add_axis(chart, "y", heights)
    chart.add_series(leather.Series(list(enumerate(bar.level for bar in bars))), _Bars(bars))
    keys = {
        ("Minimum", "min"): any(bar.min is not None for bar in bars),
        ("Maximum", "max"): any(bar.max is not None for bar in bars),
        ("Misses a limit", "missing"): any(bar.missed for bar in bars),
    }
    return Drawing(_svg(chart), [key for key, needed in keys.items() if needed])


def line_chart(lines: Sequence[Line], x_title: str, steps: bool = False) -> Drawing:
    """At least one line must have a point. With `steps`, each value holds until the next.

    The chart's heading says what is measured upwards.
    """
    lines = [line for line in lines if line.points]
    points = [point for line in lines for point in line.points]
    chart = leather.Chart()
    _add_axis(chart, "x", [x for x, _ in points], x_title)
    _add_axis(chart, "y", [y for _, y in points])
    chart.add_series(leather.Series(points), _Lines(lines, steps))
    return Drawing(_svg(chart), [(line.name, line.style) for line in lines])


def _add_axis(chart: Any, which: str, values: Sequence[float], title: str | None = None) -> None:
    ticks = _ticks(values)
    size = max(map(abs, values))
    unit, suffix = next((pair for pair in _SUFFIXES if size >= max(pair[0], 1e4)), (1, ""))

    def label(tick: float, *_: int) -> str:
        return f"{figure(tick / unit, 9)}{suffix}" if tick else "0"

    getattr(chart, f"set_{which}_scale")(_Span(ticks[0], ticks[-1]))
    getattr(chart, f"add_{which}_axis")(ticks, label, title)


def _ticks(values: Sequence[float]) -> list[float]:
    """Round numbers that take in the values. Whole numbers, such as periods, get whole ones."""
    low, high = min(values), max(values)
    if all(isinstance(value, int) for value in values):
        whole = ceil(_step(max(high - low, 1)))
        return [low + k * whole for k in range(ceil(max(high - low, 1) / whole) + 1)]
    size = max(abs(low), abs(high))
    if high - low <= 1e-5 * size:  # an axis needs some length
        low, high = (low - 0.01 * size, high + 0.01 * size) if size else (0, 1)
    step = _step(high - low)
    return [k * step for k in range(floor(low / step), ceil(high / step) + 1)]


def _step(length: float) -> float:
    power = 10.0 ** floor(log10(length / _STEPS))
    return next((k * power for k in (1, 2, 5) if k * power * _STEPS >= length), 10 * power)


def _cut_short(text: str, most: int) -> str:
    """Labels that share a beginning, such as districts, differ in their ends."""
    return text if len(text) <= most else f"…{text[1 - most :]}"


def _svg(chart: Any) -> Markup:
    root = Element("svg", viewBox=f"12 8 {_WIDTH - 12} {_HEIGHT - 20}")
    root.append(chart.to_svg_group(_WIDTH, _HEIGHT))
    return Markup(tostring(root, encoding="unicode"))


def _mark(parent: Element, tag: str, style: str, tip: str, **sizes: Any) -> None:
    attributes = {"class": style} | {name: f"{size:.1f}" for name, size in sizes.items()}
    SubElement(SubElement(parent, tag, attributes), "title").text = tip


@dataclass(frozen=True)
class _Span:
    """A Leather scale between two ticks. Its own would search for ticks, which is slow."""

    low: float
    high: float

    def contains(self, value: float) -> bool:
        return True  # the ticks were chosen to

    def project(self, value: float, start: float, end: float) -> float:
        return start + (value - self.low) / (self.high - self.low) * (end - start)


@dataclass(frozen=True)
class _Slots:
    """A Leather scale with a slot for each bar. Labels may repeat, and a lone bar stays narrow."""

    count: int

    def contains(self, place: float) -> bool:
        return 0 <= place < self.count

    def project(self, place: float, start: float, end: float) -> float:
        share = 0.5 + (place - (self.count - 1) / 2) / max(self.count, 3)
        return start + share * (end - start)


class _Shape:
    """A Leather shape that draws all of a chart's marks, so that Leather adds no legend."""

    def validate_series(self, series: Any) -> None:
        """Leather asks this of every shape. Ours hold their own data."""


@dataclass(frozen=True)
class _Bars(_Shape):
    bars: Sequence[Bar]

    def to_svg(self, width: float, height: float, across: Any, up: Any, *_: Any) -> Element:
        group = Element("g")
        slot = across.project(1, 0, width) - across.project(0, 0, width)
        for place, bar in enumerate(self.bars):
            x = across.project(place, 0, width)
            top, foot = sorted(up.project(y, height, 0) for y in (0, bar.level))
            style, tip = "missing" if bar.missed else "bar", f"{bar.label}: {figure(bar.level)}"
            box = {"x": x - 0.35 * slot, "y": top, "width": 0.7 * slot, "height": foot - top}
            _mark(group, "rect", style, tip, **box)
            for side, end in (("min", bar.min), ("max", bar.max)):
                if end is not None:
                    y, tip = up.project(end, height, 0), f"{bar.label}: {side} {figure(end)}"
                    _mark(
                        group, "line", side, tip, x1=x - 0.45 * slot, x2=x + 0.45 * slot, y1=y, y2=y
                    )
        return group


@dataclass(frozen=True)
class _Lines(_Shape):
    lines: Sequence[Line]
    steps: bool

    def to_svg(self, width: float, height: float, across: Any, up: Any, *_: Any) -> Element:
        group = Element("g")
        for name, points, style in self.lines:
            places = [(across.project(x, 0, width), up.project(y, height, 0)) for x, y in points]
            move = "H{:.1f}V{:.1f}" if self.steps else "L{:.1f},{:.1f}"
            path = "M{:.1f},{:.1f}".format(*places[0]) + "".join(move.format(*p) for p in places)
            SubElement(group, "path", {"class": style, "d": path})
            for (x, y), (_x, value) in zip(places, points, strict=True):
                _mark(group, "circle", style, f"{name}: {figure(value, 9)}", cx=x, cy=y, r=1.5)
        return group
