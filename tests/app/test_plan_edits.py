"""Edits of a plan's text, judged by Python's own reader of TOML and by the lines that remain."""

import random
import re
import tomllib

import pytest

from standwise import InputError
from standwise.app.plan_edits import added, changed, removed, rule_entries, switched_off

UNTIDY = '''\
# Heading comment
name = """A plan
[[limits]]
that is no rule"""

[objective]
maximize = "npv"  # the aim

# Before the first limit
[[limits]]  # on the heading
name = "First # of two"
output = 'volume'

min = [
  1,  # in period 1
  2,
]
# max = 9
[limits.where]
zone = "north"  # a table of its own

# Before the flow
[[flows]]
output = "volume"
max_decrease   = 0.1  # a tenth
# max_increase = 0.2
# Right above the second limit
[[limits]]
output = "area"
where.zone = ["a]", "b"]
max = 5

[solve]
gap = 0.01
'''


def comments(text):
    return re.findall(r"#+ ([A-Za-z][^#=\n]*)$", text, re.MULTILINE)


def test_a_new_value_changes_its_own_line_alone():
    text = changed(UNTIDY, "flows", 0, {"max_decrease": 0.25})
    assert text == UNTIDY.replace("max_decrease   = 0.1", "max_decrease = 0.25")


@pytest.mark.parametrize(("section", "number"), [("limits", 0), ("limits", 1), ("flows", 0)])
def test_off_and_on_again_gives_the_same_text(section, number):
    off = switched_off(UNTIDY, section, number)
    expected = tomllib.loads(UNTIDY)
    del expected[section][number]
    assert tomllib.loads(off) == {name: value for name, value in expected.items() if value}
    assert changed(off, section, number, {}) == UNTIDY


def test_removing_a_rule_keeps_the_comments_round_it():
    text = removed(UNTIDY, "flows", 0)
    assert "flows" not in tomllib.loads(text)
    assert comments(text) == [one for one in comments(UNTIDY) if one != "a tenth"]


def test_a_key_in_a_table_of_its_own_or_dotted_is_replaced():
    text = changed(UNTIDY, "limits", 0, {"where": {"two words": {"above": 4}}})
    text = changed(text, "limits", 1, {"where": None, "min": 1})
    first, second = tomllib.loads(text)["limits"]
    assert first["where"] == {"two words": {"above": 4}}
    assert second == {"output": "area", "max": 5, "min": 1}
    assert comments(text) == comments(UNTIDY)


def test_a_windows_path_is_left_as_it_was_typed():
    text = '[[locks]]\nfile = "data\\sold.csv"\n'
    assert changed(text, "locks", 0, {"name": "Sold"}) == text + 'name = "Sold"\n'


def test_rules_written_inline_get_headings():
    text = 'limits = [\n  { output = "a", min = 1 },  # first\n  { output = "b", max = 2 },\n]\n'
    text += 'objective = { maximize = "a" }'
    assert [entry.keys["output"] for entry in rule_entries(text)] == ["a", "b"]
    new = changed(switched_off(text, "limits", 0), "objective", 0, {"measure": "worst period"})
    aim = {"maximize": "a", "measure": "worst period"}
    assert tomllib.loads(new) == {"limits": [{"output": "b", "max": 2}], "objective": aim}
    assert "# first" in new


def test_the_neighbours_outlive_a_single_adjacency():
    text = '[adjacency]\nopening = "cut"\nfile = "pairs.csv"  # surveyed\n'
    two = added(text, "adjacency", {"opening": "thin"})
    rules = [{"opening": "cut"}, {"opening": "thin"}]
    assert tomllib.loads(two) == {"adjacency": rules, "neighbours": {"file": "pairs.csv"}}
    assert "# surveyed" in two
    assert tomllib.loads(removed(text, "adjacency", 0)) == {"neighbours": {"file": "pairs.csv"}}


def test_a_rule_that_a_planner_commented_out_is_off():
    text = "# [[flows]]\n# It's for the mill.\n# output = 'v'\n#max_decrease = 0\n\n# [[limits]]\n"
    [entry] = rule_entries(text)
    assert (entry.on, entry.keys) == (False, {"output": "v", "max_decrease": 0})
    on = changed(text, "flows", 0, {})
    assert tomllib.loads(on) == {"flows": [entry.keys]}
    assert "# It's for the mill." in on


def test_an_edit_that_would_take_another_sections_keys_is_refused():
    text = "[solve]\n# [[flows]]\n# output = 'v'\ngap = 0\n"
    with pytest.raises(InputError, match="cannot make this change"):
        changed(text, "flows", 0, {})


@pytest.mark.parametrize("seed", range(40))
def test_random_edits_agree_with_a_list(seed):
    rng, text, others = random.Random(seed), UNTIDY, tomllib.loads(UNTIDY)
    rules = {
        name: [[keys, True] for keys in others.pop(name, [])]
        for name in ("limits", "flows", "adjacency")
    }
    values = [
        1,
        0.5,
        1e20,
        'q"uo\\te',
        "# [[flows]]",
        "two\nlines",
        "å\x7f",
        list(map(str, range(60))),
    ]
    for _ in range(12):
        section = rng.choice(list(rules))
        own, key, value = rules[section], rng.choice(["min", "where", "name"]), rng.choice(values)
        number, step = rng.randrange(len(own) or 1), rng.random()
        if step < 0.25 or not own:
            text = added(text, section, keys := {"output": "new", key: value})
            own.append([keys, True])
        elif step < 0.6:
            value = rng.choice([value, None, {"a b": {"not": value}}])
            text = changed(text, section, number, {key: value})
            keys = own[number][0] | {key: value}
            own[number] = [{k: v for k, v in keys.items() if v is not None}, True]
        elif step < 0.85 and own[number][1]:
            text, own[number][1] = switched_off(text, section, number), False
        else:
            text = removed(text, section, number)
            del own[number]
        on = {name: [keys for keys, on in own if on] for name, own in rules.items()}
        assert tomllib.loads(text) == others | {name: own for name, own in on.items() if own}
        assert [[e.keys, e.on] for e in rule_entries(text)] == [
            r for own in rules.values() for r in own
        ]
    for comment in (
        "Heading comment",
        "the aim",
        "Before the flow",
        "Right above the second limit",
    ):
        assert comment in comments(text)
