"""Six square stands in two rows, small enough for every schedule to be tried."""

import itertools
import json

VOLUMES = {
    "A": (100, 120, 150),
    "B": (200, 210, 215),
    "C": (90, 140, 160),
    "D": (300, 280, 250),
    "E": (0, 110, 170),
    "F": (150, 160, 165),
}
TABLE = "stand,period,volume\n" + "".join(
    f"{stand},{t},{volume}\n"
    for stand, row in VOLUMES.items()
    for t, volume in enumerate(row, 1)
    if volume
)
PLAN = """\
# The six stands.
name = "Six stands"

[stands]
file = "stands.geojson"

[alternatives]
file = "cuts.csv"
cut = "at most once"

[units]
volume = "m³"

[objective]
maximize = "volume"  # over all three periods

# What the mill takes.
[[limits]]
name = "Mill"
output = "volume"
min = 200  # by contract
"""


def map_text():
    def feature(place, stand):
        x, y = 500_000 + 100 * (place % 3), 7_000_000 - 100 * (place // 3)
        ring = [[x, y], [x + 100, y], [x + 100, y + 100], [x, y + 100], [x, y]]
        properties = {
            "stand": stand,
            "zone": "north" if place < 3 else "south",
            "slope": 10 * place,
        }
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    crs = {"type": "name", "properties": {"name": "EPSG:3067"}}
    features = [feature(*pair) for pair in enumerate(VOLUMES)]
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})


def write_case(folder):
    for name, text in {"cuts.csv": TABLE, "stands.geojson": map_text(), "plan.toml": PLAN}.items():
        (folder / name).write_bytes(text.encode())
    return folder / "plan.toml"


def schedules():
    """Each stand's period of cut, or 0, with the volume of each period."""
    for periods in itertools.product(range(4), repeat=len(VOLUMES)):
        cuts = dict(zip(VOLUMES, periods, strict=True))
        if all(VOLUMES[stand][t - 1] for stand, t in cuts.items() if t):
            yield cuts, [sum(VOLUMES[s][t - 1] for s in cuts if cuts[s] == t) for t in (1, 2, 3)]


def best(allowed):
    return max(sum(totals) for cuts, totals in schedules() if allowed(cuts, totals))
