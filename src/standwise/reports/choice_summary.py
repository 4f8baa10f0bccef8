"""Options and trade-offs in words and figures, for the terminal and the page alike."""

from collections.abc import Callable, Sequence

import polars as pl

from standwise.analysis.explanation import Explanation
from standwise.analysis.options import Options
from standwise.analysis.tradeoff import Tradeoff
from standwise.forest import Forest
from standwise.reports import summary
from standwise.reports.text_table import TextTable, from_columns
from standwise.words import amounts, count, figure, percent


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


def main_table(choices: Options | Tradeoff) -> TextTable:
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
    return from_columns(columns)


def choices_summary(choices: Options | Tradeoff) -> str:
    parts = [verdict(choices)]
    if choices.checks:
        parts.append(str(main_table(choices)))
    if choices.first.conflict:
        parts.append("\n".join(summary.conflict_lines(choices.first, Explanation())))
    if isinstance(choices, Options) and len(choices.checks) > 1:
        free = int((choices.decisions["decision"] == "free").sum())
        parts.append(f"Stands that differ between options: {free:,} of {len(choices.decisions):,}.")
    return "\n\n".join(parts)
