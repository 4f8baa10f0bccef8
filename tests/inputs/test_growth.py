"""Alternatives grown from yield curves."""

import itertools

import numpy as np
import polars as pl
import pytest

from standwise import (
    Growth,
    Horizon,
    InputError,
    Limit,
    Plan,
    Treatment,
    example,
    read_forest,
    read_plan,
    solve,
)

CURVES = "curve,age,volume\nwild,20,100\nwild,60,300\nplanted,10,80\nplanted,30,400\nopen,40,120\n"
STANDS = (
    "stand,area,curve,age,next,thinned,zone\nA,2,wild,30,planted,open,north\nB,3,wild,50,,,south\n"
)
PLAN = """\
[horizon]
periods = 3
period_length = 10
timing = "start"
[stands]
file = "stands.csv"
[objective]
maximize = "removed_volume"
[growth]
curves = "curves.csv"
next_curve = "next"
"""
CLEARCUT = '[[treatments]]\nname = "clearcut"\nmin_age = 40\n'


def write_grown(folder, rest=CLEARCUT, stands=STANDS, curves=CURVES):
    folder("stands.csv", stands)
    folder("curves.csv", curves)
    return folder("plan.toml", PLAN + rest)


def by_name(forest, output):
    keys = zip(forest.ids.gather(forest.owner), forest.names, strict=True)
    return dict(zip(keys, forest.outputs[output].toarray().tolist(), strict=True))


def test_clearcuts_worked_by_hand(folder):
    plan = read_plan(write_grown(folder))
    forest, cut = plan.forest, ("A", "clearcut 2")
    assert forest.names.to_list()[:4] == ["none", "clearcut 3", "clearcut 2", "none"]
    assert by_name(forest, "volume")[cut] == [0, 300, 0, 160]
    assert by_name(forest, "removed_volume")[cut] == [0, 0, 400, 0]
    assert by_name(forest, "ending_volume")[cut] == [480, 0, 0, 0]
    assert by_name(forest, "age")[cut] == [0, 30, 0, 10]
    assert by_name(forest, "clearcut")[cut] == [0, 0, 2, 0]
    assert by_name(forest, "volume")["B", "none"] == [0, 750, 900, 900]
    assert by_name(forest, "volume")["B", "clearcut 1"] == [0, 0, 150, 300]
    assert solve(plan).objective == 500 + 900
    assert folder.path / "curves.csv" in plan.files


def test_thinning_by_a_share_and_by_a_move(folder):
    thin = '[[treatments]]\nname = "thin"\nremove = 0.25\nmax_times = 1\n'
    move = '[[treatments]]\nname = "open"\nto_curve = "thinned"\n'
    forest = read_plan(write_grown(folder, thin + move)).forest
    standing, removed = by_name(forest, "volume"), by_name(forest, "removed_volume")
    assert (standing["A", "thin 1"], removed["A", "thin 1"]) == ([0, 225, 300, 375], [0, 75, 0, 0])
    assert (standing["A", "open 2"], removed["A", "open 2"]) == ([0, 300, 240, 240], [0, 0, 160, 0])
    assert ("A", "thin 1 + open 3") in removed
    assert not {("B", "open 2"), ("A", "open 1 + open 2"), ("A", "thin 1 + thin 2")} & set(removed)


def test_net_present_value(folder):
    money = "prices = { volume = 10 }\nending_prices = { volume = 4 }\ndiscount_rate = 0.05\n"
    thin = '[[treatments]]\nname = "thin"\nremove = 0.5\nprices = { volume = 2 }\n'
    forest = read_plan(write_grown(folder, money + CLEARCUT + "cost = 100\n" + thin)).forest
    both = ("A", "thin 1 + clearcut 2")
    assert by_name(forest, "income")[both] == [0, 300, 2000, 0]
    assert by_name(forest, "cost")[both] == [0, 0, 200, 0]
    assert by_name(forest, "npv")[both] == pytest.approx([1920 / 1.05**30, 300, 1800 / 1.05**10, 0])


def one_by_one(stand, curves, growth, treatments, periods, length):
    """Every sequence, tried year by year with no sharing and no arrays."""
    for sequence in itertools.product([None, *treatments], repeat=periods):
        age, curve, share, last, moved = stand["age"], stand["curve"], 1, -np.inf, set()
        standing, removed = [0], [0]
        for period, step in enumerate(sequence):
            before, taken = share * np.interp(age, *curves[curve]), 0
            if step is not None:
                if (
                    not step.min_age <= age <= (step.max_age or np.inf)
                    or (period - last) * length < growth.min_interval
                    or sequence.count(step) > (step.max_times or periods)
                    or (step.where and stand["zone"] != step.where["zone"])
                    or step.name in moved
                ):
                    break
                last = period
                if step.to_curve:
                    curve, share, moved = stand["other"], 1, {step.name}
                    taken = max(before - np.interp(age, *curves[curve]), 0)
                elif step.remove:
                    share, taken = share * (1 - step.remove), before * step.remove
                else:
                    age, curve, share = -growth.regeneration_delay, stand["next"], 1
                    taken, moved = before, set()
            standing.append(stand["area"] * share * np.interp(age, *curves[curve]))
            removed.append(stand["area"] * taken)
            age += length
        else:
            name = " + ".join(f"{s.name} {t}" for t, s in enumerate(sequence, 1) if s) or "none"
            ending = stand["area"] * share * np.interp(age, *curves[curve])
            yield (str(stand["stand"]), name), [*standing, *removed, ending]


@pytest.mark.parametrize("seed", range(8))
def test_against_every_sequence_tried_in_turn(seed):
    random = np.random.default_rng(seed)
    curves = {c: ([0, 15, 40, 70], [0, *random.uniform(10, 400, 3)]) for c in "xyz"}
    points = [(c, a, v) for c in curves for a, v in zip(*curves[c], strict=True) if a]
    table = pl.DataFrame(points, ["curve", "age", "v"], orient="row").sample(
        9, shuffle=True, seed=1
    )
    stands = pl.DataFrame(
        {"stand": range(12), "area": random.uniform(1, 9, 12), "zone": [1, 2] * 6}
        | {"age": random.choice([0, 22.5, 60], 12)}
        | {column: random.choice(list("xyz"), 12) for column in ("curve", "next", "other")}
    )
    years = {"min_interval": seed % 3 * 10, "regeneration_delay": seed % 4 * 6}
    growth = Growth(table, next_curve="next", **years)
    treatments = [
        Treatment("fell", min_age=seed % 2 * 20),
        Treatment("thin", remove=0.3, max_age=50, max_times=2),
        Treatment("move", to_curve="other", min_age=10, where={"zone": 1}),
    ]
    horizon = Horizon(periods=4, period_length=10)
    forest = read_forest(stands=stands, growth=growth, treatments=treatments, horizon=horizon)
    standing, removed, ending = (by_name(forest, n) for n in ("v", "removed_v", "ending_v"))
    rows = stands.iter_rows(named=True)
    expected = dict(p for row in rows for p in one_by_one(row, curves, growth, treatments, 4, 10))
    assert len(forest.names) == len(expected)
    for key, values in expected.items():
        assert [*standing[key], *removed[key], ending[key][0]] == pytest.approx(values)


def test_alternatives_that_are_too_many_to_list_are_solved_on_the_network(folder):
    plan = write_grown(folder, '[[treatments]]\nname = "clearcut"\n')
    folder("plan.toml", plan.read_text().replace("periods = 3", "periods = 40"))
    forest = read_plan(plan).forest
    assert f"{2 * 2**40:,} alternatives" in forest.size
    rules = [Limit("clearcut", max=3 * forest.area.sum(), per="horizon")]
    result = solve(Plan(forest, maximize="clearcut", rules=rules))
    assert (result.status, result.objective) == ("optimal", 3 * forest.area.sum())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rest": ""}, "no treatments"),
        ({"rest": CLEARCUT + "max_age = 30"}, "min_age is above max_age"),
        ({"rest": CLEARCUT + "remove = 30"}, "below 1"),
        ({"rest": CLEARCUT + "where = { zone = 'west' }"}, "matches no stand"),
        ({"rest": CLEARCUT + "prices = { volum = 1 }"}, 'Did you mean "volume"'),
        ({"rest": CLEARCUT * 2}, "two outputs would have this name"),
        ({"rest": "discount_rate = 0.03\n" + CLEARCUT}, "nothing to discount"),
        ({"rest": CLEARCUT + "[alternatives]\nfile = 'a.csv'"}, "Keep one"),
        ({"stands": STANDS.replace("planted", "plantd")}, 'row 2, column "next"'),
        ({"stands": STANDS.replace("30", "")}, "age is missing"),
        ({"stands": STANDS.replace("30", "1995")}, "not a calendar year"),
        ({"stands": STANDS.replace("area", "size")}, "areas"),
        ({"curves": CURVES + "wild,20,5\n"}, "duplicate of row 2"),
        ({"curves": CURVES.replace("300", "n/a")}, "text among numbers"),
    ],
)
def test_one_mistake_is_one_fault(folder, changes, words):
    with pytest.raises(InputError) as caught:
        read_plan(write_grown(folder, **changes))
    (fault,) = caught.value.faults
    assert words in str(fault)


def test_what_may_be_a_mistake_is_pointed_out(folder):
    rest = '[[treatments]]\nname = "thinning"\nmin_age = 400\n'
    warnings = read_plan(write_grown(folder, rest, curves=CURVES + "wild,40,\n")).warnings
    for words in ("1 empty cell", "is a clearcut", "no stand is of an age"):
        assert any(words in warning for warning in warnings)


def test_the_bundled_example_can_be_scheduled():
    result = solve(example("grown"), gap=0.05)
    assert result.check.valid
    assert result.check.schedule.by_period("thin").sum() > 0
