"""Workbooks and dBASE files, wherever a table is read."""

import io
import tracemalloc
import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
import xlsxwriter
from forests import ALTERNATIVES, PLAN, STANDS
from test_tables import contents
from workbooks import ERROR, UNSAVED, WRITERS, sheet, write_xlsx

from standwise import InputError, read_forest, read_plan
from standwise.inputs import File, limits


@pytest.fixture(params=WRITERS)
def book(request, folder):
    def write(**sheets):
        WRITERS[request.param](f"book.{request.param}", sheets)
        return f"book.{request.param}"

    return write


@pytest.fixture
def clean(folder):
    return contents(read_forest(folder("clean.csv", ALTERNATIVES)))


def test_a_sheet_with_a_title_and_totals(book, clean):
    rows = {1: ["North block"]} | sheet(ALTERNATIVES, 4) | {15: ["Total", "", "", UNSAVED, 470]}
    assert contents(read_forest(book(Yields=rows))) == clean


def test_one_workbook_holds_every_table(folder, book, clean):
    pairs = sheet("A,B\nB,C")
    name = book(Notes={1: ["Ann"]}, Stands=sheet(STANDS), Yields=sheet(ALTERNATIVES), Near=pairs)
    plan = PLAN.replace("stands.csv", name).replace("alternatives.csv", name)
    plan += f'[adjacency]\nopening = "volume"\nfile = "{name}"\n'
    with pytest.raises(InputError, match=r"several sheets.*Notes.*set sheet ="):
        read_plan(folder("plan.toml", plan))
    with pytest.raises(InputError, match='Did you mean "Near"'):
        read_plan(folder("plan.toml", plan + 'sheet = "Neer"'))
    forest = read_plan(folder("plan.toml", plan + 'sheet = "near"')).forest
    assert (contents(forest), forest.area.tolist()) == (clean, [10, 20, 5])
    assert forest.neighbours.tolist() == [[0, 1], [1, 2]]


def test_one_sheet_may_describe_the_stands_too(book):
    name = book(Data=sheet("stand,area,period,v\n101,2,1,5\n101,2,2,6"))
    forest = read_forest(name, name, cut="once")
    assert (forest.ids.to_list(), forest.area.tolist()) == (["101"], [2])


@pytest.mark.parametrize(
    ("cell", "words"),
    [(ERROR, "spreadsheet's error"), (UNSAVED, "no saved value"), (date(2026, 5, 1), "2026-05-01")],
)
def test_cells_with_no_number_are_never_zero(book, cell, words):
    rows = sheet(ALTERNATIVES, 3)
    rows[5][3] = cell
    with pytest.raises(InputError, match=f'sheet "Yields", row 5, column "volume".*{words}'):
        read_forest(book(Yields=rows))


def test_a_whole_column_of_formulas_is_not_taken_for_labels(book):
    with pytest.raises(InputError, match="no saved value"):
        read_forest(book(Data=sheet(f"stand,alternative,v,w\na,x,1,{UNSAVED}")))


def test_true_numbers_are_not_touched_by_the_decimal_mark(book):
    rows = sheet("stand,alternative,v\na,x,1.234\na,y,") | {4: ["a", "z", "1.002,5"]}
    name = book(Data=rows)
    for source in (name, File(name, decimal=",")):
        assert read_forest(source).outputs["v"].toarray().ravel().tolist() == [1.234, 0, 1002.5]


def test_a_stray_cell_far_off_costs_nothing(book, clean):
    row, column = (65_536, 256) if book(Probe={}).endswith("xls") else (1_048_576, 16_384)
    name = book(Yields=sheet(ALTERNATIVES) | {row: [*[""] * (column - 1), "x"]})
    tracemalloc.start()
    forest = read_forest(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (contents(forest), peak < 50e6) == (clean, True)
    assert f"column {column} has no heading" in forest.warnings[0]


def test_the_limit_on_a_sheet(book, monkeypatch):
    monkeypatch.setattr(limits, "MOST_SHEET_CELLS", 20)
    with pytest.raises(InputError, match="over 20 cells"):
        read_forest(book(Yields=sheet(ALTERNATIVES)))


def test_a_damaged_workbook(folder, book):
    name = book(Yields=sheet(ALTERNATIVES))
    with pytest.raises(InputError, match="workbook cannot be read"):
        read_forest(folder(name, Path(name).read_bytes()[:600]))


def test_init_on_a_workbook(book, standwise, clean):
    yields = {1: ["Block", "North"]} | sheet(ALTERNATIVES + "Total,,,780,470", 3)
    name = book(Inventory=sheet(STANDS), Yields=yields)
    assert "add --sheet" in standwise("init", name).stderr
    assert (
        standwise("init", name, "--sheet", "yields", "--stands-sheet", "Inventory").exit_code == 0
    )
    forest = read_plan("plan.toml").forest
    assert (contents(forest), forest.area.sum()) == (clean, 35)


def test_init_on_an_untidy_csv(folder, standwise):
    text = "Export;2027;v1\nStand ID;Year;Vol\n1;2030;1.005,5\n1;2035;6\nSumme;;1.011,5\n"
    assert standwise("init", folder("a.csv", text.encode("utf-16"))).exit_code == 0
    assert read_plan("plan.toml").forest.outputs["Vol"].sum() == 1011.5


def test_saved_formulas_merged_ids_and_hidden_sheets(folder):
    with xlsxwriter.Workbook("a.xlsx") as book:
        page = book.add_worksheet()
        page.write_row("A1", ["stand", "alternative", "v"])
        page.merge_range("A2:A3", "north", book.add_format())
        page.write_rich_string("B2", "ea", book.add_format({"bold": True}), "rly")
        page.write("B3", "late")
        page.write_formula("C2", "=2*3", None, 6)
        page.write_formula("C3", "=2*0", None, 0)
        old = book.add_worksheet("Old")
        old.write_row("A1", ["stand", "alternative", "v"])
        old.hide()
    forest = read_forest("a.xlsx")
    assert contents(forest) == (["north"], ["early", "late"], [0, 2], {"v": [[6], [0]]})
    assert "1 merged cell" in forest.warnings[0]


@pytest.mark.parametrize("saved", ["", "<v/>", "<v></v>"])
def test_a_formula_whose_value_is_left_out(folder, saved):
    write_xlsx("a.xlsx", {"Data": sheet(f"stand,alternative,v\na,x,1\na,y,{UNSAVED}")})
    with zipfile.ZipFile("a.xlsx") as old, zipfile.ZipFile("b.xlsx", "w") as new:
        for part in old.namelist():
            text = old.read(part).decode().replace(' fullCalcOnLoad="1"', "")
            new.writestr(part, text.replace("</f><v>0</v>", f"</f>{saved}"))
    with pytest.raises(InputError, match=r"row 3.*no saved value"):
        read_forest("b.xlsx")


def test_a_file_is_known_by_its_content(folder, clean):
    write_xlsx("a.csv", {"Data": sheet(ALTERNATIVES)})
    for source in ("a.csv", folder("a.xls", ALTERNATIVES.replace(",", "\t"))):
        assert contents(read_forest(source)) == clean
    with pytest.raises(InputError, match="web page"):
        read_forest(folder("b.xls", "<html><table>"))


def test_dbase(folder, clean):
    frame = pd.read_csv(io.StringIO(ALTERNATIVES)).rename(columns={"alternative": "regime"})
    pyogrio.write_dataframe(frame, "a.dbf", driver="ESRI Shapefile")
    assert contents(read_forest("a.dbf", alternative="regime")) == clean
    with pytest.raises(InputError, match="not a whole dBASE file"):
        read_forest(folder("b.dbf", Path("a.dbf").read_bytes()[:-100]))
