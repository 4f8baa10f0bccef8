"""Charts as data for Plotly.js, which `assets/charts.js` draws in the reader's browser."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, SKY, VERMILION, INK = "#0072b2", "#7fb8dc", "#d55e00", "#1c2621"
_NUMBER = ",.8~r"


@dataclass(frozen=True)
class Chart:
    """`figure` is Plotly's. The title and caption are plain text, shown round it."""

    title: str
    caption: str
    figure: dict[str, Any]


class Bar(NamedTuple):
    label: str
    level: float
    min: float | None = None
    max: float | None = None
    missed: bool = False


class Line(NamedTuple):
    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    colour: str = BLUE
    dash: str = "solid"


def plain(text: str) -> str:
    """Plotly reads tags in its labels, links among them."""
    return escape(text, quote=False)


def bar_chart(bars: Sequence[Bar], x_title: str = "") -> dict[str, Any]:
    """Bars with their limits drawn across them. A bar that misses one is hatched."""
    labels = [plain(bar.label) for bar in bars]
    traces: list[dict[str, Any]] = []
    for name, missed, colour in (("Amount", False, SKY), ("Misses a limit", True, VERMILION)):
        if places := [place for place, bar in enumerate(bars) if bar.missed == missed]:
            pattern = {"shape": "/" * missed, "fillmode": "overlay", "fgcolor": "white"}
            traces.append(
                {
                    "type": "bar",
                    "name": name,
                    "x": places,
                    "y": [bars[place].level for place in places],
                    "width": 0.7,
                    "marker": {"color": colour, "pattern": pattern},
                    "showlegend": missed,
                }
            )
    traces += _limit("Minimum", [bar.min for bar in bars], "solid")
    traces += _limit("Maximum", [bar.max for bar in bars], "3px,2px")
    every = -(-len(bars) // 10)
    margin = max(0.6, (4 - len(bars)) / 2 + 0.5)  # a lone bar does not fill the chart
    x_axis = {
        "tickvals": list(range(0, len(bars), every)),
        "ticktext": labels[::every],
        "range": [-margin, len(bars) - 1 + margin],
        "title": {"text": plain(x_title)},
    }
    layout = {"xaxis": x_axis, "yaxis": {"rangemode": "tozero"}, "barmode": "overlay"}
    return {"data": _with_hover(traces), "layout": layout}


def line_chart(lines: Sequence[Line], x_title: str, steps: bool = False) -> dict[str, Any]:
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": plain(line.name),
            "x": list(line.x),
            "y": list(line.y),
            "line": {"color": line.colour, "dash": line.dash, "shape": "hv" if steps else "linear"},
            "marker": {"size": 4},
        }
        for line in lines
    ]
    x_axis = {"title": {"text": plain(x_title)}, "rangemode": "tozero"}
    return {"data": _with_hover(traces), "layout": {"xaxis": x_axis}}


def _limit(name: str, ends: Sequence[float | None], dash: str) -> list[dict[str, Any]]:
    """A stroke across each bar that has this limit."""
    x: list[float | None] = []
    y: list[float | None] = []
    for place, end in enumerate(ends):
        if end is not None:
            x += [place - 0.46, place + 0.46, None]
            y += [end, end, None]
    line = {"color": INK, "width": 2, "dash": dash}
    trace = {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": line}
    return [trace] if x else []


def _with_hover(traces: list[dict[str, Any]]) -> list[dict[str, Any]]:
    hover = f"%{{fullData.name}}: %{{y:{_NUMBER}}}<extra></extra>"
    return [trace | {"hovertemplate": hover} for trace in traces]
