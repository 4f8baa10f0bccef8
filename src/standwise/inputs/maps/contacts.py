"""Which polygons are neighbours, on a map whose edges may not quite meet.

Most neighbours share a segment, which a join finds. The other pairs that come within the
tolerance are measured segment by segment, to tell a shared edge from a touch at a corner.
"""

from typing import Any

import numpy as np
import polars as pl
import shapely

from standwise.arrays import Bools, Floats, Ints
from standwise.inputs.tables.neighbours import distinct_pairs

_FINEST = 0.001  # metres; projecting a map moves its edges by less
_ROUNDING = 0.01  # metres; a shared edge is longer than twice this
_LEAST_OVERLAP = 0.04  # square metres
_PARALLEL = 0.02  # the slope, about a degree, below which a wedge is a crack along an edge
_BATCH = 5000  # pairs measured at once, which bounds the memory


def find_neighbours(polygons: Any, tolerance: float, corners: bool) -> Ints:
    """Polygons and tolerance are in metres. Pairs are as `Forest.neighbours` holds them."""
    tolerance = max(tolerance, _FINEST)
    polygons = shapely.orient_polygons(polygons)
    sure = _sharing_a_segment(polygons, min(tolerance, _ROUNDING) / 2)
    reach = shapely.bounds(polygons) + tolerance * np.array([-1, -1, 1, 1])
    pairs = shapely.STRtree(polygons).query(shapely.box(*reach.T)).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    pairs = pairs[~np.isin(_keys(*pairs.T), _keys(*sure.T))]
    # Strip by strip, so that a batch has few polygons whatever the order of the map's rows.
    x, y = reach[pairs[:, 0], :2].T
    strip = np.argsort(np.argsort(x)) // int(np.sqrt(len(pairs) * _BATCH) + 1)
    pairs = pairs[np.lexsort((y, strip))]
    found = [sure]
    for start in range(0, len(pairs), _BATCH):
        near = pairs[start : start + _BATCH]
        near = near[_within(polygons[near], tolerance)]
        if not corners and len(near):
            along = _share_an_edge(polygons, near, tolerance)
            along[~along] = _overlap(polygons[near[~along]])
            near = near[along]
        found.append(near)
    return distinct_pairs(np.concatenate(found))


def _keys(first: Ints, second: Ints) -> Ints:
    return first.astype(np.int64) << 32 | second


def _segments(polygons: Any) -> tuple[Floats, Floats, Ints]:
    """The start, end and polygon of each segment."""
    rings, owner = shapely.get_parts(shapely.boundary(polygons), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    at = np.flatnonzero((ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1))
    return points[at], points[at + 1], owner[ring[at]]


def _sharing_a_segment(polygons: Any, grid: float) -> Ints:
    """Rings all turn the same way, so neighbours run a shared segment in opposite directions."""
    forth, back = [], []
    for first in range(0, len(polygons), _BATCH):
        start, end, owner = _segments(polygons[first : first + _BATCH])
        ends = np.rint(np.hstack([start, end]) / grid).astype(np.int64)
        table = pl.DataFrame(ends, ["x", "y", "u", "v"], orient="row")
        table = table.with_columns(owner=owner + first)
        table = table.filter(np.hypot(*(end - start).T) > 4 * _ROUNDING)
        x, y, u, v = map(pl.col, "xyuv")
        rising = (x < u) | ((x == u) & (y < v))
        forth.append(table.filter(rising))
        back.append(table.filter(~rising).select(x=u, y=v, u=x, v=y, other="owner"))
    shared = pl.concat(forth).join(pl.concat(back), on=["x", "y", "u", "v"])
    return distinct_pairs(shared["owner", "other"].to_numpy())


def _within(pairs: Any, tolerance: float) -> Bools:
    """An intricate polygon, such as a road network, is indexed once for all its neighbours."""
    size = shapely.get_num_coordinates(pairs)
    larger, smaller = np.where(size[:, 0] >= size[:, 1], pairs.T, pairs.T[::-1])
    shapely.prepare(larger[size.max(axis=1) > 200])
    return np.asarray(shapely.dwithin(larger, smaller, tolerance))


def _overlap(pairs: Any) -> Bools:
    wrong = ~shapely.is_valid(pairs)  # projecting may pinch a polygon
    pairs[wrong] = shapely.make_valid(pairs[wrong], method="structure")
    return np.asarray(shapely.area(shapely.intersection(*pairs.T)) > _LEAST_OVERLAP)


def _share_an_edge(polygons: Any, pairs: Ints, tolerance: float) -> Bools:
    """Do the two face each other, within some gap, for more than twice that gap?

    Corners that miss by a gap face each other for twice that at most. Smaller gaps are tried too,
    so that a wide tolerance does not turn a short, exact edge into a corner.
    """
    involved = np.unique(pairs)
    start, end, owner = _segments(polygons[involved])
    low, high = np.minimum(start, end) - tolerance, np.maximum(start, end) + tolerance
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    ours, theirs = tree.query(shapely.box(*low.T, *high.T))
    keys = _keys(involved[owner[ours]], involved[owner[theirs]])
    pair = pl.Series(keys).replace_strict(_keys(*pairs.T), np.arange(len(pairs)), default=-1)
    wanted = pair.to_numpy() >= 0
    ours, theirs, places = ours[wanted], theirs[wanted], pair.to_numpy()[wanted].astype(np.int64)
    length, gap = _facing(start[ours], end[ours], start[theirs], end[theirs])
    along = np.zeros(len(pairs), bool)
    for widest in {min(_ROUNDING * 10**power, tolerance) for power in range(5)} | {tolerance}:
        shared = np.bincount(places, length * (gap <= widest), len(pairs))
        along |= shared > 2 * max(widest, _ROUNDING)
    return along


def _facing(start: Floats, end: Floats, other_start: Floats, other_end: Floats) -> Floats:
    """For pairs of segments: the length over which they face each other, and the gap there."""
    origin, tip, back, front = (
        p[:, 0] + 1j * p[:, 1] for p in (start, end, other_start, other_end)
    )
    # Turned so that the first lies along the real axis, on which the other must run backwards.
    size = np.abs(tip - origin)
    back, front = ((point - origin) * size / (tip - origin) for point in (back, front))
    low, high = np.maximum(front.real, 0), np.minimum(back.real, size)
    length = np.maximum(high - low, 0)
    slope = (back.imag - front.imag) / np.where(length > 0, back.real - front.real, 1)
    gaps = front.imag + slope * (np.array([low, high]) - front.real)
    least = np.where(gaps[0] * gaps[1] < 0, 0, np.abs(gaps).min(axis=0))
    return np.array([length, np.where(np.abs(slope) < _PARALLEL, least, np.abs(gaps).max(axis=0))])
