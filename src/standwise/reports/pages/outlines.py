"""Stands' polygons, made small enough for a page."""

from typing import Any

import numpy as np
import shapely

from standwise.forest import Forest
from standwise.inputs.maps.ground import in_metres

_MOST_POINTS = 500_000  # about 3.5 MB
_STEPS = 200  # of the grid that corners are moved to, across a typical stand


def outlines(forest: Forest) -> dict[str, Any]:
    """`rings` has a list for each stand. A ring is x, y, then the steps to each further corner,
    in whole units of a grid whose y points south. `metres` is the unit's length, if known.
    """
    polygons = forest.polygons if forest.crs is None else in_metres(forest.polygons, forest.crs)
    areas = shapely.area(polygons)
    unit = float(np.sqrt(np.median(areas[areas > 0]))) / _STEPS
    tolerance = unit
    polygons = _simplified(polygons, tolerance)
    # Past a quarter of a stand's width, little more is gained and the shapes are lost.
    while shapely.get_num_coordinates(polygons).sum() > _MOST_POINTS and tolerance < 50 * unit:
        tolerance *= 2
        polygons = _simplified(polygons, tolerance)
    west, _, _, north = shapely.total_bounds(polygons)
    parts, stand_of_part = shapely.get_parts(polygons, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points = np.rint((shapely.get_coordinates(rings) - (west, north)) / (unit, -unit))
    ends = np.cumsum(shapely.get_num_coordinates(rings))
    starts = np.append(0, ends[:-1])
    steps = np.diff(points, axis=0, prepend=points[:1])
    steps[starts] = points[starts]
    flat = steps.astype(np.int64).ravel().tolist()
    by_stand: list[list[list[int]]] = [[] for _ in polygons]
    for stand, start, end in zip(stand_of_part[part_of_ring], starts, ends, strict=True):
        by_stand[stand].append(flat[2 * start : 2 * end - 2])  # the last point repeats the first
    return {"rings": by_stand, "metres": None if forest.crs is None else unit}


def _simplified(polygons: Any, tolerance: float) -> Any:
    """The careful way is much slower, so it is kept for stands that the quick way would harm."""
    simpler = shapely.simplify(polygons, tolerance, preserve_topology=False)
    harmed = shapely.area(simpler) < 0.75 * shapely.area(polygons)
    simpler[harmed] = shapely.simplify(polygons[harmed], tolerance)
    return simpler
