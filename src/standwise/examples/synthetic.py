"""A generated forest of any size, with a map and a plan. It describes no real place."""

from typing import Annotated, Literal

import numpy as np
import polars as pl
from pydantic import Field
from pydantic.dataclasses import dataclass

from standwise.arrays import Bools, Floats
from standwise.errors import InputError
from standwise.fields import STRICT, Counting, Whole
from standwise.inputs.validation import flag_faults
from standwise.reports.tables.csv import csv_writer
from standwise.reports.writers import Writer

_PERIODS, _YEARS = 8, 5
CRS, CENTRE = "EPSG:3035", (4_000_000, 3_650_000)  # equal-area; in the North Sea
# The most cubic metres per hectare on an average site, the pace of growth, and the price.
_SPECIES = {"spruce": (520, 0.032, 58), "pine": (400, 0.034, 54), "birch": (300, 0.045, 42)}
_THINNED = 0.25  # of the volume
_PLANTING = 1400  # per hectare

_PLAN = """\
# A synthetic forest: its map, its yields and its prices are all generated, from seed {seed}.
format = 1
name = "Synthetic forest of {stands:,} stands"

[horizon]
periods = {periods}
period_length = {years}
first_year = 2030

[stands]
file = "stands.gpkg"  # areas are measured from the polygons, in hectares

[alternatives]
file = "alternatives.csv"
per_area = true

[outputs]
npv = {{ sum = {{ income = 1 }}, discount_rate = 0.03 }}

[units]
volume = "m³"
ending_stock = "m³"
clearcut = "ha"
income = "€"

[objective]
maximize = "npv"

[[flows]]
name = "Even flow"
output = "volume"
max_decrease = 0.1
max_increase = 0.1

[[limits]]  # nine tenths of the cubic metres that stand today
name = "Ending stock"
output = "ending_stock"
min = {stock:.0f}

[solve]
gap = 0.005
time_limit = {seconds}
"""
_NEIGHBOURS = """
[adjacency]
name = "{name}"
opening = "clearcut"
green_up = 2
already_open = "open_for"
"""
_SPATIAL = {
    "openings": _NEIGHBOURS.format(name="Opening size") + "max_opening = 25\n",
    "neighbours": _NEIGHBOURS.format(name="Green-up"),
    "none": "",
}


@dataclass(frozen=True, kw_only=True, config=STRICT)
class _Options:
    stands: Counting = 300
    seed: Annotated[Whole, Field(ge=0)] = 1
    spatial: Literal["openings", "neighbours", "none"] = "openings"


def synthetic(**given: object) -> dict[str, str | Writer]:
    """The files of the forest that `_Options` describes. The same options give the same files."""
    import shapely

    from standwise.examples.landscape import landscape
    from standwise.reports.tables.geopackage import map_writer

    if faults := flag_faults(_Options, given):
        raise InputError(*faults)
    options = _Options(**given)  # type: ignore[arg-type]
    random = np.random.default_rng(options.seed)
    polygons = landscape(options.stands, random)
    stands = _inventory(shapely.get_coordinates(shapely.centroid(polygons)), random)
    stock = _volume(stands, stands["age"].to_numpy()) @ shapely.area(polygons) / 10_000
    plan = _PLAN.format(
        seed=options.seed,
        stands=options.stands,
        periods=_PERIODS,
        years=_YEARS,
        stock=0.9 * stock,
        seconds=20 if options.stands <= 1000 else 60,
    )
    placed = shapely.transform(polygons, lambda points: points + CENTRE)
    return {
        "plan.toml": plan + _SPATIAL[options.spatial],
        "stands.gpkg": map_writer(stands, placed, CRS, "synthetic", "2000-01-01T00:00:00.000Z"),
        "alternatives.csv": csv_writer(_alternatives(stands)),
    }


def _inventory(centres: Floats, random: np.random.Generator) -> pl.DataFrame:
    """Near stands are alike in site, species and age, which is what makes openings a problem."""
    from standwise.examples.landscape import patchiness

    def patchy(wavelength: float) -> Floats:
        return 0.8 * patchiness(centres, wavelength, random) + random.normal(0, 0.6, len(centres))

    age = np.clip(58 + 27 * patchy(1400), 6, 140).astype(np.int64)
    just_cut = random.random(len(age)) < 0.015
    return pl.DataFrame(
        {
            "stand": np.arange(1, len(age) + 1),
            "species": np.array(list(_SPECIES))[np.digitize(patchy(2000), [0, 1.1])],
            "site": np.clip(1 + 0.18 * patchy(3000), 0.5, 1.5).round(2),
            "age": np.where(just_cut, 2, age),
            "reserve": (patchy(900) > 1.6).astype(np.int64),
            "open_for": just_cut.astype(np.int64),
        }
    )


def _trait(stands: pl.DataFrame, place: int) -> Floats:
    values = {name: float(traits[place]) for name, traits in _SPECIES.items()}
    return stands["species"].replace_strict(values).to_numpy()


def _volume(stands: pl.DataFrame, age: Floats) -> Floats:
    """Cubic metres per hectare, on a Chapman-Richards curve."""
    most = _trait(stands, 0) * stands["site"].to_numpy()
    return np.asarray(most * (1 - np.exp(-_trait(stands, 1) * age)) ** 3)


def _alternatives(stands: pl.DataFrame) -> pl.DataFrame:
    """Nothing; a clearcut; a thinning; or a thinning, then a clearcut three or more periods on."""
    first_age, price = stands["age"].to_numpy(), _trait(stands, 2)
    age = [first_age + (period - 1) * _YEARS for period in range(_PERIODS + 2)]
    grown = [_volume(stands, years) for years in age]
    managed, end = stands["reserve"].to_numpy() == 0, _PERIODS + 1
    tables = []

    def add(name: str, allowed: Bools, period: int | None, **values: Floats) -> None:
        table = stands.select("stand", alternative=pl.lit(name), period=pl.lit(period, pl.Int64))
        tables.append(
            table.with_columns(**{k: v.round(1) for k, v in values.items()}).filter(allowed)
        )

    def standing(period: int, thin: int) -> Floats:
        """A thinned stand makes up part of what it lost."""
        return grown[period] * (1 - _THINNED * 0.75 ** (period - thin) if thin else 1)

    for thin in range(_PERIODS + 1):
        for cut in (0, *range(thin + 3 if thin else 1, end)):
            allowed = managed | (not thin and not cut)
            allowed &= (not thin) | ((age[thin] >= 35) & (age[thin] < 50))
            allowed &= (not cut) | (age[cut] >= 55)
            steps = [f"thin {thin}"] * bool(thin) + [f"clearcut {cut}"] * bool(cut)
            name = " + ".join(steps) or "none"
            if thin:
                volume = _THINNED * grown[thin]
                add(name, allowed, thin, volume=volume, income=0.5 * price * volume)
            left = standing(end, thin)
            if cut:
                volume = standing(cut, thin)
                sawlogs = np.minimum(0.55 + age[cut] / 200 + 0.05 * bool(thin), 1)
                income = sawlogs * price * volume - _PLANTING
                add(name, allowed, cut, volume=volume, income=income, clearcut=np.ones(len(left)))
                left = _volume(stands, np.full(len(left), (end - cut) * _YEARS))
            add(name, allowed, None, ending_stock=left)
    outputs = ["volume", "income", "clearcut", "ending_stock"]
    table = pl.concat(tables, how="diagonal").sort("stand", maintain_order=True)
    return table.select("stand", "alternative", "period", *outputs)
