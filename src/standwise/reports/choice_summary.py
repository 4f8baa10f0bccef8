"""Options and trade-offs in words and figures, for the terminal and the page alike."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import polars as pl

from standwise.analysis.explanation import Explanation
from standwise.analysis.options import Options
from standwise.analysis.tradeoff import Tradeoff
from standwise.forest import Forest
from standwise.reports import summary
from standwise.words import amounts, count, figure, percent, printable


class Shown(NamedTuple):
    """A table as text. `numbers` are the places of the columns that align right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int]

    def __str__(self) -> str:
        lines = [
            [printable(cell).replace("\n", " ") for cell in row]
            for row in (self.headings, *self.rows)
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                cell.rjust(width) if place in self.numbers else cell.ljust(width)
                for place, (cell, width) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        )


def shown(columns: dict[str, Sequence[str]], text: Sequence[int] = (0,)) -> Shown:
    numbers = [place for place in range(len(columns)) if place not in text]
    return Shown(list(columns), list(zip(*columns.values(), strict=True)), numbers)


def worded(cells: pl.Series, words: Callable[[float, int], str] = percent) -> list[str]:
    return ["" if cell is None else words(cell, 3) for cell in cells]


def size_word(forest: Forest) -> str:
    return "stands" if forest.area is None or not forest.area.any() else "area"


def verdict(choices: Options | Tradeoff) -> str:
    found, plan = len(choices.checks), choices.first.plan
    if not found:
        return summary.verdict(choices.first)
    if isinstance(choices, Tradeoff):
        other = f"{'less' if choices.less else 'more'} {choices.against}"
        return f"Found {count(found, 'point')} between {plan.objective or 'penalties'} and {other}."
    near = f"Found {count(found, 'schedule')} within {percent(choices.within)} of the best found."
    if found == 1:
        return near
    least = percent(min(choices.differences["difference"]))
    return f"{near} Any two differ on at least {least} of the {size_word(plan.forest)}."


def main_table(choices: Options | Tradeoff) -> Shown:
    table = choices.table
    columns: dict[str, Sequence[str]] = {
        table.columns[0].capitalize(): [str(number) for number in table[:, 0]],
        "Objective": amounts(table["objective"].to_list()),
        "Bound": amounts(table["bound"].to_list()),
        "Gap": worded(table["gap"]),
    }
    if isinstance(choices, Options):
        columns["Short of the best"] = worded(table["short_of_best"])
        columns["Unlike the nearest"] = worded(table["difference"])
    else:
        columns[f"Total {choices.against}"] = amounts(table[:, 3].to_list())
        columns["Cost per unit"] = worded(table["cost_per_unit"], figure)
    return shown(columns)


def choices_summary(choices: Options | Tradeoff) -> str:
    parts = [printable(verdict(choices))]
    if choices.checks:
        parts.append(str(main_table(choices)))
    if choices.first.conflict:
        lead, sentences, caveat = summary.conflict_words(choices.first, Explanation())
        lines = [lead, *(f"- {sentence}" for sentence in sentences), *filter(None, [caveat])]
        parts.append(printable("\n".join(lines)))
    if isinstance(choices, Options) and len(choices.checks) > 1:
        free = int((choices.decisions["decision"] == "free").sum())
        parts.append(f"Stands that differ between options: {free:,} of {len(choices.decisions):,}.")
    return "\n\n".join(parts)
