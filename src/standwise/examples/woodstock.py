"""An invented model in Woodstock's format, with a generated map of stands to place it on."""

import numpy as np
import polars as pl

from standwise.examples.synthetic import CENTRE, CRS
from standwise.reports.writers import Writer

_PLAN = """\
# The model as it is written: its strata are the stands, and may be split. It is invented.
format = 1
name = "An invented Woodstock model"

[horizon]
period_length = 10

[woodstock]
file = "model.pri"
"""
_ON_STANDS = """\
# The same model on whole stands, none of which is clearcut in the same period as a neighbour.
# The stands are generated.
format = 1
name = "An invented Woodstock model, on whole stands"

[horizon]
period_length = 10

[woodstock]
file = "model.pri"
themes = ["species", "site", "state"]
age = "age"

[stands]
file = "stands.gpkg"

[[adjacency]]
opening = "clearcut"

[solve]
gap = 0.01
time_limit = 20
"""
_SECTIONS = {
    ("CONTROL", "run"): "*LENGTH 8\n",
    ("LANDSCAPE", "lan"): """\
*THEME species
pine
spruce
*THEME site
good
poor
*THEME state
natural
thinned
planted
*AGGREGATE unthinned
natural planted
""",
    ("YIELDS", "yld"): """\
; Cubic metres per hectare, by age in periods of ten years
*Y pine good ?
full 1 5 40 110 190 260 315 355 380 395 400
*Y pine poor ?
full 1 0 15 50 100 150 190 220 240 250 255
*Y spruce good ?
full 1 0 20 80 170 270 360 430 480 510 525
*Y spruce poor ?
full 1 0 5 30 80 140 200 250 285 310 320
*Y ? ? thinned
kept 4 0.7 0.78 0.86 0.92 0.96
*YC ? ? thinned
volume _MULTIPLY(full, kept)
*YC ? ? planted
volume _MULTIPLY(full, 1.1)
*YC ? ? ?
volume _SUM(full)
*YT ? ? ?
discount _DISCOUNTFACTOR(2%, 10, HALF)
""",
    ("ACTIONS", "act"): """\
*ACTION clearcut Y
*OPERABLE clearcut
? ? ? _AGE >= 6 AND volume >= 180
*ACTION thin N
*OPERABLE thin
? good unthinned _AGE >= 4 AND _AGE <= 5
*PARTIAL thin
volume
""",
    ("TRANSITIONS", "trn"): """\
*CASE clearcut
*SOURCE ? ? ?
*TARGET ? ? planted 100
*CASE thin
*SOURCE ? ? ?
*TARGET ? ? thinned 100 _LOCK 2
""",
    ("OUTPUTS", "out"): """\
*OUTPUT harvest Volume cut
*SOURCE ? ? ? clearcut volume + ? ? ? thin volume
*OUTPUT npv Discounted income, less the cost of planting
*SOURCE (clearcut volume * 45 + thin volume * 30 - clearcut _AREA * 1500) * discount
*OUTPUT stock Standing volume
*SOURCE ? ? ? _INVENT volume
*OUTPUT old_forest Area of 100 years or more
*SOURCE ? ? ? @AGE(10.._MAXAGE) _INVENT _AREA
""",
    ("OPTIMIZE", "opt"): """\
*OBJECTIVE
_MAX npv 1.._LENGTH
*CONSTRAINTS
_EVEN(harvest,15%) 1.._LENGTH
stock - 0.8 * stock[0] >= 0 _LENGTH
old_forest >= 80 3.._LENGTH
""",
}
_STANDS = 150


def woodstock() -> dict[str, str | Writer]:
    import shapely

    from standwise.examples.landscape import landscape
    from standwise.reports.tables.geopackage import map_writer

    random = np.random.default_rng(1)
    polygons = landscape(_STANDS, random)
    stands = pl.DataFrame(
        {
            "stand": np.arange(1, _STANDS + 1),
            "species": random.choice(["pine", "spruce"], _STANDS),
            "site": random.choice(["good", "poor"], _STANDS),
            "state": "natural",
            "age": random.integers(1, 12, _STANDS),
            "area": (shapely.area(polygons) / 10_000).round(2),
        }
    )
    strata = stands.group_by("species", "site", "state", "age").agg(pl.sum("area"))
    records = "".join("*A {} {} {} {} {:.2f}\n".format(*row) for row in sorted(strata.rows()))
    sections = _SECTIONS | {("AREAS", "are"): records}
    placed = shapely.transform(polygons, lambda points: points + CENTRE)
    return {
        "plan.toml": _PLAN,
        "stands.toml": _ON_STANDS,
        "stands.gpkg": map_writer(stands, placed, CRS, "stands", "2000-01-01T00:00:00.000Z"),
        "model.pri": "".join(f"{name} [model.{ending}]\n" for name, ending in sections),
        **{f"model.{ending}": text for (_, ending), text in sections.items()},
    }
