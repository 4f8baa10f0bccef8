"""`schedule.xlsx`, read back by another library."""

import zipfile
from xml.etree import ElementTree

import polars as pl
from python_calamine import CalamineWorkbook

from standwise import (
    Adjacency,
    Horizon,
    Plan,
    example,
    read_forest,
    read_schedule,
    solve,
    write_results,
)
from standwise.reports.tables import workbook
from tests.reports.report_cases import AWKWARD, EXPLAINED, awkward, milled


def sheet(folder, name):
    """The note, and a dictionary for each row."""
    book = CalamineWorkbook.from_path(folder / "schedule.xlsx")
    note, *rows = book.get_sheet_by_name(name).to_python()
    return note[0], [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def test_the_sheets(tmp_path):
    write_results(milled(), tmp_path, explanation=EXPLAINED)
    note, cuts = sheet(tmp_path, "Cutting list")
    assert "when volume is above zero" in note
    assert list(cuts[0]) == ["period", "stand", "alternative", "area", "volume", "zone"]
    assert [tuple(row.values()) for row in cuts] == [
        (1, "B", "early", 20, 200, "north"),
        (2, "A", "late", 10, 130, "north"),
        (2, "C", "late", 5, 90, "south"),
    ]
    first = sheet(tmp_path, "Stands")[1][0]
    assert (first["next_best"], first["lp_estimate_loss"], first["volume total"]) == (
        "early",
        30,
        130,
    )
    totals = [tuple(row.values()) for row in sheet(tmp_path, "Totals")[1]]
    assert totals == [("1", 200, ""), ("2", 220, ""), ("no period", "", 0), ("Total", 420, 0)]
    note, rules = sheet(tmp_path, "Rules")
    assert "LP estimate" in note
    assert [(row["slack"], row["lp_estimate_cost"]) for row in rules] == [(50, 0.05), (70, "")]


def test_the_cutting_list_has_thinnings_as_well_as_openings(tmp_path):
    plan = example("synthetic", stands=40)
    rules = [rule for rule in plan.rules if isinstance(rule, Adjacency)]
    result = solve(Plan(plan.forest, maximize="volume", rules=rules), method="highs", gap=0.2)
    write_results(result, tmp_path)
    cuts = pl.DataFrame(sheet(tmp_path, "Cutting list")[1])
    assert (cuts["clearcut"] == 0).any()
    assert abs(cuts["volume"].sum() - result.objective) < 1e-6


def test_a_schedule_that_cuts_nothing_has_an_empty_list(tmp_path):
    table = pl.DataFrame({"stand": [1, 1], "period": [1, 2], "volume": [5, 6]})
    forest = read_forest(table, cut="at most once", horizon=Horizon(first_year=2030))
    write_results(solve(Plan(forest, minimize="volume")), tmp_path)
    assert sheet(tmp_path, "Cutting list")[1] == []


def test_users_text_stays_text(tmp_path):
    result = awkward()
    write_results(result, tmp_path)
    rows = sheet(tmp_path, "Stands")[1]
    assert ([row["stand"] for row in rows], "=A1" in rows[0]) == (AWKWARD, True)
    with zipfile.ZipFile(tmp_path / "schedule.xlsx") as book:
        sheets = b"".join(book.read(name) for name in book.namelist() if "worksheets/" in name)
    assert (b"<f" in sheets, b"<hyperlink" in sheets) == (False, False)
    again = read_schedule(tmp_path / "schedule.csv", result.plan.forest)
    assert again.table()["stand"].to_list() == AWKWARD


def test_a_list_that_is_too_long_goes_whole_into_a_csv_file(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(workbook, "MOST_CELLS", 17)
    write_results(milled(), tmp_path)
    note, rows = sheet(tmp_path, "Cutting list")
    assert ("see cutting-list.csv" in note, note in caplog.text, rows) == (True, True, [])
    assert pl.read_csv(tmp_path / "cutting-list.csv")["stand"].to_list() == ["B", "A", "C"]


def test_cells_keep_their_values_and_their_columns_formats(tmp_path):
    words = ["=1+1", " <a> & b ", "two\nlines", "_x0041_", "bell\x07", None]
    numbers = [1e-7, -2.0, 1e21, 1 / 3, float("nan"), None]
    book = workbook._Book({"b": "ha"})
    book.add("Sheet", "", pl.DataFrame({"a": words, "b": numbers, "c": True, "d": 7}), "")
    with (tmp_path / "schedule.xlsx").open("wb") as file:
        book.write(file)
    rows = [tuple(row.values()) for row in sheet(tmp_path, "Sheet")[1]]
    expected = zip([*words[:5], ""], [*numbers[:4], "", ""], strict=True)
    assert rows == [(*row, "True", 7) for row in expected]
    with zipfile.ZipFile(tmp_path / "schedule.xlsx") as packed:
        root = ElementTree.fromstring(packed.read("xl/worksheets/sheet1.xml"))
    styles = [column.get("style") for column in root.iterfind(".//{*}col")]
    assert [cell.get("s") for cell in root.find(".//{*}row[@r='3']")] == styles
    assert root.find("{*}dimension").get("ref") == "A1:D8"
