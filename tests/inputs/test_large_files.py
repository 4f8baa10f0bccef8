"""The readers of large files must give what the usual ones give, messages included."""

import re

import numpy as np
import polars as pl
import pytest

import standwise as sw
from standwise import parallel
from standwise.inputs import sources
from standwise.inputs.formats import frames, large_text
from standwise.inputs.tables import numerals, tidying

ROWS = [
    f"{stand:03},{name},{period},{stand * 1.5 + period},{stand % 3}"
    for stand in range(1, 21)
    for name in ("early", "1.0")
    for period in (1, 2)
]
TABLE = "\n".join(["stand,alternative,period,volume,cost", *ROWS, ""])
LATE = "017,early,2,27.5,2"
COMMAS = TABLE.replace(",", ";").replace(".", ",")


def outcome(*arguments, **keys):
    try:
        forest = sw.read_forest(*arguments, **keys)
    except sw.InputError as error:
        return [(fault.problem, fault.row, fault.column) for fault in error.faults]
    outputs = [(name, matrix.toarray().tolist()) for name, matrix in forest.outputs.items()]
    starts = {name: figures.tolist() for name, figures in forest.start.items()}
    return list(forest.ids), list(forest.names), outputs, starts, forest.warnings


@pytest.fixture
def as_if_large(monkeypatch):
    def lower_limits():
        monkeypatch.setattr(large_text, "TOP", 200)
        monkeypatch.setattr(large_text, "PIECE", 150)
        for module in (parallel, frames, numerals, tidying):
            monkeypatch.setattr(module, "LARGE", 1)

    return lower_limits


PLAIN = [
    TABLE,
    TABLE.rstrip(),
    TABLE.replace("\n", "\r\n"),
    "\ufeffA title\n\n" + TABLE,
    TABLE.replace(",", ";"),
    TABLE.replace(",", ";").replace(".5", ",5"),
    COMMAS,
    *(COMMAS.replace("27,5;2", cells) for cells in ("1.500;2", "27.5;2", "1,500;1.000", "nan;2,5")),
    TABLE.replace("early", '"early, or så"'),
    TABLE + "Total,,,1380.0,\n",
    TABLE + "\n\n",
    *(
        TABLE.replace(LATE, row)
        for row in (
            " 017 , early,2, 27.5,2",
            "017,early,2,27.5,2.5",
            "017,early,2,27.5,1.000",
            '017,early,2,27.5,"1,000"',
            "017,early,2,27.5,many",
            "017,early,2,27.5,99999999999",
            "017,early,2,,",
            "017,early,2,nan,2",
            "017,early,2,#N/A,2",
            "017,early,2,27.5 m3,2",
            '017,early,2,"27,5",2',
            '017,early,2,"1,027.5",(2)',
            "017,early,2,inf,2",
            "017,early,1,27.5,2",
            "017,early,0,27.5,2",
            "017,early,2.5,27.5,2",
            "017,early,-2,27.5,2",
            ",early,2,27.5,2",
            "#REF!,,2,27.5,2",
        )
    ),
]
UNUSUAL = [
    TABLE.replace(LATE, row)
    for row in (
        "017,early,2,27.5",
        "017,early,2,27,5,2",
        '017,"ear\nly",2,27.5,2',
        '017,"early,2,27.5,2',
        '="017",early,2,27.5,2',
        "017,ear\0ly,2,27.5,2",
        "017,early,2,27.5,2\r017,late,2,1,1",
        "stand,alternative,period,volume,cost",
    )
] + [TABLE.replace(LATE, "017,så,2,27.5,2").encode("cp1252")]


@pytest.mark.parametrize("number", range(len(PLAIN + UNUSUAL)))
def test_a_large_csv_file_reads_as_a_small_one_does(folder, as_if_large, monkeypatch, number):
    path = folder("table.csv", (PLAIN + UNUSUAL)[number])
    usual = outcome(path)
    as_if_large()
    if number < len(PLAIN):
        monkeypatch.delattr(sources, "read_delimited")
    assert outcome(path) == usual


def test_points_that_may_mark_thousands_are_still_doubted(folder, as_if_large):
    text = re.sub(r"(\.\d),(\d)\n", r"\g<1>00,\2\n", TABLE).replace(",", ";")
    as_if_large()
    [(problem, row, column)] = outcome(folder("table.csv", text))
    assert ("two ways" in problem, row, column) == (True, 2, "volume")


@pytest.mark.parametrize("odd", [0.0, None, np.nan, np.inf, "blank row"])
@pytest.mark.parametrize("keys", [{}, {"rows": {"stand": {"not": 2}}}, {"means": ["age"]}])
def test_a_wide_parquet_file_reads_the_same_column_by_column(folder, as_if_large, odd, keys):
    table = pl.DataFrame(
        {
            "stand": [1, 1, 2, 2, 3, 3],
            "alternative": [1, 2] * 3,
            "age_1": [0, 30, 0, 5, 0, 9],
            "volume_0": [4.0, 4, 0, 0, 2, 2],
            "volume_2": [0.0, 7, 0, 1, None if odd == "blank row" else odd, 8.0],
            "ending": [1.0] * 6,
            "volume_1": [5.0, 0, 3, 0, 2, 0],
        }
    )
    if odd == "blank row":
        table = pl.concat([table[:3], table.clear(1), table[3:]])
    table.write_parquet("table.parquet")
    usual = outcome("table.parquet", wide="{output}_{period}", **keys)
    assert isinstance(usual, list) == (odd == np.inf)
    as_if_large()
    assert outcome("table.parquet", wide="{output}_{period}", **keys) == usual
