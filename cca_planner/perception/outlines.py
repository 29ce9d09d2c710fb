"""Points against convex outlines."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel


def within(outline: Floats | None, padding: float, points: Floats) -> Mask:
    """Which points are within `padding` of a convex, anticlockwise outline."""
    if outline is None:
        return np.zeros(len(points), dtype=bool)
    return nearest_outline([outline], np.array([padding]), points) == 0


def nearest_outline(outlines: list[Floats], paddings: Floats, points: Floats) -> Ints:
    """For each point, the outline that it is nearest to or deepest in, of those within their padding; else -1."""
    ends = np.cumsum([0, *map(len, outlines)])
    return _nearest_outline(np.concatenate([np.empty((0, 2)), *outlines]), ends, paddings, np.ascontiguousarray(points))


@inner
def _signed_distance(outline: Floats, x: float, y: float) -> float:
    least, is_inside = math.inf, len(outline) > 2
    for tail in range(len(outline)):
        head = (tail + 1) % len(outline)
        along_x, along_y = outline[head, 0] - outline[tail, 0], outline[head, 1] - outline[tail, 1]
        east, north = x - outline[tail, 0], y - outline[tail, 1]
        share = min(max((east * along_x + north * along_y) / max(along_x**2 + along_y**2, 1e-18), 0.0), 1.0)
        least = min(least, (east - share * along_x) ** 2 + (north - share * along_y) ** 2)
        is_inside = is_inside and along_x * north - along_y * east > 0.0
    return -math.sqrt(least) if is_inside else math.sqrt(least)


@kernel("f8[:, ::1], i8[::1], f8[::1], f8[:, ::1]")
def _nearest_outline(vertices: Floats, ends: Ints, paddings: Floats, points: Floats) -> Ints:
    owners, least = np.full(len(points), -1, np.int64), np.full(len(points), math.inf)
    for number in range(len(paddings)):
        outline, padding = vertices[ends[number] : ends[number + 1]], paddings[number]
        left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
        for corner in range(len(outline)):
            left, right = min(left, outline[corner, 0] - padding), max(right, outline[corner, 0] + padding)
            bottom, top = min(bottom, outline[corner, 1] - padding), max(top, outline[corner, 1] + padding)
        for point in range(len(points)):
            x, y = points[point, 0], points[point, 1]
            if left <= x <= right and bottom <= y <= top:
                distance = _signed_distance(outline, x, y)
                if distance <= padding and distance < least[point]:
                    owners[point], least[point] = number, distance
    return owners
