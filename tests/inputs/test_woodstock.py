"""Woodstock models: the text, what is refused, and what a plan adds to one."""

import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import pytest

import standwise as sw
from standwise.examples import write_example
from standwise.inputs.woodstock.lines import KEYWORDS
from tests.oracles.woodstock import Drawn

MODEL = {
    "run": "*LENGTH 3",
    "lan": "*THEME species\npine _INDEX(k=2)\nfir _INDEX(k=3)\n*THEME\n1\n2",
    "are": "*A pine 1 4 10\n*A fir 2 2 20\n*A PINE 1 4 5",
    "yld": "*Y ? ?\nvol 1 10 20 30 40 50",
    "act": "*ACTION cut Y\n*OPERABLE cut\n? ? _AGE >= 4",
    "trn": "*CASE cut\n*SOURCE ? ?\n*TARGET ? ? 100",
    "out": "*OUTPUT h\n*SOURCE cut vol\n*OUTPUT stock\n*SOURCE _INVENT vol",
    "opt": "*OBJECTIVE\n_MAX h 1.._LENGTH\n*CONSTRAINTS",
}
STANDS = "stand,species,theme2,age,area\nA,pine,1,4,10\nB,pine,1,4,10\nC,fir,2,2,20\n"


@pytest.fixture
def model(folder):
    """Writes the model with lines added to its sections, and gives its path."""

    def write(**added):
        for ending in MODEL | added:
            folder(f"m.{ending}", "\n".join(filter(None, [MODEL.get(ending), added.get(ending)])))
        return "m.lan"

    return write


def left_alone(folder, path, output):
    """An output's totals if nothing is done."""
    schedule = sw.read_schedule(folder("none.seq", ""), sw.read_plan(path).forest)
    return schedule.totals()[output].to_list()


def fault(path):
    with pytest.raises(sw.InputError) as raised:
        sw.read_plan(path)
    return str(raised.value)


def test_records_are_divisible_stands_and_those_alike_add_up(model):
    forest = sw.read_plan(model()).forest
    assert forest.attributes.rows() == [
        ("pine 1 4", "pine", "1", 4, 15),
        ("fir 2 2", "fir", "2", 2, 20),
    ]
    assert forest.attributes.columns[1:3] == ["species", "theme2"]
    assert forest.divisible.all()
    assert forest.area_unit == ""


def test_records_may_be_kept_whole_and_given_a_unit(folder, model):
    text = f'woodstock.file = "{model()}"\nstands = {{ divisible = false, area_unit = "acres" }}'
    forest = sw.read_plan(folder("plan.toml", text)).forest
    assert (forest.divisible, forest.unit("cut")) == (None, "acres")
    assert sw.read_forest(woodstock="m.lan", divisible=False).divisible is None


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("_EQUATION(2 * 3 ^ 2 - vol / 10 + k)", 18),
        ("_EQUATION(-2 ^ 2 + LN(EXP(#c)) / 0)", -4),
        ("_SUM(vol, missing, 1)", 31),
        ("_SUBTRACT(vol, 5, #c)", 23),
        ("_DIVIDE(vol, 2, 3)", 5),
        ("_MULTIPLY(#list)", 24),
        ("_MAX(vol, 35)", 35),
        ("_RANGE(vol, 10, 30, k, 3, 4)", 1),
        ("_MAI(vol, 5)", 2),
        ("_CAI(vol)", 10),
        ("_SHIFT(vol, 9)", 50),
        ("_YTP(vol)", 2),
    ],
)
def test_computed_yields(folder, model, formula, value):
    out = "*OUTPUT o\n*SOURCE fir ? _INVENT y / 20"
    path = model(con="c 2\nlist 2 3 4", yld=f"*YC ? ?\ny {formula}", out=out)
    assert left_alone(folder, path, "o")[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("source", "totals"),
    [
        ("!pine 2 _INVENT _AREA", [20, 20, 20]),
        ("? ? @AGE(4..5) _INVENT _AREA", [15, 20, 20]),
        ("@YLD(vol,50..99) _INVENT _AREA", [15, 15, 35]),
        ("_INVENT(cut) vol", [600, 750, 1550]),
        ("2 * fir 2 _INVENT vol +\n1 - fixed", [1196, 1595, 1995]),
        ("_INVENT _AREA * local", [15 * 7 + 20, 15 * 8 + 20, 15 * 8 + 20]),
        ("split(pine) / local * vol", [750 / 7, 750 / 8, 750 / 8]),
        ("~a-b*2-1", [69] * 3),
        ("fixed * d", [5 / 1.1, 6 / 1.21, 6 / 1.331]),
        ("stock / _INVENT _AREA * 35 + h / h", [1350, 1550, 1750]),
        ("stock - stock[-1]", [350, 200, 200]),
        ("split(fir) + split(PINE) / 2", [27.5] * 3),
    ],
)
def test_outputs(folder, model, source, totals):
    yld = "*YT pine ?\nlocal 1 7 8\n*YT ? ?\nlocal 1 1\nd _DISCOUNTFACTOR(10%,1,FULL)"
    out = "*LEVEL fixed\n*SOURCE 5 6\n*OUTPUT split(_TH1)\n*SOURCE _INVENT _AREA"
    out += "\n*OUTPUT ~a-b\n*SOURCE split"
    path = model(yld=yld, out=f"{out}\n*OUTPUT o\n*SOURCE {source}")
    assert left_alone(folder, path, "o") == pytest.approx(totals)


def test_loops_includes_comments_and_scenarios(folder, model):
    Path("Scenarios/Wet").mkdir(parents=True)
    folder(
        "more.txt",
        "FOR n := 1 TO 2 { a\nb }\n*OUTPUT o_sp_n ; é\n*SOURCE sp n _INVENT _AREA\nENDFOR".encode(
            "latin-1"
        ),
    )
    folder("Scenarios/Wet/m._are", "AREAS\r\n*A fir 1 1 1,000.5\r\n")
    path = model(out="FOREACH sp IN (_TH1)\n*INCLUDE MORE.txt\nENDFOR")
    plan = sw.read_plan(path, scenario="wet", periods=2)
    assert sw.solve(plan).schedule.totals()["o_fir_1"].to_list() == [1000.5] * 2
    names = {file.name for file in plan.files}
    assert names == {"more.txt", "m._are", *(f"m.{ending}" for ending in MODEL if ending != "are")}


@pytest.mark.parametrize(
    ("ending", "text", "told"),
    [
        ("run", "*COMPRESSTIME 2..3", "does not read *COMPRESSTIME"),
        ("lan", "*ATTRIBUTES x", "does not read *ATTRIBUTES"),
        ("lan", "*INCLUDE _PRIMARY", "does not read _PRIMARY"),
        ("are", "*EXCLUDE ? ? 1..3", "does not read *EXCLUDE"),
        ("are", "*P pine 1 4 10", "does not read *P"),
        ("are", "*A pine 1 4 10 20", "not one age and one area"),
        ("yld", "*YM ? ?", "does not read *YM"),
        ("yld", "*YC ? ? _OVERRIDE", "does not read _OVERRIDE"),
        ("act", "? ? _TSLA >= 2", "does not read _TSLA"),
        ("act", "*ACTIONSERIES", "does not read *ACTIONSERIES"),
        ("act", "*OPERABLE cut _CP 1..2", "does not read _CP"),
        ("trn", "*TARGET ? ? 0 _REPLACE(_TH2,_TH2+1)", "does not read _REPLACE"),
        ("trn", "*TARGET ? ? 0 vol 30", "a target age that is given by a yield"),
        ("out", "*VARIABLE x", "does not read *VARIABLE"),
        ("out", "*LEVEL x *SOURCE 5", "taken as a description"),
        ("out", "*LEVEL x 5 6", "taken as a description"),
        ("opt", "*VARIABLE x _BINARY", "does not read *VARIABLE"),
        ("opt", "_ADJACENCY(cut,1) >= 1 1..3", "does not read _ADJACENCY"),
        ("opt", "h >= 0 1 _SETFROMLOCAL(0.8)", "does not read _SETFROMLOCAL"),
        ("opt", "h * stock <= 5 1", "is not linear"),
        ("opt", "h <= 5", "End the line with its periods"),
        ("opt", "h <= #c 1", "no such constant"),
        ("opt", "h <= __import__('os') 1", "cannot be read"),
        ("opt", f"h <= {'(' * 40}1{')' * 40} 1", "nested more than 30 deep"),
        ("opt", "*INCLUDE m.opt", "nested more than 12 deep"),
        ("opt", "*INCLUDE ../m.opt", "outside the model's folder"),
        ("opt", "*INCLUDE C:\\m.opt", "outside the model's folder"),
        ("opt", "{ never closed", "never ends"),
    ],
)
def test_a_fault_names_its_file_and_line(model, ending, text, told):
    message = fault(model(**{ending: text}))
    assert f"m.{ending}, line {MODEL[ending].count(chr(10)) + 2}" in message
    assert told in message


def test_the_manual_names_every_keyword():
    page = (Path(__file__).parents[2] / "docs/guide/woodstock.md").read_text("utf-8").lower()
    assert set(re.findall(r"[*_@][a-z]+", page)) >= KEYWORDS


def test_loops_have_a_limit(model, monkeypatch):
    monkeypatch.setattr("standwise.inputs.woodstock.text.MOST_ADDED_LINES", 1000)
    assert "more than 1,000 lines" in fault(model(out="FOR i := 1 TO 9999\nFOR j := 1 TO 9999"))


def test_a_link_cannot_lead_an_include_out_of_the_folder(folder, model, tmp_path_factory):
    (outside := tmp_path_factory.mktemp("outside") / "x").write_text("h <= 1 1")
    Path("link").symlink_to(outside)
    assert "outside the model's folder" in fault(model(opt="*INCLUDE link"))


@pytest.mark.parametrize(
    ("yld", "source", "told"),
    [
        (
            "*YC ? ?\ny _DISTANCE(vol,5)",
            "cut y",
            "m.yld, line 4: Standwise does not read _DISTANCE",
        ),
        ("", "_INVLOCK _AREA", "m.out, line 6: Standwise does not read _INVLOCK"),
        ("", "? ? _INVLOCK _AREA", "m.out, line 6: Standwise does not read _INVLOCK"),
        ("", "? cut vol", "the term cannot be read"),
        ("", "cut volume", "no such yield"),
        ("", "o + 1", "defined by itself"),
    ],
)
def test_an_output_that_cannot_be_read_is_a_fault_only_if_it_is_needed(model, yld, source, told):
    out = f"*OUTPUT o\n*SOURCE {source}"
    assert any(told in text for text in sw.read_plan(model(yld=yld, out=out)).warnings)
    assert told in fault(model(yld=yld, out=out, opt="o >= 0 1"))


@pytest.mark.parametrize(
    ("added", "told"),
    [
        (
            {"run": "*GRAPHICS ON", "opt": "*FORMAT MOSEK", "rep": "_ALL"},
            "REPORTS section, *GRAPHICS and *FORMAT",
        ),
        ({"are": "*A oak 1 90 500"}, '"oak" is not declared'),
        ({"are": "*A fir 1 90 500"}, "If they are years"),
        ({"out": "*OUTPUT o\n*SOURCE ? ? plant _AREA"}, 'no action is called "plant"'),
        ({"lan": "*AGGREGATE both 1 2"}, "has no members"),
        ({"act": "*AGGREGATE all cut"}, "has no members"),
        ({"run": "*LENGTH 2"}, "given again"),
        ({"yld": "c 1 100,200,300,400"}, "is read as 100200300400"),
        (
            {"opt": "FOR t := 2 TO 2\nh <= 2 * _AVG(h,t..9)\n- h t.._LENGTH\nENDFOR"},
            "after 3 are outside",
        ),
        ({"opt": "h >= 0 1..9"}, "outside the horizon"),
        ({"opt": "h >= h[-2] 1..3"}, "outside the horizon in period 1"),
        ({"opt": "h >= 900 1 _GOAL(g,1)"}, "missing it is free"),
    ],
)
def test_nothing_is_passed_over_in_silence(model, added, told):
    assert any(told in text for text in sw.read_plan(model(**added)).warnings)


def test_constraints_are_named_by_their_text_in_conflicts_and_prices(model):
    lines = ["h >= 500 1", "stock  -  1.2 * stock[0] >= 0 1", "h <= 9000 1..3"]
    result = sw.solve(sw.read_plan(model(opt="\n".join(lines))))
    assert result.conflict == ("h >= 500 1", "stock - 1.2 * stock[0] >= 0 1")
    assert sw.explain(result).relaxed is not None
    prices = sw.explain(sw.solve(sw.read_plan(model(opt="h + h[-1] <= 500 3")))).prices
    assert set(prices["rule"]) == {"h + h[-1] <= 500 3"}


def test_levels_are_reported_and_cannot_rise_without_end(folder, model):
    out = "*LEVEL sofar\n*LEVEL floor"
    plan = sw.read_plan(model(out=out, opt="sofar = _SUM(stock) 1..3"))
    totals = sw.solve(plan).schedule.totals()
    assert totals["sofar"].to_list() == pytest.approx(totals["stock"].cum_sum().to_list())
    folder("m.opt", "*OBJECTIVE\n_MAX floor 1\n*CONSTRAINTS\nfloor >= h 1")
    assert "needs a ceiling" in fault("m.lan")


def test_lines_that_share_a_level_are_one_rule_and_can_be_left_out_by_its_name(model):
    path = model(out="*LEVEL base", opt="h >= 0.9 * base[1] 1..3\nh <= 1.1 * base[1] 1..3")
    [name] = sw.read_plan(path).named_rules
    assert name == "h >= 0.9 * base[1] 1..3; h <= 1.1 * base[1] 1..3"
    assert sw.Plan(sw.read_forest(woodstock=sw.Woodstock(path, without=[name]))).rules == ()


def test_a_plan_replaces_the_objective_and_adds_rules(folder, model):
    model(opt="h <= 300 1..3\nh >= 1e6 1")
    text = """
    woodstock = { file = "m.act", without = ["H>=1e6 1"] }
    objective.maximize = "CUT_vol"
    limits = [{ output = "cut", where = { species = "fir" }, max = 0 }]
    """
    plan = sw.read_plan(folder("plan.toml", text))
    assert list(plan.named_rules) == ["h <= 300 1..3", "cut limit"]
    assert sw.solve(plan).objective == pytest.approx(3 * 40 + 12 * 50)
    assert len(sw.Plan(plan.forest, rules=plan.rules).rules) == 2
    assert replace(plan, rules=[]).rules == sw.Plan(plan.forest, with_model=False).rules == ()
    assert sw.solve(pickle.loads(pickle.dumps(plan))).objective == sw.solve(plan).objective
    folder("plan.toml", text.replace("H>=1e6", "h >= 1e5"))
    assert "no such constraint" in fault("plan.toml")


@pytest.mark.parametrize("seed", range(8))
def test_outputs_that_are_worked_out_late_are_the_same(folder, monkeypatch, seed):
    for name, text in Drawn(seed).files().items():
        folder(name, text + "*OUTPUT ready\n*SOURCE _INVENT(cut) vol" * (name == "m.out"))
    folder("m.opt", "*OBJECTIVE\n_MAX a 1.._LENGTH")
    totals = []
    for most in (10**9, 0):
        monkeypatch.setattr("standwise.inputs.woodstock.forest.MOST_HELD", most)
        plan = pickle.loads(pickle.dumps(sw.read_plan("m.lan")))
        other = sw.solve(sw.Plan(plan.forest, maximize="h")).objective
        totals.append([other, *sw.solve(plan).schedule.totals().to_numpy().ravel()])
    assert totals[1] == pytest.approx(totals[0])


def test_ages_in_years(folder, model):
    model()
    folder("m.are", "*A pine 1 25 1")
    folder("m.act", MODEL["act"].replace("4", "40"))
    plan = 'woodstock = { file = "m.are", age_unit = "years" }\n'
    assert "years in a period" in fault(folder("plan.toml", plan))
    assert left_alone(
        folder, folder("plan.toml", f"{plan}horizon.period_length = 10"), "stock"
    ) == [35, 45, 50]


def test_a_schedule_that_cannot_be_carried_out_is_a_fault(folder, model):
    forest = sw.read_plan(model()).forest
    for line in ("pine 1 4 16 cut 1", "fir 2 2 1 cut 1", "pine 1 4 1 cut 2", "pine 1 4 1 thin 1"):
        with pytest.raises(sw.InputError, match=r"s\.seq, line 2"):
            sw.read_schedule(folder("s.seq", f"; heading\n{line}"), forest)
    with pytest.raises(sw.InputError, match="needs a Woodstock model"):
        sw.read_schedule("s.seq", sw.example("problem-one").forest)


def test_whole_stands_replay_only_what_says_which_are_treated(folder, model):
    forest = sw.read_forest(woodstock=model(), stands=folder("stands.csv", STANDS))

    def replay(text):
        return sw.read_schedule(folder("s.seq", text), forest).table()["alternative"].to_list()

    assert replay("pine 1 5 20 cut 2") == ["cut 2", "cut 2", "none"]
    named = '\n; {"stand":"B","alternative":"cut 2","share":1.0}'
    assert replay(f"pine 1 5 10 cut 2{named}") == ["none", "cut 2", "none"]
    assert replay(f"pine 1 5 20 cut 2{named}") == ["cut 2", "cut 2", "none"]
    for text in ("pine 1 5 10 cut 2", f"pine 1 5 7 cut 2{named}"):
        with pytest.raises(sw.InputError, match="does not say which stands"):
            replay(text)


@pytest.mark.parametrize(
    ("lines", "optimum"),
    [
        ("_MIN m 1\n*CONSTRAINTS\nh >= 400 1\nl >= 1000 * h 1\nm >= 1000 * l 1", 4e8),
        ("_MAX l 1\n*CONSTRAINTS\nl <= m + h 1\nm <= 0.99 * l 1", 60_000),
        ("_MIN l 3\n*CONSTRAINTS\nl >= 900 1\nl >= 50 * l[-1] 2..3", 2_250_000),
    ],
)
def test_levels_may_be_far_larger_than_any_output(folder, model, lines, optimum):
    path = model(out="*LEVEL l\n*LEVEL m")
    folder("m.opt", f"*OBJECTIVE\n{lines}")
    assert sw.solve(sw.read_plan(path), gap=0).objective == pytest.approx(optimum)


def test_a_stand_with_an_unknown_attribute_or_age_is_a_fault(folder, model):
    stands = folder("stands.csv", STANDS.replace("fir", "oak").replace("4,10\nB", "4.5,10\nB"))
    with pytest.raises(sw.InputError) as raised:
        sw.read_forest(woodstock=model(), stands=stands)
    assert {(own.row, own.column) for own in raised.value.faults} == {(4, "species"), (2, "age")}


def test_the_example_on_whole_stands(folder, standwise):
    write_example("woodstock", folder.path)
    strata = json.loads(standwise("solve", "model.pri", "--json", "--out", "strata").stdout)
    whole = json.loads(standwise("solve", "stands.toml", "--json", "--gap", 0.05).stdout)
    assert 0.95 * strata["objective"] < whole["objective"] < strata["objective"]
    assert strata["warnings"] == whole["warnings"] == []
    assert "clearcut or thin is above zero" in Path("strata/report.html").read_text("utf-8")
    assert "_EVEN(harvest,15%) 1.._LENGTH" in Path("results/report.html").read_text("utf-8")
    checked = standwise("check", "stands.toml", "results/schedule.seq", "--json", "--time-limit", 0)
    assert json.loads(checked.stdout)["objective"] == pytest.approx(whole["objective"])
    assert standwise("check", "model.pri", "results/schedule.seq", "--time-limit", 0).exit_code == 0


def test_a_changed_section_is_solved_again_in_scenarios(folder, model):
    model()
    folder("plan.toml", 'woodstock.file = "m.lan"\nscenarios.short.horizon.periods = 2')
    before = sw.solve_scenarios("plan.toml", "out", report=False).table["objective"].to_list()
    folder("m.are", "*A pine 1 4 1")
    after = sw.solve_scenarios("plan.toml", "out", report=False).table["objective"].to_list()
    assert (before, after) == ([1550, 750], [50, 50])
