"""The two models of Bare and Norman's bulletin (Purdue, about 1969)."""

import numpy as np

# Table 1: each compartment's acres, then its thousands of cubic feet if cut in periods 1 to 5.
_TABLE_1 = (
    (481, (400, 480, 491, 500, 501)),
    (580, (500, 510, 510, 490, 480)),
    (299, (300, 340, 370, 380, 385)),
    (360, (461, 450, 440, 420, 400)),
    (295, (564, 581, 600, 620, 620)),
)

_PLAN_ONE = """\
# Cut every compartment once, for the most wood. The numbers are the bulletin's Table 1,
# in thousands of cubic feet.
format = 1
name = "Problem one of Bare and Norman"

[stands]
file = "compartments.csv"
area = "acres"

[alternatives]
file = "volumes.csv"
cut = "once"

[outputs]
acres_cut = {{ area_where = "volume" }}

[objective]
maximize = "volume"

[[limits]]  # no less than the smallest compartment, and no more than the largest
name = "Area cut"
output = "acres_cut"
min = {least}
max = {most}
"""

_PLAN_TWO = """\
# Leave the most valuable forest, with a ceiling on the cut and a floor on its income.
# The model and its size are the bulletin's. Its data was not published: ours is generated.
format = 1
name = "Problem two of Bare and Norman, with generated numbers"

[alternatives]
file = "alternatives.csv"

[objective]
maximize = "residual_value"

[[limits]]
name = "Allowable cut"
output = "board_feet"
max = 850000

[[limits]]
name = "Stumpage income"
output = "stumpage"
min = 10000
"""


def problem_one() -> dict[str, str]:
    acres = [area for area, _ in _TABLE_1]
    volumes = [
        f"{stand},{period},{volume}\n"
        for stand, (_, by_period) in enumerate(_TABLE_1, start=1)
        for period, volume in enumerate(by_period, start=1)
    ]
    return {
        "plan.toml": _PLAN_ONE.format(least=min(acres), most=max(acres)),
        "compartments.csv": "stand,acres\n" + "".join(f"{k},{a}\n" for k, a in enumerate(acres, 1)),
        "volumes.csv": "stand,period,volume\n" + "".join(volumes),
    }


def problem_two() -> dict[str, str]:
    """Ten stands, each cut by 0 to 80%. The best trees go first, and those left grow on."""
    random = np.random.default_rng(1969)
    rows = ["stand,alternative,board_feet,stumpage,residual_value\n"]
    for stand in range(1, 11):
        volume, price = random.uniform(2e5, 5e5), random.uniform(0.007, 0.013)
        quality, growth = random.uniform(0.7, 0.95), random.uniform(1.2, 1.7)
        for tenths in range(9):
            income = volume * price * (tenths / 10) ** quality
            left = (volume * price - income) * growth * (1 + 0.03 * tenths)
            rows.append(
                f"{stand},cut {10 * tenths}%,{volume * tenths / 10:.0f},{income:.0f},{left:.0f}\n"
            )
    return {"plan.toml": _PLAN_TWO, "alternatives.csv": "".join(rows)}
