"""Any outline into convex pieces that cover exactly what it encloses."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_COORDINATE, LARGEST_RADIUS, MOST_POLYGON_VERTICES, check_count
from cca_planner.geometry.convex_cuts import convex_rings
from cca_planner.geometry.obstacle import Piece
from cca_planner.geometry.trapezoids import convex_strips


def convex_pieces(points: Sequence[Sequence[float]] | Floats, radius: float = 0.0) -> tuple[Piece, ...]:
    """Convex pieces whose union is the closed outline through `points`, with its inside, grown by `radius`.

    Winding, repeated vertices and collinear vertices make no difference. No points give no pieces, one a point and
    two a segment. Where the outline crosses itself, the inside is all that it winds around; parts without area become
    segments. A simple polygon with r reflex vertices gives at most r + 1 pieces,
    unless it all but touches itself. Raises ValueError on bad input.
    """
    outline = _checked(points, radius)
    if len(outline) == 0:
        return ()
    edges, hull = _edges(outline), convex_hull(outline)
    if len(hull) < 3 or _is_convex([edge for edge in edges if edge]):
        return (Piece(hull, float(radius)),)
    outline = outline[np.flatnonzero(edges)]
    origin = outline.min(axis=0)
    local = outline - origin
    # Far from the origin, vertices that were meant to be in line are off it by their rounding.
    tolerance = max(1e-10 * float(local.max()), 2.0 * float(np.spacing(np.abs(outline).max())))
    rings = _cut_rings(local, tolerance) or convex_strips(local, tolerance)
    return tuple(Piece(convex_hull(ring + origin), float(radius)) for ring in rings)


def convex_hull(points: Floats) -> Floats:
    """The hull's corners, anticlockwise from the lowest of the leftmost; one or two if it has no area."""
    ordered = sorted(set(map(tuple, points.tolist())))
    corners: list[tuple[float, ...]] = []
    for chain_points in (ordered, ordered[::-1]):
        chain: list[tuple[float, ...]] = []
        for x, y in chain_points:
            while len(chain) > 1:
                (first_x, first_y), (last_x, last_y) = chain[-2:]
                if (last_x - first_x) * (y - first_y) > (last_y - first_y) * (x - first_x):
                    break
                chain.pop()
            chain.append((x, y))
        corners += chain[:-1]
    return np.array(corners or ordered, dtype=float)


def _checked(points: Sequence[Sequence[float]] | Floats, radius: float) -> Floats:
    if not 0.0 <= radius <= LARGEST_RADIUS:
        raise ValueError(f"the radius must be from 0 to {LARGEST_RADIUS:g} m, not {radius!r}")
    try:
        outline = np.array(points, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a list of [x, y] points") from None
    if outline.shape != (0,) and (outline.ndim != 2 or outline.shape[1] != 2):
        raise ValueError("must be a list of [x, y] points")
    check_count(len(outline), MOST_POLYGON_VERTICES, "vertices")
    if not np.all(np.abs(outline) <= LARGEST_COORDINATE):
        raise ValueError(f"must have finite coordinates within ±{LARGEST_COORDINATE:g} m")
    return outline


def _edges(outline: Floats) -> list[complex]:
    """The step into each vertex. Most outlines are short, and plain Python is then quicker than NumPy."""
    points = [complex(x, y) for x, y in outline.tolist()]
    return [point - points[index - 1] for index, point in enumerate(points)]


def _is_convex(edges: list[complex]) -> bool:
    """Whether the outline goes round once, always turning the same way."""
    if len(edges) <= 3:
        return True
    turns = [cmath.phase(edge * edges[index - 1].conjugate()) for index, edge in enumerate(edges)]
    return (min(turns) >= 0.0 or max(turns) <= 0.0) and sum(map(abs, turns)) < 2.0 * math.pi + 1e-6


def _cut_rings(outline: Floats, tolerance: float) -> list[Floats]:
    """The fewer pieces that cuts give, or none if the outline crosses itself or so nearly that they went astray."""
    polygon = shapely.Polygon(outline)
    if not polygon.is_valid:
        return []
    # The same ring, with the inside on its left, however the polygon was written.
    rings = convex_rings(shapely.get_coordinates(orient(shapely.normalize(polygon)))[:-1], tolerance)
    area = sum(shapely.LineString(ring).convex_hull.area for ring in rings)
    return rings if area <= polygon.area + tolerance * polygon.length else []
