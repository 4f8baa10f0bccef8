"""A generated stand map: stands of uneven size and winding outline, with lakes among them."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree, Voronoi

from standwise.arrays import Floats, offsets, owners

_SPACING = 230.0  # metres between stands, which makes them about 5 hectares


def patchiness(points: Floats, wavelength: float, random: np.random.Generator) -> Floats:
    """A smooth random field of mean 0 and deviation 1: near places are alike."""
    waves = 8
    field = np.zeros(len(points))
    for angle, stretch, phase in random.uniform(0, 1, (waves, 3)):
        along = points[:, 0] * np.cos(np.pi * angle) + points[:, 1] * np.sin(np.pi * angle)
        field += np.sin(2 * np.pi * (along / (wavelength * (0.7 + stretch)) + phase))
    return field * float(np.sqrt(2 / waves))


def landscape(stands: int, random: np.random.Generator) -> Any:
    """Polygons in metres round the origin, numbered from north to south."""
    radius = _SPACING * np.sqrt(1.1 * stands / np.pi)
    reach = 1.2 * radius + 6 * _SPACING  # cells beyond the forest close those at its edge
    points = random.uniform(-reach, reach, (int(2 * (2 * reach / _SPACING) ** 2), 2))
    crowding = 0.68 + 0.14 * patchiness(points, 2500, random)
    points = points[random.random(len(points)) < crowding]
    close = KDTree(points).query_pairs(0.4 * _SPACING, output_type="ndarray")
    points = np.delete(points, close[:, 1], axis=0)

    remoteness = np.hypot(*points.T) + 0.7 * _SPACING * patchiness(points, 2000, random)
    lake = patchiness(points, 1500, random) > 1.5
    diagram = Voronoi(points)
    cells = [diagram.regions[region] for region in diagram.point_region]
    unbounded = np.array([-1 in cell for cell in cells])
    chosen = np.lexsort((remoteness, lake, unbounded))[:stands]
    chosen = chosen[np.argsort(-points[chosen, 1])]
    corners = diagram.vertices[np.concatenate([cells[stand] for stand in chosen])]
    ring = owners(offsets(np.array([len(cells[stand]) for stand in chosen])))
    straight = shapely.convex_hull(shapely.linestrings(corners, indices=ring))

    def wind(outline: Floats) -> Floats:
        # One gentle warp of the whole plane, so neighbours still share their edges.
        shifts = [7 * patchiness(outline, 260, random) for _ in "xy"]
        return np.round(outline + np.column_stack(shifts), 2)

    polygons = shapely.transform(shapely.segmentize(straight, 45), wind)
    pinched = ~shapely.is_valid(polygons)
    polygons[pinched] = shapely.make_valid(
        polygons[pinched], method="structure", keep_collapsed=False
    )
    return polygons
