"""`schedule.xlsx`: the cutting list, the stands, the totals and the rules."""

import io
from typing import Any

import numpy as np
import polars as pl
import xlsxwriter

from standwise import __version__
from standwise.analysis.explanation import Explanation
from standwise.inputs.formats.disk import legible
from standwise.plan import Plan
from standwise.reports.tables import frames
from standwise.reports.tables.csv import csv_writer
from standwise.reports.tables.cuts import cutting_list_readings
from standwise.reports.tables.sheet_rows import add_rows, texts
from standwise.reports.terminal.summary import (
    LOSS_MEANING,
    PRICE_MEANING,
    objective_amount,
    verdict,
)
from standwise.reports.writers import Writer, buffered
from standwise.solving import Check, Result
from standwise.words import count, listing

# A sheet holds 1,048,576 rows, but that many would make the workbook slow to open.
MOST_CELLS = 600_000
_MOST_COLUMNS = 16_384


def workbook_writers(
    result: Result, checked: Check, explanation: Explanation
) -> tuple[dict[str, Writer], list[str]]:
    """The workbook, with `cutting-list.csv` if that does not fit in it; and what was left out."""
    plan, schedule = result.plan, checked.schedule
    outputs = frames.outputs_by_use(plan)
    book, writers = _Book(_units(plan)), {}

    each = "the whole stand" if plan.forest.divisible is None else "the row's share of the stand"
    if readings := cutting_list_readings(plan, schedule):
        cuts = frames.cutting_list(schedule, np.logical_or.reduce(list(readings.values())), outputs)
        note = f"A stand is listed when {' or '.join(readings)}. Amounts are for {each}."
        if not book.add("Cutting list", note, cuts, "cutting-list.csv"):
            writers["cutting-list.csv"] = csv_writer(cuts)

    note = "Every stand, with its amounts summed over the horizon, and its means averaged."
    note += " A split stand has a row for each share." * (schedule.shares is not None)
    note += "" if explanation.runners_up is None else f" {LOSS_MEANING}"
    book.add("Stands", note, _stands(checked, explanation, outputs), "schedule.csv")
    book.add(
        "Totals", f"Each output by period.{_means(plan)}", _totals(checked, outputs), "totals.csv"
    )
    note = "Slack is the room left to the nearer limit."
    note += "" if explanation.prices is None else f" {PRICE_MEANING}"
    book.add("Rules", note, _rules(checked, explanation), "rules.csv")
    facts = [*_about(result, explanation), *(("Left out", text) for text in book.left_out)]
    book.add("About", verdict(result), pl.DataFrame(facts, ["item", "value"], orient="row"), "")
    return writers | {"schedule.xlsx": buffered(book.write)}, book.left_out


def _units(plan: Plan) -> dict[str, str]:
    """The unit of each column that has one, by its heading."""
    forest = plan.forest
    ends = ("", " total", " average")
    units = {f"{name}{end}": unit for name, unit in forest.units.items() for end in ends}
    units |= dict.fromkeys(("lp_estimate_loss", "penalty"), forest.unit(plan.objective))
    return {heading: unit for heading, unit in ({"area": forest.area_unit} | units).items() if unit}


def _means(plan: Plan) -> str:
    means = sorted(plan.forest.means)
    return f" These are means over the forest, weighted by area: {listing(means)}." * bool(means)


def _stands(checked: Check, explanation: Explanation, outputs: list[str]) -> pl.DataFrame:
    schedule = checked.schedule
    ours = frames.schedule_table(schedule, explanation.runners_up).get_columns()
    if len(schedule.taken) * len(ours) > MOST_CELLS:
        return pl.DataFrame(ours)  # too long already, so the rest would be worked out in vain
    totals = [
        frames.stand_totals(schedule.forest, schedule.part_yields(name), name) for name in outputs
    ]
    theirs = (frames.typed(c).gather(schedule.part_stands) for c in frames.own_columns(schedule))
    return frames.side_by_side([*ours, *totals, *theirs])


def _totals(checked: Check, outputs: list[str]) -> pl.DataFrame:
    labels, rows = zip(*frames.totals_rows(checked.schedule, outputs), strict=True)
    amounts = [
        pl.Series(name, [row[place] for row in rows], pl.Float64)
        for place, name in enumerate(outputs)
    ]
    return frames.side_by_side([pl.Series("period", labels), *amounts])


def _rules(checked: Check, explanation: Explanation) -> pl.DataFrame:
    sentences = {
        name: rule.sentence(checked.plan.forest) for name, rule in checked.plan.named_rules.items()
    }
    table = frames.rule_table(checked, explanation.prices)
    asks = pl.Series([sentences[name] for name in table["rule"]], dtype=pl.String)
    return table.with_columns(asks=asks)


def _about(result: Result, explanation: Explanation) -> list[tuple[str, str]]:
    values = {"Objective": result.objective, "Bound": result.bound}
    return [
        ("Plan", result.plan.name or ""),
        ("Forest", result.plan.forest.size),
        *((k, objective_amount(result.plan, v)) for k, v in values.items() if v is not None),
        *(("Note", note) for note in explanation.notes),
        *(("Warning", legible(warning)) for warning in result.warnings),
        ("Made by", f"Standwise {__version__}, method {result.method}"),
    ]


class _Book:
    """Sheets of one shape: a note, a row of headings, then a table."""

    def __init__(self, units: dict[str, str]) -> None:
        self.units = units
        self.sheets: list[tuple[str, str, pl.DataFrame]] = []
        self.left_out: list[str] = []

    def add(self, title: str, note: str, table: pl.DataFrame, whole: str) -> bool:
        """False if the table is too large. Part of a cutting list could pass for all of it."""
        fits = table.height * table.width <= MOST_CELLS and table.width <= _MOST_COLUMNS
        if units := [
            f"{name} in {self.units[name]}" for name in table.columns if name in self.units
        ]:
            note += f" Units: {listing(units, 50)}."
        if not fits:
            rows = count(table.height, "row")
            note = f'schedule.xlsx leaves out the {rows} of "{title}", as too many: see {whole}.'
            self.left_out.append(note)
        self.sheets.append((title, note, table if fits else pl.DataFrame()))
        return fits

    def write(self, content: io.BytesIO) -> None:
        with xlsxwriter.Workbook(headed := io.BytesIO(), {"in_memory": True}) as book:
            for title, note, table in self.sheets:
                _write_sheet(book, title, note, table, self.units)
        add_rows(headed, [table for _, _, table in self.sheets], content)


def _write_sheet(
    book: Any, title: str, note: str, table: pl.DataFrame, units: dict[str, str]
) -> None:
    sheet = book.add_worksheet(title)
    sheet.write_string(0, 0, note, book.add_format({"italic": True, "font_color": "#55605A"}))
    if not table.width:
        return
    heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F4D3A"})
    for column, cells in enumerate(table):
        sheet.write_string(1, column, cells.name, heading)
        _style_column(book, sheet, column, cells, units.get(cells.name, ""))
    sheet.freeze_panes(2, 0)
    sheet.autofilter(1, 0, table.height + 1, table.width - 1)
    sheet.repeat_rows(1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&RPage &P of &N")


def _style_column(book: Any, sheet: Any, column: int, cells: pl.Series, unit: str) -> None:
    style: dict[str, str] = {}
    if cells.dtype.is_numeric():
        numbers = cells.cast(pl.Float64).to_numpy()
        finite = np.isfinite(numbers)
        size = np.abs(numbers[finite & (numbers != 0)])
        if (size != size.round()).any() and (size >= 0.1).all():
            style["num_format"] = "#,##0.00"
        if unit:  # shown after each number, which stays a number
            shown = "".join(f"\\{letter}" for letter in f" {unit[:20]}")
            style["num_format"] = style.get("num_format", "General") + shown
        width = len(f"{size.max(initial=0):,.2f}{unit[:20]}")
    else:
        width = int(texts(cells).str.len_chars().fill_null(0).to_numpy().max(initial=0))
        style["num_format"] = "@"  # and it stays text when the cell is edited
    width = min(max(width + 2, len(cells.name) + 4), 70)
    sheet.set_column(column, column, width, book.add_format(style))
