"""Forms that are made from a rule's class."""

from dataclasses import fields
from typing import Literal

import pytest
from pydantic import StrictBool
from pydantic.dataclasses import dataclass

import standwise as sw
from standwise.app.forms import changes, form_fields
from standwise.fields import STRICT, Amount, Periods, Text
from standwise.inputs.plan_file import readable_rules


def read(kind, keys=(), **texts):
    posted = {name: text if isinstance(text, list) else [text] for name, text in texts.items()}
    return changes(form_fields(kind, dict(keys), None), posted)


@pytest.mark.parametrize("kind", readable_rules().values())
def test_every_key_of_every_rule_has_a_field_with_help(kind):
    found = form_fields(kind, {}, None)
    assert {f.name for f in fields(kind)} - {f.key for f in found} <= {"min_opening"}
    assert all(field.help for field in found)


def test_a_later_rule_needs_no_page_code():
    @dataclass(frozen=True, config=STRICT)
    class Haul:
        """Limits the haul.

        Args:
            output: What is hauled.
            most: A ceiling that is told
                on two lines.
        """

        output_keys = ("output",)
        output: Text
        most: Amount | None = None
        season: Literal["winter", "summer"] = "winter"
        paved: StrictBool = False
        periods: Periods | None = None
        weights: dict[str, float] | None = None

    found = {f.key: f for f in form_fields(Haul, {}, sw.example("problem-one").forest)}
    assert (found["output"].needed, "volume" in found["output"].choices) == (True, True)
    assert found["most"].help == "A ceiling that is told on two lines."
    assert found["season"].choices == ["winter", "summer"]
    keys = read(Haul, output="v", most="2.5", paved="true", periods="2-", weights="{ a = 2 }")
    assert Haul(**keys) == Haul("v", 2.5, "winter", True, {"from": 2}, {"a": 2})


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("min", " 40000 ", 40000),
        ("min", "7%", 0.07),
        ("min", "-1.5e3; 2", [-1500, 2]),
        ("periods", "1, 2 5", [1, 2, 5]),
        ("periods", "2030 to 2040", {"from": 2030, "to": 2040}),
        ("periods", '{"from": 2}', {"from": 2}),
        ("periods", "-4", {"to": 4}),
        ("by", 'zone, "owner, old"', ["zone", "owner, old"]),
        ("name", "007", "007"),
    ],
)
def test_what_is_typed(key, text, value):
    assert read(sw.Limit, **{key: text}) == {key: value}
    [shown] = [f.text for f in form_fields(sw.Limit, {key: value}, None) if f.key == key]
    assert read(sw.Limit, **{key: shown}) == {key: value}


@pytest.mark.parametrize("text", ["40,000", "0,1", "40 000", "nan", "1e999", "5 m³", "[1,"])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(sw.InputError, match=r"^min, value"):
        read(sw.Limit, min=text)


def test_ids_stay_text_and_untouched_keys_are_left_alone():
    keys = {"stands": [7, 12], "fix": "a", "where": {"zone": [1, True], "slope": {"above": 4}}}
    rows = {"where.column": ["zone", "slope", ""], "where.test": ["is", "above", "is"]}
    rows["where.value"] = ["1, true", "4", ""]
    assert read(sw.Lock, keys, stands="7, 12", fix="", **rows) == {"fix": None}
    assert read(sw.Lock, keys, stands="007, 12") == {"stands": ["007", "12"]}


def test_conditions():
    rows = {"where.column": ["slope", "slope", "zone"], "where.test": ["above", "at_most", "not"]}
    where = {"slope": {"above": 10, "at_most": 40}, "zone": {"not": ["a", "b"]}}
    assert read(sw.Limit, **rows, **{"where.value": ["10", "40", "a, b"]}) == {"where": where}
    with pytest.raises(sw.InputError, match="a column and a value"):
        read(sw.Limit, **rows, **{"where.value": ["10", "", "a"]})
