"""What the pages that compare several schedules share."""

from collections.abc import Mapping, Sequence

from standwise.reports.pages.charts import Chart, Line, line_chart

MOST_CHARTS = 12

STYLES = ("first", "second", "third", "fourth", "fifth", "sixth")
_MOST_LINES = len(STYLES)


def period_chart(output: str, by_name: Mapping[str, Sequence[float]]) -> Chart:
    """A line for each schedule, or for an even spread of them if there are too many to tell."""
    names, caption = list(by_name), "By period."
    if len(names) > _MOST_LINES:
        last = len(names) - 1
        names = [names[round(k * last / (_MOST_LINES - 1))] for k in range(_MOST_LINES)]
        caption = f"By period, for {_MOST_LINES} of the {last + 1}."
    lines = [
        Line(name, list(enumerate(by_name[name], start=1)), style)
        for name, style in zip(names, STYLES, strict=False)
    ]
    return Chart(output, caption, line_chart(lines, "Period"))
